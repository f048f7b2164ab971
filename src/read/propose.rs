//! A mapping for a file that no layout reads, ready to paste. Its columns are guesses from their headers, for the user to check.

use super::number::{self, Number};
use super::recognise::{Header, candidates, squeeze};
use super::stamp::{self, Stamp};
use super::table::Table;
use super::wide::Across;
use crate::market::{Column, Market, Minutes};
use crate::settings::layout::SourceUnit;
use crate::text::plain;

/// Words of a header, and what it then probably holds. The first that fits counts.
const GUESSES: [(&[&str], &str); 7] = [
    (&["imbalanceprice", "rebap", "onbalans"], "imbalance_price"),
    (&["price", "preis", "prijs", "prix", "spot", "eur", "gbp"], "day_ahead_price"),
    (&["windspeed", "ws10"], "weather_site_ws"),
    (&["radiation", "irradiance", "ghi"], "weather_site_ghi"),
    (&["load", "demand", "last"], "load_mw"),
    (&["forecast", "prognose"], "production_forecast_mw"),
    (&["power", "leistung", "export", "yield", "output", "production", "kw", "mw"], "production_mw"),
];

fn as_toml(text: &str) -> String {
    toml::Value::from(plain(text)).to_string()
}

/// A plain number could be a time too, so it counts only as seconds since 1970.
fn stamp_in(cell: &str) -> Option<Stamp> {
    let is_number = !matches!(number::parse(cell), Number::Invalid);
    stamp::parse_range(cell).map(|(start, _)| start).filter(|stamp| !is_number || stamp.offset.is_some())
}

/// `None` without a row that holds a time and a number.
pub fn mapping(name: &str, table: &Table, market: Option<&Market>) -> Option<String> {
    let time_in = |row: usize| {
        table
            .cells(row)
            .enumerate()
            .find_map(|(column, cell)| Some((column, stamp_in(cell).filter(|it| it.date.is_some())?)))
    };
    let numbers_in = |row: usize| {
        let is_number =
            |cell: &str| !matches!(number::parse(cell), Number::Missing | Number::Invalid) && stamp_in(cell).is_none();
        Vec::from_iter(table.cells(row).enumerate().filter(|(_, cell)| is_number(cell)).map(|(column, _)| column))
    };
    let is_data = |row: usize| row < table.height() && time_in(row).is_some() && !numbers_in(row).is_empty();
    let (header, row) = candidates(table).find(|(header, body)| is_data(*body) && header.names.len() > 1)?;
    let ((time, stamp), mut numbers) = (time_in(row)?, numbers_in(row));
    numbers.retain(|column| *column < header.names.len());
    let file = name.rsplit('/').next().unwrap_or(name);
    let stem = String::from_iter(file.chars().take_while(|c| *c != '.').filter(char::is_ascii_alphanumeric));
    let clock = table.cells(row).position(|cell| stamp_in(cell).is_some_and(|it| it.date.is_none()));
    let across = Across::find(&header, &numbers, None).filter(|_| stamp.clock.is_none());
    let named = |key: &str, column: usize| format!("{key} = {}", as_toml(header.names.get(column).map_or("", |it| it)));
    let mut lines = vec![format!("[source.{}]", if stem.is_empty() { "mine" } else { &stem })];
    lines.push(format!("files = {}", as_toml(&globset::escape(name))));
    lines.push(named(
        if stamp.clock.is_none() && (clock.is_some() || across.is_some()) { "date" } else { "time" },
        time,
    ));
    lines.extend(clock.filter(|_| stamp.clock.is_none()).map(|column| named("time", column)));
    if stamp.offset.is_none() {
        let zone = market.map_or("UTC", |market| market.zone.name());
        lines.push(format!("timezone = {}   # a guess: check it, since a wrong one shifts every value", as_toml(zone)));
    }
    match across {
        Some(across) => {
            let first = &header.names[across.columns[0].0];
            let pattern = format!("{}*", String::from_iter(first.chars().take_while(|c| !c.is_ascii_digit())));
            let unit = SourceUnit::stated_in(first).map_or("kWh", |(_, name)| name);
            lines.push(format!(
                "columns.production_mw = {{ from = {}, unit = \"{unit}\" }}   # a guess",
                as_toml(&pattern)
            ));
        }
        None => lines.extend(columns(&header, &numbers)),
    }
    Some(lines.join("\n"))
}

/// A line for each column of numbers. One that gives no hint is commented out, unless it is the only one.
fn columns(header: &Header, numbers: &[usize]) -> Vec<String> {
    let mut taken = Vec::new();
    let line = |column: &usize| {
        let (name, key) = (&header.names[*column], squeeze(&header.names[*column]));
        let guess =
            GUESSES.iter().find(|(words, _)| words.iter().any(|word| key.contains(word))).map(|(_, ours)| *ours);
        let Some(ours) = guess.or((numbers.len() == 1).then_some("production_mw")).filter(|ours| !taken.contains(ours))
        else {
            return format!("# columns.OURS = {}", as_toml(name));
        };
        taken.push(ours);
        let fits =
            |unit: SourceUnit| Column::parse(ours).and_then(|it| unit.convert(1.0, Minutes::HOUR, it.unit())).is_some();
        match SourceUnit::stated_in(name).filter(|(unit, _)| fits(*unit)) {
            Some((_, unit)) => {
                format!("columns.{ours} = {{ from = {}, unit = \"{unit}\" }}   # a guess", as_toml(name))
            }
            None => format!("columns.{ours} = {}   # a guess", as_toml(name)),
        }
    };
    numbers.iter().take(12).map(line).collect()
}
