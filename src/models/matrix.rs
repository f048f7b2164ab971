//! A table of features, one row a case, and its standardisation.

use serde::{Deserialize, Serialize};

use super::vectorised;
use crate::stats::describe::finite_or;

/// Rows of equal width, stored one after another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    values: Vec<f64>,
    width: usize,
    height: usize,
}

impl Matrix {
    /// Adds a row. The first one sets the width.
    pub fn push(&mut self, row: &[f64]) {
        if self.height == 0 {
            self.width = row.len();
        }
        assert_eq!(row.len(), self.width, "rows must be equally wide");
        self.values.extend_from_slice(row);
        self.height += 1;
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator + Clone {
        (0..self.height).map(|index| self.row(index))
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> + Clone {
        self.rows().map(move |row| row[index])
    }
}

impl<R: AsRef<[f64]>> FromIterator<R> for Matrix {
    fn from_iter<I: IntoIterator<Item = R>>(rows: I) -> Self {
        let mut matrix = Self::default();
        rows.into_iter().for_each(|row| matrix.push(row.as_ref()));
        matrix
    }
}

/// Centres and scales each feature. Missing values and constant features become 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaler {
    /// Each feature's mean and the reciprocal of its deviation.
    moments: Vec<(f64, f64)>,
}

impl Scaler {
    /// How many deviations from the mean a value may lie, so that a new regime is not extrapolated wildly.
    const REACH: f64 = 6.0;

    pub fn fit(x: &Matrix) -> Self {
        let centres = column_means(x, &vec![0.0; x.width()], false);
        let variances = column_means(x, &centres, true);
        let moments = centres.into_iter().zip(variances).map(|(centre, variance)| {
            let (centre, spread) = (finite_or(centre, 0.0), variance.sqrt());
            (centre, if spread > 1e-9 * (1.0 + centre.abs()) { spread.recip() } else { 0.0 })
        });
        Self { moments: moments.collect() }
    }

    pub fn scaled(&self, row: &[f64]) -> impl Iterator<Item = f64> {
        let scaled =
            row.iter().zip(&self.moments).map(|(value, (centre, scale))| finite_or((value - centre) * scale, 0.0));
        scaled.map(|z| z.clamp(-Self::REACH, Self::REACH))
    }

    pub fn row(&self, row: &[f64]) -> Vec<f64> {
        self.scaled(row).collect()
    }

    pub fn matrix(&self, x: &Matrix) -> Matrix {
        x.rows().map(|row| self.row(row)).collect()
    }
}

vectorised! {
    /// Each column's mean distance from its origin, or the mean square of it, leaving out NaN, in one pass along the rows.
    fn column_means(x: &Matrix, origins: &[f64], squared: bool) -> Vec<f64> {
        let (mut sums, mut counts) = (vec![0.0; x.width()], vec![0.0; x.width()]);
        for row in x.rows() {
            for (((sum, count), value), origin) in sums.iter_mut().zip(&mut counts).zip(row).zip(origins) {
                let term = if squared { (value - origin) * (value - origin) } else { value - origin };
                *sum += if term.is_nan() { 0.0 } else { term };
                *count += if term.is_nan() { 0.0 } else { 1.0 };
            }
        }
        sums.iter().zip(counts).map(|(sum, count)| sum / count).collect()
    }
}
