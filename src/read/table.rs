//! Rows of text cells: the form that every file format is brought into.

use std::collections::HashMap;
use std::fmt::Write;

use super::limits;
use crate::error::Result;

/// Where a table came from, which decides how far its spelling can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    /// Text with this separator.
    Delimited(u8),
    Sheet,
    /// Written by a program: JSON, XML, Parquet or Arrow.
    #[default]
    Records,
}

/// All cells in one string, since ten million small ones would cost far more than the parsing.
#[derive(Debug, Default)]
pub struct Table {
    pub name: String,
    pub format: Format,
    /// The column names, for formats that keep them apart from the rows.
    pub header: Option<Vec<String>>,
    pub warnings: Vec<String>,
    text: String,
    cell_ends: Vec<u32>,
    /// For each row, its end in `cell_ends` and its number in the file.
    rows: Vec<(u32, u32)>,
}

impl Table {
    pub fn new(format: Format) -> Self {
        Self { format, ..Self::default() }
    }

    pub fn push_cell(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.cell_ends.push(self.text.len() as u32);
    }

    /// Writes a number with an exponent, which no style of decimal mark can misread.
    pub fn push_number(&mut self, value: impl std::fmt::LowerExp) {
        let _ = write!(self.text, "{value:e}");
        self.push_cell("");
    }

    /// Closes the row of the cells pushed since the last one, dropping it if they are all blank.
    pub fn end_row(&mut self, number: usize) -> Result<()> {
        let first = self.rows.last().map_or(0, |row| row.0 as usize);
        let text_start = self.text_start(first);
        limits::COLUMNS.check(self.cell_ends.len() - first).map_err(|error| error.within(self.place_of(number)))?;
        limits::UNPACKED_BYTES.check(self.text.len())?;
        if self.text[text_start..].trim_start().is_empty() {
            self.text.truncate(text_start);
            self.cell_ends.truncate(first);
            return Ok(());
        }
        self.rows.push((self.cell_ends.len() as u32, number as u32));
        limits::CELLS.check(self.cell_ends.len())?;
        limits::ROWS.check(self.rows.len())
    }

    fn text_start(&self, cell: usize) -> usize {
        cell.checked_sub(1).map_or(0, |before| self.cell_ends[before] as usize)
    }

    fn first_cell(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |before| self.rows[before].0 as usize)
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self, row: usize) -> usize {
        self.rows[row].0 as usize - self.first_cell(row)
    }

    /// A cell without its padding; empty beyond the end of its row.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let cell = self.first_cell(row) + column;
        if cell >= self.rows[row].0 as usize {
            return "";
        }
        let text = &self.text[self.text_start(cell)..self.cell_ends[cell] as usize];
        match text.as_bytes() {
            [b'0'..=b'9' | b'-', .., b'0'..=b'9' | b'Z'] => text,
            _ => text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}')),
        }
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// A row's number in its file.
    pub fn number(&self, row: usize) -> usize {
        self.rows[row].1 as usize
    }

    /// `line 12`, in the words of the file's format.
    pub fn place(&self, row: usize) -> String {
        self.place_of(self.number(row))
    }

    fn place_of(&self, number: usize) -> String {
        match self.format {
            Format::Delimited(_) => format!("line {number}"),
            Format::Sheet => format!("row {number}"),
            Format::Records => format!("record {number}"),
        }
    }
}

/// Builds a table from records whose fields come by name.
#[derive(Default)]
pub struct Records {
    table: Table,
    header: Vec<String>,
    places: HashMap<String, usize>,
}

impl Records {
    /// Adds a record. Of two fields with one name, the later stands.
    pub fn push<'a>(&mut self, fields: impl IntoIterator<Item = &'a (String, String)>) -> Result<()> {
        let mut cells = vec![""; self.header.len()];
        for (name, value) in fields {
            if !self.places.contains_key(name) {
                self.places.insert(name.clone(), self.header.len());
                self.header.push(name.clone());
                cells.push("");
            }
            cells[self.places[name]] = value;
        }
        cells.into_iter().for_each(|cell| self.table.push_cell(cell));
        self.table.end_row(self.table.height() + 1)
    }

    pub fn finish(self) -> Table {
        Table { header: Some(self.header), ..self.table }
    }
}
