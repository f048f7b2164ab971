//! The book's orders for one day: as rows, as a sheet in local time, and beside the last export.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::book::{AssetId, Good, Order, Step};
use crate::desks::Mandate;
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Day, Market, Minutes, Mw, Periods, Price, Time, Venue};
use crate::note::Note;
use crate::output::{Cell, Table};
use crate::risk::pretrade;
use crate::trading;
use crate::workspace::Blotter;
use crate::workspace::journal::Entry;

#[derive(Clone)]
pub struct Orders {
    pub day: Day,
    pub mandate: Mandate,
    pub all: Vec<Order>,
    /// The rules and limits that they break, as far as that is quick to tell.
    pub refusals: Vec<String>,
    pub notes: Vec<Note>,
}

/// One step of an order, for some periods.
#[derive(Clone, Copy)]
struct Ticket<'a> {
    delivery: Periods,
    asset: AssetId,
    venue: &'a Venue,
    product: &'a str,
    /// An auction needs one. Where a venue trades period by period, none means at the market.
    price: Option<Price>,
    volume: Mw,
}

impl Orders {
    /// If the data is `current`, a gate that has closed is named.
    pub fn of(context: Context<'_>, day: Day, blotter: &Blotter, current: bool) -> Result<Self> {
        let (market, (setup, record)) = (context.view.market(), trading::book::orders(context, day, blotter)?);
        let venues = setup.mandate.venues.iter().map(|venue| market.venue(*venue));
        let closed =
            venues.filter(|it| current && it.is_auction() && market.gate_of(it.id, day) < context.now).map(|venue| {
                Note::warning(format!(
                    "the {} auction for {day} has closed; its orders are taken to have been submitted",
                    venue.name
                ))
            });
        let notes = record.notes.iter().cloned().chain(closed).collect();
        let refusals = pretrade::of_orders(context, &setup, &record);
        Ok(Self { day, mandate: setup.mandate, all: record.orders, refusals, notes })
    }

    pub fn required(self) -> Result<Self> {
        if self.all.is_empty() {
            bail!("no order is due for {}{}", self.day, trading::mandate::reasons(&self.notes));
        }
        Ok(self)
    }

    /// In order of time, asset and venue. The levels of a reserve bid are one step, since they have one price.
    fn tickets<'a>(&self, market: &'a Market, pieces: impl Fn(Periods) -> Vec<Periods>) -> Vec<Ticket<'a>> {
        let mut tickets = Vec::new();
        for order in &self.all {
            let (venue, (good, steps)) = (market.venue(order.venue), order.bid.parts());
            let product = Good::all_at(venue).into_iter().find(|it| it.1 == good).map_or("", |it| it.0);
            for (delivery, &Step { volume, limit }) in
                pieces(order.delivery).into_iter().flat_map(|it| steps.iter().map(move |step| (it, step)))
            {
                let any_price = if volume < Mw::ZERO { venue.highest_price } else { venue.lowest_price };
                let price = limit.or(venue.is_auction().then_some(any_price));
                tickets.push(Ticket { delivery, asset: order.asset, venue, product, price, volume });
            }
        }
        let key = |it: &Ticket<'a>| (it.delivery.start, it.asset, it.venue.id.0, it.product, it.delivery.end);
        tickets.sort_by_key(key);
        tickets.dedup_by(|next, first| {
            let is_same = (key(next), next.price) == (key(first), first.price);
            first.volume += next.volume * f64::from(is_same);
            is_same
        });
        tickets
    }

    /// A row for each period, asset, venue and step.
    pub fn table(&self, market: &Market) -> Table {
        Table::of(self.tickets(market, |all| all.iter().map(Periods::single).collect()).into_iter().map(|ticket| {
            [
                ("time", market.start(ticket.delivery.start).into()),
                ("asset", self.mandate.assets[ticket.asset.0].label.as_str().into()),
                ("venue", ticket.venue.name.as_str().into()),
                ("price", ticket.price.into()),
                ("volume_mw", ticket.volume.into()),
                ("product", ticket.product.into()),
            ]
        }))
    }

    /// A row for each product as it is traded, in local time and whole lots, to paste into another system.
    pub fn sheet(&self, market: &Market, lot: Mw) -> Table {
        let local = |time: Time| Cell::from(market.local(time).format("%Y-%m-%d %H:%M").to_string());
        let row = |ticket: Ticket<'_>| {
            let (start, end) = (market.start(ticket.delivery.start), market.start(ticket.delivery.end));
            let volume = Some(lot * (ticket.volume / lot).round()).filter(|volume| *volume != Mw::ZERO)?;
            let Minutes(length) = end - start;
            Some([
                ("from_local", local(start)),
                ("to_local", local(end)),
                ("zone", start.utc().with_timezone(&market.zone).format("%Z").to_string().into()),
                ("minutes", Cell::Exact(length.into())),
                ("asset", self.mandate.assets[ticket.asset.0].label.as_str().into()),
                ("venue", ticket.venue.name.as_str().into()),
                ("product", ticket.product.into()),
                ("side", if volume < Mw::ZERO { "buy" } else { "sell" }.into()),
                ("volume_mw", volume.abs().into()),
                ("price", ticket.price.into()),
            ])
        };
        let mut tickets = self.tickets(market, |all| vec![all]);
        tickets.sort_by_key(|ticket| (ticket.venue.id.0, ticket.asset, ticket.product));
        Table::of(tickets.into_iter().filter_map(row))
    }
}

/// For each asset and venue whose rows differ between two entries: in how many periods, and by how many MW at most.
pub fn changes(before: &Entry, now: &Entry) -> Table {
    // By asset, venue, time and product: the change in volume, and each entry's limit prices.
    let mut rows = BTreeMap::<[&str; 4], (f64, [Vec<Option<f64>>; 2])>::new();
    for (side, row) in
        [before, now].into_iter().enumerate().flat_map(|(side, it)| it.offers.iter().map(move |row| (side, row)))
    {
        let key =
            ["asset", "venue", "time", "product"].map(|column| row.get(column).and_then(Value::as_str).unwrap_or(""));
        let (volume, (change, prices)) =
            (row.get("volume_mw").and_then(Value::as_f64).unwrap_or(0.0), rows.entry(key).or_default());
        *change += if side == 0 { -volume } else { volume };
        prices[side].extend((volume != 0.0).then(|| row.get("price").and_then(Value::as_f64)));
    }
    let is_repriced = |[old, new]: &[Vec<Option<f64>>; 2]| old != new && !old.is_empty() && !new.is_empty();
    let changed =
        Vec::from_iter(rows.iter().filter(|(_, (change, prices))| change.abs() >= 0.05 || is_repriced(prices)));
    Table::of(changed.chunk_by(|a, b| a.0[..2] == b.0[..2]).map(|rows| {
        let most = rows.iter().map(|(_, (change, _))| *change).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        [
            ("asset", rows[0].0[0].into()),
            ("venue", rows[0].0[1].into()),
            ("periods", rows.chunk_by(|a, b| a.0[2] == b.0[2]).count().into()),
            ("most MW", most.map(Mw).into()),
        ]
    }))
}
