//! The lasso by least-angle regression (Efron, Hastie, Johnstone and Tibshirani 2004), with its penalty chosen by AICc.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::linear::Linear;
use super::{Matrix, vectorised};
use crate::stats::describe::{finite_or, mean};

/// The path is followed for this many steps, or for half as many as there are cases.
const MAX_STEPS: usize = 120;

/// A feature adds nothing once the active ones explain all but this share of it.
const COLLINEAR: f64 = 1e-7;

/// One regression for each column of `y`. The features must be centred. A missing target stands at its mean.
pub fn fit(x: &Matrix, y: &Matrix) -> Vec<Linear> {
    let means = Vec::from_iter((0..y.width()).map(|target| finite_or(mean(y.column(target)), 0.0)));
    let centred = DMatrix::from_fn(y.height(), y.width(), |i, j| finite_or(y.row(i)[j] - means[j], 0.0));
    let features = DMatrix::from_iterator(x.width(), x.height(), x.rows().flatten().copied());
    let (gram, covariances) = rayon::join(|| &features * features.transpose(), || &features * &centred);
    let of_target = |(target, intercept): (usize, &f64)| {
        let path = Path::new(gram.as_slice(), &covariances.as_slice()[target * x.width()..][..x.width()]);
        Linear { intercept: *intercept, slopes: path.best(centred.column(target).norm_squared(), x.height()) }
    };
    means.par_iter().enumerate().map(of_target).collect()
}

/// The solutions as the penalty falls from where no feature is used.
struct Path<'a> {
    gram: &'a [f64],
    covariances: &'a [f64],
    /// Each feature's covariance with the residual.
    left: Vec<f64>,
    slopes: Vec<f64>,
    active: Vec<usize>,
    /// Whether a feature may still enter.
    waiting: Vec<bool>,
    /// The rows of the Cholesky factor of the active features' Gram matrix.
    factor: Vec<Vec<f64>>,
}

vectorised! {
    fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64]) {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
    }
}

/// In four lanes, which the compiler may not choose by itself.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let lanes = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

vectorised! {
    /// For each feature, the step after which its covariance is as large as the active ones'.
    fn catch_up(left: &[f64], falling: &[f64], top: f64, steps: &mut [f64]) {
        for ((step, left), falling) in steps.iter_mut().zip(left).zip(falling) {
            let (above, below) = ((top - left) / (1.0 - falling), (top + left) / (1.0 + falling));
            let (above, below) = (if above > 0.0 { above } else { top }, if below > 0.0 { below } else { top });
            *step = if above < below { above } else { below };
        }
    }
}

impl<'a> Path<'a> {
    fn new(gram: &'a [f64], covariances: &'a [f64]) -> Self {
        let width = covariances.len();
        let (left, slopes, waiting) = (covariances.to_vec(), vec![0.0; width], vec![true; width]);
        Self { gram, covariances, left, slopes, active: Vec::new(), waiting, factor: Vec::new() }
    }

    fn gram_row(&self, feature: usize) -> &'a [f64] {
        &self.gram[feature * self.left.len()..][..self.left.len()]
    }

    fn solve_lower(&self, values: &mut [f64]) {
        for (i, row) in self.factor.iter().enumerate() {
            values[i] = (values[i] - dot(&values[..i], row)) / row[i];
        }
    }

    fn enter(&mut self, feature: usize) {
        let with = self.gram_row(feature);
        let mut row = Vec::from_iter(self.active.iter().map(|other| with[*other]));
        self.solve_lower(&mut row);
        let unexplained = with[feature] - dot(&row, &row);
        self.waiting[feature] = false;
        if unexplained > COLLINEAR * with[feature] {
            row.push(unexplained.sqrt());
            self.factor.push(row);
            self.active.push(feature);
        }
    }

    /// Givens rotations close the gap that it leaves in the factor.
    fn leave(&mut self, place: usize) {
        let feature = self.active.remove(place);
        (self.slopes[feature], self.waiting[feature]) = (0.0, true);
        self.factor.remove(place);
        for i in place..self.factor.len() {
            let (a, b) = (self.factor[i][i], self.factor[i][i + 1]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            for row in &mut self.factor[i..] {
                (row[i], row[i + 1]) = (cos * row[i] + sin * row[i + 1], cos * row[i + 1] - sin * row[i]);
            }
            self.factor[i].pop();
        }
    }

    /// The change in the active slopes that lowers each of their covariances by one.
    fn direction(&self) -> Vec<f64> {
        let mut direction = Vec::from_iter(self.active.iter().map(|feature| self.left[*feature].signum()));
        self.solve_lower(&mut direction);
        for (i, row) in self.factor.iter().enumerate().rev() {
            direction[i] /= row[i];
            let (earlier, solved) = direction.split_at_mut(i);
            earlier.iter_mut().zip(row).for_each(|(value, entry)| *value -= solved[0] * entry);
        }
        direction
    }

    /// The slopes at the knot with the lowest corrected AIC.
    fn best(mut self, total_squares: f64, cases: usize) -> Vec<f64> {
        let (n, width) = (cases as f64, self.left.len());
        let aicc = |squares: f64, used: f64| n * squares.max(1e-12).ln() + 2.0 * used * n / (n - used - 1.0).max(1.0);
        let (mut lowest, mut best) = (aicc(total_squares, 0.0), self.slopes.clone());
        let first = (0..width).rev().max_by(|a, b| self.left[*a].abs().total_cmp(&self.left[*b].abs()));
        let (mut top, mut entering) = (first.map_or(0.0, |feature| self.left[feature].abs()), first);
        let (mut falling, mut steps, mut just_left) = (vec![0.0; width], vec![0.0; width], None);
        for _ in 0..MAX_STEPS.min(cases / 2) {
            if top < 1e-9 {
                break;
            }
            entering.into_iter().for_each(|feature| self.enter(feature));
            let direction = self.direction();
            falling.fill(0.0);
            for (feature, change) in self.active.iter().zip(&direction) {
                add_multiple(&mut falling, *change, self.gram_row(*feature));
            }
            catch_up(&self.left, &falling, top, &mut steps);
            let (mut step, mut leaving) = (top, None);
            entering = None;
            for (feature, own) in steps.iter().enumerate() {
                // One that has just left is level with the others only by rounding.
                if *own < step && self.waiting[feature] && (just_left != Some(feature) || *own > 1e-9 * top) {
                    (step, entering) = (*own, Some(feature));
                }
            }
            for (place, (feature, change)) in self.active.iter().zip(&direction).enumerate() {
                let to_zero = -self.slopes[*feature] / change;
                if to_zero > 0.0 && to_zero < step {
                    (step, entering, leaving) = (to_zero, None, Some(place));
                }
            }
            self.active.iter().zip(&direction).for_each(|(feature, change)| self.slopes[*feature] += step * change);
            add_multiple(&mut self.left, -step, &falling);
            top -= step;
            just_left = leaving.map(|place| self.active[place]);
            leaving.into_iter().for_each(|place| self.leave(place));
            let explained = self.active.iter().map(|&j| self.slopes[j] * (self.covariances[j] + self.left[j]));
            let score = aicc(total_squares - explained.sum::<f64>(), self.active.len() as f64);
            if score < lowest {
                lowest = score;
                best.copy_from_slice(&self.slopes);
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close, assert_close};

    #[test]
    fn the_slopes_equal_those_of_scikit_learn_with_more_or_fewer_cases_than_features() {
        for case in Fixture::load("lasso").cases() {
            let fits = fit(&case.matrix("x"), &case.matrix("y"));
            fits.iter()
                .zip(case.matrix("slopes").rows())
                .for_each(|(fit, row)| assert_all_close(&fit.slopes, row, 1e-6));
        }
    }

    #[test]
    fn copies_and_constants_among_the_features_do_no_harm() {
        let x: Matrix = (-20..=20).map(f64::from).map(|value| [value, 0.0, value, -value]).collect();
        let y: Matrix = x.rows().map(|row| [3.0 + 2.0 * row[0]]).collect();
        assert_close(fit(&x, &y)[0].predict(&[5.0, 0.0, 5.0, -5.0]), 13.0, 1e-6);
    }
}
