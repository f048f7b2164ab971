//! Joint scenarios of production, system length and prices, by filtered historical simulation.
//!
//! Each scenario lays one stretch of past forecast errors over the day's forecasts. The errors
//! stay together and in order, so their dependence on each other and across the day, and their
//! tails, are those of the market. Sliding each past day by a few periods gives more stretches.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Outlook, Outturn, Terms};
use crate::forecast::Lack;
use crate::market::{Market, Money, Mw, Mwh, Price, PricePair, Side, View};
use crate::stats::describe::{finite_or, quantile, sorted};
use crate::stats::mean;
use crate::stats::tail::Tail;

/// With fewer settled days than this there are no scenarios.
const MIN_DAYS: usize = 14;

/// How the forecasts of one past period missed.
struct Miss {
    slot: usize,
    /// The level of the fan that production reached, and how far it went beyond the fan's ends.
    level: f64,
    beyond: f64,
    auction: Price,
    /// The imbalance prices less the auction price.
    spread: PricePair,
    side: Option<Side>,
    /// A uniform number that is below φ exactly if the system was short.
    chance: f64,
}

impl Miss {
    fn middle_spread(&self) -> f64 {
        (self.spread.long.0 + self.spread.short.0) / 2.0
    }
}

/// Equally likely outturns: one list for each period of a day, with the scenarios in the same order in each.
pub struct Scenarios {
    pub periods: Vec<Vec<Outturn>>,
    /// How many past days they come from. The first that many scenarios are those days, unshifted.
    pub days: usize,
}

/// What a day's offers may earn.
#[derive(Clone, Debug)]
pub struct Prospect {
    /// The day's revenue in each scenario.
    pub totals: Vec<f64>,
    pub expected: Money,
    pub daily: Tail,
    pub by_period: Vec<Tail>,
}

impl Scenarios {
    pub fn new(past: &[Outlook], today: &[Outlook], view: View<'_>, count: usize) -> Result<Self, Lack> {
        let (market, misses) = (view.market(), misses(past, view));
        let starts: Vec<i64> = (0..past.len())
            .filter(|&i| i == 0 || past[i].day != past[i - 1].day)
            .map(|i| i as i64 - misses[i].slot as i64)
            .collect();
        if starts.len() < MIN_DAYS {
            return Err(format!("needs {MIN_DAYS} settled days for scenarios and has {}", starts.len()));
        }
        let (usual, other_side) = (usual_spreads(&misses, market), nearest_of_other_side(&misses));
        let origins: Vec<i64> = (0..count)
            .map(|scenario| {
                let round = (scenario / starts.len()) as i64;
                starts[scenario % starts.len()] + if round % 2 == 0 { round / 2 } else { -(round + 1) / 2 }
            })
            .collect();
        let period = |(place, outlook): (i64, &Outlook)| {
            let outturn = |origin: &i64| {
                let at = (origin + place).rem_euclid(misses.len() as i64) as usize;
                let miss = &misses[at];
                let side = if miss.chance < outlook.p_short.get() { Side::Short } else { Side::Long };
                let priced = if miss.side.is_none_or(|was| was == side) { miss } else { &misses[other_side[at]] };
                let day_ahead = outlook.prices.day_ahead + miss.auction;
                let base = day_ahead - Price(usual[priced.slot]);
                Outturn {
                    production: Mw(outlook.production.fan.quantile(miss.level) + miss.beyond) * market.period,
                    day_ahead,
                    imbalance: PricePair { long: base + priced.spread.long, short: base + priced.spread.short },
                }
            };
            // Either estimate of the spread is noisy; their mean beat both on the days before the test days.
            let spread = (usual[market.slot(outlook.period)] + outlook.prices.expected_spread(outlook.p_short).0) / 2.0;
            centred(origins.iter().map(outturn).collect(), outlook, Price(spread), market)
        };
        Ok(Self { periods: (0..).zip(today).map(period).collect(), days: starts.len() })
    }

    pub fn prospect(&self, offers: &[Mwh], terms: &Terms) -> Prospect {
        let (mut totals, mut by_period) = (vec![0.0; self.periods.first().map_or(0, Vec::len)], Vec::new());
        for (outturns, &offer) in self.periods.iter().zip(offers) {
            let revenues: Vec<f64> = outturns.iter().map(|outturn| terms.revenue(outturn, offer).0).collect();
            totals.iter_mut().zip(&revenues).for_each(|(total, revenue)| *total += revenue);
            by_period.push(Tail::of(revenues, terms.risk_level));
        }
        // Shifted copies of a day are no new evidence about whole days.
        let thin = (self.days as f64) * terms.risk_level < 1.0;
        let daily = Tail { thin, ..Tail::of(totals.iter().copied(), terms.risk_level) };
        Prospect { expected: Money(mean(totals.iter().copied())), daily, by_period, totals }
    }
}

/// One for each of `past`, all of which are settled.
fn misses(past: &[Outlook], view: View<'_>) -> Vec<Miss> {
    let (market, sides, mut random) = (view.market(), view.imbalance_prices(), ChaCha8Rng::seed_from_u64(0));
    let miss = |outlook: &Outlook| {
        let (outturn, fan, side) = (outlook.outturn?, &outlook.production.fan, sides.side(outlook.period));
        let (made, p_short, draw) =
            ((outturn.production / market.period).0, outlook.p_short.get(), random.random::<f64>());
        let (level, PricePair { long, short }) = (fan.level_of(made), outturn.imbalance);
        Some(Miss {
            slot: market.slot(outlook.period),
            level,
            beyond: made - fan.quantile(level),
            auction: outturn.day_ahead - outlook.prices.day_ahead,
            spread: PricePair { long: long - outturn.day_ahead, short: short - outturn.day_ahead },
            side,
            chance: if side == Some(Side::Short) { p_short * draw } else { p_short + (1.0 - p_short) * draw },
        })
    };
    past.iter().filter_map(miss).collect()
}

/// The mean spread at each time of day, with the outer 1% clipped, smoothed over its neighbours.
fn usual_spreads(misses: &[Miss], market: &Market) -> Vec<f64> {
    let (all, slots) = (sorted(misses.iter().map(Miss::middle_spread)), market.slots());
    let (low, high, mut by_slot) = (quantile(&all, 0.01), quantile(&all, 0.99), vec![Vec::new(); slots]);
    misses.iter().for_each(|miss| by_slot[miss.slot].push(miss.middle_spread().max(low).min(high)));
    let means: Vec<f64> = by_slot.into_iter().map(|spreads| finite_or(mean(spreads), 0.0)).collect();
    (0..slots).map(|i| (means[(i + slots - 1) % slots] + 2.0 * means[i] + means[(i + 1) % slots]) / 4.0).collect()
}

/// Where a scenario takes its prices from when today's φ puts the system on the other side.
fn nearest_of_other_side(misses: &[Miss]) -> Vec<usize> {
    let (mut nearest, mut start) = (Vec::with_capacity(misses.len()), 0);
    for run in misses.chunk_by(|a, b| a.side == b.side) {
        let end = start + run.len();
        let edges = [start.checked_sub(1), (end < misses.len()).then_some(end)];
        nearest
            .extend((start..end).map(|i| edges.into_iter().flatten().min_by_key(|edge| edge.abs_diff(i)).unwrap_or(i)));
        start = end;
    }
    nearest
}

/// Moves the scenarios so that their means are the forecasts, not the luck of the past.
fn centred(mut outturns: Vec<Outturn>, outlook: &Outlook, spread: Price, market: &Market) -> Vec<Outturn> {
    let middle = |outturn: &Outturn| (outturn.imbalance.long + outturn.imbalance.short).0 / 2.0 - outturn.day_ahead.0;
    let dearer = spread - Price(mean(outturns.iter().map(middle)));
    let more = outlook.production.mean * market.period - Mwh(mean(outturns.iter().map(|outturn| outturn.production.0)));
    for Outturn { production, imbalance, .. } in &mut outturns {
        *production = (*production + more).within(Mwh::ZERO, outlook.production.capacity * market.period);
        *imbalance = PricePair { long: imbalance.long + dearer, short: imbalance.short + dearer };
    }
    outturns
}
