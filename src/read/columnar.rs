//! Parquet and Arrow files, decoded by polars.

use std::io::Cursor;

use chrono::DateTime;
use polars::prelude::{
    AnyValue, ArrowDataType, ArrowSchema, Column, DataFrame, DataType, IpcReader, IpcStreamReader, ParallelStrategy,
    ParquetReader, SerReader, TimeUnit,
};

use super::limits;
use super::table::{Format, Table};
use crate::error::{Error, Result, Within};

const DAMAGED: &str =
    "the file cannot be read as Parquet or Arrow, so write it again with plain time and number columns";

/// Stands in each cell of a column whose type cannot be read. That is an error only if the column is used.
pub const UNREADABLE: &str = "(unreadable type)";

/// The rows that are held as separate strings at a time.
const BATCH: usize = 4096;

#[derive(Clone, Copy)]
pub enum Container {
    Parquet,
    ArrowFile,
    ArrowStream,
}

impl Container {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'P', b'A', b'R', b'1', ..] => Some(Self::Parquet),
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => Some(Self::ArrowFile),
            [0xff, 0xff, 0xff, 0xff, _, _, 0, 0, ..] => Some(Self::ArrowStream),
            _ => None,
        }
    }

    pub fn read(self, bytes: &[u8]) -> Result<Table> {
        // The decoders panic on some damaged files.
        crate::panics::contain(|| self.decode(bytes).and_then(|(schema, frame)| table(&schema, &frame)))
            .unwrap_or_else(|_| Err(Error::new(DAMAGED)))
    }

    /// All the columns' names and types, and the values of those that can be read.
    fn decode(self, bytes: &[u8]) -> Result<(ArrowSchema, DataFrame)> {
        let (file, most) = (|| Cursor::new(bytes), Some(limits::ROWS.most + 1));
        let schema = match self {
            Self::Parquet => ParquetReader::new(file()).schema().map(|schema| (*schema).clone()),
            Self::ArrowFile => IpcReader::new(file()).schema().map(|schema| (*schema).clone()),
            Self::ArrowStream => IpcStreamReader::new(file()).arrow_schema(),
        };
        let mut schema = schema.within(DAMAGED)?;
        limits::COLUMNS.check(schema.len())?;
        if let Self::Parquet = self {
            schema.iter_values_mut().for_each(|field| narrow(&mut field.dtype));
        }
        let readable = schema.iter_values().enumerate().filter(|(_, field)| is_readable(field.dtype()));
        let wanted = Some(Vec::from_iter(readable.map(|(index, _)| index)));
        let frame = match self {
            Self::Parquet => {
                let mut reader = ParquetReader::new(file()).read_parallel(ParallelStrategy::None);
                check_size(reader.num_rows().within(DAMAGED)?, schema.len())?;
                let mut about = (**reader.get_metadata().within(DAMAGED)?).clone();
                about.key_value_metadata = Some(vec![polars_parquet::write::schema_to_metadata_key(&schema)]);
                reader.set_metadata(about.into());
                reader.with_projection(wanted).finish()
            }
            Self::ArrowFile => IpcReader::new(file()).with_projection(wanted).with_n_rows(most).finish(),
            Self::ArrowStream => IpcStreamReader::new(file()).with_projection(wanted).with_n_rows(most).finish(),
        };
        Ok((schema, frame.within(DAMAGED)?))
    }
}

fn check_size(rows: usize, columns: usize) -> Result<()> {
    limits::ROWS.check(rows)?;
    limits::CELLS.check(rows * columns)
}

/// Polars takes a decimal of over 38 digits only if the file says that it has fewer, as every real value does.
fn narrow(stored: &mut ArrowDataType) {
    if let ArrowDataType::Decimal(39.., scale @ ..=24) | ArrowDataType::Decimal256(39.., scale @ ..=24) = *stored {
        *stored = ArrowDataType::Decimal256(38, scale);
    }
}

fn is_readable(stored: &ArrowDataType) -> bool {
    use ArrowDataType as A;
    match stored {
        A::Dictionary(_, values, _) => matches!(**values, A::Utf8 | A::LargeUtf8 | A::Utf8View),
        A::Null | A::Boolean | A::Float32 | A::Float64 | A::Utf8 | A::LargeUtf8 | A::Utf8View => true,
        A::Int8 | A::Int16 | A::Int32 | A::Int64 | A::UInt8 | A::UInt16 | A::UInt32 | A::UInt64 => true,
        A::Decimal(digits, _) | A::Decimal256(digits, _) => *digits <= 38,
        A::Date32 | A::Date64 | A::Timestamp(..) => true,
        _ => false,
    }
}

fn table(schema: &ArrowSchema, frame: &DataFrame) -> Result<Table> {
    check_size(frame.height(), schema.len())?;
    let mut table = Table::new(Format::Records);
    table.header = Some(schema.iter_names().map(ToString::to_string).collect());
    for first in (0..frame.height()).step_by(BATCH) {
        let batch = frame.slice(first as i64, BATCH);
        let unreadable = || Ok(vec![UNREADABLE.into(); batch.height()]);
        let columns = schema.iter_names().map(|name| batch.column(name).map_or_else(|_| unreadable(), cells));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        for row in 0..batch.height() {
            columns.iter().for_each(|column| table.push_cell(&column[row]));
            table.end_row(first + row + 1)?;
        }
    }
    Ok(table)
}

/// Fractions get an exponent, which no style of decimal mark can misread.
fn cells(column: &Column) -> Result<Vec<String>> {
    fn written<T>(values: impl Iterator<Item = Option<T>>, text: impl Fn(T) -> String) -> Vec<String> {
        values.map(|value| value.map(&text).unwrap_or_default()).collect()
    }
    let series = column.as_materialized_series().rechunk();
    Ok(match series.dtype() {
        DataType::Float64 => written(series.f64().within(DAMAGED)?.iter(), |value| format!("{value:e}")),
        DataType::Float32 => written(series.f32().within(DAMAGED)?.iter(), |value| format!("{value:e}")),
        // With a time zone it counts from 1970 in UTC; without, it is a bare clock time.
        DataType::Datetime(unit, zone) => {
            let per_second = match unit {
                TimeUnit::Milliseconds => 1_000,
                TimeUnit::Microseconds => 1_000_000,
                TimeUnit::Nanoseconds => 1_000_000_000,
            };
            let counts = series.to_physical_repr();
            written(counts.i64().within(DAMAGED)?.iter(), |count| {
                time_text(count.div_euclid(per_second), zone.is_some())
            })
        }
        _ => series.iter().map(|value| text(&value)).collect(),
    })
}

fn text(value: &AnyValue<'_>) -> String {
    match value {
        AnyValue::Null => String::new(),
        AnyValue::Boolean(flag) => u8::from(*flag).to_string(),
        AnyValue::Date(days) => time_text(i64::from(*days) * 86_400, false),
        AnyValue::Decimal(digits, _, scale) => format!("{digits}e-{scale}"),
        _ if value.is_integer() => value.extract::<i128>().map_or_else(|| UNREADABLE.into(), |whole| whole.to_string()),
        _ => value.get_str().unwrap_or(UNREADABLE).into(),
    }
}

fn time_text(seconds: i64, zoned: bool) -> String {
    let time = DateTime::from_timestamp(seconds, 0).unwrap_or_default();
    format!("{}T{}{}", time.date_naive(), time.time(), if zoned { "Z" } else { "" })
}
