//! Large, regular files in the native format, read by polars without a table of text.
//!
//! This only ever gives what the lenient reader would. At the first irregularity it gives up, and that reader then
//! copes with the file or names the line and column at fault.

use std::io::Cursor;
use std::sync::Arc;

use chrono::Datelike;
use polars::prelude::{CsvReadOptions, DataType, Field, Schema, SerReader};
use rayon::prelude::*;

use super::stamp::{self, DateOrder};
use super::{Context, Issued, Observation, Reading, limits, meters, number, steps};
use crate::market::{Column, Day, Minutes, Time};

/// Below this many bytes the lenient reader is quick enough.
pub const LARGE: usize = 1 << 20;

/// The bytes decoded at a time: few enough for their columns to stay in the processor's cache.
const PIECE: usize = 1 << 20;

/// The pieces whose rows are held at a time.
const ROUND: usize = 8;

/// The start of each row, and each column's values with NaN for a blank.
struct Rows {
    starts: Vec<Time>,
    values: Vec<Vec<f64>>,
}

/// Reads `time` in UTC and then native columns, separated by commas, at one resolution and in order.
pub fn read(name: &str, bytes: &[u8], context: Context<'_>) -> Option<Reading> {
    let (header, body) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n')? + 1);
    let names = std::str::from_utf8(header).ok()?.trim_end().strip_prefix("time,")?.split(',');
    let columns = names.map(Column::parse).collect::<Option<Vec<_>>>()?;
    let mut reading =
        opening(name, bytes, &columns, context).filter(|_| !context.unfinished || body.ends_with(b"\n"))?;
    let (mut starts, mut series) = (Vec::new(), vec![Vec::new(); columns.len()]);
    for round in pieces(body).chunks(ROUND) {
        for rows in round.par_iter().map(|piece| decode(piece, columns.len())).collect::<Option<Vec<_>>>()? {
            for (observations, values) in series.iter_mut().zip(&rows.values) {
                let given = rows.starts.iter().zip(values).filter(|(_, value)| !value.is_nan());
                // Adding zero turns a negative zero into a plain one.
                observations.extend(given.map(|(&start, value)| Observation {
                    start,
                    length: Minutes(0),
                    issued: Issued::UNSTATED,
                    value: value + 0.0,
                }));
            }
            starts.extend(rows.starts);
        }
    }
    limits::ROWS.check(starts.len()).and(limits::CELLS.check(starts.len() * (columns.len() + 1))).ok()?;
    let length = resolution(&starts, context)?;
    for (column, mut observations) in columns.into_iter().zip(series).filter(|(_, rows)| !rows.is_empty()) {
        observations.iter_mut().for_each(|row| row.length = length);
        meters::doubt_a_register(observations.iter().copied(), &column).is_none().then_some(())?;
        reading.series.insert(column, observations);
    }
    (!reading.is_empty()).then_some(reading)
}

/// What the lenient reader makes of the first lines, less their values, if it takes each column as it is.
fn opening(name: &str, bytes: &[u8], columns: &[Column], context: Context<'_>) -> Option<Reading> {
    let length = bytes.split_inclusive(|byte| *byte == b'\n').take(8).map(<[u8]>::len).sum();
    let table = super::delimited::read(std::str::from_utf8(&bytes[..length]).ok()?, false).ok()?;
    let reading = super::extract::extract(name, &table, None, context).ok()?;
    let is_ladder = columns.iter().any(|column| [Column::LADDER_PRICE, Column::LADDER_VOLUME].contains(column));
    let is_plain = reading.layout == "native" && reading.warnings.is_empty() && reading.unused_columns.is_empty();
    (is_plain && !is_ladder).then(|| Reading { name: reading.name, layout: reading.layout, ..Reading::default() })
}

/// Cuts at line breaks.
fn pieces(mut body: &[u8]) -> Vec<&[u8]> {
    let next = || {
        let beyond = body.iter().skip(PIECE).position(|byte| *byte == b'\n');
        body.split_off(..beyond.map_or(body.len(), |more| PIECE + more + 1)).filter(|piece| !piece.is_empty())
    };
    std::iter::from_fn(next).collect()
}

fn decode(piece: &[u8], width: usize) -> Option<Rows> {
    // A carriage return alone ends a line for the lenient reader, and not for polars.
    if piece.contains(&b'\r') && piece.split(|byte| *byte == b'\r').skip(1).any(|rest| !rest.starts_with(b"\n")) {
        return None;
    }
    let field = |i: usize| Field::new(i.to_string().into(), if i == 0 { DataType::String } else { DataType::Float64 });
    let options = CsvReadOptions::default()
        .with_has_header(false)
        .with_n_threads(Some(1))
        .with_schema(Some(Arc::new(Schema::from_iter((0..=width).map(field)))))
        .map_parse_options(|options| options.with_quote_char(None));
    let frame = options.into_reader_with_file_handle(Cursor::new(piece)).finish().ok()?;
    // Polars fills a line that ends early with blanks.
    let commas = piece.chunks(255).map(|run| run.iter().fold(0u8, |sum, byte| sum + u8::from(*byte == b',')));
    (commas.map(usize::from).sum::<usize>() == frame.height() * width).then_some(())?;
    let (times, numbers) = frame.columns().split_first()?;
    let mut starts = Vec::with_capacity(frame.height());
    for text in times.str().ok()?.downcast_iter().flat_map(|chunk| chunk.iter()) {
        starts.push(instant(text?)?);
    }
    let values = numbers.iter().map(|column| {
        let mut values = Vec::with_capacity(frame.height());
        for chunk in column.f64().ok()?.downcast_iter() {
            values.extend(chunk.iter().map(|value| value.copied().unwrap_or(f64::NAN)));
        }
        (!values.iter().any(|value| value.abs() >= number::LARGEST)).then_some(values)
    });
    Some(Rows { starts, values: values.collect::<Option<_>>()? })
}

fn instant(text: &str) -> Option<Time> {
    let stamp = stamp::iso(text.as_bytes())?;
    let date = stamp.date?.read(DateOrder::DayFirst).filter(|date| Day::YEARS.contains(&date.year()))?;
    Some(Time(i64::from(date.to_epoch_days()) * 86_400 + i64::from(stamp.clock?)))
}

/// The one length of all rows, if they rise along its grid.
fn resolution(starts: &[Time], context: Context<'_>) -> Option<Minutes> {
    let gaps = || starts.array_windows().map(|[a, b]| b.0 - a.0);
    let finest = gaps().min()?;
    let step = steps::USUAL.map(Minutes).into_iter().find(|step| step.seconds() == finest)?;
    let is_on_grid =
        starts[0].0 % step.seconds() == 0 && gaps().all(|gap| gap == step.seconds() || gap % step.seconds() == 0);
    let has_one_length = gaps().all(|gap| gap == step.seconds())
        || steps::lengths(starts, context.market.map(|market| market.period)).iter().all(|length| *length == step);
    let is_whole = gaps().all(|gap| gap <= limits::GAP_YEARS * limits::YEAR_SECONDS);
    (is_on_grid && has_one_length && is_whole).then_some(step)
}
