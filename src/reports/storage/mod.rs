//! The storage desk's schedule, bids, summary and ledger.

mod paper;

use super::{Backtested, Extras, OfferRequest};
use crate::book::Line;
use crate::desks::storage::problem::Slot;
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Days, Market, Money, Mw, Mwh, Period, Price};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::stats::mean;
use crate::trading::storage::{self, Backtest, Solved};

fn schedule_cells(
    period: Period,
    output: Mw,
    [up, down]: [Mw; 2],
    stored: Mwh,
    market: &Market,
) -> [(&'static str, Cell); 6] {
    [
        ("time", market.start(period).into()),
        ("charge_mw", (-output).max(Mw::ZERO).into()),
        ("discharge_mw", output.max(Mw::ZERO).into()),
        ("reserve_up_mw", up.into()),
        ("reserve_down_mw", down.into()),
        ("stored_mwh", stored.max(Mwh::ZERO).into()),
    ]
}

/// What the energy earned, after fees and less what was not delivered.
pub fn energy_profit(line: &Line) -> Money {
    line.day_ahead_revenue + line.imbalance_revenue + line.fees
}

fn money_cells(line: &Line) -> [(&'static str, Cell); 5] {
    [
        ("energy_profit", energy_profit(line).into()),
        ("capacity_profit", line.capacity_revenue.into()),
        ("balancing_profit", line.activation_revenue.into()),
        ("wear", line.wear.into()),
        ("penalties", line.penalties.into()),
    ]
}

pub fn offer_table(solved: &Solved, market: &Market) -> Table {
    Table::of(market.periods(solved.day).iter().zip(&solved.schedule.slots).map(|(period, slot)| {
        schedule_cells(period, Mw(slot.output), [0, 1].map(|side| Mw(slot.held(side))), Mwh(slot.stored), market)
    }))
}

/// Each quantity with its price: the price maker's bids, or the forecasts that a price taker counts on.
fn bid_table(solved: &Solved, market: &Market) -> Table {
    let rows = |(period, slot): (Period, &Slot)| {
        let row = |product: &str, level: Option<usize>, power: Mw, (price, activation): (Price, Price)| {
            [
                ("time", market.start(period).into()),
                ("product", product.into()),
                ("level", level.into()),
                ("quantity_mw", power.into()),
                ("price", price.into()),
                ("activation_price", Cell::from(activation)),
            ]
        };
        let (way, prices) =
            (if slot.output > 0.0 { "discharge" } else { "charge" }, (Price(slot.prices.energy), Price::UNKNOWN));
        let energy = (slot.output != 0.0).then(|| row(way, None, Mw(slot.output.abs()), prices));
        let reserve = slot.bids(true).map(|bid| {
            let level = bid.level.map(|level| usize::from(level.index) + 1);
            row(
                ["reserve_up", "reserve_down"][bid.direction as usize],
                level,
                bid.power,
                bid.prices.unwrap_or_default(),
            )
        });
        Vec::from_iter(energy.into_iter().chain(reserve))
    };
    Table::of(market.periods(solved.day).iter().zip(&solved.schedule.slots).flat_map(rows))
}

pub(super) fn offers(context: Context<'_>, request: OfferRequest) -> Result<(Table, Vec<Note>)> {
    let solved = storage::solve(context, request.day)?;
    Ok((if request.bids { bid_table } else { offer_table }(&solved, context.view.market()), solved.notes))
}

fn result_cells(result: &Backtest, risk_level: f64) -> Vec<(&'static str, Cell)> {
    let total: Line = result.periods.iter().map(|it| it.line).sum();
    let days = result.periods.chunk_by(|a, b| a.day == b.day);
    let delivered = days.map(|day| f64::from(day.iter().all(|it| it.line.undelivered == Mwh::ZERO)));
    let held = |side: usize| Mw(mean(result.periods.iter().map(|it| it.reserve[side].0))).into();
    let mut cells = vec![
        ("profit", total.profit().into()),
        ("expected_profit", result.periods.iter().map(|it| it.expected).sum::<Money>().into()),
        ("stored_energy_value", result.stored_value.into()),
        ("reliability", Cell::Number(mean(delivered), 3)),
        ("undelivered_mwh", total.undelivered.into()),
        ("mean_reserve_up_mw", held(0)),
        ("mean_reserve_down_mw", held(1)),
    ];
    cells.extend(money_cells(&total));
    cells.extend(result.earnings().tail_cells(risk_level));
    cells
}

pub(super) fn backtest(context: Context<'_>, days: Days, extras: Extras) -> Result<Backtested> {
    let (market, result) = (context.view.market(), Backtest::run(context, days)?);
    let mut report = Report::default()
        .figures([("strategy", context.settings.storage.strategy().to_string().into())])
        .figures(result_cells(&result, context.settings.risk.level))
        .figures(result.earnings().gain_cells(market))
        .notes(result.notes.clone());
    if extras.tables {
        report =
            report.table("table_2", "Table II: profit and reliability by guarantee", paper::table_2(context, days)?);
    }
    if extras.levels {
        report = report.table("levels", "By the number of levels", paper::by_levels(context, days)?);
        let shares = paper::figure_4(context, result.periods.last().map_or(days.last, |it| it.day))?;
        report = report.table("figure_4", "Figure 4: each level's share of the activated energy", shares);
    }
    let ledger = Table::of(result.periods.iter().map(|it| {
        let schedule = schedule_cells(it.period, it.line.day_ahead / market.period, it.reserve, it.line.stored, market);
        let result = [("undelivered_mwh", it.line.undelivered.into()), ("profit", it.line.profit().into())];
        schedule.into_iter().chain(result).chain(money_cells(&it.line))
    }));
    Ok(Backtested::new(report, ledger))
}
