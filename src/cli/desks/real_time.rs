//! The real-time desk's commands.

use super::Occasion;
use crate::desks::Earnings;
use crate::desks::real_time::{self, Book, study};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::Days;
use crate::output::{Report, Table};

pub fn offers(context: Context<'_>, occasion: Occasion) -> Result<(Table, Vec<String>)> {
    let (run, notes) = real_time::offer(context, occasion.day, occasion.live)?;
    Ok((run.offer_table(context.view.market()), notes))
}

pub fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<(Report, Table)> {
    let (market, dials) = (context.view.market(), &context.settings.real_time);
    let (book, span) = (Book::new(context, days)?, market.span(days));
    let (run, perfect) = (book.run(span, dials, None), book.perfect(span));
    let earnings: Earnings = run.profits().collect();
    let mut report = Report::default()
        .figures([("strategy", dials.strategy.to_string().into())])
        .figures(study::cells(&run, perfect, market.period))
        .figures([("perfect_net_profit", perfect.into())])
        .figures(earnings.tail_cells(context.settings.risk.level))
        .figures(earnings.gain_cells(market))
        .notes(book.notes.iter().cloned().chain(run.note(market)))
        .notes(dials.stored_mwh.map(|_| real_time::STORED_IS_LIVE.to_owned()));
    if tables {
        report = report.table("bands", "Tables III and IV: expected and actual profit by band", book.by_band(span));
    }
    Ok((report, run.ledger(market)))
}
