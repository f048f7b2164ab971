//! What a plant's meter says of the plant, as opposed to the weather: outages, curtailment, and a change of size.
//!
//! The production forecast learns only from what is left once those are taken out, and the check warns of those undeclared.

mod change;
mod curve;

use change::{Change, Level, STOPPED, Total};
use curve::Curve;
use serde::{Deserialize, Serialize};

use super::Doubt;
use crate::market::{Column, Day, Days, Mw, Period, View};

/// The days in which the check looks for a change, and for how long it then warns.
const EXAMINED_DAYS: i64 = 120;
const WARNED_DAYS: i64 = 30;

/// The newest days that are held against a fit.
const WATCHED_DAYS: i64 = 21;

/// With less of the plant than this available, its output says little of the whole.
const LEAST_SHARE: f64 = 0.1;

/// The meter in the periods that were neither curtailed nor limited.
pub fn undisturbed(view: View<'_>) -> impl Fn(Period) -> Option<f64> {
    let (meter, available) = (as_if_whole(view, None), view.series(&Column::AVAILABLE));
    let most = available.span().into_iter().flat_map(|span| available.values(span)).fold(0.0, f64::max);
    move |period| meter(period).filter(|_| available.get(period).is_none_or(|it| it >= most && it > 0.0))
}

/// The share of its capacity that a plant has declared available.
pub fn share(view: View<'_>, capacity: Option<Mw>) -> impl Fn(Period) -> f64 + Copy {
    let available = view.series(&Column::AVAILABLE);
    let whole = capacity.map_or_else(
        || available.span().into_iter().flat_map(|it| available.values(it)).fold(0.0, f64::max),
        |it| it.0,
    );
    move |period| {
        available.get(period).map_or(1.0, |power| if whole > 0.0 { (power / whole).clamp(0.0, 1.0) } else { 0.0 })
    }
}

/// What the whole plant would have made: the meter over the share available. `None` where it was declared curtailed or down.
pub fn as_if_whole(view: View<'_>, capacity: Option<Mw>) -> impl Fn(Period) -> Option<f64> + Copy {
    let (meter, curtailed, share) =
        (view.series(&Column::PRODUCTION_OUTTURN), view.series(&Column::CURTAILED), share(view, capacity));
    move |period| {
        let (made, share) = (meter.get(period)?, share(period));
        (share >= LEAST_SHARE && curtailed.get(period).is_none_or(|held| held <= 0.0)).then_some(made / share)
    }
}

/// How a plant has behaved over some days.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Behaviour {
    capacity: Option<Mw>,
    curve: Curve,
    /// As it runs now, unless it has stopped.
    level: Level,
    change: Option<Change>,
    stops_at_negative_prices: bool,
    /// The days on which it made nothing in spite of the weather.
    down: Vec<Day>,
}

impl Behaviour {
    /// `None` without any output.
    pub fn learn(view: View<'_>, days: Days, capacity: Option<Mw>) -> Option<Self> {
        let (market, meter, auction) =
            (view.market(), as_if_whole(view, capacity), view.series(&Column::DAY_AHEAD_PRICE));
        let hours =
            |day: Day| Vec::from_iter(Self::hours(view, day).filter_map(|period| Some((period, meter(period)?))));
        let by_day = Vec::from_iter(days.iter().map(hours));
        let top = Some(by_day.iter().flatten().map(|case| case.1).fold(0.0, f64::max)).filter(|top| *top > 0.0)?;
        let running = by_day.into_iter().filter(|hours| hours.iter().any(|case| case.1 > 1e-3 * top)).flatten();
        let (negative, cases): (Vec<_>, Vec<_>) =
            running.partition(|case| auction.get(case.0).is_some_and(|price| price < 0.0));
        let curve = Curve::fit(view, &cases, market.span(Days::before(days.last + 1, 14).overlap(days)));
        let mut behaviour = Self {
            capacity,
            curve,
            level: Level::of(&[]),
            change: None,
            stops_at_negative_prices: false,
            down: Vec::new(),
        };
        let at_negative_prices = Vec::from_iter(negative.iter().filter_map({
            let expected = behaviour.curve.reader(view);
            move |(period, made)| Some((expected(*period).filter(|it| *it > 0.1 * top)?, *made))
        }));
        let halved = at_negative_prices.iter().filter(|(expected, made)| *made < 0.5 * expected).count();
        behaviour.stops_at_negative_prices = halved >= 4 && 5 * halved >= 2 * at_negative_prices.len();

        let mut totals = behaviour.totals(view, days);
        let is_down = |total: &Total| total.metered < 0.01 * total.expected && total.expected > 0.05 * top;
        behaviour.down = totals.iter().filter(|total| is_down(total)).map(|total| total.day).collect();
        Self::drop_past_outages(&mut totals);
        behaviour.change =
            change::find(&totals).filter(|change| change.factor < STOPPED || !behaviour.curve.is_blind());
        let older = &totals[..totals.partition_point(|total| behaviour.change.is_none_or(|it| total.day < it.since))];
        let (level, factor) = (Level::of(older), behaviour.resized().map_or(1.0, |change| change.factor));
        Some(Self { level: Level { ratio: level.ratio * factor, noise: level.noise * factor.max(1.0) }, ..behaviour })
    }

    /// Over the months up to `day`.
    pub fn lately(view: View<'_>, day: Day, capacity: Option<Mw>) -> Option<Self> {
        let known = view.days(&Column::PRODUCTION_OUTTURN)?;
        Self::learn(view, known.overlap(Days::before(day.min(known.last) + 1, EXAMINED_DAYS)), capacity)
    }

    /// One period of each hour tells as much of a day as all of them.
    fn hours(view: View<'_>, day: Day) -> impl Iterator<Item = Period> {
        view.market().periods(day).iter().step_by(view.market().periods_per_hour() as usize)
    }

    fn drop_past_outages(totals: &mut Vec<Total>) {
        let is_idle = |total: &Total| total.metered <= 0.01 * total.expected;
        let last_running = totals.iter().rfind(|total| !is_idle(total)).map(|total| total.day);
        totals.retain(|total| !is_idle(total) || Some(total.day) > last_running);
    }

    /// A change after which it still runs.
    fn resized(&self) -> Option<Change> {
        self.change.filter(|change| change.factor >= 2.0 * LEAST_SHARE)
    }

    fn uncurtailed<'a>(&self, view: View<'a>) -> impl Fn(Period) -> Option<f64> + use<'a> {
        let (meter, auction, stops) =
            (as_if_whole(view, self.capacity), view.series(&Column::DAY_AHEAD_PRICE), self.stops_at_negative_prices);
        move |period| meter(period).filter(|_| !(stops && auction.get(period).is_some_and(|price| price < 0.0)))
    }

    fn totals(&self, view: View<'_>, days: Days) -> Vec<Total> {
        let (expected, meter) = (self.curve.reader(view), self.uncurtailed(view));
        let total = |day: Day| {
            let pairs = Self::hours(view, day)
                .filter_map(|period| meter(period).and_then(|made| Some((expected(period)?, made))));
            let (expected, metered) = pairs.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
            Some(Total { day, expected: expected / 24.0, metered: metered / 24.0 })
        };
        days.iter().filter_map(total).collect()
    }

    /// A rough forecast of each period.
    pub fn expected<'a>(&'a self, view: View<'a>) -> impl Fn(Period) -> Option<f64> + use<'a> {
        self.curve.reader(view)
    }

    /// What the whole plant, as it is now, would have made in a period of `day`. `None` where it was curtailed or down.
    pub fn lesson<'a>(&'a self, view: View<'a>) -> impl Fn(Day, Period) -> Option<f64> + use<'a> {
        let (meter, most) = (self.uncurtailed(view), self.capacity.map_or(f64::MAX, |capacity| capacity.0));
        move |day, period| {
            let made = meter(period).filter(|_| self.down.binary_search(&day).is_err())?;
            match self.change {
                Some(change) if self.resized().is_none() => (day < change.since).then_some(made),
                Some(change) if day < change.since => Some((made * change.factor).min(most)),
                _ => Some(made),
            }
        }
    }

    /// The factor by which the days before `day` have run away from what was learnt, if they have.
    pub fn drift(&self, view: View<'_>, day: Day) -> Option<f64> {
        let watched = Days::before(day, WATCHED_DAYS);
        let first = self.resized().map_or(watched.first, |change| change.since.max(watched.first));
        let mut totals = self.totals(view, Days { first, ..watched });
        Self::drop_past_outages(&mut totals);
        self.level
            .change_in(&totals)
            .map(|change| change.factor)
            .filter(|factor| *factor < STOPPED || !self.curve.is_blind())
    }

    /// A change that nothing has declared, unless it was long before `day`. The plant's keys are under `section`.
    pub(super) fn doubt(&self, day: Day, section: &str) -> Option<Doubt> {
        let Change { since, factor } =
            self.change.filter(|change| change.factor < STOPPED || change.since >= day - WARNED_DAYS)?;
        let how = match factor {
            ..STOPPED => format!("has been about 0 since {since}, so the forecast expects the plant to stay down"),
            _ => format!(
                "has run at {:.0}% of its former level since {since}, and the forecast follows that",
                100.0 * factor
            ),
        };
        let text = format!("{how}; declare the change in available_mw or {section}.outages, or correct the meter");
        Some(Doubt::new(&Column::PRODUCTION_OUTTURN, text))
    }
}
