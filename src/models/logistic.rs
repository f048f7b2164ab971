//! Logistic regression.

use serde::{Deserialize, Serialize};
use smartcore::linalg::basic::arrays::Array;
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::linear::logistic_regression::{LogisticRegression, LogisticRegressionParameters};

use super::Matrix;
use super::linear::Linear;

/// The log-odds of an event as a linear function of the features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Logistic(Linear);

fn sigmoid(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

impl Logistic {
    /// Plain maximum likelihood, by smartcore. `None` unless both outcomes occur.
    pub fn maximum_likelihood(x: &Matrix, happened: &[bool]) -> Option<Self> {
        if x.width() == 0 || !happened.contains(&true) || !happened.contains(&false) {
            return None;
        }
        let dense = DenseMatrix::new(x.height(), x.width(), x.rows().flatten().copied().collect(), false).ok()?;
        let classes: Vec<i32> = happened.iter().map(|&hit| i32::from(hit)).collect();
        let fit = LogisticRegression::fit(&dense, &classes, LogisticRegressionParameters::default()).ok()?;
        let linear = Linear {
            intercept: *fit.intercept().get((0, 0)),
            slopes: fit.coefficients().iterator(0).copied().collect(),
        };
        linear.predict(x.row(0)).is_finite().then_some(Self(linear))
    }

    /// Maximises the weighted log-likelihood less `penalty`/2 × Σ slope², by Newton's method.
    /// smartcore has no case weights. `None` unless both outcomes occur.
    pub fn penalised(x: &Matrix, happened: &[bool], weights: &[f64], penalty: f64) -> Option<Self> {
        if !happened.contains(&true) || !happened.contains(&false) {
            return None;
        }
        let mut fit = Linear::flat(0.0, x.width());
        for _ in 0..25 {
            let working = x.rows().zip(happened).zip(weights).map(|((row, &hit), weight)| {
                let log_odds = fit.predict(row);
                let p = sigmoid(log_odds);
                let variance = (p * (1.0 - p)).max(1e-6);
                (log_odds + (f64::from(hit) - p) / variance, weight * variance)
            });
            let (targets, working_weights): (Vec<f64>, Vec<f64>) = working.unzip();
            let next = Linear::ridge(x, &targets, &working_weights, penalty)?;
            let moved = next
                .slopes
                .iter()
                .zip(&fit.slopes)
                .fold((next.intercept - fit.intercept).abs(), |most, (a, b)| most.max((a - b).abs()));
            fit = next;
            // Convergence is quadratic, so the error left is about the square of the last step.
            if moved < 1e-3 {
                break;
            }
        }
        Some(Self(fit))
    }

    pub fn probability(&self, row: &[f64]) -> f64 {
        sigmoid(self.0.predict(row))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close};

    fn check(expected: &str, fit: impl Fn(&Fixture, &Matrix, &[bool]) -> Option<Logistic>) {
        let case = Fixture::load("logistic");
        let happened: Vec<bool> = case.vector("y").iter().map(|&y| y > 0.5).collect();
        let Logistic(linear) = fit(&case, &case.matrix("x"), &happened).unwrap();
        assert_all_close(&[&[linear.intercept], &linear.slopes[..]].concat(), &case.vector(expected), 1e-4);
    }

    #[test]
    fn maximum_likelihood_matches_scikit_learn() {
        check("plain", |_, x, happened| Logistic::maximum_likelihood(x, happened));
    }

    #[test]
    fn the_weighted_penalised_fit_matches_scikit_learn() {
        check("penalised", |case, x, happened| Logistic::penalised(x, happened, &case.vector("weights"), 5.0));
    }
}
