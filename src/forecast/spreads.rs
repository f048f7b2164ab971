//! The two price spreads as fans, and how they depend on production (Camal 2018, equations 8 to 12).

use std::collections::BTreeMap;
use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cache::Key;
use super::reserve_prices::{self, Conditions, Spreads};
use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, needs, walk};
use crate::error::Result;
use crate::market::{Column, Day, Days, Period, Price, VenueId, View};
use crate::models::Matrix;
use crate::models::boosting::{BoostedFan, Boosting};
use crate::models::copula::{CELLS, Copula, Parametric, cramer_von_mises, uniform};
use crate::output::{Cell, Table};
use crate::settings::Dependence;
use crate::stats::Fan;
use crate::stats::describe::{mean, sorted};
use crate::stats::errors::Errors;
use crate::stats::pinball::Verified;

/// The penalty factor that the fans are made for. Another moves the penalty spread by a known amount.
pub const PENALTY_FACTOR: f64 = 5.0;

const TRAINING_DAYS: i64 = 60;
const REFIT_DAYS: i64 = 14;

/// One period's spreads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SpreadFans {
    /// The revenue spread, then the penalty spread.
    pub fans: [Fan; 2],
    /// Rising productions, each with the spreads expected when it is produced.
    given: Vec<(f32, [f32; 2])>,
}

impl SpreadFans {
    pub fn given(&self, production: f64) -> Spreads {
        let (_, [revenue, penalty]) = self.given
            [self.given.partition_point(|(up_to, _)| f64::from(*up_to) < production).min(self.given.len() - 1)];
        Spreads { revenue: Price(revenue.into()), penalty: Price(penalty.into()) }
    }
}

pub fn forecast(context: Context<'_>, days: Days) -> Result<Walked<SpreadFans>> {
    let prices = reserve_prices::forecast(
        context,
        Days { first: days.first.block_start(REFIT_DAYS) - TRAINING_DAYS - 3, ..days },
    )?;
    let hash =
        |day: &DayForecast<Conditions>| Key::of(Vec::from_iter(day.values.iter().map(|it| it.0.map(f64::to_bits))));
    let hashes = prices.days().map(|(day, forecast)| (day, hash(forecast))).collect();
    walk(context, &SpreadForecaster { dependence: context.settings.reserve.copula, prices, hashes }, days)
}

/// The errors of the fans' medians against daily persistence, and how often the middle 80% held the outturn.
pub fn scores(context: Context<'_>, days: Days) -> Result<Table> {
    let naive = reserve_prices::forecast_with(context, reserve_prices::Model::Persistence, days)?;
    let pairs = forecast(context, days)?.joined(&naive, |ours, naive| (ours.fans, both(naive)));
    let actual = Conditions::reader(context.view);
    Ok(Table::of([(0, "revenue"), (1, "penalty")].map(|(which, name)| {
        let cases =
            pairs.iter().map(|(period, (fans, naive))| (fans[which], naive[which], both(&actual(period))[which]));
        let cases = Vec::from_iter(cases.filter(|(_, naive, outturn)| (naive + outturn).is_finite()));
        let ours = Errors::of(cases.iter().map(|(fan, _, outturn)| (fan.median(), *outturn)));
        let naive = Errors::of(cases.iter().map(|(_, naive, outturn)| (*naive, *outturn)));
        let fans = Verified(cases.iter().map(|(fan, _, outturn)| (*fan, *outturn)).collect());
        [
            ("spread", name.into()),
            ("mase", Cell::Number(ours.mae / naive.mae, 3)),
            ("rmsse", Cell::Number(ours.rmse / naive.rmse, 3)),
            ("coverage_80", Cell::Number(fans.coverage(0.8), 3)),
        ]
    })))
}

fn both(conditions: &Conditions) -> [f64; 2] {
    let spreads = conditions.symmetric_spreads(PENALTY_FACTOR);
    [spreads.revenue.0, spreads.penalty.0]
}

/// Production with each spread, hour by hour over the training days before `day`.
fn sample(view: View<'_>, day: Day) -> [Vec<(f64, f64)>; 2] {
    let (metered, actual, hour) =
        (view.series(&Column::PRODUCTION_OUTTURN), Conditions::reader(view), view.market().periods_per_hour());
    // One period of each hour, in turn, since neighbours are nearly alike.
    let periods = view
        .market()
        .span(Days::before(day, TRAINING_DAYS))
        .iter()
        .filter(|period| period.0 % hour == period.0 / hour % hour);
    let seen: Vec<(f64, [f64; 2])> = periods
        .filter_map(|period| Some((metered.get(period)?, both(&actual(period)))))
        .filter(|(_, both)| (both[0] + both[1]).is_finite())
        .collect();
    [0, 1].map(|which| seen.iter().map(|(production, both)| (*production, both[which])).collect())
}

/// The kernel copula of production with one spread, and how it fits beside the best parametric one.
pub struct CopulaFit {
    pub kernel: Copula,
    pub family: &'static str,
    /// The Cramér-von Mises statistics of the kernel and the parametric copula.
    pub distances: [f64; 2],
}

/// The fits for the revenue spread and the penalty spread, on the days before `day`.
pub fn copula_fits(view: View<'_>, day: Day) -> Vec<CopulaFit> {
    let fit = |pairs: &Vec<(f64, f64)>| {
        let ranks = uniform(pairs);
        let (kernel, parametric) = (Copula::kernel(&ranks), Parametric::fit(&ranks));
        let distances =
            [cramer_von_mises(&ranks, |u, v| kernel.cdf(u, v)), cramer_von_mises(&ranks, |u, v| parametric.cdf(u, v))];
        CopulaFit { kernel, family: parametric.name(), distances }
    };
    sample(view, day).par_iter().filter(|pairs| pairs.len() >= 48).map(fit).collect()
}

struct SpreadForecaster {
    dependence: Dependence,
    prices: Walked<Conditions>,
    /// Of each day of `prices`, for the cache.
    hashes: BTreeMap<Day, Key>,
}

impl fmt::Debug for SpreadForecaster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.dependence.fmt(f)
    }
}

impl SpreadForecaster {
    /// Each period's forecast spreads, then the errors of earlier forecasts: those of the day itself are not known at its gate.
    fn features(&self, view: View<'_>, day: Day) -> Vec<(Period, Vec<f64>)> {
        let (actual, slots) = (Conditions::reader(view.before(VenueId::AFRR, day)), view.market().slots() as i64);
        let error = |period: Period, which: usize| {
            let made = self.prices.day(view.market().day_of(period)).ok().and_then(|forecast| forecast.get(period));
            made.map_or(f64::NAN, |made| both(made)[which] - both(&actual(period))[which])
        };
        let lately = [0, 1]
            .map(|which| mean(view.market().span(Days::before(day, 2)).iter().map(|period| error(period, which))));
        let row = |(period, made): (Period, &Conditions)| {
            (period, [both(made), lately, [0, 1].map(|which| error(period - 2 * slots, which))].concat())
        };
        self.prices.day(day).into_iter().flat_map(DayForecast::iter).map(row).collect()
    }
}

#[derive(Serialize, Deserialize)]
struct Fit {
    errors: [BoostedFan; 2],
    copulas: [Copula; 2],
    /// The production at the top of each cell of the copulas.
    productions: Vec<f64>,
}

impl Forecaster for SpreadForecaster {
    type Variant = ();
    type Fit = Option<Fit>;
    type Value = SpreadFans;
    const NAME: &'static str = "spread";
    const LOOKBACK: i64 = TRAINING_DAYS + 3 * REFIT_DAYS;

    fn reads(column: &Column) -> bool {
        reserve_prices::reads(column) || *column == Column::PRODUCTION_OUTTURN
    }

    fn target(&self) -> Column {
        Column::AFRR_UP_CAPACITY_PRICE
    }

    fn refit_days(&self) -> i64 {
        REFIT_DAYS
    }

    fn timing(&self) -> Timing {
        Timing::Gate(VenueId::AFRR)
    }

    fn variant(&self, _: View<'_>, _: Day) {}

    fn rests_on(&self, day: Day) -> Option<Key> {
        Some(Key::of(Vec::from_iter(self.hashes.range(day - TRAINING_DAYS - 3..=day))))
    }

    fn fit(&self, view: View<'_>, day: Day, (): &()) -> Option<Fit> {
        let actual = Conditions::reader(view);
        let cases = Days::before(day, TRAINING_DAYS)
            .iter()
            .flat_map(|past| self.features(view, past))
            .map(|(period, row)| (both(&actual(period)), row));
        let cases: Vec<([f64; 2], Vec<f64>)> =
            cases.filter(|(seen, row)| (seen[0] + seen[1] + row[0] + row[1]).is_finite()).collect();
        let samples = sample(view, day);
        if samples[0].len() < 7 * 24 || cases.len() < 7 * 24 {
            return None;
        }
        let (x, productions): (Matrix, _) =
            (cases.iter().map(|case| &case.1).collect(), sorted(samples[0].iter().map(|pair| pair.0)));
        let boosting = Boosting { trees: 30, depth: 3, learning_rate: 0.07, min_leaf: 100, sample: 0.3 };
        Some(Fit {
            errors: [0, 1].map(|which| {
                boosting.fit(&x, &cases.iter().map(|(seen, row)| seen[which] - row[which]).collect::<Vec<_>>())
            }),
            copulas: samples.each_ref().map(|pairs| match self.dependence {
                Dependence::Kernel => Copula::kernel(&uniform(pairs)),
                Dependence::Parametric => Copula::parametric(Parametric::fit(&uniform(pairs))),
            }),
            productions: (1..=CELLS).map(|cell| productions[cell * productions.len() / CELLS - 1]).collect(),
        })
    }

    fn predict(&self, fit: &Option<Fit>, view: View<'_>, day: Day) -> Result<DayForecast<SpreadFans>, Lack> {
        let fit = fit.as_ref().ok_or_else(|| {
            format!("{} and the reserve market's prices for a week or more", needs(&Column::PRODUCTION_OUTTURN))
        })?;
        let x: Matrix = self.features(view, day).iter().map(|(_, row)| row).collect();
        if x.height() == 0 || (x.row(0)[0] + x.row(0)[1]).is_nan() {
            return Err("needs the reserve market's prices within the last 14 days".into());
        }
        let errors = fit.errors.each_ref().map(|trees| trees.predict(&x));
        let of_period = |i: usize| {
            let fans = [0, 1].map(|which| errors[which][i].map(|error| x.row(i)[which] + error));
            let values = fans.map(|fan| fan.sample(CELLS as u32).collect::<Vec<_>>());
            let expected = |cell: usize| {
                [0, 1].map(|which| {
                    fit.copulas[which].expectation((cell as f64 + 0.5) / CELLS as f64, &values[which]) as f32
                })
            };
            SpreadFans { fans, given: (0..CELLS).map(|cell| (fit.productions[cell] as f32, expected(cell))).collect() }
        };
        Ok(DayForecast::new(view, day, (0..x.height()).map(of_period).collect(), None))
    }
}
