//! Keeps a value's first publication beside its revisions, so that a backtest sees what a trader saw.

use std::collections::{BTreeMap, BTreeSet};

use super::feed::{Revisions, series_of};
use crate::market::{Column, Time};
use crate::read::Reading;

/// Stored values have six decimals.
const SAME: f64 = 1e-5;

/// Leaves in `news` what `stored` lacks, and what revises it, dated `now`.
pub fn sift(news: &mut Reading, stored: &[Reading], revisions: Revisions, now: Time) {
    if revisions == Revisions::Replace {
        return;
    }
    let series = stored.iter().flat_map(|reading| &reading.series);
    let mut rows = Vec::from_iter(series.flat_map(|(column, rows)| rows.iter().map(move |row| (column, row))));
    rows.sort_by_key(|(_, row)| row.issued);
    let newest = BTreeMap::from_iter(rows.into_iter().map(|(column, row)| ((column.clone(), row.start), row.value)));
    let value = |column: &Column, start: Time| {
        newest.get(&(column.clone(), start)).or_else(|| newest.get(&(series_of(column), start))).copied()
    };

    // A pair of prices overrules a single one, so only a pair can revise a pair.
    if let Some(singles) = news.series.get_mut(&Column::IMBALANCE_PRICE) {
        let was_paired = |start: Time| newest.contains_key(&(Column::IMBALANCE_PRICE_LONG, start));
        let paired = Vec::from_iter(singles.extract_if(.., |row| was_paired(row.start)));
        for side in [Column::IMBALANCE_PRICE_LONG, Column::IMBALANCE_PRICE_SHORT] {
            news.series.entry(side).or_default().extend(&paired);
        }
    }
    let mut revised = BTreeSet::new();
    for (column, rows) in news.series.iter().filter(|_| revisions != Revisions::Ignore) {
        let changed =
            rows.iter().filter(|row| value(column, row.start).is_some_and(|old| (old - row.value).abs() > SAME));
        revised.extend(changed.map(|row| (series_of(column), row.start)));
    }
    news.series.retain(|column, rows| {
        rows.retain_mut(|row| {
            let is_revised = revised.contains(&(series_of(column), row.start));
            row.issued = row.issued.max(is_revised.then_some(now).into());
            is_revised || value(column, row.start).is_none()
        });
        !rows.is_empty()
    });
}
