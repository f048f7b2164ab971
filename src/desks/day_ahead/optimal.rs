//! The offer that maximises (1 − w) × expected revenue − w × CVaR.
//!
//! Revenue is concave in the offer in every scenario, price impact included, and so is the
//! objective. A golden-section search therefore finds the optimum that a solver would.

use super::{Outlook, Outturn, Scenarios, Terms, products};
use crate::market::Mwh;
use crate::stats::tail::Tail;

/// Each step keeps 62% of the range, so these leave less than a millionth of it.
const STEPS: usize = 29;

pub fn offers(outlooks: &[Outlook], scenarios: &Scenarios, terms: &Terms) -> Vec<Mwh> {
    // On the caller's thread: a dial must not queue behind the models that fill the thread pool.
    products::offers(outlooks, terms, |product| {
        best(&scenarios.periods[product.places.clone()], product.low, product.high, terms)
    })
}

/// One period's objective as a function of the offer.
struct Objective<'a> {
    outturns: &'a [Outturn],
    /// The scenarios in the tail of the offer last tried, with their revenues.
    worst: Vec<(f64, &'a Outturn)>,
}

impl<'a> Objective<'a> {
    fn new(outturns: &'a [Outturn]) -> Self {
        Self { outturns, worst: Vec::new() }
    }

    fn at(&mut self, offer: Mwh, terms: &Terms) -> f64 {
        let (weight, count) = (terms.dials.risk_weight, self.outturns.len());
        let revenue = |outturn: &Outturn| terms.revenue(outturn, offer).0;
        if weight == 0.0 {
            return self.outturns.iter().map(revenue).sum::<f64>() / count as f64;
        }
        // The last tail has enough members, so the new one ends no higher than the best of them. Few others need ranking.
        let ceiling = self.worst.drain(..).map(|(_, outturn)| revenue(outturn)).reduce(f64::max);
        let (ceiling, mut total) = (ceiling.unwrap_or(f64::INFINITY), 0.0);
        for outturn in self.outturns {
            let revenue = revenue(outturn);
            total += revenue;
            if revenue <= ceiling {
                self.worst.push((revenue, outturn));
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
fn best(periods: &[Vec<Outturn>], low: Mwh, high: Mwh, terms: &Terms) -> Mwh {
    let mut objectives = Vec::from_iter(periods.iter().map(|outturns| Objective::new(outturns)));
    let mut tried = |offer: Mwh| (offer, objectives.iter_mut().map(|period| period.at(offer, terms)).sum::<f64>());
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
    use crate::desks::day_ahead::tests::terms;
    use crate::market::{Price, PricePair};
    use crate::stats::mean;
    use crate::testing::seeded;

    /// The objective by its definition.
    fn objective(outturns: &[Outturn], offer: Mwh, terms: &Terms) -> f64 {
        let revenues = outturns.iter().map(|outturn| terms.revenue(outturn, offer).0);
        let weight = terms.dials.risk_weight;
        (1.0 - weight) * mean(revenues.clone()) - weight * Tail::of(revenues, terms.risk_level).cvar
    }

    fn outturns() -> impl Strategy<Value = Vec<Outturn>> {
        let one = (0.0..100.0, -20.0..120.0, -80.0..250.0).prop_map(|(made, auction, price)| Outturn {
            production: Mwh(made),
            day_ahead: Price(auction),
            hour_price: Price(auction),
            imbalance: PricePair { long: Price(price), short: Price(price) },
        });
        prop::collection::vec(one, 10..40)
    }

    fn weighted(risk_weight: f64, price_impact: f64) -> Terms {
        let mut terms = Terms { price_impact, risk_level: 0.15, ..terms() };
        terms.dials.risk_weight = risk_weight;
        terms
    }

    fn solved(outturns: &[Outturn], terms: &Terms) -> Mwh {
        best(&[outturns.to_vec()], Mwh::ZERO, Mwh(100.0), terms)
    }

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn the_optimum_is_that_of_rockafellar_and_uryasev_s_program(outturns in outturns(), weight in 0.01..1.0f64) {
            let (terms, count, mut variables) = (weighted(weight, 0.0), outturns.len() as f64, ProblemVariables::new());
            let (offer, edge) = (variables.add(variable().clamp(0, 100)), variables.add(variable().clamp(-1e6, 1e6)));
            let (mut goal, mut rows) = (Expression::from(edge) * weight, Vec::new());
            for outturn in &outturns {
                let (price, shortfall) = (outturn.imbalance.long.0, variables.add(variable().min(0)));
                let revenue = offer * (outturn.day_ahead.0 - price) + outturn.production.0 * price;
                goal += revenue.clone() * ((1.0 - weight) / count) - shortfall * (weight / (0.15 * count));
                rows.push(constraint!(shortfall + revenue >= edge));
            }
            let theirs = variables.maximise(goal.clone()).using(microlp).with_all(rows).solve().unwrap().eval(goal);
            prop_assert!((objective(&outturns, solved(&outturns, &terms), &terms) - theirs).abs() < 0.02);
        }

        #[test]
        fn the_offers_tried_before_do_not_change_the_objective(
            outturns in outturns(),
            offers in prop::collection::vec(0.0..100.0, 8),
            weight in 0.0..1.0f64,
        ) {
            // Repeated scenarios tie at the edge of the tail.
            let (outturns, mut terms) = ([&outturns[..], &outturns[..7]].concat(), weighted(weight, 0.3));
            terms.dials.limit_price = Some(Price(10.0));
            let mut running = Objective::new(&outturns);
            for offer in offers.into_iter().map(Mwh) {
                prop_assert_eq!(running.at(offer, &terms), objective(&outturns, offer, &terms));
            }
        }

        #[test]
        fn weight_zero_is_the_risk_neutral_closed_form(outturns in outturns(), impact in 0.05..2.0f64) {
            let spread = mean(outturns.iter().map(|outturn| (outturn.imbalance.long - outturn.day_ahead).0));
            let exact = mean(outturns.iter().map(|outturn| outturn.production.0)) - spread / (2.0 * impact);
            prop_assert!((solved(&outturns, &weighted(0.0, impact)).0 - exact.clamp(0.0, 100.0)).abs() < 1e-3);
        }

        #[test]
        fn neither_risk_nor_revenue_rises_with_the_weight(outturns in outturns(), impact in 0.0..1.0f64) {
            let results = [0.0, 0.2, 0.5, 0.8, 1.0].map(|weight| {
                let offer = solved(&outturns, &weighted(weight, impact));
                [0.0, 1.0].map(|measure| objective(&outturns, offer, &weighted(measure, impact)))
            });
            for pair in results.windows(2) {
                prop_assert!(pair[1][0] <= pair[0][0] + 0.1 && pair[1][1] >= pair[0][1] - 0.1, "{results:?}");
                prop_assert!(pair[0][1] <= pair[0][0] + 1e-9, "the tail's mean cannot exceed the mean");
            }
        }
    }
}
