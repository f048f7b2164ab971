//! The market by the hour, as the paper's models see it.

use super::Quantity;
use crate::forecast::history::{self, by_slot};
use crate::market::{Column, Day, DayType, Days, Period, VenueId, View};
use crate::stats::describe::{bridge, mean, median};

pub const HOURS: usize = 24;

pub fn hours(view: View<'_>, day: Day, value: impl Fn(Period) -> Option<f64>) -> Vec<f64> {
    by_slot(view.market(), day, value)
        .chunks(view.market().periods_per_hour() as usize)
        .map(|hour| mean(hour.iter().copied()))
        .collect()
}

/// The operator's forecasts for each hour of `day`, as known at its gate, with their gaps bridged.
pub fn forecasts(view: View<'_>, day: Day, inputs: &[Column]) -> Vec<Vec<f64>> {
    let gate = view.before(VenueId::AFRR, day);
    let mut columns: Vec<Vec<f64>> = inputs
        .iter()
        .map(|column| gate.series(column))
        .map(|known| hours(view, day, |period| known.get(period)))
        .collect();
    columns.iter_mut().for_each(|values| bridge(values, 0..HOURS));
    (0..HOURS).map(|hour| columns.iter().map(|values| values[hour]).collect()).collect()
}

/// The last two weeks of a quantity by slot, yesterday first, as known at `day`'s gate.
pub struct Recent(Vec<Vec<f64>>);

impl Recent {
    pub fn new(view: View<'_>, day: Day, quantity: Quantity) -> Self {
        let read = quantity.reader(view.before(VenueId::AFRR, day));
        Self(Days::before(day, 14).iter().rev().map(|past| by_slot(view.market(), past, read)).collect())
    }

    fn of_slot(&self, slot: usize) -> impl Iterator<Item = f64> {
        self.0.iter().map(move |day| day[slot]).filter(|value| !value.is_nan())
    }

    /// The newest known value in each slot: daily persistence.
    pub fn newest(&self) -> Vec<f64> {
        let overall = mean(self.0.iter().flatten().copied());
        (0..self.0[0].len()).map(|slot| self.of_slot(slot).next().unwrap_or(overall)).collect()
    }

    /// The median in each slot.
    pub fn usual(&self) -> Vec<f64> {
        self.newest()
            .iter()
            .enumerate()
            .map(|(slot, newest)| crate::stats::describe::finite_or(median(self.of_slot(slot)), *newest))
            .collect()
    }

    pub fn means(&self) -> Vec<f64> {
        history::slot_means(&self.0)
    }
}

fn hour_mean(slots: &[f64], hour: usize) -> f64 {
    mean(slots[hour * slots.len() / HOURS..(hour + 1) * slots.len() / HOURS].iter().copied())
}

/// For each hour of `day`, the value that a model learns the difference from, and its features (equations 21 and 22).
pub fn features(view: View<'_>, day: Day, quantity: Quantity, inputs: &[Column]) -> Vec<(f64, Vec<f64>)> {
    let (recent, market) = (Recent::new(view, day, quantity), view.market());
    let (newest, usual, means) = (recent.newest(), recent.usual(), recent.means());
    let (today, yesterday) = (forecasts(view, day, inputs), forecasts(view, day - 1, inputs));
    let off = |day: Day| f64::from(market.day_type(day) != DayType::Weekday);
    let demand = match quantity {
        Quantity::UpEnergy => Recent::new(view, day, Quantity::UpActivation).newest(),
        Quantity::DownEnergy => Recent::new(view, day, Quantity::DownActivation).newest(),
        _ => means,
    };
    let of_hour = |hour: usize| {
        let (newest_here, usual_here) = (hour_mean(&newest, hour), hour_mean(&usual, hour));
        if matches!(quantity, Quantity::UpCapacity | Quantity::DownCapacity) {
            let lags = [1, 6]
                .map(|back| hour_mean(&recent.0[back], hour))
                .into_iter()
                .chain([usual_here])
                .map(|lag| lag - newest_here);
            let changes = today[hour].iter().zip(&yesterday[hour]).map(|(now, before)| now - before);
            return (
                newest_here,
                lags.chain(changes).chain([newest_here, hour as f64, off(day) - off(day - 1)]).collect(),
            );
        }
        let level = mean(newest.iter().zip(&usual).map(|(newest, usual)| newest - usual));
        (
            usual_here,
            [newest_here - usual_here, level, hour_mean(&demand, hour), off(day)]
                .into_iter()
                .chain(today[hour].iter().copied())
                .collect(),
        )
    };
    (0..HOURS).map(of_hour).collect()
}
