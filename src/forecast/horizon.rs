//! Which day to work on when the user names none.

use super::history::{self, SYSTEM_FORECASTS};
use super::production;
use crate::market::{Column, Day, Kind, Minutes, Time, View};

/// Data that ended longer ago than this is history, not a live feed that is behind.
const OLD: Minutes = Minutes(3 * 1440);

/// When the data ends, if that is so long before `now` that it can only be replayed.
pub fn old_data_end(view: View<'_>, now: Time) -> Option<Time> {
    let end = view
        .columns()
        .iter()
        .filter(|it| it.unowned() != Column::AVAILABLE)
        .filter_map(|column| view.span(column))
        .map(|span| view.market().start(span.end))
        .max()?;
    (now - end > OLD).then_some(end)
}

/// The day of the next gate or, on old data, the newest day that can be forecast.
pub fn default_day(view: View<'_>, now: Time) -> Day {
    let (market, columns) = (view.market(), view.columns());
    if old_data_end(view, now).is_none() {
        return market.next_gate_day(now);
    }
    let last_covered = |column: &Column| {
        view.days(column)?.iter().rev().find(|day| !history::present(view, *day, [column.clone()]).is_empty())
    };
    let newest = |wanted: &dyn Fn(&Column) -> bool| {
        columns.iter().filter(|column| wanted(column)).filter_map(last_covered).max()
    };
    newest(&production::is_input)
        .or_else(|| newest(&|column| SYSTEM_FORECASTS.contains(column)))
        .or_else(|| newest(&|column| column.kind() == Kind::Outturn).map(|day| day + 1))
        .or_else(|| newest(&|_| true))
        .unwrap_or_else(|| market.next_gate_day(now))
}
