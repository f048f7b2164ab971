//! What a book is told from outside before a gate: schedules that were sold elsewhere, and readings of the charge.

use crate::book::{AssetId, Book};
use crate::desks::{Charge, Mandate};
use crate::forecast::Context;
use crate::market::{Column, Minutes, Mw, Mwh, Periods, View};
use crate::note::Note;

/// A reading of the charge that is older than this at a gate is not used.
const FRESH: Minutes = Minutes(120);

#[derive(Clone, Copy, Debug)]
pub enum Outside {
    /// A backtest's batteries follow only the book's own orders.
    Nothing,
    /// For the real-time desk alone: each battery keeps the user's schedule. One may have a known charge.
    Schedules(Option<(AssetId, Charge)>),
    /// For orders to be submitted: each battery starts from its meter, and keeps the user's schedule until the day starts.
    /// Both are taken at this many times their size.
    Meters(f64),
}

/// The parts of a run that the outside may change.
pub struct Briefing<'a> {
    pub book: &'a mut Book,
    /// By asset, a charge that replaces the simulated one from its period on.
    pub readings: &'a mut [Option<Charge>],
    pub notes: &'a mut Vec<Note>,
}

impl Outside {
    /// `context` is as of the gate for `delivery`.
    pub fn brief(self, context: Context<'_>, mandate: &Mandate, delivery: Periods, to: Briefing<'_>) {
        let (market, time) = (context.view.market(), context.view.time());
        match self {
            Self::Nothing => {}
            Self::Schedules(charge) => {
                for (id, asset, battery) in mandate.batteries() {
                    let given = context.view.of(&asset.name).series(&Column::BATTERY_SCHEDULE);
                    let ahead = Periods { start: delivery.end, end: delivery.end + 2 * market.slots() as i64 };
                    let later = ahead.iter().map_while(|period| Some((period, Mw(given.get(period)?))));
                    let now = (delivery.start, given.get(delivery.start).map_or(battery.schedule, Mw));
                    for (period, output) in std::iter::once(now).chain(later) {
                        to.book.declare(id, period, output.within(-battery.charge, battery.discharge));
                    }
                }
                let due = charge.filter(|(_, charge)| charge.at == delivery.start);
                due.into_iter().for_each(|(id, charge)| to.readings[id.0] = Some(charge));
            }
            // Within the day, the book's own simulation is newer.
            Self::Meters(_) if delivery.len() == 1 => {}
            Self::Meters(size) => {
                for (id, asset, battery) in mandate.batteries() {
                    let view = context.view.of(&asset.name);
                    let latest = view.series(&Column::BATTERY_STORED).latest();
                    let fresh = latest.filter(|(period, _)| time.min(context.now) - market.end(*period) <= FRESH);
                    let metered = fresh.map(|(period, stored)| Charge {
                        at: period + 1,
                        stored: Mwh(stored * size).within(Mwh::ZERO, battery.top),
                    });
                    let charge = metered
                        .or(to.readings[id.0])
                        .unwrap_or(Charge { at: market.period_at(time), stored: battery.initial });
                    to.readings[id.0] = Some(charge);
                    let (until, schedule) =
                        (Periods { start: charge.at, end: delivery.start }, view.series(&Column::BATTERY_SCHEDULE));
                    for period in until.iter() {
                        // Where the book holds trades, they are the schedule.
                        let given = schedule.get(period).filter(|_| !to.book.position(id, period).has_energy_order);
                        to.book.declare(id, period, Mw(given.unwrap_or(0.0) * size));
                    }
                    let stale = (latest.is_some() && fresh.is_none()).then(|| {
                        "battery_stored_mwh is over two hours old, so the initial charge is ASSUMED".to_owned()
                    });
                    let notes = schedule_gap(view, until).into_iter().chain(stale);
                    to.notes.extend(notes.map(|note| mandate.about(asset, Note::warning(note))));
                }
            }
        }
    }
}

/// Names a hole within the user's schedule for `span`. Before and after its rows, the battery is simply idle.
fn schedule_gap(view: View<'_>, span: Periods) -> Option<String> {
    let schedule = view.series(&Column::BATTERY_SCHEDULE);
    let given = Vec::from_iter(span.iter().filter(|period| schedule.get(*period).is_some()));
    let [before, _] = given.array_windows().find(|[a, b]| *a + 1 < *b)?;
    Some(format!("battery_schedule_mw has a gap from {}, in which 0 MW is ASSUMED", view.market().end(*before)))
}
