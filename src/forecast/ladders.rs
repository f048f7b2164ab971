//! The ladder of each period as it is known beforehand: published, or estimated from recent prices and volumes.

use serde::{Deserialize, Serialize};

use super::lead::{Lead, until_lack};
use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, walk};
use crate::error::Result;
use crate::market::{Column, Day, Days, Ladder, Mw, Period, Periods, Price, View};
use crate::stats::describe::{finite_or, mean, quantile, sorted};
use crate::stats::errors::Errors;

const ESTIMATED: &str = "is estimated from recent prices and volumes, since none is published";
const ONE_SIDED: &str = "is at times published for one side only, so the other is estimated";
const MISLEADING: &str =
    "has lately missed the price, as when neighbours net the imbalance, so it gives only our own effect";

/// What a period's price is expected to do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    /// It gives our own effect on the price, and as a rule the price too.
    pub ladder: Ladder,
    /// The price without us, where an estimate has lately come nearer to it than the published ladder.
    level: Option<Ladder>,
}

impl From<Ladder> for Curve {
    fn from(ladder: Ladder) -> Self {
        Self { ladder, level: None }
    }
}

impl Curve {
    /// How far the price stands above the ladder at this imbalance.
    fn shift(&self, short: Mw) -> Price {
        self.level.as_ref().map_or(Price::ZERO, |level| level.price(short) - self.ladder.price(short))
    }

    /// The imbalances from `low` to `high` at which a position can fare worst, each with its shift, the two ends first.
    /// On a plain ladder those are all. Otherwise it may be just beyond a rung, which a small position steps down from.
    pub fn worst_cases(&self, low: Mw, high: Mw) -> Vec<(Mw, Price)> {
        let rungs = self.level.iter().flat_map(|_| self.ladder.rungs());
        let beyond = rungs.map(|(volume, _)| *volume + Mw(1e-3 * volume.0.signum()));
        let inside = beyond.filter(|short| low < *short && *short < high);
        [low, high].into_iter().chain(inside).map(|short| (short, self.shift(short))).collect()
    }

    /// The price at an imbalance, once our position has moved it.
    pub fn price(&self, short: Mw, position: Mw) -> Price {
        self.ladder.price(short - position) + self.shift(short)
    }
}

pub fn forecast(context: Context<'_>, lead: Lead, days: Days) -> Result<Walked<Curve>> {
    walk(context, &LadderForecaster { lead }, days)
}

#[derive(Debug)]
struct LadderForecaster {
    lead: Lead,
}

/// The days that an estimated ladder's shape comes from.
const SHAPE_DAYS: i64 = 21;

/// Where rungs end on each side, as quantiles of the size of the imbalance.
const RUNGS: [f64; 6] = [0.15, 0.35, 0.55, 0.75, 0.9, 0.99];

/// The usual premium over the auction price at each imbalance.
#[derive(Clone, Serialize, Deserialize)]
pub struct Estimator {
    shape: Ladder,
    /// Without an auction price, the shape holds whole prices.
    over_auction: bool,
    /// Whether the shape came nearer to the prices than published ladders did, read at the imbalance.
    beats_published: bool,
}

impl Estimator {
    pub fn fit(view: View<'_>, day: Day) -> Option<Self> {
        let (short, prices, auction) =
            (view.series(&Column::SYSTEM_SHORT), view.imbalance_prices(), view.series(&Column::DAY_AHEAD_PRICE));
        let span = view.market().span(Days::before(day, SHAPE_DAYS));
        let over_auction = 2 * auction.values(span).count() >= short.values(span).count();
        let base = |period| if over_auction { auction.get(period) } else { Some(0.0) };
        let seen: Vec<(f64, f64)> = span
            .iter()
            .filter_map(|period| Some((short.get(period)?, prices.marginal(period)?.0 - base(period)?)))
            .collect();
        let (sizes, premiums) = (sorted(seen.iter().map(|seen| seen.0.abs())), sorted(seen.iter().map(|seen| seen.1)));
        let mut edges: Vec<f64> =
            RUNGS.iter().map(|level| quantile(&sizes, *level).max(0.1)).flat_map(|size| [-size, size]).collect();
        edges.sort_by(f64::total_cmp);
        let rung_of = Ladder::new(edges.iter().map(|edge| (Mw(*edge), Price(*edge))).collect())?;
        let (lowest, highest) = (quantile(&premiums, 0.002), quantile(&premiums, 0.998));
        let on_rung = |edge: f64| {
            seen.iter()
                .filter(|seen| rung_of.price(Mw(seen.0)).0 == edge)
                .map(|seen| seen.1.clamp(lowest, highest))
                .collect::<Vec<_>>()
        };
        let rungs: Vec<(f64, Vec<f64>)> =
            edges.iter().map(|edge| (*edge, on_rung(*edge))).filter(|(_, premiums)| !premiums.is_empty()).collect();
        let levels = rising(rungs.iter().map(|(_, premiums)| (mean(premiums.iter().copied()), premiums.len() as f64)));
        let shape =
            Ladder::new(rungs.iter().zip(levels).map(|((edge, _), level)| (Mw(*edge), Price(level))).collect())?;
        let compared = Vec::from_iter(span.iter().filter_map(|period| {
            let short = Mw(short.get(period)?);
            let rivals = [view.ladder(period)?.price(short).0, base(period)? + shape.price(short).0];
            Some((rivals, prices.marginal(period)?.0))
        }));
        let [published, own] =
            [0, 1].map(|i| Errors::of(compared.iter().map(|(rivals, price)| (rivals[i], *price))).mae);
        Some(Self { shape, over_auction, beats_published: compared.len() >= view.market().slots() && own < published })
    }

    /// The shape on the period's auction price, with each side moved by how the last hours ran against it.
    pub fn ladder(&self, view: View<'_>, target: Period, lead: Lead) -> Option<Ladder> {
        let (short, prices, auction) =
            (view.series(&Column::SYSTEM_SHORT), view.imbalance_prices(), view.series(&Column::DAY_AHEAD_PRICE));
        let (hour, origin) = (view.market().periods_per_hour(), lead.origin(target));
        let base = |period: Period| {
            if self.over_auction {
                Periods::before(period + 1, 48 * hour).iter().rev().find_map(|known| auction.get(known))
            } else {
                Some(0.0)
            }
        };
        // A weight of its own for "no move" fades old news out.
        let (mut moves, reach) =
            ([(0.0, 0.5); 2], 2.0 * (self.shape.price(Mw(1e9)) - self.shape.price(Mw(-1e9))).0.abs());
        for period in Periods::before(origin + 1, 12 * hour).iter() {
            let (Some(volume), Some(price), Some(base)) = (short.get(period), prices.marginal(period), base(period))
            else {
                continue;
            };
            let hours = (target.0 - period.0) as f64 / hour as f64;
            let (weight, side) =
                ((-hours / 0.5).exp() + 0.08 * (-hours / 6.0).exp(), &mut moves[usize::from(volume > 0.0)]);
            *side = (
                side.0 + weight * (price.0 - base - self.shape.price(Mw(volume)).0).clamp(-reach, reach),
                side.1 + weight,
            );
        }
        let (base, rungs) = (base(target)?, self.shape.rungs());
        let moved = rungs
            .iter()
            .map(|(volume, premium)| (moves[usize::from(volume.0 > 0.0)], premium))
            .map(|((sum, weight), premium)| (base + premium.0 + finite_or(sum / weight, 0.0), 1.0));
        Ladder::new(rungs.iter().zip(rising(moved)).map(|(rung, price)| (rung.0, Price(price))).collect())
    }
}

/// The nearest rising sequence to weighted values, by pooling neighbours that fall.
fn rising(values: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    let mut pools: Vec<(f64, f64, usize)> = Vec::new();
    for (value, weight) in values {
        let mut pool = (value, weight, 1);
        while let Some(last) = pools.pop_if(|last| last.0 > pool.0) {
            pool = ((last.0 * last.1 + pool.0 * pool.1) / (last.1 + pool.1), last.1 + pool.1, last.2 + pool.2);
        }
        pools.push(pool);
    }
    pools.into_iter().flat_map(|(value, _, count)| std::iter::repeat_n(value, count)).collect()
}

/// The ladder of `target` as of its own view: the published one, and the estimate for what is not published.
pub fn known(view: View<'_>, target: Period, lead: Lead, estimator: Option<&Estimator>) -> Option<Ladder> {
    let estimate = || estimator?.ladder(view, target, lead);
    let Some(published) = view.ladder(target) else { return estimate() };
    let other_side = published.is_one_sided().then(estimate).flatten();
    Some(other_side.map_or_else(|| published.clone(), |estimate| published.completed_by(&estimate)))
}

impl Forecaster for LadderForecaster {
    type Variant = ();
    type Fit = Option<Estimator>;
    type Value = Curve;
    const NAME: &'static str = "ladder";
    const LOOKBACK: i64 = SHAPE_DAYS + 1;

    fn reads(column: &Column) -> bool {
        Column::IMBALANCE_PRICES.contains(column)
            || [Column::SYSTEM_SHORT, Column::DAY_AHEAD_PRICE, Column::LADDER_PRICE].contains(column)
    }

    fn target(&self) -> Column {
        Column::SYSTEM_SHORT
    }

    fn refit_days(&self) -> i64 {
        1
    }

    fn timing(&self) -> Timing {
        Timing::Lead(self.lead)
    }

    fn variant(&self, _: View<'_>, _: Day) {}

    fn fit(&self, view: View<'_>, day: Day, (): &()) -> Option<Estimator> {
        Estimator::fit(view, day)
    }

    fn predict(&self, estimator: &Option<Estimator>, view: View<'_>, day: Day) -> Result<DayForecast<Curve>, Lack> {
        let (lead, better) = (self.lead, estimator.as_ref().filter(|estimator| estimator.beats_published));
        let curve = |target: Period| {
            let view = lead.view(view, target);
            let level = view.ladder(target).and_then(|_| better?.ladder(view, target, lead));
            Some(Curve { ladder: known(view, target, lead, estimator.as_ref())?, level })
        };
        let published = || lead.targets(view, day).map(|target| lead.view(view, target).ladder(target));
        let note =
            if published().any(|ladder| ladder.is_none()) { Some(ESTIMATED) } else { better.map(|_| MISLEADING) };
        let one_sided = published().flatten().any(Ladder::is_one_sided).then(|| ONE_SIDED.to_owned());
        until_lack(view, day, lead.targets(view, day).map(curve).collect(), note, &Column::IMBALANCE_PRICE)
            .map(|forecast| forecast.noting(one_sided))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::demo;
    use crate::market::Time;
    use crate::testing::day;

    #[test]
    fn falling_neighbours_are_pooled_by_weight() {
        assert_eq!(rising([(1.0, 1.0), (6.0, 1.0), (2.0, 3.0), (5.0, 1.0)].into_iter()), [1.0, 3.0, 3.0, 5.0]);
    }

    #[test]
    fn a_steep_rung_inside_the_band_is_a_worst_case_if_the_ladder_gives_only_our_effect() {
        let ladder = |rungs: &[(f64, f64)]| Ladder::new(rungs.iter().map(|&(v, p)| (Mw(v), Price(p))).collect());
        let mut curve = Curve::from(ladder(&[(300.0, 90.0), (600.0, 2000.0)]).unwrap());
        let worst = |curve: &Curve| {
            let cases = curve.worst_cases(Mw(200.0), Mw(500.0));
            cases.iter().map(|(short, _)| curve.price(*short, Mw(50.0))).fold(Price(1e9), Price::min)
        };
        assert_eq!(worst(&curve), Price(90.0));
        curve.level = ladder(&[(600.0, 100.0)]);
        assert_eq!(worst(&curve), Price(100.0 - 1910.0));
    }

    #[test]
    fn a_published_ladder_is_doubted_only_if_it_misses_the_prices() {
        let doubted = |stretch: f64| {
            let mut reading = demo::simulate(1, 40);
            reading.rungs.iter_mut().for_each(|(rung, _)| rung.value *= stretch);
            let (workspace, day) = (demo::assemble(reading, demo::config()).unwrap(), day("2024-08-01"));
            Estimator::fit(Lead(1).first_view(workspace.data.as_of(Time::END), day), day).unwrap().beats_published
        };
        assert!(!doubted(1.0) && doubted(4.0));
    }

    #[test]
    fn the_estimate_is_near_the_ladder_that_made_the_prices() {
        let workspace = demo::assemble(demo::simulate(1, 40), demo::config()).unwrap();
        let (view, day) = (workspace.data.as_of(Time::END), day("2024-08-01"));
        let estimator = Estimator::fit(Lead(1).first_view(view, day), day).unwrap();
        let pairs = view.market().periods(day).iter().flat_map(|period| {
            let estimate = estimator.ladder(Lead(1).view(view, period), period, Lead(1)).unwrap();
            [-700.0, -100.0, 100.0, 700.0]
                .map(|volume| (estimate.price(Mw(volume)).0, view.ladder(period).unwrap().price(Mw(volume)).0))
        });
        // The ladder spans about 100 over these volumes.
        assert!(Errors::of(pairs).mae < 14.0);
    }
}
