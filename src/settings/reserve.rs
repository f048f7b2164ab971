//! The `[reserve]` section.

use serde::{Deserialize, Serialize};

use super::within;
use crate::choice::choice;
use crate::error::{Result, bail};
use crate::market::Mw;

choice! {
    /// How much of the plant's output is promised as reserve. The numbers are equations of Camal (2018).
    ReserveStrategy {
        /// The quantile at which the two forecast spreads balance (6).
        OptimalQuantile = "optimal-quantile",
        /// A fixed, low quantile (4).
        Reliability = "reliability",
        /// The optimal quantile with spreads that depend on production (18).
        Copula = "copula",
        /// The optimal quantile at the newest known prices.
        Persistence = "persistence",
        /// The optimal quantile at the true prices: a yardstick, not a strategy.
        Perfect = "perfect",
        EnergyOnly = "energy-only",
    }
}

choice! {
    /// What is sold, and what counts as delivering it.
    Sides {
        /// The same both ways, delivered if production reaches the offer, as in the paper.
        Symmetric = "symmetric",
        /// The same both ways, with room for both: production must reach twice the offer.
        Strict = "strict",
        /// Upward and downward each on its merits, with room for both.
        Separate = "separate",
    }
}

choice! {
    /// How the `copula` strategy estimates the spreads' dependence on production.
    Dependence {
        Kernel = "kernel",
        /// The likeliest of the Frank, Clayton and Gumbel families.
        Parametric = "parametric",
    }
}

/// The reserve desk's dials and the product's terms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReserveSettings {
    pub strategy: ReserveStrategy,
    pub risk_quantile: f64,
    /// The highest quantile that a price-driven strategy may sell, however weak the penalty.
    pub max_quantile: f64,
    pub sides: Sides,
    pub product_hours: u8,
    /// Reserve not held costs this many times its capacity price.
    pub penalty_factor: f64,
    /// Zero turns either off.
    pub min_bid_mw: Mw,
    pub bid_step_mw: Mw,
    /// Whether to sell the whole expected output as energy even so, as equation 5 does.
    pub full_energy_offer: bool,
    pub copula: Dependence,
}

impl Default for ReserveSettings {
    fn default() -> Self {
        Self {
            strategy: ReserveStrategy::OptimalQuantile,
            risk_quantile: 0.01,
            max_quantile: 0.4,
            sides: Sides::Symmetric,
            product_hours: 4,
            penalty_factor: 5.0,
            min_bid_mw: Mw::ZERO,
            bid_step_mw: Mw::ZERO,
            full_energy_offer: false,
            copula: Dependence::Kernel,
        }
    }
}

impl ReserveSettings {
    pub(super) fn validate(&self) -> Result<()> {
        if !24u8.is_multiple_of(self.product_hours) {
            bail!(
                "reserve.product_hours: {} does not divide the day; use 1, 2, 3, 4, 6, 8, 12 or 24",
                self.product_hours
            );
        }
        within("reserve.risk_quantile", self.risk_quantile, 0.0001..=0.5)?;
        within("reserve.max_quantile", self.max_quantile, 0.0..=0.99)?;
        within("reserve.penalty_factor", self.penalty_factor, 0.0..=1e3)?;
        within("reserve.min_bid_mw", self.min_bid_mw.0, 0.0..=1e5)?;
        within("reserve.bid_step_mw", self.bid_step_mw.0, 0.0..=1e5)
    }
}
