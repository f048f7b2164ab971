//! `tradewind backtest`.

use std::path::PathBuf;

use clap::Args;

use super::dials::{self, Dials};
use super::session::Session;
use super::{Common, Named, Span, desks};
use crate::desks::Desk;
use crate::error::{Result, bail};
use crate::output::Report;

/// Replay a desk over past days, each decided with only what was then known
#[derive(Args)]
#[command(after_help = "Without --from and --to, the last 90 days.

Examples:
  tradewind backtest day-ahead my-desk --from 2024-02-20 --to 2024-05-19
  tradewind backtest day-ahead my-desk --eta 0.1 --ledger ledger.csv
  tradewind backtest day-ahead my-desk --tables")]
pub struct Backtest {
    #[arg(value_parser = Named::<Desk>::new())]
    desk: Desk,
    /// A folder of market files
    workspace: PathBuf,
    #[command(flatten)]
    span: Span,
    /// Also write every settled period to this CSV file; with `-`, print them instead of the summary
    #[arg(long, value_name = "FILE")]
    ledger: Option<PathBuf>,
    #[command(flatten)]
    studies: desks::Studies,
    #[command(flatten)]
    dials: Dials,
}

impl Backtest {
    pub fn run(self, common: &Common) -> Result<()> {
        let session = Session::open(&self.workspace, common, self.dials.overrides(self.desk)?)?;
        let days = self.span.or(session.default_day(), session.workspace.settings.risk.window_days.into())?;
        if self.span.to.is_some() {
            session.warn_if_beyond(days);
        }
        let (summary, ledger) = session.compute(|context| desks::backtest(self.desk, context, days, self.studies))?;
        if ledger.rows.is_empty() {
            bail!("no period from {days} can be settled; `tradewind check` shows which days have prices and outturns");
        }
        match &self.ledger {
            Some(path) if path.as_os_str() == "-" => return session.print_rows(&ledger, summary.notes),
            Some(path) => session.save(path, &ledger.to_csv())?,
            None => {}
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
        session.print_report(
            Report { title: format!("Backtest of the {} desk", self.desk), figures, ..summary },
            dials::cells(self.desk, &session.workspace.settings),
        )
    }
}
