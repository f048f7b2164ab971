//! The keys of a battery: under `[battery]`, `[units.NAME]` or `[assets.NAME]`.

use serde::{Deserialize, Serialize, Serializer};

use super::{StorageSettings, within};
use crate::book::Battery;
use crate::error::{Result, bail};
use crate::market::{Mw, Mwh, Price};

/// The size of the battery that is tried where none is described.
const POWER: Mw = Mw(10.0);
const ENERGY: Mwh = Mwh(20.0);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BatterySettings {
    #[serde(serialize_with = "power")]
    pub power_mw: Option<Mw>,
    /// Where it charges more slowly than it discharges.
    pub charge_power_mw: Option<Mw>,
    #[serde(serialize_with = "energy")]
    pub energy_mwh: Option<Mwh>,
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
    /// The energy drawn in a day over the usable capacity.
    pub max_cycles_per_day: Option<f64>,
}

fn power<S: Serializer>(set: &Option<Mw>, serializer: S) -> Result<S::Ok, S::Error> {
    set.unwrap_or(POWER).serialize(serializer)
}

fn energy<S: Serializer>(set: &Option<Mwh>, serializer: S) -> Result<S::Ok, S::Error> {
    set.unwrap_or(ENERGY).serialize(serializer)
}

impl Default for BatterySettings {
    fn default() -> Self {
        Self {
            power_mw: None,
            charge_power_mw: None,
            energy_mwh: None,
            round_trip_efficiency: 0.9,
            floor_mwh: Mwh::ZERO,
            initial_mwh: None,
            ramp_mw_per_minute: None,
            wear_cost: Price::ZERO,
            discharge_wear_cost: None,
            sell_above: None,
            buy_below: None,
            schedule_mw: Mw::ZERO,
            max_cycles_per_day: None,
        }
    }
}

impl BatterySettings {
    /// The battery at `size` times its power and energy. `[storage]` says how it tapers and degrades.
    pub fn model(&self, storage: &StorageSettings, size: f64) -> Battery {
        let (power, energy) = (self.power_mw.unwrap_or(POWER), self.energy_mwh.unwrap_or(ENERGY));
        let (charge, top) = (self.charge_power_mw.unwrap_or(power) * size, energy * size);
        Battery {
            charge,
            discharge: power * size,
            floor: self.floor_mwh * size,
            top,
            initial: self.initial_mwh.unwrap_or((energy + self.floor_mwh) * 0.5) * size,
            efficiency: self.round_trip_efficiency.sqrt(),
            wear: [self.wear_cost, self.discharge_wear_cost.unwrap_or(self.wear_cost)],
            taper: storage.taper.map(|(knee, last)| (top * knee, charge * last)),
            degradation: storage.degradation.map(|(knee, shallow, deep)| (top * knee, shallow, deep)),
            daily_draw: self.max_cycles_per_day.map(|cycles| (energy - self.floor_mwh) * size * cycles),
            ramp: self.ramp_mw_per_minute,
            sell_above: self.sell_above,
            buy_below: self.buy_below,
            schedule: self.schedule_mw,
        }
    }

    pub(super) fn validate(&self, section: &str) -> Result<()> {
        let check = |key: &str, value: f64, range| within(&format!("{section}.{key}"), value, range);
        let battery = self.model(&StorageSettings::default(), 1.0);
        check("power_mw", battery.discharge.0, 0.001..=1e5)?;
        check("charge_power_mw", battery.charge.0, 0.001..=1e5)?;
        check("energy_mwh", battery.top.0, 0.001..=1e7)?;
        check("round_trip_efficiency", self.round_trip_efficiency, 0.1..=1.0)?;
        check("floor_mwh", battery.floor.0, 0.0..=0.99 * battery.top.0)?;
        check("initial_mwh", battery.initial.0, 0.0..=battery.top.0)?;
        check("ramp_mw_per_minute", self.ramp_mw_per_minute.unwrap_or(1.0), 0.0..=1e6)?;
        check("wear_cost", battery.wear[0].0, 0.0..=1e4)?;
        check("discharge_wear_cost", battery.wear[1].0, 0.0..=1e4)?;
        check("schedule_mw", self.schedule_mw.0, -battery.charge.0..=battery.discharge.0)?;
        check("max_cycles_per_day", self.max_cycles_per_day.unwrap_or(1.0), 0.01..=100.0)?;
        check("sell_above", self.sell_above.unwrap_or_default().0, -1e5..=1e5)?;
        check("buy_below", self.buy_below.unwrap_or_default().0, -1e5..=1e5)?;
        if self.buy_below.zip(self.sell_above).is_some_and(|(buy, sell)| buy > sell) {
            bail!("{section}.buy_below: it is above sell_above, so the unit would trade at a loss; swap them");
        }
        Ok(())
    }
}
