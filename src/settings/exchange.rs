//! The `[exchange]` and `[intraday]` sections.

use serde::{Deserialize, Serialize};

use super::within;
use crate::error::{Result, bail};
use crate::market::{Minutes, Mw, Price};

/// The member's account at the exchange. What is not set comes from the market's profile.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExchangeSettings {
    pub portfolio: Option<String>,
    pub area: Option<String>,
    /// What the ids of auctions and contracts begin with.
    pub product: Option<String>,
    pub contract_minutes: Option<Minutes>,
    pub lot_mw: Mw,
    /// The portfolio's limit at the exchange, bought or sold.
    pub max_volume_mw: Option<Mw>,
}

impl Default for ExchangeSettings {
    fn default() -> Self {
        Self {
            portfolio: None,
            area: None,
            product: None,
            contract_minutes: None,
            lot_mw: Mw(0.1),
            max_volume_mw: None,
        }
    }
}

impl ExchangeSettings {
    pub(super) fn validate(&self) -> Result<()> {
        if self.contract_minutes.is_some_and(|minutes| ![15, 30, 60].contains(&minutes.0)) {
            bail!("exchange.contract_minutes: use 15, 30 or 60");
        }
        within("exchange.lot_mw", self.lot_mw.0, 0.001..=100.0)?;
        within("exchange.max_volume_mw", self.max_volume_mw.unwrap_or_default().0, 0.0..=1e6)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct IntradaySettings {
    /// What an open MWh must be expected to gain before it is kept.
    pub risk_premium: Price,
}

impl Default for IntradaySettings {
    fn default() -> Self {
        Self { risk_premium: Price(6.0) }
    }
}

impl IntradaySettings {
    pub(super) fn validate(&self) -> Result<()> {
        within("intraday.risk_premium", self.risk_premium.0, 0.0..=1e4)
    }
}
