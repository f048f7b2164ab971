//! What the last four weeks of prices say without any fitting.

use super::drivers::{HOURS, Hours};
use super::features::RECENT_DAYS;
use crate::forecast::history::{self, smoothed};
use crate::forecast::walk::{Lack, needs};
use crate::market::{Column, Day, DayType, View};
use crate::stats::describe::{finite_or, mean, quantile, sorted};

/// The newest days that have prices, by slot and newest first.
pub struct Recent {
    days: Vec<Vec<f64>>,
    /// Whether each is of the delivery day's kind: a working day, or a day off.
    alike: Vec<bool>,
}

/// How far each slot lies from its hour's mean.
fn departures(slots: &[f64]) -> Vec<f64> {
    let hours = slots.chunks(slots.len() / HOURS);
    hours.flat_map(|hour| hour.iter().map(|price| price - mean(hour.iter().copied()))).collect()
}

/// The departures of a line drawn through the neighbouring hours.
fn ramps(hours: &[f64], per_hour: usize) -> Vec<f64> {
    let of_slot = |slot: usize| {
        let (hour, along) = (slot / per_hour, ((slot % per_hour) as f64 + 0.5) / per_hour as f64 - 0.5);
        along * (hours[(hour + 1).min(HOURS - 1)] - hours[hour.saturating_sub(1)]) / 2.0
    };
    (0..HOURS * per_hour).map(of_slot).collect()
}

impl Recent {
    pub fn new(view: View<'_>, day: Day) -> Result<Self, Lack> {
        let last = view.days(&Column::DAY_AHEAD_PRICE).ok_or_else(|| needs(&Column::DAY_AHEAD_PRICE))?.last;
        let (end, is_off) = (day.min(last + 1), |day: Day| view.market().day_type(day) != DayType::Weekday);
        let days = history::days_before(view, &Column::DAY_AHEAD_PRICE, end, RECENT_DAYS as i64);
        Ok(Self { alike: (1..=days.len() as i64).map(|back| is_off(end - back) == is_off(day)).collect(), days })
    }

    fn slots(&self) -> std::ops::Range<usize> {
        0..self.days[0].len()
    }

    /// The newest known price in each slot.
    pub fn newest(&self) -> Vec<f64> {
        let overall = mean(self.days.iter().flatten().copied());
        let known = |slot: usize| self.days.iter().map(|day| day[slot]).find(|price| !price.is_nan());
        self.slots().map(|slot| known(slot).unwrap_or(overall)).collect()
    }

    /// Halfway from that to the median of the last five days of the same kind, with the outer 1% cut off.
    pub fn simple(&self) -> Vec<f64> {
        let all = sorted(self.days.iter().flatten().copied());
        let of_slot = |(slot, newest): (usize, f64)| {
            let alike = self.days.iter().zip(&self.alike).filter(|(_, alike)| **alike).map(|(day, _)| day[slot]);
            let usual = crate::stats::describe::median(alike.filter(|price| !price.is_nan()).take(5));
            let newest = newest.max(quantile(&all, 0.01)).min(quantile(&all, 0.99));
            (newest + finite_or(usual, newest)) / 2.0
        };
        self.newest().into_iter().enumerate().map(of_slot).collect()
    }

    /// The mean change from one day to the next around each slot. With one day, the mean deviation within it.
    pub fn swings(&self) -> Vec<f64> {
        let change =
            |slot: usize| mean(self.days.array_windows().map(|[day, before]| (day[slot] - before[slot]).abs()));
        let (prices, per_hour) = (|| self.days.iter().flatten().copied(), self.days[0].len() / HOURS);
        let centre = mean(prices());
        let deviation = mean(prices().map(|price| (price - centre).abs()));
        let swings = smoothed(&Vec::from_iter(self.slots().map(change)), 2 * per_hour);
        swings.into_iter().map(|swing| finite_or(swing, deviation).max(0.01)).collect()
    }

    /// The lowest and highest price that a forecast may have: the recent range, and as much again on each side.
    pub fn plausible(&self) -> (f64, f64) {
        let prices = || self.days.iter().flatten().copied();
        let (low, high) = (prices().fold(f64::NAN, f64::min), prices().fold(f64::NAN, f64::max));
        (2.0 * low - high, 2.0 * high - low)
    }

    /// Spreads hourly prices over the slots. Where the auction prices each slot, they follow the ramp between hours
    /// as far as they lately have, and keep the saw-tooth that is left.
    pub fn within_hours(&self, hours: &Hours) -> Vec<f64> {
        let per_hour = self.days[0].len() / HOURS;
        let shaped = |slots: &Vec<f64>| {
            let hours = Vec::from_iter(slots.chunks(per_hour).map(|hour| mean(hour.iter().copied())));
            (departures(slots), ramps(&hours, per_hour))
        };
        let known = self.days.iter().filter(|day| day.iter().any(|price| !price.is_nan()));
        let past =
            Vec::from_iter(known.map(shaped).take_while(|(gaps, _)| gaps.iter().any(|gap| gap.abs() > 1e-6)).take(14));
        let pairs = || past.iter().flat_map(|(gaps, ramps)| gaps.iter().zip(ramps));
        let follows = mean(pairs().map(|(gap, ramp)| gap * ramp)) / mean(pairs().map(|(_, ramp)| ramp * ramp));
        let follows = finite_or(follows, 0.0).clamp(0.0, 2.0);
        let tooth = |slot: usize| {
            let left = mean(past.iter().map(|(gaps, ramps)| gaps[slot] - follows * ramps[slot]));
            finite_or(left, 0.0) * past.len() as f64 / (past.len() + 1) as f64
        };
        let ramps = ramps(hours, per_hour);
        self.slots().map(|slot| hours[slot / per_hour] + follows * ramps[slot] + tooth(slot)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn quarter_hours_get_a_shape_only_once_the_auction_prices_them() {
        let hourly = Vec::from_iter((0..96).map(|slot| f64::from(slot / 4)));
        let toothed = Vec::from_iter((0..96).map(|slot| 50.0 + [6.0, 2.0, -2.0, -6.0][slot % 4]));
        let first_hour =
            |days: Vec<Vec<f64>>| Recent { alike: vec![true; days.len()], days }.within_hours(&[80.0; HOURS]);
        assert_all_close(&first_hour(vec![hourly.clone(); 3])[..4], &[80.0; 4], 1e-9);
        assert_all_close(&first_hour(vec![toothed, hourly])[..4], &[83.0, 81.0, 79.0, 77.0], 1e-9);
    }
}
