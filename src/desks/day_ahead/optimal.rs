//! The offer that maximises (1 − w) × expected revenue − w × CVaR.
//!
//! Revenue is concave in the offer in every scenario, price impact included, and so is the
//! objective. A golden-section search therefore finds the optimum that a solver would.
//! It searches for the volume of all plants together, since their imbalance is netted.

use super::offers::Shares;
use super::{Case, Offers, PlantDay, Scenarios, Terms, products, total};
use crate::market::Mwh;
use crate::stats::tail::Tail;

/// Each step keeps 62% of the range, so these leave less than a millionth of it.
const STEPS: usize = 29;

pub fn offers(plants: &[PlantDay], scenarios: &Scenarios, terms: &Terms) -> Offers {
    // On the caller's thread: a dial must not queue behind the models that fill the thread pool.
    let (together, mut volumes) = (total(plants), Vec::new());
    for product in products::products(&together, terms, 1.0) {
        let shares = Shares::new(plants, product.places.clone(), terms.period);
        let sold = |offer: Mwh| {
            let each = shares.of(offer);
            scenarios.merit.sold(|plant| each[plant])
        };
        let best = best(&scenarios.periods[product.places.clone()], sold, product.low, product.high, terms);
        volumes.resize(product.places.end, shares.of(best));
    }
    products::offers(plants, terms, |plant, product| volumes[product.places.start][plant])
}

/// One period's objective as a function of the offer.
struct Objective<'a> {
    cases: &'a [Case],
    /// The scenarios in the tail of the offer last tried, with their revenues.
    worst: Vec<(f64, &'a Case)>,
}

impl<'a> Objective<'a> {
    fn new(cases: &'a [Case]) -> Self {
        Self { cases, worst: Vec::new() }
    }

    fn at(&mut self, sold: &[Mwh], terms: &Terms) -> f64 {
        let (weight, count) = (terms.dials.risk_weight, self.cases.len());
        let revenue = |case: &Case| case.profit(sold, terms).0;
        if weight == 0.0 {
            return self.cases.iter().map(revenue).sum::<f64>() / count as f64;
        }
        // The last tail has enough members, so the new one ends no higher than the best of them. Few others need ranking.
        let ceiling = self.worst.drain(..).map(|(_, case)| revenue(case)).reduce(f64::max);
        let (ceiling, mut total) = (ceiling.unwrap_or(f64::INFINITY), 0.0);
        for case in self.cases {
            let revenue = revenue(case);
            total += revenue;
            if revenue <= ceiling {
                self.worst.push((revenue, case));
            }
        }
        let size = Tail::size(count, terms.risk_level);
        if self.worst.len() > size {
            self.worst.select_nth_unstable_by(size, |a, b| a.0.total_cmp(&b.0));
            self.worst.truncate(size);
        }
        let tail = Tail::of_worst(count, self.worst.iter().map(|(revenue, _)| *revenue).collect(), terms.risk_level);
        (1.0 - weight) * (total / count as f64) - weight * tail.cvar
    }
}

/// The best single offer for all of these periods.
fn best(periods: &[Vec<Case>], sold: impl Fn(Mwh) -> Vec<Mwh>, low: Mwh, high: Mwh, terms: &Terms) -> Mwh {
    let mut objectives = Vec::from_iter(periods.iter().map(|cases| Objective::new(cases)));
    let mut tried = |offer: Mwh| {
        let sold = sold(offer);
        (offer, objectives.iter_mut().map(|period| period.at(&sold, terms)).sum::<f64>())
    };
    let (ratio, mut from, mut to) = ((5f64.sqrt() - 1.0) / 2.0, low, high);
    let (mut left, mut right) = (tried(to - (to - from) * ratio), tried(from + (to - from) * ratio));
    for _ in 0..STEPS {
        if left.1 < right.1 {
            from = left.0;
            (left, right) = (right, tried(from + (to - from) * ratio));
        } else {
            to = right.0;
            (left, right) = (tried(to - (to - from) * ratio), left);
        }
    }
    [right, tried(low), tried(high)].into_iter().fold(left, |best, next| if next.1 > best.1 { next } else { best }).0
}

#[cfg(test)]
mod tests {
    use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};
    use proptest::prelude::*;

    use super::*;
    use crate::market::{Price, PricePair};
    use crate::stats::mean;
    use crate::testing::seeded;

    /// The objective by its definition.
    fn objective(cases: &[Case], offer: Mwh, terms: &Terms) -> f64 {
        let revenues = cases.iter().map(|case| case.profit(&[Mwh::ZERO, offer], terms).0);
        let weight = terms.dials.risk_weight;
        (1.0 - weight) * mean(revenues.clone()) - weight * Tail::of(revenues, terms.risk_level).cvar
    }

    fn cases() -> impl Strategy<Value = Vec<Case>> {
        let one = (0.0..100.0, -20.0..120.0, -80.0..250.0).prop_map(|(made, auction, price)| {
            Case::plain(Mwh(made), Price(auction), PricePair { long: Price(price), short: Price(price) })
        });
        prop::collection::vec(one, 10..40)
    }

    fn weighted(risk_weight: f64, price_impact: f64) -> Terms {
        let mut terms = Terms::hourly();
        (terms.price_impact, terms.risk_level) = (price_impact, 0.15);
        terms.dials.risk_weight = risk_weight;
        terms
    }

    fn solved(cases: &[Case], terms: &Terms) -> Mwh {
        best(&[cases.to_vec()], |offer| vec![Mwh::ZERO, offer], Mwh::ZERO, Mwh(100.0), terms)
    }

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn the_optimum_is_that_of_rockafellar_and_uryasev_s_program(cases in cases(), weight in 0.01..1.0f64) {
            let (terms, count, mut variables) = (weighted(weight, 0.0), cases.len() as f64, ProblemVariables::new());
            let (offer, edge) = (variables.add(variable().clamp(0, 100)), variables.add(variable().clamp(-1e6, 1e6)));
            let (mut goal, mut rows) = (Expression::from(edge) * weight, Vec::new());
            for case in &cases {
                let (price, shortfall) = (case.imbalance.long.0, variables.add(variable().min(0)));
                let revenue = offer * (case.auction.0 - price) + case.available.0 * price;
                goal += revenue.clone() * ((1.0 - weight) / count) - shortfall * (weight / (0.15 * count));
                rows.push(constraint!(shortfall + revenue >= edge));
            }
            let theirs = variables.maximise(goal.clone()).using(microlp).with_all(rows).solve().unwrap().eval(goal);
            prop_assert!((objective(&cases, solved(&cases, &terms), &terms) - theirs).abs() < 0.02);
        }

        #[test]
        fn the_offers_tried_before_do_not_change_the_objective(
            cases in cases(),
            offers in prop::collection::vec(0.0..100.0, 8),
            weight in 0.0..1.0f64,
        ) {
            // Repeated scenarios tie at the edge of the tail.
            let (mut cases, terms) = ([&cases[..], &cases[..7]].concat(), weighted(weight, 0.3));
            cases.iter_mut().for_each(|case| case.accepted = usize::from(case.auction >= Price(10.0)));
            let mut running = Objective::new(&cases);
            for offer in offers.into_iter().map(Mwh) {
                prop_assert_eq!(running.at(&[Mwh::ZERO, offer], &terms), objective(&cases, offer, &terms));
            }
        }

        #[test]
        fn weight_zero_is_the_risk_neutral_closed_form(cases in cases(), impact in 0.05..2.0f64) {
            let spread = mean(cases.iter().map(|case| (case.imbalance.long - case.auction).0));
            let exact = mean(cases.iter().map(|case| case.available.0)) - spread / (2.0 * impact);
            prop_assert!((solved(&cases, &weighted(0.0, impact)).0 - exact.clamp(0.0, 100.0)).abs() < 1e-3);
        }

        #[test]
        fn neither_risk_nor_revenue_rises_with_the_weight(cases in cases(), impact in 0.0..1.0f64) {
            let results = [0.0, 0.2, 0.5, 0.8, 1.0].map(|weight| {
                let offer = solved(&cases, &weighted(weight, impact));
                [0.0, 1.0].map(|measure| objective(&cases, offer, &weighted(measure, impact)))
            });
            for pair in results.windows(2) {
                prop_assert!(pair[1][0] <= pair[0][0] + 0.1 && pair[1][1] >= pair[0][1] - 0.1, "{results:?}");
                prop_assert!(pair[0][1] <= pair[0][0] + 1e-9, "the tail's mean cannot exceed the mean");
            }
        }
    }
}
