//! History laid out by day and time of day, as day-ahead models want it.

use crate::market::{Column, Day, Days, Market, Period, VenueId, View};
use crate::stats::mean;

/// The operator's forecasts that explain prices and system length.
pub const SYSTEM_FORECASTS: [Column; 5] = [
    Column::LOAD_FORECAST,
    Column::WIND_FORECAST,
    Column::SOLAR_FORECAST,
    Column::MARGIN_FORECAST,
    Column::EMBEDDED_WIND_FORECAST,
];

/// A day's values by slot, NaN where missing. Of a repeated hour the second pass stands.
pub fn by_slot(market: &Market, day: Day, value: impl Fn(Period) -> Option<f64>) -> Vec<f64> {
    let mut slots = vec![f64::NAN; market.slots()];
    for (slot, period) in market.slotted(day) {
        slots[slot] = value(period).unwrap_or(slots[slot]);
    }
    slots
}

/// A column's values by slot.
pub fn slots(view: View<'_>, column: &Column, day: Day) -> Vec<f64> {
    let known = view.series(column);
    by_slot(view.market(), day, |period| known.get(period))
}

/// The `count` days before `day`, yesterday first.
pub fn days_before(view: View<'_>, column: &Column, day: Day, count: i64) -> Vec<Vec<f64>> {
    Days::before(day, count).iter().rev().map(|past| slots(view, column, past)).collect()
}

/// Each slot's mean over the days.
pub fn slot_means(days: &[Vec<f64>]) -> Vec<f64> {
    (0..days.first().map_or(0, Vec::len)).map(|slot| mean(days.iter().map(|day| day[slot]))).collect()
}

/// A triangular moving average `reach` slots to each side, which steps over gaps.
pub fn smoothed(values: &[f64], reach: usize) -> Vec<f64> {
    let around = |centre: usize| {
        let near =
            (centre.saturating_sub(reach)..(centre + reach + 1).min(values.len())).filter(|&i| !values[i].is_nan());
        let weight = |i: usize| (reach + 1 - i.abs_diff(centre)) as f64;
        near.clone().map(|i| weight(i) * values[i]).sum::<f64>() / near.map(weight).sum::<f64>()
    };
    (0..values.len()).map(around).collect()
}

/// Spreads values by slot over the periods that `day` really has.
pub fn by_period<T: Clone>(market: &Market, day: Day, slots: &[T]) -> Vec<T> {
    market.slotted(day).map(|(slot, _)| slots[slot].clone()).collect()
}

/// Those of `columns` that cover at least half of `day`.
pub fn present(view: View<'_>, day: Day, columns: impl IntoIterator<Item = Column>) -> Vec<Column> {
    let periods = view.market().periods(day);
    columns.into_iter().filter(|column| 2 * view.series(column).values(periods).count() >= periods.len()).collect()
}

/// Names those of `columns` that came in time for `gate` within the last week, but do not cover `day`.
pub fn lapsed(view: View<'_>, gate: VenueId, day: Day, columns: impl IntoIterator<Item = Column>) -> Option<String> {
    let has_lapsed = |column: &Column| {
        let covers = |day: Day| {
            let periods = view.market().periods(day);
            view.before(gate, day).series(column).values(periods).count() == periods.len()
        };
        !covers(day) && Days::before(day, 7).iter().any(covers)
    };
    let names = match &Vec::from_iter(columns.into_iter().filter(has_lapsed))[..] {
        [] => return None,
        [only] => only.to_string(),
        [first, second] => format!("{first} and {second}"),
        [first, others @ ..] => format!("{first} and {} more inputs", others.len()),
    };
    Some(format!("lacks {names} for some or all of the day"))
}

/// The days before `day` on which `target` may have values, at most `most` of them.
pub fn training_days(view: View<'_>, target: &Column, day: Day, most: i64) -> Days {
    view.days(target).map_or(Days::before(day, 0), |known| known.overlap(Days::before(day, most)))
}
