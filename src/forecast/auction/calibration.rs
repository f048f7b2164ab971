//! From a model's medians to fans, by how its forecasts of the last weeks turned out.

use serde::{Deserialize, Serialize};

use super::REFIT_DAYS;
use crate::forecast::walk::{DayForecast, Lack, Walked};
use crate::market::{Column, Day, Days, Price, View};
use crate::stats::Fan;
use crate::stats::describe::{finite_or, quantile, sorted};

/// The errors of this many days weigh as much as the shape that is assumed without any.
const PRIOR_DAYS: f64 = 2.0;

/// Errors run together, so a day of them tells about as much as this many independent ones.
const INDEPENDENT_PER_DAY: f64 = 3.0;

/// A period's forecast before calibration.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub median: Price,
    /// The unit of its errors below and above the median, each above zero.
    pub reach: [Price; 2],
}

impl Estimate {
    /// How far an outturn lay from the median, in units of the reach on its side.
    pub fn miss(&self, outturn: Price) -> f64 {
        (outturn - self.median) / self.reach[usize::from(outturn > self.median)]
    }

    /// The price that would be such a miss.
    pub fn missed_by(&self, miss: f64) -> Price {
        self.median + self.reach[usize::from(miss > 0.0)] * miss
    }

    /// Its reach is to the 10% and 90% quantiles.
    pub fn of(fan: &Fan) -> Self {
        let reach = [0.1, 0.9].map(|level| Price((fan.quantile(level) - fan.median()).abs().max(0.01)));
        Self { median: Price(fan.median()), reach }
    }
}

/// The days whose errors shape `day`'s fan: four to six weeks, which takes only two fits more than the day's own.
pub fn memory(day: Day) -> Days {
    Days { first: day.block_start(REFIT_DAYS) - 2 * REFIT_DAYS, last: day - 1 }
}

/// Laplace's quantile, which is −1 at 10% and 1 at 90%.
fn assumed(level: f64) -> f64 {
    ((2.0 * level.min(1.0 - level)).ln() / 5f64.ln()).copysign(level - 0.5)
}

/// The quantiles of a miss, given past ones from this many days. The median stays the model's.
fn shape(misses: &[f64], days: f64) -> Fan {
    let (trust, middle) = (days / (days + PRIOR_DAYS), quantile(misses, 0.5));
    Fan::from_fn(|level| {
        // The k-th of n values is expected to lie at the level k / (n + 1), so a small sample must be read further out.
        let wider = 0.5 + (level - 0.5) * (1.0 + 2.0 / (INDEPENDENT_PER_DAY * days));
        let learnt = quantile(misses, wider.clamp(level / 2.0, (1.0 + level) / 2.0));
        let centred = learnt - middle * (1.0 - 2.0 * (level - 0.5).abs());
        finite_or(trust * centred + (1.0 - trust) * assumed(level), assumed(level))
    })
}

/// `gate` is the view that `day` was forecast from.
pub fn fans(estimates: &Walked<Estimate>, gate: View<'_>, day: Day) -> Result<DayForecast<Fan>, Lack> {
    let (today, prices) = (estimates.day(day)?, gate.series(&Column::DAY_AHEAD_PRICE));
    let past = memory(day).iter().filter_map(|past| estimates.day(past).ok()).flat_map(DayForecast::iter);
    let misses = sorted(past.map(|(period, estimate)| estimate.miss(Price(prices.or_nan(period)))));
    let shape = shape(&misses, misses.len() as f64 / gate.market().slots() as f64);
    let values = today.values.iter().map(|estimate| shape.map(|miss| estimate.missed_by(miss).0));
    Ok(DayForecast { start: today.start, values: values.collect(), note: today.note.clone() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_all_close, assert_close};

    #[test]
    fn the_shape_moves_from_the_assumed_one_to_that_of_the_errors() {
        let bands = |fan: Fan| [0.1, 0.5, 0.9].map(|level| fan.quantile(level));
        assert_all_close(&bands(shape(&[], 0.0)), &[-1.0, 0.0, 1.0], 1e-9);
        let uniform = Vec::from_iter((-500..=500).map(|i| f64::from(i) / 100.0));
        assert_all_close(&bands(shape(&uniform, 1e6)), &[-4.0, 0.0, 4.0], 1e-4);
        assert_close(shape(&uniform, 2.0).quantile(0.9), (4.5 + 1.0) / 2.0, 1e-9);
    }

    #[test]
    fn a_miss_is_measured_on_its_own_side_and_carries_over() {
        let estimate = Estimate { median: Price(50.0), reach: [Price(5.0), Price(20.0)] };
        assert_eq!([40.0, 60.0].map(|price| estimate.miss(Price(price))), [-2.0, 0.5]);
        assert_eq!([-2.0, 0.5].map(|miss| estimate.missed_by(miss)), [Price(40.0), Price(60.0)]);
    }
}
