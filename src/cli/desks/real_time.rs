//! The real-time desk's commands.

use super::Occasion;
use crate::desks::Earnings;
use crate::desks::real_time::{Book, live_charge, study};
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Days, Periods};
use crate::output::{Report, Table};

/// The position for the period that the lead fixes now, or those of a whole day from the initial charge.
pub fn offers(context: Context<'_>, occasion: Occasion) -> Result<(Table, Vec<String>)> {
    let (market, settings) = (context.view.market(), context.settings);
    let day = occasion.live.map_or(occasion.day, |period| market.day_of(period));
    let fixed = occasion.live.map(|period| period + (i64::from(settings.real_time.lead) - 1));
    let days = Days { first: day, last: fixed.map_or(day, |period| market.day_of(period)) };
    let (book, span) = (Book::new(context, days)?, market.span(days));
    let charge = occasion.live.and_then(|period| Some((period, live_charge(settings, context.view, period)?)));
    let mut run =
        book.run(Periods { end: fixed.map_or(span.end, |period| period + 1), ..span }, &settings.real_time, charge);
    run.trades.retain(|trade| fixed.is_none_or(|period| trade.period == period));
    if run.trades.is_empty() {
        bail!(
            "the real-time desk needs system_short_mw and imbalance_price from the 24 hours before; for {day} there are none"
        );
    }
    let assumed = (occasion.live.is_some() && charge.is_none()).then(|| "the charge is simulated from the start of the day; give the real one with --stored or the column battery_stored_mwh".to_owned());
    Ok((run.offer_table(market), book.notes.iter().cloned().chain(run.note(market)).chain(assumed).collect()))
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
        .notes(book.notes.iter().cloned().chain(run.note(market)));
    if tables {
        report = report.table("bands", "Tables III and IV: expected and actual profit by band", book.by_band(span));
    }
    Ok((report, run.ledger(market)))
}
