//! From orders to fills.

use super::{Bid, Order, Outturn, Step};
use crate::market::{Mw, Period, Price, Venue};
use crate::stats::describe::{finite_or, mean};

/// What a venue made of an order in one period of its delivery.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fill {
    pub period: Period,
    pub accepted: Mw,
    pub price: Price,
    /// Whether the price fell short of a step's limit.
    pub priced_out: bool,
}

/// Where a simulated fill takes its price from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clearing {
    /// The venue's published price, which our orders are taken not to move.
    Published,
    /// The order's own: a price maker has worked out what the market clears at.
    OwnPrices,
}

/// Clears an order against the outturns of its delivery periods. A product is accepted as a whole, at its mean price.
///
/// A bid for capacity wins if it asks no more than the dearest that was accepted.
pub fn clear<'a>(
    order: &'a Order,
    venue: &'a Venue,
    outturns: &'a [Outturn],
    clearing: Clearing,
) -> impl Iterator<Item = Fill> + 'a {
    let price = move |outturn: &Outturn| match (&order.bid, clearing) {
        (Bid::Energy(_), Clearing::Published) => outturn.price(venue.id, 0),
        (Bid::Energy(steps), Clearing::OwnPrices) => {
            steps.first().and_then(|step| step.limit).unwrap_or(Price::UNKNOWN)
        }
        (Bid::Reserve(bid), Clearing::Published) => outturn.price(venue.id, bid.direction as usize),
        (Bid::Reserve(bid), Clearing::OwnPrices) => bid.prices.map_or(Price::UNKNOWN, |(holding, _)| holding),
        (Bid::Response(bid), _) => outturn.response.get(bid.product.0).copied().unwrap_or(Price::UNKNOWN),
    };
    let marginal = |outturn: &Outturn| match &order.bid {
        Bid::Reserve(bid) => finite_or(outturn.marginal[bid.direction as usize].0, price(outturn).0),
        _ => price(outturn).0,
    };
    let bar = Price(mean(outturns.iter().map(marginal)));
    let of_capacity = |power: Mw, limit: Option<Price>| {
        let wins = Step { volume: power, limit }.is_met_at(bar);
        (if wins { power } else { Mw::ZERO }, !wins, limit.filter(|_| venue.pays_as_bid && !bar.0.is_nan()))
    };
    let (accepted, priced_out, own_price) = match &order.bid {
        Bid::Reserve(bid) => of_capacity(bid.power, bid.limit),
        Bid::Response(bid) => of_capacity(bid.power, Some(bid.limit)),
        Bid::Energy(steps) => {
            let met = steps.iter().filter(|step| step.is_met_at(bar));
            (met.map(|step| step.volume).sum(), steps.iter().any(|step| !step.is_met_at(bar)), None)
        }
    };
    order.delivery.iter().zip(outturns).map(move |(period, outturn)| Fill {
        period,
        accepted,
        price: own_price.unwrap_or_else(|| price(outturn)),
        priced_out,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::{AssetId, ReserveBid};
    use crate::market::{Direction, Market, Periods, VenueId};
    use crate::testing::gb;

    #[test]
    fn a_curve_clears_step_by_step_and_a_product_at_its_mean_price() {
        let step = |volume, limit: Option<f64>| Step { volume: Mw(volume), limit: limit.map(Price) };
        let accepted = |steps: &[Step], prices: &[f64]| {
            let delivery = Periods::before(Period(9), prices.len() as i64);
            let order = Order::energy(AssetId(0), VenueId::DAY_AHEAD, delivery, steps.into());
            let outturns = Vec::from_iter(prices.iter().map(|price| Outturn::at_prices(*price, 0.0, 0.0)));
            Vec::from_iter(
                clear(&order, gb().venue(order.venue), &outturns, Clearing::Published)
                    .map(|fill| (fill.accepted.0, fill.price.0)),
            )
        };
        let selling = [step(3.0, None), step(7.0, Some(-20.0))];
        assert_eq!(accepted(&selling, &[-20.0]), [(10.0, -20.0)]);
        assert_eq!(accepted(&selling, &[-20.01]), [(3.0, -20.01)]);
        assert_eq!(accepted(&selling, &[-50.0, 30.0]), [(10.0, -50.0), (10.0, 30.0)]);
        assert_eq!([39.0, 41.0].map(|price| accepted(&[step(-5.0, Some(40.0))], &[price])[0].0), [-5.0, 0.0]);
    }

    #[test]
    fn a_reserve_bid_can_lose_and_is_paid_as_its_market_pays() {
        let mut outturn = Outturn::at_prices(50.0, 0.0, 0.0);
        (outturn.prices[VenueId::AFRR.0][0], outturn.marginal[0]) = (Price(12.0), Price(20.0));
        let cleared = |profile: &str, limit: f64, outturn: &Outturn| {
            let bid = ReserveBid { limit: Some(Price(limit)), ..ReserveBid::new(Direction::Up, Mw(5.0)) };
            let order = Order::reserve(AssetId(0), VenueId::AFRR, Periods::single(Period(0)), bid);
            let market = Market::profile(profile).unwrap();
            let fill =
                clear(&order, market.venue(order.venue), std::slice::from_ref(outturn), Clearing::Published).next();
            fill.map(|fill| (fill.accepted.0, fill.price.0)).unwrap()
        };
        assert_eq!([cleared("DE", 15.0, &outturn), cleared("DE", 3.0, &outturn)], [(5.0, 15.0), (5.0, 3.0)]);
        assert_eq!(cleared("DE", 20.01, &outturn).0, 0.0);
        outturn.marginal[0] = Price::UNKNOWN;
        assert_eq!([cleared("DK1", 3.0, &outturn), cleared("DK1", 15.0, &outturn)], [(5.0, 12.0), (0.0, 12.0)]);
    }
}
