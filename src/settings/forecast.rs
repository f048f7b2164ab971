//! The `[forecast]` section.

use serde::{Deserialize, Serialize};

use super::within;
use crate::error::Result;
use crate::market::Mw;

/// The model of each target, where unset means the default. The forecast layer knows the names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastSettings {
    pub production: Option<String>,
    pub length: Option<String>,
    pub day_ahead_price: Option<String>,
    pub prices: Option<String>,
    pub imbalance: Option<String>,
    pub imbalance_price: Option<String>,
    pub reserve_prices: Option<String>,
    pub tuning: Tuning,
    /// The regulation that neighbours net away before the ladder is used, in the two-step model.
    pub netting_mw: Mw,
    pub learn_netting: bool,
}

/// The hyper-parameters of the imbalance models.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    /// A factor on the number of neurons or trees.
    pub size: f64,
    /// A factor on the learning rate.
    pub rate: f64,
    /// The past periods that a model sees.
    pub past: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { size: 1.0, rate: 1.0, past: 12 }
    }
}

impl ForecastSettings {
    pub(super) fn validate(&self) -> Result<()> {
        within("forecast.tuning.size", self.tuning.size, 0.05..=8.0)?;
        within("forecast.tuning.rate", self.tuning.rate, 0.05..=8.0)?;
        within("forecast.tuning.past", self.tuning.past as f64, 2.0..=96.0)?;
        within("forecast.netting_mw", self.netting_mw.0, 0.0..=1e4)
    }
}
