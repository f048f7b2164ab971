//! `tradewind report`.

use std::path::PathBuf;

use clap::Args;

use super::Common;
use super::session::Session;
use crate::error::{Error, Fault, Result};
use crate::market::{Day, Days};
use crate::reports::html;
use crate::risk::{Replay, Review};
use crate::settings::Override;

/// State tomorrow's risk, and review the book and each desk; exits with status 3 if a limit is breached
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tradewind report my-desk --out risk.html\n  tradewind report my-desk --format json"
)]
pub struct Report {
    /// A folder of market files
    workspace: PathBuf,
    /// Write one self-contained HTML page instead of printing the tables
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also write each period's profit beside the VaR that was given for it, as CSV, .parquet or .arrow; with `-`, print only that
    #[arg(long, value_name = "FILE")]
    ledger: Option<PathBuf>,
    /// Also write each day's profit and imbalance cost beside the VaR stated at its gate; with `-`, print only that
    #[arg(long, value_name = "FILE")]
    days: Option<PathBuf>,
    /// The delivery day to look back from [default: that of the next gate]
    #[arg(long)]
    day: Option<Day>,
    /// The share of outcomes in the tail of VaR and CVaR [default: 0.01]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    risk_level: Option<f64>,
}

impl Report {
    pub fn run(self, common: &Common) -> Result<()> {
        let level = self.risk_level.map(|level| Override::new("risk.level", level));
        let session = Session::open(&self.workspace, common, Vec::from_iter(level))?;
        let day = self.day.unwrap_or_else(|| session.default_day());
        let days = Days { first: day - i64::from(session.workspace.settings.risk.window_days), last: day };
        let doubts = session.examine(session.view(), days, &[])?;
        session.warn_if_stale(session.view().day_ahead(day))?;
        let blotter = session.blotter()?;
        let mut review =
            session.compute(|context| Review::new(context, day, &blotter)?.with_frontier(context, &blotter))?;
        review.notes.splice(..0, doubts);
        if let Some(path) = &self.out {
            let page = html::page(&review, session.market(), session.workspace.settings.data.simulated);
            session.save(path, page.as_bytes())?;
        }
        let (daily, mut piped) = (review.replay.as_ref().map(Replay::table).unwrap_or_default(), None);
        for (path, rows) in [(&self.ledger, review.ledger(session.market())), (&self.days, daily)] {
            match path {
                Some(path) if path.as_os_str() != "-" => session.save_rows(path, &rows, None)?,
                Some(_) if piped.replace(rows).is_some() => {
                    return Err(Error::usage("only one table can be printed; send --days to a file"));
                }
                _ => {}
            }
        }
        let printed = if let Some(rows) = piped {
            session.print_rows(&rows, review.notes.clone())
        } else if self.out.is_none() || common.format.is_some() {
            session.print_report(review.report().figures([("currency", session.market().currency.as_str().into())]), [])
        } else {
            session.finish()
        };
        review.breaches().map_or(printed, |breaches| Err(Error::new(breaches).with_fault(Fault::LimitBreached)))
    }
}
