//! Forecasts, one module per target, all made by one walk forward and kept in one cache.

pub mod activation;
mod armax;
pub mod auction;
pub mod cache;
pub mod capacity;
pub mod depth;
mod history;
pub mod horizon;
pub mod imbalance;
pub mod imbalance_price;
pub mod intraday;
pub mod joint;
pub mod ladders;
pub mod lead;
pub mod length;
pub mod prices;
pub mod production;
pub mod reserve_prices;
pub mod scorecard;
pub mod skill;
pub mod spreads;
mod walk;
mod walked;

pub use cache::Cache;
pub use walk::{Context, DayForecast, Lack, Walked};

use crate::choice::Choice;
use crate::error::Result;
use crate::settings::ForecastSettings;

/// Fails unless every model that the settings name exists.
pub fn validate(settings: &ForecastSettings) -> Result<()> {
    model::<production::Model>("production", &settings.production)?;
    model::<length::Model>("length", &settings.length)?;
    model::<auction::Model>("day_ahead_price", &settings.day_ahead_price)?;
    model::<prices::Model>("prices", &settings.prices)?;
    model::<imbalance::Model>("imbalance", &settings.imbalance)?;
    model::<imbalance_price::Model>("imbalance_price", &settings.imbalance_price)?;
    model::<reserve_prices::Model>("reserve_prices", &settings.reserve_prices).map(drop)
}

/// The model that a setting names, or the default.
pub fn model<M: Choice + Default>(key: &str, name: &Option<String>) -> Result<M> {
    name.as_deref().map_or(Ok(M::default()), M::named).map_err(|error| error.within(format!("forecast.{key}")))
}
