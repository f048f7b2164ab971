//! The real-time desk's positions, summary and ledger, and the paper's Tables III and IV.

use super::{Backtested, OfferRequest};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Days, Market, Minutes, Money, Mw, Mwh, Periods};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::settings::Dispatch;
use crate::trading::Setup;
use crate::trading::real_time::{self, Trade, Traders, Trades};

pub fn offer_table(trades: &[Trade], market: &Market) -> Table {
    Table::of(
        trades
            .iter()
            .map(|trade| [("time", market.start(trade.period).into()), ("position_mw", trade.position.into())]),
    )
}

pub(super) fn offers(context: Context<'_>, request: OfferRequest) -> Result<(Table, Vec<Note>)> {
    let (run, notes) = real_time::offer(context, request.day, request.live)?;
    Ok((offer_table(&run.trades, context.view.market()), notes))
}

/// What a run comes to, beside the net profit of perfect foresight.
fn cells(run: &Trades, perfect: Money, period: Minutes) -> [(&'static str, Cell); 8] {
    let settled = || run.trades.iter().filter(|trade| trade.settled.is_some());
    let offers = settled().filter(|trade| trade.position.abs() > Mw(1e-6)).count();
    let wrong = settled().filter(|trade| trade.wrong_way).count();
    [
        ("profit", run.earnings().total().into()),
        ("expected_profit", settled().map(|trade| trade.expected).sum::<Money>().into()),
        ("stored_energy_value", run.stored_value.into()),
        ("net_profit", run.net().into()),
        ("percent_of_perfect", Cell::Number(100.0 * (run.net() / perfect), 1)),
        ("energy_traded_mwh", Cell::Number(settled().map(|trade| trade.position.abs() * period).sum::<Mwh>().0, 0)),
        ("offers", offers.into()),
        ("wrong_way_percent", Cell::Number(100.0 * wrong as f64 / offers as f64, 1)),
    ]
}

/// The price maker and the price taker in each band, then the strategies that have none.
fn by_band(context: Context<'_>, setup: &Setup<Traders>, span: Periods, perfect: Money) -> Result<Table> {
    let banded = [Dispatch::Robust, Dispatch::PriceTaker]
        .into_iter()
        .flat_map(|strategy| [0.05, 0.15, 0.25, 0.35, 0.45, 0.5].map(|quantile| (strategy, Some(quantile))));
    let rows = banded.chain([(Dispatch::Optimal, None), (Dispatch::Perfect, None)]).map(|(strategy, quantile)| {
        let band =
            quantile.map_or_else(String::new, |low| format!("q{:02.0} to q{:02.0}", 100.0 * low, 100.0 * (1.0 - low)));
        let run = setup.trades_as(context, span, strategy, quantile.unwrap_or(0.5))?;
        let name = [("strategy", strategy.to_string().into()), ("band", band.into())];
        Ok(name.into_iter().chain(cells(&run, perfect, context.view.market().period)))
    });
    Ok(Table::of(rows.collect::<Result<Vec<_>>>()?))
}

pub(super) fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<Backtested> {
    let (market, dials) = (context.view.market(), &context.settings.real_time);
    let (setup, span) = (real_time::prepare(context, days)?, market.span(days));
    let (run, perfect) = (setup.trades(context, span, None)?, setup.perfect(context, span)?);
    let earnings = run.earnings();
    let mut report = Report::default()
        .figures([("strategy", dials.strategy().to_string().into())])
        .figures(cells(&run, perfect, market.period))
        .figures([("perfect_net_profit", perfect.into())])
        .figures(earnings.tail_cells(context.settings.risk.level))
        .figures(earnings.gain_cells(market))
        .notes(setup.notes(context).into_iter().chain(run.note(market)))
        .notes(dials.stored_mwh.map(|_| Note::warning(real_time::STORED_IS_LIVE)));
    if tables {
        let bands = by_band(context, &setup, span, perfect)?;
        report = report.table("bands", "Tables III and IV: expected and actual profit by band", bands);
    }
    let ledger = Table::of(run.trades.iter().filter_map(|trade| {
        let (price, profit) = trade.settled?;
        Some([
            ("time", market.start(trade.period).into()),
            ("position_mw", trade.position.into()),
            ("stored_mwh", trade.stored.into()),
            ("settled_price", price.into()),
            ("profit", Cell::from(profit)),
        ])
    }));
    Ok(Backtested::new(report, ledger))
}
