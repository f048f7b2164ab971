//! What an imbalance model is told. Whatever the workspace lacks is NaN.

use std::f64::consts::TAU;

use crate::forecast::lead::Lead;
use crate::market::{Column, DayType, Known, Market, Period, Periods, View};
use crate::models::network::Shape;
use crate::stats::mean;

/// Each outturn with its forecast.
pub const PAIRS: [(Column, Column); 3] = [
    (Column::LOAD_OUTTURN, Column::LOAD_FORECAST),
    (Column::WIND_OUTTURN, Column::WIND_FORECAST),
    (Column::SOLAR_OUTTURN, Column::SOLAR_FORECAST),
];

/// The time of day as a wave, and the place within the hour, where schedules step.
fn calendar(view: View<'_>, target: Period) -> [f64; 5] {
    let (market, hour) = (view.market(), view.market().periods_per_hour());
    let (angle, quarter) = (TAU * market.slot(target) as f64 / market.slots() as f64, target.0 % hour * 4 / hour);
    [angle.cos(), angle.sin(), f64::from(quarter == 0), f64::from(quarter == 1), f64::from(quarter == 2)]
}

/// How far a forecast is from its mean over that hour: what an hourly schedule leaves unmatched.
fn within_hour(known: Known<'_>, period: Period, market: &Market) -> f64 {
    known.or_nan(period) - mean(known.values(market.hour_of(period)))
}

/// The mean at this time of day over the last `days`.
fn usual(known: Known<'_>, period: Period, slots: i64, days: i64) -> f64 {
    mean((1..=days).map(|back| known.or_nan(period - back * slots)))
}

/// One flat row, for trees and regressions. The first `past` values are the latest imbalances.
pub fn table(view: View<'_>, target: Period, lead: Lead, past: usize) -> Vec<f64> {
    let (short, origin, market) = (view.series(&Column::SYSTEM_SHORT), lead.origin(target), view.market());
    let (slots, hour) = (market.slots() as i64, market.periods_per_hour());
    // Where publication lags, the newest known value stands for the origin's.
    let newest = (0..super::BRIDGED_PERIODS)
        .map(|back| origin - back)
        .find(|period| short.get(*period).is_some())
        .unwrap_or(origin);
    let mut row: Vec<f64> = (0..past as i64).map(|back| short.or_nan(newest - back)).collect();
    row.extend([2, 6, 24].map(|hours| mean(short.values(Periods::before(newest + 1, hours * hour)))));
    row.push(mean((0..3 * hour).map(|back| (short.or_nan(newest - back) - short.or_nan(newest - back - 1)).abs())));
    for days in [5, 28] {
        row.extend([usual(short, target, slots, days), usual(short, newest, slots, days)]);
    }
    // The step that the same move within the hour has lately made.
    let same_minute = |back: i64| short.or_nan(target - back * hour) - short.or_nan(newest - back * hour);
    row.extend([3, 12].map(|hours| mean((1..=hours + lead.0 / hour).map(same_minute))));
    row.push(view.series(&Column::NET_REGULATION).or_nan(newest) - row[0]);

    let (auction, prices) = (view.series(&Column::DAY_AHEAD_PRICE), view.imbalance_prices());
    row.push(prices.marginal(newest).map_or(f64::NAN, |price| price.0 - auction.get(newest).unwrap_or(0.0)).cbrt());
    let slope = |period: Period| {
        (auction.or_nan(period + hour) - auction.or_nan(period - hour))
            * ((period.0 % hour) as f64 + 0.5 - hour as f64 / 2.0)
    };
    row.extend([auction.or_nan(target) - auction.or_nan(newest), slope(target), slope(newest)]);
    for (outturn, forecast) in &PAIRS {
        let (outturn, forecast) = (view.series(outturn), view.series(forecast));
        let error = |back: i64| outturn.or_nan(newest - back) - forecast.or_nan(newest - back);
        row.extend([
            error(0),
            error(0) - error(1),
            error(0) - error(hour),
            forecast.or_nan(target) - forecast.or_nan(newest),
        ]);
        row.extend([within_hour(forecast, target, market), within_hour(forecast, newest, market)]);
    }
    row.extend(calendar(view, target));
    row
}

pub fn shape(lead: Lead, past: usize) -> Shape {
    Shape { past_steps: past, past_width: 5, future_steps: lead.0 as usize, future_width: 14 }
}

/// The past, known-future and static inputs of a network, laid out as [`shape`] says.
pub fn sequence(view: View<'_>, target: Period, lead: Lead, past: usize) -> Vec<f64> {
    let (short, origin, market) = (view.series(&Column::SYSTEM_SHORT), lead.origin(target), view.market());
    let (slots, hour, auction) =
        (market.slots() as i64, market.periods_per_hour(), view.series(&Column::DAY_AHEAD_PRICE));
    let pairs = PAIRS.each_ref().map(|(outturn, forecast)| (view.series(outturn), view.series(forecast)));
    let mut row = Vec::new();
    for period in Periods::before(origin + 1, past as i64).iter() {
        row.extend([short.or_nan(period), usual(short, period, slots, 14)]);
        row.extend(pairs.map(|(outturn, forecast)| outturn.or_nan(period) - forecast.or_nan(period)));
    }
    for period in Periods::before(target + 1, lead.0).iter() {
        row.extend([
            usual(short, period, slots, 14),
            auction.or_nan(period) - auction.or_nan(period - 1),
            auction.or_nan(period + hour) - auction.or_nan(period),
        ]);
        row.extend(pairs.iter().flat_map(|(_, forecast)| {
            [forecast.or_nan(period) - forecast.or_nan(period - 1), within_hour(*forecast, period, market)]
        }));
        row.extend(calendar(view, period));
    }
    row.extend([
        f64::from(market.day_type(market.day_of(target)) != DayType::Weekday),
        mean(short.values(Periods::before(origin + 1, slots))),
    ]);
    row
}
