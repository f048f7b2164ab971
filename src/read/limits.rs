//! Limits on input, all well above ten years of data by the minute.

use crate::error::{Result, bail};
use crate::text::grouped;

/// One limit, with the words for refusing what is past it.
pub struct Limit {
    pub most: usize,
    what: &'static str,
    fix: &'static str,
}

const SPLIT: &str = "split it into smaller files";

pub const FILE_BYTES: Limit = Limit { most: 1 << 30, what: "bytes in a file", fix: SPLIT };
pub const UNPACKED_BYTES: Limit = Limit { most: 1 << 30, what: "bytes once unpacked", fix: SPLIT };
/// JSON and workbooks are held whole in memory, at many times their size.
pub const TREE_BYTES: Limit =
    Limit { most: 1 << 28, what: "bytes of JSON or workbook", fix: "split it, or save it as CSV" };
pub const ROWS: Limit = Limit { most: 20_000_000, what: "rows", fix: SPLIT };
pub const CELLS: Limit = Limit { most: 200_000_000, what: "cells", fix: SPLIT };
pub const COLUMNS: Limit = Limit { most: 4096, what: "columns", fix: "remove the columns that are not needed" };
pub const NESTING: Limit = Limit { most: 32, what: "levels of nesting", fix: "export it as a flat table" };
pub const ARCHIVE_NESTING: Limit = Limit { most: 3, what: "archives inside each other", fix: "unpack it" };
pub const ARCHIVE_MEMBERS: Limit = Limit { most: 10_000, what: "files in an archive", fix: SPLIT };
pub const FILES: Limit = Limit { most: 50_000, what: "files", fix: "open the folder that holds only market data" };
pub const SPAN_YEARS: Limit = Limit { most: 30, what: "years from first row to last", fix: "look for a mistyped year" };
pub const STEPS: Limit = Limit {
    most: 30_000_000,
    what: "values in a series at its finest resolution",
    fix: "remove old or fine-grained files",
};

/// A gap this long inside one file is taken for a mistyped year.
pub const GAP_YEARS: i64 = 5;
pub const YEAR_SECONDS: i64 = 31_557_600;

impl Limit {
    pub fn check(&self, amount: usize) -> Result<()> {
        if amount > self.most {
            bail!("more than the limit of {} {}; {}", grouped(self.most as f64, 0), self.what, self.fix);
        }
        Ok(())
    }
}
