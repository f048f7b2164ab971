//! From orders to fills.

use super::{Bid, Order, Outturn};
use crate::market::{Mw, Period, Price};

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
pub fn clear<'a>(order: &'a Order, outturns: &'a [Outturn], clearing: Clearing) -> impl Iterator<Item = Fill> + 'a {
    let price = move |outturn: &Outturn| match (&order.bid, clearing) {
        (Bid::Energy(_), Clearing::Published) => outturn.prices[order.venue.0][0],
        (Bid::Energy(steps), Clearing::OwnPrices) => {
            steps.first().and_then(|step| step.limit).unwrap_or(Price::UNKNOWN)
        }
        (Bid::Reserve(bid), Clearing::Published) => outturn.prices[order.venue.0][bid.direction as usize],
        (Bid::Reserve(bid), Clearing::OwnPrices) => bid.prices.map_or(Price::UNKNOWN, |(holding, _)| holding),
    };
    let (accepted, priced_out) = match &order.bid {
        Bid::Reserve(bid) => (bid.power, false),
        Bid::Energy(steps) => {
            let mean = Price(crate::stats::mean(outturns.iter().map(|outturn| price(outturn).0)));
            let met = steps.iter().filter(|step| step.is_met_at(mean));
            (met.map(|step| step.volume).sum(), steps.iter().any(|step| !step.is_met_at(mean)))
        }
    };
    order.delivery.iter().zip(outturns).map(move |(period, outturn)| Fill {
        period,
        accepted,
        price: price(outturn),
        priced_out,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::{AssetId, Step};
    use crate::market::{Periods, VenueId};

    #[test]
    fn a_curve_clears_step_by_step_and_a_product_at_its_mean_price() {
        let step = |volume, limit: Option<f64>| Step { volume: Mw(volume), limit: limit.map(Price) };
        let accepted = |steps: &[Step], prices: &[f64]| {
            let delivery = Periods::before(Period(9), prices.len() as i64);
            let order = Order::energy(AssetId(0), VenueId::DAY_AHEAD, delivery, steps.into());
            let outturns = Vec::from_iter(prices.iter().map(|price| Outturn::at_prices(*price, 0.0, 0.0)));
            Vec::from_iter(clear(&order, &outturns, Clearing::Published).map(|fill| (fill.accepted.0, fill.price.0)))
        };
        let selling = [step(3.0, None), step(7.0, Some(-20.0))];
        assert_eq!(accepted(&selling, &[-20.0]), [(10.0, -20.0)]);
        assert_eq!(accepted(&selling, &[-20.01]), [(3.0, -20.01)]);
        assert_eq!(accepted(&selling, &[-50.0, 30.0]), [(10.0, -50.0), (10.0, 30.0)]);
        assert_eq!([39.0, 41.0].map(|price| accepted(&[step(-5.0, Some(40.0))], &[price])[0].0), [-5.0, 0.0]);
    }
}
