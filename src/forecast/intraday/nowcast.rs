//! A plant's newest forecast, corrected by how its meter has lately departed from it.

use super::{Fits, MIN_CASES, REACH_HOURS, lately};
use crate::book::Asset;
use crate::error::Result;
use crate::forecast::production::{self, Production};
use crate::forecast::{Context, DayForecast, Walked};
use crate::market::{Column, Day, Days, Mw, Period, Periods, Price, VenueId, View};
use crate::models::linear::Regression;

const TRAINING_DAYS: i64 = 30;

/// Without enough history for a regression, an error is taken to fade by 1/e in this many hours.
const FADING_HOURS: f64 = 4.0;

pub struct Nowcast {
    plant: Asset,
    at_gate: Walked<Production>,
    fits: Fits<Option<Regression>>,
}

/// The forecasts and their errors over consecutive periods, NaN where there is none.
#[derive(Default)]
struct Track {
    forecast: Vec<f64>,
    error: Vec<f64>,
}

impl Track {
    /// What is known at `origin` of the error at `target`. `hour` is the periods in one.
    fn features(&self, origin: usize, target: usize, hour: usize) -> Vec<f64> {
        let Self { forecast, error } = self;
        let size = lately(forecast, origin, 12 * hour).abs() + 1e-6;
        // An error grows and shrinks with the output, as at sunrise.
        let scaled = error[origin] * (forecast[target] / (forecast[origin] + 0.1 * size)).clamp(0.0, 2.0);
        let means = [hour.max(2), 3 * hour, 12 * hour].map(|count| lately(error, origin, count));
        [error[origin], scaled, forecast[target] - forecast[origin]].into_iter().chain(means).collect()
    }
}

impl Nowcast {
    pub fn prepare(context: Context<'_>, plant: &Asset, days: Days) -> Result<Self> {
        let days = Days { first: days.first - (TRAINING_DAYS + 1), ..days };
        let at_gate = production::forecast(context, plant, VenueId::DAY_AHEAD, days)?;
        Ok(Self { plant: plant.clone(), at_gate, fits: Fits::default() })
    }

    /// What a day's forecast lacks, or why there is none.
    pub fn remark(&self, day: Day) -> Option<String> {
        self.at_gate.day(day).map_or_else(Some, |forecast| forecast.note.clone())
    }

    /// Adds a day to a track. A plant that may have stopped for the price shows nothing of the weather.
    fn extend(&self, track: &mut Track, view: View<'_>, day: Day, forecast: Option<&DayForecast<Production>>) {
        let [meter, held, auction] =
            [Column::PRODUCTION_OUTTURN, Column::CURTAILED, Column::DAY_AHEAD_PRICE].map(|it| view.series(&it));
        let limit = self.plant.plant().and_then(|plant| plant.break_even());
        for period in view.market().periods(day).iter() {
            let may_stand = limit.is_some_and(|limit| Price(auction.or_nan(period)) < limit);
            let held = held.get(period).unwrap_or(if may_stand { f64::NAN } else { 0.0 });
            let mean = forecast.and_then(|day| day.get(period)).map_or(f64::NAN, |it| it.mean.0);
            track.forecast.push(mean);
            track.error.push(meter.or_nan(period) + held - mean);
        }
    }

    /// On the days before the gate of `day`. A forecast that lacked its inputs errs in another way than one that had them,
    /// so only days of the same kind count.
    fn fit(&self, view: View<'_>, day: Day, horizon: usize) -> Option<Regression> {
        let (view, hour, mut track) =
            (view.day_ahead(day), view.market().periods_per_hour() as usize, Track::default());
        let is_whole = self.at_gate.day(day).is_ok_and(|forecast| forecast.note.is_none());
        for past in Days::before(day, TRAINING_DAYS).iter() {
            self.extend(&mut track, view, past, self.at_gate.day(past).ok().filter(|it| it.note.is_none() == is_whole));
        }
        let is_case = |target: &usize| (track.error[*target] + track.error[target - horizon]).is_finite();
        let targets = Vec::from_iter((horizon..track.error.len()).filter(is_case));
        let x = targets.iter().map(|target| track.features(target - horizon, *target, hour)).collect();
        let y = Vec::from_iter(targets.iter().map(|target| track.error[*target]));
        (y.len() >= MIN_CASES).then(|| Regression::robust(&x, &y)).flatten()
    }

    /// What the weather will let the plant make in some `periods` of one day, as of the view in `context`.
    /// A period that is metered already keeps its forecast. `None` if the day has no forecast.
    pub fn of(&self, context: Context<'_>, day: Day, periods: Periods) -> Result<Option<Vec<Mw>>> {
        let (view, market) = (context.view.of(&self.plant.name), context.view.market());
        let revised = production::revised(context, &self.plant, day)?;
        let Some(newest) = revised.as_ref().or(self.at_gate.day(day).ok()) else { return Ok(None) };
        let (mut track, hour) = (Track::default(), market.periods_per_hour() as usize);
        self.extend(&mut track, view, day - 1, self.at_gate.day(day - 1).ok());
        self.extend(&mut track, view, day, Some(newest));
        let (first, origin) = (market.periods(day - 1).start, track.error.iter().rposition(|error| error.is_finite()));
        let corrected = |period: Period| {
            let (forecast, target) = (newest.get(period)?, (period.0 - first.0) as usize);
            let is_near = |origin: &usize| (1..=REACH_HOURS as usize * hour).contains(&target.saturating_sub(*origin));
            let error = origin.filter(is_near).map_or(0.0, |origin| {
                let horizon = target - origin;
                match &*self.fits.get(day, horizon, || self.fit(view, day, horizon)) {
                    Some(fit) => fit.predict_one(&track.features(origin, target, hour)),
                    None => track.error[origin] * (-(horizon as f64) / hour as f64 / FADING_HOURS).exp(),
                }
            });
            Some((forecast.mean + Mw(error)).within(Mw::ZERO, forecast.capacity))
        };
        Ok(periods.iter().map(corrected).collect())
    }
}
