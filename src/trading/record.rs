//! What is kept of a run: its orders, its statement and its notes.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::run::{Delivered, Log};
use super::{Earnings, Run};
use crate::book::{AssetId, Line, Order, Statement};
use crate::desks::DeliveryRecord;
use crate::error::{Error, Result};
use crate::market::{Day, Money, Mwh, Period};
use crate::note::{Note, Severity};
use crate::text::count;

#[derive(Default)]
pub struct Record {
    /// In the order in which they were placed.
    pub orders: Vec<Order>,
    pub statement: Statement,
    /// The VaR of each period for which a desk gave one.
    pub var: Vec<(Period, Money)>,
    /// The furthest that the plants' day-ahead offers stood from their forecast.
    pub largest_position: Option<Mwh>,
    /// Each battery's charge as a day starts, as it was foreseen at the day-ahead gate.
    pub openings: BTreeMap<(Day, AssetId), Mwh>,
    pub notes: Vec<Note>,
    /// The batteries' days with capacity sold, all together.
    pub delivery: DeliveryRecord,
    /// The last reason why an asset got no orders.
    failure: Option<Error>,
}

impl Record {
    pub fn earnings(&self) -> Earnings {
        self.statement.by_period().map(|(period, line)| (period, line.profit())).collect()
    }

    /// Fails, with the desk's own reason, if it tried to place orders and could not place any.
    pub fn required(mut self) -> Result<Self> {
        self.failure.take().filter(|_| self.orders.is_empty()).map_or(Ok(self), Err)
    }
}

impl Run<'_> {
    /// The whole book's line in each settled period. It keeps no orders, and stays on the caller's thread: fit for a dial.
    pub fn totals(&self) -> Result<Vec<(Period, Line)>> {
        let mut totals = Vec::with_capacity(self.span.len());
        self.go(|_| {}, |done| totals.extend(done.settled.then(|| (done.period, done.lines.iter().copied().sum()))))?;
        Ok(totals)
    }

    pub fn record(&self) -> Result<Record> {
        let (market, days) = (self.context.view.market(), self.days());
        // Only a battery carries anything from one day into the next.
        let parts = if days.len() > 1 && self.mandate.batteries().next().is_none() {
            let one = |day: Day| self.clone().within(market.periods(day)).kept();
            Vec::from_iter(days.iter()).into_par_iter().map(one).collect::<Result<_>>()?
        } else {
            vec![self.kept()?]
        };
        let (mut record, mut log) = (Record::default(), Log::default());
        for (orders, statement, part) in parts {
            record.orders.extend(orders);
            record.statement.0.extend(statement.0);
            record.var.extend(part.var);
            record.openings.extend(part.openings);
            record.largest_position = part.positions.into_iter().chain(record.largest_position).reduce(Mwh::max);
            for (asset, days) in part.records.iter().enumerate() {
                record.delivery.0.extend(&days.0[self.records.get(asset).map_or(0, |earlier| earlier.0.len())..]);
            }
            log.notes.extend(part.notes);
            log.failures.extend(part.failures);
        }
        // Live orders are for periods that no meter has read yet.
        let unmetered = if self.live { Vec::new() } else { self.unmetered(&record.statement) };
        let notes = self.notes(&log).into_iter().chain(unmetered);
        Ok(Record { notes: Note::ranked(notes), failure: log.failures.pop().map(|(.., error)| error), ..record })
    }

    fn kept(&self) -> Result<(Vec<Order>, Statement, Log)> {
        let (mut orders, mut statement) = (Vec::new(), Statement::default());
        let keep = |done: &Delivered<'_>| {
            let lines = done.assets.iter().zip(done.lines).filter(|_| done.settled);
            statement.0.extend(lines.map(|(asset, line)| (done.period, *asset, *line)));
        };
        let log = self.go(|placed| orders.extend_from_slice(placed), keep)?;
        Ok((orders, statement, log))
    }

    /// The mandate's, the desks' and the gates'. Over several days each of the gates' is counted, and remarks are dropped.
    pub(super) fn notes(&self, log: &Log) -> Vec<Note> {
        let several = self.days().len() > 1;
        let failed = |asset: &AssetId, error: &Error| {
            Note::error(format!("{} got no orders: {error}", self.mandate.assets[asset.0].label))
        };
        let mut first_failure: BTreeMap<AssetId, Note> = BTreeMap::new();
        let failures = log.failures.iter().map(|(day, asset, error)| {
            (*day, first_failure.entry(*asset).or_insert_with(|| failed(asset, error)).clone())
        });
        let mut tally: BTreeMap<Note, BTreeSet<Day>> = BTreeMap::new();
        for (day, note) in
            log.notes.iter().cloned().chain(failures).filter(|(_, note)| !several || note.severity > Severity::Remark)
        {
            tally.entry(note).or_default().insert(day);
        }
        let counted = tally.into_iter().map(|(note, days)| match days.first().filter(|_| several) {
            Some(first) => Note { text: format!("{note} ({} from {first})", count(days.len(), "day")), ..note },
            None => note,
        });
        let standing = self.mandate.notes.iter().chain(self.traders.iter().flat_map(|trader| trader.notes()));
        Note::ranked(standing.cloned().chain(counted))
    }

    /// Names each plant that lacks a line in periods that were settled without it.
    fn unmetered(&self, statement: &Statement) -> Vec<Note> {
        let lacks = |(id, asset, _): (AssetId, &crate::book::Asset, _)| {
            let is_unmetered = |lines: &&[(Period, AssetId, Line)]| {
                self.outturns.available[id.0][self.outturns.place(lines[0].0)].0.is_nan()
            };
            let periods = statement.0.chunk_by(|a, b| a.0 == b.0).filter(is_unmetered).count();
            let text = || {
                format!(
                    "{} has no production_mw in {}, which are settled without it",
                    asset.label,
                    count(periods, "period")
                )
            };
            (periods > 0).then(|| Note::warning(text()))
        };
        self.mandate.plants().filter_map(lacks).collect()
    }
}
