//! The `tradewind` program.

fn main() -> std::process::ExitCode {
    tradewind::run(std::env::args_os())
}
