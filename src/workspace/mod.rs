//! A folder of market files with its settings: opening it, watching it, and its journal.

pub mod journal;
mod listing;
mod loader;
#[cfg(test)]
mod tests;
pub mod watch;

use std::path::PathBuf;

pub use loader::{Loader, Tail};

use crate::market::Dataset;
use crate::read::Inventory;
use crate::settings::{Config, Settings};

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
}
