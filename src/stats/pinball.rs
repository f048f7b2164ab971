//! Scores of quantile fans against what happened.

use super::errors::Errors;
use super::fan::{Fan, LEVELS};
use super::mean;

/// The pinball loss of one quantile.
pub fn loss(level: f64, quantile: f64, outcome: f64) -> f64 {
    let miss = outcome - quantile;
    (level * miss).max((level - 1.0) * miss)
}

/// Fans, each with its outcome.
#[derive(Clone, Debug, Default)]
pub struct Verified(pub Vec<(Fan, f64)>);

impl Verified {
    fn average(&self, score: impl Fn(&Fan, f64) -> f64) -> f64 {
        mean(self.0.iter().map(|(fan, outcome)| score(fan, *outcome)))
    }

    /// The mean pinball loss over periods and `levels`.
    pub fn pinball(&self, levels: &[f64]) -> f64 {
        self.average(|fan, outcome| mean(levels.iter().map(|&level| loss(level, fan.quantile(level), outcome))))
    }

    pub fn median_errors(&self) -> Errors {
        Errors::of(self.0.iter().map(|(fan, outcome)| (fan.median(), *outcome)))
    }

    /// The share of outcomes inside the central band that should hold `width` of them.
    pub fn coverage(&self, width: f64) -> f64 {
        self.average(|fan, outcome| {
            f64::from(u8::from((fan.quantile(0.5 - width / 2.0)..=fan.quantile(0.5 + width / 2.0)).contains(&outcome)))
        })
    }

    /// Winkler's score of a central band: its width, plus 2/α times any miss.
    pub fn winkler(&self, width: f64) -> f64 {
        let alpha = 1.0 - width;
        self.average(|fan, outcome| {
            let (low, high) = (fan.quantile(alpha / 2.0), fan.quantile(1.0 - alpha / 2.0));
            high - low + 2.0 / alpha * (low - outcome).max(outcome - high).max(0.0)
        })
    }

    /// The continuous ranked probability score: twice the pinball loss over all levels.
    pub fn crps(&self) -> f64 {
        let levels: Vec<f64> = (0..100).map(|i| (f64::from(i) + 0.5) / 100.0).collect();
        2.0 * self.pinball(&levels)
    }

    /// For each level, the share of outcomes below its quantile; a tie counts half.
    pub fn calibration(&self) -> Vec<(f64, f64)> {
        let below = |q: f64, outcome: f64| if outcome == q { 0.5 } else { f64::from(u8::from(outcome < q)) };
        LEVELS.iter().map(|&level| (level, self.average(|fan, outcome| below(fan.quantile(level), outcome)))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn scores_of_a_uniform_fan_match_their_closed_forms() {
        let uniform = |outcome| Verified(vec![(Fan::from_fn(|level| level), outcome)]);
        assert_close(uniform(0.5).pinball(&[0.1, 0.9]), 0.04, 1e-12);
        assert_close(uniform(0.5).crps(), 1.0 / 12.0, 1e-4);
        assert_close(uniform(1.0).winkler(0.8), 0.8 + 10.0 * 0.1, 1e-12);
        assert_eq!([uniform(0.94).coverage(0.9), uniform(0.96).coverage(0.9)], [1.0, 0.0]);
    }
}
