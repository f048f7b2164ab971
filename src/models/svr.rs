//! ε-support vector regression with the ANOVA kernel, optionally on principal components (Camal 2018, equation 23).

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::{Matrix, Scaler};
use crate::stats::describe::{deviation, mean};

/// The cost of an error, and the width within which it is free, in deviations of the target.
const COST: f64 = 0.3;
const TUBE: f64 = 0.1;

/// The square of the mean of a Gaussian kernel on each feature.
fn anova(a: &[f64], b: &[f64]) -> f64 {
    f64::from(a.iter().zip(b).map(|(a, b)| (-0.25 * ((a - b) as f32).powi(2)).exp()).sum::<f32>() / a.len() as f32)
        .powi(2)
}

/// A fitted regression.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Svr {
    scaler: Scaler,
    /// The principal axes, each divided by its deviation.
    axes: Option<Matrix>,
    support: Matrix,
    weights: Vec<f64>,
    bias: f64,
}

/// The `count` directions of greatest variance in centred rows.
fn principal_axes(x: &Matrix, count: usize) -> Matrix {
    let cases = DMatrix::from_iterator(x.width(), x.height(), x.rows().flatten().copied());
    let eigen = (&cases * cases.transpose() / x.height() as f64).symmetric_eigen();
    let mut order: Vec<usize> = (0..x.width()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order
        .into_iter()
        .take(count)
        .map(|j| {
            eigen
                .eigenvectors
                .column(j)
                .iter()
                .map(|part| part / eigen.eigenvalues[j].max(1e-3).sqrt())
                .collect::<Vec<_>>()
        })
        .collect()
}

/// The dual by sequential minimal optimisation, always on the pair that violates optimality most.
fn solve(kernel: &[Vec<f32>], y: &[f64]) -> (Vec<f64>, f64) {
    let (mut weights, mut slopes): (Vec<f64>, Vec<f64>) = (vec![0.0; y.len()], y.iter().map(|value| -value).collect());
    let mut bias = 0.0;
    for _ in 0..50 * y.len() {
        let (mut up, mut down) = ((f64::INFINITY, 0), (f64::NEG_INFINITY, 0));
        for (i, (&weight, slope)) in weights.iter().zip(&slopes).enumerate() {
            let (rising, falling) =
                (slope + if weight >= 0.0 { TUBE } else { -TUBE }, slope + if weight > 0.0 { TUBE } else { -TUBE });
            up = if weight < COST && rising < up.0 { (rising, i) } else { up };
            down = if weight > -COST && falling > down.0 { (falling, i) } else { down };
        }
        bias = -(up.0 + down.0) / 2.0;
        if down.0 - up.0 < 2e-3 {
            break;
        }
        let (i, j) = (up.1, down.1);
        // The step ends at the optimum, at a bound, or at zero, where the slope jumps.
        let room = |weight: f64| if weight < 0.0 { -weight } else { COST - weight };
        let step = ((down.0 - up.0) / f64::from(kernel[i][i] + kernel[j][j] - 2.0 * kernel[i][j]).max(1e-9))
            .min(room(weights[i]))
            .min(room(-weights[j]));
        (weights[i], weights[j]) = (weights[i] + step, weights[j] - step);
        slopes
            .iter_mut()
            .zip(kernel[i].iter().zip(&kernel[j]))
            .for_each(|(slope, (a, b))| *slope += step * f64::from(a - b));
    }
    (weights, bias)
}

impl Svr {
    /// `x` needs at least two rows and one feature.
    pub fn fit(x: &Matrix, y: &[f64], components: Option<usize>) -> Self {
        let scaler = Scaler::fit(x);
        let axes = components.map(|count| principal_axes(&scaler.matrix(x), count));
        let mut fit = Self { scaler, axes, support: Matrix::default(), weights: Vec::new(), bias: 0.0 };
        let x: Matrix = x.rows().map(|row| fit.project(row)).collect();
        let mut kernel: Vec<Vec<f32>> = Vec::new();
        for (i, row) in x.rows().enumerate() {
            let next =
                (0..x.height()).map(|j| if j < i { kernel[j][i] } else { anova(row, x.row(j)) as f32 }).collect();
            kernel.push(next);
        }
        let (centre, spread) = (mean(y.iter().copied()), deviation(y.iter().copied()).max(1e-9));
        let (weights, bias) = solve(&kernel, &y.iter().map(|value| (value - centre) / spread).collect::<Vec<_>>());
        for (row, weight) in x.rows().zip(weights).filter(|(_, weight)| *weight != 0.0) {
            fit.support.push(row);
            fit.weights.push(spread * weight);
        }
        Self { bias: centre + spread * bias, ..fit }
    }

    fn project(&self, row: &[f64]) -> Vec<f64> {
        let scaled = self.scaler.row(row);
        self.axes
            .as_ref()
            .map(|axes| axes.rows().map(|axis| axis.iter().zip(&scaled).map(|(a, b)| a * b).sum()).collect())
            .unwrap_or(scaled)
    }

    pub fn predict(&self, row: &[f64]) -> f64 {
        let row = self.project(row);
        self.bias
            + self.support.rows().zip(&self.weights).map(|(support, weight)| weight * anova(support, &row)).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close};

    #[test]
    fn matches_scikit_learn_with_and_without_principal_components() {
        let case = Fixture::load("svr");
        for (components, key) in [(None, "plain"), (Some(2), "with_pca")] {
            let fit = Svr::fit(&case.matrix("x"), &case.vector("y"), components);
            assert_all_close(
                &case.matrix("test_x").rows().map(|row| fit.predict(row)).collect::<Vec<_>>(),
                &case.vector(key),
                0.02,
            );
        }
    }
}
