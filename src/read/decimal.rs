//! Settles a table's decimal mark.

use super::Context;
use super::number::{self, Decimal, Number};
use super::recognise::Recognised;
use super::table::Format;
use super::times::Timed;
use crate::error::Result;
use crate::settings::layout::Layout;

/// The mark that the user sets, the file proves, or the publisher uses, for the numbers in these `columns`.
pub fn decimal_mark(
    found: &Recognised<'_>,
    columns: &[usize],
    timed: &[Timed],
    source: Option<&Layout>,
    context: Context<'_>,
) -> Result<Decimal> {
    if let Some(decimal) = source.and_then(|source| source.decimal) {
        return Ok(decimal);
    }
    let table = found.table;
    let (mut doubtful, mut votes) = (None, [0, 0]);
    for (row, column) in timed.iter().flat_map(|timed| columns.iter().map(|column| (timed.row, *column))) {
        match number::parse(table.cell(row, column)) {
            Number::Only(mark, _) => votes[usize::from(mark == Decimal::Comma)] += 1,
            Number::Either { .. } => doubtful = doubtful.or(Some((row, column))),
            _ => {}
        }
        if votes[0] + votes[1] >= 99 {
            break;
        }
    }
    let Some((row, column)) = doubtful.filter(|_| votes == [0, 0]) else {
        return Ok(if votes[1] > votes[0] { Decimal::Comma } else { Decimal::Point });
    };
    // Nobody groups thousands with a point in JSON, or in a file separated by commas.
    let plainly_point =
        matches!(table.format, Format::Records | Format::Delimited(b',')) && table.cell(row, column).contains('.');
    plainly_point.then_some(Decimal::Point).or(found.layout.decimal).or(context.settings.data.decimal).ok_or_else(
        || {
            found.cell_error(
                row,
                column,
                "could have a decimal mark or a thousands separator; set data.decimal = \"point\" or \"comma\"",
            )
        },
    )
}
