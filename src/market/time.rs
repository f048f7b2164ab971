//! Instants, durations, settlement periods and delivery days.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, Utc};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::text::quoted;

/// Reads the clock time that a `key` of the settings gives.
pub fn clock(key: &str, text: &str) -> Result<NaiveTime, Error> {
    NaiveTime::parse_from_str(text.trim(), "%H:%M")
        .map_err(|_| Error::new(format!("{key}: {} is not a clock time; write it like \"09:20\"", quoted(text))))
}

/// An instant, in whole seconds since 1970 in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(pub i64);

impl Time {
    /// Later than any data: a view as of this instant hides nothing.
    pub const END: Self = Self(253_370_764_800);

    pub fn now() -> Self {
        Utc::now().into()
    }

    pub fn utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp(self.0, 0).unwrap_or_default()
    }

    /// The first instant after this one.
    pub fn just_after(self) -> Self {
        Self(self.0 + 1)
    }
}

impl<Z: chrono::TimeZone> From<DateTime<Z>> for Time {
    fn from(time: DateTime<Z>) -> Self {
        Self(time.timestamp())
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = self.utc();
        write!(f, "{}T{}Z", time.date_naive(), time.time())
    }
}

/// A duration in whole minutes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Minutes(pub i32);

impl Minutes {
    pub const HOUR: Self = Self(60);

    pub fn seconds(self) -> i64 {
        i64::from(self.0) * 60
    }

    pub fn hours(self) -> f64 {
        f64::from(self.0) / 60.0
    }
}

impl fmt::Display for Minutes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.abs() {
            0..120 => write!(f, "{} min", self.0),
            120..2880 => write!(f, "{} h", self.0 / 60),
            _ => write!(f, "{} days", self.0 / 1440),
        }
    }
}

impl Add<Minutes> for Time {
    type Output = Self;
    fn add(self, span: Minutes) -> Self {
        Self(self.0 + span.seconds())
    }
}

impl Sub<Minutes> for Time {
    type Output = Self;
    fn sub(self, span: Minutes) -> Self {
        Self(self.0 - span.seconds())
    }
}

impl Sub for Time {
    type Output = Minutes;
    fn sub(self, earlier: Self) -> Minutes {
        Minutes((self.0 - earlier.0).div_euclid(60).clamp(-i64::from(i32::MAX), i64::from(i32::MAX)) as i32)
    }
}

/// A settlement period, counted from 1970 in the market's period length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Period(pub i64);

impl Add<i64> for Period {
    type Output = Self;
    fn add(self, periods: i64) -> Self {
        Self(self.0 + periods)
    }
}

impl Sub<i64> for Period {
    type Output = Self;
    fn sub(self, periods: i64) -> Self {
        Self(self.0 - periods)
    }
}

/// Consecutive periods from `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Periods {
    pub start: Period,
    pub end: Period,
}

impl Periods {
    pub fn single(period: Period) -> Self {
        Self { start: period, end: period + 1 }
    }

    /// The `count` periods that come just before `end`.
    pub fn before(end: Period, count: i64) -> Self {
        Self { start: end - count, end }
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Period> + Clone {
        (self.start.0..self.end.0).map(Period)
    }

    pub fn len(self) -> usize {
        (self.end.0 - self.start.0).max(0) as usize
    }

    pub fn contains(self, period: Period) -> bool {
        self.start <= period && period < self.end
    }
}

/// A delivery day, named by its date in the market.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Day(pub NaiveDate);

impl Day {
    /// The years that data and commands may name.
    pub const YEARS: std::ops::RangeInclusive<i32> = 1990..=2099;

    /// A running number that is a multiple of seven on Mondays.
    pub fn number(self) -> i64 {
        i64::from(self.0.num_days_from_ce()) - 1
    }

    /// The first day of the block of `length` days that holds this one, on a fixed calendar.
    pub fn block_start(self, length: i64) -> Self {
        self - self.number().rem_euclid(length)
    }

    /// `Tue 21 May 2024`.
    pub fn long(self) -> String {
        self.0.format("%a %-d %b %Y").to_string()
    }

    /// `21 May`.
    pub fn short(self) -> String {
        self.0.format("%-d %b").to_string()
    }
}

impl Add<i64> for Day {
    type Output = Self;
    fn add(self, days: i64) -> Self {
        Self(self.0 + chrono::TimeDelta::days(days))
    }
}

impl Sub<i64> for Day {
    type Output = Self;
    fn sub(self, days: i64) -> Self {
        self + -days
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Day {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let date = text.parse::<NaiveDate>().ok().filter(|date| Self::YEARS.contains(&date.year()));
        date.map(Self).ok_or_else(|| "write a day between 1990 and 2099 like 2024-05-19".into())
    }
}

/// Consecutive delivery days, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Days {
    pub first: Day,
    pub last: Day,
}

impl Days {
    pub fn single(day: Day) -> Self {
        Self { first: day, last: day }
    }

    /// The `count` days that come just before `day`.
    pub fn before(day: Day, count: i64) -> Self {
        Self { first: day - count, last: day - 1 }
    }

    pub fn len(self) -> usize {
        (self.last.number() - self.first.number() + 1).max(0) as usize
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Day> + Clone {
        (0..self.len() as i64).map(move |offset| self.first + offset)
    }

    /// The days that are in both spans.
    pub fn overlap(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }
}

impl fmt::Display for Days {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.first == self.last { self.first.fmt(f) } else { write!(f, "{} to {}", self.first, self.last) }
    }
}
