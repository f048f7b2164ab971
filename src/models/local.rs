//! Regressions for ordered groups, such as the hours of a day, each of which borrows from its neighbours' cases.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::Matrix;
use super::linear::Linear;
use crate::stats::mean;

/// The weight that a group gives to the cases of one far away.
const FAR_WEIGHT: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub struct LocalRidge {
    pub groups: usize,
    /// The deviation of the normal kernel, in groups.
    pub bandwidth: f64,
    pub penalty: f64,
}

impl LocalRidge {
    /// Row `i` belongs to group `i % groups`, and a NaN target counts for nothing. A second pass on Huber's loss keeps
    /// spikes from setting the slopes.
    pub fn fit(&self, x: &Matrix, y: &[f64], weights: &[f64]) -> Option<Vec<Linear>> {
        let plain = self.weighted(x, y, weights)?;
        let misses = x.rows().zip(y).zip(plain.iter().cycle()).map(|((row, y), fit)| (y - fit.predict(row)).abs());
        let misses = Vec::from_iter(misses);
        let bend = 0.7 * mean(misses.iter().copied()) + 1e-12;
        self.weighted(x, y, &Vec::from_iter(weights.iter().zip(misses).map(|(w, miss)| w * bend / miss.max(bend))))
    }

    fn weighted(&self, x: &Matrix, y: &[f64], weights: &[f64]) -> Option<Vec<Linear>> {
        let own = |group: usize| {
            let cases = (group..y.len()).step_by(self.groups).filter(|i| !y[*i].is_nan());
            Linear::moments(cases.map(|i| (x.row(i), y[i], weights[i])), x.width())
        };
        let moments: Vec<DMatrix<f64>> = (0..self.groups).into_par_iter().map(own).collect();
        let pooled = |group: usize| {
            let weight = |other: usize| (-0.5 * (group.abs_diff(other) as f64 / self.bandwidth).powi(2)).exp();
            let parts = moments.iter().enumerate().map(|(other, part)| part * (FAR_WEIGHT + weight(other)));
            Linear::from_moments(&parts.reduce(|sum, part| sum + part)?, self.penalty)
        };
        (0..self.groups).into_par_iter().map(pooled).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn each_group_finds_its_own_slope_in_spite_of_a_spike_and_a_gap() {
        let x: Matrix = (0..4000).map(|i| [f64::from(i * 37 % 101) / 50.0 - 1.0]).collect();
        let mut y = Vec::from_iter(x.rows().zip([1.0, 3.0].iter().cycle()).map(|(row, slope)| slope * row[0]));
        (y[10], y[11]) = (100.0, f64::NAN);
        let fits = LocalRidge { groups: 2, bandwidth: 0.1, penalty: 0.0 }.fit(&x, &y, &[1.0; 4000]).unwrap();
        assert_close(fits[0].slopes[0], 1.0, 0.07);
        assert_close(fits[1].slopes[0], 3.0, 0.03);
    }
}
