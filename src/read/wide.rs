//! A day to a row, with its periods across the columns, turned into a period to a row.

use std::sync::LazyLock;

use regex::Regex;

use super::recognise::{Header, candidates, with_native_time};
use super::table::Table;
use crate::error::Result;
use crate::market::{Column, Minutes};
use crate::settings::layout::{Layout, Many, Stamped};

/// The fewest columns that make a day.
const FEWEST: usize = 23;

const WHEN: &str = "(period)";
const VALUE: &str = "(value)";

/// Columns that are the periods of a day, each with its number or the clock time of its start.
pub struct Across {
    pub columns: Vec<(usize, String)>,
    length: Option<Minutes>,
    by_clock: bool,
}

impl Across {
    /// Those of `columns` whose headers hold a clock time, or count on from 0 or 1.
    pub fn find(header: &Header, columns: &[usize], stamp: Option<Stamped>) -> Option<Self> {
        static LABEL: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"([0-9]{1,2}):([0-9]{2})|([0-9]{1,3})[^0-9]*$").expect("the pattern is valid")
        });
        let label = |column: &usize| {
            let parts = LABEL.captures(&header.names[*column])?;
            let number = |part: usize| parts.get(part)?.as_str().parse::<i32>().ok();
            Some((*column, number(1).zip(number(2)).map(|(hour, minute)| 60 * hour + minute), number(3)))
        };
        let labels = Vec::from_iter(columns.iter().filter_map(label));
        let clocks = Vec::from_iter(labels.iter().filter_map(|(column, clock, _)| Some((*column, (*clock)?))));
        if clocks.len() >= FEWEST {
            let step = Some(clocks[1].1 - clocks[0].1).filter(|step| (1..=60).contains(step))?;
            let by_end = stamp.map_or(clocks[0].1 > 0, |stamp| stamp == Stamped::End);
            let start = |clock: i32| (clock - if by_end { step } else { 0 }).rem_euclid(1440);
            let columns = clocks
                .iter()
                .map(|(column, clock)| (*column, format!("{}:{:02}", start(*clock) / 60, start(*clock) % 60)));
            return Some(Self { columns: columns.collect(), length: Some(Minutes(step)), by_clock: true });
        }
        let numbers = Vec::from_iter(labels.iter().filter_map(|(column, _, number)| Some((*column, (*number)?))));
        let counts_on = numbers.first()?.1 <= 1 && numbers.array_windows().all(|[a, b]| b.1 == a.1 + 1);
        let count = numbers.len() as i32;
        let length = [60, 30, 15, 10, 5].into_iter().find(|minutes| [24 * 60, 25 * 60].contains(&(count * minutes)));
        let columns = numbers.iter().zip(1..).map(|((column, _), number)| (*column, format!("{number}"))).collect();
        (counts_on && numbers.len() >= FEWEST).then_some(Self { columns, length: length.map(Minutes), by_clock: false })
    }
}

/// The long table with the layout that reads it, if one of `source`'s columns comes from all the periods of a day.
pub fn lengthen(table: &Table, source: &Layout) -> Result<Option<(Table, Layout)>> {
    let mappings = source.columns.iter().filter(|(name, _)| Column::parse(name) != Some(Column::LADDER_PRICE));
    let patterns = Vec::from_iter(mappings.flat_map(|(_, all)| &all.0).filter(|it| !it.sum).map(|it| &it.from));
    let find = |(header, body): (Header, usize)| {
        let (pattern, across) =
            patterns.iter().find_map(|it| Some((*it, Across::find(&header, &header.all(it), source.stamp)?)))?;
        Some((header, body, pattern, across))
    };
    let Some((header, body, pattern, across)) = candidates(table).find_map(find) else { return Ok(None) };
    let others =
        Vec::from_iter((0..header.names.len()).filter(|column| across.columns.iter().all(|it| it.0 != *column)));
    let mut long = Table::new(table.format);
    let names = others.iter().map(|column| header.names[*column].clone()).chain([WHEN, VALUE].map(String::from));
    (long.header, long.warnings) = (Some(names.collect()), table.warnings.clone());
    for row in body..table.height() {
        for (column, when) in across.columns.iter().filter(|(column, _)| !table.cell(row, *column).is_empty()) {
            others.iter().for_each(|column| long.push_cell(table.cell(row, *column)));
            [when, table.cell(row, *column)].into_iter().for_each(|cell| long.push_cell(cell));
            long.end_row(table.number(row))?;
        }
    }
    let (mut layout, named, when) = (source.clone(), with_native_time(source.clone()), Many(vec![WHEN.to_owned()]));
    layout.date = Many([named.date.0, named.time.0].concat());
    (layout.time, layout.period) = if across.by_clock { (when, Many::default()) } else { (Many::default(), when) };
    (layout.minutes, layout.stamp) = (source.minutes.or(across.length), None);
    for mapping in layout.columns.values_mut().flat_map(|all| &mut all.0).filter(|mapping| mapping.from == *pattern) {
        mapping.from = Many(vec![VALUE.to_owned()]);
    }
    Ok(Some((long, layout)))
}
