//! Seasonal ARIMAX(2,1,1)(1,0,1), by conditional least squares (Camal 2018, equation 19).

use serde::{Deserialize, Serialize};

use super::Matrix;
use super::linear::Linear;
use super::minimise::minimise;

/// A regression whose differenced errors are a seasonal ARMA process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sarimax {
    season: usize,
    /// Two autoregressive coefficients, the moving average, the seasonal autoregression and the seasonal moving average.
    coefficients: [f64; 5],
    slopes: Vec<f64>,
}

/// Runs the recursion, filling each gap with its forecast. Returns the filled series and its shocks.
fn filter(series: impl Iterator<Item = f64>, season: usize, [a, b, m, sa, sm]: [f64; 5]) -> (Vec<f64>, Vec<f64>) {
    let warm = season + 2;
    let (mut filled, mut changes, mut shocks) = (Vec::new(), vec![0.0; warm], vec![0.0; warm]);
    for value in series {
        let t = changes.len();
        let ordinary = |t: usize| a * changes[t - 1] + b * changes[t - 2];
        let expected = ordinary(t)
            + sa * (changes[t - season] - ordinary(t - season))
            + m * shocks[t - 1]
            + sm * (shocks[t - season] + m * shocks[t - season - 1]);
        let last = filled.last().copied().filter(|last: &f64| !last.is_nan()).unwrap_or(value);
        let change = if (value - last).is_nan() { expected } else { value - last };
        filled.push(last + change);
        changes.push(change);
        shocks.push(change - expected);
    }
    (filled, shocks.split_off(warm))
}

impl Sarimax {
    /// The regressors must have no gaps. `None` with less than a week of seasons.
    pub fn fit(y: &[f64], x: &Matrix, season: usize) -> Option<Self> {
        let constrain = |free: &[f64]| {
            let [a, b, m, sa, sm] = [0, 1, 2, 3, 4].map(|i| 0.999 * free[i].tanh());
            [a * (1.0 - b), b, m, sa, sm]
        };
        // For given coefficients the slopes are a regression of the target's shocks on the regressors'.
        let solve = |coefficients: [f64; 5]| {
            let shocks = |values: &mut dyn Iterator<Item = f64>| {
                filter(values.zip(y).map(|(value, y)| value + 0.0 * y), season, coefficients).1.split_off(2 * season)
            };
            let (target, columns): (_, Vec<Vec<f64>>) =
                (shocks(&mut y.iter().copied()), (0..x.width()).map(|j| shocks(&mut x.column(j))).collect());
            let mut whitened = Matrix::default();
            let mut row = vec![0.0; columns.len()];
            for t in 0..target.len() {
                row.iter_mut().zip(&columns).for_each(|(cell, column)| *cell = column[t]);
                whitened.push(&row);
            }
            let slopes = Linear::ridge(&whitened, &target, &vec![1.0; target.len()], 1e-6)?.slopes;
            let line = Linear { intercept: 0.0, slopes };
            Some((
                whitened.rows().zip(&target).map(|(row, shock)| (shock - line.predict(row)).powi(2)).sum::<f64>(),
                line.slopes,
            ))
        };
        if y.iter().filter(|value| !value.is_nan()).count() < 7 * season {
            return None;
        }
        let cost = |free: &[f64]| solve(constrain(free)).map_or(f64::INFINITY, |(squares, _)| (squares + 1e-9).ln());
        let coefficients = constrain(&minimise(cost, &[0.3, 0.0, -0.3, 0.8, -0.4], 1e-6).0);
        Some(Self { season, coefficients, slopes: solve(coefficients)?.1 })
    }

    /// `y` with each gap filled by its forecast, so that trailing NaNs become the future.
    pub fn fill(&self, y: &[f64], x: &Matrix) -> Vec<f64> {
        let explained: Vec<f64> =
            x.rows().map(|row| row.iter().zip(&self.slopes).map(|(value, slope)| value * slope).sum()).collect();
        let errors = y.iter().zip(&explained).map(|(value, explained)| value - explained);
        filter(errors, self.season, self.coefficients)
            .0
            .iter()
            .zip(&explained)
            .map(|(error, explained)| error + explained)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close};

    #[test]
    fn agrees_with_statsmodels() {
        let case = Fixture::load("sarimax");
        let (y, x) = (case.vector("y"), case.matrix("x"));
        let fit = Sarimax::fit(&y, &x, 24).unwrap();
        assert_all_close(&fit.coefficients, &case.vector("coefficients"), 0.08);
        assert_all_close(&fit.slopes, &case.vector("slopes"), 0.02);
        assert_all_close(&fit.fill(&y, &x)[y.len() - 24..], &case.vector("forecasts"), 0.6);
    }
}
