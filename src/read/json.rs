//! JSON, flattened: each innermost object of an array is a row that inherits the fields around it.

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

fn flatten(value: &Value, fields: &mut Vec<(String, String)>, records: &mut Records, depth: usize) -> Result<()> {
    limits::NESTING.check(depth)?;
    match value {
        Value::Array(items) => items.iter().try_for_each(|item| flatten(item, fields, records, depth + 1)),
        Value::Object(object) => {
            let (inherited, mut lists) = (fields.len(), Vec::new());
            gather(object, fields, &mut lists, depth)?;
            if lists.is_empty() {
                records.push(fields.iter())?;
            }
            lists.into_iter().try_for_each(|(list, depth)| flatten(list, fields, records, depth))?;
            fields.truncate(inherited);
            Ok(())
        }
        _ => Ok(()),
    }
}

/// Collects an object's plain fields, with those of objects inside it, and its lists of objects.
fn gather<'a>(
    object: &'a Map<String, Value>,
    fields: &mut Vec<(String, String)>,
    lists: &mut Vec<(&'a Value, usize)>,
    depth: usize,
) -> Result<()> {
    limits::NESTING.check(depth)?;
    for (name, value) in object {
        match value {
            Value::Object(inner) => gather(inner, fields, lists, depth + 1)?,
            Value::Array(items) if items.iter().any(|item| item.is_object() || item.is_array()) => {
                lists.push((value, depth + 1))
            }
            Value::Array(_) | Value::Null => fields.push((name.clone(), String::new())),
            Value::String(text) => fields.push((name.clone(), text.clone())),
            other => fields.push((name.clone(), other.to_string())),
        }
    }
    limits::COLUMNS.check(fields.len())
}
