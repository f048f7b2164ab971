//! The day-ahead auction's price as a fan. It needs past prices alone, and uses whatever else is known at the gate.

mod calibration;
mod drivers;
mod features;
mod fit;
mod recent;

use std::array::from_fn;

pub use calibration::Estimate;
use drivers::{Driver, HOURS, Reach, known};
use features::{Inputs, RECENT_DAYS, Track, Usual};
use fit::{Case, Learnt};
use rayon::prelude::*;
use recent::Recent;
use serde::{Deserialize, Serialize};

use super::history::{self, SYSTEM_FORECASTS};
use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, walk};
use super::{armax, model};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Price, VenueId, View};
use crate::stats::Fan;
use crate::stats::describe::finite_or;

choice! {
    /// The models of the auction price.
    Model {
        /// A regression for each hour, two networks and boosted trees, all on one hour's features, and `lear`.
        Blend = "blend",
        /// A lasso for each hour on the whole of past days, averaged over four windows (Lago and others 2021).
        Lear = "lear",
        /// A network for the whole day, averaged over four windows (the same).
        Dnn = "dnn",
        /// That of the `prices` model `armax-spread`.
        Armax = "armax",
        /// Halfway between yesterday and the last five days of the same kind.
        Simple = "simple",
        /// The newest known price in that period.
        Persistence = "persistence",
    }
}

const REFIT_DAYS: i64 = 14;
const TRAINING_DAYS: i64 = 1456;

/// The fewest days that a model learns from, or that a driver must cover. Each has a week of prices before it.
const MIN_CASES: usize = 14;
const WEEK: i64 = 7;

/// Walks forward with the workspace's model, from what is known at a venue's gate.
pub fn forecast(context: Context<'_>, gate: VenueId, days: Days) -> Result<Walked<Fan>> {
    forecast_with(context, model("day_ahead_price", &context.settings.forecast.day_ahead_price)?, gate, days)
}

pub fn forecast_with(context: Context<'_>, model: Model, gate: VenueId, days: Days) -> Result<Walked<Fan>> {
    let (context, market) = (Context { view: context.view.whole(), ..context }, context.view.market());
    // The price of a day is out before any later gate, and then needs no forecast.
    let gate = Some(gate).filter(|gate| market.gate_of(*gate, days.last) < market.gate(days.last));
    let forecaster = PriceForecaster { model, gate: gate.unwrap_or(VenueId::DAY_AHEAD) };
    let remembered = Days { first: calibration::memory(days.first).first, ..days };
    let mut estimates = walk(context, &forecaster, remembered)?;
    if model == Model::Armax && gate.is_none() {
        let armax = walk(context, &armax::Model::Spread, remembered)?;
        estimates = estimates.joined(&armax, |simple, armax| Estimate { median: armax.day_ahead, ..*simple });
    }
    Ok(estimates.made(days, |day| calibration::fans(&estimates, context.view.before(forecaster.gate, day), day)))
}

#[derive(Debug)]
struct PriceForecaster {
    model: Model,
    gate: VenueId,
}

#[derive(Serialize, Deserialize)]
struct Fit {
    drivers: Vec<(Driver, Usual)>,
    learnt: Learnt,
}

impl Model {
    fn learns(self) -> bool {
        matches!(self, Self::Blend | Self::Lear | Self::Dnn)
    }
}

impl PriceForecaster {
    /// A driver with its history, as far ahead as it reached on enough of `days` to be learnt.
    fn seasoned(&self, view: View<'_>, days: Days, driver: &Driver) -> Option<(Driver, Track)> {
        let (source, track) = (driver.source.clone(), Track::read(view, &driver.source, days));
        let covered = || days.iter().rev().filter(|day| 2 * known(track.on(*day)) >= HOURS);
        let in_time = covered().filter(|day| 2 * known(&source.hours(view.before(self.gate, *day), *day)) >= HOURS);
        let is_ahead = driver.reach == Reach::Ahead && in_time.take(MIN_CASES).count() == MIN_CASES;
        let reach = if is_ahead { Reach::Ahead } else { Reach::Behind };
        (covered().take(MIN_CASES).count() == MIN_CASES).then_some((Driver { source, reach }, track))
    }

    /// The learnt model's hours, each with its reach if the model knows one.
    fn learnt(&self, fit: &Fit, view: View<'_>, day: Day) -> Option<[(Price, Option<[Price; 2]>); HOURS]> {
        let days = Days::single(day);
        let drivers =
            fit.drivers.iter().map(|(driver, usual)| (driver, *usual, Track::read(view, &driver.source, days)));
        let inputs = Inputs { view, gate: self.gate, prices: Track::prices(view, days), drivers: drivers.collect() };
        let features = inputs.features(day)?;
        let (tamed, price) = (fit.learnt.predict(&features), |tamed| Price(features.scale.price(tamed)));
        Some(from_fn(|hour| {
            let centre = finite_or(tamed.median[hour], features.plain[hour]);
            let reach = |[below, above]: [drivers::Hours; 2]| {
                [price(centre) - price(centre - below[hour]), price(centre + above[hour]) - price(centre)]
            };
            (price(centre), tamed.reach.map(reach))
        }))
    }
}

impl Forecaster for PriceForecaster {
    type Variant = Vec<Driver>;
    type Fit = Option<Fit>;
    type Value = Estimate;
    const NAME: &'static str = "auction price";
    const LOOKBACK: i64 = TRAINING_DAYS + RECENT_DAYS as i64;

    fn reads(column: &Column) -> bool {
        drivers::reads(column)
    }

    fn target(&self) -> Column {
        Column::DAY_AHEAD_PRICE
    }

    fn refit_days(&self) -> i64 {
        if self.model == Model::Lear { WEEK } else { REFIT_DAYS }
    }

    fn timing(&self) -> Timing {
        Timing::Gate(self.gate)
    }

    fn variant(&self, view: View<'_>, day: Day) -> Vec<Driver> {
        if self.model.learns() { drivers::at_gate(view, day) } else { Vec::new() }
    }

    fn fit(&self, view: View<'_>, day: Day, drivers: &Vec<Driver>) -> Option<Fit> {
        let first = view.days(&self.target()).filter(|_| self.model.learns())?.first + WEEK;
        let days = history::training_days(view, &self.target(), day, TRAINING_DAYS);
        let days = Some(Days { first: days.first.max(first), ..days }).filter(|days| days.len() >= MIN_CASES)?;
        let seasoned: (Vec<Driver>, Vec<Track>) =
            drivers.par_iter().filter_map(|driver| self.seasoned(view, days, driver)).unzip();
        let drivers = seasoned.0.iter().zip(seasoned.1).map(|(driver, track)| (driver, track.usual(), track));
        let inputs = Inputs { view, gate: self.gate, prices: Track::prices(view, days), drivers: drivers.collect() };
        let case = |day: Day| {
            let features = inputs.features(day).filter(|_| 2 * known(inputs.prices.on(day)) >= HOURS)?;
            let outturn = inputs.prices.on(day).map(|price| features.scale.tamed(price));
            Some((features, outturn))
        };
        let cases: Vec<Case> = Vec::from_iter(days.iter()).into_par_iter().filter_map(case).collect();
        let learnt =
            Learnt::new(self.model, Some(&cases).filter(|all| all.len() >= MIN_CASES)?, day.number().unsigned_abs())?;
        Some(Fit {
            drivers: inputs.drivers.iter().map(|(driver, usual, _)| ((*driver).clone(), *usual)).collect(),
            learnt,
        })
    }

    fn predict(&self, fit: &Option<Fit>, view: View<'_>, day: Day) -> Result<DayForecast<Estimate>, Lack> {
        let (recent, learnt) = (Recent::new(view, day)?, fit.as_ref().and_then(|fit| self.learnt(fit, view, day)));
        let medians = match &learnt {
            Some(hours) => recent.within_hours(&hours.map(|(median, _)| median.0)),
            None if self.model == Model::Persistence => recent.newest(),
            None => recent.simple(),
        };
        let ((low, high), per_hour) = (recent.plausible(), medians.len() / HOURS);
        let estimate = |(slot, (median, swing)): (usize, (&f64, f64))| {
            let own = learnt.and_then(|hours| hours[slot / per_hour].1);
            let reach = own.map_or([Price(1.3 * swing); 2], |own| own.map(|reach| reach * 0.8 + Price(0.2 * swing)));
            Estimate { median: Price(median.max(low).min(high)), reach }
        };
        let slots = Vec::from_iter(medians.iter().zip(recent.swings()).enumerate().map(estimate));
        let note = match (fit, learnt) {
            _ if self.model == Model::Armax && self.gate != VenueId::DAY_AHEAD => {
                Some("uses the model `simple`: `armax` is made at the day-ahead gate".to_owned())
            }
            _ if !self.model.learns() => None,
            (_, Some(_)) => history::lapsed(view, self.gate, day, SYSTEM_FORECASTS),
            (Some(_), None) => Some("uses the model `simple`: the last two days have no day_ahead_price".to_owned()),
            (None, _) => Some(format!("uses the model `simple`: `{}` needs four weeks of day_ahead_price", self.model)),
        };
        Ok(DayForecast::new(view, day, history::by_period(view.market(), day, &slots), note))
    }
}
