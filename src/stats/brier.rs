//! The Brier score and Murphy's decomposition of it (Browell 2018, equations 24 to 27).

use super::mean;

/// Bins are centred on 0, 0.05 … 1.
const BINS: usize = 21;

/// One point of a reliability diagram.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bin {
    pub forecast: f64,
    pub observed: f64,
    pub count: usize,
}

/// The score with its parts. They add up to the score of the forecasts rounded to their bins.
#[derive(Clone, Debug, PartialEq)]
pub struct Brier {
    pub score: f64,
    pub reliability: f64,
    pub resolution: f64,
    pub uncertainty: f64,
    /// The bins that hold a forecast.
    pub bins: Vec<Bin>,
}

impl Brier {
    /// Scores probabilities against whether the event happened.
    pub fn of(cases: &[(f64, bool)]) -> Self {
        let mut tally = [(0usize, 0usize); BINS];
        for &(forecast, happened) in cases {
            let bin = &mut tally[((forecast * (BINS - 1) as f64).round() as usize).min(BINS - 1)];
            *bin = (bin.0 + 1, bin.1 + usize::from(happened));
        }
        let filled = tally.iter().enumerate().filter(|(_, (count, _))| *count > 0);
        let bins: Vec<Bin> = filled
            .map(|(i, &(count, hits))| Bin {
                forecast: i as f64 / (BINS - 1) as f64,
                observed: hits as f64 / count as f64,
                count,
            })
            .collect();
        let base_rate = mean(cases.iter().map(|case| f64::from(case.1)));
        let weighted = |gap: &dyn Fn(&Bin) -> f64| {
            bins.iter().map(|b| b.count as f64 * gap(b).powi(2)).sum::<f64>() / cases.len() as f64
        };
        Self {
            score: mean(cases.iter().map(|&(forecast, happened)| (forecast - f64::from(happened)).powi(2))),
            reliability: weighted(&|bin| bin.forecast - bin.observed),
            resolution: weighted(&|bin| bin.observed - base_rate),
            uncertainty: base_rate * (1.0 - base_rate),
            bins,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, seeded};

    #[test]
    fn a_case_worked_by_hand() {
        let brier = Brier::of(&[(0.8, true), (0.8, false), (0.1, false), (0.1, false)]);
        assert_close(brier.score, 0.175, 1e-12);
        assert_close(brier.reliability, 0.05, 1e-12);
        assert_close(brier.resolution, 0.0625, 1e-12);
    }

    proptest! {
        #![proptest_config(seeded(100))]
        #[test]
        fn the_parts_add_up(cases in prop::collection::vec((0u8..=20, any::<bool>()), 1..200)) {
            let brier = Brier::of(&cases.iter().map(|&(k, hit)| (f64::from(k) / 20.0, hit)).collect::<Vec<_>>());
            assert_close(brier.score, brier.reliability - brier.resolution + brier.uncertainty, 1e-12);
        }
    }
}
