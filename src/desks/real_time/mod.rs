//! The real-time desk: a battery's deliberate imbalance, period by period (Bottieau 2020).

pub mod dispatch;
pub mod fleet;
mod horizon;
#[cfg(test)]
mod kkt;
mod outlook;
mod position;
mod value;

pub use dispatch::Band;
use fleet::Flexibility;
use horizon::Valuations;
pub use outlook::Outlook;
#[cfg(test)]
pub use outlook::System;

use super::{Decision, Desk, Gate, Mandate, Trader};
use crate::book::ImbalancePrice;
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Days, Minutes, Period, VenueId};
use crate::note::Note;
use crate::settings::Settings;

/// The forecasts of a span of days, with all that follows from them and from no dial.
pub struct RealTime {
    /// Those before the `first` day only show what stored energy is worth.
    outlooks: Vec<Outlook>,
    first: Day,
    /// Whether each outlook's expected price is the one that came.
    has_foresight: bool,
    valuations: Valuations,
    notes: Vec<Note>,
}

impl RealTime {
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        super::require(Desk::RealTime, context)?;
        let sampled = Days { first: days.first - horizon::SAMPLE_DAYS, ..days };
        let (outlooks, notes) = outlook::forecast(context, mandate, sampled, days)?;
        Ok(Self { notes, ..Self::new(outlooks, days.first) })
    }

    pub fn new(outlooks: Vec<Outlook>, first: Day) -> Self {
        Self { outlooks, first, has_foresight: false, valuations: Valuations::default(), notes: Vec::new() }
    }

    /// The same desk, told each period's true price by `reveal`.
    pub fn with_foresight(&self, reveal: impl Fn(&Outlook) -> ImbalancePrice) -> Self {
        let traded = self.outlooks.iter().filter(|outlook| outlook.day >= self.first);
        let outlooks = traded.map(|outlook| Outlook { expected: reveal(outlook), system: None, ..*outlook }).collect();
        Self { has_foresight: true, notes: self.notes.clone(), ..Self::new(outlooks, self.first) }
    }

    pub fn outlook(&self, period: Period) -> Option<&Outlook> {
        self.outlooks.binary_search_by_key(&period, |outlook| outlook.period).ok().map(|place| &self.outlooks[place])
    }
}

/// The period whose position the lead fixes while `live` is under way.
pub fn fixed_period(settings: &Settings, live: Period) -> Period {
    live + (i64::from(settings.real_time.lead) - 1)
}

impl Trader for RealTime {
    fn venues(&self) -> Vec<VenueId> {
        vec![VenueId::IMBALANCE]
    }

    fn notice(&self, settings: &Settings, period: Minutes) -> Minutes {
        Minutes(period.0 * (i32::from(settings.real_time.lead) - 1))
    }

    fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        if let Some(outlook) = self.outlook(gate.delivery.start) {
            position::orders(self, gate, outlook, &mut decision.orders);
        }
        Ok(())
    }
}
