//! The book's `optimal`: the offers that maximise (1 − w) × the day's expected profit − w × the day's CVaR.
//!
//! This is Rockafellar and Uryasev's (2000) program with a price impact, which makes it quadratic. Its corners are rounded
//! off, less at each round, so that a gradient method solves it within a dial's time.

use std::ops::Range;

use super::case::MarketCase;
use super::{Merit, Offers, PlantDay, Shares, Terms, products, total};
use crate::book::negative_runs;
use crate::forecast::joint::Scenarios;
use crate::market::{Mw, Mwh, Price};
use crate::models::projected::minimise;
use crate::models::vectorised;
use crate::settings::RiskOf;
use crate::stats::describe::{deviation, mean};

/// For each round: how far a corner is rounded, as a share of the deviation around it, and how often the day is valued.
const ROUNDS: [(f64, usize); 2] = [(0.2, 25), (0.03, 35)];

/// One period in every scenario. Single precision lets a day stay in the processor's cache.
#[derive(Clone, Default)]
struct Outcomes {
    made: Vec<f32>,
    /// The share of the offer that the auction accepts, and what a MWh of that earns.
    accepted: Vec<f32>,
    price: Vec<f32>,
    /// The middle of the imbalance prices, and what a MWh of imbalance costs beside it either way.
    middle: Vec<f32>,
    charge: Vec<f32>,
}

struct Day {
    periods: Vec<Outcomes>,
    /// The periods of each product.
    products: Vec<Range<usize>>,
    /// For each scenario, what no offer changes of the outcome whose tail is weighed.
    fixed: Vec<f64>,
    impact: f32,
    weight: f64,
    level: f64,
}

vectorised! {
    /// Adds each scenario's profit from an offer, and gives its slope. An imbalance within `soft` is near enough to none.
    fn add(period: &Outcomes, offer: f32, impact: f32, soft: f32, profits: &mut [f64], slopes: &mut [f32]) {
        let count = profits.len();
        let [made, accepted, price, middle, charge] =
            [&period.made, &period.accepted, &period.price, &period.middle, &period.charge].map(|all| &all[..count]);
        let (slopes, steep) = (&mut slopes[..count], soft.recip());
        for i in 0..count {
            let (sold, surplus) = (accepted[i] * offer, made[i] - accepted[i] * offer);
            let side = (surplus * steep).clamp(-1.0, 1.0);
            let size = side * (surplus - 0.5 * soft * side);
            profits[i] += f64::from(sold * price[i] + surplus * (middle[i] - impact * surplus) - charge[i] * size);
            slopes[i] = accepted[i] * (price[i] - middle[i] + 2.0 * impact * surplus + charge[i] * side);
        }
    }
}

/// The CVaR of these outcomes with its corner rounded by `soft`, and each outcome's weight in it.
fn soft_tail(outcomes: &[f64], level: f64, soft: f64) -> (f64, Vec<f64>) {
    let (mass, mut worst) = (level * outcomes.len() as f64, outcomes.to_vec());
    let edge = *worst.select_nth_unstable_by((mass as usize).min(outcomes.len() - 1), f64::total_cmp).1;
    // The threshold lies within `soft` of that edge, so no outcome far above it matters.
    worst.retain(|outcome| *outcome < edge + 2.0 * soft);
    let inside = |outcome: f64, threshold: f64| ((threshold - outcome + soft) / (2.0 * soft)).clamp(0.0, 1.0);
    let (mut low, mut high) = (edge - soft, edge + soft);
    for _ in 0..24 {
        let middle = (low + high) / 2.0;
        *(if worst.iter().map(|it| inside(*it, middle)).sum::<f64>() < mass { &mut low } else { &mut high }) = middle;
    }
    let beyond = |outcome: &f64| inside(*outcome, high).powi(2) * soft + (high - outcome - soft).max(0.0);
    (worst.iter().map(beyond).sum::<f64>() / mass - high, outcomes.iter().map(|it| inside(*it, high) / mass).collect())
}

/// In lanes, so that it can use vector instructions.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((whole_a, rest_a), (whole_b, rest_b), mut lanes) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in whole_a.iter().zip(whole_b) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.into_iter().chain(rest_a.iter().zip(rest_b).map(|(a, b)| a * b)).map(f64::from).sum()
}

impl Day {
    /// Each scenario's outcome of an offer for each product.
    fn outcomes(&self, offers: &[f64], soft: f32, slopes: &mut [Vec<f32>]) -> Vec<f64> {
        let mut outcomes = self.fixed.clone();
        for (place, offer) in
            self.products.iter().zip(offers).flat_map(|(places, offer)| places.clone().map(move |it| (it, offer)))
        {
            add(&self.periods[place], *offer as f32, self.impact, soft, &mut outcomes, &mut slopes[place]);
        }
        outcomes
    }

    fn best(&self, mut offers: Vec<f64>, bounds: &[(f64, f64)]) -> Vec<f64> {
        let (count, mut slopes) = (self.fixed.len(), vec![vec![0.0; self.fixed.len()]; self.periods.len()]);
        let error = mean(self.periods.iter().map(|period| deviation(period.made.iter().map(|made| f64::from(*made)))));
        for (share, budget) in ROUNDS {
            let of_volume = (share * error).max(1e-4) as f32;
            let of_money = (share * deviation(self.outcomes(&offers, of_volume, &mut slopes))).max(1e-4);
            let loss = |offers: &[f64], gradient: &mut [f64]| {
                let outcomes = self.outcomes(offers, of_volume, &mut slopes);
                let (cvar, tail) = soft_tail(&outcomes, self.level, of_money);
                let weights = Vec::from_iter(
                    tail.iter().map(|it| ((1.0 - self.weight) / count as f64 + self.weight * it) as f32),
                );
                for (slope, places) in gradient.iter_mut().zip(&self.products) {
                    *slope = -slopes[places.clone()].iter().map(|slopes| dot(slopes, &weights)).sum::<f64>();
                }
                self.weight * cvar - (1.0 - self.weight) * outcomes.iter().sum::<f64>() / count as f64
            };
            offers = minimise(loss, offers, bounds, budget);
        }
        offers
    }
}

/// `available` is what one of the `plants` can sell of its output, at a place in the scenarios' lists.
pub fn offers(
    plants: &[PlantDay],
    scenarios: &Scenarios,
    available: impl Fn(usize, usize) -> Mw,
    terms: &Terms,
) -> Offers {
    let (together, merit) = (total(plants), Merit::new(plants, terms));
    let products = Vec::from_iter(products::products(&together, terms, 1.0));
    let shares = Vec::from_iter(products.iter().map(|it| Shares::new(plants, it.places.clone(), terms.period)));
    let start = Vec::from_iter(
        products.iter().map(|it| (together[it.places.start].production.mean * terms.period).within(it.low, it.high)),
    );
    // Which plants' orders a price meets hardly depends on the volume, so their shares are those at the forecast.
    let accepted = Vec::from_iter(shares.iter().zip(&start).map(|(shares, start)| {
        let each = shares.of(start.max(Mwh(1e-6)));
        let sold = merit.sold(|plant| each[plant]);
        Vec::from_iter(sold.iter().map(|part| (*part / sold[plants.len()].max(Mwh(1e-9))) as f32))
    }));
    let (mut periods, mut fixed) = (vec![Outcomes::default(); together.len()], vec![0.0; scenarios.len()]);
    for (scenario, fixed) in fixed.iter_mut().enumerate() {
        let (first, auction) = (scenarios.places(scenario).start, &scenarios.auction[scenarios.places(scenario)]);
        let mut runs = negative_runs(auction, terms.period);
        for (product, accepted) in products.iter().zip(&accepted) {
            let clearing = Price(mean(auction[product.places.clone()].iter().map(|price| price.0)));
            for (place, negative_run) in product.places.clone().zip(&mut runs) {
                let (auction, imbalance) = (auction[place], scenarios.imbalance[first + place]);
                let market = MarketCase { auction, clearing, negative_run, imbalance };
                let case = merit.case(market, |plant| available(plant, first + place) * terms.period);
                let (made, period) = (case.available * case.running, &mut periods[place]);
                *fixed += (made * if terms.dials.risk_of == RiskOf::Profit { case.margin } else { -auction }).0;
                period.made.push(made.0 as f32);
                period.accepted.push(accepted[case.accepted]);
                period.price.push((auction - terms.fees.day_ahead).0 as f32);
                period.middle.push(((imbalance.long + imbalance.short) * 0.5).0 as f32);
                period.charge.push(((imbalance.short - imbalance.long) * 0.5 + terms.fees.imbalance).0.max(0.0) as f32);
            }
        }
    }
    let (impact, weight, level) = (terms.price_impact as f32, terms.dials.risk_weight, terms.risk_level);
    let day =
        Day { periods, products: products.iter().map(|it| it.places.clone()).collect(), fixed, impact, weight, level };
    let bounds = Vec::from_iter(products.iter().map(|it| (it.low.0, it.high.0)));
    let (best, mut volumes) = (day.best(start.iter().map(|volume| volume.0).collect(), &bounds), Vec::new());
    for ((product, shares), best) in products.iter().zip(&shares).zip(best) {
        volumes.resize(product.places.end, shares.of(Mwh(best)));
    }
    products::offers(plants, terms, |plant, product| volumes[product.places.start][plant])
}

#[cfg(test)]
mod tests {
    use good_lp::{Expression, Solution, SolverModel, clarabel, variable, variables};
    use proptest::prelude::*;
    use rand::RngExt;

    use super::*;
    use crate::stats::tail::Tail;
    use crate::testing::seeded;

    const PERIODS: usize = 6;
    const SCENARIOS: usize = 120;

    /// Errors that last all day, and a spread that is high when output is low.
    fn day(seed: u64, impact: f32, weight: f64) -> Day {
        let (mut random, mut periods) = (crate::models::random(seed), vec![Outcomes::default(); PERIODS]);
        for _ in 0..SCENARIOS {
            let weather: f32 = random.random_range(-3.0..3.0);
            for (place, period) in periods.iter_mut().enumerate() {
                period.made.push(5.0 + weather + random.random_range(-2.0..2.0));
                period.accepted.push(f32::from(random.random_bool(0.9)));
                period.price.push(50.0 + random.random_range(-10.0..10.0));
                period.middle.push(44.0 + 2.0 * place as f32 - 4.0 * weather + random.random_range(-40.0..40.0));
                period.charge.push(random.random_range(0.0..8.0));
            }
        }
        Day { periods, products: vec![0..1, 1..2, 2..4, 4..6], fixed: vec![0.0; SCENARIOS], impact, weight, level: 0.1 }
    }

    /// The objective without any rounding.
    fn worth(day: &Day, offers: &[f64]) -> f64 {
        let outcomes = day.outcomes(offers, 1e-6, &mut vec![vec![0.0; SCENARIOS]; PERIODS]);
        (1.0 - day.weight) * mean(outcomes.iter().copied()) - day.weight * Tail::of(outcomes, day.level).cvar
    }

    /// Rockafellar and Uryasev's linear program, with the impact's parabola as its tangents.
    fn by_linear_program(day: &Day) -> (Vec<f64>, f64) {
        let (mut unknowns, mut rules, mut objective) = (variables!(), Vec::new(), Expression::default());
        let (offers, threshold) = (unknowns.add_vector(variable().clamp(0, 10), 4), unknowns.add(variable()));
        for i in 0..SCENARIOS {
            let mut profit = Expression::default();
            for (period, offer) in day
                .products
                .iter()
                .zip(&offers)
                .flat_map(|(places, offer)| day.periods[places.clone()].iter().map(move |it| (it, *offer)))
            {
                let [made, accepted, price, middle, charge] =
                    [&period.made, &period.accepted, &period.price, &period.middle, &period.charge]
                        .map(|all| f64::from(all[i]));
                let (surplus, size, square) =
                    (made - accepted * offer, unknowns.add(variable()), unknowns.add(variable().min(0)));
                rules.extend([surplus.clone().leq(size), (-surplus.clone()).leq(size)]);
                let knots = (-10..=10).map(f64::from).filter(|_| day.impact > 0.0);
                rules.extend(
                    knots
                        .map(|at| (2.0 * at * surplus.clone() - at * at).leq(square))
                        .chain([Expression::from(square).leq(200.0)]),
                );
                profit += accepted * price * offer + middle * surplus - charge * size - f64::from(day.impact) * square;
                rules.push(Expression::from(size).leq(20.0));
            }
            let excess = unknowns.add(variable().min(0));
            rules.push((threshold - profit.clone()).leq(excess));
            objective +=
                ((1.0 - day.weight) * profit + day.weight * (threshold - excess / day.level)) / SCENARIOS as f64;
        }
        let solved = unknowns.maximise(objective.clone()).using(clarabel).with_all(rules).solve().unwrap();
        (offers.iter().map(|offer| solved.value(*offer)).collect(), solved.eval(objective))
    }

    proptest! {
        #![proptest_config(seeded(8))]

        #[test]
        fn the_offers_are_as_good_as_rockafellar_and_uryasev_s(seed in 0..1000u64, has_impact: bool, weight in 0.05..1.0f64) {
            let day = day(seed, f32::from(has_impact), weight);
            let ((theirs, promised), start) = (by_linear_program(&day), vec![5.0; 4]);
            // The tangents lie at most a quarter below the parabola in each period.
            prop_assert!((promised - worth(&day, &theirs)).abs() < 0.02 + 1.5 * f64::from(has_impact));
            let [ours, theirs, start] = [day.best(start.clone(), &[(0.0, 10.0); 4]), theirs, start].map(|it| worth(&day, &it));
            prop_assert!(ours >= theirs - 0.02 * (theirs - start).abs() - 0.3, "{ours} against {theirs}, from {start}");
        }
    }
}
