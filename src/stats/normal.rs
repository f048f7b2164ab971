//! The standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

pub fn density(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt()
}

pub fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// The inverse of [`cdf`], by Newton's method on its logarithm, which converges from any start.
pub fn quantile(level: f64) -> f64 {
    let tail = level.min(1.0 - level).max(1e-300);
    let mut z = -(-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..6 {
        let mass = cdf(z);
        z -= (mass / tail).ln() * mass / density(z);
    }
    if level > 0.5 { -z } else { z }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        for (level, z) in
            [(0.5, 0.0), (0.975, 1.959_963_984_540), (0.001, -3.090_232_306_168), (0.6, 0.253_347_103_136)]
        {
            assert!((quantile(level) - z).abs() < 1e-10, "{level}");
        }
    }
}
