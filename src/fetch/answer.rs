//! Reads the operators' answers. Only a service's own way of saying so counts as "no data".

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use super::client::{reason, redacted};
use crate::error::{Error, Result, bail};
use crate::market::Market;
use crate::read::{self, Context, Reading};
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

/// Reads by the layouts of the files that users download. Every table must give values.
pub fn tables(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let context = Context { settings: &Settings::default(), market: Some(market), unfinished: false };
    let readings = read::read("the answer", body, context).map_err(|error| unexpected(error.to_string()))?;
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
