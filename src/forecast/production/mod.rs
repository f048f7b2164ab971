//! A plant's output as a fan, from weather or a vendor's forecast.

mod fallback;
mod features;
mod importance;
mod limits;
mod portfolio;
mod signal;

use serde::{Deserialize, Serialize};

use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, YEAR, walk, walk_again};
use super::{history, model};
use crate::book::Asset;
use crate::choice::choice;
use crate::error::Result;
use crate::health::{
    self,
    plant::{self, Behaviour},
};
use crate::market::{Column, Day, Days, Mw, Period, VenueId, View};
use crate::models::boosting::Boosting;
use crate::models::forest::Foresting;
use crate::models::quantiles::{Learner, Learnt};
use crate::stats::Fan;
use crate::stats::recalibration::Widths;
use features::{Examples, Features};
pub use importance::importance;
use limits::Experience;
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
    view.columns().iter().any(|column| column.name().starts_with("production"))
}

/// Walks one plant forward with the workspace's model, as of an auction's gate.
pub fn forecast(context: Context<'_>, plant: &Asset, auction: VenueId, days: Days) -> Result<Walked<Production>> {
    walk(context.of(&plant.name), &ProductionForecaster::new(context, plant, auction)?, days)
}

/// One day's forecast made again, if any of its inputs has been revised since the day-ahead gate.
pub fn revised(context: Context<'_>, plant: &Asset, day: Day) -> Result<Option<DayForecast<Production>>> {
    let (now, periods) = (context.view.of(&plant.name), context.view.market().periods(day));
    let is_revised = |column: &Column| {
        let [before, after] = [now.day_ahead(day), now].map(|view| view.series(column));
        (is_input(column) || *column == Column::AVAILABLE) && periods.iter().any(|at| before.get(at) != after.get(at))
    };
    if !now.columns().iter().any(is_revised) {
        return Ok(None);
    }
    let model = ProductionForecaster::new(context, plant, VenueId::DAY_AHEAD)?;
    Ok(walk_again(context.of(&plant.name), &model, VenueId::DAY_AHEAD, day)?.day(day).ok().cloned())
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
    behaviour: Option<Behaviour>,
    /// Whether the vendor's forecast allows for what is available, so that it needs no scaling.
    vendor_knows: bool,
    trained: Option<Trained>,
}

#[derive(Serialize, Deserialize)]
struct Trained {
    inputs: Vec<Column>,
    experience: Experience,
    learnt: Learnt,
    widths: Widths,
}

/// The chance that a plant which has changed unannounced is as before on the delivery day.
const RETURNS: f64 = 0.1;

impl Model {
    /// A vendor's forecast leaves little to learn and errs for hours on end, so its trees are kept small.
    /// With a year of `days`, fits from weather are made seldom, and can afford deeper ones.
    fn learner(self, vendor: bool, days: Days) -> Learner {
        let depth = if days.len() >= YEAR { 6 } else { 4 };
        let boosting = match vendor {
            true => Boosting { trees: 40, depth: 3, learning_rate: 0.07, min_leaf: 150, sample: 0.3 },
            false => Boosting { trees: 60, depth, learning_rate: 0.12, min_leaf: 60, sample: 0.3 },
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
    fn new(context: Context<'_>, plant: &Asset, auction: VenueId) -> Result<Self> {
        let model = model("production", &context.settings.forecast.production)?;
        Ok(Self { model, auction, capacity: plant.plant().and_then(|plant| plant.capacity) })
    }

    fn inputs(&self, view: View<'_>) -> impl Iterator<Item = Column> {
        view.columns().into_iter().filter(|column| is_input(column) && self.model != Model::Climatology)
    }

    fn train(
        &self,
        view: View<'_>,
        days: Days,
        inputs: &[Column],
        lesson: &dyn Fn(Day, Period) -> Option<f64>,
    ) -> Option<Trained> {
        // An input that has only just begun to arrive must not cost the others their history.
        let metered = view.series(&self.target());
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
        let Examples { x, y } = features.examples(view, self.auction, days, lesson);
        if y.len() < MIN_CASES {
            return None;
        }
        // A forest that has not seen the newest weeks shows whether fans have lately been too wide or too narrow.
        let checked_widths = || {
            let older = y.len() - (CHECKED_DAYS * view.market().slots()).min(y.len() / 3);
            let unseen = Model::Forest
                .learner(features.has_vendor(), days)
                .fit(&x.rows().take(older).collect(), &y[..older])
                .predict(&x.rows().skip(older).collect());
            Widths::learn(&unseen.into_iter().zip(y[older..].iter().copied()).collect::<Vec<_>>())
        };
        let widths = if self.model == Model::Blend { checked_widths() } else { Widths::default() };
        Some(Trained {
            experience: Experience::of(view, &inputs, days),
            inputs,
            learnt: self.model.learner(features.has_vendor(), days).fit(&x, &y),
            widths,
        })
    }
}

impl Forecaster for ProductionForecaster {
    type Variant = Vec<Column>;
    type Fit = Fit;
    type Value = Production;
    const NAME: &'static str = "production";

    fn reads(column: &Column) -> bool {
        is_input(column)
            || [Column::PRODUCTION_OUTTURN, Column::AVAILABLE, Column::CURTAILED, Column::DAY_AHEAD_PRICE]
                .contains(column)
    }

    fn target(&self) -> Column {
        Column::PRODUCTION_OUTTURN
    }

    fn refit_days(&self) -> i64 {
        7
    }

    /// A vendor can change its ways from one week to the next, and its small trees are cheap.
    fn seasoned_refit<'v>(&self, inputs: &'v Vec<Column>) -> Option<(i64, &'v [Column])> {
        (!inputs.is_empty() && inputs.iter().all(|column| column.weather().is_some())).then_some((28, inputs))
    }

    fn timing(&self) -> Timing {
        Timing::Gate(self.auction)
    }

    fn variant(&self, view: View<'_>, day: Day) -> Vec<Column> {
        history::present(view, day, self.inputs(view))
    }

    fn fit(&self, view: View<'_>, day: Day, inputs: &Vec<Column>) -> Fit {
        let days = history::training_days(view, &self.target(), day, Self::LOOKBACK);
        let behaviour = Behaviour::learn(view, days, self.capacity).filter(|_| self.model != Model::Climatology);
        let vendors = Vec::from_iter(inputs.iter().filter(|column| column.weather().is_none()));
        let vendor_knows = limits::vendor_knows(view, &vendors, days, self.capacity);
        let is_copied = |day: &Day| vendors.iter().any(|vendor| health::is_copied(view, vendor, &self.target(), *day));
        let (copied, share) = (Vec::from_iter(days.iter().filter(is_copied)), plant::share(view, self.capacity));
        let trained = behaviour.as_ref().and_then(|behaviour| {
            let whole = behaviour.lesson(view);
            let lesson = |day: Day, period: Period| {
                let made = whole(day, period).filter(|_| copied.binary_search(&day).is_err())?;
                Some(if vendor_knows { made * share(period) } else { made })
            };
            self.train(view, days, inputs, &lesson)
        });
        Fit { behaviour, vendor_knows, trained }
    }

    fn predict(&self, fit: &Fit, view: View<'_>, day: Day) -> Result<DayForecast<Production>, Lack> {
        let (periods, whole) = (view.market().periods(day), plant::as_if_whole(view, self.capacity));
        let mut fans: Vec<Option<Fan>> = vec![None; periods.len()];
        let mut widened = None;
        if let Some(trained) = &fit.trained
            && let Some(features) = Features::new(&trained.inputs)
        {
            let cases = features.day(view, day);
            let learnt = trained.learnt.predict(&cases.iter().map(|case| &case.features).collect());
            for (case, fan) in cases.iter().zip(learnt) {
                fans[case.index] = Some(trained.widths.apply(&fan).map(|error| case.base + error));
            }
            widened = trained.experience.widen(&mut fans, view, day, &whole);
        }
        let note = fallback::fill(&mut fans, view, day, self.model != Model::Climatology, &whole)?;
        let drift = fit.behaviour.as_ref().and_then(|behaviour| behaviour.drift(view, day));
        let followed = |fan: Fan| drift.map_or(fan, |factor| fan.map(|power| power * factor).mixed(&fan, RETURNS));
        let fans: Vec<Fan> = fans.into_iter().flatten().map(followed).collect();
        let capacity = self.capacity.unwrap_or_else(|| {
            let known = [self.target(), Column::AVAILABLE].map(|column| view.series(&column));
            let seen = known.iter().flat_map(|known| known.span().into_iter().flat_map(|span| known.values(span)));
            Mw(seen.chain(fans.iter().map(Fan::median)).fold(0.0, f64::max))
        });
        let (share, is_dark) = (plant::share(view, self.capacity), limits::darkness(view, day, capacity, &whole));
        let bounded = |(period, fan): (Period, &Fan)| {
            let most =
                if fan.median() < 0.02 * capacity.0 && is_dark(period) { Mw::ZERO } else { capacity * share(period) };
            let scale = if fit.vendor_knows { 1.0 } else { share(period) };
            let fan = fan.map(|power| (power * scale).clamp(0.0, most.0));
            Production { fan, mean: Mw(fan.mean()), capacity: most }
        };
        let forecast = DayForecast::new(view, day, periods.iter().zip(&fans).map(bounded).collect(), note);
        let changed = drift.map(|_| "follows an undeclared change in production_mw".to_owned());
        Ok(forecast.noting(widened).noting(changed).noting(history::lapsed(view, self.auction, day, self.inputs(view))))
    }
}
