//! The paper's model of each quantity.

use serde::{Deserialize, Serialize};

use super::Quantity;
use super::hourly::{self, HOURS};
use crate::market::{Column, Day, Days, View};
use crate::models::forest::{Forest, Foresting};
use crate::models::regimes::Regimes;
use crate::models::sarimax::Sarimax;
use crate::models::svr::Svr;
use crate::models::{Matrix, Scaler};
use crate::stats::describe::{quantile, sorted};

#[derive(Serialize, Deserialize)]
pub enum Fit {
    Sarimax(Scaler, Sarimax),
    /// One for each hour.
    Regimes(Vec<Regimes>),
    Forest(Forest),
    /// One for all hours, or one for each.
    Svr(Vec<Svr>),
}

/// The fewest days that a model with features is fitted on.
const MIN_DAYS: usize = 21;

/// The days that a filter runs over before a forecast.
const FILTER_DAYS: i64 = 28;

/// The newest hours that the price SVR learns from, since its cost grows with their square.
const SVR_CASES: usize = 1200;

fn outcomes(view: View<'_>, days: Days, quantity: Quantity) -> Vec<Vec<f64>> {
    let read = quantity.reader(view);
    days.iter().map(|day| hourly::hours(view, day, read)).collect()
}

fn regressors(view: View<'_>, days: Days, inputs: &[Column]) -> Matrix {
    days.iter().flat_map(|day| hourly::forecasts(view, day, inputs)).collect()
}

impl Fit {
    pub fn new(view: View<'_>, days: Days, quantity: Quantity, inputs: &[Column]) -> Option<Self> {
        let outcomes = outcomes(view, days, quantity);
        if quantity == Quantity::DayAhead {
            let x = regressors(view, days, inputs);
            let scaler = Scaler::fit(&x);
            return Sarimax::fit(&outcomes.concat(), &scaler.matrix(&x), HOURS).map(|fit| Self::Sarimax(scaler, fit));
        }
        if outcomes.iter().filter(|day| day.iter().any(|value| !value.is_nan())).count() < MIN_DAYS {
            return None;
        }
        if quantity == Quantity::Imbalance {
            return (0..HOURS)
                .map(|hour| Regimes::fit(&outcomes.iter().map(|day| day[hour]).collect::<Vec<_>>()))
                .collect::<Option<_>>()
                .map(Self::Regimes);
        }
        let of_day = |(day, outcomes): (Day, &Vec<f64>)| {
            let cases = hourly::features(view, day, quantity, inputs).into_iter().zip(outcomes.clone()).enumerate();
            cases.map(|(hour, ((base, row), outcome))| (hour, row, outcome - base)).filter(|case| !case.2.is_nan())
        };
        let cases: Vec<(usize, Vec<f64>, f64)> = days.iter().zip(&outcomes).flat_map(of_day).collect();
        // Large spikes are left out of account, as in the paper; so is the jump at a change of regime.
        let all = sorted(cases.iter().map(|case| case.2));
        let table = |cases: Vec<&(usize, Vec<f64>, f64)>| {
            let y: Vec<f64> =
                cases.iter().map(|case| case.2.clamp(quantile(&all, 0.02), quantile(&all, 0.98))).collect();
            (y.len() >= MIN_DAYS / 2).then(|| (cases.iter().map(|case| &case.1).collect::<Matrix>(), y))
        };
        match quantity {
            Quantity::UpCapacity | Quantity::DownCapacity => table(cases.iter().collect()).map(|(x, y)| {
                Self::Forest(Foresting { trees: 100, min_leaf: 12, features: 0.33, sample: 0.5 }.fit(&x, &y))
            }),
            Quantity::UpEnergy | Quantity::DownEnergy => table(cases.iter().rev().take(SVR_CASES).collect())
                .map(|(x, y)| Self::Svr(vec![Svr::fit(&x, &y, None)])),
            _ => (0..HOURS)
                .map(|hour| {
                    table(cases.iter().filter(|case| case.0 == hour).collect()).map(|(x, y)| Svr::fit(&x, &y, Some(4)))
                })
                .collect::<Option<_>>()
                .map(Self::Svr),
        }
    }

    /// The value in each hour of `day`.
    pub fn predict(&self, view: View<'_>, day: Day, quantity: Quantity, inputs: &[Column]) -> Vec<f64> {
        let features = || hourly::features(view, day, quantity, inputs);
        match self {
            Self::Sarimax(scaler, sarimax) => {
                let days = Days { first: day - FILTER_DAYS, last: day };
                sarimax
                    .fill(&outcomes(view, days, quantity).concat(), &scaler.matrix(&regressors(view, days, inputs)))
                    .split_off(FILTER_DAYS as usize * HOURS)
            }
            Self::Regimes(by_hour) => {
                let past = outcomes(view, Days::before(day, FILTER_DAYS), quantity);
                by_hour
                    .iter()
                    .enumerate()
                    .map(|(hour, regimes)| regimes.forecast(&past.iter().map(|day| day[hour]).collect::<Vec<_>>()))
                    .collect()
            }
            Self::Forest(forest) => {
                let features = features();
                forest
                    .predict_mean(&features.iter().map(|case| &case.1).collect())
                    .iter()
                    .zip(&features)
                    .map(|(change, case)| case.0 + change)
                    .collect()
            }
            Self::Svr(svrs) => {
                features().iter().zip(svrs.iter().cycle()).map(|((base, row), svr)| base + svr.predict(row)).collect()
            }
        }
    }
}
