//! The two-step approach: where the regulation volume goes, then what the ladder asks for it.

use serde::{Deserialize, Serialize};

use super::PriceFan;
use crate::forecast::ladders::{self, Estimator};
use crate::forecast::lead::Lead;
use crate::market::{Column, Mw, Period, View};
use crate::models::transitions::Transitions;
use crate::stats::errors::Errors;

/// Net regulation, or the system imbalance where that is not given.
pub fn regulation(view: View<'_>) -> impl Fn(Period) -> Option<f64> + Copy {
    let (regulation, short) = (view.series(&Column::NET_REGULATION), view.series(&Column::SYSTEM_SHORT));
    move |period| regulation.get(period).or_else(|| short.get(period))
}

/// The volume that is forecast: a published ladder is indexed by regulation, and an estimated one by the imbalance.
#[derive(Clone, Copy)]
enum Volume {
    Regulation,
    Imbalance,
}

impl Volume {
    fn at(self, view: View<'_>, period: Period) -> Option<f64> {
        match self {
            Self::Regulation => regulation(view)(period),
            Self::Imbalance => view.series(&Column::SYSTEM_SHORT).get(period),
        }
    }

    /// The newest value known when `target` is forecast, which a publisher's delay makes older than the lead.
    fn newest(self, view: View<'_>, lead: Lead, target: Period) -> Option<f64> {
        let view = lead.view(view, target);
        (0..view.market().slots() as i64).find_map(|back| self.at(view, lead.origin(target) - back))
    }

    fn transitions(self, view: View<'_>, lead: Lead, targets: impl Iterator<Item = Period>) -> Option<Transitions> {
        let pair = |target: Period| self.at(view, target).and_then(|to| Some((self.newest(view, lead, target)?, to)));
        Transitions::fit(&Vec::from_iter(targets.filter_map(pair)))
    }
}

/// The transition matrix of the regulation volume, from its newest known value to each of `targets`.
pub fn transitions(view: View<'_>, lead: Lead, targets: impl Iterator<Item = Period>) -> Option<Transitions> {
    Volume::Regulation.transitions(view, lead, targets)
}

/// The part of a volume that reaches the ladder once neighbours have netted some (equation 4).
fn activated(volume: Mw, netting: Mw) -> Mw {
    if volume.abs() <= netting { volume } else { volume - netting * volume.0.signum() }
}

#[derive(Serialize, Deserialize)]
pub struct TwoStep {
    of_regulation: Transitions,
    of_imbalance: Option<Transitions>,
    netting: Mw,
}

impl TwoStep {
    /// Without a `netting`, it takes the one with which published ladders best explain past prices.
    pub fn fit(view: View<'_>, lead: Lead, targets: &[Period], prices: &[f64], netting: Option<Mw>) -> Option<Self> {
        let volume = regulation(view);
        let error = |netting: Mw| {
            Errors::of(targets.iter().zip(prices).filter_map(|(&period, price)| {
                Some((view.ladder(period)?.price(activated(Mw(volume(period)?), netting)).0, *price))
            }))
            .mae
        };
        let learnt = || {
            (0..=20)
                .map(|step| Mw(f64::from(step) * 25.0))
                .map(|netting| (error(netting), netting))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|best| best.1)
        };
        let [of_regulation, of_imbalance] = [Volume::Regulation, Volume::Imbalance]
            .map(|volume| volume.transitions(view, lead, targets.iter().copied()));
        Some(Self { of_regulation: of_regulation?, of_imbalance, netting: netting.or_else(learnt)? })
    }

    /// `view` is that of the target's forecast. An estimated ladder already has the netting in it.
    pub fn predict(
        &self,
        view: View<'_>,
        target: Period,
        lead: Lead,
        estimator: Option<&Estimator>,
    ) -> Option<PriceFan> {
        let ladder = ladders::known(view, target, lead, estimator)?;
        let (volume, transitions, netting) = match view.ladder(target) {
            Some(_) => (Volume::Regulation, &self.of_regulation, self.netting),
            None => (Volume::Imbalance, self.of_imbalance.as_ref()?, Mw::ZERO),
        };
        let volumes = transitions.after(volume.newest(view, lead, target));
        Some(PriceFan::discrete(
            volumes.map(|(volume, chance)| (ladder.price(activated(Mw(volume), netting)), chance)).collect(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::Price;

    #[test]
    fn netting_follows_equation_4() {
        assert_eq!(
            [-250.0, -100.0, 60.0, 150.0].map(|volume| activated(Mw(volume), Mw(100.0)).0),
            [-150.0, -100.0, 60.0, 50.0]
        );
    }

    #[test]
    fn a_discrete_distribution_matches_a_case_worked_by_hand() {
        let forecast = PriceFan::discrete(vec![(Price(100.0), 0.2), (Price(0.0), 0.8)]);
        assert_eq!((forecast.mean, forecast.deviation), (Price(20.0), Price(40.0)));
        assert_eq!([0.8, 0.85].map(|level| forecast.fan.quantile(level)), [0.0, 100.0]);
    }
}
