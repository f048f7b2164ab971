//! Errors of point forecasts.

use super::mean;

/// The size of a point forecast's errors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Errors {
    pub mae: f64,
    pub rmse: f64,
    pub count: usize,
}

impl Errors {
    /// From pairs of forecast and outcome; a pair with a NaN is left out.
    pub fn of(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let misses: Vec<f64> =
            pairs.into_iter().map(|(forecast, outcome)| forecast - outcome).filter(|e| !e.is_nan()).collect();
        Self {
            mae: mean(misses.iter().map(|e| e.abs())),
            rmse: mean(misses.iter().map(|e| e * e)).sqrt(),
            count: misses.len(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_case_worked_by_hand() {
        assert_eq!(Errors::of([(1.0, 2.0), (9.0, 2.0), (1.0, f64::NAN)]), Errors { mae: 4.0, rmse: 5.0, count: 2 });
    }
}
