//! Results as tables, and the one way of printing them as text, CSV or JSON.

mod atomic;
mod report;
mod table;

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
    }
}
