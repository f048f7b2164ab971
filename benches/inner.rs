//! Times one of our algorithms for `compare.py`: `inner CASE INPUTS.json`. Without those it does nothing.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if let [case, inputs] = &arguments[..]
        && inputs.ends_with(".json")
    {
        println!("{}", tradewind::benchmarks::run(case, inputs.as_ref())?);
    }
    Ok(())
}
