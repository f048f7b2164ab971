//! The one settlement: all assets' imbalance is netted, and priced once.

use serde::{Deserialize, Serialize};

use super::Line;
use crate::market::{Ladder, Minutes, Mw, Mwh, Price, PricePair};

/// An imbalance smaller than this is the rounding of a sum, and needs no price.
const ROUNDING: Mwh = Mwh(1e-9);

/// Per MWh, bought or sold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Fees {
    pub day_ahead: Price,
    pub intraday: Price,
    pub imbalance: Price,
}

/// How the book's own imbalance moves the price against it.
#[derive(Clone, Debug)]
pub enum Impact {
    PerMwh(f64),
    /// Along the merit order, from where the system stood without it.
    Ladder {
        ladder: Ladder,
        system_short: Mw,
        period: Minutes,
    },
}

#[derive(Clone, Debug)]
pub struct ImbalancePrice {
    pub published: PricePair,
    pub impact: Impact,
}

impl ImbalancePrice {
    /// One price both ways, which nothing moves.
    pub fn single(price: Price) -> Self {
        Self { published: PricePair { long: price, short: price }, impact: Impact::PerMwh(0.0) }
    }

    /// What a surplus is paid, once it has moved the price.
    #[inline]
    pub fn paid_for(&self, surplus: Mwh) -> Price {
        self.published.for_surplus(surplus) + self.moved_by(surplus)
    }

    /// How far a surplus moves the price.
    #[inline]
    pub fn moved_by(&self, surplus: Mwh) -> Price {
        match &self.impact {
            Impact::PerMwh(slope) => Price(-slope * surplus.0),
            Impact::Ladder { ladder, system_short, period } => {
                ladder.price(*system_short - surplus / *period) - ladder.price(*system_short)
            }
        }
    }
}

/// Completes one period's lines, which hold each asset's trades and what it delivered. It allocates nothing.
///
/// Each asset's imbalance is booked at the one price that their sum gets. The fee on that sum falls on
/// the assets that added to it.
// A dial settles millions of single lines, whose loops vanish only if this is inlined.
#[inline(always)]
pub fn settle(lines: &mut [Line], price: &ImbalancePrice, fees: &Fees) {
    let (mut long, mut short) = (Mwh::ZERO, Mwh::ZERO);
    for line in lines.iter_mut() {
        let imbalance = line.metered - line.day_ahead - line.intraday - line.activated;
        line.imbalance = if imbalance.abs() < ROUNDING { Mwh::ZERO } else { imbalance };
        long += line.imbalance.max(Mwh::ZERO);
        short += line.imbalance.min(Mwh::ZERO);
    }
    let surplus = long + short;
    let is_long = surplus > Mwh::ZERO;
    let settled = if is_long { price.published.long } else { price.published.short } + price.moved_by(surplus);
    lines.iter_mut().for_each(|line| line.imbalance_revenue = line.imbalance.at(settled));
    if fees.imbalance != Price::ZERO && surplus != Mwh::ZERO {
        let fee = fees.imbalance * (surplus / if is_long { long } else { short });
        for line in lines.iter_mut().filter(|line| (line.imbalance > Mwh::ZERO) == is_long) {
            line.fees += -(line.imbalance.abs() * fee);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::market::Money;
    use crate::testing::{assert_all_close, assert_close, seeded};

    fn settled(surpluses: &[f64], [long, short]: [f64; 2], impact: f64, fee: f64) -> Vec<Line> {
        let line = |surplus: &f64| Line { metered: Mwh(10.0 + surplus), day_ahead: Mwh(10.0), ..Line::default() };
        let mut lines = Vec::from_iter(surpluses.iter().map(line));
        let published = PricePair { long: Price(long), short: Price(short) };
        let fees = Fees { imbalance: Price(fee), ..Fees::default() };
        settle(&mut lines, &ImbalancePrice { published, impact: Impact::PerMwh(impact) }, &fees);
        lines
    }

    fn profit(lines: &[Line]) -> f64 {
        lines.iter().map(|line| line.profit().0).sum()
    }

    #[test]
    fn netting_impact_and_the_fee_match_a_case_worked_by_hand() {
        // The book is 4 MWh long, which gets 30 − 0.5 × 4 and pays a fee of 4 × 2.
        let lines = settled(&[6.0, -4.0, 2.0], [30.0, 90.0], 0.5, 2.0);
        let each = |part: fn(&Line) -> Money| Vec::from_iter(lines.iter().map(|line| part(line).0));
        assert_all_close(&each(|line| line.imbalance_revenue), &[168.0, -112.0, 56.0], 1e-9);
        assert_all_close(&each(|line| line.fees), &[-6.0, 0.0, -2.0], 1e-9);
        assert_close(profit(&settled(&[-4.0], [30.0, 90.0], 0.5, 0.0)), -4.0 * 92.0, 1e-9);
    }

    #[test]
    fn only_an_imbalance_needs_an_imbalance_price() {
        assert_eq!(profit(&settled(&[1e-12], [f64::NAN; 2], 0.5, 2.0)), 0.0);
        assert!(profit(&settled(&[0.1], [f64::NAN; 2], 0.0, 0.0)).is_nan());
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn the_assets_lines_add_up_to_those_of_the_book_as_one_asset(
            surpluses in prop::collection::vec(-9.0..9.0f64, 1..8), long in -50.0..90.0f64, gap in 0.0..80.0f64, impact in 0.0..1.0f64, fee in 0.0..3.0f64,
        ) {
            let apart: Line = settled(&surpluses, [long, long + gap], impact, fee).into_iter().sum();
            let whole = settled(&[surpluses.iter().sum()], [long, long + gap], impact, fee)[0];
            assert_all_close(&[apart.imbalance_revenue.0, apart.fees.0], &[whole.imbalance_revenue.0, whole.fees.0], 1e-7);
        }

        #[test]
        fn offsetting_errors_never_cost_more_netted_than_apart(
            over in 0.0..9.0f64, under in -9.0..0.0f64, long in -50.0..90.0f64, gap in 0.0..80.0f64, impact in 0.0..1.0f64, fee in 0.0..3.0f64,
        ) {
            let earned = |surpluses: &[f64]| profit(&settled(surpluses, [long, long + gap], impact, fee));
            prop_assert!(earned(&[over, under]) >= earned(&[over]) + earned(&[under]) - 1e-7);
        }
    }
}
