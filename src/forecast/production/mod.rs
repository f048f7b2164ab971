//! A plant's output as a fan, from weather or a vendor's forecast.

mod fallback;
mod features;
mod importance;
mod portfolio;
mod signal;

use serde::{Deserialize, Serialize};

use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, walk};
use super::{history, model};
use crate::book::Asset;
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Mw, Scope, VenueId, View};
use crate::models::boosting::Boosting;
use crate::models::forest::Foresting;
use crate::models::quantiles::{Learner, Learnt};
use crate::stats::Fan;
use crate::stats::recalibration::Widths;
use features::{Examples, Features};
pub use importance::importance;
pub use portfolio::{metered, portfolio};

choice! {
    /// The models of production.
    Model {
        /// The mean of the next two, with its width recalibrated on the newest weeks.
        Blend = "blend",
        /// Gradient-boosted trees on the pinball loss (Browell 2018, equation 23).
        Boosted = "boosted",
        /// The quantile regression forest (Camal 2018, equation 3).
        Forest = "forest",
        /// Linear quantile regression.
        Linear = "linear",
        /// The quantiles of the last 60 days at that time of day.
        Climatology = "climatology",
    }
}

/// One period's forecast, in MW.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Production {
    pub fan: Fan,
    pub mean: Mw,
    /// The most that can be offered.
    pub capacity: Mw,
}

/// The fewest cases that a model is trained on.
const MIN_CASES: usize = 300;

/// The newest days on which the width of the fans is checked.
const CHECKED_DAYS: usize = 21;

/// Whether production can be forecast from a column.
pub fn is_input(column: &Column) -> bool {
    column.name() == Column::PRODUCTION_FORECAST.name()
        || column.weather().is_some()
        || column.quantile_level().is_some()
}

/// Whether a plant's own view holds anything to forecast it from: its meter, or a vendor's forecast.
pub fn has_data(view: View<'_>) -> bool {
    view.columns().iter().any(|column| column.scope() == Scope::Plant)
}

/// Walks one plant forward with the workspace's model, as of an auction's gate.
pub fn forecast(context: Context<'_>, plant: &Asset, auction: VenueId, days: Days) -> Result<Walked<Production>> {
    let model = model("production", &context.settings.forecast.production)?;
    let capacity = plant.plant().and_then(|plant| plant.capacity);
    walk(context.of(&plant.name), &ProductionForecaster { model, auction, capacity }, days)
}

impl Production {
    /// What is left of it once `sold` is set aside.
    pub fn less(&self, sold: Mw) -> Self {
        let left = |power: Mw| (power - sold).max(Mw::ZERO);
        Self { fan: self.fan.map(|power| left(Mw(power)).0), mean: left(self.mean), capacity: left(self.capacity) }
    }

    /// Several plants together, as if they always erred alike. No real total has a wider fan.
    pub fn in_step<'a>(plants: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self {
            fan: Fan::new(std::array::from_fn(|i| plants.clone().map(|plant| plant.fan.quantiles()[i]).sum())),
            mean: plants.clone().map(|plant| plant.mean).sum(),
            capacity: plants.map(|plant| plant.capacity).sum(),
        }
    }
}

#[derive(Debug)]
struct ProductionForecaster {
    model: Model,
    auction: VenueId,
    capacity: Option<Mw>,
}

#[derive(Serialize, Deserialize)]
struct Fit {
    inputs: Vec<Column>,
    learnt: Learnt,
    widths: Widths,
}

impl Model {
    /// A vendor's forecast leaves little to learn and errs for hours on end, so its trees are kept small.
    fn learner(self, vendor: bool) -> Learner {
        let boosting = match vendor {
            true => Boosting { trees: 40, depth: 3, learning_rate: 0.07, min_leaf: 150, sample: 0.3 },
            false => Boosting { trees: 60, depth: 4, learning_rate: 0.12, min_leaf: 60, sample: 0.3 },
        };
        let foresting = Foresting { trees: 100, min_leaf: if vendor { 60 } else { 5 }, features: 0.33, sample: 0.4 };
        match self {
            Self::Blend => Learner::Blend(vec![Learner::Boosted(boosting), Learner::Forest(foresting)]),
            Self::Boosted => Learner::Boosted(boosting),
            Self::Forest => Learner::Forest(foresting),
            Self::Linear | Self::Climatology => Learner::Linear,
        }
    }
}

impl ProductionForecaster {
    fn inputs(&self, view: View<'_>) -> impl Iterator<Item = Column> {
        view.columns().into_iter().filter(|column| is_input(column) && self.model != Model::Climatology)
    }
}

impl Forecaster for ProductionForecaster {
    type Variant = Vec<Column>;
    type Fit = Option<Fit>;
    type Value = Production;
    const NAME: &'static str = "production";

    fn reads(column: &Column) -> bool {
        *column == Column::PRODUCTION_OUTTURN || is_input(column)
    }

    fn target(&self) -> Column {
        Column::PRODUCTION_OUTTURN
    }

    fn refit_days(&self) -> i64 {
        7
    }

    fn timing(&self) -> Timing {
        Timing::Gate(self.auction)
    }

    fn variant(&self, view: View<'_>, day: Day) -> Vec<Column> {
        history::present(view, day, self.inputs(view))
    }

    fn fit(&self, view: View<'_>, day: Day, inputs: &Vec<Column>) -> Option<Fit> {
        // An input that has only just begun to arrive must not cost the others their history.
        let (metered, days) =
            (view.series(&self.target()), history::training_days(view, &self.target(), day, Self::LOOKBACK));
        let overlap = |column: &Column| {
            let known = view.series(column);
            view.market()
                .span(days)
                .iter()
                .filter(|&period| known.get(period).is_some() && metered.get(period).is_some())
                .count()
        };
        let overlaps: Vec<usize> = inputs.iter().map(overlap).collect();
        let enough = (overlaps.iter().max()? / 4).min(60 * view.market().slots()).max(MIN_CASES);
        let inputs: Vec<Column> = inputs
            .iter()
            .zip(overlaps)
            .filter(|(_, cases)| *cases >= enough)
            .map(|(column, _)| column.clone())
            .collect();
        let features = Features::new(&inputs)?;
        let Examples { x, y } = features.examples(view, self.auction, days);
        if y.len() < MIN_CASES {
            return None;
        }
        // A forest that has not seen the newest weeks shows whether fans have lately been too wide or too narrow.
        let checked_widths = || {
            let older = y.len() - (CHECKED_DAYS * view.market().slots()).min(y.len() / 3);
            let unseen = Model::Forest
                .learner(features.has_vendor())
                .fit(&x.rows().take(older).collect(), &y[..older])
                .predict(&x.rows().skip(older).collect());
            Widths::learn(&unseen.into_iter().zip(y[older..].iter().copied()).collect::<Vec<_>>())
        };
        let widths = if self.model == Model::Blend { checked_widths() } else { Widths::default() };
        Some(Fit { inputs, learnt: self.model.learner(features.has_vendor()).fit(&x, &y), widths })
    }

    fn predict(&self, fit: &Option<Fit>, view: View<'_>, day: Day) -> Result<DayForecast<Production>, Lack> {
        let mut fans: Vec<Option<Fan>> = vec![None; view.market().periods(day).len()];
        if let Some(fit) = fit
            && let Some(features) = Features::new(&fit.inputs)
        {
            let cases = features.day(view, day);
            let learnt = fit.learnt.predict(&cases.iter().map(|case| &case.features).collect());
            for (case, fan) in cases.iter().zip(learnt) {
                fans[case.index] = Some(fit.widths.apply(&fan).map(|error| case.base + error));
            }
        }
        let note = fallback::fill(&mut fans, view, day, self.model != Model::Climatology)?;
        let fans: Vec<Fan> = fans.into_iter().flatten().collect();
        let capacity = self.capacity.unwrap_or_else(|| {
            let metered = view.series(&self.target());
            let seen = metered.span().into_iter().flat_map(|span| metered.values(span));
            Mw(seen.chain(fans.iter().map(Fan::median)).fold(0.0, f64::max))
        });
        let bounded = fans.iter().map(|fan| fan.map(|power| power.clamp(0.0, capacity.0)));
        let values = bounded.map(|fan| Production { fan, mean: Mw(fan.mean()), capacity }).collect();
        Ok(DayForecast::new(view, day, values, note).noting(history::lapsed(
            view,
            self.auction,
            day,
            self.inputs(view),
        )))
    }
}
