//! Several rows for one period within a file: parts of a sum, a correction, or two series mixed.

use std::collections::BTreeSet;

use super::recognise::Recognised;
use super::{Issued, Observation};
use crate::error::{Result, bail};
use crate::market::{Mw, Time};
use crate::text::{plain, quoted};

/// A value with the row it came from. Outside ladders the volume is zero.
#[derive(Clone, Copy)]
pub struct Sourced {
    pub observation: Observation,
    pub volume: Mw,
    pub row: usize,
}

impl Sourced {
    /// Whether both are of one period and issue.
    pub fn is_with(&self, other: &Self) -> bool {
        self.key() == other.key()
    }

    fn key(&self) -> (Time, Issued, i64) {
        (self.observation.start, self.observation.issued, (self.volume.0 * 1e6) as i64)
    }
}

/// Sorts by time. A row given twice, as where two downloads overlap, counts once.
pub fn once_each(values: &mut Vec<Sourced>, found: &Recognised<'_>) {
    let table = found.table;
    values.sort_by(|a, b| {
        a.key().cmp(&b.key()).then_with(|| table.cells(a.row).cmp(table.cells(b.row))).then(a.row.cmp(&b.row))
    });
    values.dedup_by(|a, b| a.key() == b.key() && a.row != b.row && table.cells(a.row).eq(table.cells(b.row)));
}

/// Adds up each period's sorted values. One missing part makes the sum missing.
pub fn add_up(values: &mut Vec<Sourced>, found: &Recognised<'_>) -> Result<()> {
    let table = found.table;
    let unequal =
        |pair: &&[Sourced]| pair[0].key() == pair[1].key() && pair[0].observation.length != pair[1].observation.length;
    if let Some(pair) = values.windows(2).find(unequal) {
        bail!(
            "{} and {} are parts of one sum but differ in length; export them at one resolution",
            table.place(pair[0].row),
            table.place(pair[1].row)
        );
    }
    values.dedup_by(|part, total| {
        let same = part.key() == total.key();
        total.observation.value += if same { part.observation.value } else { 0.0 };
        same
    });
    Ok(())
}

/// Sorts by time and keeps the last row of each period. Returns how many differing rows it replaced,
/// or an error if they look like two series in one file.
pub fn keep_last(values: &mut Vec<Sourced>, found: &Recognised<'_>) -> Result<usize> {
    if values.is_sorted_by(|a, b| a.key() < b.key()) {
        return Ok(0);
    }
    values.sort_by_key(Sourced::key);
    let mut clashes = Vec::new();
    values.dedup_by(|later, kept| {
        let same = later.key() == kept.key();
        if same {
            clashes.extend((later.observation.value != kept.observation.value).then_some((kept.row, later.row)));
            *kept = *later;
        }
        same
    });
    let Some(&(first, second)) = clashes.first() else { return Ok(0) };
    let table = found.table;
    let places = format!("{} and {} give different values for one period", table.place(first), table.place(second));
    let telling = found
        .header
        .unused()
        .into_iter()
        .filter(|&column| clashes.iter().all(|&(a, b)| table.cell(a, column) != table.cell(b, column)));
    let choices = telling.map(|column| {
        (column, (found.body..table.height()).map(|row| table.cell(row, column)).collect::<BTreeSet<_>>())
    });
    if let Some((column, choices)) =
        choices.min_by_key(|(_, choices)| choices.len()).filter(|(_, choices)| choices.len() <= 24)
    {
        let (name, listed) =
            (plain(&found.header.names[column]), choices.iter().map(|choice| quoted(choice)).collect::<Vec<_>>());
        let example = plain(table.cell(first, column));
        bail!(
            "{places}, and column `{name}` holds {}; choose one with where.{name:?} = {example:?} under [source.NAME]",
            listed.join(", ")
        );
    }
    if clashes.len() > 8 && clashes.len() * 4 > values.len() {
        bail!("{places}, as do {} more; keep one series in a file, or add an `issued` column", clashes.len() - 1);
    }
    Ok(clashes.len())
}
