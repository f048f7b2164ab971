//! Dense and GRU layers with their derivatives.
//!
//! A signal is a list of features, each a [`Lane`] that holds a whole batch, so that every
//! loop over cases vectorises. Weights live in one flat list that the layers index into.

use std::array::from_fn;

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::models::Random;

pub const BATCH: usize = 64;
pub type Lane = [f32; BATCH];
pub type Signal = Vec<Lane>;

pub fn zeros(features: usize) -> Signal {
    vec![[0.0; BATCH]; features]
}

fn view(values: &[f32], columns: usize) -> ArrayView2<'_, f32> {
    ArrayView2::from_shape((values.len() / columns, columns), values).expect("whole rows")
}

fn view_mut(values: &mut [f32], columns: usize) -> ArrayViewMut2<'_, f32> {
    ArrayViewMut2::from_shape((values.len() / columns, columns), values).expect("whole rows")
}

/// Lambert's continued fraction: within 1e-4 of tanh, and free of branches and calls.
#[inline(always)]
fn tanh(x: f32) -> f32 {
    let x = x.clamp(-4.97, 4.97);
    let s = x * x;
    x * (135_135.0 + s * (17_325.0 + s * (378.0 + s))) / (135_135.0 + s * (62_370.0 + s * (3_150.0 + s * 28.0)))
}

#[inline(always)]
fn sigmoid(x: f32) -> f32 {
    0.5 + 0.5 * tanh(0.5 * x)
}

/// y = Wx + b.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Dense {
    at: usize,
    inputs: usize,
    pub outputs: usize,
}

impl Dense {
    /// Appends Glorot's uniform weights and zero biases.
    pub fn new(inputs: usize, outputs: usize, weights: &mut Vec<f32>, random: &mut Random) -> Self {
        let (at, limit) = (weights.len(), (6.0 / (inputs + outputs) as f32).sqrt());
        weights.extend((0..inputs * outputs).map(|_| random.random_range(-limit..limit)));
        weights.resize(weights.len() + outputs, 0.0);
        Self { at, inputs, outputs }
    }

    fn matrix(&self) -> std::ops::Range<usize> {
        self.at..self.at + self.inputs * self.outputs
    }

    pub fn biases(&self) -> std::ops::Range<usize> {
        self.matrix().end..self.matrix().end + self.outputs
    }

    pub fn forward(&self, weights: &[f32], x: &[Lane]) -> Signal {
        let mut y: Signal = weights[self.biases()].iter().map(|bias| [*bias; BATCH]).collect();
        general_mat_mul(
            1.0,
            &view(&weights[self.matrix()], self.inputs),
            &view(x.as_flattened(), BATCH),
            1.0,
            &mut view_mut(y.as_flattened_mut(), BATCH),
        );
        y
    }

    /// Adds the loss's derivatives by the weights to `slopes`.
    pub fn learn(&self, x: &[Lane], dy: &[Lane], slopes: &mut [f32]) {
        general_mat_mul(
            1.0,
            &view(dy.as_flattened(), BATCH),
            &view(x.as_flattened(), BATCH).t(),
            1.0,
            &mut view_mut(&mut slopes[self.matrix()], self.inputs),
        );
        slopes[self.biases()].iter_mut().zip(dy).for_each(|(slope, lane)| *slope += total(lane));
    }

    /// Adds the loss's derivatives by the input to `dx`.
    pub fn pass_back(&self, weights: &[f32], dy: &[Lane], dx: &mut [Lane]) {
        general_mat_mul(
            1.0,
            &view(&weights[self.matrix()], self.inputs).t(),
            &view(dy.as_flattened(), BATCH),
            1.0,
            &mut view_mut(dx.as_flattened_mut(), BATCH),
        );
    }
}

/// A sum in eight strands, which the compiler may vectorise where one long chain may not be.
pub fn total(lane: &Lane) -> f32 {
    lane.as_chunks::<8>().0.iter().fold([0.0; 8], |sums, part| from_fn(|i| sums[i] + part[i])).iter().sum()
}

/// A gated recurrent unit, with the reset gate applied after the recurrent weights.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Gru {
    input: Dense,
    recurrent: Dense,
    pub cells: usize,
}

/// What one step must remember for its derivatives.
pub struct Step {
    x: Signal,
    before: Signal,
    /// The reset gates, the update gates and the candidates.
    gates: Signal,
    recurrent: Signal,
}

impl Gru {
    pub fn new(inputs: usize, cells: usize, weights: &mut Vec<f32>, random: &mut Random) -> Self {
        Self {
            input: Dense::new(inputs, 3 * cells, weights, random),
            recurrent: Dense::new(cells, 3 * cells, weights, random),
            cells,
        }
    }

    /// Moves `state` on by one input.
    pub fn step(&self, weights: &[f32], x: Signal, state: &mut Signal) -> Step {
        let (mut gates, recurrent, n) =
            (self.input.forward(weights, &x), self.recurrent.forward(weights, state), self.cells);
        for (gate, from_state) in gates[..2 * n].as_flattened_mut().iter_mut().zip(recurrent.as_flattened()) {
            *gate = sigmoid(*gate + from_state);
        }
        let before = state.clone();
        for cell in 0..n {
            let candidate: Lane =
                from_fn(|b| tanh(gates[2 * n + cell][b] + gates[cell][b] * recurrent[2 * n + cell][b]));
            state[cell] = from_fn(|b| candidate[b] + gates[n + cell][b] * (before[cell][b] - candidate[b]));
            gates[2 * n + cell] = candidate;
        }
        Step { x, before, gates, recurrent }
    }

    /// Takes `d_state` back over one step, adding to `slopes` and, if it is given, to `dx`.
    pub fn step_back(
        &self,
        weights: &[f32],
        step: &Step,
        d_state: &mut Signal,
        slopes: &mut [f32],
        dx: Option<&mut Signal>,
    ) {
        let n = self.cells;
        let mut d_gates = zeros(3 * n);
        for cell in 0..n {
            let (reset, update, candidate, d) =
                (&step.gates[cell], &step.gates[n + cell], &step.gates[2 * n + cell], d_state[cell]);
            let d_candidate: Lane = from_fn(|b| d[b] * (1.0 - update[b]) * (1.0 - candidate[b] * candidate[b]));
            d_gates[cell] = from_fn(|b| d_candidate[b] * step.recurrent[2 * n + cell][b] * reset[b] * (1.0 - reset[b]));
            d_gates[n + cell] =
                from_fn(|b| d[b] * (step.before[cell][b] - candidate[b]) * update[b] * (1.0 - update[b]));
            d_gates[2 * n + cell] = d_candidate;
            d_state[cell] = from_fn(|b| d[b] * update[b]);
        }
        self.input.learn(&step.x, &d_gates, slopes);
        if let Some(dx) = dx {
            self.input.pass_back(weights, &d_gates, dx);
        }
        d_gates[2 * n..]
            .as_flattened_mut()
            .iter_mut()
            .zip(step.gates.as_flattened())
            .for_each(|(d, reset)| *d *= reset);
        self.recurrent.learn(&step.before, &d_gates, slopes);
        self.recurrent.pass_back(weights, &d_gates, d_state);
    }
}
