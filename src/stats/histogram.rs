//! Counts of outcomes in equal bins.

use super::describe::{quantile, sorted};

pub struct Histogram {
    pub low: f64,
    pub width: f64,
    pub counts: Vec<f64>,
}

impl Histogram {
    pub fn of(outcomes: impl Iterator<Item = f64> + Clone, bins: usize) -> Self {
        let (low, high) = outcomes.clone().fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let mut counts = vec![0.0; bins.max(1)];
        let (width, last) = (((high - low) / counts.len() as f64).max(1e-6), counts.len() - 1);
        outcomes.for_each(|x| counts[(((x - low) / width) as usize).min(last)] += 1.0);
        Self { low, width, counts }
    }

    /// A few outliers would squeeze all else into a corner, so the end bins take them. The range still reaches `lowest`.
    pub fn of_the_bulk(outcomes: &[f64], lowest: f64, bins: usize) -> Self {
        let known = sorted(outcomes.iter().copied());
        let (low, high) = (quantile(&known, 0.003).min(lowest), quantile(&known, 0.98));
        let low = low - 0.03 * (high - low);
        Self::of(known.iter().map(|outcome| outcome.max(low).min(high)), bins)
    }

    /// Each bin's lower edge, upper edge and count.
    pub fn bins(&self) -> impl Iterator<Item = (f64, f64, f64)> + Clone {
        let edge = |i: usize| self.low + self.width * i as f64;
        self.counts.iter().enumerate().map(move |(i, count)| (edge(i), edge(i + 1), *count))
    }

    pub fn tallest(&self) -> f64 {
        self.counts.iter().copied().fold(1.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_largest_outcome_falls_in_the_last_bin() {
        let histogram = super::Histogram::of([-2.0, -1.0, 0.0, 4.0].into_iter(), 3);
        assert_eq!(Vec::from_iter(histogram.bins()), [(-2.0, 0.0, 2.0), (0.0, 2.0, 1.0), (2.0, 4.0, 1.0)]);
    }
}
