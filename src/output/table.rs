//! Named columns of typed cells.

use std::io::{self, Write};

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::Format;
use crate::market::{Day, Money, Mw, Mwh, Price, Probability, Time};
use crate::text::{grouped, plain};

/// One value. A number that is not finite is missing.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    /// A result, with the decimals to show to a person. Scripts get six.
    Number(f64, usize),
    /// Data, which keeps all its digits.
    Exact(f64),
    Flag(bool),
    Time(Time),
    Day(Day),
}

impl Cell {
    pub const MISSING: Self = Self::Exact(f64::NAN);

    pub(super) fn number(&self) -> Option<f64> {
        match *self {
            Self::Number(value, _) => Some((value * 1e6).round() / 1e6 + 0.0),
            Self::Exact(value) => Some(value),
            Self::Text(_) | Self::Flag(_) | Self::Time(_) | Self::Day(_) => None,
        }
    }

    pub fn is_number(&self) -> bool {
        self.number().is_some()
    }

    /// The cell as a person reads it.
    pub fn shown(&self) -> String {
        match self {
            Self::Text(text) => plain(text),
            Self::Number(value, decimals) => grouped(*value, *decimals),
            Self::Exact(value) => {
                if value.is_finite() {
                    value.to_string()
                } else {
                    "-".into()
                }
            }
            Self::Flag(flag) => if *flag { "yes" } else { "no" }.into(),
            Self::Time(time) => time.to_string(),
            Self::Day(day) => day.to_string(),
        }
    }

    fn csv(&self) -> String {
        match self {
            // A spreadsheet would run such text as a formula.
            Self::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{}", plain(text)),
            Self::Text(_) | Self::Time(_) | Self::Day(_) => self.shown(),
            Self::Flag(flag) => flag.to_string(),
            _ => self.number().filter(|value| value.is_finite()).map_or_else(String::new, |value| value.to_string()),
        }
    }

    pub(super) fn json(&self) -> Value {
        match (self, self.number()) {
            (Self::Text(_) | Self::Time(_) | Self::Day(_), _) => self.shown().into(),
            (Self::Flag(flag), _) => (*flag).into(),
            (Self::Exact(_), Some(value)) if value.fract() == 0.0 && value.abs() < 1e15 => (value as i64).into(),
            (_, value) => value.into(),
        }
    }
}

macro_rules! into_cell {
    ($($type:ty => |$value:ident| $cell:expr;)*) => {
        $(impl From<$type> for Cell { fn from($value: $type) -> Self { $cell } })*
    };
}

into_cell! {
    String => |text| Self::Text(text);
    &str => |text| Self::Text(text.into());
    bool => |flag| Self::Flag(flag);
    usize => |count| Self::Exact(count as f64);
    Time => |time| Self::Time(time);
    Day => |day| Self::Day(day);
    Mw => |power| Self::Number(power.0, 2);
    Mwh => |energy| Self::Number(energy.0, 2);
    Price => |price| Self::Number(price.0, 2);
    Money => |money| Self::Number(money.0, if money.0.abs() < 1e4 { 2 } else { 0 });
    Probability => |chance| Self::Number(chance.get(), 3);
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::MISSING, Into::into)
    }
}

/// Rows under a header.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// Builds from rows whose cells carry their column's name, so that the two cannot drift apart.
    pub fn of<'a, R: IntoIterator<Item = (&'a str, Cell)>>(rows: impl IntoIterator<Item = R>) -> Self {
        let mut table = Self::default();
        for row in rows {
            let (names, cells): (Vec<&str>, Vec<Cell>) = row.into_iter().unzip();
            if table.columns.is_empty() {
                table.columns = names.into_iter().map(str::to_owned).collect();
            }
            table.rows.push(cells);
        }
        table
    }

    /// Adds a column on the right.
    pub fn add_column(&mut self, name: impl Into<String>, cells: impl IntoIterator<Item = Cell>) {
        self.columns.push(name.into());
        self.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
    }

    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        write_rows(&self.columns, self.rows.iter().cloned(), format, out)
    }

    pub fn to_csv(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write(Format::Csv, &mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    /// The named columns, in that order.
    pub fn select(&self, names: &[&str]) -> Self {
        let places: Vec<usize> =
            names.iter().filter_map(|name| self.columns.iter().position(|column| column == name)).collect();
        Self {
            columns: places.iter().map(|&j| self.columns[j].clone()).collect(),
            rows: self.rows.iter().map(|row| places.iter().map(|&j| row[j].clone()).collect()).collect(),
        }
    }

    /// The room that each column needs.
    pub fn widths(&self) -> Vec<usize> {
        let width = |(j, name): (usize, &String)| {
            self.rows.iter().map(|row| row[j].shown().width()).fold(name.width(), usize::max)
        };
        self.columns.iter().enumerate().map(width).collect()
    }

    /// The header and the rows as aligned lines, numbers to the right.
    pub fn lines(&self) -> Vec<String> {
        self.lines_of(&self.widths())
    }

    /// The same for as many columns as there are `widths`.
    pub fn lines_of(&self, widths: &[usize]) -> Vec<String> {
        let numeric: Vec<bool> = (0..widths.len()).map(|j| self.rows.iter().all(|row| row[j].is_number())).collect();
        let line = |cells: Vec<String>| {
            let padded = cells.into_iter().zip(widths).zip(&numeric).map(|((text, width), numeric)| {
                let space = " ".repeat(width.saturating_sub(text.width()));
                if *numeric { space + &text } else { text + &space }
            });
            padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
        };
        std::iter::once(self.columns.clone())
            .chain(self.rows.iter().map(|row| row.iter().map(Cell::shown).collect()))
            .map(line)
            .collect()
    }

    pub(super) fn json(&self) -> Value {
        self.rows.iter().map(|row| object(&self.columns, row)).collect()
    }
}

fn object(columns: &[String], row: &[Cell]) -> Value {
    Value::Object(columns.iter().cloned().zip(row.iter().map(Cell::json)).collect())
}

/// Prints rows as they come; only CSV and JSON need not hold them all.
pub fn write_rows(
    columns: &[String],
    rows: impl Iterator<Item = Vec<Cell>>,
    format: Format,
    out: &mut dyn Write,
) -> io::Result<()> {
    match format {
        Format::Table => Table { columns: columns.to_vec(), rows: rows.collect() }
            .lines()
            .iter()
            .try_for_each(|line| writeln!(out, "{line}")),
        Format::Csv => {
            let unwrap = |error: csv::Error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            };
            let mut writer = csv::Writer::from_writer(out);
            writer.write_record(columns.iter().map(|name| Cell::from(name.as_str()).csv())).map_err(unwrap)?;
            for row in rows {
                writer.write_record(row.iter().map(Cell::csv)).map_err(unwrap)?;
            }
            writer.flush()
        }
        Format::Parquet => super::frame::write_parquet(columns, rows, out),
        Format::Arrow => super::frame::write_arrow(columns, rows, out),
        Format::Json => {
            write!(out, "[")?;
            for (i, row) in rows.enumerate() {
                write!(out, "{}\n  {}", if i == 0 { "" } else { "," }, object(columns, &row))?;
            }
            writeln!(out, "\n]")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn users_text_stays_text_in_csv() {
        let table =
            Table::of([[("file", "=cmd|x\x1b[2J".into()), ("price", Price(-1.5).into()), ("gap", Cell::MISSING)]]);
        assert_eq!(String::from_utf8(table.to_csv()).unwrap(), "file,price,gap\n'=cmd|x?[2J,-1.5,\n");
    }
}
