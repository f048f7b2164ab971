//! Tables IV to VI and Figure 9 of Camal (2018), with its resampling of plant operation.

use rand::RngExt;
use rayon::prelude::*;

use super::result_cells;
use crate::choice::Choice;
use crate::desks::reserve::{Outlook, decide};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::reserve_prices::{Conditions, Quantity};
use crate::market::{Direction, Periods, Price, VenueId};
use crate::models::random;
use crate::output::{Cell, Table};
use crate::settings::{ReserveSettings, ReserveStrategy};
use crate::stats::describe::{mean, quantile, sorted};
use crate::trading::Setup;
use crate::trading::reserve::{Performance, Traders};

/// The paper's number of samples of plant operation.
const RESAMPLES: u64 = 40;

/// The outlooks of both traders' plants.
fn all_outlooks(setup: &mut Setup<Traders>) -> impl Iterator<Item = &mut Vec<Outlook>> {
    let Traders { desk, foresight } = &mut setup.trader;
    desk.plants.iter_mut().chain(&mut foresight.plants).map(|(_, outlooks)| outlooks)
}

/// Each day's prices with the plants' forecasts and output of another day, drawn at random.
fn resampled(setup: &Setup<Traders>, seed: u64) -> Setup<Traders> {
    let span = |day: &[Outlook]| Periods::before(day[day.len() - 1].period + 1, day.len() as i64);
    let days = Vec::from_iter(setup.trader.desk.plants[0].1.chunk_by(|a, b| a.day == b.day).map(span));
    let (mut swapped, mut random) = (setup.clone(), random(seed));
    let mut source = Vec::from_iter(setup.outturns.span.iter());
    for day in &days {
        let other = days[random.random_range(0..days.len() as u32) as usize];
        day.iter().zip(other.iter().cycle()).for_each(|(period, from)| source[setup.outturns.place(period)] = from);
    }
    for (available, real) in swapped.outturns.available.iter_mut().zip(&setup.outturns.available) {
        *available = source.iter().map(|from| real[setup.outturns.place(*from)]).collect();
    }
    for outlooks in all_outlooks(&mut swapped) {
        let forecasts = Vec::from_iter(outlooks.iter().map(|outlook| (outlook.period, outlook.production)));
        for outlook in outlooks {
            let Ok(from) = forecasts.binary_search_by_key(&source[setup.outturns.place(outlook.period)], |it| it.0)
            else {
                continue;
            };
            let own = std::mem::replace(&mut outlook.production, forecasts[from].1);
            // The spreads that go with each production are the price day's, read at the new plant's quantiles.
            if let Some(dependence) = &mut outlook.dependence {
                let (own, given) = (own.fan.quantiles(), dependence.by_level);
                let at = |power: f64| given[own.partition_point(|quantile| *quantile < power).min(own.len() - 1)];
                dependence.by_level = outlook.production.fan.quantiles().map(at);
            }
        }
    }
    swapped
}

/// The prices that the settled periods had. A reserve price is for capacity and the activation that came with it.
pub fn table_4(context: Context<'_>, result: &Performance) -> Table {
    let reserve =
        |direction: Direction| move |it: &Conditions| (it.capacity_price(direction) + it.activation_pay(direction)).0;
    type Reader<'a> = &'a dyn Fn(&Conditions) -> f64;
    let prices: [(&str, Reader<'_>); 4] = [
        ("day-ahead", &|it| it[Quantity::DayAhead]),
        ("imbalance", &|it| it[Quantity::Imbalance]),
        ("reserve up", &reserve(Direction::Up)),
        ("reserve down", &reserve(Direction::Down)),
    ];
    let actual = Conditions::reader(context.view);
    Table::of(prices.map(|(name, price)| {
        let seen = sorted(result.earnings.0.iter().map(|(period, _)| price(&actual(*period))));
        let figures =
            [("mean", mean(seen.iter().copied())), ("lowest", quantile(&seen, 0.0)), ("highest", quantile(&seen, 1.0))];
        [("price", name.into())].into_iter().chain(figures.map(|(key, value)| (key, Cell::Number(value, 1))))
    }))
}

/// For each strategy that chooses α, the share of periods in which it was at most each level, and its mean
/// distance from the α of the true prices.
pub fn figure_9(context: Context<'_>, setup: &Setup<Traders>, result: &Performance) -> Table {
    use ReserveStrategy::{Copula, OptimalQuantile, Perfect, Persistence};
    let edges =
        [("alpha_0", 0.0), ("alpha_to_5", 0.05), ("alpha_to_10", 0.1), ("alpha_to_20", 0.2), ("alpha_to_30", 0.3)];
    let levels = |strategy| {
        let dials = ReserveSettings { strategy, ..context.settings.reserve.clone() };
        let of_plant = |(_, outlooks): &(_, Vec<Outlook>)| {
            Vec::from_iter(
                outlooks.iter().zip(decide(outlooks, &dials)).map(|(outlook, offer)| (outlook.period, offer.level)),
            )
        };
        Vec::from_iter(setup.trader.of(strategy).plants.iter().flat_map(of_plant))
    };
    let ideal = levels(Perfect);
    Table::of([OptimalQuantile, Copula, Persistence, Perfect].map(|strategy| {
        let levels = levels(strategy);
        let share = |edge: f64| Cell::Number(mean(levels.iter().map(|(_, level)| f64::from(*level <= edge))), 3);
        let settled = levels
            .iter()
            .zip(&ideal)
            .filter(|((period, _), _)| !result.earnings.within(Periods::single(*period)).is_empty());
        let error = mean(settled.map(|(own, ideal)| (own.1 - ideal.1).abs()));
        [("strategy", strategy.name().into())]
            .into_iter()
            .chain(edges.map(|(key, edge)| (key, share(edge))))
            .chain([("alpha_mae_percent", Cell::Number(100.0 * error, 2))])
    }))
}

pub fn table_5(context: Context<'_>, setup: &Setup<Traders>) -> Result<Table> {
    let gains = |seed| {
        let results = resampled(setup, seed).strategies(context)?;
        Ok(Vec::from_iter(results.iter().map(|result| result.percent_over(&results[results.len() - 1]))))
    };
    let samples: Vec<Vec<f64>> = (0..RESAMPLES).into_par_iter().map(gains).collect::<Result<_>>()?;
    let results = setup.strategies(context)?;
    Ok(Table::of(results.iter().enumerate().map(|(i, result)| {
        let resampled = ("resampled_gain_percent", Cell::Number(mean(samples.iter().map(|gains| gains[i])), 2));
        let name = ("strategy", ReserveStrategy::NAMES[i].into());
        [name].into_iter().chain(result_cells(result, &results[results.len() - 1], context)).chain([resampled])
    })))
}

/// The same days with the prices of energy lowered by a share, in the forecasts and in the outturn.
fn cheaper(setup: &Setup<Traders>, cut: f64) -> Setup<Traders> {
    let mut setup = setup.clone();
    for outlook in all_outlooks(&mut setup).flatten() {
        for spreads in outlook.dependence.iter_mut().flat_map(|dependence| &mut dependence.by_level) {
            spreads.revenue += Price(cut * outlook.prices[Quantity::DayAhead]);
            spreads.penalty += Price(cut * outlook.prices[Quantity::Imbalance]);
        }
        for prices in [&mut outlook.prices, &mut outlook.persisted] {
            [Quantity::DayAhead, Quantity::Imbalance]
                .into_iter()
                .for_each(|quantity| prices.0[quantity as usize] *= 1.0 - cut);
        }
    }
    for outturn in &mut setup.outturns.market {
        let pair = &mut outturn.imbalance.published;
        for price in [&mut outturn.prices[VenueId::DAY_AHEAD.0][0], &mut pair.long, &mut pair.short] {
            *price = *price * (1.0 - cut);
        }
    }
    setup
}

/// The chosen strategy at other product lengths, and with energy prices lowered while reserve prices stay.
pub fn table_6(context: Context<'_>, setup: &Setup<Traders>) -> Result<Table> {
    let dials = &context.settings.reserve;
    let cases = [1, 4, 24]
        .map(|hours| (hours, 0.0))
        .into_iter()
        .chain([0.1, 0.2, 0.3, 0.4, 0.5].map(|cut| (dials.product_hours, cut)));
    let row = |(hours, cut): (u8, f64)| {
        let setup = cheaper(setup, cut);
        let run = |strategy| {
            context.turned(
                |settings| settings.reserve.product_hours = hours,
                |context| setup.performance(context, strategy),
            )
        };
        let name =
            [("product_hours", usize::from(hours).into()), ("energy_price_cut_percent", Cell::Number(100.0 * cut, 0))];
        Ok(name.into_iter().chain(result_cells(&run(dials.strategy)?, &run(ReserveStrategy::EnergyOnly)?, context)))
    };
    Ok(Table::of(cases.map(row).collect::<Result<Vec<_>>>()?))
}
