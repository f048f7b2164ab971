//! The `[day_ahead]` section.

use serde::{Deserialize, Serialize};

use super::within;
use crate::choice::choice;
use crate::error::Result;

choice! {
    /// How forecasts become an offer. The numbers are equations of Browell (2018).
    Strategy {
        /// Expected production times 1 ± η (15).
        Multiplicative = "multiplicative",
        /// Expected production ± ν × capacity (14).
        Additive = "additive",
        /// The α′ or 1 − α′ quantile of production (17).
        Quantile = "quantile",
        /// Expected production (6).
        Forecast = "forecast",
        /// Nothing or everything, by the likelier side of the system (7).
        Categorical = "categorical",
        /// Nothing or everything, by the expected imbalance price (13).
        ZeroMax = "zero-max",
    }
}

/// The day-ahead desk's dials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DayAheadSettings {
    pub strategy: Strategy,
    pub nu: f64,
    pub eta: f64,
    pub alpha: f64,
}

impl Default for DayAheadSettings {
    fn default() -> Self {
        Self { strategy: Strategy::Multiplicative, nu: 0.1, eta: 0.1, alpha: 0.65 }
    }
}

impl DayAheadSettings {
    pub(super) fn validate(&self) -> Result<()> {
        within("day_ahead.nu", self.nu, 0.0..=1.0)?;
        within("day_ahead.eta", self.eta, 0.0..=100.0)?;
        within("day_ahead.alpha", self.alpha, 0.5..=1.0)
    }
}
