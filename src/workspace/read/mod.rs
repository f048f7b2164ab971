//! Reads one file, as it really comes, into observations.
//!
//! Bytes are unpacked, decoded into a [`table::Table`] of text, matched to a
//! [`Layout`], and only then given instants, units and signs.

pub mod areas;
mod decimal;
mod decode;
mod delimited;
mod duplicates;
mod entsoe;
mod extract;
mod json;
pub mod layout;
pub mod limits;
mod local;
mod number;
mod parquet;
mod plan;
mod recognise;
mod select;
mod spreadsheet;
mod stamp;
mod steps;
mod table;
#[cfg(test)]
mod tests;
mod times;
mod unpack;

use std::collections::BTreeMap;

pub use decode::decode;
pub use layout::Layout;
pub use times::parse_instant;

use super::settings::Settings;
use crate::error::Result;
use crate::market::{Column, Market, Minutes, Mw, Time};
use crate::text::plain;

/// One value as a file gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub start: Time,
    pub length: Minutes,
    pub issued: Option<Time>,
    pub value: f64,
}

/// What came out of one table: a file, a member of an archive, or a sheet.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub name: String,
    /// The layout that it matched.
    pub layout: String,
    /// The market that its publisher or its content names.
    pub market: Option<String>,
    pub series: BTreeMap<Column, Vec<Observation>>,
    /// Ladder prices with their volumes.
    pub rungs: Vec<(Observation, Mw)>,
    pub unused_columns: Vec<String>,
    /// Rows left out and other things the user should know.
    pub warnings: Vec<String>,
    /// Why nothing of it is used, if so.
    pub not_used: Option<String>,
    /// Rows that a later row of the same table replaced.
    pub replaced_rows: usize,
}

impl Reading {
    pub fn unused(name: &str, reason: impl Into<String>) -> Self {
        Self { name: plain(name), not_used: Some(reason.into()), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty() && self.rungs.is_empty()
    }
}

/// What reading depends on besides the bytes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub market: Option<&'a Market>,
    /// Whether the file may still be being written, so that a last line without its end is held back.
    pub unfinished: bool,
}

/// Reads a file, whose `name` is its path within the workspace.
pub fn read(name: &str, bytes: &[u8], context: Context<'_>) -> Result<Vec<Reading>> {
    let mut readings = Vec::new();
    let source = context.settings.source_for(name);
    unpack::each_member(name, bytes, &mut |member, bytes| {
        let source = source.or_else(|| context.settings.source_for(member));
        let encoding = source.and_then(|s| s.encoding.as_deref()).or(context.settings.data.encoding.as_deref());
        let tables =
            tables(bytes, encoding, context.unfinished && member == name).map_err(|e| e.within(plain(member)))?;
        let several = tables.len() > 1;
        for table in tables {
            let name = plain(&if several { format!("{member}, sheet {}", table.name) } else { member.to_owned() });
            readings.push(extract::extract(&name, &table, source, context).map_err(|error| error.within(&name))?);
        }
        Ok(())
    })?;
    if readings.is_empty() {
        readings.push(Reading::unused(name, "it holds no table"));
    }
    Ok(readings)
}

/// Tells the format from the content, never from the name.
fn tables(bytes: &[u8], encoding: Option<&str>, unfinished: bool) -> Result<Vec<table::Table>> {
    if bytes.starts_with(b"PAR1") {
        return Ok(vec![parquet::read(bytes)?]);
    }
    if spreadsheet::is_workbook(bytes) {
        return spreadsheet::read(bytes);
    }
    let text = decode(bytes, encoding)?;
    let table = match text.trim_start().as_bytes() {
        [b'{', ..] => json::read(&text)?,
        [b'[', rest @ ..] if matches!(rest.trim_ascii_start().first(), None | Some(b'{' | b'[' | b']')) => {
            json::read(&text)?
        }
        [b'<', ..] => entsoe::read(&text)?,
        _ => delimited::read(&text, unfinished)?,
    };
    Ok(vec![table])
}
