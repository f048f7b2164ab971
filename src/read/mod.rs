//! Reads files, as they really come, into observations, and merges those into a dataset.
//!
//! Bytes are unpacked, decoded into a [`table::Table`] of text, matched to a
//! [`Layout`], and only then given instants, units and signs.

pub mod areas;
mod bulk;
mod columnar;
mod decimal;
mod decode;
mod delimited;
mod duplicates;
mod entsoe;
mod extract;
pub mod impossible;
pub mod inventory;
mod json;
pub mod limits;
mod local;
mod merge;
mod meters;
pub mod native;
mod number;
pub mod owners;
pub mod parts;
mod plan;
mod propose;
pub mod publish;
mod publishers;
mod recognise;
mod select;
mod spreadsheet;
mod stamp;
mod steps;
mod table;
#[cfg(test)]
mod tests;
mod times;
pub mod trades;
mod unpack;
mod wide;

use std::collections::BTreeMap;
use std::path::Path;

pub use decode::decode;
pub use inventory::Inventory;
pub use times::parse_instant;

use crate::error::{Error, Result};
use crate::market::{Column, Market, Minutes, Mw, Time};
use crate::settings::Settings;
use crate::settings::layout::Layout;
use crate::text::plain;

/// One value as a file gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub start: Time,
    pub length: Minutes,
    pub issued: Issued,
    pub value: f64,
}

/// When a value was issued, if its file says. It takes four bytes, since a file may have ten million.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Issued(u32);

impl Issued {
    pub const UNSTATED: Self = Self(0);

    pub fn time(self) -> Option<Time> {
        (self != Self::UNSTATED).then(|| Time(self.0.into()))
    }
}

/// It holds every second of the years that a file may name.
impl From<Option<Time>> for Issued {
    fn from(time: Option<Time>) -> Self {
        time.map_or(Self::UNSTATED, |time| Self(time.0.clamp(1, u32::MAX.into()) as u32))
    }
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
    pub trades: Vec<trades::TradeRow>,
    pub unused_columns: Vec<String>,
    /// Rows left out and other things the user should know.
    pub warnings: Vec<String>,
    /// Why nothing of it is used, if so.
    pub not_used: Option<String>,
    /// Rows that a later row of the same table replaced.
    pub replaced_rows: usize,
    /// Whether its single imbalance price was given as a pair of equal prices.
    pub joined_prices: bool,
    /// Whether the user's mapping adds up its rows.
    pub sums: bool,
    /// The part of a sum over files that it holds.
    pub part: Option<areas::Part>,
    /// For a file that no layout reads, a mapping to try.
    pub proposal: Option<String>,
}

impl Reading {
    pub fn unused(name: &str, reason: impl Into<String>) -> Self {
        Self { name: plain(name), not_used: Some(reason.into()), ..Self::default() }
    }

    /// Its values of a column. Joined prices still stand for the pair, so that they can correct another file's.
    pub fn rows(&self, column: &Column) -> &[Observation] {
        let paired =
            self.joined_prices && [Column::IMBALANCE_PRICE_LONG, Column::IMBALANCE_PRICE_SHORT].contains(column);
        self.series.get(if paired { &Column::IMBALANCE_PRICE } else { column }).map_or(&[], Vec::as_slice)
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty() && self.rungs.is_empty() && self.trades.is_empty()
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

/// Why a file that fails [`is_data_name`] is not read.
pub const NOT_DATA: &str = "its name does not end like a data file's";

/// Whether a name suggests data. The format is then told from the content.
pub fn is_data_name(name: &str) -> bool {
    const DATA: [&str; 19] = [
        "csv", "tsv", "tab", "txt", "dat", "json", "jsonl", "ndjson", "xml", "xls", "xlsx", "xlsm", "parquet", "arrow",
        "arrows", "feather", "ipc", "zip", "gz",
    ];
    Path::new(name).extension().is_some_and(|extension| DATA.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Reads a file, whose `name` is its path within the workspace.
pub fn read(name: &str, bytes: &[u8], context: Context<'_>) -> Result<Vec<Reading>> {
    let mut readings = Vec::new();
    let source = context.settings.source_for(name);
    unpack::each_member(name, bytes, &mut |member, bytes| {
        let named = |source: &&Layout| !source.files.0.is_empty();
        let inner = context.settings.source_for(member).filter(named);
        if inner.is_none()
            && member.len() > name.len()
            && Path::new(member).extension().is_some()
            && !is_data_name(member)
        {
            readings.push(Reading::unused(member, NOT_DATA));
            return Ok(());
        }
        let (source, unfinished) = (inner.or(source), context.unfinished && member == name);
        if source.is_none()
            && bytes.len() >= bulk::LARGE
            && let Some(reading) = bulk::read(&plain(member), bytes, Context { unfinished, ..context })
        {
            readings.push(reading);
            return Ok(());
        }
        let encoding = source.and_then(|s| s.encoding.as_deref()).or(context.settings.data.encoding.as_deref());
        // A parser's own message may quote the file.
        let tables =
            tables(bytes, encoding, unfinished).map_err(|error| Error::new(plain(&format!("{member}: {error}"))))?;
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
    if let Some(container) = columnar::Container::of(bytes) {
        return Ok(vec![container.read(bytes)?]);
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
        [b'<', ..] => web_page(&text).unwrap_or_else(|| entsoe::read(&text))?,
        _ => delimited::read(&text, unfinished)?,
    };
    Ok(vec![table])
}

/// A page that was saved instead of a download, as a table of its title.
fn web_page(text: &str) -> Option<Result<table::Table>> {
    let head = text[..text.floor_char_boundary(4096)].to_ascii_lowercase();
    head.find("<html").or(head.find("<!doctype html"))?;
    let title = head.find("<title>").and_then(|start| text[start + 7..].split('<').next()).unwrap_or("untitled");
    let mut records = table::Records::default();
    Some(records.push(&[("web page title".to_owned(), title.to_owned())]).map(|()| records.finish()))
}
