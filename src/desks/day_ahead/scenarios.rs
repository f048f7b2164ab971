//! Joint scenarios of production, system length and prices, by filtered historical simulation.
//!
//! Each scenario lays one stretch of past forecast errors over the day's forecasts. The errors
//! stay together and in order, so their dependence on each other and across the day and the plants,
//! and their tails, are those of the market. Sliding each past day by a few periods gives more stretches.
//! Last, the scenarios are widened or narrowed by as much as would have made their VaR hold lately.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::case::MarketCase;
use super::evidence::PastDay;
use super::{Case, Merit, Offers, Outlook, PlantDay, Terms, products};
use crate::book::{AssetId, Fees, negative_runs};
use crate::forecast::Lack;
use crate::market::{Day, Market, Minutes, Money, Mw, Mwh, Price, PricePair, Side};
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
    /// By asset: the level of the fan that production reached, and how far it went beyond the fan's ends.
    plants: Vec<Option<(Rank, f64)>>,
    /// The plants' mean level, for one that has no meter reading: it is taken to err with the others.
    usual: Rank,
    /// In units of the reach that its fan had.
    auction: f64,
    /// The imbalance prices less the auction price.
    spread: PricePair,
    side: Option<Side>,
    /// A uniform number that is below φ exactly if the system was short.
    chance: f64,
}

impl Miss {
    fn of(&self, asset: AssetId) -> (Rank, f64) {
        self.plants.get(asset.0).copied().flatten().unwrap_or((self.usual, 0.0))
    }

    fn middle_spread(&self) -> f64 {
        (self.spread.long.0 + self.spread.short.0) / 2.0
    }
}

/// One period in every scenario, before the plants are pooled.
struct Draws {
    markets: Vec<MarketCase>,
    /// By plant, then by scenario.
    production: Vec<Vec<Mwh>>,
}

/// Equally likely cases: one list for each period of a day, with the scenarios in the same order in each.
pub struct Scenarios {
    pub periods: Vec<Vec<Case>>,
    pub merit: Merit,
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
    pub(super) fn new(past: &[PastDay], today: &[PlantDay], market: &Market, terms: &Terms) -> Result<Self, Lack> {
        if !today.first().is_some_and(|plant| plant.outlooks[0].has_prices()) {
            return Err("needs forecasts of production, system length and prices".into());
        }
        let misses = misses(past, market);
        let mut periods =
            drawn(&misses, today, market, terms.dials.scenarios.into(), width(past, &misses, market, terms))?;
        link(&mut periods, &today[0].outlooks, terms);
        let merit = Merit::new(today, terms);
        let pooled = |draws: &Draws| {
            let case = |(scenario, market): (usize, &MarketCase)| {
                merit.case(*market, |plant| draws.production[plant][scenario])
            };
            draws.markets.iter().enumerate().map(case).collect()
        };
        Ok(Self { periods: periods.iter().map(pooled).collect(), merit, days: past.len() })
    }

    pub fn prospect(&self, offers: &Offers, terms: &Terms) -> Prospect {
        let (mut totals, mut by_period) = (vec![0.0; self.periods.first().map_or(0, Vec::len)], Vec::new());
        for (place, cases) in self.periods.iter().enumerate() {
            let sold = self.merit.sold(|plant| offers.0[plant][place]);
            let revenues: Vec<f64> = cases.iter().map(|case| case.profit(&sold, terms).0).collect();
            totals.iter_mut().zip(&revenues).for_each(|(total, revenue)| *total += revenue);
            by_period.push(Tail::of(revenues, terms.risk_level));
        }
        // Shifted copies of a day are no new evidence about whole days.
        let thin = (self.days as f64) * terms.risk_level < 1.0;
        let daily = Tail { thin, ..Tail::of(totals.iter().copied(), terms.risk_level) };
        Prospect { expected: Money(mean(totals.iter().copied())), daily, by_period, totals }
    }
}

fn drawn(misses: &[Miss], today: &[PlantDay], market: &Market, count: usize, width: f64) -> Result<Vec<Draws>, Lack> {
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
    let period = |(place, outlook): (usize, &Outlook)| {
        // Few stretches wrap around, and a division for each would be much of the work.
        let wrapped =
            |at: i64| if (0..misses.len() as i64).contains(&at) { at } else { at.rem_euclid(misses.len() as i64) };
        let chosen = Vec::from_iter(origins.iter().map(|origin| wrapped(origin + place as i64) as usize));
        let prices = |&at: &usize| {
            let miss = &misses[at];
            let side = if miss.chance < outlook.p_short.get() { Side::Short } else { Side::Long };
            let priced = if miss.side.is_none_or(|was| was == side) { miss } else { &misses[other_side[at]] };
            let auction = outlook.prices.auction().missed_by(miss.auction);
            let base = auction - Price(usual[priced.slot]);
            let imbalance = PricePair { long: base + priced.spread.long, short: base + priced.spread.short };
            MarketCase { auction, clearing: auction, negative_run: Minutes(0), imbalance }
        };
        let production = |plant: &PlantDay| {
            let forecast = &plant.outlooks[place].production;
            let made = chosen
                .iter()
                .map(|at| misses[*at].of(plant.asset))
                .map(|(rank, beyond)| forecast.fan.at(rank) + beyond);
            let made = Vec::from_iter(made);
            let centre = mean(made.iter().copied());
            let centred =
                |power: f64| (forecast.mean + Mw((power - centre) * width)).within(Mw::ZERO, forecast.capacity);
            made.into_iter().map(|power| centred(power) * market.period).collect()
        };
        // Either estimate of the spread is noisy; their mean beat both on the days before the test days.
        let spread = (usual[market.slot(outlook.period)] + outlook.prices.expected_spread(outlook.p_short).0) / 2.0;
        Draws {
            markets: centred(chosen.iter().map(prices).collect(), Price(spread), width),
            production: today.iter().map(production).collect(),
        }
    };
    Ok(today[0].outlooks.iter().enumerate().map(period).collect())
}

/// Fills in what each scenario's periods share: their product's mean price, and their run of negative prices.
fn link(periods: &mut [Draws], outlooks: &[Outlook], terms: &Terms) {
    let (products, mut prices) = (Vec::from_iter(products::places(outlooks, terms)), Vec::new());
    for scenario in 0..periods[0].markets.len() {
        prices.clear();
        prices.extend(periods.iter().map(|draws| draws.markets[scenario].auction));
        for (draws, run) in periods.iter_mut().zip(negative_runs(&prices, terms.period)) {
            draws.markets[scenario].negative_run = run;
        }
        for places in &products {
            let price = Price(mean(prices[places.clone()].iter().map(|price| price.0)));
            periods[places.clone()].iter_mut().for_each(|draws| draws.markets[scenario].clearing = price);
        }
    }
}

/// One for each settled period.
fn misses(past: &[PastDay], market: &Market) -> Vec<Miss> {
    let (mut random, mut misses) = (ChaCha8Rng::seed_from_u64(0), Vec::new());
    for (day, settled) in past.iter().flat_map(|day| day.settled.iter().map(move |settled| (day, settled))) {
        let (mut plants, mut levels) = (vec![None; day.plants.last().map_or(0, |last| last.asset.0 + 1)], Vec::new());
        for (plant, metered) in day.plants.iter().zip(&settled.metered) {
            let (fan, Some(made)) =
                (&plant.outlooks[settled.place].production.fan, metered.map(|it| (it / market.period).0))
            else {
                continue;
            };
            let level = fan.level_of(made);
            plants[plant.asset.0] = Some((Rank::of(level), made - fan.at(Rank::of(level))));
            levels.push(level);
        }
        let (outlook, Case { auction, imbalance, .. }) = (&day.plants[0].outlooks[settled.place], settled.case);
        let (p_short, draw) = (outlook.p_short.get(), random.random::<f64>());
        misses.push(Miss {
            day: day.day,
            slot: market.slot(outlook.period),
            plants,
            usual: Rank::of(mean(levels)),
            auction: outlook.prices.auction().miss(auction),
            spread: PricePair { long: imbalance.long - auction, short: imbalance.short - auction },
            side: settled.side,
            chance: if settled.side == Some(Side::Short) { p_short * draw } else { p_short + (1.0 - p_short) * draw },
        });
    }
    misses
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
fn width(past: &[PastDay], misses: &[Miss], market: &Market, terms: &Terms) -> f64 {
    let (mut plain, mut reaches) = (terms.clone(), Vec::new());
    (plain.price_impact, plain.fees) = (0.0, Fees::default());
    for day in past.iter().rev().take(TRIAL_DAYS) {
        let known = &misses[..misses.partition_point(|miss| miss.day < day.day - 1)];
        let Ok(periods) = drawn(known, &day.plants, market, TRIAL_SCENARIOS, 1.0) else { break };
        for settled in &day.settled {
            let Draws { markets, production } = &periods[settled.place];
            let forecast =
                day.plants.iter().map(|plant| plant.outlooks[settled.place].production.mean * market.period).sum();
            let revenue = |made, auction, imbalance| {
                Case::plain(made, auction, imbalance).profit(&[Mwh::ZERO, forecast], &plain).0
            };
            let drawn = |(scenario, case): (usize, &MarketCase)| {
                revenue(production.iter().map(|plant| plant[scenario]).sum(), case.auction, case.imbalance)
            };
            let revenues = Vec::from_iter(markets.iter().enumerate().map(drawn));
            let (centre, var) = (mean(revenues.iter().copied()), Tail::of(revenues, TRIAL_LEVEL).var);
            let real = revenue(settled.case.available, settled.case.auction, settled.case.imbalance);
            reaches.extend((centre + var > 1e-6).then(|| (centre - real) / (centre + var)));
        }
    }
    if reaches.len() < 100 { 1.0 } else { quantile(&sorted(reaches), 1.0 - TRIAL_LEVEL).clamp(0.5, 2.0) }
}

/// Scales the prices about their means, and moves that of the spread to its forecast. The width is learnt from unhedged
/// offers, which hardly feel the spread, so it never narrows that.
fn centred(mut markets: Vec<MarketCase>, spread: Price, width: f64) -> Vec<MarketCase> {
    let centre = Price(mean(markets.iter().map(|case| case.auction.0)));
    let middle = Price(mean(markets.iter().map(|case| (case.imbalance.long + case.imbalance.short).0 / 2.0)));
    for MarketCase { auction, imbalance, .. } in &mut markets {
        let scaled = centre + (*auction - centre) * width;
        let departure = |price: Price| price - *auction - (middle - centre);
        let [long, short] =
            [imbalance.long, imbalance.short].map(|price| scaled + spread + departure(price) * width.max(1.0));
        (*auction, *imbalance) = (scaled, PricePair { long, short });
    }
    markets
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::desks::day_ahead::rules::tests::{outlook, plant};
    use crate::market::Period;
    use crate::settings::ProductLength;
    use crate::stats::describe::correlation;
    use crate::testing::{day, gb};

    #[test]
    fn dependence_and_a_spike_carry_over_and_the_means_are_the_forecasts() {
        // On days when the first plant fell short the second made more and the price was high, and on one it spiked.
        let outlooks = [0, 1].map(|period| Outlook { period: Period(period), ..outlook(0.5, [50.0, 60.0, 40.0]) });
        let (market, today) = (gb(), [0, 1, 2].map(|id| PlantDay { asset: AssetId(id), ..plant(&outlooks) }));
        let miss = |i: usize| {
            let (number, slot) = (i / 48, i % 48);
            let spread = Price(if number == 0 { 1000.0 } else { 19.0 - number as f64 });
            let spread = PricePair { long: spread, short: spread };
            let (day, level) = (day("2023-12-01") + number as i64, (number as f64 + 0.5) / 20.0);
            let (plants, usual) =
                ([level, 1.0 - level].map(|level| Some((Rank::of(level), 0.0))).into(), Rank::of(level));
            Miss { day, slot, plants, usual, auction: 0.0, spread, side: None, chance: 0.5 }
        };
        let misses = Vec::from_iter((0..20 * 48).map(miss));
        let mut periods = drawn(&misses, &today, &market, 20, 1.0).unwrap();
        let prices = |place: usize| Vec::from_iter(periods[place].markets.iter().map(|case| case.imbalance.long.0));
        let made = |plant: usize| Vec::from_iter(periods[0].production[plant].iter().map(|made| made.0));
        let together = |a: &[f64], b: &[f64]| correlation(&Vec::from_iter(a.iter().copied().zip(b.iter().copied())));
        assert!(together(&made(0)[1..], &prices(0)[1..]) < -0.99 && together(&prices(0), &prices(1)) > 0.99);
        assert!(together(&made(0), &made(1)) < -0.99 && together(&made(0), &made(2)) > 0.99);
        assert!((prices(0)[0] - prices(0)[19] - 1000.0).abs() < 1e-9);
        assert!((mean(made(0)) - 20.0).abs() < 1e-9);

        let mut terms = Terms::hourly();
        (terms.period, terms.dials.product) = (market.period, ProductLength::Hour);
        periods[1].markets[3].auction = Price(-70.0);
        link(&mut periods, &outlooks, &terms);
        assert_eq!([2, 3].map(|scenario| periods[0].markets[scenario].clearing), [Price(50.0), Price(-10.0)]);
        assert_eq!([0, 1].map(|place| periods[place].markets[3].negative_run), [Minutes(0), Minutes(30)]);
        assert!(drawn(&misses[..13 * 48], &today, &market, 20, 1.0).is_err());
    }
}
