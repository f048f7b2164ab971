//! The `[risk]` section.

use std::collections::BTreeMap;

use chrono::NaiveTime;
use serde::{Deserialize, Serialize};

use super::{Settings, within};
use crate::choice::choice;
use crate::error::Result;
use crate::market::{Price, clock};
use crate::text::plain;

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
    /// How many scenarios of a whole day the book is valued in.
    pub scenarios: u16,
    pub limits: Limits,
    pub stresses: BTreeMap<String, Stress>,
}

/// A stress of the user's own. It changes every scenario, from one time of day until another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stress {
    pub from: Option<String>,
    pub to: Option<String>,
    /// The imbalance prices move along with the auction's.
    pub auction_factor: f64,
    pub auction_shift: Price,
    pub imbalance_price: Option<Price>,
    pub imbalance_shift: Price,
    pub output_factor: f64,
    /// The assets that can neither give nor take any power.
    pub trips: Vec<String>,
}

impl Default for Stress {
    fn default() -> Self {
        Self {
            from: None,
            to: None,
            auction_factor: 1.0,
            auction_shift: Price::ZERO,
            imbalance_price: None,
            imbalance_shift: Price::ZERO,
            output_factor: 1.0,
            trips: Vec::new(),
        }
    }
}

impl Stress {
    /// Whether it lasts at a local time. One that ends before it starts runs over midnight.
    pub fn lasts_at(&self, time: NaiveTime) -> bool {
        let [from, to] = [&self.from, &self.to].map(|text| text.as_deref().and_then(|text| clock("", text).ok()));
        let (has_begun, goes_on) = (from.is_none_or(|from| from <= time), to.is_none_or(|to| time < to));
        if from.zip(to).is_some_and(|(from, to)| to <= from) { has_begun || goes_on } else { has_begun && goes_on }
    }

    fn validate(&self, settings: &Settings) -> Result<()> {
        for (key, text) in [("from", &self.from), ("to", &self.to)] {
            text.as_deref().map(|text| clock(key, text)).transpose()?;
        }
        within("auction_factor", self.auction_factor, -100.0..=100.0)?;
        within("output_factor", self.output_factor, 0.0..=100.0)?;
        within("auction_shift", self.auction_shift.0, -1e6..=1e6)?;
        within("imbalance_shift", self.imbalance_shift.0, -1e6..=1e6)?;
        within("imbalance_price", self.imbalance_price.unwrap_or_default().0, -1e6..=1e6)?;
        self.trips.iter().try_for_each(|name| settings.require_asset(name)).map_err(|error| error.within("trips"))
    }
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
            scenarios: 1000,
            limits: Limits::default(),
            stresses: BTreeMap::new(),
        }
    }
}

impl RiskSettings {
    pub fn limit_level(&self) -> f64 {
        self.limits.level.unwrap_or(self.level)
    }

    pub(super) fn validate(&self, settings: &Settings) -> Result<()> {
        for (name, stress) in &self.stresses {
            stress.validate(settings).map_err(|error| error.within(format!("risk.stresses.{}", plain(name))))?;
        }
        within("risk.scenarios", self.scenarios.into(), 200.0..=20_000.0)?;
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
