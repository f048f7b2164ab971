//! πᶜ, π⁺ and π⁻ as the desks read them: the sides' spreads, laid around the auction price's own forecast.

use super::armax::no_sides;
pub use super::armax::{Model, Prices, observed};
use super::auction::{self, Estimate};
use super::model;
use super::walk::{Context, Walked, walk};
use crate::error::Result;
use crate::market::{Day, Days, VenueId, View};

impl Prices {
    pub fn auction(&self) -> Estimate {
        Estimate { median: self.day_ahead, reach: self.reach }
    }

    /// The same spreads around another auction price.
    fn around(&self, Estimate { median, reach }: Estimate) -> Self {
        let [if_short, if_long] = [self.if_short, self.if_long].map(|side| median + side - self.day_ahead);
        Self { day_ahead: median, if_short, if_long, reach }
    }
}

/// Walks forward with the workspace's model.
pub fn forecast(context: Context<'_>, days: Days) -> Result<Walked<Prices>> {
    forecast_with(context, model("prices", &context.settings.forecast.prices)?, days)
}

pub fn forecast_with(context: Context<'_>, model: Model, days: Days) -> Result<Walked<Prices>> {
    let own = walk(context, &model, days)?;
    if model != Model::Fan {
        return Ok(own);
    }
    let fans = auction::forecast(context, VenueId::DAY_AHEAD, days)?;
    Ok(own.joined(&fans, |prices, fan| prices.around(Estimate::of(fan))))
}

/// Only the days that have all three prices, which is what a hedge needs.
pub fn with_sides(view: View<'_>, prices: &Walked<Prices>, days: Days) -> Walked<Prices> {
    let sided = |day: Day| {
        Some(prices.day(day)?).filter(|day| day.values[0].has_sides()).cloned().ok_or_else(|| no_sides(view))
    };
    prices.made(days, sided)
}
