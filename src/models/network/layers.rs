//! Dense and GRU layers with their derivatives.
//!
//! A signal is a list of features, each a [`Lane`] that holds many cases, so that every
//! loop over cases vectorises. Weights live in one flat list that the layers index into.

use std::array::from_fn;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::product::{STRIP, Strided, Strip, add_product};
use crate::models::{Random, vectorised};

/// The cases that go through the layers side by side.
pub const CASES: usize = 32;
pub type Lane = [f32; CASES];
pub type Signal = Vec<Lane>;

pub fn zeros(features: usize) -> Signal {
    vec![[0.0; CASES]; features]
}

fn strips(lanes: &[Lane]) -> &[Strip] {
    lanes.as_flattened().as_chunks().0
}

fn strips_mut(lanes: &mut [Lane]) -> &mut [Strip] {
    lanes.as_flattened_mut().as_chunks_mut().0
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

/// y = Wx + b. Each output has a row of its weights, then its bias, then zeros up to a whole strip.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Dense {
    at: usize,
    inputs: usize,
    pub outputs: usize,
}

impl Dense {
    /// Appends Glorot's uniform weights and zero biases.
    pub fn new(inputs: usize, outputs: usize, weights: &mut Vec<f32>, random: &mut Random) -> Self {
        let (layer, limit) = (Self { at: weights.len(), inputs, outputs }, (6.0 / (inputs + outputs) as f32).sqrt());
        weights.resize(layer.matrix().end, 0.0);
        for row in weights[layer.matrix()].chunks_mut(layer.row()) {
            row[..inputs].fill_with(|| random.random_range(-limit..limit));
        }
        layer
    }

    fn row(&self) -> usize {
        (self.inputs + 1).next_multiple_of(STRIP)
    }

    fn matrix(&self) -> std::ops::Range<usize> {
        self.at..self.at + self.row() * self.outputs
    }

    /// Where its biases are among the weights.
    pub fn biases(&self) -> impl Iterator<Item = usize> {
        self.matrix().skip(self.inputs).step_by(self.row())
    }

    pub fn forward(&self, weights: &[f32], x: &[Lane]) -> Signal {
        let mut y: Signal = self.biases().map(|bias| [weights[bias]; CASES]).collect();
        let matrix = Strided { values: &weights[self.matrix()], down: self.row(), across: 1 };
        add_product(matrix, strips(x), strips_mut(&mut y), CASES / STRIP);
        y
    }

    /// Adds the loss's derivatives by the weights to `slopes`.
    pub fn learn(&self, x: &[Lane], dy: &[Lane], slopes: &mut [f32]) {
        let mut cases = vec![0.0; CASES * self.row()];
        for (b, case) in (0..CASES).zip(cases.chunks_exact_mut(self.row())) {
            case.iter_mut().zip(x).for_each(|(value, lane)| *value = lane[b]);
            case[self.inputs] = 1.0;
        }
        let dy = Strided { values: dy.as_flattened(), down: CASES, across: 1 };
        add_product(dy, cases.as_chunks().0, slopes[self.matrix()].as_chunks_mut().0, self.row() / STRIP);
    }

    /// Adds the loss's derivatives by the first inputs to `dx`.
    pub fn pass_back(&self, weights: &[f32], dy: &[Lane], dx: &mut [Lane]) {
        let transposed = Strided { values: &weights[self.matrix()], down: 1, across: self.row() };
        add_product(transposed, strips(dy), strips_mut(dx), CASES / STRIP);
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
        let (gates, recurrent) = (self.input.forward(weights, &x), self.recurrent.forward(weights, state));
        let mut step = Step { x, before: state.clone(), gates, recurrent };
        open_gates(step.gates.as_flattened_mut(), step.recurrent.as_flattened(), state.as_flattened_mut());
        step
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
        let mut d_gates = zeros(3 * self.cells);
        gate_slopes(step, d_state.as_flattened_mut(), d_gates.as_flattened_mut());
        self.input.learn(&step.x, &d_gates, slopes);
        if let Some(dx) = dx {
            self.input.pass_back(weights, &d_gates, dx);
        }
        let d_candidates = d_gates[2 * self.cells..].as_flattened_mut();
        d_candidates.iter_mut().zip(step.gates.as_flattened()).for_each(|(d, reset)| *d *= reset);
        self.recurrent.learn(&step.before, &d_gates, slopes);
        self.recurrent.pass_back(weights, &d_gates, d_state);
    }
}

vectorised! {
    /// Turns the input's part of each gate into the gate, and moves `state` on.
    fn open_gates(gates: &mut [f32], recurrent: &[f32], state: &mut [f32]) {
        let n = state.len();
        let (gates, candidates) = gates.split_at_mut(2 * n);
        for (gate, from_state) in gates.iter_mut().zip(recurrent) {
            *gate = sigmoid(*gate + from_state);
        }
        let (resets, updates, candidates) = (&gates[..n], &gates[n..][..n], &mut candidates[..n]);
        let from_state = &recurrent[2 * n..][..n];
        for i in 0..n {
            candidates[i] = tanh(candidates[i] + resets[i] * from_state[i]);
            state[i] = candidates[i] + updates[i] * (state[i] - candidates[i]);
        }
    }
}

vectorised! {
    /// The derivatives by each gate's input. `d_state` keeps the part that bypasses the gates.
    fn gate_slopes(step: &Step, d_state: &mut [f32], d_gates: &mut [f32]) {
        let (n, gates) = (d_state.len(), step.gates.as_flattened());
        let (resets, updates, candidates) = (&gates[..n], &gates[n..][..n], &gates[2 * n..][..n]);
        let (before, from_state) = (&step.before.as_flattened()[..n], &step.recurrent.as_flattened()[2 * n..][..n]);
        let (d_resets, rest) = d_gates.split_at_mut(n);
        let (d_updates, d_candidates) = rest[..2 * n].split_at_mut(n);
        for i in 0..n {
            let (d, reset, update, candidate) = (d_state[i], resets[i], updates[i], candidates[i]);
            d_candidates[i] = d * (1.0 - update) * (1.0 - candidate * candidate);
            d_resets[i] = d_candidates[i] * from_state[i] * reset * (1.0 - reset);
            d_updates[i] = d * (before[i] - candidate) * update * (1.0 - update);
            d_state[i] = d * update;
        }
    }
}
