//! Turns a recognised table's cells into observations in our units and signs.

use chrono_tz::Tz;

use super::decimal::decimal_mark;
use super::layout::Layout;
use super::number::{self, Number};
use super::plan::{Plan, plans};
use super::recognise::{Recognised, is_mapped_by, recognise};
use super::table::{Format, Table};
use super::times::{Clockwork, Timed};
use super::{Context, Reading, duplicates, select};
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
    for plans in plans.chunk_by(|a, b| a.target == b.target) {
        let mut values = Vec::new();
        for plan in plans {
            plan.read(&found, &timed, decimal, &mut values)?;
        }
        if let Some(hour) = plans[0].mapping.published_at {
            let zone = context.market.map_or(chrono_tz::Europe::Brussels, |market| market.zone);
            for row in values.iter_mut().map(|value| &mut value.observation) {
                row.issued = row.issued.or_else(|| day_before_at(row.start, hour, zone));
            }
        }
        if snapshot.is_some() {
            values.iter_mut().for_each(|value| value.observation.issued = value.observation.issued.or(snapshot));
        }
        if plans[0].mapping.sum {
            duplicates::add_up(&mut values, &found)?;
        }
        values.retain(|value| !value.observation.value.is_nan());
        reading.replaced_rows = reading.replaced_rows.max(duplicates::keep_last(&mut values, &found)?);
        reading.warnings.extend(plans[0].doubt_the_length(&values));
        if plans[0].target == Column::LADDER_PRICE {
            reading.rungs = values.into_iter().map(|value| (value.observation, value.volume)).collect();
        } else if !values.is_empty() {
            // Collecting by value keeps the allocation, which for a large file is much of the memory.
            let mut observations = Vec::from_iter(values.into_iter().map(|value| value.observation));
            observations.shrink_to_fit();
            reading.series.insert(plans[0].target.clone(), observations);
        }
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
