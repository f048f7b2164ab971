//! Results as tables, and the one way of printing them in each format.

mod atomic;
mod frame;
mod report;
mod table;

use std::path::Path;

pub use atomic::write_atomically;
pub use report::Report;
pub use table::{Cell, Table, write_rows};

use crate::choice::choice;

choice! {
    /// How results are printed.
    Format {
        Table = "table",
        Csv = "csv",
        Json = "json",
        Parquet = "parquet",
        Arrow = "arrow",
    }
}

impl Format {
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Parquet | Self::Arrow)
    }

    /// Whether it holds one table of rows, and so has no room for notes.
    pub fn is_rows_alone(self) -> bool {
        self == Self::Csv || self.is_binary()
    }

    /// The binary format that a file's name asks for.
    pub fn named_by(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "parquet" => Some(Self::Parquet),
            "arrow" | "feather" => Some(Self::Arrow),
            _ => None,
        }
    }
}
