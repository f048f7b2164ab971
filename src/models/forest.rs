//! The quantile regression forest (Meinshausen 2006; Camal 2018, equation 3).
//!
//! Each leaf keeps its cases. A forecast is their distribution over all trees, each case
//! weighted by one over the size of its leaf. Targets are held as one of 1,024 ranks, so
//! that adding up that distribution needs no sorting.

use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bins::{BINS, Binned, Bins, partition};
use super::{Matrix, Random, random};
use crate::stats::fan::{Fan, LEVELS};
use crate::stats::mean;

const RANKS: usize = 1024;

/// How a forest is grown.
#[derive(Clone, Copy, Debug)]
pub struct Foresting {
    pub trees: usize,
    pub min_leaf: usize,
    /// The share of the features that each split may choose from.
    pub features: f64,
    /// The share of the cases that each tree draws, without replacement.
    pub sample: f64,
}

/// A split, whose children are nodes `next` and `next + 1`, or a leaf, whose cases start at `next`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Node {
    next: u32,
    /// Zero for a split.
    cases: u32,
    feature: u16,
    threshold: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tree {
    nodes: Vec<Node>,
    /// The rank of each case, leaf by leaf.
    ranks: Vec<u16>,
}

impl Tree {
    fn leaf(&self, bins: &[u8]) -> &[u16] {
        let mut node = self.nodes[0];
        while node.cases == 0 {
            node = self.nodes[node.next as usize + usize::from(bins[usize::from(node.feature)] > node.threshold)];
        }
        &self.ranks[node.next as usize..][..node.cases as usize]
    }
}

/// A fitted forest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Forest {
    bins: Bins,
    /// The mean target of each rank.
    values: Vec<f64>,
    trees: Vec<Tree>,
}

impl Foresting {
    /// `x` needs at least one row and one feature.
    pub fn fit(&self, x: &Matrix, y: &[f64]) -> Forest {
        let mut order: Vec<usize> = (0..y.len()).collect();
        order.sort_by(|&a, &b| y[a].total_cmp(&y[b]));
        let (mut ranks, mut values) = (vec![0; y.len()], Vec::new());
        for cases in order.chunks(y.len().div_ceil(RANKS)) {
            cases.iter().for_each(|&case| ranks[case] = values.len() as u16);
            values.push(mean(cases.iter().map(|&case| y[case])));
        }
        let (bins, centre) = (Bins::fit(x), mean(y.iter().copied()));
        let (binned, targets): (Binned, Vec<f32>) =
            (bins.apply(x.rows()), y.iter().map(|value| (value - centre) as f32).collect());
        let trees = (0..self.trees as u64)
            .into_par_iter()
            .map(|seed| self.grow(&binned.columns, &targets, &ranks, &mut random(seed)));
        Forest { trees: trees.collect(), bins, values }
    }

    fn grow(&self, columns: &[Vec<u8>], targets: &[f32], ranks: &[u16], random: &mut Random) -> Tree {
        let mut cases: Vec<u32> =
            (0..targets.len() as u32).filter(|_| random.random::<f32>() < self.sample as f32).collect();
        if cases.is_empty() {
            cases.extend(0..targets.len() as u32);
        }
        let mut features: Vec<usize> = (0..columns.len()).collect();
        let tried = ((columns.len() as f64 * self.features).round() as usize).clamp(1, columns.len());
        let (mut nodes, mut open, mut spill, mut gathered) =
            (vec![Node::default()], vec![(0, 0..cases.len())], Vec::new(), Vec::new());
        while let Some((index, range)) = open.pop() {
            let here = &mut cases[range.clone()];
            nodes[index] = Node { next: range.start as u32, cases: here.len() as u32, ..Node::default() };
            if here.len() < 2 * self.min_leaf {
                continue;
            }
            gathered.clear();
            gathered.extend(here.iter().map(|&case| targets[case as usize]));
            let candidates = features.partial_shuffle(random, tried).0.iter();
            let splits =
                candidates.map(|&feature| (best_split(&columns[feature], here, &gathered, self.min_leaf), feature));
            let Some(((_, threshold), feature)) =
                splits.filter(|((gain, _), _)| *gain > 0.0).max_by(|a, b| a.0.0.total_cmp(&b.0.0))
            else {
                continue;
            };
            let middle = range.start + partition(here, &columns[feature], threshold, &mut spill);
            nodes[index] = Node { next: nodes.len() as u32, cases: 0, feature: feature as u16, threshold };
            open.extend([(nodes.len(), range.start..middle), (nodes.len() + 1, middle..range.end)]);
            nodes.extend([Node::default(); 2]);
        }
        Tree { nodes, ranks: cases.iter().map(|&case| ranks[case as usize]).collect() }
    }
}

/// The largest fall in squared error that a threshold on one feature gives, and that threshold.
fn best_split(column: &[u8], cases: &[u32], targets: &[f32], min_leaf: usize) -> (f32, u8) {
    let (mut tallies, mut filled) = ([[0f32; 2]; BINS], 0u64);
    for (&case, &target) in cases.iter().zip(targets) {
        let bin = usize::from(column[case as usize]) % BINS;
        tallies[bin] = [tallies[bin][0] + 1.0, tallies[bin][1] + target];
        filled |= 1 << bin;
    }
    let (count, total, least) = (cases.len() as f32, targets.iter().sum::<f32>(), min_leaf as f32);
    let (mut left, mut sum, mut best) = (0.0, 0.0, (0.0, 0));
    // Deep nodes fill few bins, so only those are visited.
    while filled != 0 {
        let bin = filled.trailing_zeros() as usize;
        filled &= filled - 1;
        (left, sum) = (left + tallies[bin][0], sum + tallies[bin][1]);
        let gain = (sum * count - total * left).powi(2) / (left * (count - left));
        if left >= least && count - left >= least && gain > best.0 {
            best = (gain, bin as u8);
        }
    }
    best
}

impl Forest {
    /// The weight of each rank for each row, adding up to the number of trees, passed through `summarise`.
    fn each<T: Send>(&self, x: &Matrix, summarise: impl Fn(&[f32; RANKS]) -> T + Sync) -> Vec<T> {
        let rows: Vec<Vec<u8>> = x.rows().map(|row| self.bins.row(row)).collect();
        // A batch passes through one tree at a time, which keeps that tree in the processor's cache.
        let batches = rows.par_chunks(64).flat_map_iter(|batch| {
            let mut weights = vec![[0f32; RANKS]; batch.len()];
            for tree in &self.trees {
                for (bins, weights) in batch.iter().zip(&mut weights) {
                    let leaf = tree.leaf(bins);
                    let share = (leaf.len() as f32).recip();
                    leaf.iter().for_each(|&rank| weights[usize::from(rank) % RANKS] += share);
                }
            }
            weights.iter().map(&summarise).collect::<Vec<T>>()
        });
        batches.collect()
    }

    pub fn predict(&self, x: &Matrix) -> Vec<Fan> {
        self.each(x, |weights| {
            let (mut rank, mut mass) = (0, f64::from(weights[0]));
            Fan::new(LEVELS.map(|level| {
                while mass < level * self.trees.len() as f64 && rank + 1 < self.values.len() {
                    rank += 1;
                    mass += f64::from(weights[rank]);
                }
                self.values[rank]
            }))
        })
    }

    /// The mean alone, which is an ordinary random forest's forecast.
    pub fn predict_mean(&self, x: &Matrix) -> Vec<f64> {
        self.each(x, |weights| {
            self.values.iter().zip(weights).map(|(value, weight)| value * f64::from(*weight)).sum::<f64>()
                / self.trees.len() as f64
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::errors::Errors;
    use crate::stats::pinball::Verified;
    use crate::testing::{Fixture, assert_close};

    const SETTINGS: Foresting = Foresting { trees: 200, min_leaf: 10, features: 0.67, sample: 0.63 };

    #[test]
    fn agrees_with_quantile_forest_and_scikit_learn() {
        let case = Fixture::load("quantiles");
        let forest = SETTINGS.fit(&case.matrix("x"), &case.vector("y"));
        let fans = forest.predict(&case.matrix("test_x"));
        // The target's deviation is about 4.
        assert!(Errors::of(fans.iter().map(Fan::median).zip(case.vector("forest_medians"))).mae < 0.2);
        assert!(
            Errors::of(forest.predict_mean(&case.matrix("test_x")).into_iter().zip(case.vector("forest_means"))).mae
                < 0.15
        );
        let pinball = Verified(fans.into_iter().zip(case.vector("test_y")).collect()).pinball(&LEVELS);
        assert_close(pinball / case.number("forest_pinball"), 1.0, 0.015);
    }

    #[test]
    fn a_constant_target_and_a_single_case_are_their_own_forecast() {
        for cases in [1, 50] {
            let x: Matrix = (0..cases).map(|i| [i as f64]).collect();
            assert_close(SETTINGS.fit(&x, &vec![3.0; cases]).predict(&x)[0].mean(), 3.0, 1e-12);
        }
    }
}
