//! Features cut into a few ordered bins, which is all a tree needs to know of them.

use serde::{Deserialize, Serialize};

use super::Matrix;
use crate::stats::describe::sorted;

/// Bins per feature. Bin 0 holds the missing values.
pub const BINS: usize = 64;

/// Each feature's bin edges, at equal shares of the training data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bins {
    edges: Vec<Vec<f64>>,
}

impl Bins {
    pub fn fit(x: &Matrix) -> Self {
        let stride = x.height() / 4000 * 2 + 1;
        let edges = (0..x.width()).map(|feature| {
            let values = sorted(x.column(feature).step_by(stride));
            let mut edges: Vec<f64> =
                (1..BINS - 1).filter_map(|i| values.get(i * values.len() / (BINS - 1)).copied()).collect();
            edges.dedup();
            edges
        });
        Self { edges: edges.collect() }
    }

    pub fn apply<'a>(&self, rows: impl Iterator<Item = &'a [f64]>) -> Binned {
        let (rows, width): (Vec<u8>, usize) = (rows.flat_map(|row| self.row(row)).collect(), self.edges.len());
        Binned { columns: (0..width).map(|j| rows.iter().skip(j).step_by(width).copied().collect()).collect(), rows }
    }

    pub fn row(&self, row: &[f64]) -> Vec<u8> {
        let bin = |(value, edges): (&f64, &Vec<f64>)| {
            if value.is_nan() { 0 } else { 1 + edges.partition_point(|edge| edge < value) as u8 }
        };
        row.iter().zip(&self.edges).map(bin).collect()
    }
}

/// Binned cases, by row for histograms of every feature and by column for work on one.
pub struct Binned {
    pub rows: Vec<u8>,
    pub columns: Vec<Vec<u8>>,
}

/// Moves the cases at or below `threshold` to the front, without branches, and counts them.
pub fn partition(cases: &mut [u32], column: &[u8], threshold: u8, spill: &mut Vec<u32>) -> usize {
    spill.resize(spill.len().max(cases.len()), 0);
    let mut left = 0;
    for i in 0..cases.len() {
        let case = cases[i];
        (cases[left], spill[i - left]) = (case, case);
        left += usize::from(column[case as usize] <= threshold);
    }
    let right = cases.len() - left;
    cases[left..].copy_from_slice(&spill[..right]);
    left
}
