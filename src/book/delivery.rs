//! From a position to its line, for a run, a scenario and the real statement alike.

use super::{Activation, Battery, Fees, Line, Outturn, Plant, Position, ReserveRules};
use crate::market::{Minutes, Money, Mw, Mwh, Price};

/// The terms on which positions are delivered.
#[derive(Clone, Copy, Debug)]
pub struct Delivery {
    pub period: Minutes,
    pub fees: Fees,
    pub reserve: ReserveRules,
    /// For a MWh that a battery cannot give or take.
    pub penalty: Price,
    /// See [`Activation::is_owed`].
    pub is_owed: bool,
}

impl Delivery {
    #[inline]
    pub fn of_plant(&self, plant: &Plant, position: &Position, available: Mw, outturn: &Outturn) -> Line {
        let mut line = position.line(self.period, &self.fees);
        plant.deliver(&mut line, position, available, outturn, self.reserve, self.period);
        line
    }

    /// What reserve earned is unknown if the system's calls are.
    pub fn of_battery(&self, battery: &Battery, position: &Position, stored: Mwh, outturn: &Outturn) -> Line {
        let (mut line, awards) = (position.line(self.period, &self.fees), &position.awards[..]);
        let called = outturn.called_by_step.as_deref().filter(|_| !awards.is_empty());
        let (prices, is_owed) = (outturn.activation_price, self.is_owed);
        let activation = called.map_or(Activation::NONE, |called| Activation { awards, called, prices, is_owed });
        battery.deliver(&mut line, stored, position.scheduled(), activation, self.penalty, self.period);
        if !position.response.is_empty() {
            battery.respond(&mut line, position, stored, outturn.auction(), self.period);
        }
        if called.is_none() && !awards.is_empty() {
            line.activation_revenue = Money::UNKNOWN;
        }
        line
    }
}
