//! The statement of what was really traded, with the causes of its profit.

use super::book::statement_row;
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Days, Money};
use crate::note::Note;
use crate::output::Table;
use crate::text::{grouped, signed};
use crate::trading::actual::Actual;
use crate::trading::attribution;
use crate::trading::mandate::reasons;
use crate::workspace::Blotter;

pub fn statement(context: Context<'_>, blotter: &Blotter, days: Days) -> Result<(Table, Vec<Note>)> {
    let (market, actual) = (context.view.market(), Actual::of(context, blotter, days)?);
    if actual.days.is_empty() {
        bail!(
            "nothing was traded for {days}; add a file of confirmed trades, or record orders with `offer book --record`"
        );
    }
    if actual.statement.0.is_empty() {
        bail!("no period of {days} can be settled yet{}", reasons(&actual.notes));
    }
    let (causes, remarks) = attribution::causes(&actual, context, blotter)?;
    let rows = actual.statement.0.iter().zip(&causes).map(|((period, asset, line), causes)| {
        let day = market.day_of(*period);
        let flags = [
            ("provisional", actual.provisional.contains(&day).into()),
            ("assumed", actual.assumed.contains(&day).into()),
        ];
        let causes = causes.named().map(|(name, money)| (name, money.into()));
        statement_row(*period, &actual.mandate.assets[asset.0], line, market).chain(causes).chain(flags)
    });
    let [worth, error, hedge, overrides, intraday] =
        [0, 1, 2, 3, 4].map(|cause| causes.iter().map(|causes| causes.named()[cause].1).sum::<Money>().0);
    let summary = format!(
        "the profit is {} {}: {} at the auction price, {} from the forecast's error, {} from the hedge, {} from overrides and {} from intraday trades",
        grouped(worth + error + hedge + overrides + intraday, 2),
        market.currency,
        grouped(worth, 2),
        signed(error, 2),
        signed(hedge, 2),
        signed(overrides, 2),
        signed(intraday, 2)
    );
    Ok((Table::of(rows), [actual.notes.clone(), remarks, vec![Note::remark(summary)]].concat()))
}
