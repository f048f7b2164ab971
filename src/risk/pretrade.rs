//! The checks before an export. Each failure is one reason for refusing it.

use super::{Check, Review};
use crate::book::{Book, Order};
use crate::error::{Fault, Result};
use crate::forecast::Context;
use crate::market::{Day, Mw, VenueId};
use crate::settings::Limits;
use crate::trading::{Record, Setup};
use crate::workspace::Blotter;

/// What the venue would not take of an order.
fn broken_rule(order: &Order, context: Context<'_>) -> Option<String> {
    let (venue, (_, steps)) = (context.view.market().venue(order.venue), order.bid.parts());
    let (lowest, highest) = (venue.lowest_price, venue.highest_price);
    let limit = steps.iter().filter_map(|step| step.limit).find(|limit| !(lowest..=highest).contains(limit))?;
    Some(format!("a limit price of {} is outside the {} to {} that {} takes", limit.0, lowest.0, highest.0, venue.name))
}

/// The venues' rules, the assets' limits beside what is sold already, and the limits on volume.
pub fn of_orders<T>(context: Context<'_>, setup: &Setup<T>, record: &Record) -> Vec<String> {
    let (market, assets, span) = (context.view.market(), &setup.mandate.assets, setup.outturns.span);
    let mut book = Book::of(&setup.deals, assets.len(), span.start, market);
    let is_dealt = |venue: VenueId| {
        market.venue(venue).is_auction()
            && setup.deals.iter().any(|it| it.venue == venue && span.contains(it.fill.period))
    };
    let new = Vec::from_iter(record.orders.iter().filter(|order| !is_dealt(order.venue)));
    // A bid for capacity that is known to have lost ties nothing up, and the run has held the others against the assets.
    let stands = |order: &&&Order| !market.venue(order.venue).account.is_capacity();
    new.iter().filter(stands).for_each(|order| book.place(order, market.venue(order.venue).account));
    let oversold = setup.mandate.numbered().filter(|_| !setup.deals.is_empty()).filter_map(|(id, asset)| {
        let mut periods = new.iter().filter(|order| order.asset == id).flat_map(|order| order.delivery.iter());
        let period = periods.find(|period| !asset.covers(book.position(id, *period)))?;
        Some(format!("with its trades, {} would have sold more than it has at {}", asset.label, market.start(period)))
    });
    let too_large = context.settings.exchange.max_volume_mw.and_then(|most| {
        span.iter().find_map(|period| {
            let due = record.orders.iter().filter(|it| it.venue == VenueId::DAY_AHEAD && it.delivery.contains(period));
            let side = |sign: f64| {
                due.clone().flat_map(Order::steps).map(|step| (step.volume * sign).max(Mw::ZERO)).sum::<Mw>()
            };
            let Mw(volume) = Some(side(1.0).max(side(-1.0))).filter(|volume| *volume > most)?;
            Some(format!("{volume:.1} MW at {} is over exchange.max_volume_mw, {}", market.start(period), most.0))
        })
    });
    let position = record.largest_position.and_then(|it| Check::position(it, &context.settings.risk.limits)?.breach());
    let rule = record.orders.iter().find_map(|order| broken_rule(order, context));
    rule.into_iter().chain(oversold).chain(too_large).chain(position).collect()
}

/// The limits that need the whole review.
pub fn of_risk(context: Context<'_>, day: Day, blotter: &Blotter) -> Result<Vec<String>> {
    let limits = Limits { position_mwh: None, ..context.settings.risk.limits.clone() };
    if !limits.any_set() {
        return Ok(Vec::new());
    }
    match context.turned(|settings| settings.risk.limits = limits, |context| Review::new(context, day, blotter)) {
        Ok(review) => Ok(review.checks.iter().filter(|it| it.binds_new_orders()).filter_map(Check::breach).collect()),
        Err(lack) if lack.fault == Fault::Data => Ok(vec![format!("the risk limits cannot be checked: {lack}")]),
        Err(error) => Err(error),
    }
}
