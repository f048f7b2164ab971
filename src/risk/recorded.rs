//! The journal's offers, settled beside the model's.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::day_ahead::{Outlook, Terms};
use crate::market::{Day, Market, Minutes, Mwh, Period, Price, Time, View};
use crate::output::{Cell, Table};
use crate::read::parse_instant;
use crate::settings::ProductLength;
use crate::text::count;
use crate::workspace::journal::Entry;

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
    let recorded = Recorded::of(entry, terms)?;
    let offers = outlooks.iter().map(|outlook| recorded.offer(outlook.period, market)).collect::<Option<_>>()?;
    Some((offers, recorded.terms))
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
        let recorded = day.and_then(|_| Recorded::of(entry, terms));
        let both = |(outlook, model): (&Outlook, &Mwh)| {
            let (recorded, outturn) = (recorded.as_ref()?, outlook.outturn?);
            let offer = recorded.offer(outlook.period, view.market())?;
            Some([recorded.terms.revenue(&outturn, offer), terms.revenue(&outturn, *model)])
        };
        let results = Vec::from_iter(offers.filter_map(both));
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

/// The day-ahead offers of one entry.
struct Recorded {
    rows: Vec<(Time, Mwh)>,
    /// The length of a period when they were made, which a market may since have changed.
    length: Minutes,
    /// With the limit price and the product that they were made for.
    terms: Terms,
}

impl Recorded {
    fn of(entry: &Entry, terms: &Terms) -> Option<Self> {
        let row = |row: &Map<String, Value>| {
            Some((parse_instant(row.get("time")?.as_str()?, None).ok()?, Mwh(row.get("offer_mwh")?.as_f64()?)))
        };
        let (rows, mut terms) = (Vec::from_iter(entry.offers.iter().filter_map(row)), terms.clone());
        terms.dials.limit_price = entry.offers.first()?.get("limit_price").and_then(Value::as_f64).map(Price);
        let product = entry.settings["day_ahead"]["product"].as_str().and_then(|name| ProductLength::named(name).ok());
        terms.dials.product = product.unwrap_or_default();
        let steps = rows.array_windows().map(|[a, b]| b.0 - a.0).filter(|step| step.0 > 0);
        Some(Self { length: steps.min().unwrap_or(terms.period), rows, terms })
    }

    /// The volume within a period, if the rows cover all of it.
    fn offer(&self, period: Period, market: &Market) -> Option<Mwh> {
        let (mut volume, mut covered) = (Mwh::ZERO, 0);
        for &(start, offer) in &self.rows {
            let overlap = ((start + self.length).min(market.end(period)) - start.max(market.start(period))).0.max(0);
            volume += offer * (f64::from(overlap) / f64::from(self.length.0));
            covered += overlap;
        }
        (covered == market.period.0).then_some(volume)
    }
}
