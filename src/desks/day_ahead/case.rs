//! One period as it might turn out, or as it did, with all plants pooled.
//!
//! Which plants run depends on the price and not on the volumes offered. So each case is pooled once, and then costs
//! a dial the same whatever the number of plants.

use super::{PlantDay, Terms};
use crate::book::{ImbalancePrice, Impact, Line, Plant, settle};
use crate::market::{Minutes, Money, Mwh, Price, PricePair};

/// The market's side of a case.
#[derive(Clone, Copy, Debug)]
pub struct MarketCase {
    pub auction: Price,
    /// The mean auction price of its product, which decides whether an order is accepted.
    pub clearing: Price,
    pub negative_run: Minutes,
    pub imbalance: PricePair,
}

#[derive(Clone, Copy, Debug)]
pub struct Case {
    /// What the plants could make, and the share of that which they do.
    pub available: Mwh,
    pub running: f64,
    /// Support less running cost, for a MWh made.
    pub margin: Price,
    /// How many plants of the merit order have their orders accepted.
    pub accepted: usize,
    pub auction: Price,
    pub imbalance: PricePair,
}

/// A day's plants by rising limit price, each with its place among them.
#[derive(Clone, Debug)]
pub struct Merit(Vec<(usize, Plant, Price)>);

impl Merit {
    pub fn new(plants: &[PlantDay], terms: &Terms) -> Self {
        let entry =
            |(place, day): (usize, &PlantDay)| (place, day.plant, terms.limit(&day.plant).unwrap_or(Price(f64::MIN)));
        let mut order = Vec::from_iter(plants.iter().enumerate().map(entry));
        order.sort_by(|a, b| a.2.0.total_cmp(&b.2.0));
        Self(order)
    }

    /// What is sold when the first 0, 1, 2… plants are accepted, given each plant's offer.
    pub fn sold(&self, offer: impl Fn(usize) -> Mwh) -> Vec<Mwh> {
        let running = self.0.iter().scan(Mwh::ZERO, |sum, (place, ..)| {
            *sum += offer(*place);
            Some(*sum)
        });
        [Mwh::ZERO].into_iter().chain(running).collect()
    }

    /// Pools what each plant could make.
    pub fn case(&self, market: MarketCase, available: impl Fn(usize) -> Mwh) -> Case {
        let accepted = self.0.partition_point(|(.., limit)| *limit <= market.clearing);
        let (mut all, mut made, mut earned) = (Mwh::ZERO, Mwh::ZERO, Money::ZERO);
        for (rank, (place, plant, _)) in self.0.iter().enumerate() {
            let output = available(*place);
            all += output;
            if rank < accepted || !plant.curtailable {
                made += output;
                earned += output * (plant.support_per_mwh(market.auction, market.negative_run) - plant.running_cost);
            }
        }
        let (running, margin) =
            if made == Mwh::ZERO { (f64::from(all == made), Price::ZERO) } else { (made / all, earned / made) };
        Case { available: all, running, margin, accepted, auction: market.auction, imbalance: market.imbalance }
    }
}

impl Case {
    /// One plant that always runs, without support, whose order is accepted.
    pub fn plain(available: Mwh, auction: Price, imbalance: PricePair) -> Self {
        Self { available, running: 1.0, margin: Price::ZERO, accepted: 1, auction, imbalance }
    }

    /// Settles it, for offers that [`Merit::sold`] has summed.
    #[inline(always)]
    pub fn profit(&self, sold: &[Mwh], terms: &Terms) -> Money {
        let (sold, metered) = (sold[self.accepted], self.available * self.running);
        let mut lines = [Line {
            day_ahead: sold,
            metered,
            day_ahead_revenue: sold * self.auction,
            support: metered * self.margin,
            fees: -(sold * terms.fees.day_ahead),
            ..Line::default()
        }];
        settle(
            &mut lines,
            &ImbalancePrice { published: self.imbalance, impact: Impact::PerMwh(terms.price_impact) },
            &terms.fees,
        );
        lines[0].profit()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::Support;
    use crate::testing::assert_close;

    #[test]
    fn pooled_plants_match_a_case_worked_by_hand() {
        let premium = Some(Support::Premium { per_mwh: Price(35.0), negative_hours: None });
        let [supported, merchant] =
            [premium, None].map(|support| Plant { curtailable: true, support, ..Plant::default() });
        let merit = Merit(vec![(1, supported, Price(-35.0)), (0, merchant, Price::ZERO)]);
        let profit = |price: f64| {
            let (auction, imbalance) = (Price(price), PricePair { long: Price(5.0), short: Price(50.0) });
            let market = MarketCase { auction, clearing: auction, negative_run: Minutes(0), imbalance };
            let case = merit.case(market, |plant| Mwh([10.0, 20.0][plant]));
            case.profit(&merit.sold(|plant| Mwh([14.0, 18.0][plant])), &Terms::hourly()).0
        };
        assert_close(profit(40.0), 32.0 * 40.0 - 2.0 * 50.0 + 20.0 * 35.0, 1e-9);
        assert_close(profit(-10.0), 18.0 * -10.0 + 2.0 * 5.0 + 20.0 * 35.0, 1e-9);
        assert_close(profit(-36.0), 0.0, 1e-9);
    }
}
