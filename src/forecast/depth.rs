//! Whether the book's own position is large enough to matter to the market.

use crate::market::{Column, Day, Days, Mw, Mwh, View};
use crate::stats::mean;

/// How many past days the estimate rests on.
const MEMORY: i64 = 90;

/// How the imbalance price answers to the system's imbalance.
pub struct Depth {
    /// The slope of the spread on the imbalance, per MWh: an estimate of `price_impact`.
    pub slope: f64,
    /// The size of the system's imbalance in each past period.
    sizes: Vec<Mwh>,
    auction: f64,
}

impl Depth {
    /// From the days before `day`, as known at its gate; `None` with under a hundred periods.
    pub fn before(view: View<'_>, day: Day) -> Option<Self> {
        let (market, view) = (view.market(), view.day_ahead(day));
        let (short, auction, prices) =
            (view.series(&Column::SYSTEM_SHORT), view.series(&Column::DAY_AHEAD_PRICE), view.imbalance_prices());
        let span = market.span(Days::before(day, MEMORY));
        let point = |at| Some((Mw(short.get(at)?) * market.period, prices.marginal(at)?.0 - auction.get(at)?));
        let points: Vec<(Mwh, f64)> = span.iter().filter_map(point).collect();
        let centre = mean(points.iter().map(|(size, _)| size.0));
        let slope = mean(points.iter().map(|(size, spread)| (size.0 - centre) * spread))
            / mean(points.iter().map(|(size, _)| (size.0 - centre).powi(2)));
        (points.len() >= 100 && slope.is_finite()).then(|| Self {
            slope: slope.max(0.0),
            sizes: points.iter().map(|(size, _)| size.abs()).collect(),
            auction: mean(span.iter().filter_map(|at| auction.get(at)).map(f64::abs)),
        })
    }

    /// Warns of a position that moves the price by 5% of the auction's, or outweighs the system one time in ten.
    pub fn warning(&self, position: Mwh, price_impact: f64) -> Option<String> {
        let moved = position.0 * self.slope.max(price_impact);
        let flips = mean(self.sizes.iter().map(|size| f64::from(*size < position)));
        let advice = if price_impact == 0.0 {
            format!("; allow for it with portfolio.price_impact = {:.3}", self.slope)
        } else {
            String::new()
        };
        (moved >= 0.05 * self.auction || flips >= 0.1).then(|| {
            format!(
                "a position of {:.0} MWh moves the imbalance price by about {moved:.1} and could flip the system in {:.0}% of periods{advice}",
                position.0,
                100.0 * flips
            )
        })
    }
}
