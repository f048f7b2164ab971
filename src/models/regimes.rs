//! A Markov switching model with base, spike and drop regimes, fitted by EM (Camal 2018, equation 20).

use serde::{Deserialize, Serialize};

use crate::stats::describe::{deviation, quantile, sorted};
use crate::stats::normal;

const REGIMES: usize = 3;
type Chances = [f64; REGIMES];

/// The base regime reverts to its mean. Spikes and drops lie a log-normal distance beyond their thresholds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Regimes {
    /// Drops lie below the first and spikes above the second.
    thresholds: (f64, f64),
    /// The base regime's intercept, and its weight on the last value.
    base: (f64, f64),
    /// For the base its deviation, and for spikes and drops the mean and deviation of their logarithm.
    shapes: [(f64, f64); REGIMES],
    transitions: [Chances; REGIMES],
}

fn normalised(weights: Chances) -> Chances {
    let total: f64 = weights.iter().sum();
    weights.map(|weight| weight / total)
}

fn step(chances: Chances, transitions: &[Chances; REGIMES]) -> Chances {
    std::array::from_fn(|to| (0..REGIMES).map(|from| chances[from] * transitions[from][to]).sum())
}

/// Hamilton's filter: each step's regime given the steps so far.
fn filtered(likelihoods: &[Chances], transitions: &[Chances; REGIMES]) -> Vec<Chances> {
    let mut prior = (0..200).fold([1.0 / 3.0; REGIMES], |chances, _| step(chances, transitions));
    let update = |likelihood: &Chances| {
        let posterior = normalised(std::array::from_fn(|regime| prior[regime] * likelihood[regime]));
        prior = step(posterior, transitions);
        posterior
    };
    likelihoods.iter().map(update).collect()
}

/// Kim's smoother: each step's regime given all steps, and the expected number of each transition.
fn smoothed(likelihoods: &[Chances], transitions: &[Chances; REGIMES]) -> (Vec<Chances>, [Chances; REGIMES]) {
    let (mut chances, mut moves) = (filtered(likelihoods, transitions), [[0.0; REGIMES]; REGIMES]);
    for t in (1..chances.len()).rev() {
        let (now, next, predicted) = (chances[t - 1], chances[t], step(chances[t - 1], transitions));
        for from in 0..REGIMES {
            let joint: Chances = std::array::from_fn(|to| now[from] * transitions[from][to] * next[to] / predicted[to]);
            moves[from].iter_mut().zip(joint).for_each(|(count, joint)| *count += joint);
            chances[t - 1][from] = joint.iter().sum();
        }
    }
    (chances, moves)
}

impl Regimes {
    /// The thresholds are the quartiles. `None` with fewer than 20 values.
    pub fn fit(y: &[f64]) -> Option<Self> {
        let seen = Some(sorted(y.iter().copied())).filter(|seen| seen.len() >= 20)?;
        let (thresholds, spread) =
            ((quantile(&seen, 0.25), quantile(&seen, 0.75)), deviation(seen.iter().copied()).max(1e-6));
        let shapes = [(0.0, 0.6 * spread), (spread.ln(), 1.0), (spread.ln(), 1.0)];
        let mut fit =
            Self { thresholds, base: (quantile(&seen, 0.5), 0.0), shapes, transitions: [[0.8, 0.1, 0.1]; REGIMES] };
        for _ in 0..40 {
            let (chances, moves) = smoothed(&fit.likelihoods(y), &fit.transitions);
            // A tenth of a visit to each regime keeps one that was never seen possible.
            fit.transitions = moves.map(|row| normalised(row.map(|count| count + 0.1)));
            let expect = |regime: usize, value: &dyn Fn(usize) -> f64| {
                let terms =
                    (0..y.len()).filter(|t| (value(*t) + y[*t]).is_finite()).map(|t| (chances[t][regime], value(t)));
                let (weight, sum) =
                    terms.fold((1e-9, 0.0), |sums, (weight, value)| (sums.0 + weight, sums.1 + weight * value));
                sum / weight
            };
            let old = fit.clone();
            let (before, now) = (expect(0, &|t| old.previous(y, t)), expect(0, &|t| y[t]));
            let pull = expect(0, &|t| (old.previous(y, t) - before) * (y[t] - now))
                / (expect(0, &|t| (old.previous(y, t) - before).powi(2)) + 1e-9);
            fit.base = (now - pull.clamp(-0.9, 0.98) * before, pull.clamp(-0.9, 0.98));
            fit.shapes[0].1 =
                expect(0, &|t| (y[t] - fit.base.0 - fit.base.1 * old.previous(y, t)).powi(2)).sqrt().max(0.01 * spread);
            for regime in 1..REGIMES {
                let centre = expect(regime, &|t| old.beyond(regime, y[t]).ln());
                fit.shapes[regime] = (
                    centre,
                    expect(regime, &|t| (old.beyond(regime, y[t]).ln() - centre).powi(2)).sqrt().clamp(0.2, 1.5),
                );
            }
        }
        Some(fit)
    }

    /// What the base regime reverts from: the last value, held between the thresholds in case it was no base value.
    fn previous(&self, y: &[f64], t: usize) -> f64 {
        let last = t.checked_sub(1).map(|t| y[t]).filter(|last| !last.is_nan());
        last.map_or((self.thresholds.0 + self.thresholds.1) / 2.0, |last| {
            last.clamp(self.thresholds.0, self.thresholds.1)
        })
    }

    fn beyond(&self, regime: usize, value: f64) -> f64 {
        if regime == 1 { value - self.thresholds.1 } else { self.thresholds.0 - value }
    }

    fn likelihoods(&self, y: &[f64]) -> Vec<Chances> {
        let density = |t: usize, regime: usize| {
            let ((centre, spread), distance) = (self.shapes[regime], self.beyond(regime, y[t]));
            match regime {
                _ if y[t].is_nan() => 1.0,
                0 => {
                    normal::density((y[t] - self.base.0 - self.base.1 * self.previous(y, t)) / spread) / spread + 1e-100
                }
                _ if distance > 0.0 => normal::density((distance.ln() - centre) / spread) / (spread * distance),
                _ => 0.0,
            }
        };
        (0..y.len()).map(|t| std::array::from_fn(|regime| density(t, regime))).collect()
    }

    /// The expected value of the step after `y`.
    pub fn forecast(&self, y: &[f64]) -> f64 {
        let chances = step(
            filtered(&self.likelihoods(y), &self.transitions).last().copied().unwrap_or([1.0, 0.0, 0.0]),
            &self.transitions,
        );
        let [_, spike, drop] = self.shapes.map(|(centre, spread)| (centre + spread * spread / 2.0).exp());
        // Over values that are not out yet, the base regime goes on reverting from the newest one.
        let known = y.iter().rposition(|value| !value.is_nan()).map_or(y.len(), |newest| newest + 1);
        let base = (known..=y.len()).fold(self.previous(y, known), |level, _| self.base.0 + self.base.1 * level);
        chances[0] * base + chances[1] * (self.thresholds.1 + spike) + chances[2] * (self.thresholds.0 - drop)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::stats::mean;
    use crate::testing::{Fixture, assert_all_close, assert_close};

    #[test]
    fn the_smoother_matches_statsmodels() {
        let case = Fixture::load("regimes");
        let rows = |key: &str| case.matrix(key).rows().map(|row| [row[0], row[1], row[2]]).collect::<Vec<Chances>>();
        let (chances, _) = smoothed(&rows("likelihoods"), &rows("transitions").try_into().unwrap());
        assert_all_close(chances.as_flattened(), rows("smoothed").as_flattened(), 1e-5);
    }

    #[test]
    fn em_finds_that_spikes_come_in_runs() {
        let (mut random, mut spiking) = (crate::models::random(1), false);
        let mut draw = |_| {
            spiking = random.random::<f64>() < if spiking { 0.6 } else { 0.05 };
            let noise: f64 = random.sample(StandardNormal);
            if spiking { 45.0 + (4.5 + 0.4 * noise).exp() } else { 40.0 + 5.0 * noise }
        };
        let y: Vec<f64> = (0..4000).map(&mut draw).collect();
        let fit = Regimes::fit(&y).unwrap();
        assert_close(fit.transitions[1][1], 0.6, 0.06);
        let after_spikes = mean(y.windows(2).filter(|pair| pair[0] > 70.0).map(|pair| pair[1]));
        assert_close(fit.forecast(&[40.0, 150.0]), after_spikes, 5.0);
    }
}
