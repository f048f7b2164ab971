//! The trailing window's forecasts and scores.

use crate::desks::day_ahead::DayAhead;
use crate::error::Result;
use crate::forecast::production::{self, Production};
use crate::forecast::skill::{self, LengthSkill};
use crate::forecast::{Context, Walked, length};
use crate::market::Days;
use crate::settings::Strategy;
use crate::trading::Setup;
use crate::trading::day_ahead::{self, Performance};

/// The window's forecasts, and whatever follows from them that no hedge dial changes.
pub struct History {
    pub setup: Setup<DayAhead>,
    pub unhedged: Performance,
    /// For ν, η and α′.
    pub curves: Vec<Vec<Performance>>,
    pub skill: LengthSkill,
    /// The Brier score of the empirical proportions.
    pub benchmark: f64,
    /// The day after the window, for all plants together. Their joint fan needs past forecasts too.
    pub together: Walked<Production>,
}

impl History {
    pub fn new(context: Context<'_>, window: Days) -> Result<Self> {
        let (view, (setup, forecasts)) = (context.view, day_ahead::prepare_rules(context, window)?);
        let empirical = length::forecast_with(context, length::Model::Empirical, window)?;
        Ok(Self {
            unhedged: setup.performance_at(context, Strategy::Forecast, 0.0)?,
            curves: setup.curves(context)?,
            skill: skill::length(view, &forecasts.length, window),
            benchmark: skill::length(view, &empirical, window).brier.score,
            together: production::portfolio(context, &setup.mandate.assets, Days::single(window.last + 1))?,
            setup,
        })
    }
}
