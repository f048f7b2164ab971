//! What a walk forward gives: each day's forecast, or why there is none.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::market::{Column, Day, Days, Period, View};
use crate::text::count;

/// Why a forecast cannot be made, in words that name the column it needs.
pub type Lack = String;

pub fn needs(column: &Column) -> Lack {
    format!("needs {column}")
}

/// One value for each period of a day, from its start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DayForecast<T> {
    pub start: Period,
    pub values: Vec<T>,
    /// Says so where an input was lacking or a simpler model stood in.
    pub note: Option<String>,
}

impl<T> DayForecast<T> {
    pub fn new(view: View<'_>, day: Day, values: Vec<T>, note: Option<String>) -> Self {
        Self { start: view.market().periods(day).start, values, note }
    }

    /// With another thing to bear in mind, if there is one.
    pub fn noting(self, other: Option<String>) -> Self {
        Self { note: other.into_iter().chain(self.note).reduce(|a, b| format!("{a}; and {b}")), ..self }
    }

    pub fn get(&self, period: Period) -> Option<&T> {
        self.values.get(usize::try_from(period.0 - self.start.0).ok()?)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Period, &T)> + Clone {
        self.values.iter().enumerate().map(|(i, value)| (self.start + i as i64, value))
    }
}

/// The forecasts of consecutive days.
#[derive(Clone, Debug, PartialEq)]
pub struct Walked<T> {
    pub(super) name: &'static str,
    pub(super) days: BTreeMap<Day, Result<DayForecast<T>, Lack>>,
}

impl<T> Walked<T> {
    pub fn day(&self, day: Day) -> Result<&DayForecast<T>, Lack> {
        self.days.get(&day).ok_or("working…")?.as_ref().map_err(Lack::clone)
    }

    pub fn days(&self) -> impl Iterator<Item = (Day, &DayForecast<T>)> + Clone {
        self.days.iter().filter_map(|(day, forecast)| Some((*day, forecast.as_ref().ok()?)))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Period, &T)> + Clone {
        self.days().flat_map(|(_, forecast)| forecast.iter())
    }

    /// The periods that `other` has too, each value joined with its partner.
    pub fn joined<U, V>(&self, other: &Walked<U>, join: impl Fn(&T, &U) -> V) -> Walked<V> {
        let of_day = |day: Day| {
            let (ours, theirs) = (self.day(day)?, other.day(day)?);
            let values = ours.iter().filter_map(|(period, value)| Some(join(value, theirs.get(period)?))).collect();
            let note =
                ours.note.clone().or_else(|| Some(format!("uses a {} that {}", other.name, theirs.note.as_ref()?)));
            Ok(DayForecast { start: ours.start.max(theirs.start), values, note })
        };
        Walked { name: self.name, days: self.days.keys().map(|day| (*day, of_day(*day))).collect() }
    }

    /// Other forecasts of the same target, made from these.
    pub fn made<U: Send>(&self, days: Days, make: impl Fn(Day) -> Result<DayForecast<U>, Lack> + Sync) -> Walked<U> {
        let days = Vec::from_iter(days.iter());
        Walked { name: self.name, days: days.into_par_iter().map(|day| (day, make(day))).collect() }
    }

    /// Fails, with the last day's reason, if no day could be forecast.
    pub fn required(self) -> Result<Self> {
        match self.days.last_key_value() {
            Some((day, Err(lack))) if self.days().next().is_none() => {
                Err(Error::new(format!("the {} forecast for {day} {lack}", self.name)))
            }
            _ => Ok(self),
        }
    }

    /// Each kind of fallback and failure within `days`, once, with how often it occurs.
    pub fn notes(&self, days: Days) -> Vec<String> {
        let mut tally: BTreeMap<String, (usize, Day)> = BTreeMap::new();
        for (day, forecast) in self.days.iter().filter(|(day, _)| (days.first..=days.last).contains(day)) {
            if let Some(note) =
                forecast.as_ref().map_or_else(|lack| Some(lack.clone()), |forecast| forecast.note.clone())
            {
                tally.entry(note).or_insert((0, *day)).0 += 1;
            }
        }
        let when = |n: usize, first: Day| {
            if days.len() == 1 { String::new() } else { format!(" ({} from {first})", count(n, "day")) }
        };
        tally.into_iter().map(|(note, (n, first))| format!("{} {note}{}", self.name, when(n, first))).collect()
    }
}
