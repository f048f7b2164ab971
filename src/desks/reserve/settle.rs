//! What offers of energy and reserve earned.

use super::{Offer, Outlook, Outturn, Terms};
use crate::desks::{Earnings, day_ahead};
use crate::forecast::reserve_prices::Quantity;
use crate::market::{Direction, Money, Mw, Price};
use crate::output::Cell;
use crate::settings::Sides;

/// One period's money, by where it came from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Settled {
    energy: Money,
    imbalance: Money,
    capacity: Money,
    activation: Money,
    /// Negative, like any cost.
    penalties: Money,
    pub failed: bool,
}

impl Settled {
    pub fn total(&self) -> Money {
        self.energy + self.imbalance + self.capacity + self.activation + self.penalties
    }

    pub fn cells(&self) -> [(&'static str, Cell); 5] {
        [
            ("energy_revenue", self.energy.into()),
            ("imbalance_revenue", self.imbalance.into()),
            ("capacity_revenue", self.capacity.into()),
            ("activation_revenue", self.activation.into()),
            ("penalties", self.penalties.into()),
        ]
    }
}

impl Outturn {
    /// Reserve has the first call on production. The plant runs below what it could by the upward
    /// reserve that it holds, and the rest settles against the energy offer as on the day-ahead desk.
    pub fn settle(&self, offer: &Offer, terms: &Terms) -> Settled {
        let available = self.production.max(Mw::ZERO);
        let up = offer.up.min(available);
        let down = offer.down.min(if terms.dials.sides == Sides::Symmetric { available } else { available - up });
        let price = Price(self.prices[Quantity::DayAhead]);
        let auction = day_ahead::Outturn {
            production: (self.production - up) * terms.period,
            day_ahead: price,
            hour_price: price,
            imbalance: self.imbalance,
        };
        let energy = offer.energy * terms.period * auction.day_ahead;
        let mut settled = Settled {
            energy,
            imbalance: auction.revenue(offer.energy * terms.period, terms.price_impact) - energy,
            ..Settled::default()
        };
        for (direction, offered, held) in [(Direction::Up, offer.up, up), (Direction::Down, offer.down, down)] {
            settled.capacity += offered * terms.period * self.prices.capacity_price(direction);
            settled.activation += held * terms.period * self.prices.activation_pay(direction);
            settled.penalties +=
                (held - offered) * terms.period * self.prices.capacity_price(direction) * terms.dials.penalty_factor;
            settled.failed |= held < offered - Mw(1e-9);
        }
        settled
    }
}

/// The result of a run of offers.
#[derive(Clone, Debug, Default)]
pub struct Performance {
    pub earnings: Earnings,
    pub parts: Settled,
    pub mean_reserve: Mw,
    /// The rate of under-fulfilment: the share of all periods in which reserve was not held in full.
    pub failures: f64,
}

impl Performance {
    pub fn of(outlooks: &[Outlook], offers: &[Offer], terms: &Terms) -> Self {
        let mut result = Self::default();
        for (outlook, offer) in outlooks.iter().zip(offers) {
            let Some(one) = outlook.outturn.as_ref().map(|outturn| outturn.settle(offer, terms)) else { continue };
            let sum = &mut result.parts;
            (sum.energy, sum.imbalance, sum.capacity) =
                (sum.energy + one.energy, sum.imbalance + one.imbalance, sum.capacity + one.capacity);
            (sum.activation, sum.penalties) = (sum.activation + one.activation, sum.penalties + one.penalties);
            result.earnings.0.push((outlook.period, one.total()));
            result.mean_reserve += offer.up.max(offer.down);
            result.failures += f64::from(one.failed);
        }
        let each = (result.earnings.0.len() as f64).recip();
        Self { mean_reserve: result.mean_reserve * each, failures: result.failures * each, ..result }
    }

    /// The gain over a benchmark, in percent of that.
    pub fn percent_over(&self, benchmark: &Self) -> f64 {
        100.0 * ((self.earnings.total() - benchmark.earnings.total()) / benchmark.earnings.total().abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::desks::reserve::offers::tests::{prices, terms};
    use crate::market::PricePair;
    use crate::settings::ReserveSettings;

    #[test]
    fn settlement_matches_cases_worked_by_hand() {
        let settle = |production: f64, sides| {
            let outturn = Outturn {
                production: Mw(production),
                prices: prices(30.0),
                imbalance: PricePair { long: Price(60.0), short: Price(60.0) },
            };
            let settled = outturn.settle(
                &Offer { up: Mw(10.0), down: Mw(10.0), energy: Mw(5.0), level: 0.0 },
                &terms(ReserveSettings { sides, ..ReserveSettings::default() }),
            );
            (settled.total().0, settled.failed)
        };
        assert_eq!(settle(16.0, Sides::Symmetric), (150.0 + 60.0 + 300.0 + 80.0, false));
        assert_eq!(settle(8.0, Sides::Symmetric), (150.0 - 300.0 + 300.0 + 64.0 - 300.0, true));
        assert_eq!(settle(16.0, Sides::Strict), (150.0 + 60.0 + 300.0 + 88.0 - 200.0, true));
    }
}
