//! The storage desk's commands.

use super::{Occasion, Studies};
use crate::desks::storage::{Backtest, Tomorrow, study};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::Days;
use crate::output::{Report, Table};

pub fn offers(context: Context<'_>, occasion: Occasion) -> Result<(Table, Vec<String>)> {
    let (market, tomorrow) = (context.view.market(), Tomorrow::alone(context, occasion.day)?);
    let plan = tomorrow.plan(context.settings.storage.epsilon)?;
    let table =
        if occasion.bids { plan.bid_table(occasion.day, market) } else { plan.offer_table(occasion.day, market) };
    let caution = Vec::from_iter(tomorrow.caution(&plan));
    Ok((table, [tomorrow.notes, plan.notes(), caution].concat()))
}

pub fn backtest(context: Context<'_>, days: Days, studies: Studies) -> Result<(Report, Table)> {
    let (market, result) = (context.view.market(), Backtest::run(context, days)?);
    let mut report = Report::default()
        .figures([("strategy", context.settings.storage.strategy.to_string().into())])
        .figures(result.cells(context.settings.risk.level))
        .figures(result.earnings().gain_cells(market))
        .notes(result.notes.clone());
    if studies.tables {
        report =
            report.table("table_2", "Table II: profit and reliability by guarantee", study::table_2(context, days)?);
    }
    if studies.levels {
        report = report.table("levels", "By the number of levels", study::by_levels(context, days)?);
        let shares = study::figure_4(context, result.played.last().map_or(days.last, |played| played.day))?;
        report = report.table("figure_4", "Figure 4: each level's share of the activated energy", shares);
    }
    Ok((report, result.ledger(market)))
}
