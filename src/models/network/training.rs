//! Training with Adam and early stopping.

use std::array::from_fn;

use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::adam::Adam;
use super::layers::{CASES, Signal};
use super::{Architecture, Layers, Loss, Shape};
use crate::models::{Matrix, Random, Scaler, random, vectorised};
use crate::stats::describe::{deviation, finite_or, mean};
use crate::stats::fan::LEVELS;
use crate::stats::normal;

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

/// The cases of one step. Its halves are always worked apart and then added, so the number of threads changes nothing.
const BATCH: usize = 2 * CASES;

/// A trained network.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    pub(super) layers: Layers,
    pub(super) weights: Vec<f32>,
    scaler: Scaler,
    /// The targets' mean and deviation.
    scale: (f64, f64),
}

/// Standardised rows, in the precision of the lanes.
pub(super) struct Cases {
    values: Vec<f32>,
    width: usize,
}

impl Cases {
    /// `fill` writes the standardised values of a row.
    fn new(rows: &Matrix, fill: impl Fn(&[f64], &mut [f32]) + Sync) -> Self {
        let (mut values, width) = (vec![0.0; rows.height() * rows.width()], rows.width());
        values.par_chunks_mut(width.max(1)).with_min_len(256).enumerate().for_each(|(i, row)| fill(rows.row(i), row));
        Self { values, width }
    }

    fn scaled(x: &Matrix, scaler: &Scaler) -> Self {
        Self::new(x, |row, values| standardise(scaler, row, values))
    }

    /// Turns rows into lanes; a short batch is padded with `blank`.
    pub(super) fn gather(&self, cases: &[usize], blank: f32) -> Signal {
        let mut lanes = vec![[blank; CASES]; self.width];
        for (b, case) in (0..CASES).zip(cases) {
            lanes.iter_mut().zip(&self.values[case * self.width..]).for_each(|(lane, value)| lane[b] = *value);
        }
        lanes
    }
}

vectorised! {
    fn standardise(scaler: &Scaler, row: &[f64], values: &mut [f32]) {
        values.iter_mut().zip(scaler.scaled(row)).for_each(|(value, scaled)| *value = scaled as f32);
    }
}

/// Standardised features and targets.
pub(super) struct Examples {
    pub x: Cases,
    pub y: Cases,
    scaler: Scaler,
    scale: (f64, f64),
}

impl Examples {
    pub fn new(x: &Matrix, y: &Matrix) -> Self {
        let (scaler, all) = (Scaler::fit(x), || y.rows().flatten().copied());
        let scale = (mean(all()), finite_or(deviation(all()), 1.0).max(1e-9));
        let targets = |row: &[f64], values: &mut [f32]| {
            values.iter_mut().zip(row).for_each(|(value, target)| *value = ((target - scale.0) / scale.1) as f32);
        };
        Self { x: Cases::scaled(x, &scaler), y: Cases::new(y, targets), scaler, scale }
    }

    /// `gain` is a factor on the usual size of the first weights.
    pub fn untrained(&self, kind: &Architecture, shape: Shape, loss: Loss, gain: f32, random: &mut Random) -> Network {
        let mut weights = Vec::new();
        let layers = Layers::new(kind, shape, self.x.width, loss.outputs(), &mut weights, random);
        weights.iter_mut().for_each(|weight| *weight *= gain);
        // Quantiles start spread out like a normal distribution's, which saves many epochs.
        if let (Loss::Pinball(_), Some(last)) = (loss, layers.dense.last()) {
            for (bias, level) in last.biases().zip(LEVELS.iter().cycle()) {
                weights[bias] = 0.7 * normal::quantile(*level) as f32;
            }
        }
        Network { layers, weights, scaler: self.scaler.clone(), scale: self.scale }
    }
}

impl Training {
    /// Rows of `x` are oldest first, and `y` has a column for each future step.
    pub fn fit(&self, shape: Shape, x: &Matrix, y: &Matrix) -> Network {
        let (random, examples, mut cases) =
            (&mut random(self.seed), Examples::new(x, y), Vec::from_iter(0..x.height()));
        let Network { layers, mut weights, scaler, scale } =
            examples.untrained(&self.architecture, shape, self.loss, 1.0, random);
        let Examples { x, y, .. } = examples;
        let held_out = cases.split_off(((1.0 - HELD_OUT) * cases.len() as f64) as usize);

        let forward = |weights: &[f32], cases: &[usize]| {
            let pass = layers.forward(weights, &x.gather(cases, 0.0));
            let (loss, d) = self.loss.of(&pass.output, &y.gather(cases, f32::NAN));
            (pass, loss, d)
        };
        let learn = |weights: &[f32], cases: &[usize], slopes: &mut [f32]| {
            let (pass, _, d) = forward(weights, cases);
            slopes.fill(0.0);
            layers.backward(weights, &pass, d, slopes);
        };

        let (mut adam, [mut left, mut right]) = (Adam::new(weights.len()), from_fn(|_| vec![0.0; weights.len()]));
        let (mut best, mut lowest, mut waited) = (weights.clone(), f32::INFINITY, 0);
        for _ in 0..self.max_epochs {
            cases.shuffle(random);
            // A step is too short to enter the thread pool for each.
            rayon::scope(|_| {
                for batch in cases.chunks(BATCH) {
                    let (first, second) = batch.split_at(CASES.min(batch.len()));
                    rayon::join(|| learn(&weights, first, &mut left), || learn(&weights, second, &mut right));
                    // The rate halves with each epoch that fails, so that the last ones settle.
                    adam.step(&mut weights, [&left, &right], self.learning_rate / (1 << waited) as f32);
                }
            });
            let losses: Vec<f32> = held_out.par_chunks(CASES).map(|cases| forward(&weights, cases).1).collect();
            match losses.iter().sum::<f32>() {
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
        cases.chunks(CASES).flat_map(of_batch).collect()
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
    fn the_number_of_threads_changes_no_weight() {
        let random = &mut random(3);
        let x: Matrix = (0..333).map(|_| from_fn::<f64, 9, _>(|_| random.random_range(-1.0..1.0))).collect();
        let y: Matrix = x.rows().map(|row| [row[0], row[4] * row[7]]).collect();
        for architecture in architectures() {
            let training = Training { architecture, loss: Loss::Squared, learning_rate: 0.01, max_epochs: 3, seed: 3 };
            let [one, three] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| training.fit(SHAPE, &x, &y).weights)
            });
            assert_eq!(one, three);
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
