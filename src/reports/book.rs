//! The book's orders and its statement.

use super::{Backtested, OfferRequest};
use crate::book::{Asset, Bid, Line, Order};
use crate::desks::Mandate;
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Account, Days, Direction, GateRule, Market, Mw, Period, Price, VenueId};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::risk::Check;
use crate::trading;

/// An order's rows for one period: its product, with the price and the volume of each step.
fn steps<'a>(order: &Order, market: &'a Market) -> Vec<(&'a str, Option<Price>, Mw)> {
    let venue = market.venue(order.venue);
    match &order.bid {
        Bid::Reserve(bid) => {
            vec![(
                if bid.direction == Direction::Up { "up" } else { "down" },
                bid.limit.or(Some(venue.lowest_price)),
                bid.power,
            )]
        }
        Bid::Response(bid) => {
            let product = venue.products.iter().filter(|product| product.id == bid.product);
            product.map(|product| (product.name.as_str(), Some(bid.limit), bid.power)).collect()
        }
        // No exchange takes it, so it has no price.
        Bid::Energy(_) if venue.account == Account::Imbalance => vec![("energy", None, order.volume())],
        Bid::Energy(steps) => {
            let any_price = |volume: Mw| if volume < Mw::ZERO { venue.highest_price } else { venue.lowest_price };
            steps
                .iter()
                .map(|step| ("energy", Some(step.limit.unwrap_or(any_price(step.volume))), step.volume))
                .collect()
        }
    }
}

/// A row for each period, asset, venue and step. The levels of a reserve bid are one step, since they have one price.
fn order_table(orders: &[Order], mandate: &Mandate, market: &Market) -> Table {
    let mut rows = Vec::new();
    for (order, period) in orders.iter().flat_map(|order| order.delivery.iter().map(move |period| (order, period))) {
        rows.extend(
            steps(order, market)
                .into_iter()
                .map(|(product, price, volume)| ((period, order.asset, order.venue.0, product), price, volume)),
        );
    }
    rows.sort_by_key(|(key, ..)| *key);
    Table::of(rows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|same| {
        let ((period, asset, venue, product), price, _) = same[0];
        [
            ("time", market.start(period).into()),
            ("asset", mandate.assets[asset.0].label.as_str().into()),
            ("venue", market.venues[venue].name.as_str().into()),
            ("price", price.into()),
            ("volume_mw", same.iter().map(|(.., volume)| *volume).sum::<Mw>().into()),
            ("product", product.into()),
        ]
    }))
}

pub fn orders(context: Context<'_>, OfferRequest { day, live, .. }: OfferRequest) -> Result<(Table, Vec<Note>)> {
    let (market, (setup, record)) = (context.view.market(), trading::book::orders(context, day)?);
    if record.orders.is_empty() {
        bail!("no order is due for {day}{}", trading::mandate::reasons(&record.notes));
    }
    let has_closed = |venue: &&VenueId| {
        live.is_some()
            && matches!(market.venue(**venue).gate, GateRule::DayBefore(_))
            && market.gate_of(**venue, day) < context.now
    };
    let closed = setup.mandate.venues.iter().filter(has_closed).map(|venue| {
        Note::warning(format!(
            "the {} auction for {day} has closed; its orders are taken to have been submitted",
            market.venue(*venue).name
        ))
    });
    let breach =
        record.largest_position.and_then(|position| Check::position(position, &context.settings.risk.limits)?.breach());
    let notes = record.notes.iter().cloned().chain(closed).chain(breach.map(Note::warning)).collect();
    Ok((order_table(&record.orders, &setup.mandate, market), notes))
}

fn volume_cells(line: &Line) -> [(&'static str, Cell); 6] {
    [
        ("day_ahead_mwh", line.day_ahead.into()),
        ("intraday_mwh", line.intraday.into()),
        ("activated_mwh", line.activated.into()),
        ("metered_mwh", line.metered.into()),
        ("curtailed_mwh", line.curtailed.into()),
        ("imbalance_mwh", line.imbalance.into()),
    ]
}

fn money_cells(line: &Line) -> [(&'static str, Cell); 11] {
    [
        ("day_ahead_revenue", line.day_ahead_revenue.into()),
        ("intraday_revenue", line.intraday_revenue.into()),
        ("capacity_revenue", line.capacity_revenue.into()),
        ("activation_revenue", line.activation_revenue.into()),
        ("imbalance_revenue", line.imbalance_revenue.into()),
        ("support", line.support.into()),
        ("fees", line.fees.into()),
        ("running_cost", line.running_cost.into()),
        ("wear", line.wear.into()),
        ("penalties", line.penalties.into()),
        ("profit", line.profit().into()),
    ]
}

fn statement_row(
    period: Period,
    asset: &Asset,
    line: &Line,
    market: &Market,
) -> impl Iterator<Item = (&'static str, Cell)> + use<> {
    let stamp = [("time", market.start(period).into()), ("asset", asset.label.as_str().into())];
    let stored = ("stored_mwh", asset.battery().map(|_| line.stored).into());
    stamp.into_iter().chain(volume_cells(line)).chain([stored]).chain(money_cells(line))
}

pub fn backtest(context: Context<'_>, days: Days, with_ledger: bool) -> Result<Backtested> {
    let (market, (setup, record)) = (context.view.market(), trading::book::backtest(context, days)?);
    let (assets, statement, earnings) = (&setup.mandate.assets, &record.statement, record.earnings());
    let by_asset = statement.by_asset(assets.len());
    let total: Line = by_asset.iter().copied().sum();
    let venues = Vec::from_iter(setup.mandate.venues.iter().map(|venue| market.venue(*venue).name.as_str()));
    let rows = assets.iter().zip(&by_asset).map(|(asset, line)| {
        [
            ("asset", asset.label.as_str().into()),
            ("profit", line.profit().into()),
            ("metered_mwh", line.metered.into()),
            ("curtailed_mwh", line.curtailed.into()),
            ("imbalance_mwh", line.imbalance.into()),
            ("support", line.support.into()),
        ]
    });
    let batteries = setup.mandate.batteries().next().map(|_| {
        [
            ("stored_energy_value", setup.stored_value(statement, market).into()),
            ("reliability", Cell::Number(record.delivery.share_in_full(), 3)),
            ("undelivered_mwh", total.undelivered.into()),
        ]
    });
    let summary = Report::default()
        .figures([("venues", venues.join(",").into())])
        .figures(volume_cells(&total))
        .figures(money_cells(&total))
        .figures(batteries.into_iter().flatten())
        .figures(earnings.tail_cells(context.settings.risk.level))
        .figures([("price_impact", Cell::Number(setup.outturns.mean_price_impact(), 4))])
        .table("assets", "By asset; the ledger has every column", Table::of(rows))
        .notes(record.notes.clone());
    let lines = statement.0.iter().filter(|_| with_ledger);
    let ledger = Table::of(lines.map(|(period, asset, line)| statement_row(*period, &assets[asset.0], line, market)));
    Ok(Backtested { summary, ledger, periods: earnings.0.len() })
}
