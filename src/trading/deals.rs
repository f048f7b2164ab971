//! What the book really holds: the confirmed trades and, for an auction without any, the orders last exported for it.

use std::collections::{BTreeMap, BTreeSet};

use super::{Outturns, submitted};
use crate::book::{AssetId, Clearing, Deal, Fill, Good, Order, Step, clear};
use crate::desks::Mandate;
use crate::forecast::Context;
use crate::market::{Day, Days, Mw, Period, Time, Venue};
use crate::note::Note;
use crate::text::count;
use crate::workspace::Blotter;
use crate::workspace::journal::Entry;
use crate::workspace::trades::Trade;

pub struct Deals {
    /// In the order in which they became known.
    pub all: Vec<Deal>,
    pub notes: Vec<Note>,
}

/// The entries for `day` that count as submitted at a venue, the one that stands first. One that was recorded after
/// the gate counts only if it was made in a replay that had not passed it, and then after all others.
pub fn submissions<'a>(blotter: &'a Blotter, day: Day, venue: &Venue, context: Context<'_>) -> Vec<&'a Entry> {
    let (gate, name) = (context.view.market().gate_of(venue.id, day), day.to_string());
    let counts = |entry: &&Entry| entry.day == name && (entry.is_recorded_by(gate) || entry.rests_on_data_by(gate));
    let mut entries = Vec::from_iter(blotter.entries.iter().rev().filter(counts));
    entries.sort_by_key(|entry| !entry.is_recorded_by(gate));
    entries
}

/// Each asset's last orders for an auction, and whether any were made in a replay.
pub fn last_orders(
    context: Context<'_>,
    mandate: &Mandate,
    blotter: &Blotter,
    day: Day,
    venue: &Venue,
) -> (Vec<Order>, bool) {
    let (market, mut orders, mut replayed) = (context.view.market(), Vec::<Order>::new(), false);
    for entry in submissions(blotter, day, venue, context) {
        let taken = BTreeSet::from_iter(orders.iter().map(|order| order.asset));
        let mut own = submitted::orders(entry, day, mandate, market, context.settings);
        own.retain(|order| order.venue == venue.id && !taken.contains(&order.asset));
        replayed |= !own.is_empty() && !entry.is_recorded_by(market.gate_of(venue.id, day));
        orders.append(&mut own);
    }
    (orders, replayed)
}

/// The same, cleared against the published price once the auction has closed.
fn assumed(context: Context<'_>, mandate: &Mandate, blotter: &Blotter, day: Day, venue: &Venue) -> (Vec<Deal>, bool) {
    let (gate, (orders, replayed)) =
        (context.view.market().gate_of(venue.id, day), last_orders(context, mandate, blotter, day, venue));
    if orders.is_empty() || gate >= context.now.min(context.view.time()) {
        return (Vec::new(), false);
    }
    let outturns = Outturns::read(context, &Mandate { venues: vec![venue.id], ..mandate.clone() }, Days::single(day));
    (orders.iter().flat_map(|order| cleared(order, venue, &outturns, gate)).collect(), replayed)
}

/// What an order is assumed to have become, known from `known` on.
pub fn cleared<'a>(
    order: &'a Order,
    venue: &'a Venue,
    outturns: &'a Outturns,
    known: Time,
) -> impl Iterator<Item = Deal> + 'a {
    let deal =
        move |fill| Deal { asset: order.asset, venue: venue.id, bid: order.bid.clone(), fill, known, assumed: true };
    clear(order, venue, outturns.of(order.delivery), Clearing::Published).map(deal)
}

/// How one period's trades that name no asset are shared: each asset gets what its own exported orders would have,
/// and the rest goes by capacity to the plants, or to the batteries where only they can have traded it.
fn shares(trade: &Trade, period: Period, all: &[&Trade], ordered: &[Deal], mandate: &Mandate) -> Vec<(AssetId, f64)> {
    let to_batteries = mandate.plants().next().is_none() || matches!(trade.good, Good::Response(..));
    let by_size = submitted::shares(mandate.numbered().filter(|(_, asset)| asset.battery().is_some() == to_batteries));
    let is_like =
        |other: &&&Trade| other.asset.is_none() && other.good == trade.good && other.delivery.contains(period);
    let whole: Mw = all.iter().filter(is_like).map(|trade| trade.volume).sum();
    let mut shares = BTreeMap::<AssetId, f64>::new();
    for deal in
        ordered.iter().filter(|it| it.fill.period == period && it.bid.parts().0 == trade.good && whole != Mw::ZERO)
    {
        *shares.entry(deal.asset).or_default() += deal.fill.accepted / whole;
    }
    let rest = 1.0 - shares.values().sum::<f64>();
    by_size.into_iter().for_each(|(asset, share)| *shares.entry(asset).or_default() += share * rest);
    shares.into_iter().collect()
}

impl Deals {
    /// As known to the view in `context`.
    pub fn of(context: Context<'_>, mandate: &Mandate, blotter: &Blotter, days: Days) -> Self {
        let (market, mut all, mut notes) = (context.view.market(), Vec::new(), Vec::new());
        let mut assumed_days = BTreeMap::<(&str, bool), Vec<Day>>::new();
        let span = market.span(days);
        let (known, later): (Vec<&Trade>, Vec<&Trade>) = (blotter.trades.iter())
            .filter(|trade| trade.delivery.start < span.end && span.start < trade.delivery.end)
            .partition(|trade| trade.known <= context.view.time());
        for (day, venue) in days.iter().flat_map(|day| market.venues.iter().map(move |venue| (day, venue))) {
            let periods = market.periods(day);
            let is_due = |trade: &&Trade| trade.delivery.start < periods.end && periods.start < trade.delivery.end;
            let trades = Vec::from_iter(known.iter().copied().filter(is_due).filter(|trade| trade.venue == venue.id));
            let is_needed =
                venue.is_auction() && (trades.is_empty() || trades.iter().any(|trade| trade.asset.is_none()));
            let (ordered, replayed) =
                if is_needed { assumed(context, mandate, blotter, day, venue) } else { Default::default() };
            for (trade, period) in trades.iter().flat_map(|it| it.delivery.iter().map(move |period| (it, period))) {
                let owners = match &trade.asset {
                    _ if !periods.contains(period) => continue,
                    Some(name) => Vec::from_iter(mandate.id_of(name).map(|id| (id, 1.0))),
                    None => shares(trade, period, &trades, &ordered, mandate),
                };
                if owners.is_empty() && trade.asset.as_ref().is_none_or(|name| context.settings.selects(name)) {
                    let whose = trade.asset.as_ref().map_or("no asset".into(), ToString::to_string);
                    notes.push(Note::error(format!(
                        "the {} trades of {whose} are left out, since the book has no such asset to settle",
                        venue.name
                    )));
                }
                all.extend(owners.into_iter().map(|(asset, share)| {
                    let (accepted, price) = (trade.volume * share, trade.price);
                    let (bid, fill) = (
                        trade.good.bid(Step { volume: accepted, limit: None }),
                        Fill { period, accepted, price, priced_out: false },
                    );
                    Deal { asset, venue: venue.id, bid, fill, known: trade.known, assumed: false }
                }));
            }
            if trades.is_empty() && !ordered.is_empty() {
                assumed_days.entry((&venue.name, replayed)).or_default().push(day);
                all.extend(ordered);
            }
        }
        notes.extend(assumed_days.into_iter().map(|((venue, replayed), days)| {
            let when = if let [day] = days[..] { day.to_string() } else { format!("{} from {}", count(days.len(), "day"), days[0]) };
            let whose = if replayed { "orders exported in a REPLAY" } else { "the last exported orders" };
            Note::warning(format!("no {venue} trade is confirmed for {when}, so {whose} are ASSUMED to have cleared at the published price"))
        }));
        notes.extend(later.first().map(|first| {
            Note::remark(format!("{} became known later, the first in {}", count(later.len(), "trade"), first.place))
        }));
        all.sort_by_key(|deal| deal.known);
        Self { all, notes: Note::ranked(notes) }
    }
}
