//! The book with only the reserve desk in it.

use super::{Earnings, Run, Setup, mandate, yardstick};
use crate::book::{AssetId, Bid, Line, Order};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::reserve::{Outlook, Reserve, ReserveOffer, decide};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::production::Production;
use crate::forecast::reserve_prices::Conditions;
use crate::market::{AssetName, Days, Direction, Mw, Mwh, Period};
use crate::note::Note;
use crate::settings::ReserveStrategy;

/// The desk, and beside it the yardstick that knows the prices.
#[derive(Clone)]
pub struct Traders {
    pub desk: Reserve,
    pub foresight: Reserve,
}

/// One period, for all plants together.
#[derive(Clone, Copy, Debug)]
pub struct Sold {
    pub period: Period,
    pub offer: ReserveOffer,
    /// Once it has settled.
    pub line: Option<Line>,
}

impl Sold {
    /// Whether reserve was not held in full.
    pub fn failed(&self) -> bool {
        self.line.is_some_and(|line| line.undelivered > Mwh(1e-9))
    }
}

/// The result of a run of offers.
#[derive(Clone, Debug, Default)]
pub struct Performance {
    pub earnings: Earnings,
    pub total: Line,
    pub mean_reserve: Mw,
    /// The rate of under-fulfilment: the share of all periods in which reserve was not held in full.
    pub failures: f64,
}

impl Performance {
    pub fn of(sold: &[Sold]) -> Self {
        let settled = || sold.iter().filter_map(|sold| Some((sold, sold.line?)));
        let each = (settled().count() as f64).recip();
        Self {
            earnings: settled().map(|(sold, line)| (sold.period, line.profit())).collect(),
            total: settled().map(|(_, line)| line).sum(),
            mean_reserve: settled().map(|(sold, _)| sold.offer.up.max(sold.offer.down)).sum::<Mw>() * each,
            failures: sold.iter().filter(|sold| sold.failed()).count() as f64 * each,
        }
    }

    /// The gain over a benchmark, in percent of that.
    pub fn percent_over(&self, benchmark: &Self) -> f64 {
        100.0 * ((self.earnings.total() - benchmark.earnings.total()) / benchmark.earnings.total().abs())
    }
}

/// The copula's forecasts are made if the strategy needs them, or if it is to be `compared` with the others.
pub fn prepare(context: Context<'_>, days: Days, compared: bool) -> Result<Setup<Traders>> {
    let (mut mandate, strategy) = (mandate::alone(Desk::Reserve, context)?, context.settings.reserve.strategy);
    let desk = Reserve::prepare(context, &mandate, days, compared || strategy == ReserveStrategy::Copula)?;
    mandate.notes.extend((strategy == ReserveStrategy::Perfect && !compared).then(yardstick::label));
    let traders = Traders { foresight: yardstick::reserve(&desk, &mandate, context.view), desk };
    let (mut setup, actual) = (Setup::new(context, mandate, traders, days), Conditions::reader(context.view));
    setup.outturns.retain(|period, _| actual(period).is_whole());
    Ok(setup)
}

impl Traders {
    pub fn of(&self, strategy: ReserveStrategy) -> &Reserve {
        if strategy == ReserveStrategy::Perfect { &self.foresight } else { &self.desk }
    }
}

impl Setup<Traders> {
    fn run<'a>(&'a self, context: Context<'a>) -> Run<'a> {
        self.run_of(context, vec![self.trader.of(context.settings.reserve.strategy)])
    }

    pub fn notes(&self, context: Context<'_>) -> Vec<Note> {
        self.run(context).notes(&Default::default())
    }

    /// Each period that has orders, for one plant or for all.
    pub fn sold(&self, context: Context<'_>, plant: Option<&AssetName>) -> Result<Vec<Sold>> {
        let counts = |asset: AssetId| self.counts(asset, plant);
        let (mut offers, mut lines) = (vec![None; self.outturns.span.len()], vec![None; self.outturns.span.len()]);
        let add = |orders: &[Order]| {
            for order in orders.iter().filter(|order| counts(order.asset)) {
                for period in order.delivery.iter() {
                    let offer: &mut ReserveOffer = offers[self.outturns.place(period)].get_or_insert_default();
                    match &order.bid {
                        Bid::Energy(_) => offer.energy += order.volume(),
                        Bid::Reserve(bid) if bid.direction == Direction::Up => offer.up += bid.power,
                        Bid::Reserve(bid) => offer.down += bid.power,
                        Bid::Response(_) => {}
                    }
                }
            }
        };
        self.run(context).go(add, |done| {
            let own = done.assets.iter().zip(done.lines).filter(|(asset, _)| counts(**asset)).map(|(_, line)| *line);
            lines[self.outturns.place(done.period)] = done.settled.then(|| own.sum());
        })?;
        let periods = self.outturns.span.iter().zip(offers).zip(lines);
        Ok(periods.filter_map(|((period, offer), line)| Some(Sold { period, offer: offer?, line })).collect())
    }

    pub fn performance(&self, context: Context<'_>, strategy: ReserveStrategy) -> Result<Performance> {
        let sold = context.turned(|settings| settings.reserve.strategy = strategy, |context| self.sold(context, None));
        Ok(Performance::of(&sold?))
    }

    /// Every strategy's result; energy only is the last.
    pub fn strategies(&self, context: Context<'_>) -> Result<Vec<Performance>> {
        ReserveStrategy::ALL.iter().map(|strategy| self.performance(context, *strategy)).collect()
    }

    /// One day's outlooks and offers, for one plant or for all together. Prices and quantiles are the first plant's.
    pub fn shown(&self, context: Context<'_>, plant: Option<&AssetName>) -> Result<(Vec<Outlook>, Vec<ReserveOffer>)> {
        let chosen = |trader: &'_ Reserve| {
            let is_shown = |(id, outlooks): &&(AssetId, Vec<Outlook>)| self.counts(*id, plant) && !outlooks.is_empty();
            Vec::from_iter(trader.plants.iter().filter(is_shown).map(|(_, outlooks)| outlooks.clone()))
        };
        let (plants, dials) = (chosen(&self.trader.desk), &context.settings.reserve);
        let together = |(place, first): (usize, &Outlook)| Outlook {
            production: Production::in_step(plants.iter().map(|outlooks| &outlooks[place].production)),
            ..first.clone()
        };
        let outlooks = plants.iter().take(1).flat_map(|first| first.iter().enumerate().map(together)).collect();
        let levels = chosen(self.trader.of(dials.strategy)).into_iter().take(1).flat_map(|first| decide(&first, dials));
        let offers = self
            .sold(context, plant)?
            .into_iter()
            .zip(levels)
            .map(|(sold, first)| ReserveOffer { level: first.level, ..sold.offer });
        Ok((outlooks, offers.collect()))
    }

    fn counts(&self, asset: AssetId, plant: Option<&AssetName>) -> bool {
        plant.is_none_or(|name| self.mandate.assets[asset.0].name == *name)
    }
}
