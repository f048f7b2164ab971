//! Forecasts made some periods ahead, all through the day.

use super::history;
use super::walked::{DayForecast, Lack, needs};
use crate::market::{Column, Day, Days, Period, Periods, Time, View};
use crate::models::Matrix;
use crate::stats::describe::{deviation, finite_or, mean};
use crate::stats::{Fan, normal};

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

    /// When the forecast of `target` is made.
    pub fn due(self, view: View<'_>, target: Period) -> Time {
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

    /// Says so if forecasts within `days` fall due after the imbalance's last outturn, and so reach further than the lead.
    pub fn overreach(self, view: View<'_>, days: Days) -> Option<String> {
        let first = view.span(&Column::SYSTEM_SHORT)?.end + self.0;
        (first < view.market().span(days).end && self.due(view, first) <= view.time()).then(|| {
            format!(
                "rows from {} on look further ahead than --lead, since system_short_mw ends too early",
                view.market().start(first)
            )
        })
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

/// A normal fan around the newest known value, from `value`'s changes over that many periods in the last day.
pub fn persistence(view: View<'_>, target: Period, lead: Lead, value: impl Fn(Period) -> Option<f64>) -> Option<Fan> {
    let day = Periods::before(lead.origin(target) + 1, view.market().slots() as i64);
    let (newest, last) = day.iter().rev().find_map(|period| Some((period, value(period)?)))?;
    let changes =
        day.iter().filter_map(|period| Some((value(period)? - value(period - (target.0 - newest.0))?).powi(2)));
    let spread = finite_or(mean(changes).sqrt(), deviation(day.iter().filter_map(&value)));
    Some(Fan::from_fn(|level| last + spread * normal::quantile(level)))
}

/// The values of a day up to the first period that has none.
pub fn until_lack<T>(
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
