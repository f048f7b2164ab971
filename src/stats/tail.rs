//! Value at risk and conditional value at risk.

/// The bad tail of a set of outcomes, as losses: positive is bad.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tail {
    pub var: f64,
    pub cvar: f64,
    /// Whether the tail holds less than one whole outcome, so both figures are just the worst seen.
    pub thin: bool,
}

impl Tail {
    /// With m = `level` × n, VaR is minus the ⌈m⌉-th worst outcome and CVaR minus the mean
    /// of the worst m, the last counted fractionally. Both are NaN without outcomes.
    pub fn of(outcomes: impl IntoIterator<Item = f64>, level: f64) -> Self {
        let outcomes: Vec<f64> = outcomes.into_iter().collect();
        Self::of_worst(outcomes.len(), outcomes, level)
    }

    /// The tail of `count` outcomes, of which `worst` must hold the worst [`Self::size`].
    pub fn of_worst(count: usize, mut worst: Vec<f64>, level: f64) -> Self {
        let (mass, size) = (level * count as f64, Self::size(count, level));
        if worst.len() < size {
            return Self { var: f64::NAN, cvar: f64::NAN, thin: true };
        }
        let (worse, &mut edge, _) = worst.select_nth_unstable_by(size - 1, f64::total_cmp);
        worse.sort_unstable_by(f64::total_cmp);
        let beyond: f64 = worse.iter().map(|outcome| edge - outcome).sum();
        Self { var: 0.0 - edge, cvar: beyond / mass - edge, thin: mass < 1.0 - 1e-9 }
    }

    /// How many of `count` outcomes the tail touches: at least one.
    pub fn size(count: usize, level: f64) -> usize {
        // 0.07 × 100 is a hair above 7 in floating point, and must not count as 8.
        ((level * count as f64 - 1e-9).ceil() as usize).min(count).max(1)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, seeded};

    #[test]
    fn the_last_outcome_counts_fractionally() {
        let tail = Tail::of([5.0, -10.0, 3.0, -4.0, 0.0, 8.0, 9.0, 7.0, 6.0, 2.0], 0.25);
        assert_eq!(tail, Tail { var: 0.0, cvar: 14.0 / 2.5, thin: false });
        assert_eq!(Tail::of((1..=100).map(f64::from), 0.07).var, -7.0);
    }

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn cvar_is_the_minimum_of_rockafellar_and_uryasev(outcomes in prop::collection::vec(-99.0..99.0f64, 1..80), level in 0.01..1.0f64) {
            let bound = |t: f64| t + outcomes.iter().map(|x| (-x - t).max(0.0)).sum::<f64>() / (level * outcomes.len() as f64);
            let best = outcomes.iter().map(|x| bound(-x)).fold(f64::INFINITY, f64::min);
            assert_close(Tail::of(outcomes.iter().copied(), level).cvar, best, 1e-8);
        }
    }
}
