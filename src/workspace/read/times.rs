//! Gives each row its start, length and issue time.

use chrono::{Datelike, NaiveDateTime, NaiveTime, Offset, TimeDelta, TimeZone};
use chrono_tz::Tz;
use regex::Regex;

use super::layout::{Layout, Stamped};
use super::local::{self, Resolved};
use super::number::{self, Decimal};
use super::recognise::{Recognised, squeeze};
use super::stamp::{self, Date, DateOrder, Stamp};
use super::{Context, Reading, limits, steps};
use crate::error::{Error, Result, bail};
use crate::market::{Day, Market, Minutes, Time};
use crate::text::{count, quoted};

const EXAMPLE: &str = "write it like 2024-03-31T00:30:00Z";

/// A row of the table, placed in time.
#[derive(Clone, Copy, Debug)]
pub struct Timed {
    pub row: usize,
    pub start: Time,
    pub length: Minutes,
    pub issued: Option<Time>,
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
        let [end, offset, issued, running] =
            [&layout.end, &layout.offset, &layout.issued, &layout.running].map(|names| header.take(names));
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
        self.found.cell_error(row, column, &format!("is not a time; {EXAMPLE}"))
    }

    /// A row's start, and its end if it gives one.
    fn stamps(&self, row: usize) -> Result<(Stamp, Option<Stamp>)> {
        let table = self.found.table;
        let Some(time) = self.time else {
            return Ok((Stamp { date: self.stamp(row, self.main)?.date, ..Stamp::default() }, None));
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

    /// Places `rows` in time. `has_data` says whether a row has any value that we use.
    pub fn place(
        &self,
        rows: Vec<usize>,
        has_data: impl Fn(usize) -> bool,
        reading: &mut Reading,
    ) -> Result<Vec<Timed>> {
        let table = self.found.table;
        let (mut kept, mut starts, mut ends) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()), Vec::new());
        for (i, &row) in rows.iter().enumerate() {
            let text = table.cell(row, self.main);
            match self.stamps(row) {
                Ok((start, end)) => {
                    ends.extend(end.map(|end| (kept.len(), end)));
                    kept.push(row);
                    starts.push(start);
                }
                Err(_) if is_remark(text, has_data(row), i == 0, i + 1 == rows.len()) => {
                    reading.warnings.push(format!("{} is not data and is left out", table.place(row)));
                }
                Err(error) => return Err(error),
            }
        }
        let order = self.date_order(&kept, &starts)?;
        let in_range = |(&row, stamp): (&usize, &Stamp)| {
            let local = stamp.local(order).ok_or_else(|| {
                self.found.cell_error(
                    row,
                    self.main,
                    "is not in the date order of the other rows; write all dates alike",
                )
            })?;
            Day::YEARS
                .contains(&local.year())
                .then_some(local)
                .ok_or_else(|| self.found.cell_error(row, self.main, "is outside 1990 to 2099; correct the year"))
        };
        let clocks: Vec<NaiveDateTime> = kept.iter().zip(&starts).map(in_range).collect::<Result<_>>()?;
        let naive: Vec<usize> = (0..kept.len()).filter(|&i| starts[i].offset.is_none()).collect();
        let zone = self.zone(naive.iter().filter(|&&i| has_data(kept[i])).map(|&i| (kept[i], clocks[i])).collect())?;
        let mut resolved: Vec<Resolved> = clocks
            .iter()
            .zip(&starts)
            .map(|(clock, stamp)| Resolved::At(shifted(*clock, stamp.offset.unwrap_or(0))))
            .collect();
        drop(starts);
        for (&i, instant) in
            naive.iter().zip(local::resolve(&naive.iter().map(|&i| clocks[i]).collect::<Vec<_>>(), zone))
        {
            resolved[i] = instant;
        }

        let minutes = self.setting(|layout| layout.minutes);
        let (mut timed, mut unclear, mut ends) =
            (Vec::with_capacity(kept.len()), Vec::new(), ends.into_iter().peekable());
        for (i, &row) in kept.iter().enumerate() {
            let end = ends.next_if(|end| end.0 == i).map(|end| end.1);
            match resolved[i] {
                Resolved::At(start) => {
                    let length = end
                        .and_then(|end| stated_length(clocks[i], start, end, order, zone))
                        .or(minutes)
                        .unwrap_or_default();
                    timed.push(self.complete(Timed { row, start, length, issued: None }, order, zone)?);
                }
                _ if !has_data(row) => {}
                Resolved::Unclear => unclear.push(row),
                Resolved::Skipped => {
                    let problem = format!(
                        "does not exist in {zone}, where the clocks went forward; if the file is in UTC, set data.timezone = \"UTC\""
                    );
                    return Err(self.found.cell_error(row, self.main, &problem));
                }
            }
        }
        if let Some(&row) = unclear.first() {
            let rows = count(unclear.len(), "row");
            reading.warnings.push(format!(
                "{}: {rows} in the repeated hour could be either pass and are left out; add the UTC offset",
                table.place(row)
            ));
        }
        self.measure(&mut timed)?;
        self.keep_final_values(timed, order)
    }

    /// Adds the settlement period to a date, and the issue time.
    fn complete(&self, mut timed: Timed, order: DateOrder, zone: Tz) -> Result<Timed> {
        let row = timed.row;
        if let Some(column) = self.period {
            let length =
                Some(timed.length).filter(|length| length.0 > 0).or(self.context.market.map(|market| market.period));
            let Some(length) = length else {
                bail!("settlement periods need a market; give it with --market, or set minutes under [source.NAME]")
            };
            let next_day = timed.start.utc().with_timezone(&zone).naive_local() + TimeDelta::days(1);
            let periods = zone
                .from_local_datetime(&next_day)
                .earliest()
                .map_or(0, |end| (Time::from(end) - timed.start).0 / length.0);
            let period = number::parse(self.found.table.cell(row, column)).under(Decimal::Point);
            let period = period.filter(|n| n.fract() == 0.0 && (1.0..=f64::from(periods)).contains(n));
            let period = period.ok_or_else(|| {
                self.found.cell_error(row, column, &format!("is not a period of that day, which has 1 to {periods}"))
            })?;
            (timed.start, timed.length) = (timed.start + Minutes(length.0 * (period as i32 - 1)), length);
        }
        if let Some(column) = self.issued.filter(|&column| !self.found.table.cell(row, column).is_empty()) {
            let stamp = self.stamp(row, column)?;
            let local = stamp
                .local(order)
                .filter(|local| Day::YEARS.contains(&local.year()))
                .ok_or_else(|| self.not_a_time(row, column))?;
            // Of two possible instants the later is safe: it cannot reveal anything early.
            let issued = match stamp.offset {
                Some(offset) => Some(shifted(local, offset)),
                None => self
                    .zone(vec![(row, local)])
                    .or_else(|error| if zone == Tz::UTC { Err(error) } else { Ok(zone) })?
                    .from_local_datetime(&local)
                    .latest()
                    .map(Time::from),
            };
            timed.issued = Some(issued.ok_or_else(|| self.not_a_time(row, column))?);
        }
        Ok(timed)
    }

    /// The order that the user sets, the file proves, or the publisher uses.
    fn date_order(&self, rows: &[usize], stamps: &[Stamp]) -> Result<DateOrder> {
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
    fn zone(&self, naive: Vec<(usize, NaiveDateTime)>) -> Result<Tz> {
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

    /// Fills in the lengths that the file leaves open, moves end stamps to the start, and checks the span.
    fn measure(&self, timed: &mut [Timed]) -> Result<()> {
        let by_end = self.setting(|layout| layout.stamp) == Some(Stamped::End) && self.period.is_none();
        // Seen backwards in time, an end is a start.
        let key = |row: &Timed| if by_end { Time(-row.start.0) } else { row.start };
        let mut distinct: Vec<Time> = timed.iter().map(key).collect();
        distinct.sort_unstable();
        distinct.dedup();
        if let Some(at) =
            distinct.windows(2).position(|pair| pair[1].0 - pair[0].0 > limits::GAP_YEARS * limits::YEAR_SECONDS)
        {
            let stray = distinct[if 2 * (at + 1) < distinct.len() { at } else { at + 1 }];
            let row = timed.iter().find(|row| key(row) == stray).map_or(0, |row| row.row);
            let problem =
                format!("is over {} years from the other rows; correct the year, or split the file", limits::GAP_YEARS);
            return Err(self.found.cell_error(row, self.main, &problem));
        }
        let lengths = steps::lengths(&distinct, self.context.market.map(|market| market.period));
        let mut at = 0;
        for row in timed {
            at = if distinct.get(at + 1) == Some(&key(row)) {
                at + 1
            } else {
                distinct.partition_point(|time| *time < key(row))
            };
            if row.length.0 == 0 {
                row.length = lengths[at];
            }
            if by_end {
                row.start = row.start - row.length;
            }
            let grain = if row.length.0 % 5 == 0 { 300 } else { 60 };
            if row.length.0 == 0
                || row.start.0 % grain != 0
                || (row.length.0 > 1 && row.length.0 % 5 != 0 && self.setting(|l| l.minutes).is_none())
            {
                let problem =
                    "is not on a regular grid with the rows around it; correct it, or set minutes under [source.NAME]";
                return Err(self.found.cell_error(row.row, self.main, problem));
            }
        }
        Ok(())
    }

    /// Of running values, only the one from a period's last minute is that period's result.
    fn keep_final_values(&self, timed: Vec<Timed>, order: DateOrder) -> Result<Vec<Timed>> {
        let Some(column) = self.running else { return Ok(timed) };
        let mut finals = Vec::new();
        for row in timed {
            let minute = self.stamp(row.row, column)?.local(order).ok_or_else(|| self.not_a_time(row.row, column))?;
            finals.extend(((minute.and_utc().timestamp() + 60) % row.length.seconds() == 0).then_some(row));
        }
        Ok(finals)
    }
}

/// Whether a row without a readable time is a note, a line of units or a total, not broken data.
fn is_remark(time: &str, has_data: bool, first: bool, last: bool) -> bool {
    let words = !time.starts_with(|c: char| c.is_ascii_digit());
    let total = ["total", "sum", "gesamt", "totaal", "average"].iter().any(|word| time.to_lowercase().contains(word));
    words && (!has_data || (total && (first || last)))
}

/// The length of a row that gives its end; `None` where a clock change garbles it.
fn stated_length(clock: NaiveDateTime, start: Time, end: Stamp, order: DateOrder, zone: Tz) -> Option<Minutes> {
    let midnight = clock.date().and_time(NaiveTime::MIN);
    let seconds = end.clock.map(|seconds| if seconds == 0 { 86_400 } else { seconds });
    let end_clock = end.local(order).or_else(|| Some(midnight + TimeDelta::seconds(seconds?.into())))?;
    let length = match (end.offset, (end_clock - clock).num_minutes()) {
        (Some(offset), _) => shifted(end_clock, offset) - start,
        (None, nominal @ ..=60) => Minutes(nominal.max(0) as i32),
        (None, _) => Time::from(zone.from_local_datetime(&end_clock).earliest()?) - start,
    };
    (1..=1500).contains(&length.0).then_some(length)
}
