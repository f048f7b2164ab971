//! Finds a table's header and the layout that it belongs to.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::publishers::PUBLISHERS;
use super::table::Table;
use crate::error::{Error, Result, bail};
use crate::market::Column;
use crate::settings::layout::{Layout, Many};
use crate::text::{plain, quoted};

/// How far down a header may stand under titles and notes.
const HEADER_ROWS: usize = 40;

/// The headers that name time in a file of our own or a user's layout.
static NATIVE: LazyLock<Layout> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/native.toml")).expect("the embedded layout is valid"));

/// Reduces a header or value to what tells it apart: letters, digits, and signs that are not hyphens.
pub fn squeeze(text: &str) -> String {
    let chars: Vec<char> = text.to_lowercase().chars().collect();
    let inside_word =
        |i: usize| i > 0 && chars[i - 1].is_alphanumeric() && chars.get(i + 1).is_some_and(|c| c.is_alphanumeric());
    let kept = |&(i, &c): &(usize, &char)| c.is_alphanumeric() || c == '+' || c == '*' || (c == '-' && !inside_word(i));
    chars.iter().enumerate().filter(kept).map(|(_, c)| *c).collect()
}

/// Whether squeezed text fits a squeezed pattern, in which one `*` stands for anything.
pub fn fits(pattern: &str, text: &str) -> bool {
    match pattern.split_once('*') {
        Some((head, tail)) => text.strip_prefix(head).is_some_and(|rest| rest.ends_with(tail)),
        None => pattern == text,
    }
}

/// A table's column names, remembering which of them have been used.
#[derive(Debug)]
pub struct Header {
    pub names: Vec<String>,
    keys: Vec<String>,
    used: Vec<AtomicBool>,
}

impl Header {
    fn new(names: Vec<String>) -> Self {
        let (keys, used) = names.iter().map(|name| (squeeze(name), AtomicBool::new(false))).unzip();
        Self { names, keys, used }
    }

    /// The columns that fit the first of the alternatives that any does.
    pub fn all(&self, alternatives: &Many<String>) -> Vec<usize> {
        let matching = |pattern: &String| {
            let key = squeeze(pattern);
            let loose: Vec<usize> = (0..self.keys.len()).filter(|&i| fits(&key, &self.keys[i])).collect();
            let exact: Vec<usize> = loose.iter().copied().filter(|&i| self.names[i] == *pattern).collect();
            if exact.is_empty() { loose } else { exact }
        };
        alternatives.0.iter().map(matching).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The columns that fit any of them.
    pub fn each(&self, alternatives: &Many<String>) -> Vec<usize> {
        let all = alternatives.0.iter().flat_map(|one| self.all(&Many(vec![one.clone()])));
        std::collections::BTreeSet::from_iter(all).into_iter().collect()
    }

    pub fn has(&self, alternatives: &Many<String>) -> bool {
        !self.all(alternatives).is_empty()
    }

    /// Finds a column and counts it as used.
    pub fn take(&self, alternatives: &Many<String>) -> Option<usize> {
        self.all(alternatives).first().map(|&index| self.mark(index))
    }

    pub fn mark(&self, index: usize) -> usize {
        self.used[index].store(true, Ordering::Relaxed);
        index
    }

    pub fn unused(&self) -> Vec<usize> {
        (0..self.names.len()).filter(|&index| !self.used[index].load(Ordering::Relaxed)).collect()
    }

    fn has_time(&self, layout: &Layout) -> bool {
        self.has(&layout.time) || (self.has(&layout.date) && self.has(&layout.period))
    }

    fn has_mapped(&self, layout: &Layout) -> bool {
        layout.columns.values().flat_map(|all| &all.0).any(|mapping| self.has(&mapping.from))
    }

    fn has_native_column(&self) -> bool {
        self.names.iter().any(|name| Column::parse(name).is_some()) || self.has_trade_columns()
    }

    /// Whether it has an id and another of our names for a trade's columns. An id alone may be anyone's trades.
    pub fn has_trade_columns(&self) -> bool {
        let has = |name: &str| self.keys.contains(&squeeze(name));
        has("trade_id") && ["venue", "volume_mw", "asset"].into_iter().any(has)
    }

    /// The names, for a message.
    pub fn listing(&self) -> String {
        let named: Vec<String> = self.names.iter().filter(|name| !name.is_empty()).map(|name| quoted(name)).collect();
        format!("{}{}", named[..named.len().min(12)].join(", "), if named.len() > 12 { " and more" } else { "" })
    }
}

/// A table with the layout that reads it.
pub struct Recognised<'a> {
    pub table: &'a Table,
    pub header: Header,
    /// The first row under the header.
    pub body: usize,
    pub layout: Layout,
    /// The publisher's name for the layout; `None` for ours and the user's.
    pub publisher: Option<&'static str>,
}

impl Recognised<'_> {
    /// An error about one cell.
    pub fn cell_error(&self, row: usize, column: usize, problem: &str) -> Error {
        let (place, name) = (self.table.place(row), plain(&self.header.names[column]));
        Error::new(format!(
            "{place}, column {} ({name}): {} {problem}",
            column + 1,
            quoted(self.table.cell(row, column))
        ))
    }

    /// The text above the header.
    pub fn title(&self) -> String {
        title(self.table, self.body)
    }
}

fn title(table: &Table, rows: usize) -> String {
    (0..rows.min(table.height())).flat_map(|row| table.cells(row)).collect::<Vec<_>>().join(" ")
}

/// The rows that could be the header, each with the first row under it.
pub fn candidates(table: &Table) -> Box<dyn Iterator<Item = (Header, usize)> + '_> {
    match &table.header {
        Some(names) => Box::new(std::iter::once((Header::new(names.clone()), 0))),
        None => Box::new(
            (0..table.height().min(HEADER_ROWS))
                .map(|row| (Header::new(table.cells(row).map(str::to_owned).collect()), row + 1)),
        ),
    }
}

/// Whether a user's layout has no columns of its own, or finds one of them in the table.
pub fn is_mapped_by(table: &Table, source: &Layout) -> bool {
    source.columns.is_empty()
        || !source.header.is_empty()
        || candidates(table).any(|(header, _)| header.has_mapped(source))
}

/// Matches a table to the user's `source`, a publisher, or our own columns. The inner error says why none fits.
pub fn recognise<'a>(table: &'a Table, source: Option<&Layout>) -> Result<Result<Recognised<'a>, String>> {
    let own_columns = source.filter(|source| !source.columns.is_empty());
    let own = with_native_time(source.cloned().unwrap_or_default());
    let found = |header, body, layout: &Layout, publisher| {
        Ok(Ok(Recognised { table, header, body, layout: layout.clone(), publisher }))
    };
    if !own.header.is_empty() {
        return found(Header::new(own.header.clone()), 0, &own, None);
    }
    for (header, body) in candidates(table) {
        if own_columns.is_some_and(|source| header.has_mapped(source)) {
            let (header, body) = stacked(table, header, body, &own);
            return with_time(&header, &own, table, body).and_then(|()| found(header, body, &own, None));
        }
        for (name, layout) in PUBLISHERS.iter() {
            let titled =
                || layout.title.as_ref().is_none_or(|wanted| squeeze(&title(table, body)).contains(&squeeze(wanted)));
            if !layout.header.is_empty() && titled() {
                return found(Header::new(layout.header.clone()), body, layout, Some(name));
            }
            let detected = || layout.detect.0.iter().all(|name| header.has(&Many(vec![name.clone()])));
            if layout.header.is_empty()
                && detected()
                && (layout.ignore.is_some() || header.has_time(layout))
                && titled()
            {
                return found(header, body, layout, Some(name));
            }
        }
        if header.has_native_column() && header.has_time(&own) {
            return found(header, body, &own, None);
        }
    }
    if let Some((header, body)) = candidates(table).find(|(header, _)| header.has_native_column()) {
        with_time(&header, &own, table, body)?;
    }
    let widest =
        candidates(table).map(|(header, _)| header).reduce(|a, b| if b.names.len() > a.names.len() { b } else { a });
    let Some(header) = widest.filter(|header| !header.names.is_empty()) else { return Ok(Err("it is empty".into())) };
    if own_columns.is_some_and(|source| !source.files.0.is_empty()) {
        bail!("none of the columns that tradewind.toml maps is in it; it has {}", header.listing());
    }
    Ok(Err(format!(
        "no known layout has the columns {}; if it is market data, map them in tradewind.toml as `tradewind check` proposes",
        header.listing()
    )))
}

/// Where a header stands in several rows, takes each name that the layout wants from the row that has it.
fn stacked(table: &Table, header: Header, mut body: usize, layout: &Layout) -> (Header, usize) {
    const REACH: usize = 5;
    let mapped = layout.columns.values().flat_map(|all| &all.0).map(|mapping| &mapping.from);
    let absent = Vec::from_iter([&layout.time].into_iter().chain(mapped).filter(|names| !header.has(names)));
    let (mut names, near) = (header.names, body.saturating_sub(REACH)..=body + REACH);
    for (other, under) in candidates(table).filter(|(_, under)| near.contains(under)) {
        for column in absent.iter().flat_map(|names| other.all(names)).filter(|it| !other.names[*it].is_empty()) {
            names.resize(names.len().max(column + 1), String::new());
            names[column].clone_from(&other.names[column]);
            body = body.max(under);
        }
    }
    (Header::new(names), body)
}

fn with_time(header: &Header, layout: &Layout, table: &Table, body: usize) -> Result<()> {
    if header.has_time(layout) {
        return Ok(());
    }
    let place = body.checked_sub(1).map_or_else(|| "the header".into(), |row| table.place(row));
    bail!(
        "{place}: no time column among {}; call it `time`, or name it with time = \"…\" under [source.NAME]",
        header.listing()
    );
}

/// Gives a layout our own names for time and issue, where it has none.
pub fn with_native_time(mut layout: Layout) -> Layout {
    if layout.time.0.is_empty() && layout.period.0.is_empty() {
        (layout.time, layout.period) = (NATIVE.time.clone(), NATIVE.period.clone());
    }
    for (names, native) in [
        (&mut layout.date, &NATIVE.date),
        (&mut layout.issued, &NATIVE.issued),
        (&mut layout.area, &NATIVE.area),
        (&mut layout.asset, &NATIVE.asset),
    ] {
        if names.0.is_empty() {
            names.clone_from(native);
        }
    }
    layout
}
