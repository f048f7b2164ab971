//! The `[battery]` section, and each `[units.NAME]` beside it.

use serde::{Deserialize, Serialize};

use super::within;
use crate::error::{Result, bail};
use crate::market::{Minutes, Mw, Mwh, Price};

/// A storage unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Battery {
    pub power_mw: Mw,
    /// Where it charges more slowly than it discharges.
    pub charge_power_mw: Option<Mw>,
    pub energy_mwh: Mwh,
    pub round_trip_efficiency: f64,
    pub floor_mwh: Mwh,
    /// The charge that a backtest starts with; half full without it.
    pub initial_mwh: Option<Mwh>,
    pub ramp_mw_per_minute: Option<f64>,
    /// Per MWh charged and per MWh discharged.
    pub wear_cost: Price,
    /// Where discharging wears it differently.
    pub discharge_wear_cost: Option<Price>,
    /// Fixed prices above which it sells and below which it buys in real time; without them they follow the market.
    pub sell_above: Option<Price>,
    pub buy_below: Option<Price>,
    /// A constant output that it is already committed to, positive when discharging.
    pub schedule_mw: Mw,
}

impl Default for Battery {
    fn default() -> Self {
        Self {
            power_mw: Mw(10.0),
            charge_power_mw: None,
            energy_mwh: Mwh(20.0),
            round_trip_efficiency: 0.9,
            floor_mwh: Mwh::ZERO,
            initial_mwh: None,
            ramp_mw_per_minute: None,
            wear_cost: Price::ZERO,
            discharge_wear_cost: None,
            sell_above: None,
            buy_below: None,
            schedule_mw: Mw::ZERO,
        }
    }
}

impl Battery {
    /// The efficiency each way.
    pub fn efficiency(&self) -> f64 {
        self.round_trip_efficiency.sqrt()
    }

    pub fn charge_power(&self) -> Mw {
        self.charge_power_mw.unwrap_or(self.power_mw)
    }

    pub fn discharge_wear(&self) -> Price {
        self.discharge_wear_cost.unwrap_or(self.wear_cost)
    }

    pub fn initial(&self) -> Mwh {
        self.initial_mwh.unwrap_or((self.energy_mwh + self.floor_mwh) * 0.5)
    }

    /// The change in stored energy from an output, positive when discharging.
    pub fn gain(&self, output: Mw, span: Minutes) -> Mwh {
        -(output * span) * if output > Mw::ZERO { self.efficiency().recip() } else { self.efficiency() }
    }

    /// The output that changes the stored energy by `gain`.
    pub fn output_for(&self, gain: Mwh, span: Minutes) -> Mw {
        -(gain / span) * if gain < Mwh::ZERO { self.efficiency() } else { self.efficiency().recip() }
    }

    /// The cost of wear from an output.
    pub fn wear(&self, output: Mw, span: Minutes) -> crate::market::Money {
        output.abs() * span * if output > Mw::ZERO { self.discharge_wear() } else { self.wear_cost }
    }

    pub(super) fn validate(&self, section: &str) -> Result<()> {
        let check = |key: &str, value: f64, range| within(&format!("{section}.{key}"), value, range);
        check("power_mw", self.power_mw.0, 0.001..=1e5)?;
        check("charge_power_mw", self.charge_power().0, 0.001..=1e5)?;
        check("energy_mwh", self.energy_mwh.0, 0.001..=1e7)?;
        check("round_trip_efficiency", self.round_trip_efficiency, 0.1..=1.0)?;
        check("floor_mwh", self.floor_mwh.0, 0.0..=0.99 * self.energy_mwh.0)?;
        check("initial_mwh", self.initial().0, 0.0..=self.energy_mwh.0)?;
        check("ramp_mw_per_minute", self.ramp_mw_per_minute.unwrap_or(1.0), 0.0..=1e6)?;
        check("wear_cost", self.wear_cost.0, 0.0..=1e4)?;
        check("discharge_wear_cost", self.discharge_wear().0, 0.0..=1e4)?;
        check("schedule_mw", self.schedule_mw.0, -self.charge_power().0..=self.power_mw.0)?;
        check("sell_above", self.sell_above.unwrap_or_default().0, -1e5..=1e5)?;
        check("buy_below", self.buy_below.unwrap_or_default().0, -1e5..=1e5)?;
        if self.buy_below.zip(self.sell_above).is_some_and(|(buy, sell)| buy > sell) {
            bail!("{section}.buy_below: it is above sell_above, so the unit would trade at a loss; swap them");
        }
        Ok(())
    }
}
