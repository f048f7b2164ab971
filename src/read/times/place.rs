//! From a row's stamps to its instants.

use chrono::{Datelike, NaiveDateTime, TimeDelta, TimeZone};
use chrono_tz::Tz;

use super::spans::stated_length;
use super::{Clockwork, Timed, shifted};
use crate::error::{Result, bail};
use crate::market::{Day, Minutes, Time};
use crate::read::Reading;
use crate::read::local::{self, Resolved};
use crate::read::number::{self, Decimal};
use crate::read::stamp::{DateOrder, Stamp};
use crate::text::count;

impl Clockwork<'_> {
    /// Places the `rows` of a series in time. `has_data` says whether a row has any value that we use.
    pub fn place(
        &self,
        rows: Vec<usize>,
        has_data: impl Fn(usize) -> bool,
        reading: &mut Reading,
    ) -> Result<Vec<Timed>> {
        let resolve = if self.by_end() { local::resolve_ends } else { local::resolve };
        let (mut timed, unclear, order) = self.locate(rows, has_data, resolve, reading)?;
        if let Some(&row) = unclear.first() {
            let rows = count(unclear.len(), "row");
            reading.warnings.push(format!(
                "{}: {rows} in the repeated hour could be either pass and are left out; add the UTC offset",
                self.found.table.place(row)
            ));
        }
        reading.warnings.extend(self.snap(&mut timed));
        self.measure(&mut timed)?;
        reading.warnings.extend(self.doubts(&timed));
        self.keep_final_values(timed, order)
    }

    /// Places rows that say nothing of each other, such as trades. A length that a row does not state stays zero.
    pub fn place_each(&self, rows: Vec<usize>, reading: &mut Reading) -> Result<Vec<Timed>> {
        let alone =
            |clocks: &[NaiveDateTime], zone| clocks.chunks(1).flat_map(|one| local::resolve(one, zone)).collect();
        let (timed, unclear, _) = self.locate(rows, |_| true, alone, reading)?;
        let problem = "comes twice as the clocks go back; add the UTC offset";
        unclear.first().map_or(Ok(timed), |row| Err(self.found.cell_error(*row, self.main, problem)))
    }

    /// The rows as they are stamped, those whose clock time is unclear, and the order of the dates.
    fn locate(
        &self,
        rows: Vec<usize>,
        has_data: impl Fn(usize) -> bool,
        resolve: fn(&[NaiveDateTime], Tz) -> Vec<Resolved>,
        reading: &mut Reading,
    ) -> Result<(Vec<Timed>, Vec<usize>, DateOrder)> {
        let table = self.found.table;
        let (mut kept, mut starts, mut ends) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()), Vec::new());
        for (i, &row) in rows.iter().enumerate() {
            let label = || match table.cell(row, self.main) {
                "" => table.cell(row, self.date.unwrap_or(0)),
                text => text,
            };
            match self.stamps(row) {
                Ok((start, end)) => {
                    ends.extend(end.map(|end| (kept.len(), end)));
                    kept.push(row);
                    starts.push(start);
                }
                Err(_) if is_remark(label(), has_data(row), i == 0, i + 1 == rows.len()) => {
                    reading.warnings.push(format!("{} is not data and is left out", table.place(row)));
                }
                Err(error) => return Err(error),
            }
        }
        if self.by_end() {
            Self::close_days(&mut starts);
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
        let zone = self
            .zone(self.main, naive.iter().filter(|&&i| has_data(kept[i])).map(|&i| (kept[i], clocks[i])).collect())?;
        let mut resolved: Vec<Resolved> = clocks
            .iter()
            .zip(&starts)
            .map(|(clock, stamp)| Resolved::At(shifted(*clock, stamp.offset.unwrap_or(0))))
            .collect();
        drop(starts);
        for (&i, instant) in naive.iter().zip(resolve(&naive.iter().map(|&i| clocks[i]).collect::<Vec<_>>(), zone)) {
            resolved[i] = instant;
        }

        let minutes = self.setting(|layout| layout.minutes);
        if minutes.is_none() {
            reading.warnings.extend(self.check_period_numbers(&kept, &clocks)?);
        }
        let issue_zone = self.issued.map(|column| self.header_zone(column)).transpose()?.flatten();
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
                    let issued = self.issue_time(row, order, issue_zone, zone)?;
                    timed.push(self.add_period(Timed { row, start, length, issued, is_sample: false }, zone)?);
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
        Ok((timed, unclear, order))
    }

    /// Hours numbered 1 to 24 must not pass for the first 24 settlement periods of each day.
    /// A single day may just be under way, so it gets a warning instead.
    fn check_period_numbers(&self, rows: &[usize], days: &[NaiveDateTime]) -> Result<Option<String>> {
        let (Some(column), Some(market)) = (self.period, self.context.market) else { return Ok(None) };
        let numbers = rows.iter().filter_map(|&row| self.found.table.cell(row, column).parse::<usize>().ok());
        let minutes = match numbers.max() {
            Some(24 | 25) => 60,
            Some(48 | 50) => 30,
            _ => return Ok(None),
        };
        let whole_day = days.chunk_by(|a, b| a == b).any(|day| day.len() >= 1440 / minutes);
        if minutes <= market.period.0 as usize || !whole_day {
            return Ok(None);
        }
        let problem = format!(
            "column {}: each day's periods stop as if they were {minutes} minutes long, not the market's {}; say which with minutes under [source.NAME]",
            column + 1,
            market.period.0
        );
        if days.first() == days.last() { Ok(Some(problem)) } else { bail!("{problem}") }
    }

    /// Adds the settlement period to a date.
    fn add_period(&self, mut timed: Timed, zone: Tz) -> Result<Timed> {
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
        Ok(timed)
    }

    /// When a row was issued. A bare clock time is in the zone `named` by its header, else in that of the rows.
    fn issue_time(&self, row: usize, order: DateOrder, named: Option<Tz>, rows: Tz) -> Result<Option<Time>> {
        let Some(column) = self.issued.filter(|&column| !self.found.table.cell(row, column).is_empty()) else {
            return Ok(None);
        };
        let stamp = self.stamp(row, column)?;
        let local = stamp.local(order).filter(|local| Day::YEARS.contains(&local.year()));
        let local = local.ok_or_else(|| self.not_a_time(row, column))?;
        if stamp.clock.is_none() {
            return Err(self.found.cell_error(
                row,
                column,
                "has no time of day, so it could count as known too early; add one",
            ));
        }
        let zone = match (stamp.offset, named) {
            (Some(offset), _) => return Ok(Some(shifted(local, offset))),
            (None, Some(zone)) => zone,
            (None, None) if rows != Tz::UTC => rows,
            (None, None) => self.zone(column, vec![(row, local)])?,
        };
        // Of two possible instants the later is safe: it cannot reveal anything early.
        let issued = zone.from_local_datetime(&local).latest();
        issued.map(|time| Some(time.into())).ok_or_else(|| self.not_a_time(row, column))
    }
}

/// Whether a row without a readable time is a note, a line of units or a total, not broken data.
fn is_remark(time: &str, has_data: bool, first: bool, last: bool) -> bool {
    let words = !time.starts_with(|c: char| c.is_ascii_digit());
    let total = ["total", "sum", "gesamt", "totaal", "average"].iter().any(|word| time.to_lowercase().contains(word));
    words && (!has_data || (total && (first || last)))
}
