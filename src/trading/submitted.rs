//! The orders that a journal entry stands for, whether the book exported it or a desk alone.

use serde_json::{Map, Value};

use crate::book::{Asset, AssetId, Bid, Good, Order, Step};
use crate::desks::Mandate;
use crate::market::{AssetName, Day, Direction, Market, Minutes, Mw, Periods, Price, Time, VenueId};
use crate::read::parse_instant;
use crate::settings::{ProductLength, Settings};
use crate::workspace::journal::Entry;

type Row = Map<String, Value>;

/// The columns in which the desks alone give their volumes: each with its venue, what it trades and its sign.
const COLUMNS: [(&str, VenueId, Good, f64); 6] = [
    ("offer_mwh", VenueId::DAY_AHEAD, Good::Energy, 1.0),
    ("energy_mw", VenueId::DAY_AHEAD, Good::Energy, 1.0),
    ("discharge_mw", VenueId::DAY_AHEAD, Good::Energy, 1.0),
    ("charge_mw", VenueId::DAY_AHEAD, Good::Energy, -1.0),
    ("reserve_up_mw", VenueId::AFRR, Good::Reserve(Direction::Up), 1.0),
    ("reserve_down_mw", VenueId::AFRR, Good::Reserve(Direction::Down), 1.0),
];

/// Each asset's share of a volume that names none: by capacity, or evenly where that is not set.
pub fn shares<'a>(assets: impl Iterator<Item = (AssetId, &'a Asset)>) -> Vec<(AssetId, f64)> {
    let size =
        |asset: &Asset| asset.battery().map(|it| it.discharge).or_else(|| asset.plant()?.capacity).unwrap_or(Mw(1.0));
    let sizes = Vec::from_iter(assets.map(|(id, asset)| (id, size(asset))));
    let whole: Mw = sizes.iter().map(|(_, size)| *size).sum();
    sizes.into_iter().map(|(id, size)| (id, size / whole)).collect()
}

/// One step of one order in one row.
type Part = (AssetId, VenueId, Good, Step);

fn of_the_book(row: &Row, mandate: &Mandate, market: &Market) -> Option<Part> {
    let text = |column: &str| row.get(column)?.as_str();
    let venue = market.venues.iter().find(|venue| Some(venue.name.as_str()) == text("venue"))?;
    let step = Step { volume: Mw(row.get("volume_mw")?.as_f64()?), limit: row.get("price")?.as_f64().map(Price) };
    Some((mandate.id_of(&AssetName::new(text("asset")?))?, venue.id, Good::named(text("product"), venue)?, step))
}

fn of_a_desk(row: &Row, owners: &[(AssetId, f64)], length: Minutes, mandate: &Mandate) -> Vec<Part> {
    let mut parts = Vec::new();
    for ((column, venue, good, sign), (id, share)) in
        COLUMNS.iter().flat_map(|it| owners.iter().map(move |owner| (it, owner)))
    {
        let own = |column: &str| row.get(&format!("{}.{column}", mandate.assets[id.0].name))?.as_f64();
        let shared = |column: &str| row.get(column)?.as_f64();
        let Some(amount) = own(column).or_else(|| Some(shared(column)? * share)) else { continue };
        let volume = Mw(sign * if column.ends_with("_mwh") { amount / length.hours() } else { amount });
        let limit = own("limit_price").or_else(|| shared("limit_price")).map(Price);
        parts.push((*id, *venue, *good, Step { volume, limit }));
    }
    parts
}

/// An entry's orders for `day`. Rows that the market's periods no longer fit are passed over.
pub fn orders(entry: &Entry, day: Day, mandate: &Mandate, market: &Market, settings: &Settings) -> Vec<Order> {
    let time = |row: &Row| parse_instant(row.get("time")?.as_str()?, None).ok();
    let rows: Vec<(Time, &Row)> = entry.offers.iter().filter_map(|row| Some((time(row)?, row))).collect();
    let is_book = entry.desk == "book";
    let steps = rows.array_windows().map(|[a, b]| b.0 - a.0).filter(|step| step.0 > 0 && !is_book);
    let length = steps.min().unwrap_or(market.period);
    let is_owner = |(id, asset): &(AssetId, &Asset)| {
        if entry.desk == "storage" { mandate.is_main_battery(*id, settings) } else { asset.plant().is_some() }
    };
    let (owners, mut orders) = (shares(mandate.numbered().filter(is_owner)), Vec::<Order>::new());
    for (start, row) in rows {
        let delivery = Periods { start: market.period_at(start), end: market.period_at(start + length) };
        if market.start(delivery.start) != start || length.0 % market.period.0 != 0 || market.day_at(start) != day {
            continue;
        }
        let parts = if is_book {
            Vec::from_iter(of_the_book(row, mandate, market))
        } else {
            of_a_desk(row, &owners, length, mandate)
        };
        for (asset, venue, good, step) in
            parts.into_iter().filter(|part| part.2 == Good::Energy || part.3.volume > Mw::ZERO)
        {
            let same =
                orders.last_mut().filter(|last| (last.asset, last.venue, last.delivery) == (asset, venue, delivery));
            match same.map(|order| &mut order.bid) {
                Some(Bid::Energy(curve)) => curve.push(step),
                _ => orders.push(Order { asset, venue, delivery, bid: good.bid(step), expected: None }),
            }
        }
    }
    if entry.clearing_terms().1 == ProductLength::Hour { by_the_hour(orders, market) } else { orders }
}

/// Joins each hour's equal day-ahead orders, since an hourly product is accepted as a whole.
fn by_the_hour(mut orders: Vec<Order>, market: &Market) -> Vec<Order> {
    orders.sort_by_key(|order| (order.asset, order.venue.0, order.delivery.start));
    orders.dedup_by(|next, first| {
        let follows = first.delivery.end == next.delivery.start
            && market.hour_of(first.delivery.start).contains(next.delivery.start);
        let joins = follows
            && next.venue == VenueId::DAY_AHEAD
            && (first.asset, first.venue, &first.bid) == (next.asset, next.venue, &next.bid);
        first.delivery.end = if joins { next.delivery.end } else { first.delivery.end };
        joins
    });
    orders
}
