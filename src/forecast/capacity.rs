//! The price at which a block of capacity will clear, from the same block on past days.

use crate::market::{Column, Periods, Price, View};
use crate::stats::describe::{mean, median, sorted};

const WEEK: usize = 7;

/// The past days whose errors show how far the price may stray.
const ERROR_DAYS: usize = 28;

/// Equally likely prices, lowest first.
pub struct CapacityPrice(Vec<f64>);

/// Halfway between the newest day and the median of the week. `past` is newest first.
fn centre(past: &[f64]) -> f64 {
    let week = || past.iter().take(WEEK).copied();
    (week().find(|price| !price.is_nan()).unwrap_or(f64::NAN) + median(week())) / 2.0
}

impl CapacityPrice {
    /// `view` is as of a gate. `None` without a price in the week before.
    pub fn of(view: View<'_>, column: &Column, block: Periods) -> Option<Self> {
        let (market, prices) = (view.market(), view.series(column));
        let on = |back: usize| mean(block.iter().map(|period| prices.or_nan(market.days_earlier(period, back as i64))));
        let past = Vec::from_iter((1..=ERROR_DAYS + WEEK).map(on));
        let expected = Some(centre(&past)).filter(|price| price.is_finite())?;
        let errors = (0..ERROR_DAYS).map(|back| past[back] - centre(&past[back + 1..]));
        Some(Self(sorted(errors.chain([0.0]).map(|error| expected + error))))
    }

    /// The mean of the middle eight tenths, since one spike would tie up the battery for weeks.
    pub fn expected(&self) -> Price {
        let cut = self.0.len() / 10;
        Price(mean(self.0[cut..self.0.len() - cut].iter().copied()))
    }

    /// Where each winner is paid its bid: the bid whose margin over `cost`, times its chance of winning, is highest.
    pub fn best_bid(&self, cost: Price) -> Price {
        let gain = |(place, price): (usize, &f64)| (*price, (price - cost.0) * (self.0.len() - place) as f64);
        let best = self.0.iter().enumerate().map(gain).max_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or(cost, |(price, _)| Price(price).max(cost))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bid_that_is_paid_as_bid_weighs_its_margin_against_its_chance() {
        let clearing = CapacityPrice(vec![10.0, 12.0, 20.0, 30.0]);
        // Over a cost of 4 they gain 6 × 4, 8 × 3, 16 × 2 and 26 × 1.
        assert_eq!([4.0, 15.0, 35.0].map(|cost| clearing.best_bid(Price(cost)).0), [20.0, 30.0, 35.0]);
    }
}
