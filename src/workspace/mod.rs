//! A folder of market files with its settings: opening it, watching it, and its journal.

pub mod journal;
mod listing;
mod loader;
#[cfg(test)]
mod tests;
pub mod trades;
pub mod typed;
pub mod watch;

use std::path::PathBuf;
use std::sync::Arc;

pub use loader::{Loader, Tail};

use crate::error::Result;
use crate::market::{Dataset, Time};
use crate::note::Note;
use crate::read::Inventory;
use crate::settings::{Config, Settings};
use crate::text::count;

/// The folder, inside a workspace, for what Tradewind writes. It is never read as data.
pub const EXPORTS: &str = "exports";

/// A workspace as it was read at one moment.
#[derive(Debug)]
pub struct Workspace {
    /// `None` for the built-in demo.
    pub root: Option<PathBuf>,
    pub config: Config,
    pub settings: Settings,
    pub data: Dataset,
    pub inventory: Inventory,
    /// In order of delivery. One row at fault takes them all away, since the rest would be a wrong position.
    pub trades: Result<Arc<[trades::Trade]>>,
}

/// All that the user has done: the confirmed trades, and the orders that were exported.
#[derive(Clone, Debug, Default)]
pub struct Blotter {
    pub trades: Arc<[trades::Trade]>,
    /// Oldest first.
    pub entries: Vec<journal::Entry>,
    pub notes: Vec<Note>,
}

impl Workspace {
    /// Reads the journal anew, since other users add to it. Entries that rest on data from after `time` are left out.
    pub fn blotter(&self, time: Time) -> Result<Blotter> {
        let (mut entries, mut notes) = self.root.as_deref().map(journal::read).transpose()?.unwrap_or_default();
        let hidden = entries.extract_if(.., |entry| !entry.rests_on_data_by(time)).count();
        notes.extend(
            (hidden > 0).then(|| format!("the journal has {} made after {time}, not shown", count(hidden, "export"))),
        );
        Ok(Blotter { trades: self.trades.clone()?, entries, notes: notes.into_iter().map(Note::warning).collect() })
    }
}
