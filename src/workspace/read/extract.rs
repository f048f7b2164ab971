//! Turns a recognised table's cells into observations in our units and signs.

use std::collections::BTreeSet;

use chrono_tz::Tz;

use super::duplicates::{self, Sourced};
use super::layout::{Layout, Many, Mapping};
use super::number::{self, Decimal, Number};
use super::recognise::{Recognised, recognise};
use super::select::{self, Filter};
use super::table::{Format, Table};
use super::times::{Clockwork, Timed};
use super::{Context, Observation, Reading};
use crate::error::{Result, bail};
use crate::market::{Column, Mw, Time};
use crate::text::{plain, quoted};

/// A mapping with its columns found.
struct Plan {
    target: Column,
    mapping: Mapping,
    from: usize,
    minus: Option<usize>,
    unless_zero: Option<usize>,
    volume: Volume,
    filter: Filter,
}

enum Volume {
    Fixed(Mw),
    Column(usize),
}

pub fn extract(name: &str, table: &Table, source: Option<&Layout>, context: Context<'_>) -> Result<Reading> {
    if let Some(reason) = source.and_then(|source| source.ignore.as_ref()) {
        return Ok(Reading::unused(name, plain(reason)));
    }
    let found = match recognise(table, source)? {
        Ok(found) => found,
        Err(reason) => return Ok(Reading::unused(name, reason)),
    };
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
    let plans = plans(&found, market)?;
    let has_data = |row: usize| {
        plans.iter().any(|plan| !matches!(number::parse(table.cell(row, plan.from)), Number::Missing | Number::Invalid))
    };
    let timed = clockwork.place(rows, has_data, &mut reading)?;
    check_widths(&found, &plans, &timed)?;
    let decimal = decimal_mark(&found, &plans, &timed, source, context)?;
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
        if plans[0].mapping.sum {
            duplicates::add_up(&mut values);
        }
        values.retain(|value| !value.observation.value.is_nan());
        reading.replaced_rows = reading.replaced_rows.max(duplicates::keep_last(&mut values, &found)?);
        if plans[0].target == Column::LADDER_PRICE {
            reading.rungs = values.iter().map(|value| (value.observation, value.volume)).collect();
        } else if !values.is_empty() {
            reading.series.insert(plans[0].target.clone(), values.iter().map(|value| value.observation).collect());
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

/// The layout's mappings that apply, then the columns that already have our names, by target.
fn plans(found: &Recognised<'_>, market: Option<&str>) -> Result<Vec<Plan>> {
    let header = &found.header;
    let mapped = found.layout.columns.iter().filter_map(|(name, all)| Some((Column::parse(name)?, all)));
    let mut mappings: Vec<(Column, Mapping)> =
        mapped.flat_map(|(target, all)| all.0.iter().map(move |one| (target.clone(), one.clone()))).collect();
    if let Some((target, absent)) =
        mappings.iter().find(|(_, mapping)| found.publisher.is_none() && !header.has(&mapping.from))
    {
        bail!(
            "tradewind.toml takes {target} from {}, but it has {}",
            quoted(&absent.from.0.join(", ")),
            header.listing()
        );
    }
    mappings.retain(|(_, mapping)| header.has(&mapping.from));
    let markets: BTreeSet<String> = mappings.iter().filter_map(|(_, mapping)| mapping.market.clone()).collect();
    if markets.len() > 1 && !market.is_some_and(|ours| markets.contains(ours)) {
        bail!(
            "it holds several markets: {}; choose one with --market or market.profile",
            Vec::from_iter(markets).join(", ")
        );
    }
    mappings.retain(|(_, mapping)| mapping.market.as_deref().zip(market).is_none_or(|(theirs, ours)| theirs == ours));
    let mut plans = Vec::new();
    for (target, mapping) in mappings {
        let wide = target == Column::LADDER_PRICE && mapping.volume.0.is_empty();
        let columns = header.all(&mapping.from);
        if !wide && columns.len() > 1 {
            bail!("columns {} and {} could both be {target}; rename one", columns[0] + 1, columns[1] + 1);
        }
        for from in columns {
            let in_header = header.names[from]
                .to_lowercase()
                .replace("mw", "")
                .trim()
                .parse()
                .ok()
                .filter(|mw: &f64| mw.is_finite());
            if !wide || in_header.is_some() {
                plans.push(Plan::new(
                    found,
                    target.clone(),
                    mapping.clone(),
                    from,
                    in_header.filter(|_| wide).map(Mw),
                )?);
            }
        }
    }
    let explicit: Vec<Column> = plans.iter().map(|plan| plan.target.clone()).collect();
    for from in header.unused().into_iter().filter(|_| found.publisher.is_none()) {
        let Some(target) = Column::parse(&header.names[from]).filter(|target| !explicit.contains(target)) else {
            continue;
        };
        if let Some(twin) = plans.iter().find(|plan| plan.target == target) {
            bail!("columns {} and {} are both {target}; rename or remove one", twin.from + 1, from + 1);
        }
        if target != Column::LADDER_VOLUME {
            let volume =
                Many(Vec::from_iter((target == Column::LADDER_PRICE).then(|| Column::LADDER_VOLUME.to_string())));
            plans.push(Plan::new(found, target, Mapping { volume, ..Mapping::default() }, from, None)?);
        }
    }
    plans.sort_by(|a, b| a.target.cmp(&b.target));
    Ok(plans)
}

impl Plan {
    fn new(found: &Recognised<'_>, target: Column, mapping: Mapping, from: usize, volume: Option<Mw>) -> Result<Self> {
        let needed = |names: &Many<String>| match (names.0.first(), found.header.take(names)) {
            (Some(name), None) => {
                bail!("{target} needs the column {} beside it; it has {}", quoted(name), found.header.listing())
            }
            (_, column) => Ok(column),
        };
        Ok(Self {
            from: found.header.mark(from),
            minus: needed(&mapping.minus)?,
            unless_zero: needed(&mapping.unless_zero)?,
            volume: needed(&mapping.volume)?.map_or(Volume::Fixed(volume.unwrap_or_default()), Volume::Column),
            filter: Filter::new(found, &mapping.filters, found.publisher.is_none())?,
            target,
            mapping,
        })
    }

    fn read(&self, found: &Recognised<'_>, timed: &[Timed], decimal: Decimal, values: &mut Vec<Sourced>) -> Result<()> {
        let sign = |sign: Option<i8>| f64::from(sign.unwrap_or(1));
        values.reserve(timed.len());
        for &Timed { row, start, length, issued } in timed.iter().filter(|timed| self.filter.passes(found, timed.row)) {
            let cell = |column: usize| {
                let parsed = number::parse(found.table.cell(row, column));
                parsed.under(decimal).ok_or_else(|| {
                    let problem = match parsed {
                        Number::Invalid => {
                            "is not a number; correct it, or leave the cell blank if the value is missing"
                        }
                        _ => "has another decimal mark than the rest of the file; write all numbers alike",
                    };
                    found.cell_error(row, column, problem)
                })
            };
            let mut value = cell(self.from)? - self.minus.map_or(Ok(0.0), cell)?;
            if self.unless_zero.map(cell).transpose()? == Some(0.0) {
                value = f64::NAN;
            }
            let value =
                self.mapping.unit.and_then(|unit| unit.convert(value, length, self.target.unit())).unwrap_or(value);
            let volume = match self.volume {
                Volume::Fixed(volume) => volume,
                Volume::Column(column) => match cell(column)? {
                    volume if volume.is_nan() && !value.is_nan() => {
                        return Err(found.cell_error(row, column, "leaves a price without its volume; fill it in"));
                    }
                    volume => Mw(volume * sign(self.mapping.volume_sign)),
                },
            };
            // Adding zero turns a negative zero into a plain one.
            values.push(Sourced {
                observation: Observation { start, length, issued, value: value * sign(self.mapping.sign) + 0.0 },
                volume,
                row,
            });
        }
        Ok(())
    }
}

fn day_before_at(start: Time, hour: u8, zone: Tz) -> Option<Time> {
    let eve = start.utc().with_timezone(&zone).date_naive().pred_opt()?;
    eve.and_hms_opt(hour.into(), 0, 0)?.and_local_timezone(zone).latest().map(Time::from)
}

/// A line that stops short of a column we use may have lost a separator, which would shift its values.
fn check_widths(found: &Recognised<'_>, plans: &[Plan], timed: &[Timed]) -> Result<()> {
    let (table, needed) = (found.table, plans.iter().map(|plan| plan.from + 1).max().unwrap_or(0));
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

/// The mark that the user sets, the file proves, or the publisher uses.
fn decimal_mark(
    found: &Recognised<'_>,
    plans: &[Plan],
    timed: &[Timed],
    source: Option<&Layout>,
    context: Context<'_>,
) -> Result<Decimal> {
    if let Some(decimal) = source.and_then(|source| source.decimal) {
        return Ok(decimal);
    }
    let table = found.table;
    let (mut doubtful, mut votes) = (None, [0, 0]);
    for (row, column) in timed.iter().flat_map(|timed| plans.iter().map(|plan| (timed.row, plan.from))) {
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
    found.layout.decimal.or(context.settings.data.decimal).or(plainly_point.then_some(Decimal::Point)).ok_or_else(
        || {
            found.cell_error(
                row,
                column,
                "could have a decimal mark or a thousands separator; set data.decimal = \"point\" or \"comma\"",
            )
        },
    )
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
    }
}
