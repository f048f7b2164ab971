//! `tradewind backtest`.

use std::path::PathBuf;

use clap::Args;

use super::dials::{self, Dials};
use super::session::Session;
use super::{Common, Named, Span, tell_all};
use crate::error::{Error, Result, bail};
use crate::output::Report;
use crate::reports::{Backtested, Extras, Grouping, Traded};

/// Replay the book or one desk over past days, each decided with only what was then known
#[derive(Args)]
#[command(after_help = "Without --from and --to, the last 90 days.

Examples:
  tradewind backtest book my-desk --venues day-ahead --ledger statement.csv
  tradewind backtest day-ahead my-desk --from 2024-02-20 --to 2024-05-19
  tradewind backtest day-ahead my-desk --eta 0.1 --ledger ledger.csv
  tradewind backtest day-ahead my-desk --tables")]
pub struct Backtest {
    #[arg(value_parser = Named::<Traded>::new())]
    desk: Traded,
    /// A folder of market files
    workspace: PathBuf,
    #[command(flatten)]
    span: Span,
    /// Also write every settled period to this CSV, .parquet or .arrow file; with `-`, print them instead of the summary
    #[arg(long, value_name = "FILE")]
    ledger: Option<PathBuf>,
    /// book: also write each day's profit and imbalance cost beside the VaR stated at its gate; with `-`, print only that
    #[arg(long, value_name = "FILE")]
    days: Option<PathBuf>,
    /// book: print the statement added up by day, month or asset instead of the summary
    #[arg(long, value_parser = Named::<Grouping>::new(), conflicts_with = "ledger")]
    by: Option<Grouping>,
    /// Also print the tables of the desk's paper, which compare strategies
    #[arg(long)]
    tables: bool,
    /// storage: also compare 1, 3, 5 and 10 levels, and show each level's share of the activated energy
    #[arg(long)]
    study_levels: bool,
    #[command(flatten)]
    dials: Dials,
}

impl Backtest {
    /// Whether its rows go to a file. A binary `--format` is then that file's, and the summary stays text.
    pub fn saves_rows(&self) -> bool {
        let mut files = self.ledger.iter().chain(&self.days).peekable();
        files.peek().is_some() && self.by.is_none() && files.all(|path| path.as_os_str() != "-")
    }

    pub fn run(self, common: &Common) -> Result<()> {
        let binary = common.format.filter(|format| format.is_binary() && self.saves_rows());
        let common = &Common { format: common.format.filter(|_| binary.is_none()), ..common.clone() };
        if self.desk != Traded::Book && (self.by.is_some() || self.days.is_some()) {
            return Err(Error::usage("--by and --days are for the book's statement; name `book` instead of a desk"));
        }
        let piped = self.ledger.iter().chain(&self.days).filter(|path| path.as_os_str() == "-").count();
        if piped + usize::from(self.by.is_some()) > 1 {
            return Err(Error::usage("only one table can be printed; send --days to a file"));
        }
        if self.desk == Traded::Book && (self.tables || self.study_levels) {
            return Err(Error::usage("the papers' tables are for one desk alone; name that desk instead of `book`"));
        }
        let session = Session::open(&self.workspace, common, self.dials.overrides(self.desk)?)?;
        let days = self.span.or(session.default_day(), session.workspace.settings.risk.window_days.into())?;
        if self.span.to.is_some() {
            session.warn_if_beyond(days);
        }
        tell_all(session.examine(session.view(), days, self.desk.ignores())?);
        let extras = Extras {
            ledger: self.ledger.is_some() || self.by.is_some(),
            tables: self.tables,
            levels: self.study_levels,
            days: self.days.is_some(),
        };
        let Backtested { summary, ledger, periods, days: daily } =
            session.compute(|context| self.desk.backtest(context, days, extras))?;
        session.insist_on_whole(&summary.notes)?;
        if periods == 0 {
            tell_all(summary.notes.into_iter().filter(|_| self.desk == Traded::Book));
            bail!("no period from {days} can be settled; `tradewind check` shows which days have prices and outturns");
        }
        let mut printed = self.by.map(|by| by.apply(ledger.clone(), session.market())).transpose()?;
        for (path, rows) in [(&self.ledger, ledger), (&self.days, daily)] {
            match path {
                Some(path) if path.as_os_str() == "-" => printed = Some(rows),
                Some(path) => session.save_rows(path, &rows, binary)?,
                None => {}
            }
        }
        if let Some(rows) = printed {
            return session.print_rows(&rows, summary.notes);
        }
        let skipped = session.market().span(days).len() - periods;
        let head = [
            ("from", days.first.into()),
            ("to", days.last.into()),
            ("periods", periods.into()),
            ("skipped", skipped.into()),
        ];
        let figures = head
            .into_iter()
            .chain([("currency", session.market().currency.as_str().into())])
            .chain(summary.figures)
            .collect();
        let title = self
            .desk
            .desk()
            .map_or_else(|| "Backtest of the book".into(), |desk| format!("Backtest of the {desk} desk"));
        session.print_report(Report { title, figures, ..summary }, dials::cells(self.desk, &session.workspace.settings))
    }
}
