//! The strategies: a quantile for each product, then the least that it gives within the product.

use super::Outlook;
use crate::forecast::reserve_prices::{Conditions, Spreads};
use crate::forecast::spreads::PENALTY_FACTOR;
use crate::market::{Direction, Mw, Price};
use crate::settings::{ReserveSettings, ReserveStrategy, Sides};
use crate::stats::fan::LEVELS;

/// One period's offers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ReserveOffer {
    pub up: Mw,
    pub down: Mw,
    pub energy: Mw,
    /// The quantile of production that the reserve reaches up to.
    pub level: f64,
}

/// The periods for which one amount of reserve is sold.
pub fn products<'a>(outlooks: &'a [Outlook], dials: &ReserveSettings) -> impl Iterator<Item = &'a [Outlook]> + use<'a> {
    let hours = dials.product_hours;
    outlooks.chunk_by(move |a, b| (a.day, a.hour / hours) == (b.day, b.hour / hours))
}

/// An offer for each outlook. Reserve is constant over each product.
pub fn decide(outlooks: &[Outlook], dials: &ReserveSettings) -> Vec<ReserveOffer> {
    let of_product = |product: &'_ [Outlook]| {
        let safe = |level: f64| product.iter().map(|outlook| reach(outlook, level)).fold(Mw(f64::INFINITY), Mw::min);
        let (up, down, level) = match dials.sides {
            Sides::Separate => {
                // Upward reserve has the first call on production, and downward gets what is left of its own quantile.
                let [up_level, down_level] = Direction::BOTH.map(|direction| level(product, dials, Some(direction)));
                let up = biddable(safe(up_level), dials);
                (up, biddable(safe(down_level) - up, dials), up_level.max(down_level))
            }
            Sides::Symmetric | Sides::Strict => {
                let level = level(product, dials, None);
                let both = biddable(safe(level) * if dials.sides == Sides::Strict { 0.5 } else { 1.0 }, dials);
                (both, both, level)
            }
        };
        let energy = |outlook: &Outlook| {
            let (expected, capacity) = (outlook.production.mean, outlook.production.capacity);
            if dials.full_energy_offer { expected.min(capacity - up) } else { (expected - up).max(Mw::ZERO) }
        };
        product.iter().map(|outlook| ReserveOffer { up, down, energy: energy(outlook), level }).collect::<Vec<_>>()
    };
    products(outlooks, dials).flat_map(of_product).collect()
}

/// A quantile of production. Below the fan's lowest level it falls straight to zero.
fn reach(outlook: &Outlook, level: f64) -> Mw {
    Mw(outlook.production.fan.quantile(level) * (level / LEVELS[0]).min(1.0))
}

fn biddable(power: Mw, dials: &ReserveSettings) -> Mw {
    let stepped = if dials.bid_step_mw > Mw::ZERO {
        dials.bid_step_mw * (power / dials.bid_step_mw + 1e-9).floor()
    } else {
        power
    };
    if stepped < dials.min_bid_mw { Mw::ZERO } else { stepped }
}

/// The quantile to sell in one direction, or symmetrically.
fn level(product: &[Outlook], dials: &ReserveSettings, direction: Option<Direction>) -> f64 {
    let spreads = |prices: &Conditions| {
        direction.map_or_else(
            || prices.symmetric_spreads(dials.penalty_factor),
            |direction| prices.spreads(direction, dials.penalty_factor),
        )
    };
    let total = |of: &dyn Fn(&Outlook) -> Spreads| {
        product
            .iter()
            .map(of)
            .fold(Spreads::default(), |a, b| Spreads { revenue: a.revenue + b.revenue, penalty: a.penalty + b.penalty })
    };
    let forecast = total(&|outlook| spreads(&outlook.prices));
    let level = match dials.strategy {
        ReserveStrategy::EnergyOnly => return 0.0,
        // Sold apart, a direction that is expected to lose is left out.
        ReserveStrategy::Reliability => {
            return if direction.is_none() || forecast.revenue > Price::ZERO { dials.risk_quantile } else { 0.0 };
        }
        ReserveStrategy::Persistence => optimal_quantile(total(&|outlook| spreads(&outlook.persisted))),
        // What depends on production is the price of energy, which downward reserve has nothing to do with.
        ReserveStrategy::Copula
            if direction != Some(Direction::Down) && product.iter().all(|outlook| outlook.dependence.is_some()) =>
        {
            let mut by_level = [forecast; LEVELS.len()];
            for (outlook, dependence) in
                product.iter().filter_map(|outlook| Some((outlook, outlook.dependence.as_deref()?)))
            {
                let plain = outlook.prices.symmetric_spreads(PENALTY_FACTOR);
                for (sum, given) in by_level.iter_mut().zip(&dependence.by_level) {
                    *sum = Spreads {
                        revenue: sum.revenue + given.revenue - plain.revenue,
                        penalty: sum.penalty + given.penalty - plain.penalty,
                    };
                }
            }
            dependent_quantile(&by_level)
        }
        // The yardstick is this same rule, on forecasts that are the true prices.
        ReserveStrategy::OptimalQuantile | ReserveStrategy::Copula | ReserveStrategy::Perfect => {
            optimal_quantile(forecast)
        }
    };
    level.min(dials.max_quantile)
}

/// Equation 6. Nothing is offered unless reserve pays more than energy, and a penalty below the imbalance price deters nothing.
fn optimal_quantile(spreads: Spreads) -> f64 {
    if spreads.revenue > Price::ZERO {
        spreads.revenue / (spreads.revenue + spreads.penalty.max(Price::ZERO))
    } else {
        0.0
    }
}

/// Where the gradient of equation 18 first reaches zero: the penalty spread over lower
/// productions balances the revenue spread over higher ones.
fn dependent_quantile(by_level: &[Spreads; LEVELS.len()]) -> f64 {
    let edge = |i: usize| match i {
        0 => 0.0,
        21 => 1.0,
        _ => (LEVELS[i - 1] + LEVELS[i]) / 2.0,
    };
    let mut gradient: f64 =
        by_level.iter().enumerate().map(|(i, spreads)| -spreads.revenue.0 * (edge(i + 1) - edge(i))).sum();
    if gradient >= 0.0 {
        return 0.0;
    }
    for (i, spreads) in by_level.iter().enumerate() {
        let (slope, width) = ((spreads.revenue + spreads.penalty.max(Price::ZERO)).0, edge(i + 1) - edge(i));
        if gradient + slope * width >= 0.0 {
            return edge(i) - gradient / slope;
        }
        gradient += slope * width;
    }
    1.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::forecast::production::Production;
    use crate::market::Period;
    use crate::stats::Fan;
    use crate::testing::{assert_all_close, assert_close, day, seeded};

    /// Reserve earns 20 + 10 + 0.1 × 100 − 0.1 × 20 = 38, of which 8 is downward.
    fn prices(day_ahead: f64) -> Conditions {
        Conditions([day_ahead, 60.0, 20.0, 10.0, 100.0, 20.0, 0.1, 0.1])
    }

    /// Eight hours in which production is uniform from the hour's number plus 10 to plus 30.
    fn offers(day_ahead: f64, dials: ReserveSettings) -> Vec<ReserveOffer> {
        let outlook = |hour: u8| {
            let production = Production {
                fan: Fan::from_fn(|level| f64::from(hour) + 10.0 + 20.0 * level),
                mean: Mw(f64::from(hour) + 20.0),
                capacity: Mw(40.0),
            };
            Outlook {
                day: day("2019-07-01"),
                period: Period(hour.into()),
                hour,
                production,
                prices: prices(day_ahead),
                persisted: prices(99.0),
                dependence: None,
            }
        };
        decide(&(0..8).map(outlook).collect::<Vec<_>>(), &dials)
    }

    #[test]
    fn the_optimal_quantile_matches_a_case_worked_by_hand() {
        // The spreads are 38 − 28 = 10 and 5 × 30 − 60 = 90, so the quantile is 0.1.
        let made = offers(28.0, ReserveSettings::default());
        assert_all_close(
            &made.iter().map(|offer| offer.up.0).collect::<Vec<_>>(),
            &[12.0, 12.0, 12.0, 12.0, 16.0, 16.0, 16.0, 16.0],
            1e-9,
        );
        assert_close(made[1].energy.0, 9.0, 1e-9);
        assert_close(
            offers(28.0, ReserveSettings { full_energy_offer: true, ..ReserveSettings::default() })[7].energy.0,
            24.0,
            1e-9,
        );
        assert_eq!(offers(38.5, ReserveSettings::default())[0].up, Mw::ZERO);
    }

    #[test]
    fn sides_steps_and_minimum_bids_shape_the_offer() {
        let first =
            |day_ahead, dials| offers(day_ahead, dials).first().map(|offer| [offer.up.0, offer.down.0]).unwrap();
        assert_all_close(
            &first(28.0, ReserveSettings { sides: Sides::Strict, ..ReserveSettings::default() }),
            &[6.0, 6.0],
            1e-9,
        );
        assert_all_close(
            &first(50.0, ReserveSettings { sides: Sides::Separate, ..ReserveSettings::default() }),
            &[0.0, 10.0 + 20.0 * 8.0 / 58.0],
            1e-9,
        );
        assert_eq!(first(28.0, ReserveSettings { bid_step_mw: Mw(5.0), ..ReserveSettings::default() }), [10.0, 10.0]);
        assert_eq!(first(28.0, ReserveSettings { min_bid_mw: Mw(13.0), ..ReserveSettings::default() }), [0.0, 0.0]);
    }

    proptest! {
        #![proptest_config(seeded(100))]
        #[test]
        fn the_quantile_minimises_the_expected_loss_and_the_copula_agrees_without_dependence(revenue in -5.0..50.0f64, penalty in 1.0..200.0f64) {
            let spreads = Spreads { revenue: Price(revenue), penalty: Price(penalty) };
            let loss = |offer: f64| (0..500).map(|i| (f64::from(i) + 0.5) / 500.0).map(|y| if y < offer { penalty * (offer - y) } else { revenue * (y - offer) }).sum::<f64>();
            let searched = (0..=200).map(|i| f64::from(i) / 200.0).min_by(|a, b| loss(*a).total_cmp(&loss(*b))).unwrap();
            prop_assume!(revenue + penalty > 0.0 && revenue != 0.0);
            assert_close(optimal_quantile(spreads), searched, 0.006);
            assert_close(dependent_quantile(&[spreads; 21]), optimal_quantile(spreads), 1e-9);
        }
    }
}
