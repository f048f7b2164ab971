//! Each imbalance price model's estimator and features.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::two_step::{TwoStep, regulation};
use super::{Model, PriceFan, PriceForecaster, price};
use crate::forecast::imbalance::features;
use crate::forecast::ladders::{self, Estimator};
use crate::market::{Column, Day, Mw, Period, Periods, Price, Side, View};
use crate::models::boosting::Boosting;
use crate::models::forest::Foresting;
use crate::models::gaussian_process::GaussianProcess;
use crate::models::linear::Regression;
use crate::models::network::{Architecture, Loss, Network, Shape, Training};
use crate::models::quantiles::{Learner, Learnt};
use crate::models::{Matrix, Scaler};
use crate::stats::describe::{deviation, finite_or, median, sorted};
use crate::stats::{Fan, normal};

#[derive(Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "there is one fit for many days")]
pub enum Fit {
    TwoStep(TwoStep),
    Process(Scaler, GaussianProcess),
    /// The network, and the fan of its errors on the newest cases.
    Mlp(Network, Fan),
    Combined(Volume, Learnt),
}

/// The first stage of the combined model: a regression for the imbalance, and the size of its errors.
#[derive(Serialize, Deserialize)]
pub struct Volume(Regression, f64);

/// The Gaussian process learns from the last month, thinned to this many cases.
const PROCESS_CASES: usize = 1000;

const LAGS: usize = 6;

impl PriceForecaster {
    /// The paper's inputs: the last 24 hours of prices and regulation volumes.
    fn last_day(&self, view: View<'_>, targets: &[Period]) -> Matrix {
        self.lead.rows(view, targets.iter().copied(), |view, target| {
            let (day, price, volume) = (
                Periods::before(self.lead.origin(target) + 1, view.market().slots() as i64),
                price(view),
                regulation(view),
            );
            day.iter()
                .flat_map(|period| [price(period), volume(period)])
                .map(|value| value.unwrap_or(f64::NAN))
                .collect()
        })
    }

    fn imbalance_table(&self, view: View<'_>, targets: &[Period]) -> Matrix {
        self.lead.rows(view, targets.iter().copied(), |view, target| features::table(view, target, self.lead, LAGS))
    }

    /// The combined model's features, and the price level that it learns the difference from.
    fn table(&self, view: View<'_>, targets: &[Period], volume: &Volume) -> (Matrix, Vec<f64>) {
        let (market, imbalances) = (view.market(), self.imbalance_table(view, targets));
        let mut estimators = BTreeMap::new();
        let (mut rows, mut levels) = (Matrix::default(), Vec::new());
        for ((&target, expected), imbalance) in targets.iter().zip(volume.0.predict(&imbalances)).zip(imbalances.rows())
        {
            let (day, own, origin) = (market.day_of(target), self.lead.view(view, target), self.lead.origin(target));
            let estimator = own.ladder(target).is_none().then(|| {
                &*estimators.entry(day).or_insert_with(|| Estimator::fit(self.lead.first_view(view, day), day))
            });
            let (ladder, price, sides) = (
                ladders::known(own, target, self.lead, estimator.and_then(Option::as_ref)),
                price(own),
                own.imbalance_prices(),
            );
            let on_ladder = |volume: f64| ladder.as_ref().map_or(f64::NAN, |ladder| ladder.price(Mw(volume)).0);
            let recent = || Periods::before(origin + 1, market.slots() as i64).iter().rev();
            let level =
                finite_or((on_ladder(1.0) + on_ladder(-1.0)) / 2.0, finite_or(median(recent().filter_map(price)), 0.0));
            let last_on = |side: Side| recent().filter(|period| sides.side(*period) == Some(side)).find_map(price);
            let marginal =
                [Column::MARGINAL_UP_PRICE, Column::MARGINAL_DOWN_PRICE].map(|column| own.series(&column).get(origin));
            let seen = [
                price(origin),
                price(origin - 1),
                price(origin - 2),
                last_on(Side::Short),
                last_on(Side::Long),
                marginal[0],
                marginal[1],
                own.series(&Column::DAY_AHEAD_PRICE).get(target),
            ];
            let through = [-1.5, -0.7, 0.0, 0.7, 1.5].map(|z| on_ladder(expected + z * volume.1));
            let fixed = [-2.0, -0.5, 0.5, 2.0].map(|z| on_ladder(z * volume.1));
            let prices = seen
                .into_iter()
                .map(|price| price.unwrap_or(f64::NAN))
                .chain(through)
                .chain(fixed)
                .map(|price| price - level);
            let volumes = [
                expected,
                expected.abs(),
                regulation(own)(origin).unwrap_or(f64::NAN),
                imbalance[0],
                imbalance[0] - imbalance[1],
                imbalance[LAGS],
                imbalance[LAGS + 3],
            ];
            let calendar = [market.slot(target) as f64, (target.0 % market.periods_per_hour()) as f64, level];
            rows.push(&prices.chain(volumes).chain(calendar).collect::<Vec<_>>());
            levels.push(level);
        }
        (rows, levels)
    }
}

impl Fit {
    pub(super) fn new(
        model: &PriceForecaster,
        view: View<'_>,
        day: Day,
        targets: &[Period],
        prices: &[f64],
    ) -> Option<Self> {
        Some(match model.model {
            Model::Persistence | Model::Ladder | Model::Network => return None,
            Model::TwoStep => Self::TwoStep(TwoStep::fit(view, model.lead, targets, prices, model.netting)?),
            Model::GaussianProcess => {
                let month = targets
                    .partition_point(|target| *target < view.market().periods(day - 30).start)
                    .min(targets.len() - 100);
                // An odd stride, so that every quarter of the hour is among them.
                let stride = (targets.len() - month).div_ceil(PROCESS_CASES) | 1;
                let (targets, prices): (Vec<Period>, Vec<f64>) =
                    targets.iter().zip(prices).skip(month).step_by(stride).unzip();
                let x = model.last_day(view, &targets);
                let scaler = Scaler::fit(&x);
                let process = GaussianProcess::fit(&scaler.matrix(&x), &prices)?;
                Self::Process(scaler, process)
            }
            Model::Mlp => {
                let (x, price) = (model.last_day(view, targets), price(view));
                let y: Matrix = targets
                    .iter()
                    .map(|target| {
                        Periods::before(*target + 1, model.lead.0)
                            .iter()
                            .map(|period| price(period).unwrap_or(f64::NAN))
                            .collect::<Vec<_>>()
                    })
                    .collect();
                let training = Training {
                    architecture: Architecture::Mlp(vec![2 * x.width() + 1]),
                    loss: Loss::Squared,
                    learning_rate: 3e-4,
                    max_epochs: 30,
                    seed: 3,
                };
                let network = training.fit(
                    Shape { past_steps: x.width() / 2, past_width: 2, future_steps: y.width(), future_width: 0 },
                    &x,
                    &y,
                );
                let newest = x.height() * 85 / 100;
                let forecasts = network.predict(&x.rows().skip(newest).collect());
                Self::Mlp(
                    network,
                    Fan::of_sample(&sorted(
                        forecasts.iter().zip(&prices[newest..]).map(|(steps, price)| price - steps[steps.len() - 1]),
                    )),
                )
            }
            Model::Combined => {
                let (x, short) = (model.imbalance_table(view, targets), view.series(&Column::SYSTEM_SHORT));
                let volumes: Vec<f64> = targets.iter().map(|target| short.get(*target).unwrap_or(0.0)).collect();
                let regression = Regression::robust(&x, &volumes)?;
                let spread =
                    deviation(regression.predict(&x).iter().zip(&volumes).map(|(expected, volume)| volume - expected));
                let volume = Volume(regression, spread);
                let (x, levels) = model.table(view, targets, &volume);
                let learner = Learner::Blend(vec![
                    Learner::Forest(Foresting { trees: 200, min_leaf: 10, features: 0.33, sample: 0.4 }),
                    Learner::Boosted(Boosting { trees: 80, depth: 4, learning_rate: 0.08, min_leaf: 40, sample: 0.3 }),
                ]);
                Self::Combined(
                    volume,
                    learner.fit(&x, &prices.iter().zip(levels).map(|(price, level)| price - level).collect::<Vec<_>>()),
                )
            }
        })
    }

    pub(super) fn predict(
        &self,
        model: &PriceForecaster,
        view: View<'_>,
        day: Day,
        targets: &[Period],
    ) -> Vec<Option<PriceFan>> {
        match self {
            Self::TwoStep(two_step) => {
                let estimator = Estimator::fit(model.lead.first_view(view, day), day);
                targets
                    .iter()
                    .map(|&target| {
                        two_step.predict(model.lead.view(view, target), target, model.lead, estimator.as_ref())
                    })
                    .collect()
            }
            Self::Process(scaler, process) => {
                let normal = |(mean, deviation): (f64, f64)| PriceFan {
                    fan: Fan::from_fn(|level| mean + deviation * normal::quantile(level)),
                    mean: Price(mean),
                    deviation: Price(deviation),
                };
                process
                    .predict(&scaler.matrix(&model.last_day(view, targets)))
                    .into_iter()
                    .map(|moments| Some(normal(moments)))
                    .collect()
            }
            Self::Mlp(network, errors) => {
                let around = |mean: f64| PriceFan { mean: Price(mean), ..errors.map(|error| mean + error).into() };
                network
                    .predict(&model.last_day(view, targets))
                    .iter()
                    .map(|steps| steps.last().copied().map(around))
                    .collect()
            }
            Self::Combined(volume, learnt) => {
                let (x, levels) = model.table(view, targets, volume);
                learnt
                    .predict(&x)
                    .iter()
                    .zip(levels)
                    .map(|(fan, level)| Some(fan.map(|premium| level + premium).into()))
                    .collect()
            }
        }
    }
}
