//! Which of a table's columns become which of ours, and reading their values.

use std::collections::BTreeSet;

use super::Observation;
use super::duplicates::Sourced;
use super::number::{self, Decimal, Number};
use super::recognise::Recognised;
use super::select::Filter;
use super::times::Timed;
use crate::error::{Result, bail};
use crate::market::{Column, Minutes, Mw};
use crate::settings::layout::{Many, Mapping, SourceUnit};
use crate::text::quoted;

/// A mapping with its columns found.
pub struct Plan {
    pub target: Column,
    pub mapping: Mapping,
    pub from: usize,
    minus: Option<usize>,
    unless_zero: Option<usize>,
    volume: Volume,
    filter: Filter,
}

enum Volume {
    Fixed(Mw),
    Column(usize),
}

/// The layout's mappings that apply, then the columns that already have our names, by target.
pub fn plans(found: &Recognised<'_>, market: Option<&str>) -> Result<Vec<Plan>> {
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
        let mut columns = if mapping.sum { header.each(&mapping.from) } else { header.all(&mapping.from) };
        // `T*` is meant for the turbines, and not for `time`.
        let clocks = [&found.layout.time, &found.layout.date].map(|names| header.all(names));
        columns.retain(|column| !clocks.iter().any(|clock| clock.first() == Some(column)));
        if !wide && !mapping.sum && columns.len() > 1 {
            bail!(
                "columns {} and {} could both be {target}; rename one, or add them up with sum = true",
                columns[0] + 1,
                columns[1] + 1
            );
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

    /// Takes the unit that a user's header states where the mapping gives none, and says so. Also says if the two differ.
    pub fn heed_header(&mut self, found: &Recognised<'_>) -> Option<String> {
        let (header, target) = (&found.header.names[self.from], &self.target);
        let (stated, name) = SourceUnit::stated_in(header).filter(|_| found.publisher.is_none())?;
        let factor = |unit: SourceUnit| unit.convert(1.0, Minutes(30), target.unit());
        if factor(stated)? == self.mapping.unit.and_then(factor).unwrap_or(1.0) {
            return None;
        }
        let header = quoted(header);
        Some(match self.mapping.unit {
            Some(_) => {
                format!("{header} says {name}, but it is mapped to {target} in another unit; correct the mapping")
            }
            None => {
                self.mapping.unit = Some(stated);
                format!("{header} is read as {name}, as it says; confirm it with unit = \"{name}\" in columns.{target}")
            }
        })
    }

    /// Says so if the user's file has several of the headers that the mapping gives as alternatives.
    pub fn doubt_the_choice(&self, found: &Recognised<'_>) -> Option<String> {
        let is_choice = found.publisher.is_none() && !self.mapping.sum && self.target != Column::LADDER_PRICE;
        let other = found.header.each(&self.mapping.from).into_iter().find(|other| is_choice && *other != self.from)?;
        let [taken, left] = [self.from, other].map(|column| quoted(&found.header.names[column]));
        Some(format!("{} is read from {taken} and not from {left}; to add them up, give it sum = true", self.target))
    }

    /// Energy becomes power by its row's length, which is the file's. Says so if its own values lie further apart.
    pub fn doubt_the_length(&self, values: &[Sourced]) -> Option<String> {
        let is_total = self.mapping.unit?.is_total(self.target.unit());
        let is_sparse = |[a, b]: &[Sourced; 2]| b.observation.start - a.observation.start > a.observation.length;
        (is_total && values.len() >= 4 && values.array_windows().all(is_sparse)).then(|| {
            format!(
                "each value of {} is read as the total of {}, though they lie further apart; give it a file of its own, or set minutes under [source.NAME]",
                self.target, values[0].observation.length
            )
        })
    }

    /// The columns whose numbers it reads.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let volume = if let Volume::Column(column) = self.volume { Some(column) } else { None };
        [Some(self.from), self.minus, self.unless_zero, volume].into_iter().flatten()
    }

    pub fn read(
        &self,
        found: &Recognised<'_>,
        timed: &[Timed],
        decimal: Decimal,
        values: &mut Vec<Sourced>,
    ) -> Result<()> {
        let sign = |sign: Option<i8>| f64::from(sign.unwrap_or(1));
        values.reserve(timed.len());
        for &Timed { row, start, length, issued, .. } in
            timed.iter().filter(|timed| self.filter.passes(found, timed.row))
        {
            let cell = |column: usize| {
                let parsed = number::parse(found.table.cell(row, column));
                parsed.under(decimal).ok_or_else(|| {
                    let problem = match parsed {
                        Number::Invalid if found.table.cell(row, column) == super::columnar::UNREADABLE => {
                            "cannot be read; store this column as float64"
                        }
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
                observation: Observation {
                    start,
                    length,
                    issued: issued.into(),
                    value: value * sign(self.mapping.sign) + 0.0,
                },
                volume,
                row,
            });
        }
        Ok(())
    }
}
