//! What a network is trained to lower.

use super::layers::{CASES, Lane, Signal, total};
use crate::models::vectorised;
use crate::stats::fan::LEVELS;

/// What a network learns of each future step.
#[derive(Clone, Copy, Debug)]
pub enum Loss {
    /// The quantiles of a fan, by the pinball loss rounded off within this distance of zero (equations 6 and 7).
    Pinball(f32),
    /// The median, by the absolute error rounded off in the same way.
    Absolute(f32),
    /// The mean.
    Squared,
}

impl Loss {
    pub(super) fn outputs(self) -> usize {
        if matches!(self, Self::Pinball(_)) { LEVELS.len() } else { 1 }
    }

    /// The summed loss and its derivatives by the output. A NaN target counts for nothing.
    pub(super) fn of(self, output: &[Lane], targets: &[Lane]) -> (f32, Signal) {
        let (mut sum, mut slopes) = (0.0, Vec::with_capacity(output.len()));
        for (i, lane) in output.iter().enumerate() {
            let level = if self.outputs() == 1 { 0.5 } else { LEVELS[i % self.outputs()] as f32 };
            let target = &targets[i / self.outputs()];
            slopes.push([0.0; CASES]);
            sum += lane_loss(self, level, [lane, target], &mut slopes[i]);
        }
        (sum, slopes)
    }
}

vectorised! {
    /// One output's summed loss, with its derivatives in `slopes`.
    fn lane_loss(loss: Loss, level: f32, [output, target]: [&Lane; 2], slopes: &mut Lane) -> f32 {
        let mut losses = [0.0; CASES];
        for b in 0..CASES {
            let miss = if target[b].is_nan() { 0.0 } else { output[b] - target[b] };
            (losses[b], slopes[b]) = match loss {
                Loss::Squared => (0.5 * miss * miss, miss),
                Loss::Pinball(rounding) | Loss::Absolute(rounding) => {
                    let pull = (miss / rounding).clamp(-1.0, 1.0);
                    let slope = pull * if pull < 0.0 { level } else { 1.0 - level };
                    (slope * (miss - 0.5 * rounding * pull), slope)
                }
            };
        }
        total(&losses)
    }
}
