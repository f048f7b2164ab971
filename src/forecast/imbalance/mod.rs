//! The system imbalance as a fan, from one period to hours ahead (Bottieau 2020).

pub(super) mod features;
mod fit;
pub mod search;

use super::lead::{self, Lead};
use super::model;
use super::walk::{Context, DayForecast, Forecaster, Lack, Walked, needs, walk};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Period, Periods, View};
use crate::stats::describe::{deviation, finite_or, mean};
use crate::stats::recalibration::Tracker;
use crate::stats::{Fan, normal};
use crate::workspace::settings::Tuning;
use fit::Fit;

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
    let prices =
        [Column::DAY_AHEAD_PRICE, Column::IMBALANCE_PRICE, Column::IMBALANCE_PRICE_LONG, Column::IMBALANCE_PRICE_SHORT];
    prices.contains(column)
        || [Column::SYSTEM_SHORT, Column::NET_REGULATION].contains(column)
        || features::PAIRS.iter().any(|pair| pair.0 == *column || pair.1 == *column)
}

/// A normal fan around the newest known value, from `value`'s changes over that many periods in the last day.
pub(super) fn persistence(
    view: View<'_>,
    target: Period,
    lead: Lead,
    value: impl Fn(Period) -> Option<f64>,
) -> Option<Fan> {
    let day = Periods::before(lead.origin(target) + 1, view.market().slots() as i64);
    let (newest, last) = day.iter().rev().find_map(|period| Some((period, value(period)?)))?;
    let changes =
        day.iter().filter_map(|period| Some((value(period)? - value(period - (target.0 - newest.0))?).powi(2)));
    let spread = finite_or(mean(changes).sqrt(), deviation(day.iter().filter_map(&value)));
    Some(Fan::from_fn(|level| last + spread * normal::quantile(level)))
}

/// The values of a day up to the first period that has none.
pub(super) fn until_lack<T>(
    view: View<'_>,
    day: Day,
    values: Vec<Option<T>>,
    note: Option<&str>,
    column: &Column,
) -> Result<DayForecast<T>, Lack> {
    // A new workspace's first forecasts have nothing before them, so such a day starts late.
    let skipped = values.iter().take_while(|value| value.is_none()).count();
    let values: Vec<T> = values.into_iter().skip(skipped).map_while(|value| value).collect();
    if values.is_empty() {
        return Err(if skipped == 0 {
            "is not due yet".into()
        } else {
            format!("{} from the last 24 hours", needs(column))
        });
    }
    Ok(DayForecast { start: view.market().periods(day).start + skipped as i64, values, note: note.map(str::to_owned) })
}

impl Forecaster for ImbalanceForecaster {
    type Variant = ();
    /// The block's first day, and its model if there was enough history for one.
    type Fit = (Day, Option<Fit>);
    type Value = Fan;
    const NAME: &'static str = "imbalance";
    const LOOKBACK: i64 = 400;
    const INTRADAY: bool = true;

    fn reads(column: &Column) -> bool {
        reads(column)
    }

    fn target(&self) -> Column {
        Column::SYSTEM_SHORT
    }

    fn refit_days(&self) -> i64 {
        if self.model == Model::Combined { 7 } else { 28 }
    }

    fn fitted_at<'a>(&self, view: View<'a>, day: Day) -> View<'a> {
        self.lead.first_view(view, day)
    }

    fn due_at<'a>(&self, view: View<'a>, day: Day) -> View<'a> {
        self.lead.last_view(view, day)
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
