//! The system imbalance as a fan, from one period to hours ahead (Bottieau 2020).

pub(super) mod features;
mod fit;
pub mod search;

use super::lead::{self, Lead, persistence, until_lack};
use super::model;
use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, walk};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Period, View};
use crate::settings::Tuning;
use crate::stats::Fan;
use crate::stats::recalibration::Tracker;
use fit::Fit;

/// How many periods the models look back for the newest imbalance.
pub const BRIDGED_PERIODS: i64 = 4;

choice! {
    /// The models of the imbalance.
    Model {
        /// A regression for the level, trees for the spread around it, and a recalibration as outcomes arrive.
        Combined = "combined",
        /// A normal distribution around the last value, as wide as the last day's changes.
        Persistence = "persistence",
        Arima = "arima",
        Forest = "forest",
        Boosted = "boosted",
        Mlp = "mlp",
        DeepMlp = "mlp3",
        Hybrid = "hybrid",
        EncoderDecoder = "encoder-decoder",
    }
}

/// The levels that the paper scores.
pub const PAPER_LEVELS: [f64; 11] = [0.05, 0.15, 0.25, 0.35, 0.45, 0.5, 0.55, 0.65, 0.75, 0.85, 0.95];

/// Walks forward with the workspace's model.
pub fn forecast(context: Context<'_>, lead: Lead, days: Days) -> Result<Walked<Fan>> {
    forecast_with(context, model("imbalance", &context.settings.forecast.imbalance)?, lead, days)
}

pub fn forecast_with(context: Context<'_>, model: Model, lead: Lead, days: Days) -> Result<Walked<Fan>> {
    walk(context, &ImbalanceForecaster { model, lead, tuning: context.settings.forecast.tuning }, days)
}

#[derive(Debug)]
struct ImbalanceForecaster {
    model: Model,
    lead: Lead,
    tuning: Tuning,
}

pub(super) fn reads(column: &Column) -> bool {
    Column::IMBALANCE_PRICES.contains(column)
        || [Column::DAY_AHEAD_PRICE, Column::SYSTEM_SHORT, Column::NET_REGULATION].contains(column)
        || features::PAIRS.iter().any(|pair| pair.0 == *column || pair.1 == *column)
}

impl Forecaster for ImbalanceForecaster {
    type Variant = ();
    /// The block's first day, and its model if there was enough history for one.
    type Fit = (Day, Option<Fit>);
    type Value = Fan;
    const NAME: &'static str = "imbalance";
    const LOOKBACK: i64 = 400;

    fn reads(column: &Column) -> bool {
        reads(column)
    }

    fn target(&self) -> Column {
        Column::SYSTEM_SHORT
    }

    fn refit_days(&self) -> i64 {
        if self.model == Model::Combined { 7 } else { 28 }
    }

    fn timing(&self) -> Timing {
        Timing::Lead(self.lead)
    }

    fn variant(&self, _: View<'_>, _: Day) {}

    fn fit(&self, view: View<'_>, day: Day, (): &()) -> Self::Fit {
        let short = view.series(&self.target());
        let (targets, outcomes) = lead::cases(view, &self.target(), day, |period| short.get(period));
        (day, (outcomes.len() >= lead::MIN_CASES).then(|| Fit::new(self, view, &targets, &outcomes)).flatten())
    }

    fn predict(&self, (first_day, fit): &Self::Fit, view: View<'_>, day: Day) -> Result<DayForecast<Fan>, Lack> {
        let short_at = |target: Period| self.lead.view(view, target).series(&self.target());
        let simple = self
            .lead
            .targets(view, day)
            .map(|target| persistence(view, target, self.lead, |period| short_at(target).get(period)));
        let Some(fit) = fit else {
            let note = (self.model != Model::Persistence).then_some("uses persistence: too little history");
            return until_lack(view, day, simple.collect(), note, &self.target());
        };
        // The recalibration runs from the fit on, so the block's earlier days are forecast again.
        let first = if self.model == Model::Combined { *first_day } else { day };
        let targets: Vec<Period> =
            Days { first, last: day }.iter().flat_map(|day| self.lead.targets(view, day)).collect();
        let mut fans = fit.predict(self, view, &targets);
        if self.model == Model::Combined {
            let (mut tracker, mut learnt) = (Tracker::default(), 0);
            for (i, &target) in targets.iter().enumerate() {
                let known = short_at(target);
                let arrived = targets[learnt..i]
                    .iter()
                    .rposition(|period| known.get(*period).is_some())
                    .map_or(learnt, |last| learnt + last + 1);
                (learnt..arrived).for_each(|j| {
                    known.get(targets[j]).into_iter().for_each(|outcome| tracker.observe(&fans[j], outcome))
                });
                (fans[i], learnt) = (tracker.apply(&fans[i]), arrived);
            }
        }
        let today = fans.split_off(targets.partition_point(|target| *target < view.market().periods(day).start));
        until_lack(view, day, simple.zip(today).map(|(alive, fan)| alive.map(|_| fan)).collect(), None, &self.target())
    }
}
