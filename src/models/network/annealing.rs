//! Training for a fixed number of steps. No case is held out, so the newest teach the most.

use std::array::from_fn;

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rayon::prelude::*;

use super::adam::Adam;
use super::layers::{CASES, Lane};
use super::training::{Examples, Network};
use super::{Architecture, Loss, Shape};
use crate::models::{Matrix, random};

/// An MLP trained at a rate that falls in a line to zero. Noise and weight decay take the place of early stopping.
#[derive(Clone, Debug)]
pub struct Annealing {
    pub hidden: Vec<usize>,
    pub loss: Loss,
    /// Each takes 64 cases.
    pub steps: usize,
    pub learning_rate: f32,
    pub weight_decay: f32,
    /// The deviation of the noise on the standardised features.
    pub noise: f32,
}

const WARM_UP_STEPS: f32 = 20.0;

impl Annealing {
    /// One network for each seed. A case is drawn in proportion to its weight; with no weight at all there are none.
    pub fn fit(&self, x: &Matrix, y: &Matrix, weights: &[f64], seeds: std::ops::Range<u64>) -> Vec<Network> {
        let (examples, Ok(draw)) = (Examples::new(x, y), WeightedIndex::new(weights)) else { return Vec::new() };
        let shape = Shape { past_steps: 0, past_width: 0, future_steps: y.width(), future_width: 0 };
        let train = |seed: u64| {
            let random = &mut random(seed);
            let mut network =
                examples.untrained(&Architecture::Mlp(self.hidden.clone()), shape, self.loss, 0.5, random);
            let Network { layers, weights, .. } = &mut network;
            // Drawing fresh noise for every step would cost more than the step.
            let reach = self.noise * 3f32.sqrt();
            let noise: Vec<Lane> =
                (0..x.width() + 1024).map(|_| from_fn(|_| random.random_range(-reach..=reach))).collect();
            let (mut adam, mut halves) = (Adam::new(weights.len()), [(); 2].map(|()| vec![0.0; weights.len()]));
            for step in 0..self.steps {
                for slopes in &mut halves {
                    let cases: [usize; CASES] = from_fn(|_| random.sample(&draw));
                    let (mut lanes, from) = (examples.x.gather(&cases, 0.0), random.random_range(0..1024u32) as usize);
                    let noisy = lanes.as_flattened_mut().iter_mut().zip(noise[from..].as_flattened());
                    noisy.for_each(|(value, noise)| *value += noise);
                    let pass = layers.forward(weights, &lanes);
                    let (_, d) = self.loss.of(&pass.output, &examples.y.gather(&cases, f32::NAN));
                    slopes.fill(0.0);
                    layers.backward(weights, &pass, d, slopes);
                }
                let warmth = ((step + 1) as f32 / WARM_UP_STEPS).min(1.0);
                let rate = self.learning_rate * warmth * (1.0 - step as f32 / self.steps as f32);
                adam.step(weights, [&halves[0], &halves[1]], rate);
                weights.iter_mut().for_each(|weight| *weight *= 1.0 - rate * self.weight_decay);
            }
            network
        };
        seeds.into_par_iter().map(train).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn it_learns_the_median_of_the_cases_that_have_weight() {
        let random = &mut random(2);
        let x: Matrix = (0..2000).map(|_| from_fn::<f64, 2, _>(|_| random.random_range(-1.0..1.0))).collect();
        // The older half follows another law, and one target in ten is a spike.
        let target =
            |i: usize| x.row(i)[0].abs() * if i < 1000 { -2.0 } else { 2.0 } + 9.0 * f64::from(i.is_multiple_of(10));
        let y: Matrix = (0..2000).map(|i| [target(i)]).collect();
        let weights = Vec::from_iter((0..2000).map(|i| f64::from(i >= 1000)));
        let annealing = Annealing {
            hidden: vec![16],
            loss: Loss::Absolute(0.05),
            steps: 600,
            learning_rate: 0.01,
            weight_decay: 0.0,
            noise: 0.01,
        };
        let network = &annealing.fit(&x, &y, &weights, 0..1)[0];
        assert_close(network.predict(&[[-0.6, 0.3]].into_iter().collect())[0][0], 1.2, 0.1);
    }
}
