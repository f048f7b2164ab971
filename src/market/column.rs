//! The named series: what each measures and when its values become known.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{AssetName, VenueId};

/// The rule for when a value is known, where its row does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Known as soon as its day is the next to be traded.
    Forecast,
    /// Known once this venue has published its results.
    Auction(VenueId),
    /// Known once its period has ended.
    Outturn,
}

const DAY_AHEAD: Kind = Kind::Auction(VenueId::DAY_AHEAD);
const AFRR: Kind = Kind::Auction(VenueId::AFRR);
const FCR: Kind = Kind::Auction(VenueId::FCR);
const RESPONSE: Kind = Kind::Auction(VenueId::RESPONSE);

/// Whom a column is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Market,
    Plant,
    Battery,
    /// Any plant may use it, or one may have its own.
    Weather,
}

/// What a column's numbers measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Power,
    Energy,
    EnergyPrice,
    CapacityPrice,
    /// Weather variables, in whatever unit their source uses.
    Other,
}

/// The name of a series, known to be valid.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Column {
    owner: Option<AssetName>,
    /// The place in output; weather and quantiles follow the fixed columns.
    rank: u8,
    name: Cow<'static, str>,
}

use Kind::{Forecast, Outturn};

macro_rules! columns {
    ($($constant:ident $name:literal $kind:ident $unit:ident;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Rank { $($constant),* }
        impl Column {
            $(pub const $constant: Self = Self { owner: None, rank: Rank::$constant as u8, name: Cow::Borrowed($name) };)*
        }
        static FIXED: &[(Column, Kind, Unit)] = &[$((Column::$constant, $kind, Unit::$unit)),*];
    };
}

columns! {
    DAY_AHEAD_PRICE "day_ahead_price" DAY_AHEAD EnergyPrice;
    IMBALANCE_PRICE "imbalance_price" Outturn EnergyPrice;
    IMBALANCE_PRICE_LONG "imbalance_price_long" Outturn EnergyPrice;
    IMBALANCE_PRICE_SHORT "imbalance_price_short" Outturn EnergyPrice;
    SYSTEM_SHORT "system_short_mw" Outturn Power;
    NET_REGULATION "net_regulation_mw" Outturn Power;
    MARGINAL_UP_PRICE "marginal_up_price" Outturn EnergyPrice;
    MARGINAL_DOWN_PRICE "marginal_down_price" Outturn EnergyPrice;
    MARKET_INDEX_PRICE "market_index_price" Outturn EnergyPrice;
    LADDER_VOLUME "ladder_volume_mw" Forecast Power;
    LADDER_PRICE "ladder_price" Forecast EnergyPrice;
    LOAD_OUTTURN "load_mw" Outturn Power;
    WIND_OUTTURN "wind_mw" Outturn Power;
    SOLAR_OUTTURN "solar_mw" Outturn Power;
    EMBEDDED_WIND "embedded_wind_mw" Outturn Power;
    LOAD_FORECAST "load_forecast_mw" Forecast Power;
    WIND_FORECAST "wind_forecast_mw" Forecast Power;
    SOLAR_FORECAST "solar_forecast_mw" Forecast Power;
    MARGIN_FORECAST "margin_forecast_mw" Forecast Power;
    EMBEDDED_WIND_FORECAST "embedded_wind_forecast_mw" Forecast Power;
    PRODUCTION_OUTTURN "production_mw" Outturn Power;
    PRODUCTION_FORECAST "production_forecast_mw" Forecast Power;
    BATTERY_STORED "battery_stored_mwh" Outturn Energy;
    BATTERY_SCHEDULE "battery_schedule_mw" Forecast Power;
    AFRR_UP_CAPACITY_PRICE "afrr_up_capacity_price" AFRR CapacityPrice;
    AFRR_UP_ENERGY_PRICE "afrr_up_energy_price" Outturn EnergyPrice;
    AFRR_UP_PROCURED "afrr_up_procured_mw" AFRR Power;
    AFRR_UP_ACTIVATED "afrr_up_activated_mw" Outturn Power;
    AFRR_DOWN_CAPACITY_PRICE "afrr_down_capacity_price" AFRR CapacityPrice;
    AFRR_DOWN_ENERGY_PRICE "afrr_down_energy_price" Outturn EnergyPrice;
    AFRR_DOWN_PROCURED "afrr_down_procured_mw" AFRR Power;
    AFRR_DOWN_ACTIVATED "afrr_down_activated_mw" Outturn Power;
    FCR_UP_ENERGY_PRICE "fcr_up_energy_price" Outturn EnergyPrice;
    FCR_DOWN_ENERGY_PRICE "fcr_down_energy_price" Outturn EnergyPrice;
    AFRR_UP_MARGINAL_CAPACITY_PRICE "afrr_up_marginal_capacity_price" AFRR CapacityPrice;
    AFRR_DOWN_MARGINAL_CAPACITY_PRICE "afrr_down_marginal_capacity_price" AFRR CapacityPrice;
    AVAILABLE "available_mw" Forecast Power;
    CURTAILED "curtailed_mw" Outturn Power;
    FCR_CAPACITY_PRICE "fcr_capacity_price" FCR CapacityPrice;
    DC_LOW_CAPACITY_PRICE "dc_low_capacity_price" RESPONSE CapacityPrice;
    DC_HIGH_CAPACITY_PRICE "dc_high_capacity_price" RESPONSE CapacityPrice;
    DM_LOW_CAPACITY_PRICE "dm_low_capacity_price" RESPONSE CapacityPrice;
    DM_HIGH_CAPACITY_PRICE "dm_high_capacity_price" RESPONSE CapacityPrice;
    DR_LOW_CAPACITY_PRICE "dr_low_capacity_price" RESPONSE CapacityPrice;
    DR_HIGH_CAPACITY_PRICE "dr_high_capacity_price" RESPONSE CapacityPrice;
    BATTERY_OUTPUT "battery_output_mw" Outturn Power;
}

impl Column {
    /// The ways in which the imbalance price is given: as one, or as a pair.
    pub const IMBALANCE_PRICES: [Self; 3] =
        [Self::IMBALANCE_PRICE, Self::IMBALANCE_PRICE_LONG, Self::IMBALANCE_PRICE_SHORT];

    /// How the name of a site begins whose weather is there for the price forecast.
    pub const MARKET_SITE: &str = "market_";

    /// The dearest accepted bids for aFRR capacity, upward and downward.
    pub const AFRR_MARGINAL_PRICES: [Self; 2] =
        [Self::AFRR_UP_MARGINAL_CAPACITY_PRICE, Self::AFRR_DOWN_MARGINAL_CAPACITY_PRICE];

    /// The column that a header names, whatever its letter case and spacing. An asset's is `NAME.COLUMN`.
    pub fn parse(header: &str) -> Option<Self> {
        let of_asset =
            header.split_once('.').filter(|(owner, _)| !owner.trim().is_empty()).and_then(|(owner, rest)| {
                Some(
                    Self::parse_plain(rest).filter(|column| column.scope() != Scope::Market)?.of(AssetName::new(owner)),
                )
            });
        of_asset.or_else(|| Self::parse_plain(header))
    }

    fn parse_plain(header: &str) -> Option<Self> {
        let lower = header.to_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|w| !w.is_empty()).collect();
        let squeezed = words.concat();
        if let Some((column, ..)) = FIXED.iter().find(|(column, ..)| column.name.replace('_', "") == squeezed) {
            return Some(column.clone());
        }
        // A unit in brackets is no site or variable.
        let named = lower.split(['(', '[']).next().unwrap_or("").split(|c: char| !c.is_alphanumeric());
        if named.filter(|word| !word.is_empty()).count() >= 3 && words[0] == "weather" {
            return Some(Self { owner: None, rank: u8::MAX, name: words.join("_").into() });
        }
        let percent: f64 = squeezed.strip_prefix("productionq")?.strip_suffix("mw")?.parse().ok()?;
        let name = format!("production_q{}{percent}_mw", if percent < 10.0 { "0" } else { "" });
        (percent > 0.0 && percent < 100.0).then(|| Self { owner: None, rank: u8::MAX - 1, name: name.into() })
    }

    /// The fixed names, for suggesting one.
    pub fn names() -> impl Iterator<Item = &'static str> {
        FIXED.iter().map(|(column, ..)| column.name())
    }

    /// Without its owner.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn owner(&self) -> Option<&AssetName> {
        self.owner.as_ref()
    }

    pub fn of(&self, owner: AssetName) -> Self {
        Self { owner: Some(owner), ..self.clone() }
    }

    /// As its owner's own view names it.
    pub fn unowned(&self) -> Self {
        Self { owner: None, ..self.clone() }
    }

    pub fn scope(&self) -> Scope {
        match self.name.split('_').next() {
            Some("production" | "available" | "curtailed") => Scope::Plant,
            Some("battery") => Scope::Battery,
            Some("weather") => Scope::Weather,
            _ => Scope::Market,
        }
    }

    pub fn kind(&self) -> Kind {
        FIXED.get(usize::from(self.rank)).map_or(Kind::Forecast, |entry| entry.1)
    }

    pub fn unit(&self) -> Unit {
        let open = if self.weather().is_some() { Unit::Other } else { Unit::Power };
        FIXED.get(usize::from(self.rank)).map_or(open, |entry| entry.2)
    }

    /// The level, from 0 to 1, of a vendor's quantile forecast.
    pub fn quantile_level(&self) -> Option<f64> {
        let percent: f64 = self.name.strip_prefix("production_q")?.strip_suffix("_mw")?.parse().ok()?;
        Some(percent / 100.0)
    }

    /// The site that a grid point such as `farm_g3` lies around.
    pub fn grid_site(name: &str) -> Option<&str> {
        name.rsplit_once("_g").filter(|(_, number)| number.parse::<u32>().is_ok()).map(|(site, _)| site)
    }

    /// The weather among `columns` by variable, each with all its sites. Wind comes with its second component.
    pub fn weather_by_variable(columns: &[Self]) -> Vec<Vec<(Self, Option<Self>)>> {
        let mut variables = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (column, (site, variable)) in columns.iter().filter_map(|column| Some((column, column.weather()?))) {
            let partner = |from: char, to: char| {
                let name = format!("{to}{}", variable.strip_prefix(from)?);
                columns.iter().find(|other| other.weather() == Some((site, &name)) && other.owner == column.owner)
            };
            if partner('v', 'u').is_none() {
                variables.entry(variable).or_default().push((column.clone(), partner('u', 'v').cloned()));
            }
        }
        variables.into_values().collect()
    }

    /// The site and variable of a weather forecast.
    pub fn weather(&self) -> Option<(&str, &str)> {
        self.name.strip_prefix("weather_")?.rsplit_once('_')
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.owner.iter().try_for_each(|owner| write!(f, "{owner}."))?;
        f.write_str(&self.name)
    }
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?).ok_or_else(|| serde::de::Error::custom("not a column"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_match_whatever_their_case_and_spacing() {
        assert_eq!(Column::parse(" Day-Ahead Price "), Some(Column::DAY_AHEAD_PRICE));
        assert_eq!(Column::parse("Production (MW)"), Some(Column::PRODUCTION_OUTTURN));
        assert_eq!(Column::parse("production_kw"), None);
    }

    #[test]
    fn open_columns_carry_their_level_or_site() {
        assert_eq!(Column::parse("production_q5_mw"), Column::parse("production_q05_mw"));
        assert_eq!(Column::parse("production_q97.5_mw").unwrap().quantile_level(), Some(0.975));
        assert_eq!(Column::parse("weather_north_sea_u100").unwrap().weather(), Some(("north_sea", "u100")));
    }

    #[test]
    fn an_asset_owns_its_output_but_no_price() {
        let column = Column::parse("North Sea.production_q97.5_mw").unwrap();
        assert_eq!(
            (column.to_string().as_str(), column.quantile_level()),
            ("north sea.production_q97.5_mw", Some(0.975))
        );
        assert_eq!(Column::parse("north.day_ahead_price"), None);
    }
}
