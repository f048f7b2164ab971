//! Parquet, through polars.

use std::io::Cursor;

use chrono::DateTime;
use polars::prelude::{AnyValue, ArrowDataType, ParquetReader, SerReader, TimeUnit};

use super::limits;
use super::table::{Format, Table};
use crate::error::{Error, Result, Within};

const DAMAGED: &str = "the Parquet file cannot be read, so write it again with plain time and number columns";

/// Stands in each cell of a column whose type cannot be read.
pub const UNREADABLE: &str = "(unreadable type)";

/// Whether this build of polars has the type.
fn is_readable(kind: &ArrowDataType) -> bool {
    use ArrowDataType as T;
    matches!(
        kind,
        T::Null
            | T::Boolean
            | T::Int32
            | T::Int64
            | T::UInt32
            | T::UInt64
            | T::Float32
            | T::Float64
            | T::Utf8
            | T::LargeUtf8
            | T::Utf8View
            | T::Dictionary(..)
            | T::Date32
            | T::Date64
            | T::Timestamp(..)
    )
}

pub fn read(bytes: &[u8]) -> Result<Table> {
    // polars panics on some damaged files and on column types that this build leaves out.
    crate::panics::contain(|| table(bytes)).unwrap_or_else(|_| Err(Error::new(DAMAGED)))
}

fn table(bytes: &[u8]) -> Result<Table> {
    let mut reader = ParquetReader::new(Cursor::new(bytes));
    let schema = reader.schema().within(DAMAGED)?;
    let (rows, columns) = (reader.num_rows().within(DAMAGED)?, schema.len());
    limits::ROWS.check(rows)?;
    limits::COLUMNS.check(columns)?;
    limits::CELLS.check(rows * columns)?;
    let (readable, others): (Vec<_>, Vec<_>) = schema.iter_values().partition(|field| is_readable(&field.dtype));
    let names = Vec::from_iter(readable.iter().map(|field| field.name.to_string()));
    let frame = reader.with_columns(Some(names)).finish().within(DAMAGED)?;
    let series: Vec<_> = frame.columns().iter().map(|column| column.as_materialized_series().rechunk()).collect();
    let mut values: Vec<_> = series.iter().map(|series| series.iter()).collect();
    let mut table = Table::new(Format::Records);
    table.header = Some(
        series
            .iter()
            .map(|series| series.name())
            .chain(others.iter().map(|field| &field.name))
            .map(ToString::to_string)
            .collect(),
    );
    for row in 0..frame.height() {
        for value in values.iter_mut().filter_map(Iterator::next) {
            match value {
                AnyValue::Null => table.push_cell(""),
                AnyValue::String(text) => table.push_cell(text),
                AnyValue::Float64(number) => table.push_number(number),
                AnyValue::Float32(number) => table.push_number(number),
                AnyValue::Date(days) => table.push_cell(&time_text(i64::from(days) * 86_400, false)),
                AnyValue::Datetime(ticks, unit, zone) => {
                    let per_second = match unit {
                        TimeUnit::Milliseconds => 1_000,
                        TimeUnit::Microseconds => 1_000_000,
                        TimeUnit::Nanoseconds => 1_000_000_000,
                    };
                    table.push_cell(&time_text(ticks.div_euclid(per_second), zone.is_some()));
                }
                other => {
                    table.push_cell(&other.extract::<f64>().map_or_else(|| "?".into(), |number| number.to_string()))
                }
            }
        }
        // These are an error only if they are used.
        others.iter().for_each(|_| table.push_cell(UNREADABLE));
        table.end_row(row + 1)?;
    }
    Ok(table)
}

/// A column with a time zone counts from 1970 in UTC; one without is a bare clock time.
fn time_text(seconds: i64, zoned: bool) -> String {
    let time = DateTime::from_timestamp(seconds, 0).unwrap_or_default();
    format!("{}T{}{}", time.date_naive(), time.time(), if zoned { "Z" } else { "" })
}
