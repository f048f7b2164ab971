//! A summary: named figures, tables and notes.

use std::io::{self, Write};

use serde_json::{Map, Value};

use super::{Cell, Format, Table};
use crate::note::Note;
use crate::text::plain;

/// In JSON, one object with a key for each figure and table.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub title: String,
    pub figures: Vec<(&'static str, Cell)>,
    /// Each table with its JSON key and its heading.
    pub tables: Vec<(&'static str, String, Table)>,
    pub notes: Vec<Note>,
}

impl Report {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub fn figures(mut self, figures: impl IntoIterator<Item = (&'static str, Cell)>) -> Self {
        self.figures.extend(figures);
        self
    }

    pub fn table(mut self, key: &'static str, heading: impl Into<String>, table: Table) -> Self {
        self.tables.push((key, heading.into(), table));
        self
    }

    pub fn notes(mut self, notes: impl IntoIterator<Item = Note>) -> Self {
        self.notes = Note::ranked(self.notes.into_iter().chain(notes));
        self
    }

    /// A format of rows holds one table: the figures as a row, or else the tables stacked under a `table` column.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Table => self.write_text(out),
            Format::Json => {
                let mut object: Map<String, Value> =
                    self.figures.iter().map(|(key, cell)| (key.to_string(), cell.json())).collect();
                object.extend(self.tables.iter().map(|(key, _, table)| (key.to_string(), table.json())));
                object.insert("notes".into(), self.notes.iter().map(|note| plain(&note.text)).collect());
                writeln!(out, "{:#}", Value::Object(object))
            }
            _ if self.tables.is_empty() => Table::of([self.figures.clone()]).write(format, out),
            _ => self.stacked().write(format, out),
        }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", plain(&self.title))?;
        let width = self.figures.iter().map(|(key, _)| key.len()).max().unwrap_or(0);
        for (key, cell) in &self.figures {
            writeln!(out, "  {key:width$}  {}", cell.shown())?;
        }
        for (_, heading, table) in self.tables.iter().filter(|(.., table)| !table.rows.is_empty()) {
            writeln!(out, "\n{}", plain(heading))?;
            table.lines().iter().try_for_each(|line| writeln!(out, "  {line}"))?;
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "\n{}", plain(&note.text)))
    }

    fn stacked(&self) -> Table {
        if let [(_, _, only)] = &self.tables[..] {
            return only.clone();
        }
        let mut columns = vec!["table".to_owned()];
        for name in self.tables.iter().flat_map(|(.., table)| &table.columns) {
            if !columns.contains(name) {
                columns.push(name.clone());
            }
        }
        let rows = self.tables.iter().flat_map(|(key, _, table)| {
            let places: Vec<Option<usize>> =
                columns[1..].iter().map(|name| table.columns.iter().position(|own| own == name)).collect();
            table.rows.iter().map(move |row| {
                std::iter::once((*key).into())
                    .chain(places.iter().map(|place| place.map(|j| row[j].clone()).into()))
                    .collect()
            })
        });
        Table { rows: rows.collect(), columns }
    }
}
