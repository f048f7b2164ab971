//! What a battery ties up, earns and spends by holding response.
//!
//! No data gives the energy that response moves, so each product's mean usage is assumed. That energy is only ever a cost:
//! what is given is bought back at the auction price, what is taken earns nothing, and the charge stays where it was.

use super::{Battery, Line, Position};
use crate::market::{Minutes, Mw, Mwh, Obligation, Price};

/// A charge this near to a limit, as a share of the capacity, is on it within a solver's rounding.
const ROUNDING: f64 = 1e-4;

impl Battery {
    /// The stored energy, and the room for more, that one MW of a product needs.
    pub fn backing(&self, obligation: &Obligation) -> [Mwh; 2] {
        let [up, down] = obligation.minutes;
        [-self.gain(Mw(1.0), up), self.gain(Mw(-1.0), down)]
    }

    /// The same for all of a position's response.
    pub fn backing_of(&self, position: &Position) -> [Mwh; 2] {
        let awards = || position.response.iter().map(|award| award.bid);
        [0, 1].map(|side| awards().map(|bid| self.backing(&bid.obligation)[side] * bid.power.0).sum())
    }

    /// What holding a MW for an hour is assumed to cost in energy, and in wear.
    pub fn response_costs(&self, obligation: &Obligation, auction: Price) -> [Price; 2] {
        let [given, taken] = obligation.usage;
        let bought = (given / self.round_trip() - taken).max(0.0);
        let energy = if bought > 0.0 && auction.0.is_nan() { auction } else { auction.max(Price::ZERO) * bought };
        [energy, self.wear[1] * given + self.wear[0] * (taken + bought)]
    }

    /// Adds a position's response to the `line` of a period that began with `stored`. A direction whose backing was
    /// missing at either end of the period forfeits the pay of its products.
    pub fn respond(&self, line: &mut Line, position: &Position, stored: Mwh, auction: Price, period: Minutes) {
        let [energy, room] = self.backing_of(position);
        let lacking = [self.floor + energy - stored.min(line.stored), stored.max(line.stored) + room - self.top];
        for award in &position.response {
            let (held, obligation) = (award.bid.power * period, &award.bid.obligation);
            let [energy, wear] = self.response_costs(obligation, auction);
            line.capacity_revenue += held.at(award.price);
            line.running_cost += -held.at(energy);
            line.wear += -held.at(wear);
            if (0..2).any(|side| obligation.minutes[side].0 > 0 && lacking[side] > self.top * ROUNDING) {
                line.penalties += -held.at(award.price.max(Price::ZERO));
                line.undelivered += held;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::{Award, ResponseBid};
    use crate::market::VenueId;
    use crate::testing::{assert_all_close, gb};

    #[test]
    fn fcr_matches_a_case_worked_by_hand_and_forfeits_its_pay_without_its_energy() {
        let battery = Battery { efficiency: 0.8, wear: [Price::ZERO, Price(5.0)], ..Battery::ideal() };
        let product = gb().venue(VenueId::FCR).products[0].clone();
        let bid =
            ResponseBid { product: product.id, obligation: product.obligation, power: Mw(6.0), limit: Price::ZERO };
        let mut position = Position::FLAT;
        position.response.push(Award { bid, price: Price(20.0) });
        // 6 MW for 25 minutes are 2.5 MWh at the meter.
        assert_all_close(&battery.backing_of(&position).map(|energy| energy.0), &[3.125, 2.0], 1e-9);
        assert_eq!(position.tied(), [Mw(7.5); 2]);
        let hour_from = |stored: f64| {
            let mut line = Line { stored: Mwh(10.0), ..Line::default() };
            battery.respond(&mut line, &position, Mwh(stored), Price(100.0), Minutes::HOUR);
            [line.capacity_revenue.0, line.running_cost.0, line.wear.0, line.penalties.0]
        };
        // It gives 0.24 MWh, which takes 0.375 to put back, and takes 0.24.
        assert_all_close(&hour_from(3.125), &[120.0, -13.5, -1.2, 0.0], 1e-9);
        assert_all_close(&[hour_from(3.0)[3], hour_from(18.1)[3]], &[-120.0; 2], 1e-9);
    }
}
