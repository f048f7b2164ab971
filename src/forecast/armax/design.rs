//! The series that the ARMAX models see: one step a day, for each target and slot.

use super::Model;
use crate::forecast::history::{self, by_slot, slot_means};
use crate::market::{Column, Day, DayType, Days, Side, View};
use crate::models::Matrix;
use crate::stats::mean;

/// The auction price, the price if short, and the price if long, in this order.
pub const TARGETS: usize = 3;

/// A day's three prices by slot. Only one side is seen in a period; the other is a gap.
pub fn outturns(view: View<'_>, day: Day) -> [Vec<f64>; TARGETS] {
    let prices = view.imbalance_prices();
    let on = |side: Side| {
        by_slot(view.market(), day, |period| {
            prices.marginal(period).filter(|_| prices.side(period) == Some(side)).map(|price| price.0)
        })
    };
    [history::slots(view, &Column::DAY_AHEAD_PRICE, day), on(Side::Short), on(Side::Long)]
}

/// One day's step of every series.
pub struct Design {
    values: [Vec<f64>; TARGETS],
    /// What was taken off the auction price, by slot.
    anchors: Vec<f64>,
    /// By target, then regressor, then slot.
    regressors: [Vec<Vec<f64>>; TARGETS],
}

fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Design {
    /// The values are those known in `view`; the regressors, those known at the day's own gate.
    pub fn new(model: Model, view: View<'_>, day: Day, inputs: &[Column]) -> Self {
        let (values, gate, market) = (outturns(view, day), view.day_ahead(day), view.market());
        let slots = market.slots();
        if !model.on_spreads() {
            let forecasts: Vec<Vec<f64>> = inputs.iter().map(|column| history::slots(gate, column, day)).collect();
            return Self { values, anchors: vec![0.0; slots], regressors: std::array::from_fn(|_| forecasts.clone()) };
        }
        let week = history::days_before(gate, &Column::DAY_AHEAD_PRICE, day, 7);
        let anchors = slot_means(&week);
        let yesterday = minus(&week[0], &anchors);
        let after_day_off = f64::from(market.day_type(day - 1) != DayType::Weekday);
        let mut auction = vec![
            vec![mean(yesterday.iter().copied()); slots],
            vec![yesterday[slots - 1]; slots],
            vec![after_day_off; slots],
            yesterday,
        ];
        for column in inputs.iter().take(3) {
            let week = history::days_before(gate, column, day, 7);
            let usual = slot_means(&week);
            auction.push(minus(&history::slots(gate, column, day), &usual));
            auction.push(minus(&week[0], &usual));
        }

        let recent: Vec<[Vec<f64>; TARGETS]> = Days::before(day, 7).iter().map(|past| outturns(gate, past)).collect();
        let side = |target: usize| {
            let spread = mean(recent.iter().flat_map(|day| minus(&day[target], &day[0])));
            vec![vec![spread; slots]]
        };
        let values = [minus(&values[0], &anchors), minus(&values[1], &values[0]), minus(&values[2], &values[0])];
        Self { values, anchors, regressors: [auction, side(1), side(2)] }
    }

    /// What to add to a model's output to undo the centring of its target.
    pub fn anchor(&self, target: usize, slot: usize) -> f64 {
        if target == 0 { self.anchors[slot] } else { 0.0 }
    }
}

/// The values and regressors of one target and slot over the days.
pub fn series(designs: &[Design], target: usize, slot: usize) -> (Vec<f64>, Matrix) {
    let regressors = |design: &Design| design.regressors[target].iter().map(|values| values[slot]).collect::<Vec<_>>();
    (designs.iter().map(|design| design.values[target][slot]).collect(), designs.iter().map(regressors).collect())
}
