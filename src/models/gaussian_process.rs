//! Gaussian process regression with a constant times a Matérn 3/2 kernel, plus white noise.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use serde::{Deserialize, Serialize};

use super::Matrix;
use super::minimise::minimise;
use crate::stats::describe::{deviation, mean, median};

/// The kernel's parameters are fitted on at most this many cases, since the cost is cubic.
const TUNING_CASES: usize = 250;

/// A fitted process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GaussianProcess {
    x: Matrix,
    /// The signal's variance, the length scale and the noise's variance, for a standardised target.
    kernel: [f64; 3],
    scale: (f64, f64),
    weights: Vec<f64>,
    /// The inverse of the covariance's Cholesky factor, by column.
    whitener: Vec<f32>,
}

fn distances(a: &Matrix, b: &Matrix) -> DMatrix<f64> {
    let [a, b] = [a, b].map(|x| DMatrix::from_iterator(x.width(), x.height(), x.rows().flatten().copied()));
    let [norms_a, norms_b] = [&a, &b].map(|x| x.column_iter().map(|case| case.norm_squared()).collect::<Vec<_>>());
    (a.transpose() * b).map_with_location(|i, j, product| (norms_a[i] + norms_b[j] - 2.0 * product).max(0.0).sqrt())
}

fn matern(distances: &DMatrix<f64>, [signal, length, _]: [f64; 3]) -> DMatrix<f64> {
    distances.map(|distance| 3f64.sqrt() * distance / length).map(|r| signal * (1.0 + r) * (-r).exp())
}

fn factor(distances: &DMatrix<f64>, kernel: [f64; 3]) -> Option<Cholesky<f64, Dyn>> {
    (matern(distances, kernel) + DMatrix::identity(distances.nrows(), distances.nrows()) * (kernel[2] + 1e-8))
        .cholesky()
}

impl GaussianProcess {
    /// Chooses the kernel by maximum marginal likelihood.
    pub fn fit(x: &Matrix, y: &[f64]) -> Option<Self> {
        let scale = (mean(y.iter().copied()), deviation(y.iter().copied()).max(1e-9));
        let y: Vec<f64> = y.iter().map(|value| (value - scale.0) / scale.1).collect();
        let stride = y.len().div_ceil(TUNING_CASES).max(1);
        let (few, targets): (Matrix, _) =
            (x.rows().step_by(stride).collect(), DVector::from_vec(y.iter().copied().step_by(stride).collect()));
        let apart = distances(&few, &few);
        let kernel = |logs: &[f64]| [0, 1, 2].map(|i| logs[i].clamp(-11.0, 11.0).exp());
        let surprise = |logs: &[f64]| {
            factor(&apart, kernel(logs)).map_or(f64::INFINITY, |factor| {
                (targets.dot(&factor.solve(&targets)) + factor.ln_determinant()) / targets.len() as f64
            })
        };
        let kernel = kernel(&minimise(surprise, &[-0.5, median(apart.iter().copied()).max(1e-3).ln(), -1.0], 1e-6).0);
        let factor = factor(&distances(x, x), kernel)?;
        let whitener = factor.l().solve_lower_triangular(&DMatrix::identity(y.len(), y.len()))?;
        let weights = factor.solve(&DVector::from_vec(y)).as_slice().to_vec();
        Some(Self {
            x: x.clone(),
            kernel,
            scale,
            weights,
            whitener: whitener.iter().map(|value| *value as f32).collect(),
        })
    }

    /// The mean and deviation of a new observation at each row.
    pub fn predict(&self, x: &Matrix) -> Vec<(f64, f64)> {
        if x.height() == 0 {
            return Vec::new();
        }
        let (n, across) = (self.weights.len(), matern(&distances(&self.x, x), self.kernel));
        let explained = DMatrix::from_iterator(n, n, self.whitener.iter().map(|value| f64::from(*value))) * &across;
        let moments = across.column_iter().zip(explained.column_iter()).map(|(near, explained)| {
            let variance = (self.kernel[0] - explained.norm_squared()).max(0.0) + self.kernel[2];
            (
                self.scale.0 + self.scale.1 * near.iter().zip(&self.weights).map(|(k, w)| k * w).sum::<f64>(),
                self.scale.1 * variance.sqrt(),
            )
        });
        moments.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close};

    #[test]
    fn matches_scikit_learn() {
        let case = Fixture::load("gaussian_process");
        let process = GaussianProcess::fit(&case.matrix("x"), &case.vector("y")).unwrap();
        let (means, deviations): (Vec<f64>, Vec<f64>) = process.predict(&case.matrix("test_x")).into_iter().unzip();
        assert_all_close(&means, &case.vector("means"), 0.01);
        assert_all_close(&deviations, &case.vector("deviations"), 0.01);
    }
}
