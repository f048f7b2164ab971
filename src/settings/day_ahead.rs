//! The `[day_ahead]` section.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Settings, within};
use crate::choice::choice;
use crate::error::{Result, bail};
use crate::market::{AssetName, Money, Mw, Mwh, Price, Time};
use crate::read::parse_instant;
use crate::text::quoted;

choice! {
    /// How forecasts become an offer. The numbers are equations of Browell (2018).
    Strategy {
        /// Expected production times 1 ± η (15).
        Multiplicative = "multiplicative",
        /// Expected production ± ν × capacity (14).
        Additive = "additive",
        /// The α′ or 1 − α′ quantile of production (17).
        Quantile = "quantile",
        /// Expected production (6).
        Forecast = "forecast",
        /// Nothing or everything, by the likelier side of the system (7).
        Categorical = "categorical",
        /// Nothing or everything, by the expected imbalance price (13).
        ZeroMax = "zero-max",
        /// The best balance of expected revenue and CVaR over the scenarios.
        Optimal = "optimal",
        /// Each day, the rule that has lately earned most within a CVaR budget.
        Adaptive = "adaptive",
    }
}

impl Strategy {
    /// Whether it needs past outturns as well as the day's forecasts.
    pub fn learns(self) -> bool {
        matches!(self, Self::Optimal | Self::Adaptive)
    }
}

choice! {
    /// How long one offered volume lasts.
    ProductLength {
        Period = "period",
        Hour = "hour",
    }
}

choice! {
    /// What the day's CVaR is of, where the book weighs it against the expected profit.
    RiskOf {
        ImbalanceCost = "imbalance-cost",
        Profit = "profit",
    }
}

/// An offer typed by the trader, in MWh, or the word `model` to take it back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Manual {
    Volume(f64),
    Word(String),
}

/// The day-ahead desk's dials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DayAheadSettings {
    pub strategy: Strategy,
    pub nu: f64,
    pub eta: f64,
    pub alpha: f64,
    pub risk_weight: f64,
    pub risk_of: RiskOf,
    /// Without one, `adaptive` holds the CVaR of the unhedged offer.
    pub cvar_budget: Option<Money>,
    pub scenarios: u16,
    pub product: ProductLength,
    pub volume_step_mw: Mw,
    pub limit_price: Option<Price>,
    pub max_offer_mw: Option<Mw>,
    /// How far an offer may stand from the forecast.
    pub max_imbalance_mwh: Option<Mwh>,
    /// By the start of the period, for all plants together, or by `NAME.START` for one.
    pub manual: BTreeMap<String, Manual>,
}

impl Default for DayAheadSettings {
    fn default() -> Self {
        Self {
            strategy: Strategy::Multiplicative,
            nu: 0.1,
            eta: 0.1,
            alpha: 0.65,
            risk_weight: 0.0,
            risk_of: RiskOf::default(),
            cvar_budget: None,
            scenarios: 2000,
            product: ProductLength::Period,
            volume_step_mw: Mw::ZERO,
            limit_price: None,
            max_offer_mw: None,
            max_imbalance_mwh: None,
            manual: BTreeMap::new(),
        }
    }
}

/// A volume that the trader typed for one period.
#[derive(Clone, Debug, PartialEq)]
pub struct TypedOffer {
    /// Without one, it is for all plants together.
    pub asset: Option<AssetName>,
    pub start: Time,
    pub volume: Mwh,
}

impl TypedOffer {
    /// The key of `manual` for a period.
    pub fn key(asset: Option<&AssetName>, start: Time) -> String {
        asset.map_or_else(|| start.to_string(), |asset| format!("{asset}.{start}"))
    }
}

/// The asset and the time in a key of `manual`. A time starts with its year, and may hold a dot of its own.
fn manual_key(key: &str) -> (Option<&str>, &str) {
    match key.split_once('.') {
        Some((asset, time))
            if asset.contains(char::is_alphabetic) && !asset.contains(':') || parse_instant(key, None).is_err() =>
        {
            (Some(asset), time)
        }
        _ => (None, key),
    }
}

impl DayAheadSettings {
    /// With another strategy, and its dial at `value`.
    pub fn turned(&self, strategy: Strategy, value: f64) -> Self {
        let mut dials = Self { strategy, ..self.clone() };
        match strategy {
            Strategy::Additive => dials.nu = value,
            Strategy::Multiplicative => dials.eta = value,
            Strategy::Quantile => dials.alpha = value,
            Strategy::Optimal => dials.risk_weight = value,
            Strategy::Forecast | Strategy::Categorical | Strategy::ZeroMax | Strategy::Adaptive => {}
        }
        dials
    }

    pub fn typed_offers(&self) -> impl Iterator<Item = TypedOffer> {
        self.manual.iter().filter_map(|(key, offer)| {
            let (Manual::Volume(volume), (asset, time)) = (offer, manual_key(key)) else { return None };
            Some(TypedOffer {
                asset: asset.map(AssetName::new),
                start: parse_instant(time, None).ok()?,
                volume: Mwh(*volume),
            })
        })
    }

    pub(super) fn validate(&self, settings: &Settings) -> Result<()> {
        for (key, offer) in &self.manual {
            let (asset, time) = manual_key(key);
            if !parse_instant(time, None).is_ok_and(|time| time.0 % 300 == 0) {
                bail!(
                    "day_ahead.manual: {} is not the start of a period; write it like 2024-05-01T10:00:00Z",
                    quoted(key)
                );
            }
            asset
                .map_or(Ok(()), |name| settings.require_asset(name))
                .map_err(|error| error.within("day_ahead.manual"))?;
            match offer {
                Manual::Volume(volume) => within("day_ahead.manual", *volume, 0.0..=1e6)?,
                Manual::Word(word) if word == "model" => {}
                Manual::Word(word) => bail!("day_ahead.manual: {} is not a volume; give a number of MWh", quoted(word)),
            }
        }
        for (key, value, lowest) in [
            ("day_ahead.cvar_budget", self.cvar_budget.map(|money| money.0), -1e12),
            ("day_ahead.limit_price", self.limit_price.map(|price| price.0), -1e12),
            ("day_ahead.max_offer_mw", self.max_offer_mw.map(|power| power.0), 0.0),
            ("day_ahead.max_imbalance_mwh", self.max_imbalance_mwh.map(|energy| energy.0), 0.0),
            ("day_ahead.volume_step_mw", Some(self.volume_step_mw.0), 0.0),
        ] {
            within(key, value.unwrap_or(0.0), lowest..=1e12)?;
        }
        within("day_ahead.risk_weight", self.risk_weight, 0.0..=1.0)?;
        within("day_ahead.scenarios", self.scenarios.into(), 100.0..=20_000.0)?;
        within("day_ahead.nu", self.nu, 0.0..=1.0)?;
        within("day_ahead.eta", self.eta, 0.0..=100.0)?;
        within("day_ahead.alpha", self.alpha, 0.5..=1.0)
    }
}
