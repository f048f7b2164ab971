//! `tradewind backtest`.

use std::path::PathBuf;

use clap::Args;

use super::dials::Dials;
use super::session::Session;
use super::{Common, Named, Span};
use crate::desks::Desk;
use crate::desks::day_ahead::{self, Book, Forecasts, Performance, Terms, study};
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Days, Money};
use crate::output::{Report, Table, write_atomically};

/// Replay a desk over past days, each decided with only what was then known
#[derive(Args)]
#[command(after_help = "Without --from and --to, the last 90 days.

Examples:
  tradewind backtest day-ahead my-desk --from 2024-02-20 --to 2024-05-19 --eta 0.1 --ledger ledger.csv
  tradewind backtest day-ahead my-desk --tables")]
pub struct Backtest {
    #[arg(value_parser = Named::<Desk>::new())]
    desk: Desk,
    /// A folder of market files
    workspace: PathBuf,
    #[command(flatten)]
    span: Span,
    /// Also write every settled period to this CSV file
    #[arg(long, value_name = "FILE")]
    ledger: Option<PathBuf>,
    /// Also print the tables of the desk's paper, which compare strategies
    #[arg(long)]
    tables: bool,
    #[command(flatten)]
    dials: Dials,
}

impl Backtest {
    pub fn run(self, common: &Common) -> Result<()> {
        let session = Session::open(&self.workspace, common, self.dials.overrides(self.desk)?)?;
        let days = self.span.or(session.default_day(), session.workspace.settings.risk.window_days.into())?;
        let (summary, ledger) = session.compute(|context| match self.desk {
            Desk::DayAhead => self.day_ahead(context, days),
        })?;
        if ledger.rows.is_empty() {
            bail!("no period from {days} can be settled; `tradewind check` shows which days have prices and outturns");
        }
        if let Some(path) = &self.ledger {
            write_atomically(path, &ledger.to_csv())?;
        }
        let skipped = session.market().span(days).len() - ledger.rows.len();
        let head = [
            ("from", days.first.into()),
            ("to", days.last.into()),
            ("periods", ledger.rows.len().into()),
            ("skipped", skipped.into()),
        ];
        let figures = head
            .into_iter()
            .chain([("currency", session.market().currency.as_str().into())])
            .chain(summary.figures)
            .collect();
        session.print_report(Report { title: format!("Backtest of the {} desk", self.desk), figures, ..summary })
    }

    fn day_ahead(&self, context: Context<'_>, days: Days) -> Result<(Report, Table)> {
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
        if self.tables {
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
}
