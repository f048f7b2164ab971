//! What a file's stamps leave open: the order of day and month, and the time zone.

use chrono::{NaiveDateTime, Offset, TimeZone};
use chrono_tz::Tz;

use super::Clockwork;
use crate::error::Result;
use crate::market::Market;
use crate::workspace::read::local;
use crate::workspace::read::recognise::squeeze;
use crate::workspace::read::stamp::{DateOrder, Stamp};

impl Clockwork<'_> {
    /// The order that the user sets, the file proves, or the publisher uses.
    pub(super) fn date_order(&self, rows: &[usize], stamps: &[Stamp]) -> Result<DateOrder> {
        if let Some(order) = self.source.and_then(|source| source.date_order) {
            return Ok(order);
        }
        let dates = || stamps.iter().filter_map(|stamp| stamp.date);
        let Some(doubtful) = dates().position(|date| date.day_first != date.month_first) else {
            return Ok(DateOrder::DayFirst);
        };
        if let Some(proof) = dates().find(|date| date.day_first.is_none() || date.month_first.is_none()) {
            return Ok(if proof.day_first.is_some() { DateOrder::DayFirst } else { DateOrder::MonthFirst });
        }
        let unbroken = |order: &DateOrder| {
            let mut days: Vec<_> = dates().filter_map(|date| date.read(*order)).collect();
            days.sort_unstable();
            days.dedup();
            days.len() > 1 && days.windows(2).all(|pair| pair[0].succ_opt() == Some(pair[1]))
        };
        let order = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter().find(unbroken);
        order.or(self.found.layout.date_order).or(self.context.settings.data.date_order).ok_or_else(|| {
            let problem = "fits both day-first and month-first; set data.date_order = \"day-first\" or \"month-first\"";
            self.found.cell_error(rows[doubtful], self.date.unwrap_or(self.main), problem)
        })
    }

    /// The zone of clock times that have no offset. A shifted hour costs money, so it is never assumed.
    pub(super) fn zone(&self, naive: Vec<(usize, NaiveDateTime)>) -> Result<Tz> {
        let name = squeeze(&self.found.header.names[self.main]);
        let in_header = if name.contains("utc") || name.contains("gmt") {
            Some("UTC")
        } else {
            name.contains("cet").then_some("Europe/Brussels")
        };
        let users = self.source.and_then(|source| source.timezone.as_deref());
        let stated = users.or(in_header).or(self.found.layout.timezone.as_deref());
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
            self.found.cell_error(row, self.main, &problem)
        })
    }
}
