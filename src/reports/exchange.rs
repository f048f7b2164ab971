//! The book's day-ahead orders as one curve order, in the JSON that Nord Pool's Auction API takes at `/curveorders`.
//!
//! Its volumes are MW, and positive buys. It draws a straight line between points, so a step is two points a tick apart.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::orders::Orders;
use crate::book::{Bid, Order, Step};
use crate::error::{Error, Result, bail};
use crate::market::{Day, Market, Minutes, Mw, Periods, Price, Time, Venue, VenueId};
use crate::note::Note;
use crate::settings::Settings;
use crate::text::{plain, quoted};

const MOST_POINTS: usize = 200;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct CurveOrder {
    auction_id: String,
    portfolio: String,
    area_code: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    comment: Option<&'static str>,
    curves: Vec<Curve>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Curve {
    contract_id: String,
    curve_points: Vec<Point>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct Point {
    price: Price,
    volume: Mw,
}

/// A whole number of steps, without the binary fraction that multiplying leaves.
fn multiple(count: f64, step: f64) -> f64 {
    (count * step * 1e6).round() / 1e6 + 0.0
}

/// The net curve of these steps. A limit between ticks moves to the side on which the step trades less.
fn points(steps: &[Step], venue: &Venue, lot: Mw) -> Vec<Point> {
    let tick = if venue.tick > Price::ZERO { venue.tick } else { Price(0.01) };
    let (up, down) =
        (|price: Price| (price / tick - 1e-6).ceil() as i64, |price: Price| (price / tick + 1e-6).floor() as i64);
    let (lowest, highest) = (up(venue.lowest_price), down(venue.highest_price));
    // The ticks at which each step trades.
    let range = |step: &Step| match step.limit {
        None => lowest..=highest,
        Some(limit) if step.volume < Mw::ZERO => lowest..=down(limit).clamp(lowest - 1, highest),
        Some(limit) => up(limit).clamp(lowest, highest + 1)..=highest,
    };
    let edges = steps.iter().map(range).flat_map(|it| [it.start() - 1, *it.start(), *it.end(), it.end() + 1]);
    let ticks = BTreeSet::from_iter(edges.chain([lowest, highest]).filter(|at| (lowest..=highest).contains(at)));
    let point = |at: i64| {
        let sold: Mw = steps.iter().filter(|step| range(step).contains(&at)).map(|step| step.volume).sum();
        Point { price: Price(multiple(at as f64, tick.0)), volume: Mw(multiple(-(sold / lot).round(), lot.0)) }
    };
    let all = Vec::from_iter(ticks.into_iter().map(point));
    let is_corner = |at: &usize| *at == 0 || at + 1 == all.len() || all[at - 1].volume != all[at + 1].volume;
    (0..all.len()).filter(is_corner).map(|at| all[at]).collect()
}

/// Gives each asset one curve for each contract that is longer than a period: the mean of its periods' curves.
/// Says whether that changed any.
fn by_contract(orders: &mut Vec<Order>, contract: Minutes, market: &Market) -> bool {
    let length = i64::from(contract.0 / market.period.0);
    let (mut joined, mut is_changed) = (BTreeMap::<_, Order>::new(), false);
    let shorter = orders.extract_if(.., |it| it.venue == VenueId::DAY_AHEAD && (it.delivery.len() as i64) < length);
    let mut first_curves = BTreeMap::new();
    for order in Vec::from_iter(shorter) {
        let start = order.delivery.start - order.delivery.start.0.rem_euclid(length);
        is_changed |= *first_curves.entry((start, order.asset)).or_insert_with(|| order.bid.clone()) != order.bid;
        let (delivery, share) = (Periods { start, end: start + length }, order.delivery.len() as f64 / length as f64);
        let whole = joined
            .entry((start, order.asset))
            .or_insert_with(|| Order::energy(order.asset, order.venue, delivery, Default::default()));
        if let Bid::Energy(curve) = &mut whole.bid {
            curve.extend(order.steps().iter().map(|step| Step { volume: step.volume * share, ..*step }));
        }
    }
    orders.extend(joined.into_values());
    is_changed
}

fn required(key: &str, value: Option<&String>, meaning: &str) -> Result<String> {
    let given = value.filter(|text| !text.trim().is_empty()).map(|text| plain(text));
    given.ok_or_else(|| {
        Error::new(format!("exchange.{key} is not set; add {key} = \"…\" under [exchange], with {meaning}"))
    })
}

impl CurveOrder {
    /// Also leaves in `orders` only what it holds, as the exchange will see it, and adds the rules that it breaks.
    pub fn of(orders: &mut Orders, market: &Market, settings: &Settings) -> Result<Self> {
        let (ours, listing, day) = (&settings.exchange, market.nord_pool(), orders.day);
        let areas = listing.map_or(&[][..], |listing| &listing.areas);
        let portfolio = required("portfolio", ours.portfolio.as_ref(), "your portfolio's name at the exchange")?;
        let product =
            required("product", ours.product.as_ref().or(listing.map(|it| &it.product)), "the auction's product")?;
        let choice = if areas.is_empty() { "the area's code".into() } else { format!("one of {}", areas.join(", ")) };
        let area_code = required("area", ours.area.as_ref().or(areas.first().filter(|_| areas.len() == 1)), &choice)?;
        let contract = ours.contract_minutes.or(listing.map(|it| it.minutes)).unwrap_or(market.period);
        if contract.0 % market.period.0 != 0 && market.period.0 % contract.0 != 0 {
            bail!("contracts of {contract} do not fit periods of {}; change market.period_minutes", market.period);
        }
        if !orders.mandate.trades(VenueId::DAY_AHEAD) {
            bail!("a curve order is for the day-ahead auction; add day-ahead to the venues, or use `--exchange sheet`");
        }
        orders.all.retain(|order| order.venue == VenueId::DAY_AHEAD);
        if by_contract(&mut orders.all, contract, market) {
            orders.notes.push(Note::remark(format!(
                "the contracts of {} last {contract}, so each has the mean of its periods' orders",
                quoted(&product)
            )));
        }
        let id = |day: Day| format!("{product}-{}", day.0.format("%Y%m%d"));
        let starts = (0..).map(|number| market.day_start(day) + Minutes(number * contract.0));
        let curve = |(number, start): (u32, Time)| {
            let own = orders.all.iter().filter(|order| order.delivery.contains(market.period_at(start)));
            let steps = Vec::from_iter(own.flat_map(Order::steps).copied());
            Curve {
                contract_id: format!("{}-{number:02}", id(day)),
                curve_points: points(&steps, market.venue(VenueId::DAY_AHEAD), ours.lot_mw),
            }
        };
        let curves =
            Vec::from_iter((1..).zip(starts.take_while(|start| *start < market.day_start(day + 1))).map(curve));
        let long = curves.iter().find(|curve| curve.curve_points.len() > MOST_POINTS);
        orders
            .refusals
            .extend(long.map(|curve| format!("{} has over the exchange's {MOST_POINTS} points", curve.contract_id)));
        let comment = settings.data.simulated.then_some("SIMULATED data");
        Ok(Self { auction_id: id(day - 1), portfolio, area_code, comment, curves })
    }

    pub fn json(&self) -> Result<Vec<u8>> {
        let mut bytes = serde_json::to_vec_pretty(self).map_err(|error| Error::new(error.to_string()))?;
        bytes.push(b'\n');
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::stats::describe::interpolate;
    use crate::testing::{gb, seeded};

    fn curve(steps: &[(f64, Option<f64>)]) -> Vec<(f64, f64)> {
        let steps =
            Vec::from_iter(steps.iter().map(|&(volume, limit)| Step { volume: Mw(volume), limit: limit.map(Price) }));
        points(&steps, gb().venue(VenueId::DAY_AHEAD), Mw(0.1)).iter().map(|it| (it.price.0, it.volume.0)).collect()
    }

    #[test]
    fn a_sale_above_a_limit_is_two_points_a_tick_apart() {
        assert_eq!(curve(&[(20.04, Some(-3.456))]), [(-500.0, 0.0), (-3.46, 0.0), (-3.45, -20.0), (3000.0, -20.0)]);
        assert_eq!(
            curve(&[(-7.0, Some(40.0)), (2.3, None)]),
            [(-500.0, 4.7), (40.0, 4.7), (40.01, -2.3), (3000.0, -2.3)]
        );
        assert_eq!(curve(&[]), [(-500.0, 0.0), (3000.0, 0.0)]);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn at_any_price_the_exchange_reads_what_the_steps_trade(
            steps in prop::collection::vec((-40.0..40.0f64, prop::option::of(-30..30i32)), 0..6), cents in -32..32i32,
        ) {
            let steps = Vec::from_iter(steps.into_iter().map(|(volume, limit)| (volume, limit.map(|it| f64::from(it) / 100.0))));
            let ((prices, volumes), price): ((Vec<_>, Vec<_>), _) = (curve(&steps).into_iter().unzip(), f64::from(cents) / 100.0);
            prop_assert!(prices.is_sorted_by(|a, b| a < b) && volumes.is_sorted_by(|a, b| a >= b));
            let is_met = |(volume, limit): &&(f64, Option<f64>)| limit.is_none_or(|limit| (price - limit) * volume >= 0.0);
            let sold: f64 = steps.iter().filter(is_met).map(|step| step.0).sum();
            prop_assert!((interpolate(&prices, &volumes, price) + sold).abs() <= 0.05 + 1e-9);
        }
    }
}
