//! The paper's Tables IV to VI and Figure 9, its resampling of plant operation, and the fit of its copulas.

use rand::RngExt;
use rayon::prelude::*;

use super::{Outlook, Outturn, Performance, Terms, decide};
use crate::choice::Choice;
use crate::forecast::reserve_prices::{Conditions, Quantity};
use crate::forecast::spreads;
use crate::market::{Day, Direction, Market, Price, PricePair, View};
use crate::models::copula::{Copula, Parametric, cramer_von_mises, uniform};
use crate::models::random;
use crate::output::{Cell, Table};
use crate::settings::{ReserveSettings, ReserveStrategy};
use crate::stats::describe::{mean, quantile, sorted};

/// The paper's number of samples of plant operation.
const RESAMPLES: u64 = 40;

impl Terms {
    pub fn with(&self, strategy: ReserveStrategy) -> Self {
        Self { dials: ReserveSettings { strategy, ..self.dials.clone() }, ..self.clone() }
    }
}

pub fn run(outlooks: &[Outlook], terms: &Terms) -> Performance {
    Performance::of(outlooks, &decide(outlooks, terms), terms)
}

/// Every strategy's result; energy only is the last.
pub fn strategies(outlooks: &[Outlook], terms: &Terms) -> Vec<Performance> {
    ReserveStrategy::ALL.iter().map(|strategy| run(outlooks, &terms.with(*strategy))).collect()
}

/// A result beside that of energy only.
pub fn cells(
    result: &Performance,
    energy_only: &Performance,
    terms: &Terms,
    market: &Market,
) -> Vec<(&'static str, Cell)> {
    let mut cells = vec![
        ("revenue", result.earnings.total().into()),
        ("gain_percent", Cell::Number(result.percent_over(energy_only), 2)),
    ];
    cells.extend(result.earnings.less(&energy_only.earnings).gain_cells(market));
    cells.extend(result.earnings.tail_cells(terms.risk_level));
    cells.extend([
        ("mean_reserve_mw", result.mean_reserve.into()),
        ("under_fulfilled_percent", Cell::Number(100.0 * result.failures, 2)),
    ]);
    cells
}

/// Each day's prices with the forecast and output of another day, drawn at random.
fn resampled(outlooks: &[Outlook], seed: u64) -> Vec<Outlook> {
    let (days, mut random): (Vec<&[Outlook]>, _) = (outlooks.chunk_by(|a, b| a.day == b.day).collect(), random(seed));
    let swap = |(prices, plant): (&Outlook, &Outlook)| {
        let outturn =
            prices.outturn.zip(plant.outturn).map(|(prices, plant)| Outturn { production: plant.production, ..prices });
        // The spreads that go with each production are the price day's, read at the new plant's quantiles.
        let given = prices.given.as_deref().map(|(given, fan)| {
            let own = prices.production.fan.quantiles();
            let at = |power: f64| given[own.partition_point(|quantile| *quantile < power).min(own.len() - 1)];
            Box::new((plant.production.fan.quantiles().map(at), *fan))
        });
        Outlook { production: plant.production, outturn, given, ..prices.clone() }
    };
    days.iter()
        .flat_map(|day| {
            day.iter().zip(days[random.random_range(0..days.len() as u32) as usize].iter().cycle()).map(swap)
        })
        .collect()
}

/// The prices that the days had. A reserve price is for capacity and the activation that came with it.
pub fn table_4(outlooks: &[Outlook]) -> Table {
    let reserve =
        |direction: Direction| move |it: &Conditions| (it.capacity_price(direction) + it.activation_pay(direction)).0;
    type Reader<'a> = &'a dyn Fn(&Conditions) -> f64;
    let prices: [(&str, Reader<'_>); 4] = [
        ("day-ahead", &|it| it[Quantity::DayAhead]),
        ("imbalance", &|it| it[Quantity::Imbalance]),
        ("reserve up", &reserve(Direction::Up)),
        ("reserve down", &reserve(Direction::Down)),
    ];
    Table::of(prices.map(|(name, price)| {
        let seen = sorted(outlooks.iter().filter_map(|outlook| Some(price(&outlook.outturn?.prices))));
        let figures =
            [("mean", mean(seen.iter().copied())), ("lowest", quantile(&seen, 0.0)), ("highest", quantile(&seen, 1.0))];
        [("price", name.into())].into_iter().chain(figures.map(|(key, value)| (key, Cell::Number(value, 1))))
    }))
}

/// For each strategy that chooses α, the share of periods in which it was at most each level, and its mean
/// distance from the α of the true prices.
pub fn figure_9(outlooks: &[Outlook], terms: &Terms) -> Table {
    use ReserveStrategy::{Copula, OptimalQuantile, Perfect, Persistence};
    let edges =
        [("alpha_0", 0.0), ("alpha_to_5", 0.05), ("alpha_to_10", 0.1), ("alpha_to_20", 0.2), ("alpha_to_30", 0.3)];
    let ideal = decide(outlooks, &terms.with(Perfect));
    Table::of([OptimalQuantile, Copula, Persistence, Perfect].map(|strategy| {
        let offers = decide(outlooks, &terms.with(strategy));
        let share = |edge: f64| Cell::Number(mean(offers.iter().map(|offer| f64::from(offer.level <= edge))), 3);
        let settled = outlooks.iter().zip(offers.iter().zip(&ideal)).filter(|(outlook, _)| outlook.outturn.is_some());
        let error = mean(settled.map(|(_, (offer, ideal))| (offer.level - ideal.level).abs()));
        [("strategy", strategy.name().into())]
            .into_iter()
            .chain(edges.map(|(key, edge)| (key, share(edge))))
            .chain([("alpha_mae_percent", Cell::Number(100.0 * error, 2))])
    }))
}

pub fn table_5(outlooks: &[Outlook], terms: &Terms, market: &Market) -> Table {
    let gains = |results: Vec<Performance>| {
        results.iter().map(|result| result.percent_over(&results[results.len() - 1])).collect::<Vec<f64>>()
    };
    let samples: Vec<Vec<f64>> =
        (0..RESAMPLES).into_par_iter().map(|seed| gains(strategies(&resampled(outlooks, seed), terms))).collect();
    let results = strategies(outlooks, terms);
    Table::of(results.iter().enumerate().map(|(i, result)| {
        let resampled = ("resampled_gain_percent", Cell::Number(mean(samples.iter().map(|gains| gains[i])), 2));
        [("strategy", ReserveStrategy::NAMES[i].into())]
            .into_iter()
            .chain(cells(result, &results[results.len() - 1], terms, market))
            .chain([resampled])
    }))
}

/// The chosen strategy at other product lengths, and with energy prices lowered while reserve prices stay.
pub fn table_6(outlooks: &[Outlook], terms: &Terms, market: &Market) -> Table {
    let lengths = [1, 4, 24].map(|hours| (hours, 0.0));
    Table::of(lengths.into_iter().chain([0.1, 0.2, 0.3, 0.4, 0.5].map(|cut| (terms.dials.product_hours, cut))).map(
        |(product_hours, cut)| {
            let lower = |prices: &mut Conditions| {
                [Quantity::DayAhead, Quantity::Imbalance]
                    .into_iter()
                    .for_each(|quantity| prices.0[quantity as usize] *= 1.0 - cut)
            };
            let mut outlooks = outlooks.to_vec();
            for outlook in &mut outlooks {
                for given in outlook.given.iter_mut().flat_map(|given| &mut given.0) {
                    given.revenue += Price(cut * outlook.prices[Quantity::DayAhead]);
                    given.penalty += Price(cut * outlook.prices[Quantity::Imbalance]);
                }
                [&mut outlook.prices, &mut outlook.persisted].into_iter().for_each(lower);
                if let Some(outturn) = &mut outlook.outturn {
                    lower(&mut outturn.prices);
                    outturn.imbalance = PricePair {
                        long: outturn.imbalance.long * (1.0 - cut),
                        short: outturn.imbalance.short * (1.0 - cut),
                    };
                }
            }
            let terms = Terms { dials: ReserveSettings { product_hours, ..terms.dials.clone() }, ..terms.clone() };
            let result = cells(
                &run(&outlooks, &terms),
                &run(&outlooks, &terms.with(ReserveStrategy::EnergyOnly)),
                &terms,
                market,
            );
            [
                ("product_hours", usize::from(product_hours).into()),
                ("energy_price_cut_percent", Cell::Number(100.0 * cut, 0)),
            ]
            .into_iter()
            .chain(result)
        },
    ))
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
        let sample = uniform(pairs);
        let (kernel, parametric) = (Copula::kernel(&sample), Parametric::fit(&sample));
        let distances = [
            cramer_von_mises(&sample, |u, v| kernel.cdf(u, v)),
            cramer_von_mises(&sample, |u, v| parametric.cdf(u, v)),
        ];
        CopulaFit { kernel, family: parametric.name(), distances }
    };
    spreads::sample(view, day).par_iter().filter(|pairs| pairs.len() >= 48).map(fit).collect()
}
