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

/// The transition matrix of the regulation volume over `lead` periods, ending in `targets`.
pub fn transitions(view: View<'_>, lead: Lead, targets: impl Iterator<Item = Period>) -> Option<Transitions> {
    let volume = regulation(view);
    Transitions::fit(&targets.filter_map(|target| volume(lead.origin(target)).zip(volume(target))).collect::<Vec<_>>())
}

/// The part of a volume that reaches the ladder once neighbours have netted some (equation 4).
fn activated(volume: Mw, netting: Mw) -> Mw {
    if volume.abs() <= netting { volume } else { volume - netting * volume.0.signum() }
}

#[derive(Serialize, Deserialize)]
pub struct TwoStep {
    transitions: Transitions,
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
        Some(Self { transitions: transitions(view, lead, targets.iter().copied())?, netting: netting.or_else(learnt)? })
    }

    /// `view` is that of the target's forecast. An estimated ladder already has the netting in it.
    pub fn predict(
        &self,
        view: View<'_>,
        target: Period,
        lead: Lead,
        estimator: Option<&Estimator>,
    ) -> Option<PriceFan> {
        let (ladder, netting) =
            (ladders::known(view, target, lead, estimator)?, view.ladder(target).map_or(Mw::ZERO, |_| self.netting));
        let newest = (0..4).find_map(|back| regulation(view)(lead.origin(target) - back));
        Some(PriceFan::discrete(
            self.transitions
                .after(newest)
                .map(|(volume, chance)| (ladder.price(activated(Mw(volume), netting)), chance))
                .collect(),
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
