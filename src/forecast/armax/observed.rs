//! The three prices in hindsight.

use super::Prices;
use crate::market::{Column, Day, Period, Price, Side, View};
use crate::stats::mean;

/// A day's prices as they turned out, for each period that has them.
///
/// Only one side's imbalance price is ever seen. The other is taken to be the auction
/// price plus the mean spread of that side over the same day; on a day that never saw
/// that side, it is NaN.
pub fn observed(view: View<'_>, day: Day) -> Vec<Option<Prices>> {
    let (auction, imbalance, periods) =
        (view.series(&Column::DAY_AHEAD_PRICE), view.imbalance_prices(), view.market().periods(day));
    let seen =
        |period: Period| Some((Price(auction.get(period)?), imbalance.marginal(period)?, imbalance.side(period)?));
    let spread = |side: Side| {
        Price(mean(
            periods
                .iter()
                .filter_map(seen)
                .filter(|seen| seen.2 == side)
                .map(|(auction, price, _)| (price - auction).0),
        ))
    };
    let (short, long) = (spread(Side::Short), spread(Side::Long));
    let prices = |(day_ahead, price, side)| match side {
        Side::Short => Prices::new(day_ahead, price, day_ahead + long),
        Side::Long => Prices::new(day_ahead, day_ahead + short, price),
    };
    periods.iter().map(|period| seen(period).map(prices)).collect()
}
