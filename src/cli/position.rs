//! `tradewind position`.

use std::path::PathBuf;

use clap::Args;

use super::session::Session;
use super::{Common, tell_all};
use crate::error::Result;
use crate::market::{Day, Days};
use crate::reports;
use crate::trading::standing::Standing;

/// Print what each asset has sold against its newest forecast, and what is still open
#[derive(Args)]
#[command(after_help = "Examples:\n  tradewind position my-desk\n  tradewind position my-desk --day 2025-06-02")]
pub struct Position {
    /// A folder of market files
    workspace: PathBuf,
    /// The delivery day [default: the one under way; on old data, the last that was traded or can be forecast]
    #[arg(long)]
    day: Option<Day>,
}

impl Position {
    pub fn run(self, common: &Common) -> Result<()> {
        let session = Session::open(&self.workspace, common, Vec::new())?;
        let blotter = session.blotter()?;
        let days = Days::single(self.day.unwrap_or_else(|| session.today(&blotter)));
        tell_all(session.examine(session.view(), days, &[])?);
        let standing = session.compute(|context| Standing::of(context, &blotter, days))?;
        session.insist_on_whole(&standing.notes)?;
        session.print_rows(&reports::position::table(&standing, session.market()), standing.notes)
    }
}
