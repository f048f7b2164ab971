//! Forecasts made some periods ahead, all through the day.

use super::history;
use crate::market::{Column, Day, Period, Time, View};
use crate::models::Matrix;

/// How many periods ahead a forecast is made. At 1, it is made as its period starts and the one before is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lead(pub i64);

/// The most cases that a model is trained on; the newest are kept.
const MAX_CASES: usize = 16_000;

/// The fewest cases that a model with features is trained on.
pub const MIN_CASES: usize = 500;

impl Lead {
    /// The last period that has ended when `target` is forecast.
    pub fn origin(self, target: Period) -> Period {
        target - self.0
    }

    fn due(self, view: View<'_>, target: Period) -> Time {
        view.market().end(self.origin(target))
    }

    /// The view from which `target` is forecast.
    pub fn view(self, view: View<'_>, target: Period) -> View<'_> {
        view.at(self.due(view, target))
    }

    pub fn first_view(self, view: View<'_>, day: Day) -> View<'_> {
        self.view(view, view.market().periods(day).start)
    }

    pub fn last_view(self, view: View<'_>, day: Day) -> View<'_> {
        self.view(view, view.market().periods(day).end - 1)
    }

    /// The periods of `day` whose forecast has fallen due.
    pub fn targets(self, view: View<'_>, day: Day) -> impl Iterator<Item = Period> + Clone {
        view.market().periods(day).iter().take_while(move |target| self.due(view, *target) <= view.time())
    }

    /// The features of each target, each from its own view.
    pub fn rows(
        self,
        view: View<'_>,
        targets: impl Iterator<Item = Period>,
        features: impl Fn(View<'_>, Period) -> Vec<f64>,
    ) -> Matrix {
        targets.map(|target| features(self.view(view, target), target)).collect()
    }
}

/// The periods before `day` with a known outcome, oldest first, each with that outcome.
pub fn cases(
    view: View<'_>,
    column: &Column,
    day: Day,
    outcome: impl Fn(Period) -> Option<f64>,
) -> (Vec<Period>, Vec<f64>) {
    let span = view.market().span(history::training_days(view, column, day, 365));
    let mut newest_first: Vec<(Period, f64)> =
        span.iter().rev().filter_map(|period| Some((period, outcome(period)?))).take(MAX_CASES).collect();
    newest_first.reverse();
    newest_first.into_iter().unzip()
}
