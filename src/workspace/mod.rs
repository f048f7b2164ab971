//! A folder of market files with its settings: reading, merging, checking and watching it.

pub mod demo;
pub mod fetch;
pub mod health;
mod inventory;
pub mod journal;
mod listing;
mod loader;
mod merge;
pub mod native;
mod publish;
pub mod read;
pub mod settings;
pub mod watch;

use std::path::PathBuf;

pub use inventory::Inventory;
pub use loader::{Loader, Tail};
use settings::{Config, Settings};

use crate::market::Dataset;

/// The name of the settings file.
pub const SETTINGS_FILE: &str = "tradewind.toml";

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
