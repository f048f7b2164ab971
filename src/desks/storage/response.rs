//! The blocks of response that a battery has sold or may still sell.

use super::problem::Hold;
use crate::book::{AssetId, Battery};
use crate::desks::Gate;
use crate::forecast::capacity::CapacityPrice;
use crate::market::{Mwh, Obligation, Periods, Price, Product, Venue};
use crate::stats::mean;

/// What a [`Hold`] stands for.
pub struct Block<'a> {
    pub venue: &'a Venue,
    pub product: &'a Product,
    pub delivery: Periods,
    /// Of holding a MW for an hour.
    pub cost: Price,
}

/// Those that are sold, and those still open that are expected to pay more than they cost. `energy` is each period's price.
pub fn holds<'a>(gate: &Gate<'a>, asset: AssetId, battery: &Battery, energy: &[Price]) -> (Vec<Block<'a>>, Vec<Hold>) {
    let (view, mut found) = (gate.context.view, (Vec::new(), Vec::new()));
    for venue in gate.mandate.venues.iter().map(|venue| view.market().venue(*venue)) {
        for product in &venue.products {
            for delivery in view.market().blocks(gate.day, venue.block_hours) {
                let first = (delivery.start.0 - gate.delivery.start.0) as usize;
                let periods = first..first + delivery.len();
                let cost =
                    |price: &Price| battery.response_costs(&product.obligation, *price).into_iter().sum::<Price>().0;
                let cost = Price(mean(energy[periods.clone()].iter().map(cost)));
                let awards = gate.book.position(asset, delivery.start).response.iter();
                let sold: f64 = awards.filter(|it| it.bid.product == product.id).map(|it| it.bid.power.0).sum();
                let (margin, sold) = match gate.follows(venue.id) {
                    true => (0.0, Some(sold)),
                    false => (
                        CapacityPrice::of(view, &product.price, delivery).map_or(0.0, |it| (it.expected() - cost).0),
                        None,
                    ),
                };
                if sold.unwrap_or(margin) > 0.0 {
                    let (power, backing) =
                        (product.obligation.power, battery.backing(&product.obligation).map(|it| it.0));
                    found.extend([(
                        Block { venue, product, delivery, cost },
                        Hold { periods, power, backing, margin, sold },
                    )]);
                }
            }
        }
    }
    found
}

/// The least charge with which the next day can start selling any one product in full, up to half full.
pub fn opening_charge(gate: &Gate<'_>, battery: &Battery) -> Mwh {
    let products = gate.mandate.venues.iter().flat_map(|venue| &gate.context.view.market().venue(*venue).products);
    let needed = |obligation: &Obligation| {
        let most = (battery.discharge.0 / obligation.power[0]).min(battery.charge.0 / obligation.power[1]);
        battery.backing(obligation)[0] * most
    };
    let needed = products.map(|product| needed(&product.obligation)).fold(Mwh::ZERO, Mwh::max);
    battery.floor + needed.min((battery.top - battery.floor) * 0.5)
}
