//! Signs that a file's times, though readable, are not what its user means.

use chrono::Datelike;

use super::{Clockwork, Timed};
use crate::settings::layout::Many;
use crate::text::quoted;

impl Clockwork<'_> {
    /// One warning for each.
    pub(super) fn doubts(&self, timed: &[Timed]) -> Vec<String> {
        let others = [self.ends_taken_for_starts(), self.winter_time_in_summer(timed), self.unusual_length(timed)];
        self.absent_columns().into_iter().chain(others.into_iter().flatten()).collect()
    }

    /// A misspelt `issued` would let every row count as known early. One mapping may cover files that differ, so
    /// this is no error.
    fn absent_columns(&self) -> Vec<String> {
        let (Some(source), header) = (self.source.filter(|_| self.found.publisher.is_none()), &self.found.header)
        else {
            return Vec::new();
        };
        let absent = |(key, names): (&str, &Many<String>)| {
            let name = quoted(names.0.first().filter(|_| !header.has(names))?);
            Some(format!(
                "it has no column {name}, so {key} is IGNORED; correct it under [source.NAME] to one of {}",
                header.listing()
            ))
        };
        [("issued", &source.issued), ("end", &source.end), ("offset", &source.offset), ("area", &source.area)]
            .into_iter()
            .filter_map(absent)
            .collect()
    }

    /// Times are starts unless the mapping says otherwise, which a header like `PeriodEnd` calls into doubt.
    fn ends_taken_for_starts(&self) -> Option<String> {
        let header = &self.found.header.names[self.time?];
        let letters = Vec::from_iter(header.chars());
        let says_end = letters
            .chunk_by(|a, b| a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase()))
            .any(|word| ["end", "ending", "ende", "bis"].contains(&String::from_iter(word).to_lowercase().as_str()));
        (says_end && self.found.publisher.is_none() && self.setting(|layout| layout.stamp).is_none()).then(|| {
            format!(
                "{} is read as the START of each period; set stamp = \"end\" or \"start\" under [source.NAME]",
                quoted(header)
            )
        })
    }

    /// Some files write CET all year, and mean the clock on the wall.
    fn winter_time_in_summer(&self, timed: &[Timed]) -> Option<String> {
        let (table, column) = (self.found.table, self.offset.or(self.time)?);
        let says_cet =
            |row: &&Timed| ["CET", "MEZ", "CET)"].iter().any(|zone| table.cell(row.row, column).ends_with(zone));
        timed.first().filter(says_cet)?;
        let row = timed.iter().filter(says_cet).find(|row| (4..=9).contains(&row.start.utc().month()))?;
        Some(format!(
            "{}: CET is read as UTC+1 in summer too; if the file follows summer time, remove the label and set timezone = \"Europe/Berlin\" under [source.NAME]",
            table.place(row.row)
        ))
    }

    /// A publisher's units are known only at its own resolution.
    fn unusual_length(&self, timed: &[Timed]) -> Option<String> {
        let (usual, first) = (self.found.layout.minutes.filter(|_| self.found.publisher.is_some())?, timed.first()?);
        timed.iter().all(|row| row.length > usual).then(|| {
            format!(
                "its rows last {}, not the usual {usual}, so its prices may be sums or means; download it at its original resolution",
                first.length
            )
        })
    }
}
