//! k-means, by smartcore.

use smartcore::cluster::kmeans::{KMeans, KMeansParameters};
use smartcore::linalg::basic::matrix::DenseMatrix;

use super::Matrix;

/// Each row's cluster among at most `count`. Where they cannot be clustered, each row is its own.
pub fn labels(x: &Matrix, count: usize) -> Vec<u32> {
    let clustered = || {
        let dense = DenseMatrix::new(x.height(), x.width(), x.rows().flatten().copied().collect(), false).ok()?;
        let parameters = KMeansParameters { k: count, max_iter: 50, seed: Some(7) };
        // smartcore panics on rows that are all alike.
        let fit = crate::panics::contain(|| KMeans::<f64, u32, _, Vec<u32>>::fit(&dense, parameters)).ok()?.ok()?;
        fit.predict(&dense).ok()
    };
    (count < x.height()).then(clustered).flatten().unwrap_or_else(|| (0..x.height() as u32).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_heaps_are_told_apart() {
        let x: Matrix = [[0.0, 0.1], [9.0, 9.1], [0.2, 0.0], [9.2, 8.9]].into_iter().collect();
        let [a, b, c, d] = labels(&x, 2)[..] else { panic!("a label for each row") };
        assert!(a == c && b == d && a != b);
        assert_eq!(labels(&x, 4), [0, 1, 2, 3]);
    }
}
