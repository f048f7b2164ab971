//! Small neural networks: the MLP, the MLP-GRU hybrid and the GRU encoder-decoder of Bottieau (2020).

mod adam;
mod annealing;
mod layers;
mod loss;
mod product;
mod training;

pub use annealing::Annealing;
use layers::{Dense, Gru, Lane, Signal, Step, zeros};
pub use loss::Loss;
use serde::{Deserialize, Serialize};
pub use training::{Network, Training};

use super::Random;

/// How a row of features divides: the past steps, oldest first, the known future steps, then the static rest.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Shape {
    pub past_steps: usize,
    pub past_width: usize,
    pub future_steps: usize,
    pub future_width: usize,
}

/// The kinds of network. Each forecasts every future step at once.
#[derive(Clone, Debug)]
pub enum Architecture {
    /// Layers of ReLUs of these sizes over the whole row.
    Mlp(Vec<usize>),
    /// A GRU over the past, then ReLUs over its state and the rest.
    Hybrid { cells: usize, hidden: usize },
    /// A GRU over the past and static inputs, whose state starts and feeds a GRU over the future (equations 3 and 4).
    EncoderDecoder { cells: usize },
}

/// The layers, without their weights.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Layers {
    shape: Shape,
    encoder: Option<Gru>,
    decoder: Option<Gru>,
    /// ReLUs between them. Under a decoder there is one, applied at each step.
    dense: Vec<Dense>,
}

/// A forward pass, kept for its derivatives.
struct Pass {
    encoded: Vec<Step>,
    decoded: Vec<Step>,
    /// The input of each use of a dense layer.
    inputs: Vec<Signal>,
    output: Signal,
}

impl Layers {
    fn new(
        architecture: &Architecture,
        shape: Shape,
        width: usize,
        per_step: usize,
        weights: &mut Vec<f32>,
        random: &mut Random,
    ) -> Self {
        let (past, all_steps) = (shape.past_steps * shape.past_width, shape.future_steps * per_step);
        let statics = width - past - shape.future_steps * shape.future_width;
        let mut gru = |inputs, cells| Some(Gru::new(inputs, cells, weights, random));
        let (encoder, decoder, sizes) = match *architecture {
            Architecture::Mlp(ref hidden) => (None, None, [&[width], &hidden[..], &[all_steps]].concat()),
            Architecture::Hybrid { cells, hidden } => {
                (gru(shape.past_width, cells), None, vec![cells + width - past, hidden, all_steps])
            }
            Architecture::EncoderDecoder { cells } => {
                (gru(shape.past_width + statics, cells), gru(cells + shape.future_width, cells), vec![cells, per_step])
            }
        };
        Self {
            shape,
            encoder,
            decoder,
            dense: sizes.windows(2).map(|pair| Dense::new(pair[0], pair[1], weights, random)).collect(),
        }
    }

    fn forward(&self, weights: &[f32], x: &[Lane]) -> Pass {
        let (past, rest) = x.split_at(self.shape.past_steps * self.shape.past_width);
        let (future, statics) = rest.split_at(self.shape.future_steps * self.shape.future_width);
        let mut pass = Pass { encoded: Vec::new(), decoded: Vec::new(), inputs: Vec::new(), output: Vec::new() };
        let mut state = zeros(self.encoder.map_or(0, |encoder| encoder.cells));
        if let Some(encoder) = &self.encoder {
            let context = if self.decoder.is_some() { statics } else { &[] };
            pass.encoded = past
                .chunks(self.shape.past_width)
                .map(|step| encoder.step(weights, [step, context].concat(), &mut state))
                .collect();
        }
        if let Some(decoder) = &self.decoder {
            let context = state.clone();
            for step in future.chunks(self.shape.future_width) {
                pass.decoded.push(decoder.step(weights, [&context[..], step].concat(), &mut state));
                pass.output.extend(self.dense[0].forward(weights, &state));
                pass.inputs.push(state.clone());
            }
            return pass;
        }
        pass.output = if self.encoder.is_some() { [&state[..], rest].concat() } else { x.to_vec() };
        for (depth, dense) in self.dense.iter().enumerate() {
            if depth > 0 {
                pass.output.as_flattened_mut().iter_mut().for_each(|value| *value = value.max(0.0));
            }
            let next = dense.forward(weights, &pass.output);
            pass.inputs.push(std::mem::replace(&mut pass.output, next));
        }
        pass
    }

    /// Adds to `slopes` the derivatives of a loss whose derivatives by the output are `d`.
    fn backward(&self, weights: &[f32], pass: &Pass, mut d: Signal, slopes: &mut [f32]) {
        if let Some(decoder) = &self.decoder {
            let (mut d_state, mut d_input, head) = (zeros(decoder.cells), zeros(decoder.cells), self.dense[0]);
            for ((step, state), d_output) in pass.decoded.iter().zip(&pass.inputs).zip(d.chunks(head.outputs)).rev() {
                head.learn(state, d_output, slopes);
                head.pass_back(weights, d_output, &mut d_state);
                decoder.step_back(weights, step, &mut d_state, slopes, Some(&mut d_input));
            }
            d_state
                .as_flattened_mut()
                .iter_mut()
                .zip(d_input.as_flattened())
                .for_each(|(first_state, context)| *first_state += context);
            d = d_state;
        } else {
            for (depth, (dense, input)) in self.dense.iter().zip(&pass.inputs).enumerate().rev() {
                dense.learn(input, &d, slopes);
                if depth == 0 && self.encoder.is_none() {
                    return;
                }
                let d_output = std::mem::replace(&mut d, zeros(input.len()));
                dense.pass_back(weights, &d_output, &mut d);
                if depth > 0 {
                    d.as_flattened_mut()
                        .iter_mut()
                        .zip(input.as_flattened())
                        .for_each(|(d, active)| *d = if *active > 0.0 { *d } else { 0.0 });
                }
            }
        }
        if let Some(encoder) = &self.encoder {
            d.truncate(encoder.cells);
            pass.encoded.iter().rev().for_each(|step| encoder.step_back(weights, step, &mut d, slopes, None));
        }
    }
}
