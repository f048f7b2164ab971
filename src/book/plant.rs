//! A wind or solar plant, and what it delivers of a position.

use super::{Line, Outturn, Position, Support};
use crate::market::{Minutes, Mw, Mwh, Price};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Plant {
    /// Without it, the highest output known at the time stands in.
    pub capacity: Option<Mw>,
    /// Whether it can stop.
    pub curtailable: bool,
    pub running_cost: Price,
    pub support: Option<Support>,
}

/// What counts as holding a plant's reserve, and what failing to costs.
#[derive(Clone, Copy, Debug)]
pub struct ReserveRules {
    /// Whether one MW of output may back reserve both ways, as in Camal (2018).
    pub overlapping: bool,
    /// Reserve not held costs this many times its capacity price.
    pub penalty_factor: f64,
}

impl Plant {
    /// The auction price below which it would rather stop; `None` if it cannot.
    pub fn break_even(&self) -> Option<Price> {
        let with_support = |support: Support| support.break_even(self.running_cost);
        self.curtailable.then(|| self.support.map_or(self.running_cost, with_support))
    }

    /// Whether it is to stand still: it can, and the auction cleared below its limit without buying anything of it.
    pub fn stops(&self, position: &Position, auction: Price) -> bool {
        let is_unsold = || position.sold() == Mw::ZERO && self.break_even().is_some_and(|limit| auction < limit);
        self.curtailable && (position.priced_out || is_unsold())
    }

    /// What it will meter if the weather lets it make `available` and no reserve is called.
    pub fn output(&self, position: &Position, available: Mw, auction: Price) -> Mw {
        let [up, down] = position.reserve();
        let running = available - up.min(available);
        if self.stops(position, auction) { running.min(down) } else { running }
    }

    /// What a metered MWh gets from its support scheme.
    #[inline]
    pub fn support_per_mwh(&self, auction: Price, negative_run: Minutes) -> Price {
        self.support.map_or(Price::ZERO, |support| support.per_mwh(auction, negative_run))
    }

    /// Adds to a position's `line` what the plant did, given the output that the weather made `available`.
    ///
    /// Reserve has the first call on that output, so the plant runs below it by the upward reserve that it holds.
    /// Priced out of the auction, a plant that can stop runs only as far as its downward reserve needs.
    #[inline]
    pub fn deliver(
        &self,
        line: &mut Line,
        position: &Position,
        available: Mw,
        outturn: &Outturn,
        rules: ReserveRules,
        period: Minutes,
    ) {
        let (sold, room) = (position.reserve(), available.max(Mw::ZERO));
        let up = sold[0].min(room);
        let down = sold[1].min(if rules.overlapping { room } else { room - up });
        for award in position.awards.iter().filter(|award| award.bid.power > Mw::ZERO) {
            let (side, promised) = (award.bid.direction as usize, award.bid.power * period);
            let held = promised * ([up, down][side] / sold[side]);
            let activated =
                if held.0 == 0.0 { held } else { held * (award.bid.direction.sign() * outturn.called[side]) };
            line.activated += activated;
            line.activation_revenue += activated.at(outturn.activation_price[side]);
            line.undelivered += promised - held;
            line.penalties += (held - promised).at(award.price) * rules.penalty_factor;
        }
        let running = if self.curtailable && position.priced_out { (available - up).min(down) } else { available - up };
        let metered = running * period + line.activated;
        line.curtailed = available * period - metered;
        self.meter(line, metered, outturn);
    }

    /// Books what went through the meter, with the support and the cost that follow it.
    #[inline]
    pub fn meter(&self, line: &mut Line, metered: Mwh, outturn: &Outturn) {
        line.metered = metered;
        line.support = line.metered.at(self.support_per_mwh(outturn.auction(), outturn.negative_run));
        line.running_cost = -(line.metered * self.running_cost);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::{AssetId, Clearing, Fees, Order, ReserveBid, Step, clear, settle};
    use crate::market::{Account, Direction, Period, Periods, VenueId};
    use crate::testing::{assert_all_close, gb};

    /// An hour in which it offers `energy` and `reserve` each way. Holding pays 20 up and 10 down, and a tenth is called.
    fn settled(plant: Plant, [energy, reserve, available, auction]: [f64; 4], overlapping: bool) -> Line {
        let mut outturn = Outturn::at_prices(auction, 60.0, 60.0);
        outturn.prices[VenueId::AFRR.0] = [Price(20.0), Price(10.0)];
        (outturn.activation_price, outturn.called) = ([Price(100.0), Price(20.0)], [0.1; 2]);
        let (asset, hour, mut position) = (AssetId(0), Periods::single(Period(0)), Position::FLAT);
        let curve = Step::above(Mw(energy), plant.break_even(), Mw::ZERO);
        let bid = |direction| ReserveBid::new(direction, Mw(reserve));
        let reserve =
            Direction::BOTH.map(|way| (Order::reserve(asset, VenueId::AFRR, hour, bid(way)), Account::Reserve));
        for (order, account) in
            reserve.into_iter().chain([(Order::energy(asset, VenueId::DAY_AHEAD, hour, curve), Account::DayAhead)])
        {
            position.place(&order.bid, account);
            clear(&order, gb().venue(order.venue), std::slice::from_ref(&outturn), Clearing::Published)
                .for_each(|fill| position.fill(&order.bid, account, &fill));
        }
        let fees = Fees::default();
        let mut lines = [position.line(Minutes::HOUR, &fees)];
        let rules = ReserveRules { overlapping, penalty_factor: 5.0 };
        plant.deliver(&mut lines[0], &position, Mw(available), &outturn, rules, Minutes::HOUR);
        settle(&mut lines, &outturn.imbalance, &fees);
        lines[0]
    }

    #[test]
    fn reserve_matches_cases_worked_by_hand() {
        let result = |available, overlapping| {
            let line = settled(Plant::default(), [5.0, 10.0, available, 30.0], overlapping);
            [line.profit().0, line.undelivered.0]
        };
        assert_all_close(&result(16.0, true), &[150.0 + 60.0 + 300.0 + 80.0, 0.0], 1e-9);
        assert_all_close(&result(8.0, true), &[150.0 - 300.0 + 300.0 + 64.0 - 300.0, 4.0], 1e-9);
        assert_all_close(&result(16.0, false), &[150.0 + 60.0 + 300.0 + 88.0 - 200.0, 4.0], 1e-9);
    }

    #[test]
    fn a_plant_stops_below_its_running_cost_less_its_support() {
        let support = Some(Support::Premium { per_mwh: Price(35.0), negative_hours: None });
        let plant = Plant { curtailable: true, running_cost: Price(5.0), support, capacity: None };
        let result = |plant, auction| {
            let line = settled(plant, [10.0, 0.0, 12.0, auction], false);
            [line.profit().0, line.metered.0, line.curtailed.0]
        };
        assert_all_close(&result(plant, -30.0), &[-300.0 + 120.0 + 12.0 * 30.0, 12.0, 0.0], 1e-9);
        assert_all_close(&result(plant, -31.0), &[0.0, 0.0, 12.0], 1e-9);
        assert_all_close(
            &result(Plant { curtailable: false, ..plant }, -31.0),
            &[-310.0 + 120.0 + 360.0, 12.0, 0.0],
            1e-9,
        );
    }
}
