//! φ: the probability that the system will be short.

mod features;
mod fit;

use super::history::{self, SYSTEM_FORECASTS};
use super::model;
use super::walk::{Context, DayForecast, Forecaster, Lack, Walked, needs, walk};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Probability, VenueId, View};
use fit::{Fit, Past};

choice! {
    /// The models of system length.
    Model {
        /// One logistic regression over all periods, with recent system length.
        Pooled = "pooled",
        /// A logistic regression for each settlement period (Browell 2018, equation 20).
        Logistic = "logistic",
        /// The share of days on which that period was short.
        Empirical = "empirical",
    }
}

/// Walks forward with the workspace's model.
pub fn forecast(context: Context<'_>, days: Days) -> Result<Walked<Probability>> {
    walk(context, &model::<Model>("length", &context.settings.forecast.length)?, days)
}

pub fn forecast_with(context: Context<'_>, model: Model, days: Days) -> Result<Walked<Probability>> {
    walk(context, &model, days)
}

impl Forecaster for Model {
    type Variant = Vec<Column>;
    type Fit = Option<Fit>;
    type Value = Probability;
    const NAME: &'static str = "system length";

    fn reads(column: &Column) -> bool {
        *column == Column::SYSTEM_SHORT || SYSTEM_FORECASTS.contains(column)
    }

    fn target(&self) -> Column {
        Column::SYSTEM_SHORT
    }

    fn refit_days(&self) -> i64 {
        14
    }

    fn seasoned_refit<'v>(&self, inputs: &'v Vec<Column>) -> Option<(i64, &'v [Column])> {
        (*self == Self::Pooled).then_some((56, inputs))
    }

    fn variant(&self, view: View<'_>, day: Day) -> Vec<Column> {
        history::present(view, day, SYSTEM_FORECASTS)
    }

    fn fit(&self, view: View<'_>, day: Day, inputs: &Vec<Column>) -> Option<Fit> {
        let past = Past::new(view, history::training_days(view, &self.target(), day, Self::LOOKBACK))?;
        let learnt = match self {
            Self::Pooled => past.pooled(inputs),
            Self::Logistic => past.per_slot(inputs),
            Self::Empirical => Some(Fit::Shares(past.shares())),
        };
        Some(learnt.unwrap_or_else(|| Fit::StandIn(past.shares())))
    }

    fn predict(&self, fit: &Option<Fit>, view: View<'_>, day: Day) -> Result<DayForecast<Probability>, Lack> {
        let fit = fit.as_ref().ok_or_else(|| needs(&self.target()))?;
        let chances: Vec<Probability> = fit.chances(view, day).into_iter().map(Probability::new).collect();
        let note = fit
            .falls_back()
            .then(|| "uses empirical proportions: too little history or too few inputs for a regression".to_owned());
        let lapsed =
            history::lapsed(view, VenueId::DAY_AHEAD, day, SYSTEM_FORECASTS).filter(|_| *self != Self::Empirical);
        Ok(DayForecast::new(view, day, history::by_period(view.market(), day, &chances), note).noting(lapsed))
    }
}
