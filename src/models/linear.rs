//! Weighted ridge regression, the step inside every linear model here.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::{Matrix, Scaler};
use crate::stats::describe::{quantile, sorted};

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
        let cases = x.rows().zip(y).zip(weights).map(|((row, target), weight)| (row, *target, *weight));
        Self::from_moments(&Self::moments(cases, x.width()), penalty)
    }

    /// The weighted sums of products of the intercept, `width` features and the target, in this order.
    pub fn moments<'a>(cases: impl Iterator<Item = (&'a [f64], f64, f64)>, width: usize) -> DMatrix<f64> {
        let mut scaled = Vec::with_capacity((width + 2) * cases.size_hint().1.unwrap_or(0));
        for (row, target, weight) in cases {
            let root = weight.sqrt();
            scaled.extend([1.0].iter().chain(row).chain([&target]).map(|value| value * root));
        }
        let scaled = DMatrix::from_vec(width + 2, scaled.len() / (width + 2), scaled);
        &scaled * scaled.transpose()
    }

    pub fn from_moments(moments: &DMatrix<f64>, penalty: f64) -> Option<Self> {
        let size = moments.nrows() - 1;
        let mut normal = moments.view((0, 0), (size, size)).into_owned();
        for j in 1..size {
            normal[(j, j)] += penalty + 1e-10 * (1.0 + normal[(j, j)]);
        }
        let solved = normal.cholesky()?.solve(&DVector::from_fn(size, |j, _| moments[(j, size)]));
        solved
            .iter()
            .all(|v| v.is_finite())
            .then(|| Self { intercept: solved[0], slopes: solved.as_slice()[1..].to_vec() })
    }

    /// Minimises the pinball loss at `level` by Hunter and Lange's majorisation, a run of weighted regressions.
    pub fn quantile(x: &Matrix, y: &[f64], level: f64, rounds: usize) -> Self {
        let mut fit = Self::ridge(x, y, &vec![1.0; y.len()], 0.0).unwrap_or_else(|| Self::flat(0.0, x.width()));
        let residuals =
            |fit: &Self| x.rows().zip(y).map(|(row, target)| target - fit.predict(row)).collect::<Vec<f64>>();
        let first = sorted(residuals(&fit));
        fit.intercept += quantile(&first, level);
        let floor = 1e-4 * (quantile(&first, 0.9) - quantile(&first, 0.1)) + 1e-12;
        for _ in 0..rounds {
            let sizes: Vec<f64> = residuals(&fit).iter().map(|residual| floor + residual.abs()).collect();
            let tilted: Vec<f64> =
                y.iter().zip(&sizes).map(|(target, size)| target + (2.0 * level - 1.0) * size).collect();
            fit =
                Self::ridge(x, &tilted, &sizes.iter().map(|size| size.recip()).collect::<Vec<_>>(), 0.0).unwrap_or(fit);
        }
        fit
    }

    pub fn predict(&self, row: &[f64]) -> f64 {
        self.intercept + self.slopes.iter().zip(row).map(|(slope, value)| slope * value).sum::<f64>()
    }
}

/// A regression on standardised features, for a table with gaps and outliers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Regression(Scaler, Linear);

impl Regression {
    /// Ridge regression on Huber's loss, so that a few outages do not set the slopes.
    pub fn robust(x: &Matrix, y: &[f64]) -> Option<Self> {
        const PENALTY: f64 = 20.0;
        let scaler = Scaler::fit(x);
        let x = scaler.matrix(x);
        let mut fit = Linear::ridge(&x, y, &vec![1.0; y.len()], PENALTY)?;
        for _ in 0..2 {
            let sizes: Vec<f64> = x.rows().zip(y).map(|(row, target)| (target - fit.predict(row)).abs()).collect();
            let bend = 1.5 * crate::stats::mean(sizes.iter().copied()) + 1e-12;
            fit = Linear::ridge(&x, y, &sizes.iter().map(|size| bend / size.max(bend)).collect::<Vec<_>>(), PENALTY)?;
        }
        Some(Self(scaler, fit))
    }

    /// Plain ridge regression, which aims at the mean even where outcomes are skewed.
    pub fn ridge(x: &Matrix, y: &[f64], penalty: f64) -> Option<Self> {
        let scaler = Scaler::fit(x);
        let fit = Linear::ridge(&scaler.matrix(x), y, &vec![1.0; y.len()], penalty)?;
        Some(Self(scaler, fit))
    }

    pub fn predict_one(&self, row: &[f64]) -> f64 {
        self.1.predict(&self.0.row(row))
    }

    pub fn predict(&self, x: &Matrix) -> Vec<f64> {
        x.rows().map(|row| self.predict_one(row)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close, assert_close};

    #[test]
    fn quantile_regression_matches_scikit_learn() {
        let case = Fixture::load("quantiles");
        let fit = Linear::quantile(&case.matrix("x"), &case.vector("y"), 0.9, 300);
        assert_all_close(&[&[fit.intercept], &fit.slopes[..]].concat(), &case.vector("linear_q90"), 0.05);
    }

    #[test]
    fn the_penalty_shrinks_the_slope_and_spares_the_intercept() {
        let x: Matrix = [[-1.0], [1.0]].into_iter().collect();
        let fit = Linear::ridge(&x, &[7.0, 13.0], &[1.0, 1.0], 1.0).unwrap();
        assert_close(fit.intercept, 10.0, 1e-8);
        assert_close(fit.slopes[0], 2.0, 1e-8);
    }
}
