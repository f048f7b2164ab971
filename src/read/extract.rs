//! Turns a recognised table's cells into observations in our units and signs.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use chrono_tz::Tz;
use rayon::prelude::*;

use super::areas::Part;
use super::decimal::decimal_mark;
use super::duplicates::{self, Sourced};
use super::number::{self, Number};
use super::parts;
use super::plan::{Plan, plans};
use super::recognise::{Recognised, is_mapped_by, recognise};
use super::table::{Format, Table};
use super::times::{Clockwork, Timed};
use super::{Context, Reading, json, meters, propose, select, trades, wide};
use crate::error::{Result, bail};
use crate::market::{AssetName, Column, Scope, Time};
use crate::settings::layout::{Layout, Mapping};
use crate::text::{plain, quoted};

pub fn extract(name: &str, table: &Table, source: Option<&Layout>, context: Context<'_>) -> Result<Reading> {
    let long = source
        .filter(|source| source.ignore.is_none())
        .map(|source| wide::lengthen(table, source))
        .transpose()?
        .flatten();
    let (table, source) = long.as_ref().map_or((table, source), |(table, layout)| (table, Some(layout)));
    // A mapping's clock and filters must not reach the other files that its pattern happens to cover.
    let source = source.filter(|source| !source.files.0.is_empty() || is_mapped_by(table, source));
    if let Some(reason) = source.and_then(|source| source.ignore.as_ref()) {
        return Ok(Reading::unused(name, plain(reason)));
    }
    let found = match recognise(table, source)? {
        Ok(found) => found,
        Err(reason) => {
            return Ok(Reading {
                proposal: propose::mapping(name, table, context.market),
                ..Reading::unused(name, reason)
            });
        }
    };
    let source = source.filter(|source| found.publisher.is_none() || source.columns.is_empty());
    if let Some(reason) = &found.layout.ignore {
        let fill = |reason: String, (column, name): (usize, &String)| {
            let first = (found.body < table.height()).then(|| quoted(table.cell(found.body, column)));
            reason.replace(&format!("{{{name}}}"), &first.unwrap_or_default())
        };
        return Ok(Reading::unused(name, found.header.names.iter().enumerate().fold(reason.clone(), fill)));
    }
    let own = if found.layout.columns.is_empty() { "native" } else { "your mapping" };
    let mut reading = Reading {
        name: name.into(),
        layout: found.publisher.unwrap_or(own).into(),
        warnings: table.warnings.clone(),
        ..Reading::default()
    };
    if trades::is_list(&found) {
        return trades::read(found, source, context, reading);
    }
    let market = context.market.map(|market| market.name.as_str());
    let mut rows = select::rows(&found, source, market, &mut reading)?;
    if reading.not_used.is_some() {
        return Ok(reading);
    }
    let clockwork = Clockwork::new(&found, source, context)?;
    let mut plans = plans(&found, market)?;
    reading.warnings.extend(plans.iter_mut().filter_map(|plan| plan.heed_header(&found)));
    reading.warnings.extend(plans.iter().filter_map(|plan| plan.doubt_the_choice(&found)));
    reading.sums = found.publisher.is_none() && plans.iter().any(|plan| plan.mapping.sum);
    reading.part =
        source.and_then(|it| it.part.as_deref()).map(|it| part(it, name, &found)).transpose()?.or(reading.part.take());
    // A document's other lists, such as its summaries, are no rows of this table.
    if let Some(column) = found.header.names.iter().position(|name| name == json::LIST).map(|it| found.header.mark(it))
    {
        let wanted = BTreeSet::from_iter(
            rows.iter().filter(|row| has_data(table, &plans, **row)).map(|row| table.cell(*row, column)),
        );
        rows.retain(|row| wanted.contains(table.cell(*row, column)));
    }
    // Without [assets], or where a filter has picked one asset's rows, the column is only a label.
    let names_assets = |column: &usize| !context.settings.assets.is_empty() && found.header.unused().contains(column);
    let asset =
        found.header.all(&found.layout.asset).into_iter().find(names_assets).map(|column| found.header.mark(column));
    let groups = by_asset(table, rows, asset);
    let owners = owners(&plans, &groups);
    for (owner, rows) in groups {
        let extraction = Extraction { found: &found, clockwork: &clockwork, plans: &plans, source, context };
        extraction.add(rows, owner.as_ref(), &mut reading).map_err(|error| error.of_assets(owners.clone()))?;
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
        let why = reading.warnings.pop().map_or_else(String::new, |why| format!(": {why}"));
        reading.not_used =
            Some(format!("it is read as {}, but holds no values that Tradewind uses{why}", reading.layout));
    }
    Ok(reading)
}

fn has_data(table: &Table, plans: &[Plan], row: usize) -> bool {
    plans.iter().any(|plan| !matches!(number::parse(table.cell(row, plan.from)), Number::Missing | Number::Invalid))
}

/// The part that a file holds, by the user's pattern.
fn part(pattern: &str, name: &str, found: &Recognised<'_>) -> Result<Part> {
    let named_in = |text: &str| Some(regex::Regex::new(pattern).ok()?.find(text)?.as_str().to_lowercase());
    let Some(name) = named_in(name).or_else(|| named_in(&found.title())) else {
        bail!(
            "part = {} fits neither its path nor the text above its header; correct it under [source.NAME]",
            quoted(pattern)
        )
    };
    Ok(Part { name, of: Vec::new() })
}

/// The rows by the asset that they name. Each asset's rows are read as a table of their own.
fn by_asset(table: &Table, rows: Vec<usize>, column: Option<usize>) -> BTreeMap<Option<AssetName>, Vec<usize>> {
    let Some(column) = column else { return [(None, rows)].into() };
    let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for row in rows {
        let name = Some(table.cell(row, column)).filter(|name| !name.trim().is_empty());
        groups.entry(name.map(AssetName::new)).or_default().push(row);
    }
    groups
}

/// The column that a plan fills for the rows of `owner`. Prices stay the market's, and a header's own asset stands.
fn target(plan: &Plan, owner: Option<&AssetName>) -> Column {
    match owner.filter(|_| plan.target.scope() != Scope::Market && plan.target.owner().is_none()) {
        Some(owner) => plan.target.of(owner.clone()),
        None => plan.target.clone(),
    }
}

/// The assets that a table is about; none if it holds anything else too.
fn owners(plans: &[Plan], groups: &BTreeMap<Option<AssetName>, Vec<usize>>) -> BTreeSet<String> {
    let targets = groups.keys().flat_map(|owner| plans.iter().map(move |plan| target(plan, owner.as_ref())));
    targets.map(|column| column.owner().map(AssetName::to_string)).collect::<Option<_>>().unwrap_or_default()
}

/// How the cells of one table become values.
struct Extraction<'a> {
    found: &'a Recognised<'a>,
    clockwork: &'a Clockwork<'a>,
    plans: &'a [Plan],
    source: Option<&'a Layout>,
    context: Context<'a>,
}

impl Extraction<'_> {
    fn add(&self, rows: Vec<usize>, owner: Option<&AssetName>, reading: &mut Reading) -> Result<()> {
        let Self { found, clockwork, plans, source, context } = *self;
        let timed = clockwork.place(rows, |row| has_data(found.table, plans, row), reading)?;
        check_widths(found, plans, &timed)?;
        let decimal =
            decimal_mark(found, &Vec::from_iter(plans.iter().flat_map(Plan::columns)), &timed, source, context)?;
        let snapshot = found.layout.snapshot.then(|| timed.iter().map(|row| row.start + row.length).min()).flatten();
        let zone = context.market.map_or(chrono_tz::Europe::Brussels, |market| market.zone);
        let columns = plans.par_chunk_by(|a, b| a.target == b.target).map(|plans| {
            let (mut values, mut warnings) = (Vec::new(), Vec::new());
            for plan in plans {
                let before = values.len();
                plan.read(found, &timed, decimal, &mut values)?;
                let Mapping { caution, refuse, sum, .. } = &plan.mapping;
                if values[before..].iter().any(|value| !value.observation.value.is_nan()) {
                    warnings.extend(caution.iter().chain(refuse).map(|text| plain(text)));
                } else if *sum && plans.len() > 1 && values.len() > before {
                    let header = quoted(&found.header.names[plan.from]);
                    warnings.push(format!(
                        "{header} is blank throughout, so every sum of {} is missing; take it out of `from`",
                        plan.target
                    ));
                }
                values.truncate(if refuse.is_some() { before } else { values.len() });
            }
            date_issues(&mut values, plans[0].mapping.published_at, snapshot, zone);
            let part =
                self.column(plans, target(&plans[0], owner), values, timed.first().is_some_and(|it| it.is_sample))?;
            Ok(Reading { warnings: [warnings, part.warnings].concat(), ..part })
        });
        for part in columns.collect::<Vec<Result<Reading>>>() {
            let part = part?;
            for (column, rows) in part.series {
                // Each asset's rows may repeat the market's columns. Merging finds out if they disagree.
                match reading.series.entry(column) {
                    Entry::Vacant(entry) => drop(entry.insert(rows)),
                    Entry::Occupied(entry) => entry.into_mut().extend(rows),
                }
            }
            reading.rungs.extend(part.rungs);
            reading.warnings.extend(part.warnings);
            reading.replaced_rows = reading.replaced_rows.max(part.replaced_rows);
        }
        Ok(())
    }

    /// One column's part of the reading, with one value for each period and issue.
    fn column(&self, plans: &[Plan], target: Column, mut values: Vec<Sourced>, are_samples: bool) -> Result<Reading> {
        let (plan, found, mut part) = (&plans[0], self.found, Reading::default());
        if plan.mapping.sum {
            duplicates::once_each(&mut values, found);
            part.warnings.extend((plans.len() == 1).then(|| parts::complete(&mut values, plan, found)).flatten());
            duplicates::add_up(&mut values, found)?;
        }
        values.retain(|value| !value.observation.value.is_nan());
        part.replaced_rows = duplicates::keep_last(&mut values, found)?;
        if plan.mapping.cumulative {
            part.warnings.extend(meters::differences(&mut values, plan, self.clockwork.by_end()));
        }
        if are_samples {
            meters::gather(&mut values, plan);
        }
        part.warnings.extend(plan.doubt_the_length(&values));
        if !plan.mapping.cumulative {
            part.warnings.extend(meters::doubt_a_register(values.iter().map(|value| value.observation), &plan.target));
        }
        if plan.target == Column::LADDER_PRICE {
            part.rungs = values.into_iter().map(|value| (value.observation, value.volume)).collect();
        } else if !values.is_empty() {
            // Collecting by value keeps the allocation, which for a large file is much of the memory.
            let mut observations = Vec::from_iter(values.into_iter().map(|value| value.observation));
            observations.shrink_to_fit();
            part.series.insert(target, observations);
        }
        Ok(part)
    }
}

/// Gives the values without an issue time the publisher's hour of the day before, or else that of the whole file.
fn date_issues(values: &mut [Sourced], hour: Option<u8>, snapshot: Option<Time>, zone: Tz) {
    if hour.is_some() || snapshot.is_some() {
        for row in values.iter_mut().map(|value| &mut value.observation) {
            row.issued = row.issued.time().or_else(|| day_before_at(row.start, hour?, zone)).or(snapshot).into();
        }
    }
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
