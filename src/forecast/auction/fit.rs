//! The models that learn, each on tamed prices.

use std::array::from_fn;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Model;
use super::drivers::{HOURS, Hours};
use super::features::Features;
use crate::models::boosting::{BoostedMedian, Boosting};
use crate::models::linear::Linear;
use crate::models::local::LocalRidge;
use crate::models::network::{Annealing, Loss, Network};
use crate::models::{Matrix, Scaler, lasso};
use crate::stats::describe::{finite_or, mean};
use crate::stats::fan::LEVELS;

/// A past day's features, and the tamed prices that followed.
pub type Case = (Features, Hours);

/// The days that each member of an ensemble learns from. Those of `lear` are its paper's.
const LEAR_WINDOWS: [usize; 4] = [56, 84, 1092, 1456];
const DNN_WINDOWS: [usize; 4] = [182, 364, 728, 1456];

/// The blend's weights on the regression, the networks, the trees and `lear`.
const WEIGHTS: [f64; 4] = [0.24, 0.4, 0.16, 0.2];

#[derive(Serialize, Deserialize)]
pub enum Learnt {
    Blend(Box<[Self; 4]>),
    Ridge(Scaler, Vec<Linear>),
    Networks(Vec<Network>),
    Trees(BoostedMedian),
    Lear(Vec<(Scaler, Vec<Linear>)>),
    Dnn(Vec<Network>),
}

/// Tamed prices: the median and, from a model that knows them, the distances to the 10% and 90% quantiles.
pub struct Tamed {
    pub median: Hours,
    pub reach: Option<[Hours; 2]>,
}

fn by_hour<'a>(days: impl Iterator<Item = &'a Features>) -> Matrix {
    let (mut rows, mut row) = (Matrix::default(), Vec::new());
    for (day, hour) in days.flat_map(|day| (0..HOURS).map(move |hour| (day, hour))) {
        row.clear();
        row.extend(day.hourly.iter().map(|feature| feature[hour]));
        rows.push(&row);
    }
    rows
}

/// Weights that halve with every `half_life` days of age, each repeated `times`.
fn fading(days: usize, half_life: f64, times: usize) -> Vec<f64> {
    (0..days).rev().flat_map(|age| std::iter::repeat_n(0.5f64.powf(age as f64 / half_life), times)).collect()
}

/// The newest cases of each window. Windows that reach beyond the history count once.
fn windows<'a>(cases: &'a [Case], lengths: &[usize]) -> Vec<&'a [Case]> {
    let mut starts = Vec::from_iter(lengths.iter().map(|length| cases.len().saturating_sub(*length)));
    starts.dedup();
    starts.into_iter().map(|start| &cases[start..]).collect()
}

fn by_day(cases: &[Case]) -> Matrix {
    cases.iter().map(|case| &case.0.daily).collect()
}

fn beyond_plain((features, prices): &Case) -> Hours {
    from_fn(|hour| prices[hour] - features.plain[hour])
}

fn ridge(cases: &[Case], x: &Matrix) -> Option<Learnt> {
    let (scaler, y) = (Scaler::fit(x), Vec::from_iter(cases.iter().flat_map(|case| case.1)));
    let ridge = LocalRidge { groups: HOURS, bandwidth: 1.0, penalty: 60.0 };
    ridge.fit(&scaler.matrix(x), &y, &fading(cases.len(), 300.0, HOURS)).map(|fits| Learnt::Ridge(scaler, fits))
}

fn networks(cases: &[Case], x: &Matrix, seed: u64) -> Learnt {
    let annealing = Annealing {
        hidden: vec![63, 31],
        loss: Loss::Pinball(0.1),
        steps: (4 * x.height() / 64).clamp(200, 3000),
        learning_rate: 3e-3,
        weight_decay: 0.3,
        noise: 0.2,
    };
    let y = cases.iter().flat_map(|case| case.1).map(|price| [price]).collect();
    Learnt::Networks(annealing.fit(x, &y, &fading(cases.len(), 400.0, HOURS), 2 * seed..2 * seed + 2))
}

fn trees(cases: &[Case], x: &Matrix) -> Learnt {
    let newest = x.rows().zip(cases.iter().flat_map(beyond_plain)).skip(x.height().saturating_sub(730 * HOURS));
    let (rows, y): (Vec<&[f64]>, Vec<f64>) = newest.filter(|(_, y)| !y.is_nan()).unzip();
    let sample = (3000.0 / y.len() as f64).min(0.5);
    let boosting = Boosting { trees: 120, depth: 5, learning_rate: 0.07, min_leaf: 30, sample };
    Learnt::Trees(boosting.fit_median(&rows.into_iter().collect(), &y))
}

fn lear(cases: &[Case]) -> Learnt {
    let of_window = |cases: &[Case]| {
        let x = by_day(cases);
        let scaler = Scaler::fit(&x);
        let fits = lasso::fit(&scaler.matrix(&x), &cases.iter().map(|case| case.1).collect());
        (scaler, fits)
    };
    Learnt::Lear(windows(cases, &LEAR_WINDOWS).into_par_iter().map(of_window).collect())
}

fn dnn(cases: &[Case], seed: u64) -> Learnt {
    let of_window = |(number, cases): (usize, &[Case])| {
        let annealing = Annealing {
            hidden: vec![95, 47],
            loss: Loss::Absolute(0.2),
            steps: cases.len().clamp(100, 1000),
            learning_rate: 3e-3,
            weight_decay: 1.0,
            noise: 0.4,
        };
        let (y, seed) = (cases.iter().map(beyond_plain).collect(), 4 * seed + number as u64);
        annealing.fit(&by_day(cases), &y, &fading(cases.len(), 600.0, 1), seed..seed + 1)
    };
    Learnt::Dnn(windows(cases, &DNN_WINDOWS).into_par_iter().enumerate().flat_map_iter(of_window).collect())
}

impl Learnt {
    /// `cases` are oldest first. `None` for a model that learns nothing.
    pub fn new(model: Model, cases: &[Case], seed: u64) -> Option<Self> {
        let hourly = || by_hour(cases.iter().map(|case| &case.0));
        match model {
            Model::Blend => {
                let x = hourly();
                let (networks, (ridge, trees)) =
                    rayon::join(|| networks(cases, &x, seed), || rayon::join(|| ridge(cases, &x), || trees(cases, &x)));
                Some(Self::Blend(Box::new([ridge?, networks, trees, lear(cases)])))
            }
            Model::Lear => Some(lear(cases)),
            Model::Dnn => Some(dnn(cases, seed)),
            Model::Armax | Model::Simple | Model::Persistence => None,
        }
    }

    pub fn predict(&self, day: &Features) -> Tamed {
        let hourly = || by_hour(std::iter::once(day));
        let plain = |median: Hours| Tamed { median, reach: None };
        match self {
            Self::Blend(members) => {
                let members = members.each_ref().map(|member| member.predict(day));
                let median = from_fn(|hour| members.iter().zip(WEIGHTS).map(|(it, w)| w * it.median[hour]).sum());
                Tamed { median, reach: members[1].reach }
            }
            Self::Ridge(scaler, fits) => {
                let x = scaler.matrix(&hourly());
                plain(from_fn(|hour| fits[hour].predict(x.row(hour))))
            }
            Self::Networks(networks) => {
                let fans = Vec::from_iter(networks.iter().map(|network| network.predict(&hourly())));
                let around = |level: f64| {
                    let near = (0..LEVELS.len()).filter(|i| (LEVELS[*i] - level).abs() < 0.06);
                    from_fn(|hour| mean(near.clone().flat_map(|i| fans.iter().map(move |fans| fans[hour][i]))))
                };
                let [low, median, high]: [Hours; 3] = [0.1, 0.5, 0.9].map(around);
                let reach = [low, high].map(|edge| from_fn(|hour| finite_or((edge[hour] - median[hour]).abs(), 0.0)));
                Tamed { median, reach: Some(reach) }
            }
            Self::Trees(trees) => {
                let x = hourly();
                plain(from_fn(|hour| day.plain[hour] + trees.predict(x.row(hour))))
            }
            Self::Lear(members) => {
                let rows = Vec::from_iter(members.iter().map(|(scaler, _)| scaler.row(&day.daily)));
                plain(from_fn(|hour| mean(members.iter().zip(&rows).map(|((_, fits), row)| fits[hour].predict(row)))))
            }
            Self::Dnn(networks) => {
                let x: Matrix = [&day.daily].into_iter().collect();
                let days = Vec::from_iter(networks.iter().flat_map(|network| network.predict(&x)));
                plain(from_fn(|hour| day.plain[hour] + mean(days.iter().map(|day| day[hour]))))
            }
        }
    }
}
