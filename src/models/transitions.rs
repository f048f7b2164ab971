//! The chance of moving from one range of values to another (Dumas 2019, equations 1 and 2).

use serde::{Deserialize, Serialize};

use crate::stats::describe::{finite_or, mean};

/// States of equal width around zero; the outer two are open.
const STATES: usize = 20;

/// A transition matrix over binned values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transitions {
    width: f64,
    /// The mean value seen in each state.
    pub centres: Vec<f64>,
    /// `chances[from][to]`; each row adds up to one.
    pub chances: Vec<Vec<f64>>,
}

impl Transitions {
    /// Transitions from i to j over visits to i. Each row also gets one visit shared out
    /// like those of the rows near it, so that a state never visited still has a forecast.
    pub fn fit(pairs: &[(f64, f64)]) -> Option<Self> {
        let size = mean(pairs.iter().map(|pair| pair.1 * pair.1)).sqrt();
        let mut fit = size.is_finite().then(|| Self {
            width: (0.35 * size).max(1e-6),
            centres: Vec::new(),
            chances: Vec::new(),
        })?;
        let mut counts = [[0.0; STATES]; STATES];
        pairs.iter().for_each(|&(from, to)| counts[fit.state(from)][fit.state(to)] += 1.0);
        let centre = |state: usize| mean(pairs.iter().map(|pair| pair.1).filter(|value| fit.state(*value) == state));
        fit.centres = (0..STATES)
            .map(|state| finite_or(centre(state), (state as f64 + 0.5 - (STATES / 2) as f64) * fit.width))
            .collect();
        let row = |from: usize| {
            let near: Vec<f64> = (0..STATES)
                .map(|to| (0..STATES).map(|other| counts[other][to] * 0.1f64.powi(other.abs_diff(from) as i32)).sum())
                .collect();
            let (visits, spread) = (counts[from].iter().sum::<f64>(), near.iter().sum::<f64>());
            (0..STATES).map(|to| (counts[from][to] + near[to] / spread) / (visits + 1.0)).collect()
        };
        fit.chances = (0..STATES).map(row).collect();
        Some(fit)
    }

    /// A state holds its upper edge, so zero lies with the negative values.
    pub fn state(&self, value: f64) -> usize {
        (((value / self.width).ceil() + (STATES / 2 - 1) as f64).max(0.0) as usize).min(STATES - 1)
    }

    /// The centre and chance of each next state. From an unknown value, that of a system in balance.
    pub fn after(&self, value: Option<f64>) -> impl Iterator<Item = (f64, f64)> {
        self.centres.iter().copied().zip(self.chances[self.state(value.unwrap_or(0.0))].iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn chances_are_transitions_over_visits_and_unvisited_states_borrow() {
        let fit = Transitions::fit(
            &[(100.0, 100.0), (100.0, 100.0), (100.0, 100.0), (100.0, -100.0), (-100.0, -100.0)].repeat(1000),
        )
        .unwrap();
        let expected = |from: f64| fit.after(Some(from)).map(|(centre, chance)| centre * chance).sum::<f64>();
        assert_close(expected(100.0), 50.0, 0.01);
        assert_close(expected(-100.0), -100.0, 0.01);
        assert_close(expected(900.0), 50.0, 0.01);
        fit.chances.iter().for_each(|row| assert_close(row.iter().sum(), 1.0, 1e-12));
    }
}
