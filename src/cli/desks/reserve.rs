//! The reserve desk's commands.

use crate::desks::reserve::{self, Book, Performance, Terms, study};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Days};
use crate::output::{Cell, Report, Table};
use crate::settings::ReserveStrategy;

pub fn offers(context: Context<'_>, day: Day) -> Result<(Table, Vec<String>)> {
    let (market, terms) = (context.view.market(), Terms::new(context.settings, context.view.market()));
    let book = Book::new(context, Days::single(day), terms.dials.strategy == ReserveStrategy::Copula)?;
    let outlooks = book.within(market.periods(day));
    Ok((reserve::offer_table(outlooks, &reserve::decide(outlooks, &terms), market), book.notes.clone()))
}

pub fn backtest(context: Context<'_>, days: Days, tables: bool) -> Result<(Report, Table)> {
    let (market, terms) = (context.view.market(), Terms::new(context.settings, context.view.market()));
    let book = Book::new(context, days, tables || terms.dials.strategy == ReserveStrategy::Copula)?;
    let outlooks = book.within(market.span(days));
    let offers = reserve::decide(outlooks, &terms);
    let (result, energy_only) =
        (Performance::of(outlooks, &offers, &terms), study::run(outlooks, &terms.with(ReserveStrategy::EnergyOnly)));
    let mut report = Report::default()
        .figures([("strategy", terms.dials.strategy.to_string().into())])
        .figures(study::cells(&result, &energy_only, &terms, market))
        .figures([
            ("energy_only_revenue", energy_only.earnings.total().into()),
            ("energy_only_cvar", Cell::Number(energy_only.earnings.tail(terms.risk_level).cvar, 2)),
        ])
        .figures(result.parts.cells())
        .notes(book.notes.clone());
    if tables {
        let fits =
            study::copula_fits(context.view, days.last).into_iter().zip(["revenue", "penalty"]).map(|(fit, spread)| {
                [
                    ("spread", spread.into()),
                    ("kernel", Cell::Number(fit.distances[0], 3)),
                    ("parametric", Cell::Number(fit.distances[1], 3)),
                    ("family", fit.family.into()),
                ]
            });
        report = report
            .table("table_5", "Table V: the strategies against energy only", study::table_5(outlooks, &terms, market))
            .table(
                "table_6",
                "Table VI: sensitivity to product length and energy price",
                study::table_6(outlooks, &terms, market),
            )
            .table("copulas", "Cramér-von Mises distance of the copulas, last 60 days", Table::of(fits))
            .table("table_4", "Table IV: the prices of these days", study::table_4(outlooks))
            .table(
                "figure_9",
                "Figure 9: the share of periods with α up to each percentage, and the error of α",
                study::figure_9(outlooks, &terms),
            );
    }
    Ok((report, reserve::ledger(outlooks, &offers, &terms, market)))
}
