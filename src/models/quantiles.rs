//! The estimators that learn a fan from a table of features, behind one face.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::boosting::{BoostedFan, Boosting};
use super::forest::{Forest, Foresting};
use super::linear::Linear;
use super::{Matrix, Scaler};
use crate::stats::fan::{Fan, LEVELS};

/// A way to learn.
#[derive(Clone, Debug)]
pub enum Learner {
    Boosted(Boosting),
    Forest(Foresting),
    /// Linear quantile regression.
    Linear,
    /// The mean of several learners' quantiles.
    Blend(Vec<Learner>),
}

/// What was learnt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Learnt {
    Boosted(BoostedFan),
    Forest(Forest),
    Linear(Scaler, Vec<Linear>),
    Blend(Vec<Learnt>),
}

impl Learner {
    /// `x` needs at least one row and one feature.
    pub fn fit(&self, x: &Matrix, y: &[f64]) -> Learnt {
        match self {
            Self::Boosted(boosting) => Learnt::Boosted(boosting.fit(x, y)),
            Self::Forest(foresting) => Learnt::Forest(foresting.fit(x, y)),
            Self::Linear => {
                let scaler = Scaler::fit(x);
                let scaled = scaler.matrix(x);
                Learnt::Linear(
                    scaler,
                    LEVELS.par_iter().map(|&level| Linear::quantile(&scaled, y, level, 30)).collect(),
                )
            }
            Self::Blend(learners) => Learnt::Blend(learners.iter().map(|learner| learner.fit(x, y)).collect()),
        }
    }
}

impl Learnt {
    pub fn predict(&self, x: &Matrix) -> Vec<Fan> {
        match self {
            Self::Boosted(trees) => trees.predict(x),
            Self::Forest(forest) => forest.predict(x),
            Self::Linear(scaler, lines) => {
                scaler.matrix(x).rows().map(|row| Fan::new(std::array::from_fn(|i| lines[i].predict(row)))).collect()
            }
            Self::Blend(parts) => {
                let fans: Vec<Vec<Fan>> = parts.iter().map(|part| part.predict(x)).collect();
                (0..x.height()).map(|row| Fan::average(fans.iter().map(|part| &part[row]))).collect()
            }
        }
    }
}
