//! One day's book as it stands at the day-ahead gate, and what it comes to in a world.

use super::worlds::{World, Worlds};
use crate::book::{
    AssetId, AssetKind, Battery, Clearing, Deal, Delivery, Line, Order, Outturn, Position, clear, settle,
};
use crate::desks::Mandate;
use crate::forecast::Context;
use crate::market::{Day, Market, Mw, Mwh, Period, Periods, VenueId};

/// A day's profit, and minus its imbalance cost, so that in both the bad tail is the low one.
pub type Gains = [f64; 2];

pub fn gains(line: &Line, outturn: &Outturn) -> Gains {
    [line.profit().0, -line.imbalance_cost(outturn.auction()).0]
}

/// Whether a venue's orders for `day` are in by the day-ahead gate.
pub fn is_by_the_gate(venue: VenueId, day: Day, market: &Market) -> bool {
    market.venue(venue).is_auction() && market.gate_of(venue, day) <= market.gate(day)
}

/// The order that a deal stands for. What was confirmed is taken to have been offered at any price.
pub fn order_of(deal: &Deal) -> Order {
    Order {
        asset: deal.asset,
        venue: deal.venue,
        delivery: Periods::single(deal.fill.period),
        bid: deal.bid.clone(),
        expected: None,
    }
}

pub struct Exposure<'a> {
    mandate: &'a Mandate,
    market: &'a Market,
    pub terms: Delivery,
    span: Periods,
    orders: Vec<Order>,
    /// By period and asset, with every order pending.
    pending: Vec<Position>,
    /// By asset, the charge as the day starts.
    opening: Vec<Mwh>,
}

/// The charge nearest to its usual one from which a battery can keep these outputs.
fn fitting_charge(battery: &Battery, gains: impl Iterator<Item = Mwh>) -> Mwh {
    let (_, low, high) = gains.fold((Mwh::ZERO, Mwh::ZERO, Mwh::ZERO), |(sum, low, high), gain| {
        (sum + gain, low.min(sum + gain), high.max(sum + gain))
    });
    battery.initial.within(battery.floor - low, battery.top - high).within(battery.floor, battery.top)
}

impl<'a> Exposure<'a> {
    /// Takes those of the `orders` that are for `day` and in by its gate. A battery whose `opening` charge is not known
    /// gets one that fits its orders.
    pub fn new(
        context: Context<'a>,
        mandate: &'a Mandate,
        day: Day,
        orders: impl Iterator<Item = Order>,
        opening: impl Fn(AssetId) -> Option<Mwh>,
    ) -> Self {
        let (market, assets) = (context.view.market(), mandate.assets.len());
        let (span, due) =
            (market.periods(day), Vec::from_iter(market.venues.iter().map(|it| is_by_the_gate(it.id, day, market))));
        let orders = Vec::from_iter(orders.filter(|order| due[order.venue.0] && span.contains(order.delivery.start)));
        let mut pending = vec![Position::FLAT; span.len() * assets];
        for (order, Period(period)) in
            orders.iter().flat_map(|order| order.delivery.iter().map(move |period| (order, period)))
        {
            pending[(period - span.start.0) as usize * assets + order.asset.0]
                .place(&order.bid, market.venue(order.venue).account);
        }
        let opening = mandate.numbered().map(|(id, asset)| {
            let Some(battery) = asset.battery() else { return Mwh::ZERO };
            let gains = pending.iter().skip(id.0).step_by(assets).map(|it| battery.gain(it.scheduled(), market.period));
            opening(id).unwrap_or_else(|| fitting_charge(battery, gains))
        });
        let (opening, terms) = (opening.collect(), context.settings.delivery(market.period));
        Self { mandate, market, terms, span, orders, pending, opening }
    }

    /// Clears, delivers and settles the day in each of some worlds. `make` fills in the world of a number, and `visit`
    /// is shown that number with each period's place, lines and outturn.
    pub fn settle(
        &self,
        mut world: World,
        count: usize,
        mut make: impl FnMut(usize, &mut World),
        mut visit: impl FnMut(usize, usize, &[Line], &Outturn),
    ) {
        let (assets, place_of) = (&self.mandate.assets, |period: Period| (period.0 - self.span.start.0) as usize);
        let (mut positions, mut lines) = (self.pending.clone(), vec![Line::default(); assets.len()]);
        for number in 0..count {
            make(number, &mut world);
            positions.iter_mut().zip(&self.pending).for_each(|(position, pending)| position.reset_to(pending));
            for order in &self.orders {
                let (venue, delivery) = (self.market.venue(order.venue), order.delivery);
                for fill in clear(
                    order,
                    venue,
                    &world.market[place_of(delivery.start)..place_of(delivery.end)],
                    Clearing::Published,
                ) {
                    positions[place_of(fill.period) * assets.len() + order.asset.0].fill(
                        &order.bid,
                        venue.account,
                        &fill,
                    );
                }
            }
            lines.iter_mut().zip(&self.opening).for_each(|(line, opening)| line.stored = *opening);
            for (place, (outturn, positions)) in world.market.iter().zip(positions.chunks(assets.len())).enumerate() {
                for (id, ((line, position), asset)) in lines.iter_mut().zip(positions).zip(assets).enumerate() {
                    *line = match &asset.kind {
                        AssetKind::Plant(plant) => {
                            self.terms.of_plant(plant, position, world.available[id][place], outturn)
                        }
                        AssetKind::Battery(battery)
                            if world.tripped.iter().any(|(out, when)| out.0 == id && when[place]) =>
                        {
                            let (charge, discharge) = (Mw::ZERO, Mw::ZERO);
                            let dead = Battery {
                                charge,
                                discharge,
                                floor: line.stored,
                                top: line.stored,
                                taper: None,
                                ..*battery
                            };
                            self.terms.of_battery(&dead, position, line.stored, outturn)
                        }
                        AssetKind::Battery(battery) => self.terms.of_battery(battery, position, line.stored, outturn),
                    };
                }
                settle(&mut lines, &outturn.imbalance, &self.terms.fees);
                visit(number, place, &lines, outturn);
            }
        }
    }

    fn totals(&self, world: World, count: usize, make: impl FnMut(usize, &mut World)) -> Vec<Gains> {
        let mut totals = vec![[0.0; 2]; count];
        self.settle(world, count, make, |number, _, lines, outturn| {
            for [profit, kept] in lines.iter().map(|line| gains(line, outturn)) {
                totals[number] = [totals[number][0] + profit, totals[number][1] + kept];
            }
        });
        totals
    }

    /// In each scenario. One whose past day lacks a price that the book needs is NaN.
    pub fn in_scenarios(&self, worlds: &Worlds) -> Vec<Gains> {
        self.totals(worlds.blank(), worlds.scenarios.len(), |scenario, world| worlds.fill(scenario, world))
    }

    pub fn in_world(&self, world: World) -> Gains {
        self.totals(world, 1, |_, _| {})[0]
    }

    /// The furthest that the plants' day-ahead orders together stand from what they are `expected` to make.
    pub fn largest_position(&self, expected: &[Mw]) -> Mwh {
        let of_period = |(positions, expected): (&[Position], &Mw)| {
            let plants = self.mandate.plants().map(|(id, ..)| &positions[id.0]);
            (plants.map(|it| it.sold() + it.reserve()[0]).sum::<Mw>() - *expected).abs() * self.terms.period
        };
        self.pending.chunks(self.mandate.assets.len()).zip(expected).map(of_period).fold(Mwh::ZERO, Mwh::max)
    }
}
