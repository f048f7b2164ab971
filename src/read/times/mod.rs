//! Gives each row its start, length and issue time.

mod conventions;
mod doubts;
mod grid;
mod place;
mod spans;

use chrono::{Datelike, NaiveDateTime, NaiveTime, TimeZone};
use chrono_tz::Tz;
use regex::Regex;

use super::Context;
use super::recognise::Recognised;
use super::stamp::{self, Date, DateOrder, Stamp};
use crate::error::{Error, Result, bail};
use crate::market::{Day, Minutes, Time};
use crate::settings::layout::{Layout, Many};
use crate::text::quoted;

const EXAMPLE: &str = "write it like 2024-03-31T00:30:00Z";

/// A row of the table, placed in time.
#[derive(Clone, Copy, Debug)]
pub struct Timed {
    pub row: usize,
    pub start: Time,
    pub length: Minutes,
    pub issued: Option<Time>,
    /// Whether it is one of several samples within its `length`, and keeps its own second.
    pub is_sample: bool,
}

/// Reads one instant. Without an offset it is the clock time of `zone`, which must then be given.
pub fn parse_instant(text: &str, zone: Option<Tz>) -> Result<Time> {
    let stamp = stamp::parse(text).filter(|stamp| stamp.date.is_some_and(|date| date.day_first == date.month_first));
    let local =
        stamp.and_then(|stamp| stamp.local(DateOrder::DayFirst)).filter(|local| Day::YEARS.contains(&local.year()));
    let time = local.and_then(|local| match stamp?.offset {
        Some(offset) => Some(shifted(local, offset)),
        None => zone?.from_local_datetime(&local).single().map(Time::from),
    });
    time.ok_or_else(|| Error::new(format!("{} is not one clear time; {EXAMPLE}", quoted(text))))
}

fn shifted(local: NaiveDateTime, offset: i32) -> Time {
    Time(local.and_utc().timestamp() - i64::from(offset))
}

/// The columns that say when, and the settings for reading them.
pub struct Clockwork<'a> {
    found: &'a Recognised<'a>,
    source: Option<&'a Layout>,
    context: Context<'a>,
    /// The column to point at in a message.
    main: usize,
    time: Option<usize>,
    date: Option<usize>,
    period: Option<usize>,
    end: Option<usize>,
    offset: Option<usize>,
    issued: Option<usize>,
    running: Option<usize>,
    rewrite: Option<(Regex, &'a str)>,
    title_date: Option<Date>,
}

impl<'a> Clockwork<'a> {
    pub fn new(found: &'a Recognised<'a>, source: Option<&'a Layout>, context: Context<'a>) -> Result<Self> {
        let (header, layout) = (&found.header, &found.layout);
        let by_period = header.has(&layout.date) && header.has(&layout.period);
        // A blank header is an index column, which names the time only if nothing else does.
        let named = |&column: &usize| !header.names[column].is_empty() || !by_period;
        let time = header.all(&layout.time).first().copied().filter(named).map(|column| header.mark(column));
        let period = if time.is_none() { header.take(&layout.period) } else { None };
        let date = header.take(&layout.date).filter(|date| Some(*date) != time);
        let Some(main) = time.or(date) else {
            bail!("no time column among {}; name it with time = \"…\"", header.listing())
        };
        let rewrite =
            layout.time_rewrite.as_ref().and_then(|(pattern, with)| Some((Regex::new(pattern).ok()?, with.as_str())));
        // These three a user may also name for a publisher's file.
        let take = |names: fn(&Layout) -> &Many<String>| {
            source.and_then(|source| header.take(names(source))).or_else(|| header.take(names(layout)))
        };
        let (end, offset, issued) = (take(|it| &it.end), take(|it| &it.offset), take(|it| &it.issued));
        let running = header.take(&layout.running);
        let title_date = stamp::find_date(&found.title()).filter(|_| found.publisher.is_some());
        Ok(Self { found, source, context, main, time, date, period, end, offset, issued, running, rewrite, title_date })
    }

    fn setting<T>(&self, pick: impl Fn(&Layout) -> Option<T>) -> Option<T> {
        self.source.and_then(&pick).or_else(|| pick(&self.found.layout))
    }

    fn stamp(&self, row: usize, column: usize) -> Result<Stamp> {
        stamp::parse(self.found.table.cell(row, column)).ok_or_else(|| self.not_a_time(row, column))
    }

    fn not_a_time(&self, row: usize, column: usize) -> Error {
        let problem = format!("is not a time; {EXAMPLE}, or reshape it with time_rewrite under [source.NAME]");
        self.found.cell_error(row, column, &problem)
    }

    /// A database may give a settlement date as its local midnight in UTC, which can be the evening before.
    fn settlement_date(&self, stamp: Stamp) -> Option<Date> {
        let midnight = || {
            let local = self.context.market?.local(shifted(stamp.local(DateOrder::DayFirst)?, stamp.offset?));
            let is_clear = stamp.date.is_some_and(|date| date.day_first == date.month_first);
            (is_clear && local.time() == NaiveTime::MIN).then(|| Date::certain(local.date()))
        };
        midnight().or(stamp.date)
    }

    /// A row's start, and its end if it gives one.
    fn stamps(&self, row: usize) -> Result<(Stamp, Option<Stamp>)> {
        let table = self.found.table;
        let Some(time) = self.time else {
            return Ok((Stamp { date: self.settlement_date(self.stamp(row, self.main)?), ..Stamp::default() }, None));
        };
        let range = match &self.rewrite {
            Some((pattern, with)) => stamp::parse_range(&pattern.replace(table.cell(row, time), *with)),
            None => stamp::parse_range(table.cell(row, time)),
        };
        let (mut start, mut end) = range.ok_or_else(|| self.not_a_time(row, time))?;
        if start.date.is_none() {
            start.date =
                self.date.map_or(Ok(self.title_date), |column| self.stamp(row, column).map(|stamp| stamp.date))?;
        }
        if let Some(column) = self.offset {
            let offset = stamp::offset(table.cell(row, column));
            start.offset = Some(
                offset.ok_or_else(|| self.found.cell_error(row, column, "is not a zone like CET, CEST or +01:00"))?,
            );
        }
        if let Some(column) = self.end {
            end = Some(self.stamp(row, column)?);
        }
        if start.date.is_none() {
            return Err(self.found.cell_error(
                row,
                time,
                "has no date; add one, or name its column with date = \"…\" under [source.NAME]",
            ));
        }
        Ok((start, end))
    }
}
