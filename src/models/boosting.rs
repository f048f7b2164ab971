//! Gradient-boosted trees on the pinball loss, one ensemble for each quantile level.
//!
//! The gradient of the pinball loss takes only two values, so a split's gain depends
//! on counts alone. Histograms therefore hold integers, two to a word, which makes them
//! fast and exact. Each leaf then moves by the true quantile of its residuals.

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bins::{BINS, Binned, Bins, partition};
use super::{Matrix, random};
use crate::stats::fan::{Fan, LEVELS};

/// How the ensembles are grown.
#[derive(Clone, Copy, Debug)]
pub struct Boosting {
    pub trees: usize,
    pub depth: usize,
    pub learning_rate: f32,
    /// The fewest sampled cases in a leaf; outer levels ask for more.
    pub min_leaf: usize,
    /// The share of the cases that each tree sees.
    pub sample: f64,
}

/// A complete binary tree. Node `i` has children `2i + 1` and `2i + 2`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tree {
    /// A case goes right if its bin of the feature is above the threshold.
    splits: Vec<(u16, u8)>,
    leaves: Vec<f32>,
}

/// The split of a node that sends every case left.
const NO_SPLIT: (u16, u8) = (0, u8::MAX);

impl Tree {
    fn predict(&self, bins: &[u8]) -> f32 {
        let mut node = 0;
        while let Some(&(feature, threshold)) = self.splits.get(node) {
            node = 2 * node + 1 + usize::from(bins[usize::from(feature)] > threshold);
        }
        self.leaves[node - self.splits.len()]
    }
}

/// Boosted quantiles at the levels of a [`Fan`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoostedFan {
    bins: Bins,
    /// For each level, the starting value and the trees.
    ensembles: Vec<(f32, Vec<Tree>)>,
}

/// A boosted median.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoostedMedian(BoostedFan);

impl Boosting {
    /// `x` needs at least one row and one feature.
    pub fn fit(&self, x: &Matrix, y: &[f64]) -> BoostedFan {
        self.fit_levels(x, y, &LEVELS)
    }

    pub fn fit_median(&self, x: &Matrix, y: &[f64]) -> BoostedMedian {
        BoostedMedian(self.fit_levels(x, y, &[0.5]))
    }

    fn fit_levels(&self, x: &Matrix, y: &[f64], levels: &[f64]) -> BoostedFan {
        let bins = Bins::fit(x);
        // Shuffled once, so that any run of cases is a random sample.
        let mut order: Vec<usize> = (0..x.height()).collect();
        order.shuffle(&mut random(1));
        let cases = bins.apply(order.iter().map(|&i| x.row(i)));
        let targets: Vec<f32> = order.iter().map(|&i| y[i] as f32).collect();
        let ensembles = levels.par_iter().map(|&level| Grower::new(self, &cases, &targets, level).grow_all()).collect();
        BoostedFan { bins, ensembles }
    }
}

impl BoostedMedian {
    pub fn predict(&self, row: &[f64]) -> f64 {
        let (bins, (start, trees)) = (self.0.bins.row(row), &self.0.ensembles[0]);
        f64::from(start + trees.iter().map(|tree| tree.predict(&bins)).sum::<f32>())
    }
}

impl BoostedFan {
    pub fn predict(&self, x: &Matrix) -> Vec<Fan> {
        let rows: Vec<Vec<u8>> = x.rows().map(|row| self.bins.row(row)).collect();
        let mut quantiles = vec![[0.0; LEVELS.len()]; rows.len()];
        for (level, (start, trees)) in self.ensembles.iter().enumerate() {
            let mut sums = vec![*start; rows.len()];
            for tree in trees {
                sums.iter_mut().zip(&rows).for_each(|(sum, bins)| *sum += tree.predict(bins));
            }
            quantiles.iter_mut().zip(sums).for_each(|(fan, sum)| fan[level] = f64::from(sum));
        }
        quantiles.into_iter().map(Fan::new).collect()
    }
}

/// Per feature and bin: the cases in the low half-word, those below the forecast in the high.
type Histogram = Vec<[u32; BINS]>;

struct Grower<'a> {
    settings: &'a Boosting,
    cases: &'a Binned,
    level: f64,
    min_leaf: u32,
    residuals: Vec<f32>,
    scratch: Vec<f32>,
    spill: Vec<u32>,
}

impl<'a> Grower<'a> {
    fn new(settings: &'a Boosting, cases: &'a Binned, targets: &[f32], level: f64) -> Self {
        // A leaf must expect a few cases beyond its quantile, or the tails come out too narrow.
        let min_leaf = (settings.min_leaf as f64).max(3.0 / level.min(1.0 - level)) as u32;
        Self { settings, cases, level, min_leaf, residuals: targets.to_vec(), scratch: Vec::new(), spill: Vec::new() }
    }

    fn grow_all(mut self) -> (f32, Vec<Tree>) {
        let n = self.residuals.len();
        let start = self.quantile(&(0..n as u32).collect::<Vec<_>>());
        self.residuals.iter_mut().for_each(|residual| *residual -= start);
        let size = ((n as f64 * self.settings.sample) as usize).max(1000).min(n).min(usize::from(u16::MAX));
        let leaves = 1 << self.settings.depth;
        let mut random = random(2);
        let (mut sample, mut nodes) = (Vec::new(), vec![0u8; n]);
        let mut trees = Vec::with_capacity(self.settings.trees);
        for _ in 0..self.settings.trees {
            let from = random.random_range(0..n as u32);
            sample.clear();
            sample.extend((from..n as u32).chain(0..from).take(size));
            let mut tree = Tree { splits: vec![NO_SPLIT; leaves - 1], leaves: vec![0.0; leaves] };
            let histogram = self.histogram(&sample);
            self.grow(&mut tree, 0, &mut sample, histogram);
            self.subtract(&tree, &mut nodes);
            trees.push(tree);
        }
        (start, trees)
    }

    /// Takes a tree off the residuals, a node at a time over whole columns so that it vectorises.
    fn subtract(&mut self, tree: &Tree, nodes: &mut [u8]) {
        nodes.fill(0);
        for (node, &(feature, threshold)) in (0u8..).zip(&tree.splits) {
            for (at, &bin) in nodes.iter_mut().zip(&self.cases.columns[usize::from(feature)]) {
                // A mask, since the compiler turns a condition here into a branch that it cannot predict.
                let here = u8::from(*at == node).wrapping_neg();
                *at += here & (node + 1 + u8::from(bin > threshold));
            }
        }
        let mut moves = [0.0; 256];
        moves[tree.splits.len()..][..tree.leaves.len()].copy_from_slice(&tree.leaves);
        self.residuals.iter_mut().zip(nodes).for_each(|(residual, node)| *residual -= moves[usize::from(*node)]);
    }

    fn grow(&mut self, tree: &mut Tree, mut node: usize, cases: &mut [u32], mut histogram: Histogram) {
        let Some(split) = tree.splits.get(node).and_then(|_| self.best_split(&histogram)) else {
            while node < tree.splits.len() {
                node = 2 * node + 1;
            }
            tree.leaves[node - tree.splits.len()] = self.settings.learning_rate * self.quantile(cases);
            return;
        };
        tree.splits[node] = split;
        let middle = partition(cases, &self.cases.columns[usize::from(split.0)], split.1, &mut self.spill);
        let (left, right) = cases.split_at_mut(middle);
        let mut smaller = Histogram::new();
        if 2 * node + 1 < tree.splits.len() {
            smaller = self.histogram(if left.len() < right.len() { left } else { right });
            histogram.as_flattened_mut().iter_mut().zip(smaller.as_flattened()).for_each(|(all, part)| *all -= part);
        }
        let (of_left, of_right) = if left.len() < right.len() { (smaller, histogram) } else { (histogram, smaller) };
        self.grow(tree, 2 * node + 1, left, of_left);
        self.grow(tree, 2 * node + 2, right, of_right);
    }

    fn histogram(&self, cases: &[u32]) -> Histogram {
        let width = self.cases.columns.len();
        let mut histogram = vec![[0; BINS]; width];
        for &case in cases {
            let tally = 1 + (u32::from(self.residuals[case as usize] < 0.0) << 16);
            for (counts, &bin) in histogram.iter_mut().zip(&self.cases.rows[case as usize * width..][..width]) {
                counts[usize::from(bin) % BINS] += tally;
            }
        }
        histogram
    }

    /// The split that best separates the cases below the forecast from the rest.
    fn best_split(&self, histogram: &Histogram) -> Option<(u16, u8)> {
        let total: u32 = histogram[0].iter().sum();
        let (count, below) = ((total & 0xffff) as f32, (total >> 16) as f32);
        let least = self.min_leaf as f32;
        if count < 2.0 * least {
            return None;
        }
        let (mut best, mut most) = (None, 0.0f32);
        for (feature, counts) in histogram.iter().enumerate() {
            let mut running = 0;
            let left = counts.map(|tally| {
                running += tally;
                running
            });
            let gains = left.map(|tally| {
                let n = (tally & 0xffff) as i32 as f32;
                let excess = (tally >> 16) as i32 as f32 * count - below * n;
                let gain = excess * excess / (n * (count - n));
                if n >= least && count - n >= least { gain } else { 0.0 }
            });
            // Non-negative floats order as their bits do, and an integer maximum vectorises.
            let top = f32::from_bits(gains.iter().map(|gain| gain.to_bits() as i32).max().unwrap_or(0) as u32);
            if top > most {
                most = top;
                best = gains.iter().position(|&gain| gain == top).map(|bin| (feature as u16, bin as u8));
            }
        }
        best
    }

    /// The order statistic of the cases' residuals whose expected level is nearest to ours.
    fn quantile(&mut self, cases: &[u32]) -> f32 {
        self.scratch.clear();
        self.scratch.extend(cases.iter().map(|&case| self.residuals[case as usize]));
        let rank = ((self.level * (cases.len() + 1) as f64).round() as usize).clamp(1, cases.len()) - 1;
        *self.scratch.select_nth_unstable_by(rank, f32::total_cmp).1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::pinball::Verified;
    use crate::testing::Fixture;

    const SETTINGS: Boosting = Boosting { trees: 100, depth: 3, learning_rate: 0.08, min_leaf: 30, sample: 0.5 };

    #[test]
    fn the_pinball_loss_is_as_low_as_lightgbms() {
        let case = Fixture::load("quantiles");
        let fans = SETTINGS.fit(&case.matrix("x"), &case.vector("y")).predict(&case.matrix("test_x"));
        let verified = Verified(fans.into_iter().zip(case.vector("test_y")).collect());
        assert!(verified.pinball(&LEVELS) < 1.02 * case.number("lightgbm_pinball"), "{}", verified.pinball(&LEVELS));
        assert!((0.84..0.95).contains(&verified.coverage(0.9)));
    }

    #[test]
    fn a_missing_feature_can_be_the_signal_and_one_row_is_enough() {
        let x: Matrix = (0..400).map(|i| [if i % 2 == 0 { f64::NAN } else { 1.0 }]).collect();
        let y: Vec<f64> = (0..400).map(|i| f64::from(i % 2) * 10.0).collect();
        let fans = SETTINGS.fit(&x, &y).predict(&x);
        assert!(fans[0].median() < 0.1 && fans[1].median() > 9.9);
        let single: Matrix = [[1.0]].into_iter().collect();
        assert_eq!(SETTINGS.fit(&single, &[3.0]).predict(&single)[0].mean(), 3.0);
    }
}
