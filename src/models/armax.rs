//! Regression with ARMA errors, by exact maximum likelihood, with the order chosen by AIC.
//!
//! This is the form of ARMAX that R's `forecast` and statsmodels' `SARIMAX` fit:
//! yₜ = c + β·xₜ + uₜ, where u is an ARMA(p, q) process.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

pub use super::kalman::MAX_ORDER;
use super::kalman::{Arma, Filter};
use super::linear::Linear;
use super::minimise::minimise;
use super::{Matrix, vectorised};
use crate::stats::mean;

/// The most regressors a model may have.
const MAX_REGRESSORS: usize = 14;

/// The autoregressive and moving-average orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    pub p: usize,
    pub q: usize,
}

/// A fitted model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Armax {
    pub order: Order,
    arma: Arma,
    regression: Linear,
    /// The variance of the shocks.
    variance: f64,
    pub log_likelihood: f64,
}

impl Armax {
    /// Fits every order up to (`highest`, `highest`) and keeps the one with the lowest AIC.
    /// Regressors should be standardised. `None` if too few values are present.
    pub fn select(y: &[f64], x: &Matrix, highest: usize) -> Option<Self> {
        let aic = |fit: &Self| 2.0 * (fit.order.p + fit.order.q) as f64 - 2.0 * fit.log_likelihood;
        Self::fit_orders(y, x, highest).into_iter().min_by(|a, b| aic(a).total_cmp(&aic(b)))
    }

    fn fit_orders(y: &[f64], x: &Matrix, highest: usize) -> Vec<Self> {
        match x.width() {
            0..=2 => Likelihood::<4>::new(y, x).fit_orders(highest),
            3..=6 => Likelihood::<8>::new(y, x).fit_orders(highest),
            7..=10 => Likelihood::<12>::new(y, x).fit_orders(highest),
            11..=MAX_REGRESSORS => Likelihood::<16>::new(y, x).fit_orders(highest),
            _ => Vec::new(),
        }
    }

    /// The mean and variance of each step given the steps before it. A NaN in `y` is a gap,
    /// so trailing NaNs give forecasts one, two and more steps ahead.
    pub fn forecasts(&self, y: &[f64], x: &Matrix) -> Vec<(f64, f64)> {
        let mut filter = Filter::<1>::new(self.arma).expect("a fitted model is stationary");
        let step = |(value, row): (&f64, &[f64])| {
            let level = self.regression.predict(row);
            let ([error], variance) = filter.forecast();
            if !value.is_nan() {
                filter.observe(&[value - level]);
            }
            filter.advance();
            (level + error, variance * self.variance)
        };
        y.iter().zip(x.rows()).map(step).collect()
    }
}

/// The data in filter lanes: a constant, the regressors, then the centred target.
struct Likelihood<const LANES: usize> {
    steps: Vec<Option<[f64; LANES]>>,
    /// The target's lane.
    target: usize,
    centre: f64,
    present: usize,
}

impl<const LANES: usize> Likelihood<LANES> {
    fn new(y: &[f64], x: &Matrix) -> Self {
        let (target, centre) = (x.width() + 1, mean(y.iter().copied()));
        let lanes = |(value, row): (&f64, &[f64])| {
            let mut lanes = [0.0; LANES];
            lanes[0] = 1.0;
            lanes[1..target].copy_from_slice(row);
            lanes[target] = value - centre;
            (!value.is_nan()).then_some(lanes)
        };
        let steps: Vec<_> = y.iter().zip(x.rows()).map(lanes).collect();
        Self { present: steps.iter().flatten().count(), steps, target, centre }
    }

    /// Each order starts from the better of the two just below it, so it never fits worse than they do.
    fn fit_orders(&self, highest: usize) -> Vec<Armax> {
        let mut fits: Vec<(Armax, [f64; 2 * MAX_ORDER])> = Vec::new();
        for order in (0..=highest).flat_map(|p| (0..=highest).map(move |q| Order { p, q })) {
            // Five values for each ARMA coefficient, and a few beyond the regression.
            if self.present < self.target + 2 + 5 * (order.p + order.q) {
                continue;
            }
            let nested = fits.iter().filter(|(fit, _)| fit.order.p <= order.p && fit.order.q <= order.q);
            let mut free =
                nested.max_by(|a, b| a.0.log_likelihood.total_cmp(&b.0.log_likelihood)).map_or([0.0; 4], |fit| fit.1);
            let places: Vec<usize> = (0..order.p).chain(MAX_ORDER..MAX_ORDER + order.q).collect();
            let start: Vec<f64> = places.iter().map(|&place| free[place]).collect();
            let mut fit_at = |point: &[f64]| {
                places.iter().zip(point).for_each(|(&place, &value)| free[place] = value);
                self.evaluate(order, constrain(&free))
            };
            let scale = self.present as f64;
            let (best, _) = minimise(
                |point| fit_at(point).map_or(f64::INFINITY, |fit| -fit.log_likelihood / scale),
                &start,
                1e-3 / scale,
            );
            if let Some(fit) = fit_at(&best) {
                fits.push((fit, free));
            }
        }
        fits.into_iter().map(|(fit, _)| fit).collect()
    }

    /// The best regression and variance for these ARMA coefficients, with their likelihood.
    fn evaluate(&self, order: Order, arma: Arma) -> Option<Armax> {
        let (mut moments, log_determinant) = whiten(&self.steps, arma)?;
        // Gaussian elimination leaves the residual sum of squares in the target's corner.
        let t = self.target;
        for i in 0..t {
            moments[i][i] += 1e-9;
            let pivot = moments[i];
            for (j, row) in moments.iter_mut().enumerate().take(t + 1).skip(i + 1) {
                let factor = pivot[j] / pivot[i];
                row.iter_mut().zip(&pivot).for_each(|(cell, above)| *cell -= factor * above);
            }
        }
        let mut beta = [0.0; LANES];
        for i in (0..t).rev() {
            beta[i] = (moments[i][t] - (i + 1..t).map(|j| moments[i][j] * beta[j]).sum::<f64>()) / moments[i][i];
        }
        let n = self.present as f64;
        let variance = (moments[t][t] / n).max(1e-12);
        let log_likelihood = -0.5 * (n * ((TAU * variance).ln() + 1.0) + log_determinant);
        let regression = Linear { intercept: beta[0] + self.centre, slopes: beta[1..t].to_vec() };
        log_likelihood.is_finite().then_some(Armax { order, arma, regression, variance, log_likelihood })
    }
}

vectorised! {
    /// The cross-products of the whitened lanes, and the sum of the log forecast variances.
    fn whiten<const LANES: usize>(steps: &[Option<[f64; LANES]>], arma: Arma) -> Option<([[f64; LANES]; LANES], f64)> {
        let (mut filter, mut surprises) = (Filter::<LANES>::new(arma)?, Vec::with_capacity(steps.len()));
        let (mut log_determinant, mut product) = (0.0, 1.0f64);
        for step in steps {
            if let Some(values) = step {
                let variance = filter.forecast().1;
                surprises.push((filter.observe(values), variance.recip()));
                // One logarithm for many steps: it would otherwise cost as much as the filter.
                product *= variance;
                if product > 1e200 {
                    log_determinant += std::mem::replace(&mut product, 1.0).ln();
                }
            }
            filter.advance();
        }
        // Four rows at a time stay in registers.
        let mut moments = [[0.0; LANES]; LANES];
        for (block, rows) in moments.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let mut sums = [[0.0; LANES]; 4];
            for (surprise, precision) in &surprises {
                for (row, scale) in sums.iter_mut().zip(&surprise.as_chunks::<4>().0[block]) {
                    for lane in 0..LANES {
                        row[lane] += scale * (surprise[lane] * precision);
                    }
                }
            }
            *rows = sums;
        }
        Some((moments, log_determinant + product.ln()))
    }
}

/// Maps free numbers through partial autocorrelations to a stationary, invertible process.
fn constrain(free: &[f64; 2 * MAX_ORDER]) -> Arma {
    let [a, b, c, d] = free.map(|v| 0.9999 * v / (1.0 + v * v).sqrt());
    Arma { ar: [a * (1.0 - b), b], ma: [c * (1.0 + d), d] }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close, assert_close};

    #[test]
    fn every_order_is_at_least_as_likely_as_in_statsmodels() {
        for case in Fixture::load("armax").cases() {
            let fits = Armax::fit_orders(&case.vector("y"), &case.matrix("x"), 2);
            assert_eq!(fits.len(), 9);
            for (fit, reference) in fits.iter().zip(case.vector("log_likelihoods")) {
                // Orders above the true one have flat ridges with several optima.
                let slack = if fit.order.p + fit.order.q > 2 { 1.5 } else { 0.01 };
                assert!(
                    fit.log_likelihood > reference - slack,
                    "{:?}: {} against {reference}",
                    fit.order,
                    fit.log_likelihood
                );
            }
        }
    }

    #[test]
    fn coefficients_and_forecasts_match_statsmodels_through_gaps() {
        for case in Fixture::load("armax").cases() {
            let (y, x) = (case.vector("y"), case.matrix("x"));
            let order = Order { p: case.number("p") as usize, q: case.number("q") as usize };
            let fit = Armax::fit_orders(&y, &x, 2).into_iter().find(|fit| fit.order == order).unwrap();
            assert_close(fit.log_likelihood, case.number("log_likelihood"), 0.01);
            assert_all_close(&fit.arma.ar[..order.p], &case.vector("ar"), 0.01);
            assert_all_close(&fit.arma.ma[..order.q], &case.vector("ma"), 0.01);
            assert_all_close(&fit.regression.slopes, &case.vector("slopes"), 0.01);
            let (means, variances): (Vec<f64>, Vec<f64>) = fit.forecasts(&y, &x)[y.len() - 2..].iter().copied().unzip();
            assert_all_close(&means, &case.vector("forecasts"), 0.02);
            assert_all_close(&variances, &case.vector("variances"), 0.05);
        }
    }

    #[test]
    fn a_constant_series_and_a_constant_regressor_give_a_finite_forecast() {
        let x: Matrix = [[0.0]; 40].into_iter().collect();
        let fit = Armax::select(&[7.0; 40], &x, 2).unwrap();
        assert_close(fit.forecasts(&[7.0; 40], &x)[39].0, 7.0, 1e-6);
        assert_eq!(Armax::select(&[f64::NAN; 40], &x, 2), None);
    }
}
