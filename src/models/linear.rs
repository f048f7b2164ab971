//! Weighted ridge regression, the step inside every linear model here.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Matrix;

/// An intercept and a slope for each feature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Linear {
    pub intercept: f64,
    pub slopes: Vec<f64>,
}

impl Linear {
    pub fn flat(intercept: f64, features: usize) -> Self {
        Self { intercept, slopes: vec![0.0; features] }
    }

    /// Minimises Σ w (y − ŷ)² + `penalty` × Σ slope². `None` if the weights are all zero.
    pub fn ridge(x: &Matrix, y: &[f64], weights: &[f64], penalty: f64) -> Option<Self> {
        // Rows scaled by the root of their weight, with the intercept first and the target last.
        let columns = x.width() + 2;
        let mut scaled = Vec::with_capacity(columns * x.height());
        for ((row, target), weight) in x.rows().zip(y).zip(weights) {
            let root = weight.sqrt();
            scaled.extend([1.0].iter().chain(row).chain([target]).map(|value| value * root));
        }
        let scaled = DMatrix::from_vec(columns, x.height(), scaled);
        let moments = &scaled * scaled.transpose();
        let size = columns - 1;
        let mut normal = moments.view((0, 0), (size, size)).into_owned();
        for j in 1..size {
            normal[(j, j)] += penalty + 1e-10 * (1.0 + normal[(j, j)]);
        }
        let solved = normal.cholesky()?.solve(&DVector::from_fn(size, |j, _| moments[(j, size)]));
        solved.iter().all(|v| v.is_finite()).then(|| Self { intercept: solved[0], slopes: solved.as_slice()[1..].to_vec() })
    }

    pub fn predict(&self, row: &[f64]) -> f64 {
        self.intercept + self.slopes.iter().zip(row).map(|(slope, value)| slope * value).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_penalty_shrinks_the_slope_and_spares_the_intercept() {
        let x: Matrix = [[-1.0], [1.0]].into_iter().collect();
        let fit = Linear::ridge(&x, &[7.0, 13.0], &[1.0, 1.0], 1.0).unwrap();
        assert_close(fit.intercept, 10.0, 1e-8);
        assert_close(fit.slopes[0], 2.0, 1e-8);
    }
}
