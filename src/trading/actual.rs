//! The statement of what was really traded: deals against meters and published prices, with nothing simulated.

use std::collections::BTreeSet;

use super::deals::Deals;
use super::{Outturns, mandate};
use crate::book::{
    Asset, AssetId, AssetKind, Battery, Book, Deal, Delivery, Impact, Line, Outturn, Position, ReserveRules, Statement,
    settle,
};
use crate::desks::Mandate;
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Column, Day, Days, Money, Mw, Mwh, Period};
use crate::note::Note;
use crate::text::count;
use crate::workspace::Blotter;

pub struct Actual {
    pub mandate: Mandate,
    pub deals: Vec<Deal>,
    pub outturns: Outturns,
    /// The days with any deal. No other is settled, since its output may have been sold elsewhere.
    pub days: BTreeSet<Day>,
    /// Those of them with a deal that is assumed.
    pub assumed: BTreeSet<Day>,
    /// Those whose figures may still change.
    pub provisional: BTreeSet<Day>,
    pub statement: Statement,
    pub notes: Vec<Note>,
}

/// Limits that no real battery reaches, since what it did is read off its meter and not simulated.
fn unlimited(battery: &Battery) -> Battery {
    let (power, energy) = (Mw(1e9), Mwh(1e9));
    Battery { charge: power, discharge: power, floor: -energy, top: energy, taper: None, degradation: None, ..*battery }
}

/// An asset's line before imbalance is settled; `None` for a plant without a meter reading. Whatever capacity it sold
/// is taken to have been held, and a battery without a meter to have kept its position.
fn delivered(
    asset: &Asset,
    position: &Position,
    period: Period,
    outturn: &Outturn,
    context: Context<'_>,
) -> Option<Line> {
    let (length, own) = (context.view.market().period, context.view.of(&asset.name));
    let read = |column: &Column| own.series(column).get(period);
    let reserve = ReserveRules { overlapping: true, penalty_factor: 0.0 };
    let terms = Delivery { reserve, ..context.settings.delivery(length) };
    match &asset.kind {
        AssetKind::Plant(plant) => {
            let (metered, [up, down]) = (Mw(read(&Column::PRODUCTION_OUTTURN)?), position.reserve());
            let mut line = terms.of_plant(plant, position, up.max(down), outturn);
            plant.meter(&mut line, metered * length, outturn);
            Some(Line { curtailed: Mw(read(&Column::CURTAILED).unwrap_or(0.0)) * length, ..line })
        }
        AssetKind::Battery(battery) => {
            let mut line = terms.of_battery(&unlimited(battery), position, Mwh::ZERO, outturn);
            // A meter holds the energy that response moved, so nothing of that needs assuming.
            if let Some(metered) = read(&Column::BATTERY_OUTPUT).map(|output| Mw(output) * length) {
                (line.metered, line.wear, line.running_cost) = (metered, -battery.wear_of(metered), Money::ZERO);
            }
            Some(Line { stored: read(&Column::BATTERY_STORED).map_or(Mwh::UNKNOWN, Mwh), ..line })
        }
    }
}

impl Actual {
    pub fn of(context: Context<'_>, blotter: &Blotter, days: Days) -> Result<Self> {
        Ok(Self::under(mandate::whole(context)?, context, blotter, days))
    }

    pub fn under(mandate: Mandate, context: Context<'_>, blotter: &Blotter, days: Days) -> Self {
        let (market, Deals { all: deals, notes }) =
            (context.view.market(), Deals::of(context, &mandate, blotter, days));
        let days_of = |wanted: fn(&&Deal) -> bool| {
            let periods = BTreeSet::from_iter(deals.iter().filter(wanted).map(|deal| deal.fill.period));
            BTreeSet::from_iter(periods.into_iter().map(|period| market.day_of(period)))
        };
        let (traded, assumed) = (days_of(|_| true), days_of(|deal| deal.assumed));
        let span = Days { first: *traded.first().unwrap_or(&days.last), last: *traded.last().unwrap_or(&days.last) };
        let mut outturns = Outturns::read(context, &mandate, span);
        // The published price holds the book's own imbalance already.
        outturns.market.iter_mut().for_each(|outturn| outturn.imbalance.impact = Impact::PerMwh(0.0));
        let notes = [&mandate.notes[..], &blotter.notes, &notes].concat();
        let (provisional, statement) = (assumed.clone(), Statement::default());
        let mut actual = Self { mandate, deals, outturns, days: traded, assumed, provisional, statement, notes };
        actual.statement = actual.settle(&actual.deals, context);
        actual.review(context, days);
        actual
    }

    /// Its days' meters and prices, settled against these deals.
    pub(super) fn settle<'a>(&self, deals: impl IntoIterator<Item = &'a Deal>, context: Context<'_>) -> Statement {
        let (market, mut statement) = (context.view.market(), Statement::default());
        let book = Book::of(deals, self.mandate.assets.len(), self.outturns.span.start, market);
        let ended = market.period_at(context.now.min(context.view.time()));
        for period in self.days.iter().flat_map(|day| market.periods(*day).iter()).filter(|period| *period < ended) {
            let outturn = self.outturns.at(period);
            let line = |(id, asset)| Some((id, delivered(asset, book.position(id, period), period, outturn, context)?));
            let (assets, mut lines): (Vec<AssetId>, Vec<Line>) = self.mandate.numbered().filter_map(line).unzip();
            settle(&mut lines, &outturn.imbalance, &context.settings.fees);
            if lines.iter().all(|line| line.profit().0.is_finite()) {
                statement.0.extend(assets.into_iter().zip(lines).map(|(asset, line)| (period, asset, line)));
            }
        }
        statement
    }

    /// Says what is left out or assumed, and marks the days that are not final.
    fn review(&mut self, context: Context<'_>, asked: Days) {
        let (market, assets) = (context.view.market(), self.mandate.assets.len());
        let (now, mut lacking) = (context.now.min(context.view.time()), 0);
        for day in &self.days {
            let periods = market.periods(*day);
            let lines = crate::desks::within(&self.statement.0, periods, |line| line.0);
            let whole = lines.chunk_by(|a, b| a.0 == b.0).filter(|lines| lines.len() == assets).count();
            lacking += periods.iter().filter(|period| market.end(*period) <= now).count().saturating_sub(whole);
            if whole < periods.len() || now < market.day_start(*day + 1 + market.final_days()) {
                self.provisional.insert(*day);
            }
        }
        let idle = asked.len() - self.days.len();
        let is_unmetered = |(period, asset, line): &&(Period, AssetId, Line)| {
            let asset = &self.mandate.assets[asset.0];
            let meter = context.view.of(&asset.name).series(&Column::BATTERY_OUTPUT);
            asset.battery().is_some() && line.metered != Mwh::ZERO && meter.get(*period).is_none()
        };
        let unmetered = BTreeSet::from_iter(self.statement.0.iter().filter(is_unmetered).map(|line| line.1));
        let holds_capacity = self.deals.iter().any(|deal| market.venue(deal.venue).account.is_capacity());
        let notes = [
            (lacking > 0).then(|| Note::warning(format!("a meter reading or a price is lacking in {}, so lines are left out there", count(lacking, "period")))),
            (idle > 0).then(|| Note::remark(format!("left out, for want of any trade or export: {}", count(idle, "day")))),
            holds_capacity.then(|| Note::warning("capacity that was sold is ASSUMED to have been held, and called like the rest of the system's")),
            self.provisional.first().map(|first| {
                let (days, wait) = (count(self.provisional.len(), "day"), market.final_days());
                Note::remark(format!("PROVISIONAL for {days} from {first}: a day is final once its trades are confirmed, its meters and prices are in, and {wait} days have passed"))
            }),
        ];
        let unmetered = unmetered.into_iter().map(|asset| {
            let Asset { label, name, .. } = &self.mandate.assets[asset.0];
            Note::warning(format!(
                "{label} is ASSUMED to have delivered what it sold; add its meter as {name}.battery_output_mw"
            ))
        });
        self.notes.extend(notes.into_iter().flatten().chain(unmetered));
    }
}
