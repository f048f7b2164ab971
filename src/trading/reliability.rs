//! How each battery has delivered, day by day. `calibrated` learns from it, and the screen shows it.

use super::{Setup, mandate};
use crate::book::AssetId;
use crate::desks::storage::Storage;
use crate::desks::{DeliveryRecord, Mandate};
use crate::error::{Fault, Result};
use crate::forecast::Context;
use crate::market::{Account, Day, Days, Market, Period, VenueId};
use crate::settings::Guarantee;

/// A rehearsal is at least this long.
const REHEARSAL_DAYS: i64 = 21;

/// Rehearsals start on a fixed calendar, so that tomorrow's finds today's schedules in the cache.
const CALENDAR_DAYS: i64 = 14;

/// The records of a run under way.
pub struct Records {
    /// By asset, the days that are over.
    pub closed: Vec<DeliveryRecord>,
    today: Vec<Option<bool>>,
    is_open: bool,
}

impl Records {
    pub fn new(earlier: &[DeliveryRecord], assets: usize) -> Self {
        let closed = (0..assets).map(|asset| earlier.get(asset).cloned().unwrap_or_default()).collect();
        Self { closed, today: vec![None; assets], is_open: false }
    }

    /// Whether one of today's periods was delivered in full.
    pub fn note(&mut self, asset: AssetId, in_full: bool) {
        *self.today[asset.0].get_or_insert(true) &= in_full;
        self.is_open = true;
    }

    /// Adds today to the records if `next` starts another day.
    pub fn close_day_before(&mut self, next: Period, market: &Market) {
        if self.is_open && market.day_of(next) != market.day_of(next - 1) {
            self.closed.iter_mut().zip(&mut self.today).for_each(|(record, today)| record.0.extend(today.take()));
            self.is_open = false;
        }
    }
}

/// By asset, how the storage desk would have delivered on the weeks that were over at the first gate for `day`,
/// walking forward at the present dials.
pub fn rehearse(context: Context<'_>, mandate: &Mandate, day: Day) -> Result<Vec<DeliveryRecord>> {
    let market = context.view.market();
    let venues =
        Vec::from_iter(mandate.venues.iter().copied().filter(|id| market.venue(*id).account != Account::Imbalance));
    let Some(gate) = venues.iter().map(|venue| market.gate_of(*venue, day)).min() else { return Ok(Vec::new()) };
    let days = Days { first: (day - 1 - REHEARSAL_DAYS).block_start(CALENDAR_DAYS), last: day - 2 };
    let (context, mandate) =
        (Context { view: context.view.at(gate), ..context }, Mandate { venues, ..mandate.clone() });
    let desk = match Storage::prepare(context, &mandate, days) {
        Err(error) if error.fault == Fault::Data => return Ok(Vec::new()),
        desk => desk?,
    };
    let setup = Setup::new(context, mandate, desk, days);
    Ok(setup.run(context).go(|_| {}, |_| {})?.records)
}

impl<T> Setup<T> {
    /// With the record that `calibrated` starts from, if that is the strategy and a battery sells reserve.
    pub(super) fn rehearsed(self, context: Context<'_>) -> Result<Self> {
        let learns = context.settings.storage.strategy() == Guarantee::Calibrated
            && self.mandate.trades(VenueId::AFRR)
            && self.mandate.batteries().next().is_some();
        Ok(if learns { Self { records: rehearse(context, &self.mandate, self.days.first)?, ..self } } else { self })
    }
}

/// That of the storage desk alone.
pub fn of_the_storage_desk(context: Context<'_>, day: Day) -> Result<DeliveryRecord> {
    let mandate = mandate::alone(crate::desks::Desk::Storage, context)?;
    let records = if mandate.trades(VenueId::AFRR) { rehearse(context, &mandate, day)? } else { Vec::new() };
    Ok(records.into_iter().next().unwrap_or_default())
}
