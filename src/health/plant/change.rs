//! Finds the day from which a plant's output has run at another level.

use serde::{Deserialize, Serialize};

use crate::market::Day;

/// Within these factors, a plant is as it was.
const SAME: std::ops::Range<f64> = 0.7..1.4;

/// The deviations by which a change must stand out. It is high, since weather errors last for days and every split is tried.
const CERTAIN: f64 = 6.5;

/// The fewest days before a change.
const FEWEST_DAYS: usize = 21;

/// Below this factor a plant has stopped.
pub const STOPPED: f64 = 0.05;

/// The sums of one day's undisturbed periods, over the periods of a whole day.
#[derive(Clone, Copy, Debug)]
pub struct Total {
    pub day: Day,
    pub expected: f64,
    pub metered: f64,
}

/// How output stands to what is expected: the ratio, and the deviation of a day around it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Level {
    pub ratio: f64,
    pub noise: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Change {
    pub since: Day,
    pub factor: f64,
}

/// The count, and the sums of expected, metered, and their three products.
#[derive(Clone, Copy, Default)]
struct Sums([f64; 6]);

impl Sums {
    fn of(days: &[Total]) -> Self {
        days.iter().fold(Self::default(), |sums, day| sums.with(day, 1.0))
    }

    fn with(self, &Total { expected: e, metered: m, .. }: &Total, weight: f64) -> Self {
        let parts = [1.0, e, m, e * e, e * m, m * m];
        Self(std::array::from_fn(|i| self.0[i] + weight * parts[i]))
    }

    fn level(self) -> Level {
        let [n, e, m, ee, em, mm] = self.0;
        let ratio = m / e;
        Level { ratio, noise: ((mm - 2.0 * ratio * em + ratio * ratio * ee).max(0.0) / n).sqrt().max(0.03 * m / n) }
    }
}

impl Level {
    pub fn of(days: &[Total]) -> Self {
        Sums::of(days).level()
    }

    /// The change over the `newer` days, with its certainty, if it is one and the last days still show it.
    fn departure(self, newer: &[Total], sums: Sums, known_from: f64) -> Option<(Change, f64)> {
        let [n, expected, metered, ..] = sums.0;
        let factor = newer.get(1).map(|_| metered / (self.ratio * expected))?;
        let is_as_before = |days: usize| {
            let last = Self::of(&newer[newer.len().saturating_sub(days)..]).ratio / self.ratio;
            (last - 1.0).abs() < 0.6 * (last - factor).abs()
        };
        let certainty = (metered - self.ratio * expected).abs() / (self.noise * (n + n * n / known_from).sqrt());
        // By how much the newest days fit the old level better than the new one.
        let lead = |day: &Total| {
            let miss = |factor: f64| ((day.metered - factor * self.ratio * day.expected) / self.noise).powi(2);
            miss(factor) - miss(1.0)
        };
        let mut leads = newer.iter().rev().scan(0.0, |sum, day| Some(*sum + lead(day)).inspect(|total| *sum = *total));
        let has_ended = is_as_before(2) || is_as_before(5) || leads.any(|lead| lead > CERTAIN * CERTAIN);
        (factor.is_finite() && !SAME.contains(&factor) && certainty > CERTAIN && !has_ended)
            .then_some((Change { since: newer[0].day, factor: factor.max(0.0) }, certainty))
    }

    /// The surest change from this level among these days.
    pub fn change_in(self, days: &[Total]) -> Option<Change> {
        surest(
            (0..days.len()).filter_map(|first| self.departure(&days[first..], Sums::of(&days[first..]), f64::INFINITY)),
        )
    }
}

fn surest(changes: impl Iterator<Item = (Change, f64)>) -> Option<Change> {
    changes.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(change, _)| change)
}

/// The surest change within these days, each split being held against the days before it.
pub fn find(days: &[Total]) -> Option<Change> {
    let (mut older, mut newer) = (Sums::default(), Sums::of(days));
    let split = |(place, day): (usize, &Total)| {
        let found = (place >= FEWEST_DAYS).then(|| older.level().departure(&days[place..], newer, place as f64));
        (older, newer) = (older.with(day, 1.0), newer.with(day, -1.0));
        found.flatten()
    };
    surest(days.iter().enumerate().filter_map(split))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::testing::{assert_close, day};

    fn days(seed: u64, factor: impl Fn(i64) -> f64) -> Vec<Total> {
        let random = &mut crate::models::random(seed);
        let mut total = |number: i64| {
            let expected = random.random_range(10.0..60.0);
            Total {
                day: day("2024-01-01") + number,
                expected,
                metered: (expected + random.random_range(-6.0..6.0)) * factor(number),
            }
        };
        (0..100).map(&mut total).collect()
    }

    #[test]
    fn a_lasting_change_is_dated_and_neither_noise_nor_an_outage_that_ended_is_one() {
        for seed in 0..50 {
            assert!(find(&days(seed, |_| 1.0)).is_none());
            assert!(find(&days(seed, |number| f64::from(!(85..94).contains(&number)))).is_none());
            let change = find(&days(seed, |number| if number < 90 { 1.0 } else { 0.5 })).unwrap();
            assert!((change.since.number() - day("2024-03-31").number()).abs() <= 3);
            assert_close(change.factor, 0.5, 0.1);
        }
    }
}
