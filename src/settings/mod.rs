//! The keys of `tradewind.toml`.

mod assets;
mod battery;
mod config;
mod day_ahead;
mod exchange;
mod forecast;
pub mod layout;
mod outage;
mod real_time;
mod reserve;
mod risk;
mod storage;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

pub use assets::{AssetSettings, BATTERY, BM_METER_LAG, BookSettings, PORTFOLIO, Portfolio};
pub use battery::BatterySettings;
pub use config::{Config, Override};
pub use day_ahead::{DayAheadSettings, ProductLength, RiskOf, Strategy, TypedOffer};
pub use exchange::{ExchangeSettings, IntradaySettings};
pub use forecast::{ForecastSettings, Tuning};
use layout::{DateOrder, Decimal, Layout};
pub use outage::{Moment, Outage};
pub use real_time::{Dispatch, RealTimeSettings};
pub use reserve::{Dependence, ReserveSettings, ReserveStrategy, Sides};
pub use risk::{Limits, RiskSettings, Shown, Stress};
use serde::{Deserialize, Serialize};
pub use storage::{Guarantee, Sharing, StorageSettings};

use crate::book::{Delivery, Fees, ReserveRules};
use crate::choice::choice;
use crate::error::{Result, bail};
use crate::market::{Column, Kind, Market, MarketSettings, Minutes};
use crate::text::{nearest, quoted};

/// The name of the settings file.
pub const SETTINGS_FILE: &str = "tradewind.toml";

/// The commented file that `init` writes.
pub const TEMPLATE: &str = include_str!("../../data/template.toml");

/// Every setting, valid and with defaults filled in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub market: MarketSettings,
    pub portfolio: Portfolio,
    pub battery: BatterySettings,
    pub assets: BTreeMap<String, AssetSettings>,
    pub fees: Fees,
    pub book: BookSettings,
    pub exchange: ExchangeSettings,
    /// Further batteries.
    pub units: BTreeMap<String, BatterySettings>,
    pub data: DataSettings,
    #[serde(skip_serializing)]
    pub source: BTreeMap<String, Layout>,
    pub forecast: ForecastSettings,
    pub day_ahead: DayAheadSettings,
    pub intraday: IntradaySettings,
    pub real_time: RealTimeSettings,
    pub reserve: ReserveSettings,
    pub storage: StorageSettings,
    pub risk: RiskSettings,
    pub display: Display,
    /// Keys for actions, by the action's name.
    pub keys: BTreeMap<String, Vec<String>>,
}

choice! {
    /// Which of two files wins where they disagree.
    Precedence {
        /// The one modified last.
        Newest = "newest",
        /// The one whose path sorts last, which survives copying.
        Name = "name",
    }
}

/// How files are read where they leave it open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DataSettings {
    pub timezone: Option<String>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub precedence: Precedence,
    /// From the end of a period to the publication of its outturn, by column.
    pub delay_minutes: BTreeMap<String, Minutes>,
    /// How old the newest outturn may be before it counts as stale.
    pub stale_hours: f64,
    /// How the names begin of the feeds that are not fetched.
    pub skip_feeds: Vec<String>,
    pub simulated: bool,
}

impl Default for DataSettings {
    fn default() -> Self {
        Self {
            timezone: None,
            date_order: None,
            decimal: None,
            encoding: None,
            precedence: Precedence::Newest,
            delay_minutes: BTreeMap::new(),
            stale_hours: 6.0,
            skip_feeds: Vec::new(),
            simulated: false,
        }
    }
}

impl DataSettings {
    /// The imbalance price is one publication, so each of its columns waits for the others unless it is named itself.
    /// A column that is not named has the delay of the market's profile.
    pub fn delay(&self, column: &Column, market: &Market) -> Minutes {
        let own = |column: &Column| {
            let named = self.delay_minutes.iter().find(|(name, _)| Column::parse(name).as_ref() == Some(column));
            named.map(|(_, delay)| *delay)
        };
        let shared = || Column::IMBALANCE_PRICES.iter().filter_map(own).max();
        let named = own(column).or_else(|| own(&column.unowned()));
        named
            .or_else(|| Column::IMBALANCE_PRICES.contains(column).then(shared)?)
            .unwrap_or_else(|| market.delay(column))
    }
}

/// The look of the workstation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Display {
    pub theme: String,
    pub glyphs: Glyphs,
    pub colours: Colours,
    pub mouse: bool,
}

impl Default for Display {
    fn default() -> Self {
        Self { theme: "auto".into(), glyphs: Glyphs::Auto, colours: Colours::Auto, mouse: true }
    }
}

choice! {
    /// The characters that charts are drawn with.
    Glyphs {
        Auto = "auto",
        Braille = "braille",
        Blocks = "blocks",
        Ascii = "ascii",
    }
}

choice! {
    /// How many colours the terminal has.
    Colours {
        Auto = "auto",
        True = "true",
        Indexed = "256",
        Basic = "16",
        None = "none",
    }
}

/// Fails, naming the key, unless `value` lies in `range`.
fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    if !range.contains(&value) {
        bail!("{key}: {value} is out of range; use {} to {}", range.start(), range.end());
    }
    Ok(())
}

impl Settings {
    /// Gives the book its own default strategies. A desk alone has its paper's.
    pub fn turn_to_book(&mut self) {
        self.storage.strategy.get_or_insert(Guarantee::Calibrated);
        self.real_time.strategy.get_or_insert(Dispatch::Optimal);
    }

    /// The book's terms of delivery.
    pub fn delivery(&self, period: Minutes) -> Delivery {
        let reserve = ReserveRules { overlapping: false, penalty_factor: self.reserve.penalty_factor };
        Delivery { period, fees: self.fees, reserve, penalty: self.storage.penalty, is_owed: true }
    }

    /// The user's layout for a file: the first that names it, else one that names no files.
    pub fn source_for(&self, path: &str) -> Option<&Layout> {
        self.source.values().filter(|source| source.is_for(path)).min_by_key(|source| source.files.0.is_empty())
    }

    fn validate(&self) -> Result<()> {
        let market = self.market.is_given().then(|| self.market.build()).transpose()?;
        self.validate_assets(market.as_ref())?;
        for (name, (latitude, longitude)) in &self.portfolio.sites {
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_') {
                bail!("portfolio.sites: {} cannot be part of a column name; use a to z, digits and _", quoted(name));
            }
            within(&format!("portfolio.sites.{name}, latitude"), *latitude, -90.0..=90.0)?;
            within(&format!("portfolio.sites.{name}, longitude"), *longitude, -180.0..=180.0)?;
        }
        self.forecast.validate()?;
        let main_battery = self.battery_sections()[0].1.model(&self.storage, 1.0);
        self.storage.validate(&main_battery)?;
        self.exchange.validate()?;
        self.intraday.validate()?;
        self.reserve.validate()?;
        self.real_time.validate(main_battery.top)?;
        if let Some(zone) = &self.data.timezone {
            Market::parse_zone(zone).map_err(|error| error.within("data.timezone"))?;
        }
        within("data.stale_hours", self.data.stale_hours, 0.1..=1e5)?;
        for (name, delay) in &self.data.delay_minutes {
            if Column::parse(name).is_none_or(|column| column.kind() != Kind::Outturn) {
                let example = nearest(name, Column::names().filter(|known| known != name)).unwrap_or("imbalance_price");
                bail!("data.delay_minutes: {} is not an outturn column; did you mean `{example}`?", quoted(name));
            }
            within(&format!("data.delay_minutes.{name}"), delay.0.into(), 0.0..=1e5)?;
        }
        for (name, source) in &self.source {
            source.validate().map_err(|error| error.within(format!("source.{}", crate::text::plain(name))))?;
        }
        self.risk.validate(self)?;
        self.day_ahead.validate(self)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    fn keys(value: &Value) -> Vec<String> {
        let table = value.as_object().into_iter().flatten();
        table.flat_map(|(key, inner)| if inner.is_object() { keys(inner) } else { vec![key.clone()] }).collect()
    }

    #[test]
    fn the_manual_names_every_key() {
        let page = include_str!("../../docs/settings.md");
        let mut settings = Settings::default();
        settings.risk.stresses.insert("own".into(), Stress::default());
        settings.market.venues.insert("own".into(), Default::default());
        let keys = keys(&serde_json::to_value(settings).unwrap());
        let is_named = |key: &&String| {
            ["`", "."]
                .iter()
                .any(|before| ["`", "."].iter().any(|after| page.contains(&format!("{before}{key}{after}"))))
        };
        assert!(keys.len() > 120, "only {} keys were found", keys.len());
        assert_eq!(Vec::from_iter(keys.iter().filter(|key| !is_named(key))), Vec::<&String>::new());
    }
}
