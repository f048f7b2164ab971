//! What a support scheme pays on top of the market.

use serde::{Deserialize, Serialize};

use crate::market::{Minutes, Price};

/// Neither scheme pays in a run of negative auction prices that lasts `negative_hours` or more.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "scheme", rename_all = "lowercase", deny_unknown_fields)]
pub enum Support {
    /// A contract for difference: the strike less the auction price, and never more than the strike.
    Cfd {
        strike: Price,
        negative_hours: Option<f64>,
    },
    Premium {
        per_mwh: Price,
        negative_hours: Option<f64>,
    },
}

impl Support {
    pub fn negative_hours(&self) -> Option<f64> {
        let (Self::Cfd { negative_hours, .. } | Self::Premium { negative_hours, .. }) = self;
        *negative_hours
    }

    /// The most that it pays for a MWh.
    pub fn most(&self) -> Price {
        let (Self::Cfd { strike: most, .. } | Self::Premium { per_mwh: most, .. }) = self;
        *most
    }

    /// What a metered MWh gets. `negative_run` is the length of the run of negative prices that the period lies in.
    #[inline]
    pub fn per_mwh(&self, auction: Price, negative_run: Minutes) -> Price {
        let rule = self.negative_hours();
        match *self {
            Self::Premium { per_mwh, negative_hours: None } => per_mwh,
            _ if auction.0.is_nan() => auction,
            _ if auction < Price::ZERO && rule.is_some_and(|hours| negative_run.hours() >= hours) => Price::ZERO,
            Self::Premium { per_mwh, .. } => per_mwh,
            Self::Cfd { strike, .. } => (strike - auction).min(strike),
        }
    }

    /// The auction price below which a MWh that costs `running_cost` loses money. No order can know whether
    /// a run of negative prices will last, so it counts on the support unless every negative period loses it.
    pub fn break_even(&self, running_cost: Price) -> Price {
        match *self {
            // At any price from zero up, a MWh gets exactly the strike.
            Self::Cfd { strike, .. } if strike < running_cost => Price(f64::INFINITY),
            _ if self.negative_hours() == Some(0.0) => (running_cost - self.most()).max(running_cost.min(Price::ZERO)),
            _ => running_cost - self.most(),
        }
    }
}

/// For each of consecutive periods, how long the run of negative prices lasts that it lies in.
pub fn negative_runs(prices: &[Price], period: Minutes) -> impl Iterator<Item = Minutes> {
    let is_negative = |price: &Price| *price < Price::ZERO;
    prices.chunk_by(move |a, b| is_negative(a) == is_negative(b)).flat_map(move |run| {
        std::iter::repeat_n(Minutes(if is_negative(&run[0]) { period.0 * run.len() as i32 } else { 0 }), run.len())
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn payments_match_a_case_worked_by_hand() {
        let prices = [100.0, -5.0, 0.0, -1.0, -30.0, 20.0].map(Price);
        let paid = |support: Support| {
            let runs = negative_runs(&prices, Minutes(30));
            Vec::from_iter(prices.iter().zip(runs).map(|(price, run)| support.per_mwh(*price, run).0))
        };
        let cfd = |negative_hours| Support::Cfd { strike: Price(80.0), negative_hours };
        assert_eq!(paid(cfd(None)), [-20.0, 80.0, 80.0, 80.0, 80.0, 60.0]);
        assert_eq!(paid(cfd(Some(1.0))), [-20.0, 80.0, 80.0, 0.0, 0.0, 60.0]);
        let premium = Support::Premium { per_mwh: Price(35.0), negative_hours: Some(0.0) };
        assert_eq!(paid(premium), [35.0, 0.0, 35.0, 0.0, 0.0, 35.0]);
    }

    proptest! {
        #![proptest_config(seeded(400))]
        #[test]
        fn a_mwh_pays_exactly_from_its_break_even_price(
            amount in 0.0..90.0f64, cost in -10.0..60.0f64, price in -120.0..120.0f64, is_cfd: bool, has_rule: bool,
        ) {
            let (amount, negative_hours) = (Price(amount), has_rule.then_some(0.0));
            let support = match is_cfd {
                true => Support::Cfd { strike: amount, negative_hours },
                false => Support::Premium { per_mwh: amount, negative_hours },
            };
            let margin = price + support.per_mwh(Price(price), Minutes::HOUR).0 - cost;
            prop_assert_eq!(margin >= 0.0, Price(price) >= support.break_even(Price(cost)));
        }
    }
}
