//! CSV without quoting, which is all that numbers and times need.

use std::fmt;
use std::sync::Arc;

use super::{Time, time};

#[derive(Clone, Debug, PartialEq)]
pub struct Csv {
    pub header: Arc<[String]>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    header: Arc<[String]>,
    pub cells: Vec<String>,
}

impl Csv {
    pub fn parse(text: &str) -> Self {
        let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned).collect::<Vec<_>>());
        let header: Arc<[String]> = lines.next().expect("a header").into();
        let rows = lines.map(|cells| Row { header: header.clone(), cells }).collect();
        Self { header, rows }
    }

    /// A column that has a finite number in every row.
    #[track_caller]
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.rows.iter().map(|row| row.number(column)).collect()
    }

    /// The rows that have a value in `column`.
    pub fn having(&self, column: &str) -> Vec<&Row> {
        self.rows.iter().filter(|row| !row.text(column).is_empty()).collect()
    }

    pub fn select(&self, columns: &[impl AsRef<str>]) -> Self {
        let header: Arc<[String]> = columns.iter().map(|name| name.as_ref().to_owned()).collect();
        let cells = |row: &Row| header.iter().map(|name| row.text(name).to_owned()).collect();
        Self { rows: self.rows.iter().map(|row| Row { header: header.clone(), cells: cells(row) }).collect(), header }
    }
}

impl Row {
    #[track_caller]
    fn place(&self, column: &str) -> usize {
        self.header.iter().position(|name| name == column).unwrap_or_else(|| panic!("no {column} in {:?}", self.header))
    }

    pub fn time(&self) -> Time {
        time(self.text("time"))
    }

    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        &self.cells[self.place(column)]
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        let number = self.text(column).parse().ok().filter(|number: &f64| number.is_finite());
        number.unwrap_or_else(|| panic!("{column} is not a number in {:?}", self.cells))
    }

    pub fn set(&mut self, column: &str, value: impl ToString) {
        let place = self.place(column);
        self.cells[place] = value.to_string();
    }
}

impl fmt::Display for Csv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.header.join(","))?;
        self.rows.iter().try_for_each(|row| writeln!(f, "{}", row.cells.join(",")))
    }
}
