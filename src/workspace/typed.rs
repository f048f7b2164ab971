//! The file of trades that were typed on screen. It is a list of trades like any other, and may be edited.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use super::journal;
use crate::error::{Error, Result};
use crate::output::{Cell, Table, write_atomically};
use crate::read::trades::TradeRow;

pub const FILE: &str = "typed-trades.csv";

/// Adds a trade by replacing the whole file, so that a kill leaves either the old list or the new.
pub fn add(folder: &Path, trade: &TradeRow) -> Result<()> {
    let (path, failed) = (folder.join(FILE), |error| Error::from(error).within(FILE));
    // Two users must not both start from the old list. The list itself is replaced, so the journal holds the lock.
    let journal = File::options().create(true).append(true).open(folder.join(journal::FILE)).map_err(failed)?;
    journal.lock().map_err(failed)?;
    let mut list = match std::fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        read => read.map_err(failed)?,
    };
    let table = Table::of([[
        ("trade_id", trade.id.as_str().into()),
        ("time", trade.start.into()),
        ("minutes", Cell::Exact(trade.length.0.into())),
        ("asset", trade.asset.as_deref().into()),
        ("venue", trade.venue.as_str().into()),
        ("product", trade.product.as_deref().into()),
        ("volume_mw", Cell::Exact(trade.volume.0)),
        ("price", Cell::Exact(trade.price.0)),
        ("issued", trade.issued.into()),
    ]]);
    let rows = table.to_csv();
    let (header, row) = rows.split_at(table.columns.join(",").len() + 1);
    if list.is_empty() {
        list.extend(header);
    } else if !list.starts_with(header.trim_ascii_end()) {
        return Err(Error::new(format!("{FILE} has other columns than Tradewind writes; give that file another name")));
    }
    list.extend((!list.ends_with(b"\n")).then_some(b'\n'));
    list.extend(row);
    write_atomically(&path, &list)
}
