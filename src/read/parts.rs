//! Sums of named parts, such as turbines or control areas, within a file or across files. Without all its parts a sum is missing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::duplicates::Sourced;
use super::plan::Plan;
use super::recognise::Recognised;
use super::{Observation, Reading, merge};
use crate::market::{Column, Minutes, Time, Unit};
use crate::text::{count, plain, quoted};

fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    Vec::from_iter(names.into_iter().take(6).map(|name| quoted(name))).join(", ")
}

/// Makes each period that lacks one of its rows missing, and names the parts that are absent or always blank.
/// `values` are sorted, and hold no row twice.
pub fn complete(values: &mut [Sourced], plan: &Plan, found: &Recognised<'_>) -> Option<String> {
    let (table, periods) = (found.table, || values.chunk_by(Sourced::is_with));
    let (fullest, is_blank) =
        (periods().max_by_key(|rows| rows.len())?, |row: &Sourced| row.observation.value.is_nan());
    if periods().all(|rows| rows.len() == fullest.len()) && !periods().all(|rows| rows.iter().any(is_blank)) {
        return None;
    }
    let names_parts = |column: &usize| {
        let mut names = BTreeSet::new();
        let is_few =
            values.iter().all(|it| !names.insert(table.cell(it.row, *column)) || names.len() <= 2 * fullest.len());
        *column != plan.from
            && is_few
            && fullest.iter().any(|it| table.cell(it.row, *column) != table.cell(fullest[0].row, *column))
    };
    let mut columns = Vec::from_iter((0..found.header.names.len()).filter(names_parts));
    let tells_apart = |column: &usize| {
        BTreeSet::from_iter(fullest.iter().map(|it| table.cell(it.row, *column))).len() == fullest.len()
    };
    columns = columns.iter().copied().find(tells_apart).map_or(columns.clone(), |column| vec![column]);
    let name = |value: &Sourced| Vec::from_iter(columns.iter().map(|column| table.cell(value.row, *column))).join(" ");
    let all = Some(BTreeSet::from_iter(fullest.iter().map(name)))
        .filter(|all| all.len() == fullest.len() && all.len() > 1)?;
    let given = BTreeSet::from_iter(values.iter().filter(|value| !is_blank(value)).map(name));
    let choose = |names: Vec<&String>| {
        let (key, names) = (plain(&found.header.names[columns[0]]), names.into_iter().map(|name| plain(name)));
        format!("where.{} = {:?} under [source.NAME]", toml_edit::Key::new(key), Vec::from_iter(names))
    };
    if !given.is_empty() && !all.is_subset(&given) {
        let (blank, rest) = (listed(all.difference(&given)), choose(Vec::from_iter(&given)));
        return Some(format!(
            "{blank} is blank throughout, so every sum of {} is missing; add up the others with {rest}",
            plan.target
        ));
    }
    let first = periods().find(|rows| rows.len() < all.len())?;
    let (from, present) = (first[0].observation.start, BTreeSet::from_iter(first.iter().map(name)));
    let (absent, rest) = (listed(all.difference(&present)), choose(Vec::from_iter(&present)));
    let short = values.chunk_by_mut(Sourced::is_with).filter(|rows| rows.len() < all.len());
    let periods = count(short.map(|rows| rows[0].observation.value = f64::NAN).count(), "period");
    Some(format!(
        "{} lacks some of its {} parts in {periods}, first {absent} at {from}, so those are missing; write 0 for a part that stood still, or add up the others with {rest}",
        plan.target,
        all.len()
    ))
}

/// Replaces the power that files hold as parts by its sum, in the place of the last of them. Of one part given twice, the later stands.
pub fn join(mut readings: Vec<Arc<Reading>>) -> Vec<Arc<Reading>> {
    let Some(last) = readings.iter().rposition(|reading| reading.part.is_some()) else { return readings };
    let parts = Vec::from_iter(readings.iter().filter(|reading| reading.part.is_some()).cloned());
    let name = format!("the sum of {} and its other parts", parts[0].name);
    let mut sum = Reading { name, layout: parts[0].layout.clone(), ..Reading::default() };
    for column in merge::columns(&parts).into_iter().filter(|column| column.unit() == Unit::Power) {
        add_up(&parts, &column, &mut sum);
    }
    for reading in readings.iter_mut().filter(|reading| reading.part.is_some()) {
        Arc::make_mut(reading).series.retain(|column, _| column.unit() != Unit::Power);
    }
    readings.insert(last + 1, Arc::new(sum));
    readings
}

fn add_up(parts: &[Arc<Reading>], column: &Column, sum: &mut Reading) {
    let mut by_name: BTreeMap<&String, Vec<Arc<Reading>>> = BTreeMap::new();
    for (reading, part) in
        parts.iter().filter(|it| !it.rows(column).is_empty()).filter_map(|it| Some((it, it.part.as_ref()?)))
    {
        part.of.iter().for_each(|name| _ = by_name.entry(name).or_default());
        by_name.entry(&part.name).or_default().push(reading.clone());
    }
    let step = merge::common_step(parts.iter().flat_map(|part| part.rows(column)), Minutes::HOUR);
    let mut totals = BTreeMap::<(Time, Option<Time>), (f64, Vec<&String>)>::new();
    for (name, files) in &by_name {
        match merge::numbers(files, column, step) {
            Ok(merged) => merged.steps.into_iter().for_each(|step| {
                let (total, names) = totals.entry((step.start, step.issued)).or_default();
                *total += step.value;
                names.push(name);
            }),
            Err(error) => sum.warnings.push(error.to_string()),
        }
    }
    let (whole, short): (Vec<_>, Vec<_>) = totals.into_iter().partition(|(_, (_, names))| names.len() == by_name.len());
    if let Some(((from, _), (_, present))) = short.first() {
        let (absent, periods) =
            (by_name.keys().copied().filter(|name| !present.contains(name)), count(short.len(), "period"));
        sum.warnings.push(format!(
            "{column} lacks some of its {} parts in {periods}, first {} at {from}, so those are missing; add the files for them",
            by_name.len(),
            listed(absent)
        ));
    }
    let rows = whole.into_iter().map(|((start, issued), (value, _))| Observation {
        start,
        length: step,
        issued: issued.into(),
        value,
    });
    sum.series.extend(Some((column.clone(), Vec::from_iter(rows))).filter(|(_, rows)| !rows.is_empty()));
}
