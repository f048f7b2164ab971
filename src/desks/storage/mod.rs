//! The storage desk: tomorrow's arbitrage and reserve, with a chosen chance of failing to deliver (Toubeau 2021).

pub mod problem;
mod program;
mod rivals;
mod scheduler;
mod slot;
pub mod solve;
pub mod stack;
mod trial;

use problem::Schedule;
pub use scheduler::Scheduler;
pub use trial::Trial;

use super::{Decision, Desk, Gate, Mandate, Trader};
use crate::book::{AssetId, Battery, Order, Step};
use crate::error::{Fault, Result};
use crate::forecast::{Context, reserve_prices};
use crate::health;
use crate::market::{Days, Money, Mw, Periods, Price, VenueId};
use crate::note::Note;

pub struct Storage {
    /// Each battery as it is planned for, which a study may make simpler than the real one.
    pub batteries: Vec<(AssetId, Battery)>,
    /// With rivals in the settings, the desk alone works out the prices that its orders bring about.
    pub makes_prices: bool,
    sells_reserve: bool,
    sells_energy: bool,
    alone: bool,
    notes: Vec<Note>,
}

impl Storage {
    /// In the book, a battery without the data for reserve still trades energy.
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let makes_prices = mandate.alone && !context.settings.storage.rivals.is_empty();
        let mut desk = Self {
            batteries: mandate.batteries().map(|(id, _, battery)| (id, *battery)).collect(),
            makes_prices,
            sells_reserve: mandate.trades(VenueId::AFRR),
            sells_energy: mandate.trades(VenueId::DAY_AHEAD),
            alone: mandate.alone,
            notes: Vec::new(),
        };
        if desk.sells_reserve {
            desk.notes.extend(health::reserve_signs(context.view).into_iter().map(Note::warning));
        }
        if !makes_prices {
            if mandate.alone {
                super::require(Desk::Storage, context)?;
            }
            // Each gate asks for its own day again, from its own view, and finds it in the cache.
            reserve_prices::forecast(context, days)?.required()?;
        }
        Ok(desk)
    }

    /// The orders that carry out a schedule. In the book they are only those of this gate: the rest is solved again at its own.
    fn write(&self, gate: &Gate<'_>, asset: AssetId, products: &[usize], schedule: &Schedule, orders: &mut Vec<Order>) {
        let slots = Vec::from_iter(gate.delivery.iter().zip(products).zip(&schedule.slots));
        if gate.venue.id == VenueId::AFRR {
            // A price maker's prices differ from period to period.
            for product in slots.chunk_by(|a, b| a.0.1 == b.0.1 && !self.makes_prices) {
                let ((start, _), slot) = product[0];
                let delivery = Periods { start, end: start + product.len() as i64 };
                orders.extend(
                    slot.bids(self.makes_prices).map(|bid| Order::reserve(asset, VenueId::AFRR, delivery, bid)),
                );
            }
        }
        if gate.venue.id == VenueId::DAY_AHEAD || self.alone {
            orders.extend(slots.iter().map(|&((period, _), slot)| {
                let curve =
                    Step::above(Mw(slot.output), self.makes_prices.then_some(Price(slot.prices.energy)), Mw::ZERO);
                Order {
                    expected: Some(Money(slot.expected_profit)),
                    ..Order::energy(asset, VenueId::DAY_AHEAD, Periods::single(period), curve)
                }
            }));
        }
    }
}

impl Trader for Storage {
    fn venues(&self) -> Vec<VenueId> {
        let gates = [(VenueId::AFRR, self.sells_reserve), (VenueId::DAY_AHEAD, self.sells_energy && !self.alone)];
        gates.into_iter().filter_map(|(venue, decides)| decides.then_some(venue)).collect()
    }

    fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        for &(asset, battery) in &self.batteries {
            let solved = Scheduler::new(self, gate, asset, battery)
                .and_then(|scheduler| Ok((scheduler.schedule(gate.context.settings.storage.epsilon)?, scheduler)));
            match solved {
                Ok((schedule, scheduler)) => {
                    self.write(gate, asset, &scheduler.problem.products, &schedule, &mut decision.orders);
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
