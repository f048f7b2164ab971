//! Parquet: its flat columns, a batch of rows at a time.

mod arrow;

use arrow::Noted;
use bytes::Bytes;
use chrono::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::limits;
use super::table::{Format, Table};
use crate::error::{Error, Result, Within, bail};

const DAMAGED: &str = "the Parquet file cannot be read, so write it again with plain time and number columns";

/// Stands in each cell of a column whose type cannot be read.
pub const UNREADABLE: &str = "(unreadable type)";

const BATCH: usize = 4096;

pub fn read(bytes: &[u8]) -> Result<Table> {
    // The decoder panics on some damaged files.
    crate::panics::contain(|| table(bytes)).unwrap_or_else(|_| Err(Error::new(DAMAGED)))
}

fn table(bytes: &[u8]) -> Result<Table> {
    let file = SerializedFileReader::new(Bytes::copy_from_slice(bytes)).within(DAMAGED)?;
    let about = file.metadata().file_metadata();
    let (schema, rows) = (about.schema_descr(), usize::try_from(about.num_rows()).within(DAMAGED)?);
    limits::ROWS.check(rows)?;
    limits::COLUMNS.check(schema.num_columns())?;
    limits::CELLS.check(rows * schema.num_columns())?;
    let mut table = Table::new(Format::Records);
    table.header = Some(schema.columns().iter().map(|column| name(column)).collect());
    let notes = arrow::notes(about);
    let mut done = 0;
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).within(DAMAGED)?;
        let end = done + usize::try_from(group.metadata().num_rows()).within(DAMAGED)?;
        if end > rows {
            bail!("{DAMAGED}: it holds more rows than it declares");
        }
        let open = |(i, column): (usize, &ColumnDescriptor)| {
            Ok((Meaning::of(column, notes.get(column.name()).copied()), group.get_column_reader(i)?))
        };
        let columns = schema.columns().iter().map(AsRef::as_ref).enumerate().map(open);
        let mut columns = columns.collect::<parquet::errors::Result<Vec<_>>>().within(DAMAGED)?;
        while done < end {
            let height = BATCH.min(end - done);
            let cells = columns.iter_mut().map(|(meaning, reader)| cells(*meaning, reader, height));
            let cells = cells.collect::<Result<Vec<_>>>().within(DAMAGED)?;
            for row in 0..height {
                cells.iter().for_each(|column| table.push_cell(&column[row]));
                done += 1;
                table.end_row(done)?;
            }
        }
    }
    Ok(table)
}

/// A list goes by its own name, and each part of a structure by its path.
fn name(column: &ColumnDescriptor) -> String {
    let path = column.path().parts();
    path[..if column.max_rep_level() > 0 { 1 } else { path.len() }].join(".")
}

/// What a column's stored values stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal {
        scale: i32,
    },
    Date,
    /// With a time zone it counts from 1970 in UTC; without, it is a bare clock time.
    Timestamp {
        per_second: i64,
        zoned: bool,
    },
    /// This is an error only if the column is used.
    Unreadable,
}

impl Meaning {
    fn of(column: &ColumnDescriptor, noted: Option<Noted>) -> Self {
        use ConvertedType as C;
        if column.path().parts().len() > 1 || column.max_rep_level() > 0 || noted == Some(Noted::Duration) {
            return Self::Unreadable;
        }
        let is_bytes = matches!(column.physical_type(), Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY);
        match (column.logical_type_ref(), column.converted_type()) {
            _ if column.physical_type() == Physical::INT96 => {
                Self::Timestamp { per_second: 1, zoned: noted == Some(Noted::Zoned) }
            }
            (Some(LogicalType::Timestamp(stamp)), _) => Self::Timestamp {
                per_second: match stamp.unit {
                    TimeUnit::MILLIS => 1_000,
                    TimeUnit::MICROS => 1_000_000,
                    TimeUnit::NANOS => 1_000_000_000,
                },
                zoned: stamp.is_adjusted_to_u_t_c,
            },
            (_, C::TIMESTAMP_MILLIS) => Self::Timestamp { per_second: 1_000, zoned: true },
            (_, C::TIMESTAMP_MICROS) => Self::Timestamp { per_second: 1_000_000, zoned: true },
            (_, C::DATE) => Self::Date,
            (_, C::DECIMAL) => Self::Decimal { scale: column.type_scale() },
            (_, C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64) => Self::Unsigned,
            (_, C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64 | C::UTF8 | C::ENUM) => Self::Plain,
            (None | Some(LogicalType::Unknown), C::NONE) if !is_bytes => Self::Plain,
            _ => Self::Unreadable,
        }
    }

    /// A stored whole number, read with and without a sign.
    fn whole(self, signed: i64, unsigned: u64) -> String {
        match self {
            Self::Unsigned => unsigned.to_string(),
            Self::Decimal { scale } => format!("{signed}e{}", -scale),
            Self::Date => time_text(signed.saturating_mul(86_400), false),
            Self::Timestamp { per_second, zoned } => time_text(signed.div_euclid(per_second), zoned),
            Self::Plain | Self::Unreadable => signed.to_string(),
        }
    }

    fn bytes(self, bytes: &[u8]) -> String {
        let Self::Decimal { scale } = self else { return String::from_utf8_lossy(bytes).into_owned() };
        // Big-endian two's complement, of which any real number fills only the end.
        let sign = -i128::from(bytes.first().is_some_and(|byte| *byte >= 0x80));
        let digits = bytes.iter().try_fold(sign, |sum, byte| Some(sum.checked_mul(256)? | i128::from(*byte)));
        digits.map_or_else(|| UNREADABLE.into(), |digits| format!("{digits}e{}", -scale))
    }
}

/// The next cells of a column. Fractions get an exponent, which no style of decimal mark can misread.
fn cells(meaning: Meaning, reader: &mut ColumnReader, height: usize) -> Result<Vec<String>> {
    use ColumnReader as R;
    match reader {
        _ if matches!(meaning, Meaning::Unreadable) => Ok(vec![UNREADABLE.into(); height]),
        R::BoolColumnReader(reader) => written(reader, height, |value| u8::from(*value).to_string()),
        R::Int32ColumnReader(reader) => written(reader, height, |&n| meaning.whole(n.into(), n.cast_unsigned().into())),
        R::Int64ColumnReader(reader) => written(reader, height, |&n| meaning.whole(n, n.cast_unsigned())),
        R::Int96ColumnReader(reader) => written(reader, height, |time| meaning.whole(time.to_seconds(), 0)),
        R::FloatColumnReader(reader) => written(reader, height, |value| format!("{value:e}")),
        R::DoubleColumnReader(reader) => written(reader, height, |value| format!("{value:e}")),
        R::ByteArrayColumnReader(reader) => written(reader, height, |value| meaning.bytes(value.data())),
        R::FixedLenByteArrayColumnReader(reader) => written(reader, height, |value| meaning.bytes(value.data())),
    }
}

fn written<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    height: usize,
    text: impl Fn(&T::T) -> String,
) -> Result<Vec<String>> {
    // A column that cannot be null has no levels; otherwise level 0 is a null, which has no value.
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(height, Some(&mut levels), None, &mut values).within("a column")?;
    let mut values = values.iter().map(text);
    let cell = |row: usize| if levels.get(row) == Some(&0) { Some(String::new()) } else { values.next() };
    let cells: Option<Vec<String>> = (0..height).map(cell).collect();
    cells.filter(|_| rows == height).ok_or_else(|| Error::new("a column ends early"))
}

fn time_text(seconds: i64, zoned: bool) -> String {
    let time = DateTime::from_timestamp(seconds, 0).unwrap_or_default();
    format!("{}T{}{}", time.date_naive(), time.time(), if zoned { "Z" } else { "" })
}
