//! `tradewind pnl`.

use std::path::PathBuf;

use clap::Args;

use super::session::Session;
use super::{Common, Named, Span, tell_all};
use crate::error::Result;
use crate::reports::{Grouping, pnl};

/// Print the statement of what was really traded, and where its profit came from
#[derive(Args)]
#[command(after_help = "Without --from and --to, the last 30 days.

Examples:
  tradewind pnl my-desk --by day
  tradewind pnl my-desk --from 2025-06-01 --to 2025-06-30 --by asset")]
pub struct Pnl {
    /// A folder of market files
    workspace: PathBuf,
    #[command(flatten)]
    span: Span,
    /// Add the rows up [default: a row for each period and asset]
    #[arg(long, value_parser = Named::<Grouping>::new())]
    by: Option<Grouping>,
}

impl Pnl {
    pub fn run(self, common: &Common) -> Result<()> {
        let session = Session::open(&self.workspace, common, Vec::new())?;
        let blotter = session.blotter()?;
        let days = self.span.or(session.today(&blotter), 30)?;
        tell_all(session.examine(session.view(), days, &[])?);
        let (rows, notes) = session.compute(|context| pnl::statement(context, &blotter, days))?;
        session.insist_on_whole(&notes)?;
        match self.by {
            Some(by) => session.print_rows(&by.apply(rows, session.market())?, notes),
            None => session.print_rows(&rows, notes),
        }
    }
}
