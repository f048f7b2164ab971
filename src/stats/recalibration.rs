//! Correcting a model's fans by how they have fared.

use serde::{Deserialize, Serialize};

use super::fan::{Fan, LEVELS};
use super::pinball::loss;

/// Factors on a fan's reach below and above its median.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Widths([f64; 2]);

impl Default for Widths {
    fn default() -> Self {
        Self([1.0; 2])
    }
}

impl Widths {
    /// Half of the way to the factors with the least pinball loss on `past`, since that is only a sample.
    pub fn learn(past: &[(Fan, f64)]) -> Self {
        let best = |levels: std::ops::Range<usize>| {
            let cost = |factor: f64| {
                let of_case = |(fan, outcome): &(Fan, f64)| {
                    levels
                        .clone()
                        .map(|i| loss(LEVELS[i], fan.median() + factor * (fan.quantiles()[i] - fan.median()), *outcome))
                        .sum::<f64>()
                };
                past.iter().map(of_case).sum::<f64>()
            };
            // One comes first, so that it wins a tie.
            let factors =
                [1.0, 0.9, 1.1, 0.8, 1.25, 0.7, 1.4, 0.6, 1.6, 0.5, 2.0].map(|factor: f64| (cost(factor), factor));
            factors.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, factor)| factor.sqrt())
        };
        Self([best(0..10), best(11..21)])
    }

    pub fn apply(self, fan: &Fan) -> Fan {
        fan.map(|quantile| fan.median() + (quantile - fan.median()) * self.0[usize::from(quantile > fan.median())])
    }
}

/// Offsets that follow each quantile's hit rate as outcomes arrive, by descent on the pinball loss.
#[derive(Clone, Debug, Default)]
pub struct Tracker([f64; LEVELS.len()]);

impl Tracker {
    /// A step, as a share of the fan's interquartile range.
    const RATE: f64 = 0.003;

    /// Learns from a fan as it was issued.
    pub fn observe(&mut self, fan: &Fan, outcome: f64) {
        let step = Self::RATE * (fan.quantile(0.75) - fan.quantile(0.25));
        for ((offset, level), quantile) in self.0.iter_mut().zip(LEVELS).zip(fan.quantiles()) {
            *offset += step * (level - f64::from(outcome < *quantile));
        }
    }

    pub fn apply(&self, fan: &Fan) -> Fan {
        Fan::new(std::array::from_fn(|i| fan.quantiles()[i] + self.0[i]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// Evenly spread over −1 to 1, in a scattered order.
    fn outcomes(count: u32) -> impl Iterator<Item = f64> {
        (0..count).map(|i| 2.0 * (f64::from(i) * 0.618_034).fract() - 1.0)
    }

    #[test]
    fn a_fan_twice_too_wide_below_is_narrowed_there_alone() {
        let fan = Fan::from_fn(|level| (2.0 * level - 1.0) * if level < 0.5 { 2.0 } else { 1.0 });
        assert_eq!(
            Widths::learn(&outcomes(500).map(|outcome| (fan, outcome)).collect::<Vec<_>>()),
            Widths([0.5f64.sqrt(), 1.0])
        );
    }

    #[test]
    fn a_biased_fan_is_tracked_back() {
        let (fan, mut tracker) = (Fan::from_fn(|level| 2.0 * level - 0.7), Tracker::default());
        outcomes(5000).for_each(|outcome| tracker.observe(&tracker.apply(&fan), outcome));
        assert_close(tracker.apply(&fan).quantile(0.7), 0.4, 0.02);
    }
}
