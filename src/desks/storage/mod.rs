//! The storage desk: tomorrow's arbitrage, reserve and response, with a chosen chance of failing to deliver (Toubeau 2021).

mod arbitrage;
mod bids;
mod energy;
mod prices;
pub mod problem;
mod program;
mod response;
mod rivals;
mod scheduler;
mod slot;
pub mod solve;
pub mod stack;
mod trial;

use bids::Bidder;
use prices::Forecasts;
pub use scheduler::Scheduler;
pub use trial::Trial;

use super::{Decision, Desk, Gate, Mandate, Trader};
use crate::book::{AssetId, Battery};
use crate::error::{Fault, Result};
use crate::forecast::Context;
use crate::market::{Account, Days, VenueId};
use crate::note::Note;

pub struct Storage {
    /// Each battery as it is planned for, which a study may make simpler than the real one.
    pub batteries: Vec<(AssetId, Battery)>,
    /// With rivals in the settings, the desk alone works out the prices that its orders bring about.
    pub makes_prices: bool,
    gates: Vec<VenueId>,
    /// A price maker needs none.
    forecasts: Option<Forecasts>,
    notes: Vec<Note>,
}

impl Storage {
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let (market, sells_reserve) = (context.view.market(), mandate.trades(VenueId::AFRR));
        let makes_prices = mandate.alone && !context.settings.storage.rivals.is_empty();
        let is_response = |venue: &VenueId| market.venue(*venue).account == Account::Response;
        let decides = |venue: &VenueId| match *venue {
            VenueId::DAY_AHEAD => !(mandate.alone && sells_reserve),
            venue => venue == VenueId::AFRR || is_response(&venue),
        };
        let gates = Vec::from_iter(mandate.venues.iter().copied().filter(decides));
        let mut notes = Vec::new();
        if gates.iter().any(is_response) {
            notes.push(Note::warning(
                "the energy that response moves is ASSUMED at each product's mean usage, and counted only as a cost",
            ));
        }
        if mandate.alone && !makes_prices {
            super::require(Desk::Storage, context)?;
        }
        let forecasts = (!makes_prices).then(|| Forecasts::new(context, mandate, &gates, days)).transpose()?;
        let batteries = mandate.batteries().map(|(id, _, battery)| (id, *battery)).collect();
        Ok(Self { batteries, makes_prices, gates, forecasts, notes })
    }
}

impl Trader for Storage {
    fn venues(&self) -> Vec<VenueId> {
        self.gates.clone()
    }

    fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        for &(asset, battery) in &self.batteries {
            let solved = Scheduler::new(self, gate, asset, battery).and_then(|scheduler| {
                let problem = scheduler.posed(gate.context.settings.storage.epsilon);
                Ok((scheduler.solved(&problem)?, problem, scheduler))
            });
            match solved {
                Ok((schedule, problem, scheduler)) => {
                    Bidder::new(gate, asset, &scheduler, &problem, &schedule).write(&mut decision.orders);
                    let notes = scheduler.notes_on(&schedule, gate.live).into_iter();
                    decision.notes.extend(notes.map(|note| gate.mandate.about(&gate.mandate.assets[asset.0], note)));
                }
                Err(error) if error.fault == Fault::Data => decision.failures.push((asset, error)),
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
