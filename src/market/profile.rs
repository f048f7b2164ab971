//! Turns the `[market]` settings into a [`Market`], on top of a built-in profile.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use chrono::{Offset, TimeZone};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};

use super::venue::{self, VenueSettings, VenueTable};
use super::{Column, Day, GateRule, Kind, Market, Minutes, Time, Unit, clock, holidays};
use crate::error::{Error, Result, bail};
use crate::text::{nearest, quoted};

/// The `[market]` section, and the form of a built-in profile.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MarketSettings {
    pub profile: Option<String>,
    pub timezone: Option<String>,
    pub period_minutes: Option<Minutes>,
    pub currency: Option<String>,
    pub day_start: Option<String>,
    /// Where the profile's exchanges hold separate auctions, the one to trade on.
    pub exchange: Option<String>,
    /// These three are short for keys of the two auctions under `venues`.
    pub gate: Option<String>,
    pub reserve_gate: Option<String>,
    pub auction_minutes: Option<Minutes>,
    pub venues: VenueTable,
    pub holidays: Option<String>,
    pub extra_holidays: Vec<Day>,
}

/// From the end of a period to the first publication of what balancing it took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize)]
pub(super) struct Delays {
    prices: Minutes,
    volumes: Minutes,
}

/// How Nord Pool names a market's day-ahead auction.
#[derive(Debug, Deserialize)]
pub struct Listing {
    pub product: String,
    pub areas: Vec<String>,
    /// The length of a contract.
    pub minutes: Minutes,
}

#[derive(Default, Deserialize)]
struct Profile {
    delay_minutes: Delays,
    final_days: i64,
    nord_pool: Option<Listing>,
    /// What each changes in the venues.
    #[serde(default)]
    exchanges: BTreeMap<String, VenueTable>,
    /// Latitude and longitude by name.
    weather_points: BTreeMap<String, (f64, f64)>,
    #[serde(flatten)]
    settings: MarketSettings,
}

static PROFILES: LazyLock<BTreeMap<String, Profile>> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/profiles.toml")).expect("embedded profiles are valid"));

impl MarketSettings {
    /// Whether the user has said which market this is.
    pub fn is_given(&self) -> bool {
        self.profile.is_some() || self.timezone.is_some()
    }

    pub fn build(&self) -> Result<Market> {
        let name = self.profile.as_ref().map(|name| name.trim().to_uppercase());
        let none = Profile::default();
        let Profile { settings: base, delay_minutes, exchanges, .. } = match &name {
            None => &none,
            Some(name) => PROFILES.get(name).ok_or_else(|| {
                Error::new(format!(
                    "market.profile: {} is not a profile; use one of {}",
                    quoted(name),
                    Market::profiles()
                ))
            })?,
        };
        let text = |pick: fn(&Self) -> &Option<String>| pick(self).as_deref().or(pick(base).as_deref());
        let Some(zone) = text(|m| &m.timezone) else {
            bail!(
                "the market is not known; set market.profile to one of {}, or give market.timezone",
                Market::profiles()
            );
        };
        let country = text(|m| &m.holidays).unwrap_or("none").to_uppercase();
        let mut holidays = holidays::of(&country);
        if holidays.is_empty() && country != "NONE" {
            bail!("market.holidays: no calendar for {}; use GB, BE, NL, DE, FR, DK or none", quoted(&country));
        }
        holidays.extend(&self.extra_holidays);
        let exchange = match &self.exchange {
            None => &none.settings.venues,
            Some(_) if exchanges.is_empty() => {
                bail!("market.exchange: this market has one auction for all exchanges; remove the key")
            }
            Some(name) => exchanges.get(&name.to_lowercase()).ok_or_else(|| {
                let known = Vec::from_iter(exchanges.keys().map(String::as_str)).join(" or ");
                Error::new(format!("market.exchange: {} is not known; use {known}", quoted(name)))
            })?,
        };
        let market = Market {
            name: name.unwrap_or_else(|| zone.to_owned()),
            zone: Market::parse_zone(zone).map_err(|error| error.within("market.timezone"))?,
            period: self.period_minutes.or(base.period_minutes).unwrap_or(Minutes(15)),
            currency: text(|m| &m.currency).unwrap_or("EUR").to_owned(),
            day_start: clock("market.day_start", text(|m| &m.day_start).unwrap_or("00:00"))?,
            venues: venue::build(&[&self.venues, &self.auctions()?, exchange, &base.venues])?,
            holidays: Arc::new(holidays),
            delays: *delay_minutes,
        };
        market.validate()?;
        Ok(market)
    }

    /// What the short keys say of the two auctions.
    fn auctions(&self) -> Result<VenueTable> {
        if let Some(minutes) = self.auction_minutes.filter(|minutes| !(1..=600).contains(&minutes.0)) {
            bail!("market.auction_minutes: {} is out of range; use 1 to 600", minutes.0);
        }
        let entry = |(name, key, gate): (&str, &str, &Option<String>)| {
            gate.as_deref().map(|text| clock(key, text)).transpose()?;
            let (gate, results_minutes) = (gate.clone(), self.auction_minutes);
            Ok((name.to_owned(), VenueSettings { gate, results_minutes, ..VenueSettings::default() }))
        };
        [("day-ahead", "market.gate", &self.gate), ("afrr", "market.reserve_gate", &self.reserve_gate)]
            .into_iter()
            .map(entry)
            .collect()
    }
}

impl Market {
    /// The market of a built-in profile.
    pub fn profile(name: &str) -> Result<Self> {
        MarketSettings { profile: Some(name.into()), ..MarketSettings::default() }.build()
    }

    /// How long after its period the profile's publishers give an outturn.
    pub fn delay(&self, column: &Column) -> Minutes {
        let volumes =
            [Column::SYSTEM_SHORT, Column::NET_REGULATION, Column::AFRR_UP_ACTIVATED, Column::AFRR_DOWN_ACTIVATED];
        match (column.kind(), column.unit()) {
            (Kind::Outturn, Unit::EnergyPrice) if *column != Column::MARKET_INDEX_PRICE => self.delays.prices,
            _ if volumes.contains(column) => self.delays.volumes,
            _ => Minutes(0),
        }
    }

    /// The days after delivery in which meters and imbalance prices may be revised: a month where no profile says.
    pub fn final_days(&self) -> i64 {
        PROFILES.get(&self.name).map_or(30, |profile| profile.final_days)
    }

    pub fn nord_pool(&self) -> Option<&'static Listing> {
        PROFILES.get(&self.name)?.nord_pool.as_ref()
    }

    /// The places whose weather moves the profile's prices, named as sites.
    pub fn weather_points(&self) -> impl Iterator<Item = (String, (f64, f64))> + use<> {
        let points = PROFILES.get(&self.name).into_iter().flat_map(|profile| &profile.weather_points);
        points.map(|(name, place)| (format!("{}{name}", Column::MARKET_SITE), *place))
    }

    pub fn profile_names() -> impl Iterator<Item = &'static str> {
        PROFILES.keys().map(String::as_str)
    }

    /// The names of the built-in profiles, for a message.
    pub fn profiles() -> String {
        Vec::from_iter(Self::profile_names()).join(", ")
    }

    /// An IANA time zone in any letter case, or whole hours like `+02:00`.
    pub fn parse_zone(name: &str) -> Result<Tz> {
        let zones = &chrono_tz::TZ_VARIANTS;
        let hours = name.trim().trim_start_matches("UTC").trim_end_matches(":00");
        // The names of fixed offsets count hours westward.
        let fixed = hours.parse::<i8>().ok().filter(|_| hours.starts_with(['+', '-']));
        if let Some(zone) = fixed.and_then(|hours| format!("Etc/GMT{:+}", -i32::from(hours)).parse().ok()) {
            return Ok(zone);
        }
        zones.iter().copied().find(|zone| zone.name().eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            let example = nearest(name, zones.iter().map(|zone| zone.name())).unwrap_or("Europe/London");
            Error::new(format!("{} is not a time zone; write a name like \"{example}\"", quoted(name)))
        })
    }

    fn validate(&self) -> Result<()> {
        if ![5, 10, 15, 20, 30, 60].contains(&self.period.0) {
            bail!("market.period_minutes: {} is not supported; use 5, 10, 15, 20, 30 or 60", self.period.0);
        }
        let sample = Time(1_700_000_000);
        let offset = self.zone.offset_from_utc_datetime(&sample.utc().naive_utc()).fix().local_minus_utc();
        if (self.day_offset().seconds() - i64::from(offset)) % self.period.seconds() != 0 {
            bail!(
                "market.day_start: the day must start on a multiple of {} in UTC; shorten market.period_minutes",
                self.period
            );
        }
        let day = self.day_at(sample);
        let mut auctions = self.venues.iter().filter(|venue| matches!(venue.gate, GateRule::DayBefore(_)));
        if auctions.any(|venue| self.gate_of(venue.id, day) >= self.day_start(day)) {
            bail!("market.gate: gates must close before the delivery day starts; set an earlier time");
        }
        Ok(())
    }
}
