//! From the scenarios of the gate's orders to the day's stated risk, by what the book's own past days teach.
//!
//! Two things are learnt: what trading after the gate adds, and how much wider or narrower the scenarios should be.

use super::exposure::Gains;
use crate::market::Money;
use crate::stats::describe::{deviation, finite_or, mean};
use crate::stats::tail::Tail;

/// The width is learnt in this tail, or in a wider one that is asked for. A thinner one is breached too seldom to learn from.
const LEVEL: f64 = 0.05;

/// A breach widens the scenarios by this share, and each day without one narrows them by the tail's part of it:
/// the adaptive conformal rule of Gibbs and Candès (2021).
const RATE: f64 = 0.1;

/// The fewest days from which a slope is taken.
const MIN_DAYS: usize = 14;

/// The past days are left out in this many blocks to find the sampling error.
const BLOCKS: usize = 10;

/// A whole past day.
#[derive(Clone, Copy)]
pub struct Lesson<'a> {
    /// The gate's orders in each of its scenarios, and as the day turned out.
    pub scenarios: &'a [Gains],
    pub at_gate: Gains,
    /// With all that was traded later.
    pub outcome: Gains,
}

/// What later trading adds: a part that undoes some of the gate's imbalance cost, and what was left of each past day.
#[derive(Clone, Debug, Default)]
struct Later {
    slope: f64,
    rests: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Calibration {
    later: [Later; 2],
    pub widths: [f64; 2],
    pub days: usize,
}

/// A tail as losses, each with its sampling error.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    pub var: Money,
    pub cvar: Money,
    pub var_error: Money,
    pub cvar_error: Money,
}

/// What is said of a day at its gate.
#[derive(Clone, Copy, Debug)]
pub struct Stated {
    pub expected: Money,
    pub profit: Figure,
    pub expected_cost: Money,
    pub imbalance_cost: Figure,
}

impl Later {
    fn learn(lessons: &[Lesson<'_>], measure: usize) -> Self {
        let points =
            Vec::from_iter(lessons.iter().map(|it| (it.at_gate[1], it.outcome[measure] - it.at_gate[measure])));
        let xs = points.iter().map(|point| point.0);
        let covariance =
            mean(points.iter().map(|(x, y)| x * y)) - mean(xs.clone()) * mean(points.iter().map(|point| point.1));
        let slope = if points.len() < MIN_DAYS {
            0.0
        } else {
            finite_or(covariance / deviation(xs).powi(2), 0.0).clamp(-1.0, 0.0)
        };
        Self { slope, rests: points.iter().map(|(x, y)| y - slope * x).collect() }
    }

    fn added<'a>(&'a self, scenarios: &'a [Gains], measure: usize) -> impl Iterator<Item = f64> + Clone + 'a {
        let rests = self.rests.iter().copied().cycle().chain(std::iter::repeat(0.0));
        scenarios.iter().zip(rests).map(move |(gains, rest)| gains[measure] + self.slope * gains[1] + rest)
    }
}

impl Default for Calibration {
    fn default() -> Self {
        Self { later: Default::default(), widths: [1.0; 2], days: 0 }
    }
}

/// Of the outcomes that are known.
pub fn tail(outcomes: impl IntoIterator<Item = f64>, level: f64) -> Tail {
    Tail::of(outcomes.into_iter().filter(|outcome| outcome.is_finite()), level)
}

impl Calibration {
    /// The `lessons` come oldest first.
    pub fn learn(lessons: &[Lesson<'_>], level: f64) -> Self {
        let (later, level) = ([0, 1].map(|measure| Later::learn(lessons, measure)), level.clamp(LEVEL, 0.25));
        let width = |measure: usize| {
            lessons.iter().fold(1.0, |width: f64, lesson| {
                let outcomes = later[measure].added(lesson.scenarios, measure);
                let (centre, edge) = (mean(outcomes.clone()), -tail(outcomes, level).var);
                let is_breach = lesson.outcome[measure] < centre + width * (edge - centre) - 1e-6;
                width * (RATE * (f64::from(is_breach) - level)).exp()
            })
        };
        Self { widths: [0, 1].map(width), later, days: lessons.len() }
    }

    /// The day's profit in each scenario, or minus its imbalance cost.
    pub fn outcomes(&self, scenarios: &[Gains], measure: usize) -> Vec<f64> {
        let outcomes = self.later[measure].added(scenarios, measure);
        let centre = mean(outcomes.clone());
        outcomes.map(|outcome| centre + self.widths[measure] * (outcome - centre)).collect()
    }

    /// `origins` are each scenario's past days, by number. `None` if no scenario could be valued.
    pub fn state(&self, scenarios: &[Gains], origins: &[[usize; 2]], level: f64) -> Option<Stated> {
        let [profits, kept] = [0, 1].map(|measure| self.outcomes(scenarios, measure));
        let (expected, expected_cost) = (Money(mean(profits.iter().copied())), Money(-mean(kept.iter().copied())));
        let [profit, imbalance_cost] = [profits, kept].map(|outcomes| Figure::of(&outcomes, origins, level));
        expected.0.is_finite().then_some(Stated { expected, profit, expected_cost, imbalance_cost })
    }
}

impl Figure {
    /// The scenarios are only as many independent draws as they have past days. So the error is the jackknife's,
    /// with the scenarios of one block of those days left out at a time.
    fn of(outcomes: &[f64], origins: &[[usize; 2]], level: f64) -> Self {
        let days = origins.iter().map(|[first, _]| first + 1).max().unwrap_or(1);
        let without = Vec::from_iter((0..BLOCKS).map(|block| {
            let kept = outcomes
                .iter()
                .zip(origins)
                .filter(|(_, origin)| origin.iter().all(|day| day * BLOCKS / days != block));
            tail(kept.map(|(outcome, _)| *outcome), level)
        }));
        let error = |part: fn(&Tail) -> f64| Money(deviation(without.iter().map(part)) * (BLOCKS as f64 - 1.0).sqrt());
        let Tail { var, cvar, .. } = tail(outcomes.iter().copied(), level);
        Self { var: Money(var), cvar: Money(cvar), var_error: error(|it| it.var), cvar_error: error(|it| it.cvar) }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::stats::normal;
    use crate::testing::assert_close;

    fn standard() -> Vec<Gains> {
        (0..400).map(|i| [normal::quantile((f64::from(i * 37 % 400) + 0.5) / 400.0); 2]).collect()
    }

    #[test]
    fn scenarios_that_are_too_narrow_come_to_hold() {
        let (scenarios, mut random) = (standard(), crate::models::random(1));
        let mut lesson = |_| {
            let outcome = [1.5 * random.sample::<f64, _>(StandardNormal); 2];
            Lesson { scenarios: &scenarios, at_gate: outcome, outcome }
        };
        let lessons = Vec::from_iter((0..1500).map(&mut lesson));
        let is_breach = |days: &[Lesson<'_>]| {
            let var = tail(Calibration::learn(&days[..120], 0.05).outcomes(&scenarios, 0), 0.05).var;
            f64::from(days[120].outcome[0] < -var)
        };
        // As they are, they would be breached on 13.6% of days.
        assert_close(mean(lessons.windows(121).map(is_breach)), 0.055, 0.02);
    }

    #[test]
    fn trading_that_halves_the_imbalance_cost_halves_its_tail() {
        let scenarios = standard();
        let lesson = |at_gate: &Gains| Lesson {
            scenarios: &scenarios,
            at_gate: *at_gate,
            outcome: at_gate.map(|it| it / 2.0 + 3.0),
        };
        let calibration = Calibration::learn(&Vec::from_iter(scenarios[..60].iter().map(lesson)), 0.05);
        let stated = calibration.state(&scenarios, &Vec::from_iter((0..400).map(|i| [i % 40; 2])), 0.05).unwrap();
        assert_close(stated.expected.0, 3.0, 1e-9);
        assert_close(stated.imbalance_cost.var.0, calibration.widths[1] * 1.66 / 2.0 - 3.0, 0.01);
    }

    #[test]
    fn the_sampling_error_is_that_of_repeated_samples() {
        let (mut random, origins) = (crate::models::random(2), Vec::from_iter((0..200).map(|day| [day; 2])));
        let mut figure =
            |_| Figure::of(&Vec::from_iter((0..200).map(|_| random.sample(StandardNormal))), &origins, 0.1);
        let figures = Vec::from_iter((0..500).map(&mut figure));
        let real = deviation(figures.iter().map(|it| it.cvar.0));
        assert_close(mean(figures.iter().map(|it| it.cvar_error.0)) / real, 1.0, 0.12);
    }
}
