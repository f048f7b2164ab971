//! The `[assets.NAME]` sections, and `[portfolio]` and `[battery]`, which stand for one asset each without them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, Serializer};

use super::{BatterySettings, Outage, Settings, within};
use crate::book::{Asset, AssetKind, Plant, Support};
use crate::error::{Result, bail};
use crate::market::{AssetName, Column, Market, Minutes, Mw, Price};
use crate::text::{nearest, plain, quoted};

/// The names of the assets that `[portfolio]` and `[battery]` describe.
pub const PORTFOLIO: &str = "portfolio";
pub const BATTERY: &str = "battery";

/// Elexon publishes a BM unit's meter five working days late.
pub const BM_METER_LAG: Minutes = Minutes(7 * 1440);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum AssetSettings {
    Wind(PlantSettings),
    Solar(PlantSettings),
    Battery(BatterySettings),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PlantSettings {
    pub capacity_mw: Option<Mw>,
    pub curtailable: bool,
    pub running_cost: Price,
    pub support: Option<Support>,
    pub outages: Vec<Outage>,
    /// Its units in GB's balancing mechanism, whose metered output Elexon publishes.
    pub bm_units: Vec<String>,
}

/// The one plant of a workspace without `[assets]`, and two keys that hold for any workspace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Portfolio {
    pub capacity_mw: Option<Mw>,
    pub curtailable: bool,
    pub running_cost: Price,
    pub support: Option<Support>,
    pub outages: Vec<Outage>,
    /// Its units in GB's balancing mechanism, whose metered output Elexon publishes.
    pub bm_units: Vec<String>,
    /// How far the imbalance price moves against the book per MWh of its own imbalance.
    #[serde(serialize_with = "zero_if_unset")]
    pub price_impact: Option<f64>,
    /// Latitude and longitude by name, for fetching weather forecasts.
    pub sites: BTreeMap<String, (f64, f64)>,
}

/// The journal has always held a number here.
fn zero_if_unset<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(value.unwrap_or(0.0))
}

/// Which part of the workspace is traded. An empty list leaves nothing out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BookSettings {
    pub assets: Vec<String>,
    pub venues: Vec<String>,
}

impl Portfolio {
    fn plant(&self) -> PlantSettings {
        let Self { capacity_mw, curtailable, running_cost, support, .. } = *self;
        PlantSettings {
            capacity_mw,
            curtailable,
            running_cost,
            support,
            outages: self.outages.clone(),
            bm_units: self.bm_units.clone(),
        }
    }
}

impl PlantSettings {
    fn asset(&self, name: &str) -> Asset {
        let Self { capacity_mw: capacity, curtailable, running_cost, support, .. } = *self;
        Asset::new(name, AssetKind::Plant(Plant { capacity, curtailable, running_cost, support }))
    }

    fn validate(&self, section: &str, market: Option<&Market>) -> Result<()> {
        let check = |key: &str, value: f64, range| within(&format!("{section}.{key}"), value, range);
        check("capacity_mw", self.capacity_mw.map_or(1.0, |capacity| capacity.0), 0.001..=1e6)?;
        check("running_cost", self.running_cost.0, -1e4..=1e4)?;
        self.outages.iter().try_for_each(|outage| outage.validate(section, self.capacity_mw, market))?;
        let is_code = |unit: &str| {
            (1..=40).contains(&unit.len()) && unit.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
        };
        if let Some(unit) = self.bm_units.iter().find(|unit| !is_code(unit)) {
            bail!("{section}.bm_units: {} is no BM unit's id; write it like \"T_HOWAO-1\"", quoted(unit));
        }
        if !self.bm_units.is_empty() && market.is_some_and(|market| market.name != "GB") {
            bail!("{section}.bm_units: only GB has BM units; remove them, and add the meter as a file");
        }
        let Some(support) = self.support else { return Ok(()) };
        let amount = if matches!(support, Support::Cfd { .. }) { "support.strike" } else { "support.per_mwh" };
        check(amount, support.most().0, 0.0..=1e4)?;
        check("support.negative_hours", support.negative_hours().unwrap_or(0.0), 0.0..=168.0)
    }
}

impl Settings {
    /// Every wind and solar plant.
    pub fn plants(&self) -> Vec<Asset> {
        if self.assets.is_empty() {
            return vec![self.portfolio.plant().asset(PORTFOLIO)];
        }
        let plant = |(name, asset): (&String, &AssetSettings)| match asset {
            AssetSettings::Wind(plant) | AssetSettings::Solar(plant) => Some(plant.asset(name)),
            AssetSettings::Battery(_) => None,
        };
        self.assets.iter().filter_map(plant).collect()
    }

    pub fn outages_of(&self, plant: &Asset) -> &[Outage] {
        match self.assets.get(&plant.label) {
            Some(AssetSettings::Wind(plant) | AssetSettings::Solar(plant)) => &plant.outages,
            _ => &self.portfolio.outages,
        }
    }

    pub fn bm_units_of(&self, plant: &Asset) -> &[String] {
        match self.assets.get(&plant.label) {
            Some(AssetSettings::Wind(plant) | AssetSettings::Solar(plant)) => &plant.bm_units,
            _ => &self.portfolio.bm_units,
        }
    }

    /// How old the newest value of a meter that comes from Elexon can be, since it comes a day at a time.
    pub fn meter_lag(&self, column: &Column) -> Minutes {
        let is_fetched = |plant: &Asset| {
            column.owner().is_none_or(|owner| *owner == plant.name) && !self.bm_units_of(plant).is_empty()
        };
        let is_late = column.unowned() == Column::PRODUCTION_OUTTURN && self.plants().iter().any(is_fetched);
        Minutes(if is_late { BM_METER_LAG.0 + 1440 } else { 0 })
    }

    /// Each battery's name and keys, the main one first. Where `[assets]` has none, that is `[battery]`.
    pub fn battery_sections(&self) -> Vec<(&str, &BatterySettings)> {
        let mut sections = Vec::from_iter(self.assets.iter().filter_map(|(name, asset)| match asset {
            AssetSettings::Battery(battery) => Some((name.as_str(), battery)),
            _ => None,
        }));
        if sections.is_empty() {
            sections.push((BATTERY, &self.battery));
        }
        sections.extend(self.units.iter().map(|(name, unit)| (name.as_str(), unit)));
        sections
    }

    /// Every battery, the main one first. That one may be a stand-in: see [`Self::owns_main_battery`].
    pub fn batteries(&self) -> Vec<Asset> {
        let asset = |(name, keys): (&str, &BatterySettings)| {
            Asset::new(name, AssetKind::Battery(keys.model(&self.storage, 1.0)))
        };
        self.battery_sections().into_iter().map(asset).collect()
    }

    /// Whether the main battery is one that the user has, and not the one that the battery desks try for want of any.
    pub fn owns_main_battery(&self) -> bool {
        let is_battery = |asset: &AssetSettings| matches!(asset, AssetSettings::Battery(_));
        if self.assets.is_empty() { self.battery.power_mw.is_some() } else { self.assets.values().any(is_battery) }
    }

    /// Where a plant's keys stand.
    pub fn section_of(plant: &Asset) -> String {
        if plant.label == PORTFOLIO { PORTFOLIO.into() } else { format!("assets.{}", plain(&plant.label)) }
    }

    /// Whether `book.assets` lets an asset trade.
    pub fn selects(&self, name: &AssetName) -> bool {
        self.book.assets.is_empty() || self.book.assets.iter().any(|chosen| AssetName::new(chosen) == *name)
    }

    /// The names of the plants, and of the batteries that the user has.
    pub fn asset_names(&self) -> Vec<String> {
        let stand_in = usize::from(!self.assets.is_empty() && !self.owns_main_battery());
        self.plants().into_iter().chain(self.batteries().into_iter().skip(stand_in)).map(|asset| asset.label).collect()
    }

    /// Fails, naming the nearest asset or else all of them, unless there is one of this name.
    pub fn require_asset(&self, name: &str) -> Result<()> {
        let names = self.asset_names();
        if names.iter().any(|known| AssetName::new(known) == AssetName::new(name)) {
            return Ok(());
        }
        match nearest(name, names.iter().map(String::as_str)) {
            Some(nearest) => bail!("there is no asset {}; did you mean {}?", quoted(name), quoted(nearest)),
            None => bail!("there is no asset {}; the assets are {}", quoted(name), plain(&names.join(", "))),
        }
    }

    /// Names the keys that `[assets]` has taken over from, so that none is ignored in silence.
    pub fn superseded(&self) -> Vec<String> {
        let has_plant_keys = self.portfolio.plant() != PlantSettings::default();
        let sections = [
            (has_plant_keys, "the plant under [portfolio]"),
            (self.battery != BatterySettings::default(), "[battery]"),
        ];
        let idle = sections.into_iter().filter(|(is_set, _)| *is_set && !self.assets.is_empty());
        idle.map(|(_, section)| {
            format!("{section} is no asset, since there are [assets]; move its keys to an [assets.NAME]")
        })
        .collect()
    }

    pub(super) fn validate_assets(&self, market: Option<&Market>) -> Result<()> {
        self.portfolio.plant().validate(PORTFOLIO, market)?;
        within("portfolio.price_impact", self.portfolio.price_impact.unwrap_or(0.0), 0.0..=1e3)?;
        self.battery.validate(BATTERY)?;
        self.units.iter().try_for_each(|(name, unit)| unit.validate(&format!("units.{}", plain(name))))?;
        for (key, fee) in
            [("day_ahead", self.fees.day_ahead), ("intraday", self.fees.intraday), ("imbalance", self.fees.imbalance)]
        {
            within(&format!("fees.{key}"), fee.0, 0.0..=1e3)?;
        }
        let mut sections: BTreeMap<AssetName, String> = BTreeMap::new();
        for (name, asset) in &self.assets {
            let section = format!("assets.{}", plain(name));
            if name.trim().is_empty() || name.contains(['.', ',']) || plain(name) != *name {
                bail!(
                    "assets: {} cannot be part of a column's name; use letters, digits, spaces, - and _",
                    quoted(name)
                );
            }
            match asset {
                AssetSettings::Wind(plant) | AssetSettings::Solar(plant) => plant.validate(&section, market)?,
                AssetSettings::Battery(battery) if battery.power_mw.is_none() || battery.energy_mwh.is_none() => {
                    bail!("{section}: a battery needs its size; add power_mw and energy_mwh")
                }
                AssetSettings::Battery(battery) => battery.validate(&section)?,
            }
            let unit = self.units.keys().find(|unit| AssetName::new(unit) == AssetName::new(name));
            let twin = sections
                .insert(AssetName::new(name), section.clone())
                .or(unit.map(|unit| format!("units.{}", plain(unit))));
            if let Some(twin) = twin {
                bail!(
                    "[{twin}] and [{section}] give two assets one name, since letter case does not count; rename one"
                );
            }
        }
        self.book
            .assets
            .iter()
            .try_for_each(|name| self.require_asset(name).map_err(|error| error.within("book.assets")))
    }
}
