//! From a schedule to the orders of one gate. A bid for capacity asks at least what that capacity would earn in arbitrage.

use super::Scheduler;
use super::problem::{Problem, Schedule};
use crate::book::{AssetId, Bid, Order, ReserveBid, ResponseBid, Step};
use crate::desks::Gate;
use crate::market::{Direction, Money, Mw, Periods, Price, VenueId};
use crate::stats::mean;

pub struct Bidder<'a> {
    gate: &'a Gate<'a>,
    asset: AssetId,
    scheduler: &'a Scheduler<'a>,
    problem: &'a Problem,
    schedule: &'a Schedule,
    /// By product, direction and level.
    reserve: Vec<[Vec<f64>; 2]>,
    /// What the energy earns beside all the schedule's capacity. `None` once it is sold, or where it cannot be.
    energy_value: Option<f64>,
}

impl<'a> Bidder<'a> {
    pub fn new(
        gate: &'a Gate<'a>,
        asset: AssetId,
        scheduler: &'a Scheduler<'a>,
        problem: &'a Problem,
        schedule: &'a Schedule,
    ) -> Self {
        let mut slots = Vec::from_iter(problem.products.iter().zip(&schedule.slots));
        slots.dedup_by_key(|(product, _)| **product);
        let reserve = Vec::from_iter(slots.into_iter().map(|(_, slot)| slot.reserve.clone()));
        let is_asked = gate.venue.account.is_capacity() && !gate.mandate.alone && problem.fixed.output.is_none();
        let energy_value = is_asked.then(|| problem.energy_value(&schedule.held, &reserve));
        Self { gate, asset, scheduler, problem, schedule, reserve, energy_value }
    }

    /// In the book they are only those of this gate: the rest is solved again at its own. The desk alone places them all at
    /// once, as in its paper, and asks no price for its reserve.
    pub fn write(&self, orders: &mut Vec<Order>) {
        let (gate, asset, makes_prices) = (self.gate, self.asset, self.scheduler.makes_prices);
        let slots = Vec::from_iter(gate.delivery.iter().zip(&self.problem.products).zip(&self.schedule.slots));
        if gate.venue.id == VenueId::AFRR {
            // A price maker's prices differ from period to period.
            for block in slots.chunk_by(|a, b| a.0.1 == b.0.1 && !makes_prices) {
                let ((start, product), slot) = block[0];
                let delivery = Periods { start, end: start + block.len() as i64 };
                let mut bids = Vec::from_iter(slot.bids(makes_prices));
                if !gate.mandate.alone {
                    Direction::BOTH.into_iter().for_each(|way| self.price_reserve(*product, delivery, way, &mut bids));
                }
                let bids = bids.into_iter().filter(|bid| bid.power > Mw::ZERO);
                orders.extend(bids.map(|bid| Order::reserve(asset, VenueId::AFRR, delivery, bid)));
            }
        }
        orders.extend((0..self.schedule.held.len()).filter_map(|place| self.response(place)));
        if gate.venue.id == VenueId::DAY_AHEAD || gate.mandate.alone {
            orders.extend(slots.iter().map(|&((period, _), slot)| {
                let curve = Step::above(Mw(slot.output), makes_prices.then_some(Price(slot.prices.energy)), Mw::ZERO);
                Order {
                    expected: Some(Money(slot.expected_profit)),
                    ..Order::energy(asset, VenueId::DAY_AHEAD, Periods::single(period), curve)
                }
            }));
        }
    }

    fn response(&self, place: usize) -> Option<Order> {
        let (block, venue, mut held) = (&self.scheduler.blocks[place], self.gate.venue, self.schedule.held.clone());
        let planned = Mw(std::mem::take(&mut held[place]));
        let power = Some(venue.lots_within(planned)).filter(|power| *power > Mw::ZERO && block.venue.id == venue.id)?;
        let cost = block.cost + self.forgone(&held, &self.reserve, planned, block.delivery);
        let limit = self.gate.asking_price(&block.product.price, block.delivery, cost);
        let bid = Bid::Response(ResponseBid {
            product: block.product.id,
            obligation: block.product.obligation,
            power,
            limit,
        });
        Some(Order { asset: self.asset, venue: venue.id, delivery: block.delivery, bid, expected: None })
    }

    /// Cuts one direction's levels down to whole lots together, and gives them one price.
    fn price_reserve(&self, product: usize, block: Periods, way: Direction, bids: &mut [ReserveBid]) {
        let (side, first) = (way as usize, (block.start.0 - self.gate.delivery.start.0) as usize);
        let planned = Mw(self.schedule.slots[first].held(side));
        let power = self.gate.venue.lots_within(planned);
        let limit = (power > Mw::ZERO).then(|| {
            let mut without = self.reserve.clone();
            without[product][side].fill(0.0);
            let gain = Price(mean((first..first + block.len()).map(|t| self.activation_gain(t, way).0)) / planned.0);
            self.gate.asking_price_of_reserve(
                way,
                block,
                self.forgone(&self.schedule.held, &without, planned, block) - gain,
            )
        });
        for bid in bids.iter_mut().filter(|bid| bid.direction == way) {
            *bid = ReserveBid { power: bid.power * (power / planned), limit, ..*bid };
        }
    }

    /// What an hour of a period's activation is expected to leave, once its energy is traded back at the auction price.
    fn activation_gain(&self, t: usize, way: Direction) -> Money {
        let (unit, slot, side) = (&self.problem.unit, &self.schedule.slots[t], way as usize);
        let back =
            if way == Direction::Up { unit.round_trip().recip() } else { unit.round_trip() } * slot.prices.energy;
        let levels = slot.reserve[side].iter().zip(&self.problem.used[side][t]).zip(&slot.prices.reserve[side]);
        let wear = (unit.wear[0] + unit.wear[1]).0;
        Money(levels.map(|((held, used), (_, paid))| held * used * (way.sign() * (paid - back) - wear)).sum())
    }

    /// For each MW and hour, how much more the energy would earn beside this capacity, which lacks `power` in one block.
    fn forgone(&self, held: &[f64], reserve: &[[Vec<f64>; 2]], power: Mw, block: Periods) -> Price {
        let gain = self.energy_value.map_or(0.0, |with| self.problem.energy_value(held, reserve) - with);
        Price(gain.max(0.0) / (power.0 * block.len() as f64 * self.problem.hours))
    }
}
