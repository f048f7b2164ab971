//! The regressions of system length, and the shares that they improve on.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::features;
use crate::forecast::history;
use crate::market::{Column, Day, Days, Mw, Side, View};
use crate::models::logistic::Logistic;
use crate::models::{Matrix, Scaler};

/// The fewest days that a regression is fitted on.
const MIN_DAYS: usize = 21;

/// In the pooled model, a day this old counts half.
const HALF_LIFE_DAYS: f64 = 150.0;

/// The pooled model's ridge penalty, per period in a day.
const PENALTY: f64 = 1.0;

/// A chance for each slot of the day, or what gives one.
#[derive(Serialize, Deserialize)]
pub enum Fit {
    Shares(Vec<f64>),
    /// Shares in place of a model that could not be fitted.
    StandIn(Vec<f64>),
    Pooled(Vec<Column>, Logistic),
    /// A slot without a regression has its share.
    PerSlot(Vec<Column>, Vec<Result<(Scaler, Logistic), f64>>),
}

impl Fit {
    pub fn chances(&self, view: View<'_>, day: Day) -> Vec<f64> {
        match self {
            Self::Shares(shares) | Self::StandIn(shares) => shares.clone(),
            Self::Pooled(inputs, regression) => {
                features::pooled(view, day, inputs).rows().map(|row| regression.probability(row)).collect()
            }
            Self::PerSlot(inputs, slots) => {
                let x = features::forecasts(view, day, inputs);
                let chances = slots.iter().zip(x.rows()).map(|(slot, row)| match slot {
                    Ok((scaler, regression)) => regression.probability(&scaler.row(row)),
                    Err(share) => *share,
                });
                chances.collect()
            }
        }
    }

    pub fn falls_back(&self) -> bool {
        matches!(self, Self::StandIn(_)) || matches!(self, Self::PerSlot(_, slots) if slots.iter().any(Result::is_err))
    }
}

/// The training days, and whether the system was short in each of their slots.
pub struct Past<'a> {
    view: View<'a>,
    days: Days,
    outcomes: Vec<Vec<Option<bool>>>,
}

/// A day's place among the training days, one slot's features, and its outcome.
type Case<'a> = (usize, &'a [f64], bool);

impl<'a> Past<'a> {
    pub fn new(view: View<'a>, days: Days) -> Option<Self> {
        let was_short = |mw: f64| (!mw.is_nan()).then(|| Side::of(Mw(mw)) == Side::Short);
        let of_day = |day| history::slots(view, &Column::SYSTEM_SHORT, day).into_iter().map(was_short).collect();
        let outcomes: Vec<_> = days.iter().map(of_day).collect();
        (!outcomes.is_empty()).then_some(Self { view, days, outcomes })
    }

    fn slots(&self) -> std::ops::Range<usize> {
        0..self.view.market().slots()
    }

    /// Half an observation on each side keeps a period that was never short from being certain.
    pub fn shares(&self) -> Vec<f64> {
        let share = |slot: usize| {
            let seen = self.outcomes.iter().filter_map(|day| day[slot]);
            (seen.clone().filter(|short| *short).count() as f64 + 0.5) / (seen.count() as f64 + 1.0)
        };
        self.slots().map(share).collect()
    }

    /// Each day's features as of its own gate; `None` with too few days.
    fn features(&self, of_day: impl Fn(View<'_>, Day) -> Matrix + Sync) -> Option<Vec<Matrix>> {
        (self.days.len() >= MIN_DAYS).then(|| {
            Vec::from_iter(self.days.iter()).into_par_iter().map(|day| of_day(self.view.day_ahead(day), day)).collect()
        })
    }

    fn cases<'b>(&'b self, features: &'b [Matrix], slot: usize) -> impl Iterator<Item = Case<'b>> {
        features.iter().zip(&self.outcomes).enumerate().filter_map(move |(i, (x, y))| Some((i, x.row(slot), y[slot]?)))
    }

    pub fn pooled(&self, inputs: &[Column]) -> Option<Fit> {
        let features = self.features(|view, day| features::pooled(view, day, inputs))?;
        let cases: Vec<Case<'_>> = self.slots().flat_map(|slot| self.cases(&features, slot)).collect();
        let weight = |case: &Case<'_>| 0.5f64.powf((self.days.len() - case.0) as f64 / HALF_LIFE_DAYS);
        let ((x, happened), weights) = (table(&cases), Vec::from_iter(cases.iter().map(weight)));
        let regression = Logistic::penalised(&x, &happened, &weights, PENALTY * self.slots().len() as f64)?;
        Some(Fit::Pooled(inputs.to_vec(), regression))
    }

    pub fn per_slot(&self, inputs: &[Column]) -> Option<Fit> {
        let features = self.features(|view, day| features::forecasts(view, day, inputs))?;
        let regress = |slot: usize| {
            let (x, happened) = table(&Vec::from_iter(self.cases(&features, slot)));
            // With fewer of the rarer outcome, the likelihood tends to have no maximum.
            let shorts = happened.iter().filter(|short| **short).count();
            let scaler = (shorts.min(happened.len() - shorts) > 2 * x.width()).then(|| Scaler::fit(&x))?;
            let regression = Logistic::maximum_likelihood(&scaler.matrix(&x), &happened)?;
            Some((scaler, regression))
        };
        let slots = self.slots().zip(self.shares()).map(|(slot, share)| regress(slot).ok_or(share));
        Some(Fit::PerSlot(inputs.to_vec(), slots.collect()))
    }
}

fn table(cases: &[Case<'_>]) -> (Matrix, Vec<bool>) {
    (cases.iter().map(|case| case.1).collect(), cases.iter().map(|case| case.2).collect())
}
