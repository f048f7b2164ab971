//! The paper's problem as it states it, a MILP on the clearing's KKT conditions (equation 10).
//! It is the oracle that the enumeration is tested against.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};

use super::{Band, Flexibility};
use crate::market::Ladder;

/// The highest worst-case profit per hour. Each end of the band has a clearing of its own.
pub fn solve(band: Band, ladder: &Ladder, flexibility: &Flexibility) -> f64 {
    let (mut variables, mut rules) = (ProblemVariables::new(), Vec::new());
    let (mut position, mut cost) = (Expression::default(), Expression::default());
    for (blocks, way, need) in
        [(&flexibility.up, 1.0, band.low.0.max(0.0)), (&flexibility.down, -1.0, (-band.high.0).max(0.0))]
    {
        let mut total = Expression::default();
        for block in blocks {
            let part = variables.add(variable().min(0.0).max(block.power.0));
            total += part;
            cost += way * block.cost.0 * part;
        }
        position += way * total.clone();
        rules.push(constraint!(total <= need));
    }
    let rungs = ladder.rungs();
    let (cheapest, dearest) = (rungs[0].1.0, rungs[rungs.len() - 1].1.0);
    let (big, worst) = (dearest - cheapest + 1.0, variables.add(variable().min(-1e7)));
    for short in [band.low.0, band.high.0] {
        let price = variables.add(variable().min(cheapest).max(dearest));
        // Strong duality turns price × position into a linear expression.
        let (mut activated, mut revenue) = (Expression::default(), short * price);
        for (i, (volume, ask)) in rungs.iter().enumerate() {
            let way = volume.0.signum();
            let inner = rungs
                .get(if way > 0.0 { i.wrapping_sub(1) } else { i + 1 })
                .map_or(0.0, |rung| (way * rung.0.0).max(0.0));
            let size = volume.0.abs() - inner;
            let [used, rent] = [size, big].map(|most| variables.add(variable().min(0.0).max(most)));
            let [is_used, has_room] = [(); 2].map(|()| variables.add(variable().binary()));
            let reduced = way * (ask.0 - price) + rent;
            rules.extend([
                constraint!(reduced.clone() >= 0.0),
                constraint!(reduced <= 2.0 * big * (1.0 - is_used)),
                constraint!(used <= size * is_used),
                constraint!(size - used <= size * has_room),
                constraint!(rent <= big * (1.0 - has_room)),
            ]);
            activated += way * used;
            revenue -= size * rent + way * ask.0 * used;
        }
        rules
            .extend([constraint!(activated + position.clone() == short), constraint!(worst <= revenue - cost.clone())]);
    }
    variables.maximise(worst).using(microlp).with_all(rules).solve().expect("doing nothing is feasible").value(worst)
}
