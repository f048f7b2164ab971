//! The imbalance price as a fan, some periods ahead (Dumas 2019).

mod fit;
pub mod pair;
pub mod two_step;

use serde::{Deserialize, Serialize};

use super::lead::{self, Lead, persistence, until_lack};
use super::walk::{Context, DayForecast, Forecaster, Lack, Timing, Walked, walk};
use super::{imbalance, ladders, model};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Column, Day, Days, Mw, Period, Price, View};
use crate::stats::Fan;
use fit::Fit;

choice! {
    /// The models of the imbalance price.
    Model {
        /// Trees on an imbalance forecast taken through the ladder, and on recent prices.
        Combined = "combined",
        /// A small network on past prices, halfway between the long and the short one. The default without a system length.
        Network = "network",
        /// The workspace's imbalance fan through the ladder, and nothing else.
        Ladder = "ladder",
        /// The paper's transition matrix, then the ladder.
        TwoStep = "two-step",
        GaussianProcess = "gp",
        /// The multi-output MLP, with its past errors as the fan.
        Mlp = "mlp",
        Persistence = "persistence",
    }
}

/// One period's forecast.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PriceFan {
    pub fan: Fan,
    pub mean: Price,
    pub deviation: Price,
}

impl From<Fan> for PriceFan {
    fn from(fan: Fan) -> Self {
        let variance = crate::stats::mean(fan.sample(100).map(|price| (price - fan.mean()).powi(2)));
        Self { fan, mean: Price(fan.mean()), deviation: Price(variance.sqrt()) }
    }
}

impl PriceFan {
    /// From prices with their chances (equation 5, and the quantiles of the same distribution).
    pub fn discrete(mut outcomes: Vec<(Price, f64)>) -> Self {
        outcomes.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let mean: Price = outcomes.iter().map(|(price, chance)| *price * *chance).sum();
        let variance: f64 = outcomes.iter().map(|(price, chance)| chance * (*price - mean).0.powi(2)).sum();
        let quantile = |level: f64| {
            let mut mass = 0.0;
            let reached = |outcome: &&(Price, f64)| {
                mass += outcome.1;
                mass >= level - 1e-9
            };
            outcomes.iter().find(reached).map_or(mean.0, |outcome| outcome.0.0)
        };
        Self { fan: Fan::from_fn(quantile), mean, deviation: Price(variance.sqrt()) }
    }
}

/// Walks forward with the workspace's model.
pub fn forecast(context: Context<'_>, lead: Lead, days: Days) -> Result<Walked<PriceFan>> {
    let chosen = &context.settings.forecast.imbalance_price;
    let has_prices_alone = chosen.is_none() && !context.view.has(&Column::SYSTEM_SHORT);
    forecast_with(
        context,
        if has_prices_alone { Model::Network } else { model("imbalance_price", chosen)? },
        lead,
        days,
    )
}

pub fn forecast_with(context: Context<'_>, model: Model, lead: Lead, days: Days) -> Result<Walked<PriceFan>> {
    let settings = &context.settings.forecast;
    if model == Model::Network {
        let pairs = pair::forecast(context, lead, days)?;
        return Ok(pairs.joined(&pairs, |pair, _| Fan::average(pair.iter()).into()));
    }
    if model != Model::Ladder {
        return walk(
            context,
            &PriceForecaster { model, lead, netting: (!settings.learn_netting).then_some(settings.netting_mw) },
            days,
        );
    }
    let through = |fan: &Fan, curve: &ladders::Curve| {
        PriceFan::discrete(fan.sample(100).map(|short| (curve.price(Mw(short), Mw::ZERO), 0.01)).collect())
    };
    Ok(imbalance::forecast(context, lead, days)?.joined(&ladders::forecast(context, lead, days)?, through))
}

#[derive(Debug)]
struct PriceForecaster {
    model: Model,
    lead: Lead,
    /// `None` to learn it.
    netting: Option<Mw>,
}

fn price(view: View<'_>) -> impl Fn(Period) -> Option<f64> + Copy {
    let prices = view.imbalance_prices();
    move |period| prices.marginal(period).map(|price| price.0)
}

impl Forecaster for PriceForecaster {
    type Variant = ();
    type Fit = Option<Fit>;
    type Value = PriceFan;
    const NAME: &'static str = "imbalance price";
    const LOOKBACK: i64 = 400;

    fn reads(column: &Column) -> bool {
        imbalance::reads(column)
            || [Column::LADDER_PRICE, Column::MARGINAL_UP_PRICE, Column::MARGINAL_DOWN_PRICE].contains(column)
    }

    fn target(&self) -> Column {
        Column::SYSTEM_SHORT
    }

    fn refit_days(&self) -> i64 {
        if matches!(self.model, Model::GaussianProcess | Model::Mlp) { 28 } else { 7 }
    }

    fn timing(&self) -> Timing {
        Timing::Lead(self.lead)
    }

    fn variant(&self, _: View<'_>, _: Day) {}

    fn fit(&self, view: View<'_>, day: Day, (): &()) -> Option<Fit> {
        let history = [self.target()].into_iter().chain(Column::IMBALANCE_PRICES).find(|column| view.has(column))?;
        let (targets, outcomes) = lead::cases(view, &history, day, price(view));
        (outcomes.len() >= lead::MIN_CASES).then(|| Fit::new(self, view, day, &targets, &outcomes)).flatten()
    }

    fn predict(&self, fit: &Option<Fit>, view: View<'_>, day: Day) -> Result<DayForecast<PriceFan>, Lack> {
        let targets: Vec<Period> = self.lead.targets(view, day).collect();
        let simple = targets.iter().map(|&target| {
            persistence(view, target, self.lead, price(self.lead.view(view, target))).map(PriceFan::from)
        });
        let Some(fit) = fit else {
            return until_lack(
                view,
                day,
                simple.collect(),
                (self.model != Model::Persistence).then_some("uses persistence: too little history"),
                &Column::IMBALANCE_PRICE,
            );
        };
        let fans = simple
            .zip(fit.predict(self, view, day, &targets))
            .map(|(simple, learnt)| simple.map(|simple| learnt.unwrap_or(simple)));
        let estimated = self.model == Model::TwoStep && targets.iter().any(|target| view.ladder(*target).is_none());
        until_lack(
            view,
            day,
            fans.collect(),
            estimated.then_some("uses a ladder estimated from recent prices and volumes"),
            &Column::IMBALANCE_PRICE,
        )
    }
}
