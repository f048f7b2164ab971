//! Joint scenarios of production, system length and prices, by filtered historical simulation.
//!
//! Each scenario lays one stretch of past forecast errors over the day's forecasts. The errors
//! stay together and in order, so their dependence on each other and across the day, and their
//! tails, are those of the market. Sliding each past day by a few periods gives more stretches.
//! Last, the scenarios are widened or narrowed by as much as would have made their VaR hold lately.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Outlook, Outturn, Terms, products};
use crate::forecast::Lack;
use crate::market::{Day, Market, Money, Mw, Mwh, Price, PricePair, Side, View};
use crate::settings::ProductLength;
use crate::stats::describe::{finite_or, quantile, sorted};
use crate::stats::fan::Rank;
use crate::stats::mean;
use crate::stats::tail::Tail;

/// With fewer settled days than this there are no scenarios.
const MIN_DAYS: usize = 14;

/// The width is set so that the 5% VaR of this many days, each from this many scenarios, would have held.
const TRIAL_DAYS: usize = 14;
const TRIAL_SCENARIOS: usize = 300;
const TRIAL_LEVEL: f64 = 0.05;

/// How the forecasts of one past period missed.
struct Miss {
    day: Day,
    slot: usize,
    /// The level of the fan that production reached, and how far it went beyond the fan's ends.
    rank: Rank,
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
        let mut scenarios = Self::drawn(&misses, today, market, count, width(past, &misses, market))?;
        scenarios.price_hours(today, market);
        Ok(scenarios)
    }

    /// Gives every scenario the mean of its own auction prices in each hour.
    fn price_hours(&mut self, today: &[Outlook], market: &Market) {
        let hour = |outlook: &Outlook| products::number(outlook.period, ProductLength::Hour, market.period);
        let mut rest = &mut self.periods[..];
        for outlooks in today.chunk_by(|a, b| hour(a) == hour(b)) {
            let periods = rest.split_off_mut(..outlooks.len()).unwrap_or_default();
            let share = (periods.len() as f64).recip();
            for scenario in 0..periods[0].len() {
                let price = periods.iter().map(|outturns| outturns[scenario].day_ahead).sum::<Price>() * share;
                periods.iter_mut().for_each(|outturns| outturns[scenario].hour_price = price);
            }
        }
    }

    fn drawn(misses: &[Miss], today: &[Outlook], market: &Market, count: usize, width: f64) -> Result<Self, Lack> {
        let starts: Vec<i64> = (0..misses.len())
            .filter(|&i| i == 0 || misses[i].day != misses[i - 1].day)
            .map(|i| i as i64 - misses[i].slot as i64)
            .collect();
        if starts.len() < MIN_DAYS {
            return Err(format!("needs {MIN_DAYS} settled days for scenarios and has {}", starts.len()));
        }
        let (usual, other_side) = (usual_spreads(misses, market), nearest_of_other_side(misses));
        let origins: Vec<i64> = (0..count)
            .map(|scenario| {
                let round = (scenario / starts.len()) as i64;
                starts[scenario % starts.len()] + if round % 2 == 0 { round / 2 } else { -(round + 1) / 2 }
            })
            .collect();
        let period = |(place, outlook): (i64, &Outlook)| {
            let outturn = |origin: &i64| {
                // Few stretches wrap around, and a division for each would be much of the work.
                let (at, all) = (origin + place, misses.len() as i64);
                let at = if (0..all).contains(&at) { at } else { at.rem_euclid(all) } as usize;
                let miss = &misses[at];
                let side = if miss.chance < outlook.p_short.get() { Side::Short } else { Side::Long };
                let priced = if miss.side.is_none_or(|was| was == side) { miss } else { &misses[other_side[at]] };
                let day_ahead = outlook.prices.day_ahead + miss.auction;
                let base = day_ahead - Price(usual[priced.slot]);
                Outturn {
                    production: Mw(outlook.production.fan.at(miss.rank) + miss.beyond) * market.period,
                    day_ahead,
                    hour_price: day_ahead,
                    imbalance: PricePair { long: base + priced.spread.long, short: base + priced.spread.short },
                }
            };
            // Either estimate of the spread is noisy; their mean beat both on the days before the test days.
            let spread = (usual[market.slot(outlook.period)] + outlook.prices.expected_spread(outlook.p_short).0) / 2.0;
            centred(origins.iter().map(outturn).collect(), outlook, Price(spread), width, market)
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
        let (rank, PricePair { long, short }) = (Rank::of(fan.level_of(made)), outturn.imbalance);
        Some(Miss {
            day: outlook.day,
            slot: market.slot(outlook.period),
            rank,
            beyond: made - fan.at(rank),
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

/// The factor on the scenarios' width at which offering the forecast would have breached its VaR as often as it should.
fn width(past: &[Outlook], misses: &[Miss], market: &Market) -> f64 {
    let mut reaches = Vec::new();
    for day in past.chunk_by(|a, b| a.day == b.day).rev().take(TRIAL_DAYS) {
        let known = &misses[..misses.partition_point(|miss| miss.day < day[0].day - 1)];
        let Ok(scenarios) = Scenarios::drawn(known, day, market, TRIAL_SCENARIOS, 1.0) else { break };
        for (outlook, outturns) in day.iter().zip(&scenarios.periods) {
            let revenue = |outturn: &Outturn| outturn.revenue(outlook.production.mean * market.period, 0.0).0;
            let (centre, var) =
                (mean(outturns.iter().map(revenue)), Tail::of(outturns.iter().map(revenue), TRIAL_LEVEL).var);
            let judged = outlook.outturn.filter(|_| centre + var > 1e-6);
            reaches.extend(judged.map(|outturn| (centre - revenue(&outturn)) / (centre + var)));
        }
    }
    if reaches.len() < 100 { 1.0 } else { quantile(&sorted(reaches), 1.0 - TRIAL_LEVEL).clamp(0.5, 2.0) }
}

/// Scales the scenarios about their means, and moves those of production and the spread to the forecasts.
fn centred(mut outturns: Vec<Outturn>, outlook: &Outlook, spread: Price, width: f64, market: &Market) -> Vec<Outturn> {
    let sums = outturns.iter().fold([0.0; 3], |[made, auction, middle], it| {
        [made + it.production.0, auction + it.day_ahead.0, middle + (it.imbalance.long + it.imbalance.short).0 / 2.0]
    });
    let [made, auction, middle] = sums.map(|sum| sum / outturns.len() as f64);
    let (made, auction, middle) = (Mwh(made), Price(auction), Price(middle));
    let [expected, capacity] =
        [outlook.production.mean, outlook.production.capacity].map(|power| power * market.period);
    for Outturn { production, day_ahead, imbalance, .. } in &mut outturns {
        let [long, short] = [imbalance.long, imbalance.short].map(|price| auction + spread + (price - middle) * width);
        *production = (expected + (*production - made) * width).within(Mwh::ZERO, capacity);
        (*day_ahead, *imbalance) = (auction + (*day_ahead - auction) * width, PricePair { long, short });
    }
    outturns
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::desks::day_ahead::rules::tests::outlook;
    use crate::stats::describe::correlation;
    use crate::testing::{day, gb};

    #[test]
    fn dependence_and_a_spike_carry_over_and_the_means_are_the_forecasts() {
        // On days when the plant fell short the price was high all day, and on one it spiked.
        let (market, today) = (gb(), outlook(0.5, [50.0, 60.0, 40.0]));
        let miss = |i: usize| {
            let (number, slot) = (i / 48, i % 48);
            let spread = Price(if number == 0 { 1000.0 } else { 19.0 - number as f64 });
            let spread = PricePair { long: spread, short: spread };
            let (day, level) = (day("2023-12-01") + number as i64, (number as f64 + 0.5) / 20.0);
            Miss {
                day,
                slot,
                rank: Rank::of(level),
                beyond: 0.0,
                auction: Price::ZERO,
                spread,
                side: None,
                chance: 0.5,
            }
        };
        let misses = Vec::from_iter((0..20 * 48).map(miss));
        let scenarios = Scenarios::drawn(&misses, &[today; 2], &market, 20, 1.0).unwrap();
        let price = |outturn: &Outturn| outturn.imbalance.long.0;
        let [first, second] = [0, 1].map(|place| &scenarios.periods[place]);
        assert!(correlation(&Vec::from_iter(first[1..].iter().map(|it| (it.production.0, price(it))))) < -0.99);
        assert!(correlation(&Vec::from_iter(first.iter().map(price).zip(second.iter().map(price)))) > 0.99);
        assert!((price(&first[0]) - price(&first[19]) - 1000.0).abs() < 1e-9);
        assert!((mean(first.iter().map(|outturn| outturn.production.0)) - 20.0).abs() < 1e-9);
        let mut hour = Scenarios::drawn(&misses, &[today; 2], &market, 20, 1.0).unwrap();
        hour.periods[1][3].day_ahead = Price(70.0);
        hour.price_hours(&[today; 2], &market);
        assert_eq!([2, 3].map(|scenario| hour.periods[0][scenario].hour_price), [Price(50.0), Price(60.0)]);
        assert!(Scenarios::drawn(&misses[..13 * 48], &[today], &market, 20, 1.0).is_err());
    }
}
