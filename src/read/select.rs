//! Chooses a table's rows: those that hold data, pass the filters and belong to our market.

use std::collections::BTreeMap;

use super::recognise::{Recognised, fits, squeeze};
use super::table::Format;
use super::{Reading, areas};
use crate::error::{Result, bail};
use crate::settings::layout::{Filters, Layout, Many};
use crate::text::{count, quoted};

/// Filters with their columns found.
pub struct Filter(Vec<(usize, Vec<String>)>);

impl Filter {
    /// A column that the file lacks counts as blank in a publisher's layout, and is an error in a user's.
    pub fn new(found: &Recognised<'_>, filters: &Filters, strict: bool) -> Result<Self> {
        let mut tests = Vec::new();
        for (name, values) in filters {
            let column = found.header.take(&Many(vec![name.clone()]));
            if column.is_none() && strict {
                bail!("`where` names the column {}, but it has {}", quoted(name), found.header.listing());
            }
            tests
                .push((column.unwrap_or(usize::from(u16::MAX)), values.0.iter().map(|value| squeeze(value)).collect()));
        }
        Ok(Self(tests))
    }

    pub fn passes(&self, found: &Recognised<'_>, row: usize) -> bool {
        self.0.iter().all(|(column, values)| {
            let cell = squeeze(found.table.cell(row, *column));
            values.iter().any(|value| fits(value, &cell))
        })
    }
}

/// The rows to read. Sets the reading's market, or why it is not used.
pub fn rows(
    found: &Recognised<'_>,
    source: Option<&Layout>,
    market: Option<&str>,
    reading: &mut Reading,
) -> Result<Vec<usize>> {
    let (table, names) = (found.table, &found.header.names);
    let users = source.map(|source| source.filters.clone()).unwrap_or_default();
    let mut publishers = found.layout.filters.clone();
    publishers.retain(|name, _| !users.keys().any(|theirs| squeeze(theirs) == squeeze(name)));
    let filters = [Filter::new(found, &publishers, false)?, Filter::new(found, &users, true)?];
    let repeats_header =
        |row: usize| table.cell(row, 0) == names[0] && table.cells(row).eq(names.iter().map(String::as_str));
    let body = (found.body..table.height()).filter(|&row| !repeats_header(row) && !is_comment(table.cell(row, 0)));
    let mut rows: Vec<usize> = body.filter(|&row| filters.iter().all(|filter| filter.passes(found, row))).collect();
    if rows.is_empty() && found.body < table.height() {
        let columns: Vec<String> = publishers.keys().chain(users.keys()).map(|name| quoted(name)).collect();
        reading.not_used = Some(format!(
            "no row has the wanted {}; choose rows with `where` under [source.NAME]",
            columns.join(" and ")
        ));
    }
    if matches!(table.format, Format::Delimited(_)) {
        let width = names.len() - names.iter().rev().take_while(|name| name.is_empty()).count();
        let too_long =
            |&&row: &&usize| table.width(row) > width && table.cells(row).skip(width).any(|cell| !cell.is_empty());
        if let Some(&row) = rows.iter().find(too_long).filter(|_| found.layout.header.is_empty()) {
            bail!(
                "{}, column {}: more cells than the header's {width}; remove the extra separator, or put quotes around numbers with commas",
                table.place(row),
                width + 1
            );
        }
    }

    let in_header = names.iter().find_map(|name| name.split_once("BZN|")).map(|(_, zone)| areas::market_of(zone));
    reading.market = in_header.or_else(|| found.layout.market.clone());
    if let Some(column) = found.header.take(&found.layout.area) {
        let mut markets: BTreeMap<&str, String> = BTreeMap::new();
        for cell in rows.iter().map(|&row| table.cell(row, column)).filter(|cell| !cell.is_empty()) {
            markets.entry(cell).or_insert_with(|| areas::market_of(cell));
        }
        if let [only] = Vec::from_iter(markets.keys())[..] {
            reading.part = areas::part(only);
        }
        let ours = |name: &String| Some(name.as_str()) == market;
        if markets.values().any(ours) {
            let before = rows.len();
            rows.retain(|&row| markets.get(table.cell(row, column)).is_none_or(ours));
            reading.market = market.map(str::to_owned);
            if rows.len() < before {
                reading.unused_columns.push(format!("{} of other zones", count(before - rows.len(), "row")));
            }
        } else if markets.len() > 1 {
            let choices: Vec<String> = markets.keys().take(12).map(|name| quoted(name)).collect();
            bail!(
                "column {} holds several zones: {}; give the market with --market, or choose one with where.{:?} under [source.NAME]",
                quoted(&names[column]),
                choices.join(", "),
                crate::text::plain(&names[column])
            );
        } else {
            // In a user's file, a name that is no market of ours is just a label.
            let named =
                markets.into_values().next().filter(|name| found.publisher.is_some() || areas::eic(name).is_some());
            reading.market = named.or(reading.market.take());
        }
    }
    if let (Some(theirs), Some(ours)) = (&reading.market, market.filter(|name| areas::eic(name).is_some()))
        && theirs != ours
    {
        reading.not_used = Some(format!("it is for the market {}, not {ours}", quoted(theirs)));
    }
    Ok(rows)
}

/// Whether a row's first cell begins a comment. A spreadsheet's `#N/A`, `#REF!` or `####` does not.
fn is_comment(cell: &str) -> bool {
    let fault = cell.eq_ignore_ascii_case("#n/a")
        || (cell.ends_with(['!', '?']) && !cell.contains(' '))
        || ((4..=32).contains(&cell.len()) && cell.bytes().all(|byte| byte == b'#'));
    cell.starts_with('#') && !fault
}
