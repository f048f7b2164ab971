//! The `[storage]` section.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer};

use super::within;
use crate::book::Battery;
use crate::choice::choice;
use crate::error::{Result, bail};
use crate::market::{Column, Kind, Mw, Mwh, Price};
use crate::text::{plain, quoted};

choice! {
    /// How delivery of reserve is made sure of.
    Guarantee {
        /// Chance constraints with ε/L for each level (Toubeau 2021, equation 18).
        Chance = "chance",
        /// The same with a margin, which widens after each day that was not delivered in full and narrows after the others.
        Calibrated = "calibrated",
        /// Room for every MW to be activated all the time.
        WorstCase = "worst-case",
        /// Feasible on each of some clusters of past days.
        Scenarios = "scenarios",
    }
}

choice! {
    /// How activation is taken to be shared out. Settlement always follows the merit order.
    Sharing {
        MeritOrder = "merit-order",
        ProRata = "pro-rata",
        /// The merit order on hourly means.
        Hourly = "hourly",
    }
}

/// A group of competing generators, for the price maker.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rival {
    pub capacity_mw: Mw,
    /// A forecast column that limits its output, such as `wind_forecast_mw`.
    pub follows: Option<String>,
    pub cost: Price,
    pub up_cost: Price,
    pub down_cost: Price,
}

/// The storage desk's dials and terms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StorageSettings {
    #[serde(serialize_with = "strategy")]
    pub strategy: Option<Guarantee>,
    pub epsilon: f64,
    pub levels: usize,
    pub scenarios: usize,
    pub sharing: Sharing,
    /// Whether a level that is reached counts as activated in full, as in the paper. The price maker always does.
    pub whole_levels: bool,
    /// A factor on the battery's power and energy.
    pub size: f64,
    pub product_hours: u8,
    /// The charge to end each day with; the initial charge without it.
    pub target_mwh: Option<Mwh>,
    /// Reserve already sold for the rest of today, taken to lie in the first level.
    pub sold_up_mw: Mw,
    pub sold_down_mw: Mw,
    /// Per MWh not delivered.
    pub penalty: Price,
    /// The system's reserve each way, where the data has no procured volume.
    pub requirement_mw: Option<Mw>,
    /// Lets the desk alone sell aFRR where the data has no price for it.
    pub capacity_price: Option<Price>,
    /// From this share of full, charging power falls in a line to the second share of its rating.
    pub taper: Option<(f64, f64)>,
    /// Below the first share of full a discharged MWh costs the third number in degradation, and above it the second.
    pub degradation: Option<(f64, Price, Price)>,
    pub time_limit_seconds: f64,
    /// With rivals, the unit is a price maker against them.
    pub rivals: BTreeMap<String, Rival>,
}

impl Default for StorageSettings {
    fn default() -> Self {
        Self {
            strategy: None,
            epsilon: 0.1,
            levels: 5,
            scenarios: 10,
            sharing: Sharing::MeritOrder,
            whole_levels: false,
            size: 1.0,
            product_hours: 4,
            target_mwh: None,
            sold_up_mw: Mw::ZERO,
            sold_down_mw: Mw::ZERO,
            penalty: Price(200.0),
            requirement_mw: None,
            capacity_price: None,
            taper: None,
            degradation: None,
            time_limit_seconds: 10.0,
            rivals: BTreeMap::new(),
        }
    }
}

fn strategy<S: Serializer>(set: &Option<Guarantee>, serializer: S) -> Result<S::Ok, S::Error> {
    set.unwrap_or_default().serialize(serializer)
}

impl StorageSettings {
    pub fn strategy(&self) -> Guarantee {
        self.strategy.unwrap_or_default()
    }

    pub(super) fn validate(&self, battery: &Battery) -> Result<()> {
        if !24u8.is_multiple_of(self.product_hours) {
            bail!(
                "storage.product_hours: {} does not divide the day; use 1, 2, 3, 4, 6, 8, 12 or 24",
                self.product_hours
            );
        }
        if let Some(target) = self.target_mwh.filter(|target| !(battery.floor.0..=battery.top.0).contains(&target.0)) {
            bail!(
                "storage.target_mwh: the battery cannot end the day with {} MWh, since it holds {} to {}; lower the target",
                target.0,
                battery.floor.0,
                battery.top.0
            );
        }
        let (taper, degradation) =
            (self.taper.unwrap_or((0.5, 0.5)), self.degradation.unwrap_or((0.5, Price::ZERO, Price::ZERO)));
        for (key, value, range) in [
            ("epsilon", self.epsilon, 0.0..=0.5),
            ("levels", self.levels as f64, 1.0..=20.0),
            ("scenarios", self.scenarios as f64, 2.0..=100.0),
            ("size", self.size, 0.01..=100.0),
            ("sold_up_mw", self.sold_up_mw.0, 0.0..=2.0 * battery.discharge.0),
            ("sold_down_mw", self.sold_down_mw.0, 0.0..=2.0 * battery.discharge.0),
            ("penalty", self.penalty.0, 0.0..=1e5),
            ("requirement_mw", self.requirement_mw.map_or(1.0, |power| power.0), 0.1..=1e5),
            ("capacity_price", self.capacity_price.unwrap_or_default().0, 0.0..=1e4),
            ("taper", taper.0, 0.0..=0.99),
            ("taper", taper.1, 0.0..=1.0),
            ("degradation", degradation.0, 0.01..=0.99),
            ("degradation", degradation.1.0, 0.0..=1e4),
            ("degradation", degradation.2.0, 0.0..=1e4),
            ("time_limit_seconds", self.time_limit_seconds, 0.001..=3600.0),
        ] {
            within(&format!("storage.{key}"), value, range)?;
        }
        for (name, rival) in &self.rivals {
            let key = format!("storage.rivals.{}", plain(name));
            within(&format!("{key}.capacity_mw"), rival.capacity_mw.0, 0.1..=1e6)?;
            within(&format!("{key}.cost"), rival.cost.0, -500.0..=2999.0)?;
            [rival.up_cost, rival.down_cost]
                .into_iter()
                .try_for_each(|cost| within(&format!("{key}, reserve cost"), cost.0, 0.0..=2999.0))?;
            if let Some(column) = rival
                .follows
                .as_ref()
                .filter(|name| Column::parse(name).is_none_or(|column| column.kind() != Kind::Forecast))
            {
                bail!("{key}.follows: {} is not a forecast column; name one like \"wind_forecast_mw\"", quoted(column));
            }
        }
        Ok(())
    }
}
