//! A plant's dated outages.

use chrono_tz::Tz;
use serde::{Deserialize, Deserializer, Serialize};

use super::within;
use crate::error::{Result, bail};
use crate::market::{Day, Market, Mw, Time};
use crate::read::parse_instant;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Outage {
    pub from: Moment,
    /// Its last day, or the instant at which it ends. Without it, until further notice.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Moment>,
    /// What is left of the plant.
    #[serde(default)]
    pub available_mw: Mw,
    /// When it became known. Without it, it is trusted to have been known at each gate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub announced: Option<Moment>,
}

/// A delivery day, or an instant. Without an offset that is market time.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Moment(pub String);

impl<'de> Deserialize<'de> for Moment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => text,
            other => other.to_string(),
        }))
    }
}

impl Moment {
    /// The instant itself, or the start of the day and that of the next.
    pub fn bounds(&self, market: &Market) -> Result<[Time; 2]> {
        match self.0.parse::<Day>() {
            Ok(day) => Ok([day, day + 1].map(|day| market.day_start(day))),
            Err(_) => parse_instant(&self.0, Some(market.zone)).map(|time| [time; 2]),
        }
    }
}

impl Outage {
    /// `market` is `None` until it is known, and times without an offset are then only checked for their form.
    pub(super) fn validate(&self, section: &str, capacity: Option<Mw>, market: Option<&Market>) -> Result<()> {
        let Some(capacity) = capacity else {
            bail!("{section}.outages: an outage is a share of the plant; add capacity_mw")
        };
        within(&format!("{section}.outages, available_mw"), self.available_mw.0, 0.0..=capacity.0)?;
        let bounds = |moment: &Moment| {
            let bounds = market.map_or_else(
                || parse_instant(&moment.0, Some(Tz::UTC)).map(|it| [it, Time::END]),
                |it| moment.bounds(it),
            );
            bounds.map_err(|error| error.within(format!("{section}.outages")))
        };
        let ([start, _], end) = (bounds(&self.from)?, self.to.as_ref().map(bounds).transpose()?);
        self.announced.as_ref().map(bounds).transpose()?;
        if end.is_some_and(|[_, end]| end <= start) {
            bail!("{section}.outages: the one from {start} ends before it starts; swap `from` and `to`");
        }
        Ok(())
    }
}
