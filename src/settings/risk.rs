//! The `[risk]` section.

use serde::{Deserialize, Serialize};

use super::within;
use crate::choice::choice;
use crate::error::Result;

choice! {
    /// Whose record the Risk screen draws.
    Shown {
        Book = "book",
        DayAhead = "day-ahead",
        RealTime = "real-time",
        Reserve = "reserve",
        Storage = "storage",
    }
}

/// How risk is measured on every desk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RiskSettings {
    /// The share of outcomes in the tail.
    pub level: f64,
    /// The trailing days behind the figures on screen.
    pub window_days: u16,
    /// The share of the plant that the reserve desk trades in the book; the day-ahead desk has the rest.
    pub reserve_share: f64,
    /// The share of the battery that the storage desk trades in the book; the real-time desk has the rest.
    pub storage_share: f64,
    /// Whether the book holds a battery at all.
    pub battery: bool,
    pub show: Shown,
    pub limits: Limits,
}

/// The most that each figure may be. Losses are positive.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// The tail in which they are measured. Without it they follow `risk.level`.
    pub level: Option<f64>,
    pub var: Option<f64>,
    pub cvar: Option<f64>,
    pub daily_var: Option<f64>,
    pub daily_cvar: Option<f64>,
    pub drawdown: Option<f64>,
    pub tomorrow_cvar: Option<f64>,
    pub position_mwh: Option<f64>,
}

impl Limits {
    pub fn any_set(&self) -> bool {
        *self != Self { level: self.level, ..Self::default() }
    }
}

impl Default for RiskSettings {
    fn default() -> Self {
        Self {
            level: 0.01,
            window_days: 90,
            reserve_share: 0.0,
            storage_share: 0.0,
            battery: true,
            show: Shown::Book,
            limits: Limits::default(),
        }
    }
}

impl RiskSettings {
    pub fn limit_level(&self) -> f64 {
        self.limits.level.unwrap_or(self.level)
    }

    pub(super) fn validate(&self) -> Result<()> {
        let Limits { level, var, cvar, daily_var, daily_cvar, drawdown, tomorrow_cvar, position_mwh } = self.limits;
        for limit in [var, cvar, daily_var, daily_cvar, drawdown, tomorrow_cvar, position_mwh].into_iter().flatten() {
            within("risk.limits", limit, -1e12..=1e12)?;
        }
        within("risk.limits.level", level.unwrap_or(1.0), 0.0001..=1.0)?;
        within("risk.level", self.level, 0.0001..=1.0)?;
        within("risk.window_days", self.window_days.into(), 1.0..=3660.0)?;
        within("risk.reserve_share", self.reserve_share, 0.0..=1.0)?;
        within("risk.storage_share", self.storage_share, 0.0..=1.0)
    }
}
