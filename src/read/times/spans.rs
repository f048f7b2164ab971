//! How long each row lasts.

use chrono::{NaiveDateTime, NaiveTime, TimeDelta, TimeZone};
use chrono_tz::Tz;

use super::{Clockwork, Timed, shifted};
use crate::error::Result;
use crate::market::{Minutes, Time};
use crate::read::stamp::{DateOrder, Stamp};
use crate::read::{limits, steps};
use crate::settings::layout::Stamped;

impl Clockwork<'_> {
    /// Whether each row's time marks the end of its period.
    pub fn by_end(&self) -> bool {
        self.setting(|layout| layout.stamp) == Some(Stamped::End) && self.period.is_none()
    }

    /// Among end stamps, a `00:00` that follows the late evening of the same date, and closes that date, means `24:00`.
    pub(super) fn close_days(stamps: &mut [Stamp]) {
        for i in 1..stamps.len() {
            let (before, stamp) = (stamps[i - 1], stamps[i]);
            let is_last = stamps.get(i + 1).is_none_or(|next| next.date != stamp.date);
            let is_late = before.date == stamp.date && before.clock >= Some(22 * 3600);
            if stamp.clock == Some(0) && is_late && is_last {
                stamps[i].clock = Some(86_400);
            }
        }
    }

    /// Fills in the lengths that the file leaves open, moves end stamps to the start, and checks the span.
    pub(super) fn measure(&self, timed: &mut [Timed]) -> Result<()> {
        let by_end = self.by_end();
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
        for row in timed.iter_mut().filter(|row| !row.is_sample) {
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
    pub(super) fn keep_final_values(&self, timed: Vec<Timed>, order: DateOrder) -> Result<Vec<Timed>> {
        let Some(column) = self.running else { return Ok(timed) };
        let mut finals = Vec::new();
        for row in timed {
            let minute = self.stamp(row.row, column)?.local(order).ok_or_else(|| self.not_a_time(row.row, column))?;
            finals.extend(((minute.and_utc().timestamp() + 60) % row.length.seconds() == 0).then_some(row));
        }
        Ok(finals)
    }
}

/// The length of a row that gives its end; `None` where a clock change garbles it.
pub(super) fn stated_length(
    clock: NaiveDateTime,
    start: Time,
    end: Stamp,
    order: DateOrder,
    zone: Tz,
) -> Option<Minutes> {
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
