//! Writes readings in the native format.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::Arc;

use super::Reading;
use super::inventory::Provenance;
use super::merge::{self, Merged, Step};
use crate::error::Result;
use crate::market::{Column, Kind, Ladder, Minutes, Time};
use crate::output::{Cell, Format, write_rows};

/// All columns at the finest resolution that any has, sorted by time.
pub struct Native {
    columns: Vec<(Column, Merged<f64>)>,
    ladders: Merged<Ladder>,
}

impl Native {
    pub fn new(readings: &[Arc<Reading>]) -> Result<Self> {
        let rows = readings
            .iter()
            .flat_map(|reading| reading.series.values().flatten().chain(reading.rungs.iter().map(|rung| &rung.0)));
        let step = merge::common_step(rows, Minutes::HOUR);
        let columns = merge::columns(readings)
            .into_iter()
            .map(|column| Ok((column.clone(), merge::numbers(readings, &column, step)?)));
        Ok(Self { columns: columns.collect::<Result<_>>()?, ladders: merge::ladders(readings, step)? })
    }

    pub fn provenance(&self) -> BTreeMap<Column, Provenance> {
        let numbers = self.columns.iter().map(|(column, merged)| (column.clone(), merged.provenance.clone()));
        numbers.chain([(Column::LADDER_PRICE, self.ladders.provenance.clone())]).collect()
    }

    /// Outturns that get a finer resolution than they have, and would so count as known too early if read back.
    pub fn split_outturns(&self, period: Minutes) -> Vec<&Column> {
        let split =
            |merged: &Merged<f64>| merged.provenance.resolutions.iter().any(|length| *length > merged.step.max(period));
        self.columns
            .iter()
            .filter(|(column, merged)| column.kind() == Kind::Outturn && split(merged))
            .map(|(column, _)| column)
            .collect()
    }

    /// One row for each time and issue; a ladder takes one more for each further rung.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        let issued = self.columns.iter().flat_map(|(_, merged)| &merged.steps).any(|step| step.issued.is_some())
            || self.ladders.steps.iter().any(|step| step.issued.is_some());
        let laddered = !self.ladders.steps.is_empty();
        let mut header = vec!["time".to_owned()];
        header.extend(issued.then(|| "issued".to_owned()));
        header.extend(self.columns.iter().map(|(column, _)| column.to_string()));
        header.extend([Column::LADDER_VOLUME, Column::LADDER_PRICE].iter().filter(|_| laddered).map(Column::to_string));

        fn key<T>(step: &Step<T>) -> (Time, Option<Time>) {
            (step.start, step.issued)
        }
        let mut numbers: Vec<_> = self.columns.iter().map(|(_, merged)| merged.steps.iter().peekable()).collect();
        let mut ladders = self.ladders.steps.iter().peekable();
        let groups = std::iter::from_fn(|| {
            let next = numbers
                .iter_mut()
                .filter_map(|steps| steps.peek().map(|step| key(step)))
                .chain(ladders.peek().map(|step| key(step)))
                .min()?;
            let mut row: Vec<Cell> = vec![next.0.into()];
            row.extend(issued.then(|| next.1.into()));
            let stamps = row.len();
            row.extend(
                numbers
                    .iter_mut()
                    .map(|steps| steps.next_if(|step| key(step) == next).map(|step| Cell::Exact(step.value)).into()),
            );
            let Some(ladder) = ladders.next_if(|step| key(step) == next) else {
                row.resize(header.len(), Cell::MISSING);
                return Some(vec![row]);
            };
            let rungs = ladder.value.rungs().iter().map(|(volume, price)| {
                let whole = [&row[..], &[Cell::Exact(volume.0), Cell::Exact(price.0)]].concat();
                row[stamps..].fill(Cell::MISSING);
                whole
            });
            Some(rungs.collect())
        });
        Ok(write_rows(&header, groups.flatten(), format, out)?)
    }
}
