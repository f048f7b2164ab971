//! How far each imbalance price will stand above the intraday price, from the newest prices and the system's length.

use super::{Fits, MIN_CASES, REACH_HOURS, lately};
use crate::market::{Column, Days, Period, Periods, Price, PricePair, View};
use crate::models::linear::Regression;
use crate::stats::describe::{finite_or, mean, quantile, sorted};

const TRAINING_DAYS: i64 = 90;
const REFIT_DAYS: i64 = 7;

/// The spread is mostly noise, so its slopes are shrunk hard.
const PENALTY: f64 = 200.0;

#[derive(Default)]
pub struct Spreads(Fits<Option<[Regression; 2]>>);

/// Consecutive periods, NaN where a value is not known.
struct Track {
    /// Of a long and of a short position, and the middle of the two.
    spreads: [Vec<f64>; 3],
    system_short: Vec<f64>,
    /// The intraday price less the auction's.
    drift: Vec<f64>,
    slots: usize,
}

impl Track {
    /// Where the market has no index, the auction price stands in for it.
    fn read(view: View<'_>, periods: Periods) -> Self {
        let [index, auction, short] =
            [Column::MARKET_INDEX_PRICE, Column::DAY_AHEAD_PRICE, Column::SYSTEM_SHORT].map(|it| view.series(&it));
        let (prices, track) =
            (view.imbalance_prices(), |value: &dyn Fn(Period) -> f64| periods.iter().map(value).collect());
        let spread = |period: Period, long: f64| {
            let price = prices.pair(period).map_or(f64::NAN, |pair| long * pair.long.0 + (1.0 - long) * pair.short.0);
            price - finite_or(index.or_nan(period), auction.or_nan(period))
        };
        Self {
            spreads: [1.0, 0.0, 0.5].map(|long| track(&|period| spread(period, long))),
            system_short: track(&|period| short.or_nan(period)),
            drift: track(&|period| index.or_nan(period) - auction.or_nan(period)),
            slots: view.market().slots(),
        }
    }

    fn features(&self, origin: usize, target: usize) -> Vec<f64> {
        let (Self { spreads: [.., spread], system_short, drift, slots }, hour) = (self, self.slots / 24);
        let earlier_days = (1..=7).filter_map(|days| target.checked_sub(days * slots)).map(|at| spread[at]);
        vec![
            spread[origin],
            lately(spread, origin, 3 * hour),
            system_short[origin],
            lately(system_short, origin, 2 * hour),
            system_short[origin] - system_short[origin.saturating_sub(1)],
            drift[origin],
            mean(earlier_days),
        ]
    }

    fn fit(&self, horizon: usize) -> Option<[Regression; 2]> {
        let is_case = |target: &usize| (self.spreads[2][*target] + self.spreads[2][target - horizon]).is_finite();
        let targets = Vec::from_iter((horizon..self.drift.len()).filter(is_case));
        let x = targets.iter().map(|target| self.features(target - horizon, *target)).collect();
        let of_side = |side: usize| {
            // One spike must not set the slopes.
            let all = sorted(targets.iter().map(|target| self.spreads[side][*target]));
            let [low, high] = [0.005, 0.995].map(|level| quantile(&all, level));
            let y = Vec::from_iter(targets.iter().map(|target| self.spreads[side][*target].max(low).min(high)));
            (y.len() >= MIN_CASES).then(|| Regression::ridge(&x, &y, PENALTY)).flatten()
        };
        Some([of_side(0)?, of_side(1)?])
    }
}

impl Spreads {
    /// What a long and a short position in `period` are expected to settle at, less the intraday price.
    /// Both are zero without recent prices to go by.
    pub fn of(&self, view: View<'_>, period: Period) -> PricePair {
        let (market, start) = (view.market(), view.market().day_of(period).block_start(REFIT_DAYS));
        let expected = || {
            let track = Track::read(view, Periods::before(period, 7 * market.slots() as i64));
            let (target, origin) = (track.drift.len(), track.spreads[2].iter().rposition(|it| it.is_finite())?);
            let horizon = Some(target - origin).filter(|it| *it as i64 <= REACH_HOURS * market.periods_per_hour())?;
            let history = || Track::read(view.day_ahead(start), market.span(Days::before(start, TRAINING_DAYS)));
            let fits = self.0.get(start, horizon, || history().fit(horizon));
            Some((*fits).as_ref()?.each_ref().map(|fit| Price(fit.predict_one(&track.features(origin, target)))))
        };
        let [long, short] = expected().unwrap_or_default();
        PricePair { long, short }
    }
}
