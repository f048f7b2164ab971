//! The journal's offers, settled beside the model's.

use std::collections::BTreeMap;

use crate::desks::Desk;
use crate::desks::day_ahead::{DayAhead, Offers, PlantDay, Shares};
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Market};
use crate::output::{Cell, Table};
use crate::settings::DayAheadSettings;
use crate::trading::{Earnings, Setup, day_ahead};
use crate::workspace::journal::Entry;

/// An entry's day-ahead offers for these plants, if it covers their whole day, with the dials that they were made for.
/// A total that was recorded without the plants' own volumes is shared among them.
fn offers(entry: &Entry, plants: &[PlantDay], context: Context<'_>) -> Option<(Offers, DayAheadSettings)> {
    let (market, periods) = (context.view.market(), plants.first()?.outlooks.iter().map(|outlook| outlook.period));
    let volumes = |plant| entry.volumes(plant, periods.clone(), market);
    let own = plants.iter().map(|plant| volumes(Some(&plant.name))).collect::<Option<_>>();
    let shared = || {
        let share = |(place, total)| Shares::new(plants, place..place + 1, market.period).of(total);
        let shares = Vec::from_iter(volumes(None)?.into_iter().enumerate().map(share));
        Some((0..plants.len()).map(|plant| shares.iter().map(|each| each[plant]).collect()).collect())
    };
    let (limit_price, product) = entry.clearing_terms();
    Some((
        Offers(own.or_else(shared)?),
        DayAheadSettings { limit_price, product, ..context.settings.day_ahead.clone() },
    ))
}

/// The day of an entry of the day-ahead desk, and whether it was recorded after that day's gate.
fn day_of(entry: &Entry, market: &Market) -> Option<(Day, bool)> {
    let day = entry.day.parse::<Day>().ok().filter(|_| entry.desk == Desk::DayAhead.to_string())?;
    Some((day, !entry.is_recorded_by(market.gate(day))))
}

/// The newest entry for each desk and day, latest day first; one made after the gate hides none made before.
/// Day-ahead entries are settled where outturns are known, beside what the `model` earned.
pub fn settle(context: Context<'_>, entries: &[Entry], model: Option<(&Setup<DayAhead>, &Earnings)>) -> Result<Table> {
    let market = context.view.market();
    let late = |entry: &Entry| day_of(entry, market).map(|(_, late)| late);
    let newest = BTreeMap::from_iter(entries.iter().map(|entry| ((&entry.day, &entry.desk, late(entry)), entry)));
    let earned = |entry: &Entry| {
        let ((day, _), (setup, _)) =
            day_of(entry, market).zip(model).filter(|((day, _), (setup, _))| setup.days.iter().any(|it| it == *day))?;
        let (offers, dials) = offers(entry, setup.trader.plants(day), context)?;
        Some(day_ahead::turned(context, dials, |context| setup.settle(context, day, &offers)))
    };
    let rows = newest.into_values().rev().map(|entry| {
        let earned = earned(entry).transpose()?.unwrap_or_default();
        let total = |earnings: &Earnings| (!earned.0.is_empty()).then(|| Cell::Number(earnings.total().0, 0));
        let by_model = model.and_then(|(_, model)| total(&model.in_periods_of(&earned)));
        Ok([
            ("day", entry.day.as_str().into()),
            ("desk", entry.desk.as_str().into()),
            ("revenue", total(&earned).into()),
            ("model", by_model.into()),
            ("periods", earned.0.len().into()),
            ("after_gate", late(entry).into()),
            ("user", entry.user.as_str().into()),
            ("override", entry.overridden.as_ref().map_or("", |it| &it.reason).into()),
        ])
    });
    Ok(Table::of(rows.collect::<Result<Vec<_>>>()?))
}
