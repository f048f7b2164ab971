//! Forecasts held against what happened.

use std::collections::BTreeMap;

use super::Walked;
use super::imbalance_price::PriceFan;
use super::prices::{self, Prices};
use super::production::{Production, metered};
use crate::book::Asset;
use crate::market::{Column, Day, Days, Period, Price, Probability, Side, View};
use crate::output::{Cell, Table};
use crate::stats::Fan;
use crate::stats::brier::Brier;
use crate::stats::errors::Errors;
use crate::stats::fan::LEVELS;
use crate::stats::pinball::Verified;
use crate::stats::roc::Roc;
use crate::stats::significance::diebold_mariano;

/// The levels of the HEFTcom24 competition.
pub const DECILES: [f64; 9] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

/// The levels that prices are scored at: 5% to 95%.
pub fn inner_levels() -> &'static [f64] {
    &LEVELS[1..20]
}

/// The fans that have an outturn within `days`.
pub fn production(view: View<'_>, plants: &[Asset], forecasts: &Walked<Production>, days: Days) -> Verified {
    let (metered, span) = (metered(view, plants), view.market().span(days));
    let inside = forecasts.iter().filter(|(period, _)| span.contains(*period));
    Verified(inside.filter_map(|(period, forecast)| Some((forecast.fan, metered(period)?))).collect())
}

/// The pinball loss and CRPS of production for each whole hour after the gate.
pub fn production_by_horizon(view: View<'_>, plants: &[Asset], forecasts: &Walked<Production>) -> Table {
    let (metered, market) = (metered(view, plants), view.market());
    let mut horizons: BTreeMap<usize, Verified> = BTreeMap::new();
    for (day, (period, forecast)) in
        forecasts.days().flat_map(|(day, forecast)| forecast.iter().map(move |value| (day, value)))
    {
        horizons
            .entry((market.start(period) - market.gate(day)).hours() as usize)
            .or_default()
            .0
            .extend(metered(period).map(|outcome| (forecast.fan, outcome)));
    }
    Table::of(horizons.iter().map(|(hours, fans)| {
        [
            ("hours", (*hours).into()),
            ("pinball", Cell::Number(fans.pinball(&LEVELS), 3)),
            ("crps", Cell::Number(fans.crps(), 3)),
        ]
    }))
}

/// The skill of φ.
#[derive(Clone, Debug)]
pub struct LengthSkill {
    pub periods: usize,
    pub brier: Brier,
    pub roc: Option<Roc>,
}

impl LengthSkill {
    pub fn cells(&self) -> [(&'static str, Cell); 6] {
        [
            ("periods", self.periods.into()),
            ("brier", Cell::Number(self.brier.score, 4)),
            ("reliability", Cell::Number(self.brier.reliability, 4)),
            ("resolution", Cell::Number(self.brier.resolution, 4)),
            ("uncertainty", Cell::Number(self.brier.uncertainty, 4)),
            ("auc", self.roc.as_ref().map(|roc| Cell::Number(roc.auc, 3)).into()),
        ]
    }
}

pub fn length(view: View<'_>, forecasts: &Walked<Probability>, days: Days) -> LengthSkill {
    let (prices, span) = (view.imbalance_prices(), view.market().span(days));
    let inside = forecasts.iter().filter(|(period, _)| span.contains(*period));
    let cases: Vec<(f64, bool)> =
        inside.filter_map(|(period, chance)| Some((chance.get(), prices.side(period)? == Side::Short))).collect();
    LengthSkill { periods: cases.len(), brier: Brier::of(&cases), roc: Roc::of(&cases) }
}

/// The errors of the three prices, each where it was seen, and of Φ.
#[derive(Clone, Copy, Debug)]
pub struct PriceSkill {
    pub day_ahead: Errors,
    pub if_short: Errors,
    pub if_long: Errors,
    /// Both Φ are cut off at 0 and 1, beyond which they lead to the same offer.
    pub cost_loss_ratio: Errors,
}

impl PriceSkill {
    pub fn cells(&self) -> [(&'static str, Cell); 9] {
        [
            ("periods", self.day_ahead.count.into()),
            ("day_ahead_mae", Cell::Number(self.day_ahead.mae, 2)),
            ("day_ahead_rmse", Cell::Number(self.day_ahead.rmse, 2)),
            ("if_short_mae", Cell::Number(self.if_short.mae, 2)),
            ("if_short_rmse", Cell::Number(self.if_short.rmse, 2)),
            ("if_long_mae", Cell::Number(self.if_long.mae, 2)),
            ("if_long_rmse", Cell::Number(self.if_long.rmse, 2)),
            ("cost_loss_ratio_mae", Cell::Number(self.cost_loss_ratio.mae, 3)),
            ("cost_loss_ratio_rmse", Cell::Number(self.cost_loss_ratio.rmse, 3)),
        ]
    }
}

pub fn prices(view: View<'_>, forecasts: &Walked<Prices>, days: Days) -> PriceSkill {
    let sides = view.imbalance_prices();
    let inside = forecasts.days().filter(|(day, _)| (days.first..=days.last).contains(day));
    let paired = inside.flat_map(|(day, forecast)| forecast.iter().zip(prices::observed(view, day)));
    let auction = view.series(&Column::DAY_AHEAD_PRICE);
    let case = |((period, forecast), seen): ((Period, &Prices), Option<Prices>)| {
        let sideless = auction.get(period).map(|price| Prices { day_ahead: Price(price), ..Prices::UNKNOWN });
        Some((*forecast, if forecast.has_sides() { seen } else { sideless }?, sides.side(period)))
    };
    let cases: Vec<(Prices, Prices, Option<Side>)> = paired.filter_map(case).collect();
    let errors = |side: Option<Side>, pick: fn(&Prices) -> f64| {
        Errors::of(
            cases
                .iter()
                .filter(|case| side.is_none() || case.2 == side)
                .map(|(forecast, seen, _)| (pick(forecast), pick(seen))),
        )
    };
    PriceSkill {
        day_ahead: errors(None, |prices| prices.day_ahead.0),
        if_short: errors(Some(Side::Short), |prices| prices.if_short.0),
        if_long: errors(Some(Side::Long), |prices| prices.if_long.0),
        cost_loss_ratio: errors(None, |prices| prices.cost_loss_ratio().clamp(0.0, 1.0)),
    }
}

/// Fans with their outcomes, day by day.
pub type Daily = BTreeMap<Day, Verified>;

fn daily<T>(forecasts: &Walked<T>, fan: impl Fn(&T) -> Fan, outcome: impl Fn(Period) -> Option<f64>) -> Daily {
    let verified = forecasts.days().map(|(day, forecast)| {
        (day, Verified(forecast.iter().filter_map(|(period, value)| Some((fan(value), outcome(period)?))).collect()))
    });
    verified.filter(|(_, verified)| !verified.0.is_empty()).collect()
}

pub fn auction(view: View<'_>, forecasts: &Walked<Fan>) -> Daily {
    let prices = view.series(&Column::DAY_AHEAD_PRICE);
    daily(forecasts, |fan| *fan, |period| prices.get(period))
}

pub fn imbalance(view: View<'_>, forecasts: &Walked<Fan>) -> Daily {
    let short = view.series(&Column::SYSTEM_SHORT);
    daily(forecasts, |fan| *fan, |period| short.get(period))
}

pub fn imbalance_price(view: View<'_>, forecasts: &Walked<PriceFan>) -> Daily {
    let prices = view.imbalance_prices();
    daily(forecasts, |forecast| forecast.fan, |period| prices.marginal(period).map(|price| price.0))
}

pub fn pooled(daily: &Daily) -> Verified {
    Verified(daily.values().flat_map(|day| &day.0).copied().collect())
}

/// Models by pinball loss, best first. The p-value is that of a Diebold-Mariano test against the best, on daily losses.
/// `more` gives a model's further columns.
pub fn league(
    entries: Vec<(&str, Daily)>,
    levels: &[f64],
    more: impl Fn(&str, &Verified) -> Vec<(&'static str, Cell)>,
) -> Table {
    let mut scored: Vec<(&str, Daily, Verified)> = entries
        .into_iter()
        .filter(|(_, daily)| !daily.is_empty())
        .map(|(name, daily)| (name, daily.clone(), pooled(&daily)))
        .collect();
    scored.sort_by_cached_key(|(.., all)| all.pinball(levels).to_bits());
    Table::of(scored.iter().map(|(name, daily, all)| {
        let behind: Vec<f64> = daily
            .iter()
            .filter_map(|(day, own)| Some(own.pinball(levels) - scored[0].1.get(day)?.pinball(levels)))
            .collect();
        [
            ("model", (*name).into()),
            ("pinball", Cell::Number(all.pinball(levels), 2)),
            ("p_value", Cell::Number(diebold_mariano(&behind), 3)),
            ("coverage_90", Cell::Number(all.coverage(0.9), 3)),
            ("winkler_90", Cell::Number(all.winkler(0.9), 0)),
            ("crps", Cell::Number(all.crps(), 1)),
        ]
        .into_iter()
        .chain(more(name, all))
    }))
}
