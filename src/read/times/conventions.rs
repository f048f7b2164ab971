//! What a file's stamps leave open: the order of day and month, and the time zone.

use std::sync::LazyLock;

use chrono::{NaiveDateTime, Offset, TimeZone};
use chrono_tz::Tz;
use regex::Regex;

use super::Clockwork;
use crate::error::{Result, bail};
use crate::market::Market;
use crate::read::local;

use crate::read::stamp::{self, DateOrder, Stamp};

impl Clockwork<'_> {
    /// The order that the user sets, the file proves, or the publisher uses. Issue dates count too.
    pub(super) fn date_order(&self, rows: &[usize], stamps: &[Stamp]) -> Result<DateOrder> {
        if let Some(order) = self.source.and_then(|source| source.date_order) {
            return Ok(order);
        }
        let dates = || stamps.iter().filter_map(|stamp| stamp.date);
        let own = rows
            .iter()
            .zip(stamps)
            .filter_map(|(&row, stamp)| Some((row, self.date.unwrap_or(self.main), stamp.date?)));
        let issues = self.issued.into_iter().flat_map(|column| {
            rows.iter()
                .filter_map(move |&row| Some((row, column, stamp::parse(self.found.table.cell(row, column))?.date?)))
        });
        let mut doubtful = None;
        for (row, column, date) in own.chain(issues) {
            match (date.day_first, date.month_first) {
                (Some(_), None) => return Ok(DateOrder::DayFirst),
                (None, _) => return Ok(DateOrder::MonthFirst),
                (one, other) if one != other => doubtful = doubtful.or(Some((row, column))),
                _ => {}
            }
        }
        let Some((row, column)) = doubtful else { return Ok(DateOrder::DayFirst) };
        let unbroken = |order: &DateOrder| {
            let mut days: Vec<_> = dates().filter_map(|date| date.read(*order)).collect();
            days.sort_unstable();
            days.dedup();
            days.len() > 1 && days.windows(2).all(|pair| pair[0].succ_opt() == Some(pair[1]))
        };
        let by_run = match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| Some(order).filter(unbroken)) {
            [Some(order), None] | [None, Some(order)] => Some(order),
            _ => None,
        };
        let (publishers, users) = (self.found.layout.date_order, self.context.settings.data.date_order);
        users.filter(|_| publishers.is_none()).or(by_run).or(publishers).ok_or_else(|| {
            let problem = "fits both day-first and month-first; set data.date_order = \"day-first\" or \"month-first\"";
            self.found.cell_error(row, column, problem)
        })
    }

    /// The zone that a column's header names, as in `Time (UTC+1)` or `MTU (CET/CEST)`.
    pub(super) fn header_zone(&self, column: usize) -> Result<Option<Tz>> {
        static UTC: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?:utc|gmt)\s*(?<offset>[+-]\s*[0-9:]+)?").expect("the pattern is valid"));
        let name = self.found.header.names[column].to_lowercase();
        let Some(parts) = UTC.captures(&name) else {
            return Ok(name.contains("cet").then_some(chrono_tz::Europe::Brussels));
        };
        let zone = match parts.name("offset").map_or(Some(0), |offset| stamp::offset(&offset.as_str().replace(' ', "")))
        {
            Some(0) => Some(Tz::UTC),
            // These names count hours westward.
            Some(seconds) if seconds % 3600 == 0 => format!("Etc/GMT{:+}", -seconds / 3600).parse().ok(),
            _ => None,
        };
        if zone.is_none() {
            bail!("column {}: the zone in its header is not clear; set timezone under [source.NAME]", column + 1);
        }
        Ok(zone)
    }

    /// The one offset at which a file says that all its times are written, as Open-Meteo's do whatever zone they name.
    fn stated_offset(&self) -> Option<Tz> {
        let (table, is_it) = (self.found.table, |name: &str| name == "utc_offset_seconds");
        let above = || {
            (0..self.found.body.min(table.height())).find_map(|row| Some((row + 1, table.cells(row).position(is_it)?)))
        };
        let (row, column) = self
            .found
            .header
            .names
            .iter()
            .position(|name| is_it(name))
            .map(|it| (self.found.body, it))
            .or_else(above)?;
        let seconds: i32 = (row < table.height()).then(|| table.cell(row, column))?.parse().ok()?;
        Market::parse_zone(&format!("{:+}", seconds / 3600)).ok().filter(|_| seconds % 3600 == 0)
    }

    /// The zone of clock times that have no offset. A shifted hour costs money, so it is never assumed.
    pub(super) fn zone(&self, column: usize, naive: Vec<(usize, NaiveDateTime)>) -> Result<Tz> {
        if let Some(zone) = self.stated_offset() {
            return Ok(zone);
        }
        let users = self.source.and_then(|source| source.timezone.as_deref());
        if users.is_none()
            && !naive.is_empty()
            && let Some(zone) = self.header_zone(self.main)?
        {
            return Ok(zone);
        }
        let stated = users.or(self.found.layout.timezone.as_deref());
        let market = self.context.market.map(|market| market.zone);
        if let (None, Some(zone), Some(_)) = (stated, market, self.period) {
            return Ok(zone);
        }
        if let Some(name) = stated.or(self.context.settings.data.timezone.as_deref()) {
            return Market::parse_zone(name);
        }
        let Some(&(row, _)) = naive.first() else { return Ok(Tz::UTC) };
        let clocks: Vec<NaiveDateTime> = naive.into_iter().map(|(_, clock)| clock).collect();
        let same_as_utc =
            |zone: Tz| clocks.iter().all(|clock| zone.offset_from_utc_datetime(clock).fix().local_minus_utc() == 0);
        market.filter(|&zone| same_as_utc(zone) || local::shows_clock_change(&clocks, zone)).ok_or_else(|| {
            let local = market.map_or("Europe/London", |zone| zone.name());
            let problem =
                format!("has no UTC offset; say which clock the file uses with data.timezone = \"{local}\" or \"UTC\"");
            self.found.cell_error(row, column, &problem)
        })
    }
}
