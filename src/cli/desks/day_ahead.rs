//! The day-ahead desk's commands.

use crate::desks::coverage_cells;
use crate::desks::day_ahead::{self, Depth, Forecasts, Performance, Plan, Terms, study};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Days, Money};
use crate::output::{Cell, Report, Table};
use crate::risk::Check;
use crate::stats::coverage::Coverage;

pub fn offers(context: Context<'_>, day: Day) -> Result<(Table, Vec<String>)> {
    let (market, days) = (context.view.market(), Days::single(day));
    let (forecasts, terms) = (Forecasts::walk(context, days)?.required()?, Terms::new(context.settings, market));
    let (outlooks, Plan { mut offers, mut notes, .. }) = Plan::with_outlooks(context, &forecasts, days, &terms, false)?;
    notes.extend(day_ahead::finalise(&outlooks, &mut offers, &terms, context.view)?);
    let position = day_ahead::largest_position(&outlooks, &offers, &terms);
    notes.extend(Check::position(position, &context.settings.risk.limits).and_then(|check| check.breach()));
    Ok((day_ahead::offer_table(&outlooks, &offers, &terms, market), notes))
}

pub fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<(Report, Table)> {
    let market = context.view.market();
    let (forecasts, terms) = (Forecasts::walk(context, days)?.required()?, Terms::new(context.settings, market));
    let (outlooks, Plan { offers, foreseen, notes }) = Plan::with_outlooks(context, &forecasts, days, &terms, tables)?;
    let (outlooks, depth) = (&outlooks[..], Depth::before(context.view, days.last));
    let position = day_ahead::largest_position(outlooks, &offers, &terms);
    let earnings = day_ahead::earnings(outlooks, &offers, &terms);
    let breaches = earnings.breaches(&foreseen);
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
        .figures(earnings.less(&day_ahead::unhedged_earnings(outlooks, &terms)).gain_cells(market))
        .figures([("estimated_price_impact", depth.as_ref().map(|depth| Cell::Number(depth.slope, 4)).into())])
        .notes(notes)
        .notes(depth.and_then(|depth| depth.warning(position, &terms)));
    if !breaches.is_empty() {
        report = report
            .figures(coverage_cells(&Coverage::of(breaches.iter().map(|(_, breached)| *breached), terms.risk_level)));
    }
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
