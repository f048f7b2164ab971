//! Puts merged columns on the market's grid and decides when each value became known.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::Reading;
use super::impossible::Sieve;
use super::inventory::Provenance;
use super::merge::{self, Merged, Step};
use super::owners;
use crate::error::Result;
use crate::market::{Column, Dataset, Day, Entry, Kind, Market, Minutes, Period, Periods, Series, Time};
use crate::settings::{DataSettings, Moment, Outage, Settings};

/// Builds the dataset from readings in rising order of precedence.
pub fn dataset(
    readings: &[Arc<Reading>],
    market: &Market,
    settings: &Settings,
) -> Result<(Dataset, BTreeMap<Column, Provenance>)> {
    let columns = Vec::from_iter(merge::columns(readings));
    let built = columns.par_iter().cloned().map(|column| {
        let mut rule = Publication::new(market, &column, &settings.data);
        let mut sieve = Sieve::new(&column, owners::asset_of(&column, &columns, settings).as_ref(), market);
        // Only the storage desk looks inside a period.
        let keeps_steps = [Column::AFRR_UP_ACTIVATED, Column::AFRR_DOWN_ACTIVATED].contains(&column);
        let in_order = merge::in_order(readings, &column, market.period);
        if let Some((length, steps, provenance)) = in_order.filter(|it| it.0 == market.period || !keeps_steps) {
            let entry = |step: Step<f64>| {
                (step.start.0 / length.seconds(), Entry { known: rule.known(&step), value: step.value })
            };
            let entries = steps.filter(|step| sieve.keeps(step.start, step.value)).map(entry);
            let series = match length == market.period {
                true => Series::new(entries),
                false => Series::new(aggregate(entries, &column, market, length)),
            };
            return Ok((series, None, column.clone(), Provenance { left_out: sieve.left_out, ..provenance }));
        }
        let mut merged = merge::numbers(readings, &column, market.period)?;
        merged.steps.retain(|step| sieve.keeps(step.start, step.value));
        merged.provenance.left_out = sieve.left_out;
        if merged.step == market.period {
            return Ok((Series::new(rule.entries(&merged)), None, column, merged.provenance));
        }
        let whole = Series::new(aggregate(rule.entries(&merged), &column, market, merged.step));
        let fine =
            keeps_steps.then(|| Series::new(rule.entries(&merged))).flatten().map(|series| (merged.step, series));
        Ok((whole, fine, column, merged.provenance))
    });
    let (mut data, mut provenances) = (Dataset::new(market.clone()), BTreeMap::new());
    for (whole, fine, column, provenance) in built.collect::<Result<Vec<_>>>()? {
        whole.into_iter().for_each(|series| data.insert(column.clone(), series));
        fine.into_iter().for_each(|(step, series)| data.insert_fine(column.clone(), step, series));
        provenances.insert(column, provenance);
    }
    // Of several ladders within a period, the first stands for it.
    let mut ladders = merge::ladders(readings, market.period)?;
    ladders.steps.retain(|step| step.start.0 % market.period.seconds() == 0);
    ladders.step = market.period;
    if let Some(series) = Series::new(Publication::new(market, &Column::LADDER_PRICE, &settings.data).entries(&ladders))
    {
        data.insert_ladders(series);
        provenances.insert(Column::LADDER_PRICE, ladders.provenance);
    }
    owners::share_out(&mut data, settings);
    add_outages(&mut data, settings)?;
    Ok((data, provenances))
}

/// Makes each plant's outages part of its `available_mw`, as far as a month beyond the data.
fn add_outages(data: &mut Dataset, settings: &Settings) -> Result<()> {
    let (market, view) = (data.market.clone(), data.as_of(Time::END));
    let spans = Vec::from_iter(view.columns().iter().filter_map(|column| view.span(column)));
    let (Some(first), Some(end)) = (spans.iter().map(|it| it.start).min(), spans.iter().map(|it| it.end).max()) else {
        return Ok(());
    };
    let (first, horizon) = (market.start(first), market.start(end + 31 * market.slots() as i64));
    for plant in settings.plants() {
        let series = |outage: &Outage| {
            let end_of =
                |moment: &Option<Moment>| moment.as_ref().map(|it| it.bounds(&market).map(|[_, end]| end)).transpose();
            let (from, to) =
                (outage.from.bounds(&market)?[0].max(first), end_of(&outage.to)?.unwrap_or(horizon).min(horizon));
            let announced = end_of(&outage.announced)?.unwrap_or(Time(0));
            let entry = |period: Period| {
                let known = market.gate(market.day_of(period) - 1).just_after().max(announced);
                (period.0, Entry { known, value: outage.available_mw.0 })
            };
            let periods = Periods { start: market.period_at(from), end: market.period_at(Time(to.0 - 1)) + 1 };
            Ok(Series::new(periods.iter().map(entry)))
        };
        let limits = settings.outages_of(&plant).iter().map(series).collect::<Result<Vec<_>>>()?;
        data.limit(&plant.name, &Column::AVAILABLE, &Vec::from_iter(limits.into_iter().flatten()));
    }
    Ok(())
}

/// The rule for when a column's values are known.
struct Publication<'a> {
    market: &'a Market,
    kind: Kind,
    delay: Minutes,
    /// The end of the delivery day last asked about, with its gate; time zones are slow.
    day: (Time, Time),
}

impl<'a> Publication<'a> {
    fn new(market: &'a Market, column: &Column, settings: &DataSettings) -> Self {
        Self { market, kind: column.kind(), delay: settings.delay(column, market), day: (Time(0), Time(0)) }
    }

    /// An issue time is believed only as far as it can be true: no outturn is known
    /// before its period ends, and no auction price before that auction closes.
    fn known<T>(&mut self, step: &Step<T>) -> Time {
        if self.kind != Kind::Outturn && step.start >= self.day.0 {
            let day = self.market.day_at(step.start);
            self.day = (self.market.day_start(day + 1), self.gate(day));
        }
        let gate = self.day.1;
        match (self.kind, step.issued) {
            (Kind::Forecast, issued) => issued.unwrap_or(gate.just_after()),
            (Kind::Outturn, Some(issued)) => issued.max(step.row_end),
            (Kind::Outturn, None) => step.row_end + self.delay,
            (Kind::Auction(_), Some(issued)) => issued.max(gate.just_after()),
            (Kind::Auction(venue), None) => gate + self.market.venue(venue).results,
        }
    }

    fn gate(&self, day: Day) -> Time {
        match self.kind {
            Kind::Forecast => self.market.gate(day - 1),
            Kind::Auction(venue) => self.market.gate_of(venue, day),
            Kind::Outturn => self.market.gate(day),
        }
    }

    /// The entries by step, then by the time they became known.
    fn entries<'m, T: Clone>(
        &'m mut self,
        merged: &'m Merged<T>,
    ) -> impl Iterator<Item = (i64, Entry<T>)> + use<'a, 'm, T> {
        self.day.0 = Time(0);
        merged.steps.chunk_by(|a, b| a.start == b.start).flat_map(move |issues| {
            let mut entry = |step: &Step<T>| {
                (step.start.0 / merged.step.seconds(), Entry { known: self.known(step), value: step.value.clone() })
            };
            // Nearly every step has one issue, which needs no list.
            let (only, mut several) = match issues {
                [only] => (Some(entry(only)), Vec::new()),
                _ => (None, issues.iter().map(entry).collect()),
            };
            several.sort_by_key(|(_, entry)| entry.known);
            only.into_iter().chain(several)
        })
    }
}

/// Joins fine steps into periods. A mean needs every step; a marginal price is the extreme of those there are.
fn aggregate(
    fine: impl Iterator<Item = (i64, Entry<f64>)>,
    column: &Column,
    market: &Market,
    step: Minutes,
) -> Vec<(i64, Entry<f64>)> {
    let parts = i64::from(market.period.0 / step.0);
    let extreme: Option<fn(f64, f64) -> f64> = match column {
        _ if *column == Column::MARGINAL_UP_PRICE => Some(f64::max),
        _ if *column == Column::MARGINAL_DOWN_PRICE => Some(f64::min),
        _ => None,
    };
    let (is_outturn, is_charge) = (column.kind() == Kind::Outturn, column.name() == Column::BATTERY_STORED.name());
    let (mut whole, mut fine, mut inside, mut values) = (Vec::new(), fine.peekable(), Vec::new(), Vec::new());
    while let Some(period) = fine.peek().map(|(index, _)| index / parts) {
        inside.clear();
        inside.extend(std::iter::from_fn(|| fine.next_if(|(index, _)| *index < (period + 1) * parts)));
        if is_outturn {
            inside
                .iter_mut()
                .for_each(|(_, entry)| entry.known = entry.known.max(Time((period + 1) * market.period.seconds())));
        }
        inside.sort_by_key(|(_, entry)| entry.known);
        values.clear();
        values.resize(parts as usize, f64::NAN);
        for together in inside.chunk_by(|a, b| a.1.known == b.1.known) {
            together.iter().for_each(|(index, entry)| values[(index - period * parts) as usize] = entry.value);
            let value = match extreme {
                Some(pick) => values.iter().copied().fold(f64::NAN, pick),
                None if is_charge || values.iter().all(|value| *value == values[0]) => values[values.len() - 1],
                None => values.iter().sum::<f64>() / parts as f64,
            };
            whole.extend((!value.is_nan()).then(|| (period, Entry { known: together[0].1.known, value })));
        }
    }
    whole
}
