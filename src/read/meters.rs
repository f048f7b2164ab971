//! What meters and loggers need before their values are periods: registers become steps, and samples means.

use super::Observation;
use super::duplicates::Sourced;
use super::plan::Plan;
use crate::market::{Column, Time};
use crate::text::count;

/// A series that rises this often and hardly ever falls is no output.
const RISES: usize = 20;

/// Turns a register's sorted readings into what passed between each and the next. A step that falls, as at a reset, or
/// that spans a gap, is missing. With `by_end`, each reading was taken as its row ended.
pub fn differences(values: &mut Vec<Sourced>, plan: &Plan, by_end: bool) -> Option<String> {
    let (sign, mut falls) = (f64::from(plan.mapping.sign.unwrap_or(1)), Vec::new());
    let total = |value: &Sourced| value.observation.value * value.observation.length.hours();
    let step = |[a, b]: &[Sourced; 2]| {
        let (mut own, passed) = (if by_end { *b } else { *a }, total(b) - total(a));
        let is_next = b.observation.start.0 - a.observation.start.0 <= own.observation.length.seconds();
        falls.extend((sign * passed < 0.0).then_some(b.observation.start));
        // The rounding of two large readings would show in their difference.
        own.observation.value = (passed / own.observation.length.hours() * 1e9).round() / 1e9 + 0.0;
        (is_next && sign * passed >= 0.0).then_some(own)
    };
    *values = values.array_windows().filter_map(step).collect();
    // A counter of the day's yield goes back to zero each night.
    let days =
        values.first().zip(values.last()).map_or(0, |(a, b)| (b.observation.start - a.observation.start).0 / 1440);
    let is_daily = days > 0 && (falls.len() as i32 - days).abs() <= 1 && falls.len() > 1;
    let first = falls.first().filter(|_| !is_daily)?;
    Some(format!(
        "the register of {} falls in {} from {first}, which are left out",
        plan.target,
        count(falls.len(), "step")
    ))
}

/// Says so if a meter's sorted values look like a register.
pub fn doubt_a_register(mut values: impl Iterator<Item = Observation>, column: &Column) -> Option<String> {
    let first = values.next().filter(|_| column.unowned() == Column::PRODUCTION_OUTTURN)?;
    let (last, rises, falls) = values.fold((first, 0, 0), |(before, rises, falls), row| {
        (row, rises + usize::from(row.value > before.value), falls + usize::from(row.value < before.value))
    });
    let hours = (last.start - first.start).hours();
    (rises >= RISES && falls * RISES <= rises && hours >= 12.0).then(|| {
        let how = if falls == 0 { "never" } else { "hardly ever" };
        format!(
            "{column} {how} falls, so it looks like a register; if it is one, map it with cumulative = true and its unit"
        )
    })
}

/// Joins the sorted samples of each step: the sum of energy, the extreme of a marginal price, the last charge, or the mean.
pub fn gather(values: &mut Vec<Sourced>, plan: &Plan) {
    let start = |value: &Sourced| {
        let (start, length) = (value.observation.start.0, value.observation.length.seconds());
        (Time(start - start.rem_euclid(length)), value.observation.issued)
    };
    let is_total = plan.mapping.unit.is_some_and(|unit| unit.is_total(plan.target.unit()));
    let join = |samples: &[Sourced]| {
        let (mut joined, all) = (samples[samples.len() - 1], samples.iter().map(|sample| sample.observation.value));
        joined.observation.start = start(&joined).0;
        joined.observation.value = match plan.target.unowned() {
            column if column == Column::MARGINAL_UP_PRICE => all.fold(f64::MIN, f64::max),
            column if column == Column::MARGINAL_DOWN_PRICE => all.fold(f64::MAX, f64::min),
            column if column == Column::BATTERY_STORED => joined.observation.value,
            _ if is_total => all.sum(),
            _ => crate::stats::mean(all),
        };
        joined
    };
    values.sort_by_key(start);
    *values = values.chunk_by(|a, b| start(a) == start(b)).map(join).collect();
}
