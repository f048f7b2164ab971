//! Rows as a polars frame: written as Parquet or Arrow with real types, or added up in groups.

use std::io::{self, Write};

use chrono::NaiveDate;
use polars::prelude::{
    Column, CompatLevel, DataFrame, Float64Chunked, Int32Chunked, Int64Chunked, IntoColumn, IpcWriter, NewChunkedArray,
    ParquetWriter, PolarsResult, SerWriter, TimeUnit, TimeZone,
};

use super::{Cell, Table};

fn is_missing(cell: &Cell) -> bool {
    cell.number().is_some_and(|value| !value.is_finite())
}

/// The cells as values of one type, if each is of that type or missing.
fn all_as<T>(cells: &[Cell], value: impl Fn(&Cell) -> Option<T>) -> Option<Vec<Option<T>>> {
    cells.iter().map(|cell| if is_missing(cell) { Some(None) } else { value(cell).map(Some) }).collect()
}

/// A column whose cells differ in type is text.
fn column(name: &str, cells: &[Cell]) -> Column {
    let microseconds = |cell: &Cell| if let Cell::Time(time) = cell { Some(time.0 * 1_000_000) } else { None };
    let days = |cell: &Cell| if let Cell::Day(day) = cell { Some(NaiveDate::to_epoch_days(&day.0)) } else { None };
    let flag = |cell: &Cell| if let Cell::Flag(flag) = cell { Some(*flag) } else { None };
    let name = name.into();
    if let Some(numbers) = all_as(cells, Cell::number) {
        Column::new(name, numbers)
    } else if let Some(times) = all_as(cells, microseconds) {
        Int64Chunked::from_slice_options(name, &times)
            .into_datetime(TimeUnit::Microseconds, Some(TimeZone::UTC))
            .into_column()
    } else if let Some(days) = all_as(cells, days) {
        Int32Chunked::from_slice_options(name, &days).into_date().into_column()
    } else if let Some(flags) = all_as(cells, flag) {
        Column::new(name, flags)
    } else {
        let text = |cell: &Cell| Some(cell.number().map_or_else(|| cell.shown(), |number| number.to_string()));
        Column::new(name, all_as(cells, text).unwrap_or_default())
    }
}

fn frame(names: &[String], rows: impl Iterator<Item = Vec<Cell>>) -> PolarsResult<DataFrame> {
    let mut columns = vec![Vec::new(); names.len()];
    rows.for_each(|row| columns.iter_mut().zip(row).for_each(|(column, cell)| column.push(cell)));
    DataFrame::new_infer_height(names.iter().zip(columns).map(|(name, cells)| column(name, &cells)).collect())
}

/// Encodes in memory first, so that a closed pipe is still told from a fault.
fn write(out: &mut dyn Write, encode: impl FnOnce(&mut Vec<u8>) -> PolarsResult<()>) -> io::Result<()> {
    let mut bytes = Vec::new();
    encode(&mut bytes).map_err(io::Error::other)?;
    out.write_all(&bytes)
}

pub fn write_parquet(names: &[String], rows: impl Iterator<Item = Vec<Cell>>, out: &mut dyn Write) -> io::Result<()> {
    write(out, |bytes| ParquetWriter::new(bytes).finish(&mut frame(names, rows)?).map(drop))
}

/// In the oldest layout of text, which every reader knows.
pub fn write_arrow(names: &[String], rows: impl Iterator<Item = Vec<Cell>>, out: &mut dyn Write) -> io::Result<()> {
    write(out, |bytes| IpcWriter::new(bytes).with_compat_level(CompatLevel::oldest()).finish(&mut frame(names, rows)?))
}

impl Table {
    /// A row for each distinct cell of the first column, in the order in which they come. Numbers are added up, and a
    /// flag is set if any of its group is. Other columns are left out.
    pub fn summed(&self) -> io::Result<Self> {
        self.sums().map_err(io::Error::other)
    }

    fn sums(&self) -> PolarsResult<Self> {
        let Some(first) = self.rows.first() else { return Ok(self.clone()) };
        let is_kept = |j: &usize| matches!(first[*j], Cell::Number(..) | Cell::Exact(_) | Cell::Flag(_));
        let kept = Vec::from_iter((1..first.len()).filter(is_kept));
        // Rounding each row first would lose cents in a year's sum.
        let amount = |cell: &Cell| match *cell {
            Cell::Number(value, _) | Cell::Exact(value) => value,
            Cell::Flag(flag) => f64::from(u8::from(flag)),
            _ => f64::NAN,
        };
        let amounts = |&j: &usize| {
            Column::new(self.columns[j].as_str().into(), Vec::from_iter(self.rows.iter().map(|row| amount(&row[j]))))
        };
        let keys = column(&self.columns[0], &Vec::from_iter(self.rows.iter().map(|row| row[0].clone())));
        let frame = DataFrame::new_infer_height([keys].into_iter().chain(kept.iter().map(amounts)).collect())?;
        let groups = frame.group_by_stable([self.columns[0].as_str()])?;
        #[expect(deprecated, reason = "the lazy engine that replaces it would double the build")]
        let sums = groups.sum()?;
        let sums = sums.columns()[1..].iter().map(Column::f64).collect::<PolarsResult<Vec<_>>>()?;
        let row = |(i, place): (usize, usize)| {
            let total = |(&j, sums): (&usize, &&Float64Chunked)| {
                let sum = sums.get(i).unwrap_or(f64::NAN);
                match first[j] {
                    Cell::Flag(_) => Cell::Flag(sum > 0.0),
                    Cell::Number(_, decimals) => Cell::Number(sum, decimals),
                    _ => Cell::Exact(sum),
                }
            };
            [self.rows[place][0].clone()].into_iter().chain(kept.iter().zip(&sums).map(total)).collect()
        };
        Ok(Self {
            columns: [0].iter().chain(&kept).map(|&j| self.columns[j].clone()).collect(),
            rows: groups.get_groups().iter().map(|group| group.first() as usize).enumerate().map(row).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_keep_their_order_and_add_up_by_hand() {
        let row = |asset: &str, profit: f64, open: bool| {
            [("asset", asset.into()), ("note", "x".into()), ("profit", Cell::Number(profit, 2)), ("open", open.into())]
        };
        let table = Table::of([row("west", 1.5, false), row("east", 4.0, false), row("west", -0.25, true)]);
        assert_eq!(table.summed().unwrap().to_csv(), b"asset,profit,open\nwest,1.25,true\neast,4,false\n");
    }
}
