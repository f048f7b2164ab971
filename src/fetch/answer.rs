//! Reads the operators' answers. Only a service's own way of saying so counts as "no data".

use std::sync::LazyLock;

use chrono::Datelike;
use regex::Regex;
use serde_json::Value;

use super::client::reason;
use super::service::redacted;
use crate::error::{Error, Result, bail};
use crate::market::{Column, Day, Market, Minutes, Time};
use crate::read::{self, Context, Observation, Reading};
use crate::settings::Settings;

fn unexpected(problem: impl AsRef<str>) -> Error {
    Error::new(format!(
        "the answer is not in the expected form ({}); try again later, and report it if it lasts",
        redacted(problem.as_ref())
    ))
}

fn quoting(body: &[u8]) -> Error {
    unexpected(if body.trim_ascii().is_empty() { "it is empty".into() } else { format!("it reads: {}", reason(body)) })
}

/// Reads by the layouts of the files that users download.
fn by_layout(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let context = Context { settings: &Settings::default(), market: Some(market), unfinished: false };
    read::read("the answer", body, context).map_err(|error| unexpected(error.to_string()))
}

/// Every table must give values.
pub fn tables(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let readings = by_layout(body, market)?;
    match readings.iter().find(|reading| reading.is_empty()) {
        Some(reading) if reading.layout.is_empty() => Err(quoting(body)),
        Some(reading) => Err(unexpected(reading.not_used.as_deref().unwrap_or("it holds no values"))),
        None => Ok(readings),
    }
}

/// The list of records at `pointer`, without the envelope around it.
fn records(answer: &Value, pointer: &str, body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    match answer.pointer(pointer) {
        Some(Value::Array(rows)) if rows.is_empty() => Ok(Vec::new()),
        Some(rows @ Value::Array(_)) => tables(rows.to_string().as_bytes(), market),
        _ => Err(quoting(body)),
    }
}

/// Before an auction has cleared, its workbook has only the header.
pub fn workbook(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let readings = by_layout(body, market)?;
    if readings.iter().all(|reading| reading.layout.is_empty()) { Err(quoting(body)) } else { Ok(readings) }
}

/// For records that no layout describes: what `read` makes of each one at `pointer`. It must understand them all.
pub fn each<T>(body: &[u8], pointer: &str, read: impl Fn(&Value) -> Option<T>) -> Result<Vec<T>> {
    let answer: Value = serde_json::from_slice(body).unwrap_or_default();
    let records = answer.pointer(pointer).and_then(Value::as_array).ok_or_else(|| quoting(body))?;
    records.iter().map(|record| read(record).ok_or_else(|| quoting(record.to_string().as_bytes()))).collect()
}

/// A number, also if it is written as text.
pub fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.replace(',', ".").parse().ok()).filter(|number: &f64| number.is_finite())
}

/// Unix seconds, if they are on the grid of `step` in a plausible year.
pub fn instant(seconds: i64, step: Minutes) -> Option<Time> {
    let year = chrono::DateTime::from_timestamp(seconds, 0)?.year();
    (seconds % step.seconds() == 0 && Day::YEARS.contains(&year)).then_some(Time(seconds))
}

pub fn of_column(column: &Column, rows: impl Iterator<Item = Observation>) -> Vec<Reading> {
    vec![Reading { series: [(column.clone(), rows.collect())].into(), ..Reading::default() }]
}

pub fn energinet(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let answer: Value = serde_json::from_slice(body).unwrap_or_default();
    if answer["total"].as_u64() > answer["records"].as_array().map(|records| records.len() as u64) {
        bail!("Energinet cut its answer short; fetch a shorter span with --from and --to");
    }
    records(&answer, "/records", body, market)
}

pub fn elexon(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    records(&serde_json::from_slice(body).unwrap_or_default(), "/data", body, market)
}

pub fn neso(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let answer: Value = serde_json::from_slice(body).unwrap_or_default();
    if answer["result"]["records_truncated"] == true {
        bail!("NESO cut its answer short; fetch a shorter span with --from and --to");
    }
    records(&answer, "/result/records", body, market)
}

/// For each entry of `fields`, one of the header's fields must contain one of its `|`-separated names.
pub fn elia(body: &[u8], fields: &[&str], market: &Market) -> Result<Vec<Reading>> {
    // Some fields are text with a decimal comma, beside numbers with a point.
    static COMMA: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(\d),(\d)").expect("a valid pattern"));
    let text = String::from_utf8_lossy(body);
    let (header, rows) = text.split_once('\n').unwrap_or((&text, ""));
    if !header.contains("datetime") || !header.contains(';') {
        return Err(quoting(body));
    }
    if let Some(absent) = fields.iter().find(|names| !names.split('|').any(|name| header.contains(name))) {
        return Err(unexpected(format!("it has no field {}", absent.replace('|', " or "))));
    }
    if rows.trim().is_empty() {
        return Ok(Vec::new());
    }
    tables(COMMA.replace_all(&text, "$1.$2").as_bytes(), market)
}
