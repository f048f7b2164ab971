//! What an offer is made and judged under, besides forecasts.

use crate::book::{Fees, Plant};
use crate::desks::Mandate;
use crate::forecast::Context;
use crate::market::{Day, Minutes, Price, Venue, VenueId};
use crate::settings::{DayAheadSettings, Strategy};

#[derive(Clone, Debug)]
pub struct Terms {
    pub dials: DayAheadSettings,
    pub period: Minutes,
    pub price_impact: f64,
    pub risk_level: f64,
    pub fees: Fees,
    venue: Venue,
}

impl Terms {
    pub fn new(context: Context<'_>, mandate: &Mandate, day: Day) -> Self {
        let (settings, market) = (context.settings, context.view.market());
        Self {
            dials: settings.day_ahead.clone(),
            period: market.period,
            price_impact: mandate.price_impact(context, day),
            risk_level: settings.risk.level,
            fees: settings.fees,
            venue: market.venue(VenueId::DAY_AHEAD).clone(),
        }
    }

    /// The price below which a plant sells nothing: its break-even price, or the trader's limit if that is higher.
    pub fn limit(&self, plant: &Plant) -> Option<Price> {
        let own = plant.break_even().map(|price| self.venue.limit_from(price));
        own.into_iter().chain(self.dials.limit_price).reduce(Price::max)
    }

    pub fn turned(&self, strategy: Strategy, value: f64) -> Self {
        Self { dials: self.dials.turned(strategy, value), ..self.clone() }
    }

    /// Hours, at the default dials.
    #[cfg(test)]
    pub fn hourly() -> Self {
        let venue = crate::testing::gb().venue(VenueId::DAY_AHEAD).clone();
        let (dials, fees) = Default::default();
        Self { dials, period: Minutes::HOUR, price_impact: 0.0, risk_level: 0.01, fees, venue }
    }
}
