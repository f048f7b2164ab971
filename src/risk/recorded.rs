//! The journal's offers, settled beside the model's.

use std::collections::BTreeMap;

use crate::desks::Desk;
use crate::desks::day_ahead::{Outlook, Terms};
use crate::market::{Day, Market, Money, Mwh, Price, Time, View};
use crate::output::{Cell, Table};
use crate::text::count;
use crate::workspace::journal::Entry;
use crate::workspace::read::parse_instant;

fn by(time: &str, edge: Time) -> bool {
    parse_instant(time, None).is_ok_and(|time| time <= edge)
}

/// The entries that rest on no later data than the view's, and a note of the others.
pub fn known(mut entries: Vec<Entry>, view: View<'_>) -> (Vec<Entry>, Option<String>) {
    let all = entries.len();
    entries.retain(|entry| by(&entry.as_of, view.time()));
    let hidden = all - entries.len();
    (
        entries,
        (hidden > 0)
            .then(|| format!("the journal has {} made after {}, not shown", count(hidden, "export"), view.time())),
    )
}

/// The newest day-ahead offers for all of `outlooks` that were recorded by the gate, with the terms that they carry.
pub fn offers(entries: &[Entry], outlooks: &[Outlook], terms: &Terms, market: &Market) -> Option<(Vec<Mwh>, Terms)> {
    let (desk, day) = (Desk::DayAhead.to_string(), outlooks.first()?.day);
    let entry = entries.iter().rfind(|entry| {
        entry.desk == desk && entry.day == day.to_string() && by(&entry.recorded_at, market.gate(day))
    })?;
    let rows: Vec<(Mwh, Terms)> =
        outlooks.iter().map(|outlook| offer(entry, outlook, terms, market)).collect::<Option<_>>()?;
    Some((rows.iter().map(|row| row.0).collect(), rows.into_iter().next()?.1))
}

/// The newest entry for each desk and day, latest day first; one made after the gate hides none made before.
/// Day-ahead entries are settled where outturns are known.
pub fn settle(entries: &[Entry], outlooks: &[Outlook], model: &[Mwh], terms: &Terms, view: View<'_>) -> Table {
    let day_of = |entry: &Entry| entry.day.parse::<Day>().ok().filter(|_| entry.desk == Desk::DayAhead.to_string());
    let late = |entry: &Entry| day_of(entry).map(|day| !by(&entry.recorded_at, view.market().gate(day)));
    let newest = BTreeMap::from_iter(entries.iter().map(|entry| ((&entry.day, &entry.desk, late(entry)), entry)));
    Table::of(newest.into_values().rev().map(|entry| {
        let day = day_of(entry);
        let offers = outlooks.iter().zip(model).filter(|(outlook, _)| Some(outlook.day) == day);
        let results =
            Vec::from_iter(offers.filter_map(|(outlook, model)| both(entry, outlook, *model, terms, view.market())));
        let total =
            |side: usize| (!results.is_empty()).then(|| Cell::Number(results.iter().map(|pair| pair[side].0).sum(), 0));
        [
            ("day", entry.day.as_str().into()),
            ("desk", entry.desk.as_str().into()),
            ("revenue", total(0).into()),
            ("model", total(1).into()),
            ("periods", results.len().into()),
            ("after_gate", late(entry).into()),
            ("user", entry.user.as_str().into()),
        ]
    }))
}

/// What the recorded offer and the model's earned in one period.
fn both(entry: &Entry, outlook: &Outlook, model: Mwh, terms: &Terms, market: &Market) -> Option<[Money; 2]> {
    let (outturn, (offer, recorded)) = (outlook.outturn?, offer(entry, outlook, terms, market)?);
    Some([recorded.revenue(&outturn, offer), terms.revenue(&outturn, model)])
}

/// One period's recorded offer, with its limit price in the terms.
fn offer(entry: &Entry, outlook: &Outlook, terms: &Terms, market: &Market) -> Option<(Mwh, Terms)> {
    let time = market.start(outlook.period).to_string();
    let row = entry.offers.iter().find(|row| row.get("time").is_some_and(|value| *value == time))?;
    let mut recorded = terms.clone();
    recorded.dials.limit_price = row.get("limit_price").and_then(|limit| limit.as_f64()).map(Price);
    Some((Mwh(row.get("offer_mwh")?.as_f64()?), recorded))
}
