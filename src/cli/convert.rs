//! `tradewind convert`.

use std::path::PathBuf;

use clap::Args;

use super::check::{insist_on_data, propose_mappings};
use super::session::{SIMULATED, insist_on_sound, warn_of_files};
use super::{Common, print, tell};
use crate::error::{Error, Result};
use crate::market::Minutes;
use crate::output::Format;
use crate::read::native::Native;
use crate::workspace::{Loader, Tail};

/// Print any readable file or workspace as native CSV, sorted by time
#[derive(Args)]
#[command(after_help = "Examples:\n  tradewind convert ods047.csv > belgium.csv
  tradewind convert a.csv --market NL --set source.mine.columns.load_mw=Load")]
pub struct Convert {
    /// A file or a workspace
    path: PathBuf,
}

impl Convert {
    pub fn run(self, common: &Common) -> Result<()> {
        if common.as_of.is_some() {
            return Err(Error::usage("convert writes every issue with its time; leave out --as-of"));
        }
        let mut loader = Loader::new(&self.path, &common.overrides(), Tail::Take);
        loader.refresh()?;
        let mut inventory = loader.inventory();
        propose_mappings(&inventory);
        insist_on_sound(&inventory.errors)?;
        insist_on_data(&inventory)?;
        let native = Native::new(&inventory.readings)?;
        (inventory.inferred, inventory.series) = (None, native.provenance());
        common.insist_on_no_doubt(warn_of_files(&inventory))?;
        for reading in inventory.readings.iter().filter(|reading| !reading.unused_columns.is_empty()) {
            tell("note", format!("{}: not used: {}", reading.name, reading.unused_columns.join(", ")));
        }
        for column in native.split_outturns(loader.market().map_or(Minutes::HOUR, |market| market.period)) {
            tell(
                "warning",
                format!(
                    "{column} is repeated at a finer resolution, so it would count as known early; keep the original file for backtests"
                ),
            );
        }
        if loader.settings().is_some_and(|settings| settings.data.simulated) {
            tell("note", SIMULATED);
        }
        print(|out| native.write(common.format.unwrap_or(Format::Csv), out))
    }
}
