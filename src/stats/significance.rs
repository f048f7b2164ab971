//! Whether a difference is more than luck.

use rand::{RngExt, SeedableRng};

use super::describe::{mean, quantile, sorted};
use super::normal;

/// Diebold and Mariano's two-sided p-value that differences in loss have mean zero,
/// with Newey and West's variance. NaN for fewer than five.
pub fn diebold_mariano(differences: &[f64]) -> f64 {
    let (n, centre) = (differences.len(), mean(differences.iter().copied()));
    if n < 5 {
        return f64::NAN;
    }
    let lags = (n as f64).cbrt() as usize;
    let covariance = |lag: usize| {
        differences.iter().zip(&differences[lag..]).map(|(a, b)| (a - centre) * (b - centre)).sum::<f64>() / n as f64
    };
    let variance = covariance(0)
        + (1..=lags).map(|lag| 2.0 * (1.0 - lag as f64 / (lags + 1) as f64) * covariance(lag)).sum::<f64>();
    2.0 * normal::cdf(-centre.abs() / (variance / n as f64).sqrt())
}

/// The fewest days that an interval is given for.
const MIN_BOOTSTRAP_DAYS: usize = 10;

/// A 90% interval for the total of daily gains, by the circular block bootstrap, which keeps runs of good and bad days together.
pub fn total_interval(daily: &[f64]) -> Option<(f64, f64)> {
    let (n, mut random) = (daily.len(), rand_chacha::ChaCha8Rng::seed_from_u64(4));
    if n < MIN_BOOTSTRAP_DAYS {
        return None;
    }
    let block = (n as f64).cbrt().round() as usize;
    let mut total = |_| {
        std::iter::repeat_with(|| random.random_range(0..n as u32) as usize)
            .flat_map(|start| start..start + block)
            .take(n)
            .map(|i| daily[i % n])
            .sum::<f64>()
    };
    let totals = sorted((0..1000).map(&mut total));
    Some((quantile(&totals, 0.05), quantile(&totals, 0.95)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_close};

    #[test]
    fn diebold_mariano_matches_statsmodels() {
        let case = Fixture::load("significance");
        assert_close(diebold_mariano(&case.vector("differences")), case.number("p_value"), 1e-6);
    }

    #[test]
    fn the_interval_of_independent_days_is_the_normal_one() {
        let mut random = crate::models::random(1);
        let daily: Vec<f64> = (0..1000).map(|_| random.random_range(-1.0..1.0)).collect();
        let (low, high) = total_interval(&daily).unwrap();
        assert_close((high - low) / (2.0 * 1.645 * (1000.0f64 / 3.0).sqrt()), 1.0, 0.15);
        assert!((low..high).contains(&daily.iter().sum()));
        assert_eq!(total_interval(&daily[..9]), None);
    }
}
