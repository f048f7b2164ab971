//! What a model is told of one delivery day.
//!
//! Every series is measured against its own last four weeks, so that one model serves calm years and dear ones.
//! Prices also pass through the inverse hyperbolic sine, which leaves ordinary ones alone and tames spikes of either sign.

use std::array::from_fn;
use std::f64::consts::TAU;

use chrono::Datelike;
use serde::{Deserialize, Serialize};

use super::drivers::{Driver, HOURS, Hours, Reach, Source, day_mean, known};
use crate::market::{Column, Day, DayType, Days, Market, Unit, VenueId, View};
use crate::stats::describe::{finite_or, mean, quantile, sorted};

pub const RECENT_DAYS: usize = 28;

/// The days that are read again at each case's own gate. Older ones are taken as the fit's view has them.
const FRESH_DAYS: usize = 3;

/// The map between prices and the scale on which models learn.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    level: f64,
    spread: f64,
}

impl Scale {
    /// Around last week's mean, and nearly straight within three mean deviations of it.
    fn of(days: &[Hours]) -> Self {
        let all = sorted(days.as_flattened().iter().copied());
        let (low, middle, high) = (quantile(&all, 0.02), quantile(&all, 0.5), quantile(&all, 0.98));
        let week =
            days[..7].as_flattened().iter().filter(|price| !price.is_nan()).map(|price| price.max(low).min(high));
        let deviation = mean(all.iter().map(|price| (price - middle).abs()));
        Self { level: finite_or(mean(week), middle), spread: 3.0 * deviation.max(0.01) }
    }

    pub fn tamed(self, price: f64) -> f64 {
        asinh((price - self.level) / self.spread)
    }

    pub fn price(self, tamed: f64) -> f64 {
        self.level + self.spread * tamed.sinh()
    }
}

/// The library's is several times slower, for a precision near zero that is of no use here.
fn asinh(x: f64) -> f64 {
    (x.abs() + (x * x + 1.0).sqrt()).ln().copysign(x)
}

/// A source's hours on a span of days.
pub struct Track {
    source: Source,
    first: Day,
    days: Vec<Hours>,
}

/// A source's mean and mean deviation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Usual(f64, f64);

impl Usual {
    /// Where `days` have gaps, `otherwise` makes up for them.
    fn of(days: &[Hours], otherwise: Option<Self>) -> Self {
        let values = || days.as_flattened().iter().copied();
        let centre = mean(values());
        let own = Self(centre, mean(values().map(|value| (value - centre).abs())));
        let share = (days.iter().map(known).sum::<usize>() as f64 / (7 * HOURS) as f64).min(1.0);
        let mixed = |own: f64, other: f64| finite_or(share * own + (1.0 - share) * other, other);
        otherwise.map_or(own, |other| Self(mixed(own.0, other.0), mixed(own.1, other.1)))
    }
}

impl Track {
    /// With the four weeks before `days`.
    pub fn read(view: View<'_>, source: &Source, days: Days) -> Self {
        let days = Days { first: days.first - RECENT_DAYS as i64, ..days };
        Self {
            source: source.clone(),
            first: days.first,
            days: days.iter().map(|day| source.hours(view, day)).collect(),
        }
    }

    pub fn prices(view: View<'_>, days: Days) -> Self {
        Self::read(view, &Source::of(Column::DAY_AHEAD_PRICE), days)
    }

    pub fn usual(&self) -> Usual {
        Usual::of(&self.days, None)
    }

    pub fn on(&self, day: Day) -> &Hours {
        &self.days[(day.number() - self.first.number()) as usize]
    }

    /// `day` and the four weeks before it as `gate` knew them, newest first.
    fn back_from(&self, gate: View<'_>, day: Day) -> Vec<Hours> {
        let hours = |back: usize| match day - back as i64 {
            day if back < FRESH_DAYS => self.source.hours(gate, day),
            day => *self.on(day),
        };
        (0..=RECENT_DAYS).map(hours).collect()
    }
}

/// One day's features, in the two shapes that models take them in.
pub struct Features {
    pub scale: Scale,
    /// The simple forecast, tamed: between yesterday and the last days of the same kind.
    pub plain: Hours,
    /// For a model of one hour: each feature's value in every hour.
    pub hourly: Vec<Hours>,
    /// For a model of the whole day, as in Lago, Marcjasz, De Schutter and Weron (2021).
    pub daily: Vec<f64>,
}

fn across<'a>(days: impl Iterator<Item = &'a Hours> + Clone) -> Hours {
    from_fn(|hour| mean(days.clone().map(|day| day[hour])))
}

fn minus(a: &Hours, b: &Hours) -> Hours {
    from_fn(|hour| a[hour] - b[hour])
}

fn shifted(hours: &Hours, by: isize) -> Hours {
    from_fn(|hour| hours[hour.saturating_add_signed(by).min(HOURS - 1)])
}

/// A working day is 0, a Saturday 1, and a Sunday or holiday 2.
fn rest(market: &Market, day: Day) -> u8 {
    match market.day_type(day) {
        DayType::Weekday => 0,
        _ if day.0.weekday() == chrono::Weekday::Sat => 1,
        _ => 2,
    }
}

/// The series that features are made of, read once for all the days of a fit.
pub struct Inputs<'a> {
    pub view: View<'a>,
    pub gate: VenueId,
    pub prices: Track,
    pub drivers: Vec<(&'a Driver, Usual, Track)>,
}

impl Inputs<'_> {
    /// `None` without a price in the last two days.
    pub fn features(&self, day: Day) -> Option<Features> {
        let gate = self.view.before(self.gate, day);
        let prices = self.prices.back_from(gate, day);
        if 2 * (known(&prices[1]) + known(&prices[2])) < HOURS {
            return None;
        }
        let mut features = Features::of_prices(self.view.market(), day, &prices[1..]);
        for (driver, usual, track) in &self.drivers {
            let days = track.back_from(gate, day);
            match (driver.reach, driver.source.unit()) {
                (Reach::Behind, Unit::EnergyPrice) => features.add_premium(&days, &prices),
                (reach, unit) => {
                    let Usual(centre, deviation) = Usual::of(&days[1..], Some(*usual));
                    let scaled = |value: f64| match (value - centre) / (deviation + 1e-9) {
                        z if unit == Unit::CapacityPrice => asinh(z),
                        z => z / 1.5,
                    };
                    let week = Vec::from_iter(days[..8].iter().map(|hours| hours.map(scaled)));
                    if reach == Reach::Ahead { features.add_forecast(&week) } else { features.add_past(&week) }
                }
            }
        }
        Some(features)
    }
}

impl Features {
    /// `past` starts with yesterday.
    fn of_prices(market: &Market, day: Day, past: &[Hours]) -> Self {
        let scale = Scale::of(past);
        let mut past = Vec::from_iter(past.iter().map(|hours| hours.map(|price| scale.tamed(price))));
        past[0] = from_fn(|hour| finite_or(past[0][hour], past[1][hour]));
        let rests = Vec::from_iter((1..=past.len() as i64).map(|back| rest(market, day - back)));
        let (today, yesterday, week, month) =
            (rest(market, day), past[0], across(past[..7].iter()), across(past.iter()));
        let like = |from: usize, count: usize, is_like: &dyn Fn(u8) -> bool| {
            let days = past.iter().zip(&rests).skip(from).filter(|(hours, rest)| is_like(**rest) && known(hours) > 0);
            let found = across(Vec::from_iter(days.take(count).map(|(hours, _)| hours)).into_iter());
            from_fn::<f64, HOURS, _>(|hour| finite_or(found[hour], month[hour]))
        };
        let as_today = |rest: u8| (rest > 0) == (today > 0);
        let (usual, surprise) = (like(0, 5, &as_today), minus(&yesterday, &week));
        let extreme = |pick: fn(f64, f64) -> f64| from_fn(|h| past[..7].iter().map(|day| day[h]).fold(f64::NAN, pick));
        let mut hourly = vec![
            yesterday,
            past[1],
            past[2],
            past[6],
            week,
            month,
            from_fn(|hour| crate::stats::describe::median(past[..14].iter().map(|day| day[hour]))),
            like(0, 1, &as_today),
            usual,
            like(0, 4, &|rest| rest == today),
            like(1, 5, &|rest| (rest > 0) == (rests[0] > 0)),
            shifted(&yesterday, -1),
            shifted(&yesterday, 1),
            extreme(f64::max),
            extreme(f64::min),
            from_fn(|hour| hour as f64),
        ];
        for waves in [1.0, 2.0] {
            let angles: Hours = from_fn(|hour| waves * TAU * hour as f64 / HOURS as f64);
            hourly.extend([angles.map(f64::sin), angles.map(f64::cos)]);
        }
        let swings = past[..3].iter().zip(&past[1..]).flat_map(|(day, before)| minus(day, before)).map(f64::abs);
        let summary = [
            yesterday[HOURS - 1],
            surprise[HOURS - 1],
            day_mean(&surprise[18..22]),
            day_mean(&surprise[10..16]),
            day_mean(&surprise[..6]),
            day_mean(&yesterday),
            day_mean(&past[1]),
            day_mean(&past[6]),
            yesterday.into_iter().fold(f64::NAN, f64::max),
            yesterday.into_iter().fold(f64::NAN, f64::min),
            mean(swings),
        ];
        hourly.extend(summary.map(|value| [value; HOURS]));
        let daily = [yesterday, past[1], past[6], week, usual].concat();
        let plain = from_fn(|hour| finite_or((yesterday[hour] + usual[hour]) / 2.0, 0.0));
        let mut features = Self { scale, plain, hourly, daily };
        let (weekday, is_year_end) =
            (day.0.weekday().num_days_from_monday(), day.0.ordinal() >= 358 || day.0.ordinal() <= 2);
        let is_holiday = market.day_type(day) == DayType::Holiday;
        features.add(
            [today == 1, today == 2, rests[0] == 1, rests[0] == 2, weekday == 4, is_holiday, is_year_end]
                .map(f64::from),
        );
        features.add([scale.tamed(0.0), day_mean(&month)]);
        features
    }

    /// Values that are the same in every hour.
    fn add<const N: usize>(&mut self, values: [f64; N]) {
        self.hourly.extend(values.map(|value| [value; HOURS]));
        self.daily.extend(values);
    }

    /// `week` starts with the delivery day. A past day that is missing counts as an ordinary one.
    fn add_forecast(&mut self, week: &[Hours]) {
        let or_usual = |hours: Hours| hours.map(|value| finite_or(value, 0.0));
        let (today, yesterday, usual) = (week[0], or_usual(week[1]), or_usual(across(week[1..].iter())));
        let ramp = minus(&shifted(&today, 1), &shifted(&today, -1));
        self.hourly.extend([today, yesterday, usual, ramp, minus(&today, &yesterday), minus(&today, &usual)]);
        let summary = [day_mean(&today), day_mean(&yesterday), day_mean(&minus(&today, &usual)), yesterday[HOURS - 1]];
        self.hourly.extend(summary.map(|value| [value; HOURS]));
        self.daily.extend([today, yesterday, usual].concat());
    }

    /// How its last two days departed from its week, and its newest hours above all.
    fn add_past(&mut self, week: &[Hours]) {
        let usual = across(week[1..].iter());
        let (newer, older) = (minus(&week[1], &usual), minus(&week[2], &usual));
        self.hourly.push(from_fn(|hour| finite_or(newer[hour], older[hour])));
        self.add([newest(&newer, &older, 2), day_mean(&newer), day_mean(&older)]);
    }

    /// How far a later market has lately been above the auction.
    fn add_premium(&mut self, days: &[Hours], auction: &[Hours]) {
        let [newer, older] =
            [1, 2].map(|back| minus(&days[back], &auction[back]).map(|gap| asinh(3.0 * gap / self.scale.spread)));
        self.add([newest(&newer, &older, 4), day_mean(&newer), day_mean(&older[HOURS / 2..])]);
    }
}

/// The mean of the last `count` hours that are known.
fn newest(newer: &Hours, older: &Hours, count: usize) -> f64 {
    mean(older.iter().chain(newer).rev().copied().filter(|value| !value.is_nan()).take(count))
}
