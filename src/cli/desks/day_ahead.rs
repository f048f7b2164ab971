//! The day-ahead desk's commands.

use crate::desks::day_ahead::{self, Book, Forecasts, Performance, Terms, study};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Days, Money};
use crate::output::{Report, Table};

pub fn offers(context: Context<'_>, day: Day) -> Result<(Table, Vec<String>)> {
    let (market, days) = (context.view.market(), Days::single(day));
    let forecasts = Forecasts::walk(context, days)?.required()?;
    let book = Book::new(&forecasts, context.view);
    let outlooks = book.within(market.span(days));
    let offers = day_ahead::decide(outlooks, &Terms::new(context.settings, market));
    Ok((day_ahead::offer_table(outlooks, &offers, market), forecasts.notes(days)))
}

pub fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<(Report, Table)> {
    let market = context.view.market();
    let (forecasts, terms) = (Forecasts::walk(context, days)?.required()?, Terms::new(context.settings, market));
    let book = Book::new(&forecasts, context.view);
    let outlooks = book.within(market.span(days));
    let offers = day_ahead::decide(outlooks, &terms);
    let (hedged, unhedged) = (Performance::of(outlooks, &offers, &terms), study::run(outlooks, &terms.unhedged()));
    let mut report = Report::default()
        .figures([("strategy", terms.dials.strategy.to_string().into())])
        .figures(hedged.cells())
        .figures([
            ("unhedged_revenue", unhedged.revenue.into()),
            ("unhedged_revenue_per_mwh", unhedged.per_mwh().into()),
            ("unhedged_var", Money(unhedged.tail.var).into()),
            ("unhedged_cvar", Money(unhedged.tail.cvar).into()),
            ("unhedged_mean_absolute_imbalance_mwh", unhedged.imbalance.into()),
        ])
        .notes(forecasts.notes(days));
    if tables {
        report = report
            .table(
                "table_2",
                "Table 2: revenue per MWh by quality of forecast",
                study::table_2(context, &forecasts, days, &terms)?,
            )
            .table("table_3", "Table 3: the risk-constrained strategies", study::table_3(outlooks, &terms));
    }
    Ok((report, day_ahead::ledger(outlooks, &offers, &terms, market)))
}
