//! φ: the probability that the system will be short.

mod features;

use serde::{Deserialize, Serialize};

use super::history::{self, SYSTEM_FORECASTS};
use super::model;
use super::walk::{Context, DayForecast, Forecaster, Lack, Walked, needs, walk};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Mw, Probability, Side, View};
use crate::models::logistic::Logistic;
use crate::models::{Matrix, Scaler};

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

/// The fewest days that a regression is fitted on.
const MIN_DAYS: usize = 21;

/// In the pooled model, a day this old counts half.
const HALF_LIFE_DAYS: f64 = 150.0;

/// The pooled model's ridge penalty, per period in a day.
const PENALTY: f64 = 1.0;

/// The empirical shares, and the regression that improves on them where there is one.
#[derive(Serialize, Deserialize)]
pub struct Fit {
    shares: Vec<f64>,
    inputs: Vec<String>,
    pooled: Option<Logistic>,
    per_slot: Vec<Option<(Scaler, Logistic)>>,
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

    fn variant(&self, view: View<'_>, day: Day) -> Vec<Column> {
        history::present(view, day, SYSTEM_FORECASTS)
    }

    fn fit(&self, view: View<'_>, day: Day, inputs: &Vec<Column>) -> Option<Fit> {
        let (market, days) = (view.market(), history::training_days(view, &self.target(), day, Self::LOOKBACK));
        let outcomes: Vec<Vec<Option<bool>>> = days
            .iter()
            .map(|past| {
                history::slots(view, &self.target(), past)
                    .iter()
                    .map(|&mw| (!mw.is_nan()).then(|| Side::of(Mw(mw)) == Side::Short))
                    .collect()
            })
            .collect();
        // Half an observation on each side keeps a period that was never short from being certain.
        let share = |slot: usize| {
            let seen = outcomes.iter().filter_map(|day| day[slot]);
            (seen.clone().filter(|short| *short).count() as f64 + 0.5) / (seen.count() as f64 + 1.0)
        };
        let shares = (!outcomes.is_empty()).then(|| (0..market.slots()).map(share).collect())?;
        let mut fit =
            Fit { shares, inputs: inputs.iter().map(Column::to_string).collect(), pooled: None, per_slot: Vec::new() };
        if *self == Self::Empirical || outcomes.len() < MIN_DAYS {
            return Some(fit);
        }
        let features: Vec<Matrix> = days.iter().map(|past| self.features(view.day_ahead(past), past, inputs)).collect();
        let cases = |slot: usize| {
            features.iter().zip(&outcomes).enumerate().filter_map(move |(i, (x, y))| Some((i, x.row(slot), y[slot]?)))
        };
        if *self == Self::Pooled {
            let all = || (0..market.slots()).flat_map(cases);
            let weights: Vec<f64> =
                all().map(|(i, ..)| 0.5f64.powf((outcomes.len() - i) as f64 / HALF_LIFE_DAYS)).collect();
            let happened: Vec<bool> = all().map(|case| case.2).collect();
            fit.pooled = Logistic::penalised(
                &all().map(|case| case.1).collect(),
                &happened,
                &weights,
                PENALTY * market.slots() as f64,
            );
        } else {
            let regress = |slot: usize| {
                let (x, happened): (Matrix, Vec<bool>) =
                    (cases(slot).map(|case| case.1).collect(), cases(slot).map(|case| case.2).collect());
                // With fewer of the rarer outcome, the likelihood tends to have no maximum.
                let rarer = [true, false]
                    .map(|side| happened.iter().filter(|short| **short == side).count())
                    .into_iter()
                    .min()?;
                let scaler = (rarer > 2 * x.width()).then(|| Scaler::fit(&x))?;
                let regression = Logistic::maximum_likelihood(&scaler.matrix(&x), &happened)?;
                Some((scaler, regression))
            };
            fit.per_slot = (0..market.slots()).map(regress).collect();
        }
        Some(fit)
    }

    fn predict(&self, fit: &Option<Fit>, view: View<'_>, day: Day) -> Result<DayForecast<Probability>, Lack> {
        let fit = fit.as_ref().ok_or_else(|| needs(&self.target()))?;
        let inputs: Vec<Column> = fit.inputs.iter().filter_map(|name| Column::parse(name)).collect();
        let features = self.features(view, day, &inputs);
        let mut simpler = false;
        let chance = |(slot, row): (usize, &[f64])| match (&fit.pooled, fit.per_slot.get(slot)) {
            (Some(pooled), _) => pooled.probability(row),
            (_, Some(Some((scaler, regression)))) => regression.probability(&scaler.row(row)),
            _ => {
                simpler = *self != Self::Empirical;
                fit.shares[slot]
            }
        };
        let chances: Vec<Probability> = features.rows().enumerate().map(chance).map(Probability::new).collect();
        let note = simpler
            .then(|| "uses empirical proportions: too little history or too few inputs for a regression".to_owned());
        Ok(DayForecast::new(view, day, history::by_period(view.market(), day, &chances), note))
    }
}

impl Model {
    fn features(self, view: View<'_>, day: Day, inputs: &[Column]) -> Matrix {
        if self == Self::Pooled { features::pooled(view, day, inputs) } else { features::forecasts(view, day, inputs) }
    }
}
