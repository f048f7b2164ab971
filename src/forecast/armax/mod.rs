//! ARMAX and plainer models of the auction price, and of the imbalance price on each side of the system.

mod design;
mod observed;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::history::{self, SYSTEM_FORECASTS};
use super::walk::{DayForecast, Forecaster, Lack, needs};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, DayType, Days, Price, Probability, VenueId, View};
use crate::models::armax::{Armax, MAX_ORDER};
use crate::models::{Matrix, Scaler};
use crate::stats::describe::{finite_or, mean, quantile, sorted};
use design::{Design, TARGETS};
pub use observed::observed;

choice! {
    /// The models of prices.
    Model {
        /// The median of the `day-ahead-price` fan, and ARMAX on each side's spread to it.
        Fan = "fan",
        /// ARMAX on the auction price's departure from last week, and on each side's spread to it.
        Spread = "armax-spread",
        /// ARMAX on the prices themselves (Browell 2018, equation 21).
        Armax = "armax",
        /// The mean of the last 30 days in that period.
        Simple = "simple",
        /// The newest known price in that period.
        Persistence = "persistence",
    }
}

/// One period's three prices.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prices {
    pub day_ahead: Price,
    /// Unknown without a history of the system's side.
    pub if_short: Price,
    pub if_long: Price,
    /// The unit of the auction price's errors below and above it. From a model without a fan it is always 1.
    pub reach: [Price; 2],
}

impl Prices {
    pub const UNKNOWN: Self = Self::new(Price::UNKNOWN, Price::UNKNOWN, Price::UNKNOWN);

    pub const fn new(day_ahead: Price, if_short: Price, if_long: Price) -> Self {
        Self { day_ahead, if_short, if_long, reach: [Price(1.0); 2] }
    }

    pub fn has_sides(&self) -> bool {
        !(self.if_short + self.if_long).0.is_nan()
    }

    /// Φ = (πᶜ − π⁻) / (π⁺ − π⁻): the chance of a short system above which selling less pays.
    /// Where π⁺ equals π⁻ there is no such chance, and it is given as one half.
    pub fn cost_loss_ratio(&self) -> f64 {
        let ratio = (self.day_ahead - self.if_long) / (self.if_short - self.if_long);
        if self.has_sides() { finite_or(ratio, 0.5) } else { f64::NAN }
    }

    /// φπ⁺ + (1 − φ)π⁻ − πᶜ: what a MWh is expected to gain by being left to the imbalance price.
    pub fn expected_spread(&self, p_short: Probability) -> Price {
        self.if_short * p_short.get() + self.if_long * (1.0 - p_short.get()) - self.day_ahead
    }
}

pub fn no_sides(view: View<'_>) -> Lack {
    let lacking = if view.has(&Column::SYSTEM_SHORT) { Column::IMBALANCE_PRICE } else { Column::SYSTEM_SHORT };
    format!("{} within the last 30 days", needs(&lacking))
}

/// A regressor counts for at most this many of its deviations: beyond them the model has seen too little.
const REGRESSOR_REACH: f64 = 4.0;

/// The middle 98% of `values`, widened on each side by `margin` times its width.
fn usual_range(values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
    let seen = sorted(values);
    let (low, high) = (quantile(&seen, 0.01), quantile(&seen, 0.99));
    (low - margin * (high - low), high + margin * (high - low))
}

/// The days of one type that a model is fitted on: a year of weekdays.
const FIT_DAYS: usize = 260;

/// The days of one type that the filter runs over before a forecast.
const FILTER_DAYS: usize = 40;

/// The models of one day type, by target and slot.
#[derive(Serialize, Deserialize)]
pub struct Fit {
    inputs: Vec<Column>,
    series: Vec<Vec<Option<SeriesFit>>>,
}

#[derive(Serialize, Deserialize)]
struct SeriesFit {
    scaler: Scaler,
    /// Values beyond these are cut off, so that one spike does not steer the model for weeks.
    bounds: (f64, f64),
    armax: Armax,
}

/// The days of `day_type` before `day`, oldest first. Holidays are too few to stand alone, and join the weekends.
fn like_days(view: View<'_>, day: Day, day_type: DayType, most: usize) -> Vec<Day> {
    let (market, known) = (view.market(), view.days(&Column::DAY_AHEAD_PRICE));
    let all = known.map_or(Days::before(day, 0), |known| Days { first: known.first, last: day - 1 });
    let is_like = |past: &Day| match day_type {
        DayType::Holiday => market.day_type(*past) != DayType::Weekday,
        _ => market.day_type(*past) == day_type,
    };
    let mut days: Vec<Day> = all.iter().rev().filter(is_like).take(most).collect();
    days.reverse();
    days
}

impl Model {
    fn is_armax(self) -> bool {
        self.on_spreads() || self == Self::Armax
    }

    fn on_spreads(self) -> bool {
        matches!(self, Self::Fan | Self::Spread)
    }

    /// The targets that it has ARMAX models of.
    fn learns(self, target: usize) -> bool {
        self.is_armax() && (self != Self::Fan || target > 0)
    }

    fn fit_series(self, designs: &[Design], target: usize, slot: usize) -> Option<SeriesFit> {
        let (y, x) = self.learns(target).then(|| design::series(designs, target, slot))?;
        let seen = y.iter().filter(|value| !value.is_nan()).count();
        let scaler = (seen >= 8 + 3 * x.width()).then(|| Scaler::fit(&x))?;
        let bounds = if self.on_spreads() { usual_range(y.iter().copied(), 0.0) } else { (f64::MIN, f64::MAX) };
        let bounded: Vec<f64> = y.iter().map(|value| value.clamp(bounds.0, bounds.1)).collect();
        Some(SeriesFit { armax: Armax::select(&bounded, &scaler.matrix(&x), MAX_ORDER)?, scaler, bounds })
    }
}

impl SeriesFit {
    /// The last step's forecast. Where yesterday's price is not out yet, that is two steps ahead.
    fn forecast(&self, y: &[f64], x: &Matrix) -> Option<f64> {
        let bounded: Vec<f64> = y.iter().map(|value| value.clamp(self.bounds.0, self.bounds.1)).collect();
        let within =
            |row: &[f64]| Vec::from_iter(self.scaler.scaled(row).map(|z| z.clamp(-REGRESSOR_REACH, REGRESSOR_REACH)));
        self.armax.forecasts(&bounded, &x.rows().map(within).collect()).last().map(|(mean, _)| *mean)
    }
}

impl Forecaster for Model {
    type Variant = (DayType, Vec<Column>);
    type Fit = Fit;
    type Value = Prices;
    const NAME: &'static str = "price";

    fn reads(column: &Column) -> bool {
        let others = [Column::DAY_AHEAD_PRICE, Column::SYSTEM_SHORT, Column::PRODUCTION_FORECAST];
        [&others[..], &Column::IMBALANCE_PRICES, &SYSTEM_FORECASTS].iter().any(|group| group.contains(column))
    }

    fn target(&self) -> Column {
        Column::DAY_AHEAD_PRICE
    }

    fn refit_days(&self) -> i64 {
        28
    }

    fn variant(&self, view: View<'_>, day: Day) -> Self::Variant {
        if *self == Self::Fan {
            return (view.market().day_type(day), Vec::new());
        }
        let mut inputs = history::present(view, day, SYSTEM_FORECASTS);
        // Without the operator's wind forecast, the plant's own is the best sign of a windy day.
        if *self == Self::Spread && !inputs.contains(&Column::WIND_FORECAST) {
            inputs.extend(history::present(view, day, [Column::PRODUCTION_FORECAST]));
        }
        (view.market().day_type(day), inputs)
    }

    fn fit(&self, view: View<'_>, day: Day, (day_type, inputs): &Self::Variant) -> Fit {
        let days = like_days(view, day, *day_type, if self.is_armax() { FIT_DAYS } else { 0 });
        let designs: Vec<Design> = days.par_iter().map(|past| Design::new(*self, view, *past, inputs)).collect();
        let of_target = |target| {
            (0..view.market().slots()).into_par_iter().map(|slot| self.fit_series(&designs, target, slot)).collect()
        };
        Fit { inputs: inputs.clone(), series: (0..TARGETS).map(of_target).collect() }
    }

    fn predict(&self, fit: &Fit, view: View<'_>, day: Day) -> Result<DayForecast<Prices>, Lack> {
        let market = view.market();
        let month = month(view, day)?;
        let (mut prices, mut simpler) = (simple(&month, *self == Self::Persistence), 0);
        let has_sides = !prices[1][0].is_nan();
        if self.is_armax() {
            let days = like_days(view, day, market.day_type(day), FILTER_DAYS).into_iter().chain([day]);
            let designs: Vec<Design> = days.map(|past| Design::new(*self, view, past, &fit.inputs)).collect();
            let simple_auction = prices[0].clone();
            for target in (0..if has_sides { TARGETS } else { 1 }).filter(|target| self.learns(*target)) {
                let spread = self.on_spreads() && target > 0;
                let less = |price: f64, auction: f64| if spread { price - auction } else { price };
                let seen = month.iter().flat_map(|day| day[target].iter().zip(&day[0]).map(|(a, b)| less(*a, *b)));
                let (low, high) = usual_range(seen, if spread { 0.0 } else { 0.25 });
                for (slot, series) in fit.series[target].iter().enumerate() {
                    let (y, x) = design::series(&designs, target, slot);
                    let learnt = series
                        .as_ref()
                        .and_then(|series| series.forecast(&y, &x))
                        .map(|value| value + designs[designs.len() - 1].anchor(target, slot));
                    simpler += usize::from(learnt.is_none_or(f64::is_nan));
                    let plain = less(prices[target][slot], simple_auction[slot]);
                    prices[target][slot] = finite_or(learnt.unwrap_or(plain), plain).max(low).min(high);
                }
                if spread {
                    // Each slot's model has seen little, and its neighbours share its spread.
                    let pooled = history::smoothed(&prices[target], 6 * market.periods_per_hour() as usize);
                    prices[target] = pooled.iter().zip(&prices[0]).map(|(spread, auction)| auction + spread).collect();
                }
            }
        }
        let of_slot = |slot: usize| Prices::new(Price(prices[0][slot]), Price(prices[1][slot]), Price(prices[2][slot]));
        let slots: Vec<Prices> = (0..market.slots()).map(of_slot).collect();
        let note = (simpler > 0).then(|| "uses 30-day means for some periods: too little history for ARMAX".to_owned());
        let lapsed = history::lapsed(view, VenueId::DAY_AHEAD, day, SYSTEM_FORECASTS).filter(|_| self.learns(0));
        let sideless = (!has_sides).then(|| format!("{} for π⁺, π⁻ and Φ", no_sides(view)));
        Ok(DayForecast::new(view, day, history::by_period(market, day, &slots), note).noting(lapsed).noting(sideless))
    }
}

/// The last 30 days that have prices, by target and slot, newest first.
fn month(view: View<'_>, day: Day) -> Result<Vec<[Vec<f64>; TARGETS]>, Lack> {
    let last = view.days(&Column::DAY_AHEAD_PRICE).ok_or_else(|| needs(&Column::DAY_AHEAD_PRICE))?.last;
    Ok(Days::before(day.min(last + 1), 30).iter().rev().map(|past| design::outturns(view, past)).collect())
}

/// The benchmark by target and slot: the mean over `days`, or with `newest` the last value. A slot that never saw a
/// side takes that side's mean spread; a side never seen has none, and if neither was seen both are unknown.
fn simple(days: &[[Vec<f64>; TARGETS]], newest: bool) -> [Vec<f64>; TARGETS] {
    let of = |target: usize, slot: usize| {
        mean(days.iter().map(|day| day[target][slot]).filter(|price| !price.is_nan()).take(if newest { 1 } else { 30 }))
    };
    let overall = mean(days.iter().flat_map(|day| day[0].iter().copied()));
    let auction: Vec<f64> = (0..days[0][0].len()).map(|slot| finite_or(of(0, slot), overall)).collect();
    let has_sides = days.iter().any(|day| day[1..].iter().flatten().any(|price| !price.is_nan()));
    let side = |target: usize| {
        let spreads =
            days.iter().flat_map(|day| day[target].iter().zip(&day[0]).map(|(price, auction)| price - auction));
        let spread = if has_sides { finite_or(mean(spreads), 0.0) } else { f64::NAN };
        auction.iter().enumerate().map(|(slot, auction)| finite_or(of(target, slot), auction + spread)).collect()
    };
    [auction.clone(), side(1), side(2)]
}
