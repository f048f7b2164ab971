//! The paper's offer rules.

use super::{Offers, Outlook, PlantDay, Terms, products};
use crate::forecast::prices::Prices;
use crate::market::{Mw, Mwh, Price, Probability};
use crate::settings::{DayAheadSettings, Strategy};

/// Which way an offer should depart from the forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lean {
    SellMore,
    SellLess,
}

impl Lean {
    /// The paper compares φ with Φ, which is right only while π⁺ > π⁻. Forecasts can break
    /// that, so the sign of the expected spread decides; otherwise the two agree.
    pub fn of(prices: &Prices, p_short: Probability) -> Self {
        if prices.expected_spread(p_short) < Price::ZERO { Self::SellMore } else { Self::SellLess }
    }
}

impl Outlook {
    pub fn lean(&self) -> Lean {
        Lean::of(&self.prices, self.p_short)
    }
}

/// Each plant's offers by the rule in the dials. An hourly order is the mean of its periods' volumes.
pub fn offers(plants: &[PlantDay], terms: &Terms) -> Offers {
    products::offers(plants, terms, |plant, product| {
        let volumes = plants[plant].outlooks[product.places.clone()]
            .iter()
            .map(|outlook| offer(outlook, &terms.dials) * terms.period);
        volumes.sum::<Mwh>() * (product.places.len() as f64).recip()
    })
}

/// The offer as mean power, between zero and the capacity.
fn offer(outlook: &Outlook, dials: &DayAheadSettings) -> Mw {
    let (expected, capacity) = (outlook.production.mean, outlook.production.capacity);
    let way = if outlook.lean() == Lean::SellMore { 1.0 } else { -1.0 };
    let offer = match dials.strategy {
        _ if !outlook.has_prices() => expected,
        Strategy::Forecast | Strategy::Optimal | Strategy::Adaptive => expected,
        Strategy::Categorical => {
            if outlook.p_short.get() < 0.5 {
                capacity
            } else {
                Mw::ZERO
            }
        }
        Strategy::ZeroMax => capacity * way,
        Strategy::Additive => expected + capacity * (way * dials.nu),
        Strategy::Multiplicative => expected * (1.0 + way * dials.eta),
        Strategy::Quantile => Mw(outlook.production.fan.quantile(0.5 + way * (dials.alpha - 0.5))),
    };
    offer.within(Mw::ZERO, capacity)
}

#[cfg(test)]
pub mod tests {
    use proptest::{prop_assert, prop_assert_eq, proptest};

    use super::*;
    use crate::book::{AssetId, Plant};
    use crate::choice::Choice;
    use crate::forecast::production::Production;
    use crate::market::{AssetName, Period};
    use crate::stats::Fan;
    use crate::testing::{assert_all_close, seeded};

    /// A plant of 100 MW that will make between 20 and 60.
    pub fn outlook(p_short: f64, [day_ahead, if_short, if_long]: [f64; 3]) -> Outlook {
        Outlook {
            period: Period(0),
            production: Production {
                fan: Fan::from_fn(|level| 20.0 + 40.0 * level),
                mean: Mw(40.0),
                capacity: Mw(100.0),
            },
            p_short: Probability::new(p_short),
            prices: Prices::new(Price(day_ahead), Price(if_short), Price(if_long)),
        }
    }

    pub fn plant(outlooks: &[Outlook]) -> PlantDay {
        PlantDay { asset: AssetId(0), name: AssetName::new("farm"), plant: Plant::default(), outlooks: outlooks.into() }
    }

    fn offers(outlook: &Outlook) -> Vec<f64> {
        use Strategy::*;
        let dials =
            |strategy| DayAheadSettings { strategy, nu: 0.5, eta: 0.1, alpha: 0.75, ..DayAheadSettings::default() };
        [Forecast, Categorical, ZeroMax, Additive, Multiplicative, Quantile]
            .map(|strategy| offer(outlook, &dials(strategy)).0)
            .to_vec()
    }

    #[test]
    fn every_rule_matches_a_case_worked_by_hand() {
        // Φ = 10/40, so at φ = 0.4 the system is likelier long, yet selling less pays.
        assert_all_close(&offers(&outlook(0.4, [50.0, 80.0, 40.0])), &[40.0, 100.0, 0.0, 0.0, 36.0, 30.0], 1e-9);
        assert_all_close(&offers(&outlook(0.2, [50.0, 80.0, 40.0])), &[40.0, 100.0, 100.0, 90.0, 44.0, 50.0], 1e-9);
    }

    #[test]
    fn crossed_prices_follow_the_expected_spread_not_the_ratio() {
        let crossed = outlook(0.9, [50.0, 40.0, 60.0]);
        assert!(crossed.p_short.get() > crossed.prices.cost_loss_ratio());
        assert_eq!(crossed.lean(), Lean::SellMore);
    }

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn offers_are_feasible_and_lean_as_equation_13(p in 0.0..1.0f64, auction in -50.0..150.0f64, long in -99.0..99.0f64, gap in 0.1..200.0f64, eta in 0.0..10.0f64) {
            let outlook = outlook(p, [auction, long + gap, long]);
            prop_assert_eq!(outlook.lean() == Lean::SellMore, p < outlook.prices.cost_loss_ratio());
            for &strategy in Strategy::ALL {
                let dials = DayAheadSettings { strategy, eta, ..DayAheadSettings::default() };
                prop_assert!((0.0..=100.0).contains(&offer(&outlook, &dials).0));
            }
        }
    }
}
