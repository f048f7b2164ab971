//! What a feed is, and which feeds a market has. `docs/fetch.md` gives the source of each limit.

mod belgium;
mod entsoe;
mod great_britain;

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::NaiveDate;

use super::client::Client;
use super::weather;
use crate::error::Result;
use crate::market::{Day, Days, Market, Time};
use crate::read::{Observation, Reading, areas};
use crate::settings::Settings;

const TOKEN_VARIABLE: &str = "ENTSOE_TOKEN";

pub fn token() -> Option<String> {
    std::env::var(TOKEN_VARIABLE).ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty())
}

/// A publisher's web service.
pub struct Service {
    pub name: &'static str,
    /// The address can be changed only from the environment, so that a shared
    /// workspace's settings cannot send a user's token elsewhere.
    variable: &'static str,
    address: &'static str,
    /// The least time between two calls.
    pub pause: Duration,
}

impl Service {
    const fn new(name: &'static str, variable: &'static str, address: &'static str, pause_ms: u64) -> Self {
        Self { name, variable, address, pause: Duration::from_millis(pause_ms) }
    }

    pub fn address(&self) -> String {
        std::env::var(self.variable).unwrap_or_else(|_| self.address.into())
    }
}

const OPEN_METEO: Service =
    Service::new("Open-Meteo", "TRADEWIND_OPEN_METEO_URL", "https://previous-runs-api.open-meteo.com/v1", 150);

/// A path with its query.
pub type Call = (String, Vec<(&'static str, String)>);

/// Turns an answer into readings, given the market and the time now.
type Reader = Box<dyn Fn(&[u8], &Market, Time) -> Result<Vec<Reading>>>;

/// One series or group of series from one service.
pub struct Feed {
    pub name: String,
    /// Its folder under `fetched/`. Of feeds that share one, the later overwrites the earlier.
    pub folder: String,
    service: &'static Service,
    pub days_per_request: usize,
    /// The days that it can serve, given today.
    pub serves: fn(Day) -> Days,
    /// Whether it is asked by day of publication, not of delivery.
    pub by_issue: bool,
    /// The calls for some days. Several are parts of a whole, and are added up.
    calls: Box<dyn Fn(Days) -> Vec<Call>>,
    read: Reader,
}

fn date(year: i32, month: u32, day: u32) -> Day {
    Day(NaiveDate::from_ymd_opt(year, month, day).expect("a real date"))
}

fn midnight(day: Day) -> Time {
    day.0.and_time(chrono::NaiveTime::MIN).and_utc().into()
}

fn until(last: Day) -> Days {
    Days { first: date(2015, 1, 1), last }
}

fn ahead(today: Day) -> Days {
    until(today + 1)
}

impl Feed {
    fn new(
        name: &str,
        service: &'static Service,
        days_per_request: usize,
        serves: fn(Day) -> Days,
        calls: impl Fn(Days) -> Vec<Call> + 'static,
        read: impl Fn(&[u8], &Market, Time) -> Result<Vec<Reading>> + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            folder: name.into(),
            service,
            days_per_request,
            serves,
            by_issue: false,
            calls: Box::new(calls),
            read: Box::new(read),
        }
    }

    /// A period that lacks one of several parts is left out.
    pub fn download(&self, days: Days, market: &Market, now: Time, client: &mut Client<'_>) -> Result<Reading> {
        let calls = (self.calls)(days);
        let mut totals: BTreeMap<_, (Observation, usize)> = BTreeMap::new();
        for (path, query) in &calls {
            let Some(body) = client.get(self.service, path, query)? else { continue };
            let mut part = BTreeMap::new();
            for reading in (self.read)(&body, market, now)? {
                for (column, rows) in reading.series {
                    part.extend(rows.into_iter().map(|row| ((column.clone(), row.start, row.length, row.issued), row)));
                }
            }
            for (key, row) in part {
                let total = totals.entry(key).or_insert((Observation { value: 0.0, ..row }, 0));
                (total.0.value, total.1) = (total.0.value + row.value, total.1 + 1);
            }
        }
        let mut reading = Reading::default();
        for ((column, ..), (row, _)) in totals.into_iter().filter(|(_, (_, parts))| *parts == calls.len()) {
            reading.series.entry(column).or_default().push(row);
        }
        Ok(reading)
    }
}

/// The feeds of a workspace, and a sentence for each thing that cannot be fetched.
pub fn feeds(market: &Market, settings: &Settings) -> (Vec<Feed>, Vec<String>) {
    let (mut feeds, mut missing) = (Vec::new(), Vec::new());
    match market.name.as_str() {
        "GB" => feeds.extend(great_britain::feeds()),
        "BE" => feeds.extend(belgium::feeds()),
        _ => {}
    }
    match (areas::eic(&market.name), token()) {
        _ if market.name == "GB" => {}
        (Some(zone), Some(token)) => feeds.extend(entsoe::feeds(&market.name, zone, &token)),
        (Some(_), None) => missing
            .push(format!("auction prices for {} come from ENTSO-E; set {TOKEN_VARIABLE} to your token", market.name)),
        (None, _) => missing
            .push(format!("no service is known for this market; set market.profile to one of {}", Market::profiles())),
    }
    for (site, &place) in &settings.portfolio.sites {
        let serves = |today| Days { first: date(2024, 1, 1), last: today + 2 };
        let (name, site) = (format!("weather-{site}"), site.clone());
        let read = move |body: &[u8], _: &Market, now| Ok(vec![weather::read(&site, body, now)?]);
        feeds.push(Feed::new(&name, &OPEN_METEO, 13, serves, move |days| vec![weather::call(place, days)], read));
    }
    if settings.portfolio.sites.is_empty() {
        missing.push("for weather forecasts, add sites.NAME = [latitude, longitude] under [portfolio]".into());
    }
    (feeds, missing)
}
