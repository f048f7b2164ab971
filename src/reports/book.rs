//! The book's statement, and the summary of its backtest.

use super::{Backtested, Extras};
use crate::book::{Asset, Line};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Days, Market, Period};
use crate::output::{Cell, Report, Table};
use crate::risk::Replay;
use crate::trading;
use crate::workspace::Blotter;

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

pub(super) fn statement_row(
    period: Period,
    asset: &Asset,
    line: &Line,
    market: &Market,
) -> impl Iterator<Item = (&'static str, Cell)> + use<> {
    let stamp = [("time", market.start(period).into()), ("asset", asset.label.as_str().into())];
    let stored = ("stored_mwh", asset.battery().map(|_| line.stored).into());
    stamp.into_iter().chain(volume_cells(line)).chain([stored]).chain(money_cells(line))
}

pub fn backtest(context: Context<'_>, days: Days, extras: Extras) -> Result<Backtested> {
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
    let lines = statement.0.iter().filter(|_| extras.ledger);
    let ledger = Table::of(lines.map(|(period, asset, line)| statement_row(*period, &assets[asset.0], line, market)));
    let periods = earnings.0.len();
    if !extras.days {
        return Ok(Backtested { summary, ledger, periods, days: Table::default() });
    }
    let replay = Replay::of(context, (&setup, &record), &Blotter::default())?;
    let summary =
        summary.table("daily_var_held", "Has the daily VaR held?", replay.verdict_table()).notes(replay.notes.clone());
    Ok(Backtested { summary, ledger, periods, days: replay.table() })
}
