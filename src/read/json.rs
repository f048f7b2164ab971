//! JSON, flattened: each innermost object of an array is a row that inherits the fields around it.
//! Arrays of plain values side by side are columns, and such an array inside another is a row.

use serde_json::{Map, Value};

use super::limits;
use super::table::{Records, Table};
use crate::error::{Error, Result};

/// Reads one document, or one a line.
pub fn read(text: &str) -> Result<Table> {
    limits::TREE_BYTES.check(text.len())?;
    let mut records = Records::default();
    for document in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        let document = document.map_err(|error| {
            let cause = error.to_string();
            let cause = cause.split(" at line").next().unwrap_or_default();
            Error::new(format!(
                "line {}, column {}: not valid JSON ({cause}); download the file again",
                error.line(),
                error.column()
            ))
        })?;
        // A service's own description, often saved beside its data, is huge and holds none.
        let document =
            if document.get("openapi").is_some() { serde_json::json!({ "openapi": true }) } else { document };
        flatten(&document, &mut Vec::new(), &mut records, 0)?;
    }
    Ok(records.finish())
}

/// The field that tells an object's lists apart, where it has several.
pub const LIST: &str = "(list)";

/// A longer array of plain values is no row.
const LONGEST_ROW: usize = 64;

type Fields = Vec<(String, String)>;

enum List<'a> {
    Items(&'a Value),
    Columns(Vec<(&'a String, &'a [Value])>),
}

fn plain_values(value: &Value) -> Option<&[Value]> {
    value.as_array().map(Vec::as_slice).filter(|items| !items.iter().any(|item| item.is_object() || item.is_array()))
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null | Value::Array(_) => String::new(),
        other => other.to_string(),
    }
}

fn flatten(value: &Value, fields: &mut Fields, records: &mut Records, depth: usize) -> Result<()> {
    limits::NESTING.check(depth)?;
    if let Some(cells) = plain_values(value).filter(|cells| (2..=LONGEST_ROW).contains(&cells.len())) {
        let numbered = Fields::from_iter(cells.iter().zip(1..).map(|(cell, place)| (format!("{place}"), text(cell))));
        return records.push(numbered.iter().chain(&*fields));
    }
    match value {
        Value::Array(items) => items.iter().try_for_each(|item| flatten(item, fields, records, depth + 1)),
        Value::Object(object) => {
            let (inherited, mut lists) = (fields.len(), Vec::new());
            gather("", object, fields, &mut lists, depth)?;
            if lists.is_empty() {
                records.push(fields.iter())?;
            }
            let (own, several) = (fields.len(), lists.len() > 1);
            for (name, list, depth) in lists {
                fields.extend(several.then(|| (LIST.to_owned(), name.to_owned())));
                match list {
                    List::Items(items) => flatten(items, fields, records, depth)?,
                    List::Columns(columns) => {
                        for row in 0..columns[0].1.len() {
                            let cells =
                                Fields::from_iter(columns.iter().map(|(name, all)| ((*name).clone(), text(&all[row]))));
                            records.push(fields.iter().chain(&cells))?;
                        }
                    }
                }
                fields.truncate(own);
            }
            fields.truncate(inherited);
            Ok(())
        }
        _ => Ok(()),
    }
}

/// Collects an object's plain fields, with those of objects inside it, and its lists.
fn gather<'a>(
    called: &'a str,
    object: &'a Map<String, Value>,
    fields: &mut Fields,
    lists: &mut Vec<(&'a str, List<'a>, usize)>,
    depth: usize,
) -> Result<()> {
    limits::NESTING.check(depth)?;
    let mut columns = Vec::from_iter(object.iter().filter_map(|(name, value)| Some((name, plain_values(value)?))));
    let longest = columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0);
    columns.retain(|(_, values)| values.len() == longest);
    limits::COLUMNS.check(columns.len())?;
    lists.extend((columns.len() > 1 && longest > 1).then_some((called, List::Columns(columns), depth)));
    for (name, value) in object {
        match value {
            Value::Object(inner) => gather(name, inner, fields, lists, depth + 1)?,
            Value::Array(_) if plain_values(value).is_none() => lists.push((name, List::Items(value), depth + 1)),
            _ => fields.push((name.clone(), text(value))),
        }
    }
    limits::COLUMNS.check(fields.len())
}
