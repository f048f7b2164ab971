//! Turns a recognised table's cells into observations in our units and signs.

use chrono_tz::Tz;
use rayon::prelude::*;

use super::decimal::decimal_mark;
use super::duplicates::{self, Sourced};
use super::layout::Layout;
use super::number::{self, Number};
use super::plan::{Plan, plans};
use super::recognise::{Recognised, is_mapped_by, recognise};
use super::table::{Format, Table};
use super::times::{Clockwork, Timed};
use super::{Context, Reading, select};
use crate::error::{Result, bail};
use crate::market::{Column, Time};
use crate::text::plain;

pub fn extract(name: &str, table: &Table, source: Option<&Layout>, context: Context<'_>) -> Result<Reading> {
    // A mapping's clock and filters must not reach the other files that its pattern happens to cover.
    let source = source.filter(|source| !source.files.0.is_empty() || is_mapped_by(table, source));
    if let Some(reason) = source.and_then(|source| source.ignore.as_ref()) {
        return Ok(Reading::unused(name, plain(reason)));
    }
    let found = match recognise(table, source)? {
        Ok(found) => found,
        Err(reason) => return Ok(Reading::unused(name, reason)),
    };
    let source = source.filter(|source| found.publisher.is_none() || source.columns.is_empty());
    if let Some(reason) = &found.layout.ignore {
        return Ok(Reading::unused(name, reason));
    }
    let own = if found.layout.columns.is_empty() { "native" } else { "your mapping" };
    let mut reading = Reading {
        name: name.into(),
        layout: found.publisher.unwrap_or(own).into(),
        warnings: table.warnings.clone(),
        ..Reading::default()
    };
    let market = context.market.map(|market| market.name.as_str());
    let rows = select::rows(&found, source, market, &mut reading)?;
    if reading.not_used.is_some() {
        return Ok(reading);
    }
    let clockwork = Clockwork::new(&found, source, context)?;
    let mut plans = plans(&found, market)?;
    reading.warnings.extend(plans.iter_mut().filter_map(|plan| plan.heed_header(&found)));
    let has_data = |row: usize| {
        plans.iter().any(|plan| !matches!(number::parse(table.cell(row, plan.from)), Number::Missing | Number::Invalid))
    };
    let timed = clockwork.place(rows, has_data, &mut reading)?;
    check_widths(&found, &plans, &timed)?;
    let decimal = decimal_mark(&found, &plans, &timed, source, context)?;
    let snapshot = found.layout.snapshot.then(|| timed.iter().map(|row| row.start + row.length).min()).flatten();
    let zone = context.market.map_or(chrono_tz::Europe::Brussels, |market| market.zone);
    let columns = plans.par_chunk_by(|a, b| a.target == b.target).map(|plans| {
        let mut values = Vec::new();
        plans.iter().try_for_each(|plan| plan.read(&found, &timed, decimal, &mut values))?;
        date_issues(&mut values, plans[0].mapping.published_at, snapshot, zone);
        column(&plans[0], values, &found)
    });
    for column in columns.collect::<Vec<Result<Reading>>>() {
        let column = column?;
        reading.series.extend(column.series);
        reading.rungs.extend(column.rungs);
        reading.warnings.extend(column.warnings);
        reading.replaced_rows = reading.replaced_rows.max(column.replaced_rows);
    }
    if found.publisher.is_some() {
        join_equal_prices(&mut reading);
    }
    let named = found
        .header
        .unused()
        .into_iter()
        .map(|column| plain(&found.header.names[column]))
        .filter(|name| !name.is_empty());
    reading.unused_columns.extend(named);
    if reading.is_empty() {
        reading.not_used = Some(format!("it is read as {}, but holds no values that Tradewind uses", reading.layout));
    }
    Ok(reading)
}

/// Gives the values without an issue time the publisher's hour of the day before, or else that of the whole file.
fn date_issues(values: &mut [Sourced], hour: Option<u8>, snapshot: Option<Time>, zone: Tz) {
    if hour.is_some() || snapshot.is_some() {
        for row in values.iter_mut().map(|value| &mut value.observation) {
            row.issued = row.issued.or_else(|| day_before_at(row.start, hour?, zone)).or(snapshot);
        }
    }
}

/// One column's part of the reading, with one value for each period and issue.
fn column(plan: &Plan, mut values: Vec<Sourced>, found: &Recognised<'_>) -> Result<Reading> {
    if plan.mapping.sum {
        duplicates::add_up(&mut values, found)?;
    }
    values.retain(|value| !value.observation.value.is_nan());
    let mut part = Reading { replaced_rows: duplicates::keep_last(&mut values, found)?, ..Reading::default() };
    part.warnings.extend(plan.doubt_the_length(&values));
    if plan.target == Column::LADDER_PRICE {
        part.rungs = values.into_iter().map(|value| (value.observation, value.volume)).collect();
    } else if !values.is_empty() {
        // Collecting by value keeps the allocation, which for a large file is much of the memory.
        let mut observations = Vec::from_iter(values.into_iter().map(|value| value.observation));
        observations.shrink_to_fit();
        part.series.insert(plan.target.clone(), observations);
    }
    Ok(part)
}

fn day_before_at(start: Time, hour: u8, zone: Tz) -> Option<Time> {
    let eve = start.utc().with_timezone(&zone).date_naive().pred_opt()?;
    eve.and_hms_opt(hour.into(), 0, 0)?.and_local_timezone(zone).latest().map(Time::from)
}

/// A line that stops short of a column we use may have lost a separator, which would shift its values.
fn check_widths(found: &Recognised<'_>, plans: &[Plan], timed: &[Timed]) -> Result<()> {
    let (table, needed) =
        (found.table, plans.iter().flat_map(Plan::columns).map(|column| column + 1).max().unwrap_or(0));
    if let Some(short) = timed
        .iter()
        .find(|timed| table.width(timed.row) < needed)
        .filter(|_| matches!(table.format, Format::Delimited(_)))
    {
        let width = table.width(short.row);
        bail!(
            "{}, column {} ({}): the line ends early; give it a separator for every column, also around blanks",
            table.place(short.row),
            width + 1,
            plain(&found.header.names[width])
        );
    }
    Ok(())
}

/// Publishers list two prices even where they are always one.
fn join_equal_prices(reading: &mut Reading) {
    let series = &mut reading.series;
    if series.get(&Column::IMBALANCE_PRICE_LONG) == series.get(&Column::IMBALANCE_PRICE_SHORT)
        && !series.contains_key(&Column::IMBALANCE_PRICE)
        && let Some(prices) = series.remove(&Column::IMBALANCE_PRICE_LONG)
    {
        series.remove(&Column::IMBALANCE_PRICE_SHORT);
        series.insert(Column::IMBALANCE_PRICE, prices);
        reading.joined_prices = true;
    }
}
