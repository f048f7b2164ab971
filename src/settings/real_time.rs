//! The `[real_time]` section.

use serde::{Deserialize, Serialize, Serializer};

use super::within;
use crate::choice::choice;
use crate::error::Result;
use crate::market::Mwh;

choice! {
    /// How a position is chosen.
    Dispatch {
        /// The best worst case over the quantile band, allowing for our own effect on the price (Bottieau 2020, equation 10).
        Robust = "robust",
        /// The best expected profit over the whole fan, plus the value of the energy left.
        Optimal = "optimal",
        /// Like `robust`, but blind to our own effect.
        PriceTaker = "price-taker",
        /// The best that could be done knowing every price: a yardstick, not a strategy.
        Perfect = "perfect",
    }
}

/// The real-time desk's dials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RealTimeSettings {
    #[serde(serialize_with = "strategy")]
    pub strategy: Option<Dispatch>,
    /// The band runs from this quantile to its mirror.
    pub risk_quantile: f64,
    pub lead: u8,
    /// The battery's charge now. Without it, the column `battery_stored_mwh`, else the simulated one.
    pub stored_mwh: Option<Mwh>,
}

impl Default for RealTimeSettings {
    fn default() -> Self {
        Self { strategy: None, risk_quantile: 0.15, lead: 1, stored_mwh: None }
    }
}

fn strategy<S: Serializer>(set: &Option<Dispatch>, serializer: S) -> Result<S::Ok, S::Error> {
    set.unwrap_or_default().serialize(serializer)
}

impl RealTimeSettings {
    pub fn strategy(&self) -> Dispatch {
        self.strategy.unwrap_or_default()
    }

    pub(super) fn validate(&self, capacity: Mwh) -> Result<()> {
        within("real_time.risk_quantile", self.risk_quantile, 0.01..=0.5)?;
        within("real_time.lead", self.lead.into(), 1.0..=72.0)?;
        within("real_time.stored_mwh", self.stored_mwh.unwrap_or_default().0, 0.0..=capacity.0)
    }
}
