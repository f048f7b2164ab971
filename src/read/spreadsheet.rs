//! Excel workbooks, old and new.

use std::io::{Cursor, Read};

use calamine::{Data, ExcelDateTime, Reader, Sheets};

use super::limits;
use super::table::{Format, Table};
use crate::error::{Error, Result, Within};

const DAMAGED: &str = "the workbook cannot be read, so save it again or export it as CSV";

pub fn is_workbook(bytes: &[u8]) -> bool {
    let zipped =
        || zip::ZipArchive::new(Cursor::new(bytes)).is_ok_and(|zip| zip.index_for_name("xl/workbook.xml").is_some());
    bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) || (bytes.starts_with(b"PK") && zipped())
}

/// One table for each sheet that holds anything.
pub fn read(bytes: &[u8]) -> Result<Vec<Table>> {
    limits::TREE_BYTES.check(bytes.len())?;
    if let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) {
        let mut unpacked = 0;
        for index in 0..archive.len() {
            let mut member = archive.by_index(index).within(DAMAGED)?.take(limits::TREE_BYTES.most as u64 + 1);
            unpacked += std::io::copy(&mut member, &mut std::io::sink()).within(DAMAGED)? as usize;
            limits::TREE_BYTES.check(unpacked)?;
        }
    }
    crate::panics::contain(|| sheets(bytes)).unwrap_or_else(|_| Err(Error::new(DAMAGED)))
}

fn sheets(bytes: &[u8]) -> Result<Vec<Table>> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).within(DAMAGED)?;
    let mut tables = Vec::new();
    for name in workbook.sheet_names() {
        let mut cells: Vec<((u32, u32), Data)> = Vec::new();
        if let Sheets::Xlsx(xlsx) = &mut workbook {
            // Cell by cell: one stray value far out would make the dense range enormous.
            let Ok(mut reader) = xlsx.worksheet_cells_reader(&name) else { continue };
            while let Some(cell) = reader.next_cell().within(DAMAGED)? {
                cells.push((cell.get_position(), cell.get_value().clone().into()));
            }
        } else {
            let range = workbook.worksheet_range(&name).within(DAMAGED)?;
            let (top, left) = range.start().unwrap_or_default();
            cells.extend(
                range
                    .used_cells()
                    .map(|(row, column, value)| ((top + row as u32, left + column as u32), value.clone())),
            );
        }
        cells.retain(|(_, value)| *value != Data::Empty);
        cells.sort_by_key(|(position, _)| *position);
        let mut table = Table::new(Format::Sheet);
        for row in cells.chunk_by(|a, b| a.0.0 == b.0.0) {
            let mut filled = 0;
            for &((_, column), ref value) in row {
                limits::COLUMNS.check(column as usize + 1)?;
                (filled..column).for_each(|_| table.push_cell(""));
                filled = column + 1;
                match value {
                    Data::Float(number) if number.fract() != 0.0 => table.push_number(number),
                    Data::DateTime(moment) => table.push_cell(&date_text(moment)),
                    other => table.push_cell(&other.to_string()),
                }
            }
            table.end_row(row[0].0.0 as usize + 1)?;
        }
        table.name = name;
        tables.extend((table.height() > 0).then_some(table));
    }
    Ok(tables)
}

fn date_text(moment: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    match moment.as_f64() {
        1.0 => "24:00".into(),
        ..1.0 => format!("{hour:02}:{minute:02}:{second:02}.{milli:03}"),
        _ => format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}"),
    }
}
