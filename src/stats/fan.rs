//! A predictive distribution, held as its quantiles at 21 levels.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::describe::{interpolate, quantile};

/// The levels of every fan: 1%, 5%, 10% … 95%, 99%.
pub const LEVELS: [f64; 21] = [
    0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99,
];

/// The normal scores of [`LEVELS`].
static SCORES: LazyLock<[f64; 21]> = LazyLock::new(|| LEVELS.map(super::normal::quantile));

/// An outturn scores at most this much beyond a fan's end, however narrow the fan was there.
const FURTHEST: f64 = 1.5;

/// Quantiles that never cross. Between levels the distribution is linear, and
/// the outer 1% on each side sits at the outermost quantile.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fan([f64; 21]);

/// A level, found among [`LEVELS`] once so that it can be read off many fans.
#[derive(Clone, Copy, Debug)]
pub struct Rank {
    below: usize,
    /// How far it lies towards the next level.
    share: f64,
}

impl Rank {
    pub fn of(level: f64) -> Self {
        let below = LEVELS.partition_point(|knot| *knot <= level).clamp(1, LEVELS.len() - 1) - 1;
        Self { below, share: ((level - LEVELS[below]) / (LEVELS[below + 1] - LEVELS[below])).clamp(0.0, 1.0) }
    }
}

impl Fan {
    /// Sorts the quantiles, which can only lower their pinball loss.
    pub fn new(mut quantiles: [f64; 21]) -> Self {
        quantiles.sort_unstable_by(f64::total_cmp);
        Self(quantiles)
    }

    /// The fan with the given quantile at each level.
    pub fn from_fn(quantile: impl FnMut(f64) -> f64) -> Self {
        Self::new(LEVELS.map(quantile))
    }

    /// The fan of a sorted sample.
    pub fn of_sample(sorted: &[f64]) -> Self {
        Self::from_fn(|level| quantile(sorted, level))
    }

    /// The mean of fans, quantile by quantile.
    pub fn average<'a>(fans: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self::new(std::array::from_fn(|i| super::mean(fans.clone().map(|fan| fan.0[i]))))
    }

    /// The fan of an outcome that follows `other` with this chance, and else this one.
    pub fn mixed(&self, other: &Self, chance: f64) -> Self {
        let others = (200.0 * chance).round() as u32;
        Self::of_sample(&super::describe::sorted(self.sample(200 - others).chain(other.sample(others))))
    }

    pub fn quantiles(&self) -> &[f64; 21] {
        &self.0
    }

    pub fn map(&self, change: impl FnMut(f64) -> f64) -> Self {
        Self::new(self.0.map(change))
    }

    pub fn quantile(&self, level: f64) -> f64 {
        interpolate(&LEVELS, &self.0, level)
    }

    /// The same as [`Self::quantile`], without the search.
    #[inline]
    pub fn at(&self, Rank { below, share }: Rank) -> f64 {
        self.0[below] + (self.0[below + 1] - self.0[below]) * share
    }

    /// `count` equally likely values that stand for the whole fan.
    pub fn sample(&self, count: u32) -> impl Iterator<Item = f64> + Clone {
        (0..count).map(move |i| self.quantile((f64::from(i) + 0.5) / f64::from(count)))
    }

    pub fn median(&self) -> f64 {
        self.0[10]
    }

    /// The level at which the fan reaches `value`; the middle of the range where it is flat.
    pub fn level_of(&self, value: f64) -> f64 {
        let (below, up_to) = (self.0.partition_point(|&q| q < value), self.0.partition_point(|&q| q <= value));
        match (below, up_to) {
            (_, 0) => 0.005,
            (21, _) => 0.995,
            _ if up_to > below => (LEVELS[below] + LEVELS[up_to - 1]) / 2.0,
            _ => interpolate(&self.0, &LEVELS, value),
        }
    }

    /// The normal score at which it reaches `value`. Beyond its ends it goes on at the slope of its outermost step.
    pub fn score(&self, value: f64) -> f64 {
        let (scores, level) = (&*SCORES, self.level_of(value));
        let beyond = |end: usize, inner: usize| {
            let slope = (self.0[end] - self.0[inner]) / (scores[end] - scores[inner]);
            scores[end] + ((value - self.0[end]) / slope).clamp(-FURTHEST, FURTHEST)
        };
        match level {
            ..0.01 => beyond(0, 1),
            0.01..=0.99 => interpolate(&LEVELS, scores, level),
            _ => beyond(20, 19),
        }
    }

    /// The inverse of [`Self::score`].
    #[inline]
    pub fn at_score(&self, score: f64) -> f64 {
        let scores = &*SCORES;
        let below = scores[1..20].iter().filter(|knot| **knot <= score).count();
        self.0[below]
            + (self.0[below + 1] - self.0[below]) * (score - scores[below]) / (scores[below + 1] - scores[below])
    }

    pub fn mean(&self) -> f64 {
        let between: f64 = (1..21).map(|i| (LEVELS[i] - LEVELS[i - 1]) * (self.0[i] + self.0[i - 1]) / 2.0).sum();
        (between + LEVELS[0] * (self.0[0] + self.0[20])).clamp(self.0[0], self.0[20])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_reads_the_quantile_of_its_level() {
        let fan = Fan::from_fn(|level| (9.0 * level).exp());
        for level in (-5..=205).map(|i| f64::from(i) / 200.0) {
            assert!((fan.at(Rank::of(level)) - fan.quantile(level)).abs() < 1e-9, "{level}");
        }
    }

    #[test]
    fn a_uniform_fan_has_uniform_answers() {
        let fan = Fan::from_fn(|level| 200.0 * (1.0 - level));
        assert!((fan.mean() - 100.0).abs() < 1e-9);
        assert!((fan.quantile(0.63) - 126.0).abs() < 1e-9);
        assert!((fan.level_of(126.0) - 0.63).abs() < 1e-9);
        assert_eq!([fan.level_of(-1.0), fan.level_of(201.0)], [0.005, 0.995]);
    }
}
