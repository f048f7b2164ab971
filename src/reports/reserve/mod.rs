//! The reserve desk's offers, summary and ledger. Each figure is that of all plants together.

mod paper;

use super::Backtested;
use crate::book::Line;
use crate::error::Result;
use crate::forecast::{Context, spreads};
use crate::market::{Day, Days, Market};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::settings::ReserveStrategy;
use crate::trading::reserve::{self, Performance, Sold};

fn offer_cells(Sold { period, offer, .. }: &Sold, market: &Market) -> [(&'static str, Cell); 3] {
    [
        ("time", market.start(*period).into()),
        ("reserve_mw", offer.up.max(offer.down).into()),
        ("energy_mw", offer.energy.into()),
    ]
}

fn side_cells(sold: &Sold) -> [(&'static str, Cell); 2] {
    [("reserve_up_mw", sold.offer.up.into()), ("reserve_down_mw", sold.offer.down.into())]
}

/// Support, fees and the running cost are counted with the energy.
fn money_cells(line: &Line) -> [(&'static str, Cell); 5] {
    [
        ("energy_revenue", (line.day_ahead_revenue + line.support + line.fees + line.running_cost).into()),
        ("imbalance_revenue", line.imbalance_revenue.into()),
        ("capacity_revenue", line.capacity_revenue.into()),
        ("activation_revenue", line.activation_revenue.into()),
        ("penalties", line.penalties.into()),
    ]
}

/// A result beside that of energy only.
fn result_cells(result: &Performance, energy_only: &Performance, context: Context<'_>) -> Vec<(&'static str, Cell)> {
    let mut cells = vec![
        ("revenue", result.earnings.total().into()),
        ("gain_percent", Cell::Number(result.percent_over(energy_only), 2)),
    ];
    cells.extend(result.earnings.less(&energy_only.earnings).gain_cells(context.view.market()));
    cells.extend(result.earnings.tail_cells(context.settings.risk.level));
    cells.extend([
        ("mean_reserve_mw", result.mean_reserve.into()),
        ("under_fulfilled_percent", Cell::Number(100.0 * result.failures, 2)),
    ]);
    cells
}

pub fn offer_table(sold: &[Sold], market: &Market) -> Table {
    Table::of(sold.iter().map(|sold| offer_cells(sold, market).into_iter().chain(side_cells(sold))))
}

pub(super) fn offers(context: Context<'_>, day: Day) -> Result<(Table, Vec<Note>)> {
    let setup = reserve::prepare(context, Days::single(day), false)?;
    Ok((offer_table(&setup.sold(context, None)?, context.view.market()), setup.notes(context)))
}

pub(super) fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<Backtested> {
    let (market, setup) = (context.view.market(), reserve::prepare(context, days, tables)?);
    let sold = setup.sold(context, None)?;
    let (result, energy_only) = (Performance::of(&sold), setup.performance(context, ReserveStrategy::EnergyOnly)?);
    let mut report = Report::default()
        .figures([("strategy", context.settings.reserve.strategy.to_string().into())])
        .figures(result_cells(&result, &energy_only, context))
        .figures([
            ("energy_only_revenue", energy_only.earnings.total().into()),
            ("energy_only_cvar", Cell::Number(energy_only.earnings.tail(context.settings.risk.level).cvar, 2)),
        ])
        .figures(money_cells(&result.total))
        .notes(setup.notes(context));
    if tables {
        let fits = spreads::copula_fits(context.view, days.last).into_iter().zip(["revenue", "penalty"]).map(
            |(fit, spread)| {
                [
                    ("spread", spread.into()),
                    ("kernel", Cell::Number(fit.distances[0], 3)),
                    ("parametric", Cell::Number(fit.distances[1], 3)),
                    ("family", fit.family.into()),
                ]
            },
        );
        let alpha = "Figure 9: the share of periods with α up to each percentage, and the error of α";
        report = report
            .table("table_5", "Table V: the strategies against energy only", paper::table_5(context, &setup)?)
            .table(
                "table_6",
                "Table VI: sensitivity to product length and energy price",
                paper::table_6(context, &setup)?,
            )
            .table("copulas", "Cramér-von Mises distance of the copulas, last 60 days", Table::of(fits))
            .table("table_4", "Table IV: the prices of these days", paper::table_4(context, &result))
            .table("figure_9", alpha, paper::figure_9(context, &setup, &result));
    }
    let ledger = Table::of(sold.iter().filter_map(|sold| {
        let line = sold.line?;
        let result = [
            ("production_mw", ((line.metered + line.curtailed) / market.period).into()),
            ("revenue", line.profit().into()),
        ];
        let cells =
            offer_cells(sold, market).into_iter().chain(result).chain(side_cells(sold)).chain(money_cells(&line));
        Some(cells.chain([("under_fulfilled", sold.failed().into())]))
    }));
    Ok(Backtested::new(report, ledger))
}
