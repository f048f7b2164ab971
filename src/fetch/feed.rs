//! What a feed is, and how its answers become one reading.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::client::Client;
use super::service::{Call, Service};
use crate::error::Result;
use crate::market::{Column, Day, Days, Market, Time};
use crate::read::{Observation, Reading};

/// What becomes of a value that differs from the one stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Revisions {
    /// It takes the other's place.
    Replace,
    /// It is added, as known from now, and its day is asked for until it is this many days old.
    DatedFor(i64),
    /// It is dropped, since the feed is provisional and another one has the last word.
    Ignore,
}

/// Turns an answer into readings, given the market and the time now.
type Reader = Box<dyn Fn(&[u8], &Market, Time) -> Result<Vec<Reading>>>;

/// One series or group of series from one service.
pub struct Feed {
    pub name: String,
    /// Its folder under `fetched/`, which several may share.
    pub folder: String,
    pub service: &'static Service,
    /// The columns that are kept of its answers. The single imbalance price stands for the pair too.
    pub gives: Vec<Column>,
    pub days_per_request: usize,
    /// The days that it can serve, given today.
    pub serves: Box<dyn Fn(Day) -> Days>,
    /// Whether it is asked by day of publication, not of delivery.
    pub by_issue: bool,
    pub revisions: Revisions,
    /// The least time between two rounds in which it is asked.
    pub rest: Duration,
    /// Whether only a battery has a use for it.
    pub for_batteries: bool,
    /// What its user should know.
    pub caution: Option<&'static str>,
    calls: Box<dyn Fn(Days) -> Vec<Call>>,
    read: Reader,
}

/// The column under which the three imbalance prices count as one series.
pub fn series_of(column: &Column) -> Column {
    if Column::IMBALANCE_PRICES.contains(column) { Column::IMBALANCE_PRICE } else { column.clone() }
}

impl Feed {
    pub fn new(
        (name, service): (&str, &'static Service),
        gives: impl Into<Vec<Column>>,
        (days_per_request, serves): (usize, impl Fn(Day) -> Days + 'static),
        calls: impl Fn(Days) -> Vec<Call> + 'static,
        read: impl Fn(&[u8], &Market, Time) -> Result<Vec<Reading>> + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            folder: name.into(),
            service,
            gives: gives.into(),
            days_per_request,
            serves: Box::new(serves),
            by_issue: false,
            revisions: Revisions::Replace,
            rest: Duration::ZERO,
            for_batteries: false,
            caution: None,
            calls: Box::new(calls),
            read: Box::new(read),
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn revised_for(self, days: i64) -> Self {
        Self { revisions: Revisions::DatedFor(days), ..self }
    }

    /// A period that lacks one of several parts is left out.
    pub fn download(&self, days: Days, market: &Market, now: Time, client: &mut Client<'_>) -> Result<Reading> {
        let calls = (self.calls)(days);
        let mut values = BTreeMap::<_, BTreeMap<&str, f64>>::new();
        for call in &calls {
            let Some(body) = client.get(self.service, call)? else { continue };
            let series = (self.read)(&body, market, now)?.into_iter().flat_map(|reading| reading.series);
            for (column, rows) in series.filter(|(column, _)| self.gives.contains(&series_of(column))) {
                for row in rows {
                    let key = (column.clone(), row.start, row.length, row.issued);
                    values.entry(key).or_default().insert(&call.part, row.value);
                }
            }
        }
        let (mut reading, whole) = (Reading::default(), BTreeSet::from_iter(calls.iter().map(|call| &call.part)).len());
        for ((column, start, length, issued), parts) in values.into_iter().filter(|(_, parts)| parts.len() == whole) {
            let row = Observation { start, length, issued, value: parts.values().sum() };
            reading.series.entry(column).or_default().push(row);
        }
        Ok(reading)
    }
}
