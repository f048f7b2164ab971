//! Training with Adam and early stopping.

use std::array::from_fn;

use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::layers::{BATCH, Lane, Signal, total, zeros};
use super::{Architecture, Layers, Shape};
use crate::models::{Matrix, Scaler, random};
use crate::stats::describe::{deviation, finite_or, mean};
use crate::stats::fan::LEVELS;
use crate::stats::normal;

/// What a network learns of each future step.
#[derive(Clone, Copy, Debug)]
pub enum Loss {
    /// The quantiles of a fan, by the pinball loss rounded off within this distance of zero (equations 6 and 7).
    Pinball(f32),
    /// The mean.
    Squared,
}

impl Loss {
    fn outputs(self) -> usize {
        if matches!(self, Self::Squared) { 1 } else { LEVELS.len() }
    }

    /// The batch's summed loss and its derivatives by the output. A NaN target counts for nothing.
    fn of(self, output: &[Lane], targets: &[Lane]) -> (f32, Signal) {
        let (mut sum, mut slopes) = (0.0, Vec::with_capacity(output.len()));
        for (i, lane) in output.iter().enumerate() {
            let (target, level) = (&targets[i / self.outputs()], LEVELS[i % self.outputs()] as f32);
            let miss: Lane = from_fn(|b| if target[b].is_nan() { 0.0 } else { lane[b] - target[b] });
            let (losses, slope): (Lane, Lane) = match self {
                Self::Squared => (miss.map(|miss| 0.5 * miss * miss), miss),
                Self::Pinball(rounding) => {
                    let pull = miss.map(|miss| (miss / rounding).clamp(-1.0, 1.0));
                    let slope: Lane = pull.map(|pull| pull * if pull < 0.0 { level } else { 1.0 - level });
                    (from_fn(|b| slope[b] * (miss[b] - 0.5 * rounding * pull[b])), slope)
                }
            };
            sum += total(&losses);
            slopes.push(slope);
        }
        (sum, slopes)
    }
}

/// How a network is built and trained.
#[derive(Clone, Debug)]
pub struct Training {
    pub architecture: Architecture,
    pub loss: Loss,
    pub learning_rate: f32,
    pub max_epochs: usize,
    /// Of the first weights and the order of the cases.
    pub seed: u64,
}

/// The newest cases are held out, and training stops after this many epochs that do no better on them.
const HELD_OUT: f64 = 0.15;
const PATIENCE: usize = 4;

/// A trained network.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    layers: Layers,
    weights: Vec<f32>,
    scaler: Scaler,
    /// The targets' mean and deviation.
    scale: (f64, f64),
}

/// Standardised rows, in the precision of the lanes.
struct Cases {
    values: Vec<f32>,
    width: usize,
}

impl Cases {
    fn new<Row: Iterator<Item = f64>>(rows: impl ExactSizeIterator<Item = Row>, width: usize) -> Self {
        let mut values = Vec::with_capacity(rows.len() * width);
        rows.for_each(|row| values.extend(row.map(|value| value as f32)));
        Self { values, width }
    }

    fn scaled(x: &Matrix, scaler: &Scaler) -> Self {
        Self::new(x.rows().map(|row| scaler.scaled(row)), x.width())
    }

    /// Turns rows into lanes; a short batch is padded with `blank`.
    fn gather(&self, cases: &[usize], blank: f32) -> Signal {
        let mut lanes = vec![[blank; BATCH]; self.width];
        for (b, case) in (0..BATCH).zip(cases) {
            lanes.iter_mut().zip(&self.values[case * self.width..]).for_each(|(lane, value)| lane[b] = *value);
        }
        lanes
    }
}

impl Training {
    /// Rows of `x` are oldest first, and `y` has a column for each future step.
    pub fn fit(&self, shape: Shape, x: &Matrix, y: &Matrix) -> Network {
        let (random, scaler, mut weights) = (&mut random(self.seed), Scaler::fit(x), Vec::new());
        let layers = Layers::new(&self.architecture, shape, x.width(), self.loss.outputs(), &mut weights, random);
        // Quantiles start spread out like a normal distribution's, which saves many epochs.
        if let (Loss::Pinball(_), Some(last)) = (self.loss, layers.dense.last()) {
            for (bias, level) in last.biases().zip(LEVELS.iter().cycle()) {
                weights[bias] = 0.7 * normal::quantile(*level) as f32;
            }
        }
        let scale =
            (mean(y.rows().flatten().copied()), finite_or(deviation(y.rows().flatten().copied()), 1.0).max(1e-9));
        let mut cases: Vec<usize> = (0..x.height()).collect();
        let targets = y.rows().map(|row| row.iter().map(|value| (value - scale.0) / scale.1));
        let (x, y) = (Cases::scaled(x, &scaler), Cases::new(targets, y.width()));
        let held_out = cases.split_off(((1.0 - HELD_OUT) * cases.len() as f64) as usize);

        let (mut adam, mut slopes) = (Adam::new(weights.len()), vec![0.0; weights.len()]);
        let (mut best, mut lowest, mut waited) = (weights.clone(), f32::INFINITY, 0);
        for _ in 0..self.max_epochs {
            cases.shuffle(random);
            for batch in cases.chunks(BATCH) {
                let pass = layers.forward(&weights, &x.gather(batch, 0.0));
                slopes.fill(0.0);
                layers.backward(&weights, &pass, self.loss.of(&pass.output, &y.gather(batch, f32::NAN)).1, &mut slopes);
                // The rate halves with each epoch that fails, so that the last ones settle.
                adam.step(&mut weights, &slopes, self.learning_rate / (1 << waited) as f32);
            }
            let loss = |batch: &[usize]| {
                self.loss.of(&layers.forward(&weights, &x.gather(batch, 0.0)).output, &y.gather(batch, f32::NAN)).0
            };
            match held_out.chunks(BATCH).map(loss).sum::<f32>() {
                loss if loss < lowest => (best, lowest, waited) = (weights.clone(), loss, 0),
                _ if waited + 1 == PATIENCE => break,
                _ => waited += 1,
            }
        }
        Network { layers, weights: best, scaler, scale }
    }
}

impl Network {
    /// For each row, the outputs of each future step in turn.
    pub fn predict(&self, x: &Matrix) -> Vec<Vec<f64>> {
        let (x, cases) = (Cases::scaled(x, &self.scaler), Vec::from_iter(0..x.height()));
        let of_batch = |batch: &[usize]| {
            let output = self.layers.forward(&self.weights, &x.gather(batch, 0.0)).output;
            (0..batch.len())
                .map(move |b| output.iter().map(|lane| self.scale.0 + self.scale.1 * f64::from(lane[b])).collect())
        };
        cases.chunks(BATCH).flat_map(of_batch).collect()
    }
}

/// Kingma and Ba's optimiser, with their constants.
struct Adam {
    moments: [Signal; 2],
    steps: i32,
}

impl Adam {
    fn new(weights: usize) -> Self {
        Self { moments: from_fn(|_| zeros(weights.div_ceil(BATCH))), steps: 0 }
    }

    fn step(&mut self, weights: &mut [f32], slopes: &[f32], rate: f32) {
        self.steps += 1;
        let rate = rate * (1.0 - 0.999f32.powi(self.steps)).sqrt() / (1.0 - 0.9f32.powi(self.steps));
        let [first, second] = self.moments.each_mut().map(|moment| moment.as_flattened_mut());
        for (((weight, slope), first), second) in weights.iter_mut().zip(slopes).zip(first).zip(second) {
            // The tiny terms keep an idle weight's moments from turning subnormal, which is very slow.
            *first = 0.9 * *first + 0.1 * slope + 1e-20;
            *second = 0.999 * *second + 0.001 * slope * slope + 1e-20;
            *weight -= rate * *first / (second.sqrt() + 1e-7);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::assert_close;

    const SHAPE: Shape = Shape { past_steps: 3, past_width: 2, future_steps: 2, future_width: 1 };

    fn architectures() -> [Architecture; 4] {
        use Architecture::*;
        [Mlp(vec![16]), Mlp(vec![12, 12, 12]), Hybrid { cells: 4, hidden: 12 }, EncoderDecoder { cells: 6 }]
    }

    #[test]
    fn every_layers_gradient_matches_finite_differences() {
        for (architecture, loss) in
            architectures().iter().flat_map(|one| [(one, Loss::Pinball(0.5)), (one, Loss::Squared)])
        {
            let (random, mut weights) = (&mut random(1), Vec::new());
            let layers = Layers::new(architecture, SHAPE, 9, loss.outputs(), &mut weights, random);
            weights.iter_mut().for_each(|weight| *weight += random.random_range(-0.1..0.1));
            let mut noise = |features: usize| {
                (0..features).map(|_| from_fn(|_| random.random_range(-1.0..1.0))).collect::<Signal>()
            };
            let (x, y) = (noise(9), noise(2));
            let (pass, mut slopes) = (layers.forward(&weights, &x), vec![0.0; weights.len()]);
            layers.backward(&weights, &pass, loss.of(&pass.output, &y).1, &mut slopes);
            let numerical = |i: usize| {
                let at = |nudge: f32| {
                    let mut nudged = weights.clone();
                    nudged[i] += nudge;
                    loss.of(&layers.forward(&nudged, &x).output, &y).0
                };
                // A nudge that crosses a rectifier's kink spoils one side's difference, but not the other's.
                [(at(3e-3) - at(-3e-3)) / 6e-3, (at(3e-3) - at(0.0)) / 3e-3, (at(0.0) - at(-3e-3)) / 3e-3]
            };
            // In blocks, so that a fault in a small layer is not lost beside a large one.
            for (block, slopes) in slopes.chunks(24).enumerate() {
                let miss = |(i, slope): (usize, &f32)| {
                    numerical(24 * block + i)
                        .into_iter()
                        .map(|difference| (slope - difference).abs())
                        .fold(f32::MAX, f32::min)
                };
                let error: f32 = slopes.iter().enumerate().map(miss).sum();
                let size: f32 = slopes.iter().map(|slope| slope.abs()).sum();
                assert!(error < 0.03 * size + 0.3, "{architecture:?} {loss:?}, block {block}: {error} in {size}");
            }
        }
    }

    #[test]
    fn every_network_learns_the_quantiles_of_a_known_process() {
        let random = &mut random(2);
        let x: Matrix = (0..3000).map(|_| from_fn::<f64, 9, _>(|_| random.random_range(-1.0..1.0))).collect();
        let y: Matrix = x.rows().map(|row| [0.0, 2.0 * row[4] + row[7] + random.random_range(-1.0..1.0)]).collect();
        let asked: Matrix = [[0.0, 0.0, 0.0, 0.0, 0.5, 0.0, 0.0, -0.5, 0.0]].into_iter().collect();
        for architecture in architectures() {
            let network =
                Training { architecture, loss: Loss::Pinball(1e-6), learning_rate: 0.01, max_epochs: 40, seed: 3 }
                    .fit(SHAPE, &x, &y);
            let second_step = &network.predict(&asked)[0][LEVELS.len()..];
            [(2, -0.3), (10, 0.5), (18, 1.3)]
                .into_iter()
                .for_each(|(level, truth)| assert_close(second_step[level], truth, 0.2));
        }
    }
}
