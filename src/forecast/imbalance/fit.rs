//! Each imbalance model's estimator and its size.

use serde::{Deserialize, Serialize};

use super::{ImbalanceForecaster, Model, features};
use crate::market::{Column, Period, Periods, View};
use crate::models::Matrix;
use crate::models::armax::{Armax, MAX_ORDER};
use crate::models::boosting::Boosting;
use crate::models::forest::Foresting;
use crate::models::linear::Regression;
use crate::models::network::{Architecture, Loss, Network, Training};
use crate::models::quantiles::{Learner, Learnt};
use crate::stats::fan::LEVELS;
use crate::stats::{Fan, normal};

#[derive(Serialize, Deserialize)]
pub enum Fit {
    Arima(Armax),
    Trees(Learnt),
    /// A regression, and the fan of its errors.
    Combined(Regression, Learnt),
    Network(Network),
}

/// The values that the ARIMA filter runs over before a forecast.
const FILTER_STEPS: i64 = 96;

fn no_regressors(steps: usize) -> Matrix {
    std::iter::repeat_n([0.0; 0], steps).collect()
}

/// The rows with the regression's forecast as one more feature.
fn with_level(x: &Matrix, levels: &[f64]) -> Matrix {
    x.rows().zip(levels).map(|(row, level)| [row, &[*level]].concat()).collect()
}

impl ImbalanceForecaster {
    fn table(&self, view: View<'_>, targets: &[Period]) -> Matrix {
        self.lead.rows(view, targets.iter().copied(), |view, target| {
            features::table(view, target, self.lead, self.tuning.past)
        })
    }

    fn sequences(&self, view: View<'_>, targets: &[Period]) -> Matrix {
        self.lead.rows(view, targets.iter().copied(), |view, target| {
            features::sequence(view, target, self.lead, self.tuning.past)
        })
    }
}

impl Fit {
    /// At a `size` of 1, the networks and the forest are as large as the paper's.
    pub(super) fn new(
        model: &ImbalanceForecaster,
        view: View<'_>,
        targets: &[Period],
        outcomes: &[f64],
    ) -> Option<Self> {
        let (short, rate) = (view.series(&Column::SYSTEM_SHORT), model.tuning.rate as f32);
        let sized = |paper: usize| ((paper as f64 * model.tuning.size).round() as usize).max(1);
        let forest = |min_leaf| Learner::Forest(Foresting { trees: sized(100), min_leaf, features: 0.33, sample: 0.4 });
        let boosted = |trees, depth, min_leaf| {
            Learner::Boosted(Boosting { trees: sized(trees), depth, learning_rate: 0.08 * rate, min_leaf, sample: 0.3 })
        };
        let network = |architecture, learning_rate: f32| {
            let steps = |target: &Period| {
                Periods::before(*target + 1, model.lead.0).iter().map(|period| short.or_nan(period)).collect::<Vec<_>>()
            };
            let training = Training {
                architecture,
                loss: Loss::Pinball(1e-6),
                learning_rate: learning_rate * rate,
                max_epochs: 40,
                seed: 3,
            };
            Self::Network(training.fit(
                features::shape(model.lead, model.tuning.past),
                &model.sequences(view, targets),
                &targets.iter().map(steps).collect(),
            ))
        };
        Some(match model.model {
            Model::Persistence => return None,
            Model::Arima => {
                let series: Vec<f64> =
                    Periods::before(*targets.last()? + 1, 4000).iter().map(|period| short.or_nan(period)).collect();
                Self::Arima(Armax::select(&series, &no_regressors(series.len()), MAX_ORDER)?)
            }
            Model::Forest => Self::Trees(forest(10).fit(&model.table(view, targets), outcomes)),
            Model::Boosted => Self::Trees(boosted(150, 4, 40).fit(&model.table(view, targets), outcomes)),
            Model::Combined => {
                let x = model.table(view, targets);
                let regression = Regression::robust(&x, outcomes)?;
                let levels = regression.predict(&x);
                let errors: Vec<f64> = outcomes.iter().zip(&levels).map(|(outcome, level)| outcome - level).collect();
                Self::Combined(
                    regression,
                    Learner::Blend(vec![boosted(40, 3, 100), forest(15)]).fit(&with_level(&x, &levels), &errors),
                )
            }
            Model::Mlp => network(Architecture::Mlp(vec![sized(450)]), 1e-3),
            Model::DeepMlp => network(Architecture::Mlp([220, 300, 90].map(sized).to_vec()), 5e-4),
            Model::Hybrid => network(Architecture::Hybrid { cells: sized(7), hidden: sized(10) }, 6e-3),
            Model::EncoderDecoder => network(Architecture::EncoderDecoder { cells: sized(12) }, 6e-3),
        })
    }

    pub(super) fn predict(&self, model: &ImbalanceForecaster, view: View<'_>, targets: &[Period]) -> Vec<Fan> {
        match self {
            Self::Trees(learnt) => learnt.predict(&model.table(view, targets)),
            Self::Combined(regression, errors) => {
                let x = model.table(view, targets);
                let levels = regression.predict(&x);
                errors
                    .predict(&with_level(&x, &levels))
                    .iter()
                    .zip(levels)
                    .map(|(fan, level)| fan.map(|error| level + error))
                    .collect()
            }
            Self::Network(network) => {
                let last_step =
                    |outputs: &Vec<f64>| Fan::new(std::array::from_fn(|i| outputs[outputs.len() - LEVELS.len() + i]));
                network.predict(&model.sequences(view, targets)).iter().map(last_step).collect()
            }
            Self::Arima(armax) => {
                let fan = |&target: &Period| {
                    let short = model.lead.view(view, target).series(&Column::SYSTEM_SHORT);
                    let series: Vec<f64> = Periods::before(target + 1, FILTER_STEPS + model.lead.0)
                        .iter()
                        .map(|period| short.or_nan(period))
                        .collect();
                    let (mean, variance) = armax.forecasts(&series, &no_regressors(series.len()))[series.len() - 1];
                    Fan::from_fn(|level| mean + variance.sqrt() * normal::quantile(level))
                };
                targets.iter().map(fan).collect()
            }
        }
    }
}
