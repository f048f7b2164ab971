//! CSV with any common separator.

use std::collections::BTreeMap;

use super::table::{Format, Table};
use crate::error::{Result, Within, bail};

/// In rising order of preference: a comma may also be a decimal mark.
const SEPARATORS: [u8; 4] = [b',', b'|', b'\t', b';'];

/// What the warning about a line that is held back says of it.
pub const HALF_WRITTEN: &str = "may be half written";

/// With `unfinished`, a last line that lacks its line break is held back.
pub fn read(text: &str, unfinished: bool) -> Result<Table> {
    let mut text = text.trim_end_matches('\x1a');
    let line_break = if text.contains('\n') { '\n' } else { '\r' };
    let last_line = text.rfind(['\n', '\r']).map_or(0, |at| at + 1);
    let mut warnings = Vec::new();
    if unfinished && !text[last_line..].trim().is_empty() {
        let line = text.matches(line_break).count() + 1;
        warnings.push(format!("line {line} {HALF_WRITTEN} and is not used yet; end it with a line break"));
        text = &text[..last_line];
    }
    let separator = separator(text);
    let mut table = Table::new(Format::Delimited(separator));
    table.warnings = warnings;
    let (mut reader, mut record) = (reader(text, separator), csv::StringRecord::new());
    let (mut line, mut counted) = (1, 0);
    while reader.read_record(&mut record).within(line)? {
        let from = record.position().map_or(0, |position| position.byte() as usize);
        let start = from + text.as_bytes()[from..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == line_break as u8).count();
        counted = start;
        let raw = &text.as_bytes()[start..(reader.position().byte() as usize).max(start)];
        if record.as_slice().contains(line_break) && raw.iter().filter(|&&byte| byte == b'"').count() % 2 == 1 {
            bail!("line {line}: a quotation mark is never closed; close or remove it");
        }
        record.iter().for_each(|cell| table.push_cell(cell));
        table.end_row(line)?;
    }
    Ok(table)
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// The separator that cuts the most of the first lines into the same number of cells.
fn separator(text: &str) -> u8 {
    if let [b's', b'e', b'p', b'=', declared @ 0..128, b'\r' | b'\n', ..] = text.as_bytes() {
        return *declared;
    }
    let head = &text[..text.floor_char_boundary(1 << 18)];
    let agreement = |separator: &u8| {
        let mut widths = BTreeMap::new();
        for record in reader(head, *separator).records().flatten().take(60).filter(|record| record.len() > 1) {
            *widths.entry(record.len()).or_insert(0) += 1;
        }
        widths.into_values().max().unwrap_or(0)
    };
    SEPARATORS.into_iter().max_by_key(agreement).unwrap_or(b',')
}
