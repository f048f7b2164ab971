//! The record of what was read from where.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Reading;
use crate::error::Error;
use crate::market::{Column, Minutes, Time};
use crate::text::count;

/// Every file and series of a workspace, and what is wrong with them.
#[derive(Clone, Debug, Default)]
pub struct Inventory {
    /// In rising order of precedence.
    pub readings: Vec<Arc<Reading>>,
    pub series: BTreeMap<Column, Provenance>,
    /// Files that cannot be read now. Where one could be read before, that data is still in use.
    pub errors: Vec<Error>,
    /// How the market was chosen, if the user did not say.
    pub inferred: Option<String>,
    /// Series and settings that no asset uses.
    pub unclaimed: Vec<String>,
}

/// Where one series comes from.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    pub sources: Vec<String>,
    pub resolutions: BTreeSet<Minutes>,
    pub conflicts: Vec<Conflict>,
    pub left_out: Vec<super::impossible::LeftOut>,
}

/// Values that one file overrules in another.
#[derive(Clone, Debug)]
pub struct Conflict {
    pub winner: String,
    pub loser: String,
    pub count: usize,
    pub first: Time,
}

impl Inventory {
    /// What a user should hear before relying on any result.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.inferred.iter().chain(&self.unclaimed).cloned());
        for reading in &self.readings {
            warnings.extend(reading.warnings.iter().map(|warning| format!("{}: {warning}", reading.name)));
            if reading.replaced_rows > 0 {
                warnings.push(format!(
                    "{}: {} replaced by later rows for the same period",
                    reading.name,
                    count(reading.replaced_rows, "row")
                ));
            }
        }
        warnings.extend(self.series.iter().filter_map(|(column, series)| self.doubt_the_sum(column, series)));
        warnings
    }

    /// Files that each add up their rows and overrule one another may be parts of one plant.
    fn doubt_the_sum(&self, column: &Column, series: &Provenance) -> Option<String> {
        let sums = |name: &String| self.readings.iter().any(|reading| reading.sums && reading.name == *name);
        let Conflict { winner, loser, .. } = series.conflicts.iter().find(|it| sums(&it.winner) && sums(&it.loser))?;
        let stem = winner.rsplit('/').next()?.split(|c: char| c.is_ascii_digit() || c == '.').next()?;
        Some(format!(
            "{winner} overrules {loser} in {column}, since sum does not reach across files; if they are parts of one plant, add part = '{}[0-9]+' under [source.NAME]",
            regex::escape(stem)
        ))
    }

    /// The number of values overruled, within files and between them.
    pub fn conflicts(&self) -> usize {
        let between = self.series.values().flat_map(|series| &series.conflicts).map(|conflict| conflict.count);
        between.chain(self.readings.iter().map(|reading| reading.replaced_rows)).sum()
    }
}
