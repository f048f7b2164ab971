//! Joins the files' observations into one sorted run for each column.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::inventory::{Conflict, Provenance};
use super::{Observation, Reading, limits};
use crate::error::{Result, Within};
use crate::market::{Column, Ladder, Minutes, Price, Time};

/// One step of a column, in one issue.
#[derive(Clone, Debug)]
pub struct Step<T> {
    pub start: Time,
    pub issued: Option<Time>,
    /// The end of the row that it came from, which may be longer than a step.
    pub row_end: Time,
    pub value: T,
    source: u32,
}

/// A column at one resolution, by start and then by issue, with conflicts settled.
pub struct Merged<T> {
    pub step: Minutes,
    pub steps: Vec<Step<T>>,
    pub provenance: Provenance,
}

/// The longest step that divides `limit` and fits every row.
pub fn common_step<'a>(rows: impl Iterator<Item = &'a Observation>, limit: Minutes) -> Minutes {
    fn gcd(a: i64, b: i64) -> i64 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let seconds =
        rows.fold(limit.seconds(), |step, row| gcd(gcd(step, row.length.seconds() % step), row.start.0 % step));
    Minutes((seconds / 60) as i32)
}

/// The columns of numbers that any file has.
pub fn columns(readings: &[Arc<Reading>]) -> BTreeSet<Column> {
    readings.iter().flat_map(|reading| reading.series.keys().cloned()).collect()
}

/// Merges a column at steps no longer than `limit`. Later readings overrule earlier ones.
pub fn numbers(readings: &[Arc<Reading>], column: &Column, limit: Minutes) -> Result<Merged<f64>> {
    let rows = |source: usize| readings[source].rows(column).iter();
    let step = common_step((0..readings.len()).flat_map(rows), limit);
    let close = |a: &f64, b: &f64| (a - b).abs() <= 1e-9 * a.abs().max(1.0);
    merge(readings, step, |source| rows(source).map(|row| (*row, row.value)), close).within(column)
}

/// A column that needs no merging, as most do: rows of one length that divides `period`, in order. This spares a copy of it.
pub fn in_order<'a>(
    readings: &'a [Arc<Reading>],
    column: &'a Column,
    period: Minutes,
) -> Option<(Minutes, impl Iterator<Item = Step<f64>> + use<'a>, Provenance)> {
    let rows = move || readings.iter().flat_map(move |reading| reading.rows(column));
    let (first, length) = rows().next().map(|row| (row.start, row.length)).filter(|it| period.0 % it.1.0 == 0)?;
    let mut last = Time(first.0 - 1);
    let plain = rows().all(|row| {
        row.length == length
            && row.start.0 % length.seconds() == 0
            && std::mem::replace(&mut last, row.start) < row.start
    });
    if !plain || limits::SPAN_YEARS.check(((last.0 - first.0) / limits::YEAR_SECONDS) as usize).is_err() {
        return None;
    }
    let sources =
        readings.iter().filter(|reading| !reading.rows(column).is_empty()).map(|reading| reading.name.clone());
    let provenance = Provenance { sources: sources.collect(), resolutions: [length].into(), ..Provenance::default() };
    let step = move |row: &Observation| Step {
        start: row.start,
        issued: row.issued.time(),
        row_end: row.start + length,
        value: row.value,
        source: 0,
    };
    Some((length, rows().map(step), provenance))
}

/// Merges the ladders. A file's ladder for a period replaces another's whole, never rung by rung.
pub fn ladders(readings: &[Arc<Reading>], limit: Minutes) -> Result<Merged<Ladder>> {
    let step = common_step(readings.iter().flat_map(|reading| &reading.rungs).map(|rung| &rung.0), limit);
    let rows = |source: usize| {
        let periods = readings[source].rungs.chunk_by(|a, b| (a.0.start, a.0.issued) == (b.0.start, b.0.issued));
        periods.filter_map(|rungs| {
            Some((rungs[0].0, Ladder::new(rungs.iter().map(|(row, volume)| (*volume, Price(row.value))).collect())?))
        })
    };
    merge(readings, step, rows, Ladder::eq).within(Column::LADDER_PRICE)
}

fn merge<T: Clone, I: Iterator<Item = (Observation, T)>>(
    readings: &[Arc<Reading>],
    step: Minutes,
    rows: impl Fn(usize) -> I,
    same: impl Fn(&T, &T) -> bool,
) -> Result<Merged<T>> {
    let needed: usize = (0..readings.len()).flat_map(&rows).map(|(row, _)| (row.length.0 / step.0) as usize).sum();
    limits::STEPS.check(needed)?;
    let (mut steps, mut provenance) = (Vec::with_capacity(needed), Provenance::default());
    for (source, reading) in readings.iter().enumerate() {
        let (before, mut last_length) = (steps.len(), Minutes(0));
        for (row, value) in rows(source) {
            if std::mem::replace(&mut last_length, row.length) != row.length {
                provenance.resolutions.insert(row.length);
            }
            let starts = (0..row.length.0 / step.0).map(|i| row.start + Minutes(i * step.0));
            steps.extend(starts.map(|start| Step {
                start,
                issued: row.issued.time(),
                row_end: row.start + row.length,
                value: value.clone(),
                source: source as u32,
            }));
        }
        provenance.sources.extend((steps.len() > before).then(|| reading.name.clone()));
    }
    if !steps.is_sorted_by_key(|step| (step.start, step.issued)) {
        steps.sort_by_key(|step| (step.start, step.issued));
    }
    if let (Some(first), Some(last)) = (steps.first(), steps.last()) {
        let ends = format!(
            "{} in {} to {} in {}",
            first.start, readings[first.source as usize].name, last.start, readings[last.source as usize].name
        );
        limits::SPAN_YEARS.check(((last.start.0 - first.start.0) / limits::YEAR_SECONDS) as usize).within(ends)?;
    }
    // For each winner and loser: the rows overruled, the first time, and the last row counted.
    let mut conflicts: BTreeMap<(u32, u32), (usize, Time, Time)> = BTreeMap::new();
    steps.dedup_by(|later, kept| {
        let clash = (later.start, later.issued) == (kept.start, kept.issued);
        if clash {
            if !same(&later.value, &kept.value) {
                let (count, _, counted) =
                    conflicts.entry((later.source, kept.source)).or_insert((0, later.start, Time(0)));
                let row = later.row_end.min(kept.row_end);
                *count += usize::from(std::mem::replace(counted, row) != row);
            }
            std::mem::swap(later, kept);
        }
        clash
    });
    let name = |source: u32| readings[source as usize].name.clone();
    provenance.conflicts = conflicts
        .into_iter()
        .map(|((winner, loser), (count, first, _))| Conflict { winner: name(winner), loser: name(loser), count, first })
        .collect();
    Ok(Merged { step, steps, provenance })
}
