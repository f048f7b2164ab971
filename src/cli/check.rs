//! `tradewind check`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::session::{SIMULATED, insist_on_sound};
use super::{Common, print, tell};
use crate::error::{Error, Result};
use crate::market::{MarketSettings, Minutes, Time};
use crate::note::Note;
use crate::read::{Inventory, NOT_DATA};
use crate::reports::check::{data_report, errors};
use crate::settings::SETTINGS_FILE;
use crate::tui;
use crate::workspace::{Loader, Tail};

/// Show what was read from a file or workspace, its gaps, and which desks can run
#[derive(Args)]
#[command(after_help = "Examples:\n  tradewind check my-desk\n  tradewind check prices.xlsx --market DE")]
pub struct Check {
    /// A file or a workspace
    path: PathBuf,
}

/// Prints a mapping for each of the first few files that no layout reads.
pub fn propose_mappings(inventory: &Inventory) {
    for (name, proposal) in inventory.readings.iter().filter_map(|it| Some((&it.name, it.proposal.as_ref()?))).take(5) {
        tell("note", format!("to read {name}, add this to {SETTINGS_FILE} and check each guess:"));
        let _ = writeln!(std::io::stderr(), "\n{proposal}\n");
    }
}

/// Fails, with each file's reason, if nothing at all could be used. Notes beside the data count only if there is no other file.
pub fn insist_on_data(inventory: &Inventory) -> Result<()> {
    let unused = || inventory.readings.iter().filter_map(|reading| Some((&reading.name, reading.not_used.as_ref()?)));
    let has_data_files = unused().any(|(_, reason)| reason != NOT_DATA);
    let failed = unused().filter(|(_, reason)| !has_data_files || *reason != NOT_DATA);
    let errors = Vec::from_iter(failed.map(|(name, reason)| Error::new(reason.clone()).within(name)));
    if inventory.readings.iter().all(|reading| reading.is_empty()) { insist_on_sound(&errors) } else { Ok(()) }
}

impl Check {
    pub fn run(self, common: &Common) -> Result<()> {
        let mut loader = Loader::new(&self.path, &common.overrides(), Tail::Take);
        loader.refresh()?;
        // Without a market, the data can still be described on a grid of its own.
        let finest = loader
            .inventory()
            .readings
            .iter()
            .flat_map(|reading| reading.series.values().flatten())
            .map(|row| row.length)
            .min();
        let period_minutes = [60, 30].map(Minutes).into_iter().find(|period| finest >= Some(*period));
        let mut neutral =
            MarketSettings { timezone: Some("UTC".into()), period_minutes, ..MarketSettings::default() }.build()?;
        neutral.name = "no market".into();
        let workspace = loader.workspace(Some(&neutral))?;
        let as_of = common.time(&workspace.data.market)?;
        let view = workspace.data.as_of(as_of.unwrap_or(Time::END));
        let report = data_report(&workspace, view, as_of.unwrap_or_else(Time::now))
            .figures([("simulated", workspace.settings.data.simulated.into())])
            .notes(workspace.settings.data.simulated.then(|| Note::remark(SIMULATED)))
            .notes(loader.market().is_none().then(|| {
                Note::warning("No desk can run until the market is known: give --market, or set market.profile.")
            }));
        print(|out| Ok(report.write(common.format.unwrap_or_default(), out)?))?;
        propose_mappings(&workspace.inventory);
        for fault in tui::faults(&workspace.settings, workspace.root.as_deref()) {
            tell("warning", format!("the workstation will not start: {fault}"));
        }
        let warnings = report.tables.iter().find(|table| table.0 == "warnings").map_or(0, |table| table.2.rows.len());
        common.insist_on_no_doubt(warnings)?;
        // One file alone need not hold every asset's data.
        insist_on_sound(&if self.path.is_dir() {
            errors(&workspace, view)
        } else {
            workspace.inventory.errors.clone()
        })?;
        if self.path.is_dir() { Ok(()) } else { insist_on_data(&workspace.inventory) }
    }
}
