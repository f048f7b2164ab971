//! The named series: what each measures and when its values become known.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The rule for when a value is known, where its row does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Known as soon as its day is the next to be traded.
    Forecast,
    /// Known once the day-ahead auction has cleared.
    DayAheadAuction,
    /// Known once the reserve auction has cleared.
    ReserveAuction,
    /// Known once its period has ended.
    Outturn,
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
    /// The place in output; weather and quantiles follow the fixed columns.
    rank: u8,
    name: Cow<'static, str>,
}

macro_rules! columns {
    ($($constant:ident $name:literal $kind:ident $unit:ident;)*) => {
        #[allow(non_camel_case_types)]
        enum Rank { $($constant),* }
        impl Column {
            $(pub const $constant: Self = Self { rank: Rank::$constant as u8, name: Cow::Borrowed($name) };)*
        }
        static FIXED: &[(Column, Kind, Unit)] = &[$((Column::$constant, Kind::$kind, Unit::$unit)),*];
    };
}

columns! {
    DAY_AHEAD_PRICE "day_ahead_price" DayAheadAuction EnergyPrice;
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
    AFRR_UP_CAPACITY_PRICE "afrr_up_capacity_price" ReserveAuction CapacityPrice;
    AFRR_UP_ENERGY_PRICE "afrr_up_energy_price" Outturn EnergyPrice;
    AFRR_UP_PROCURED "afrr_up_procured_mw" ReserveAuction Power;
    AFRR_UP_ACTIVATED "afrr_up_activated_mw" Outturn Power;
    AFRR_DOWN_CAPACITY_PRICE "afrr_down_capacity_price" ReserveAuction CapacityPrice;
    AFRR_DOWN_ENERGY_PRICE "afrr_down_energy_price" Outturn EnergyPrice;
    AFRR_DOWN_PROCURED "afrr_down_procured_mw" ReserveAuction Power;
    AFRR_DOWN_ACTIVATED "afrr_down_activated_mw" Outturn Power;
    FCR_UP_ENERGY_PRICE "fcr_up_energy_price" Outturn EnergyPrice;
    FCR_DOWN_ENERGY_PRICE "fcr_down_energy_price" Outturn EnergyPrice;
}

impl Column {
    /// The ways in which the imbalance price is given: as one, or as a pair.
    pub const IMBALANCE_PRICES: [Self; 3] =
        [Self::IMBALANCE_PRICE, Self::IMBALANCE_PRICE_LONG, Self::IMBALANCE_PRICE_SHORT];

    /// The column that a header names, whatever its letter case and spacing.
    pub fn parse(header: &str) -> Option<Self> {
        let lower = header.to_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|w| !w.is_empty()).collect();
        let squeezed = words.concat();
        if let Some((column, ..)) = FIXED.iter().find(|(column, ..)| column.name.replace('_', "") == squeezed) {
            return Some(column.clone());
        }
        if words.len() >= 3 && words[0] == "weather" {
            return Some(Self { rank: u8::MAX, name: words.join("_").into() });
        }
        let percent: f64 = squeezed.strip_prefix("productionq")?.strip_suffix("mw")?.parse().ok()?;
        let name = format!("production_q{}{percent}_mw", if percent < 10.0 { "0" } else { "" });
        (percent > 0.0 && percent < 100.0).then(|| Self { rank: u8::MAX - 1, name: name.into() })
    }

    /// The fixed names, for suggesting one.
    pub fn names() -> impl Iterator<Item = &'static str> {
        FIXED.iter().map(|(column, ..)| column.name())
    }

    pub fn name(&self) -> &str {
        &self.name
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

    /// The site and variable of a weather forecast.
    pub fn weather(&self) -> Option<(&str, &str)> {
        self.name.strip_prefix("weather_")?.rsplit_once('_')
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.name)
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
}
