//! The services, and what is asked of each for a market. `docs/fetch.md` gives the source of each limit.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::NaiveDate;

use super::client::Client;
use super::{answer, weather};
use crate::error::Result;
use crate::market::{Day, Days, Market, Minutes, Time};
use crate::workspace::read::{Observation, Reading, areas};
use crate::workspace::settings::Settings;

pub const TOKEN_VARIABLE: &str = "ENTSOE_TOKEN";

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

const ELEXON: Service = Service::new("Elexon", "TRADEWIND_ELEXON_URL", "https://data.elexon.co.uk/bmrs/api/v1", 50);
const NESO: Service = Service::new("NESO", "TRADEWIND_NESO_URL", "https://api.neso.energy/api/3/action", 30_000);
const ELIA: Service = Service::new("Elia", "TRADEWIND_ELIA_URL", "https://opendata.elia.be/api/explore/v2.1", 100);
const ENTSOE: Service = Service::new("ENTSO-E", "TRADEWIND_ENTSOE_URL", "https://web-api.tp.entsoe.eu/api", 200);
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

fn current(today: Day) -> Days {
    Days { first: today - 1, last: today + 1 }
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
        "GB" => feeds.extend(great_britain()),
        "BE" => feeds.extend(belgium()),
        _ => {}
    }
    match (areas::eic(&market.name), token()) {
        _ if market.name == "GB" => {}
        (Some(zone), Some(token)) => feeds.extend(entsoe(&market.name, zone, &token)),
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

fn great_britain() -> Vec<Feed> {
    let elexon = |body: &[u8], market: &Market, _| answer::elexon(body, market);
    let published = |name, dataset: &'static str, days_per_request| {
        let calls = move |days: Days| {
            let (from, to) = (midnight(days.first), midnight(days.last + 1) - Minutes(1));
            let query = vec![
                ("publishDateTimeFrom", from.to_string()),
                ("publishDateTimeTo", to.to_string()),
                ("format", "json".into()),
            ];
            vec![(format!("/datasets/{dataset}"), query)]
        };
        Feed { by_issue: true, ..Feed::new(name, &ELEXON, days_per_request, until, calls, elexon) }
    };
    let prices = |days: Days| {
        vec![(format!("/balancing/settlement/system-prices/{}", days.first), vec![("format", "json".into())])]
    };
    let auction = |days: Days| {
        let (table, columns) = ("4f27eea5-7038-4f73-9740-e3e4ad47c26a", r#""Date", "Delivery Period", "Price""#);
        let sql = format!(
            r#"SELECT {columns} FROM "{table}" WHERE "Date" >= '{}' AND "Date" <= '{}'"#,
            days.first, days.last
        );
        vec![("/datastore_search_sql".to_owned(), vec![("sql", sql)])]
    };
    vec![
        Feed::new("neso-auction", &NESO, 400, ahead, auction, |body, market, _| answer::neso(body, market)),
        Feed::new("elexon-prices", &ELEXON, 1, until, prices, elexon),
        published("elexon-load-forecast", "NDF", 1),
        published("elexon-wind-forecast", "WINDFOR", 6),
        published("elexon-load", "INDO", 1),
    ]
}

fn belgium() -> Vec<Feed> {
    // Each subject with the fields that its answers must have.
    type Subject = (&'static str, &'static [&'static str]);
    const IMBALANCE: Subject = ("imbalance", &["systemimbalance", "imbalanceprice"]);
    const LOAD: Subject = ("load", &["totalload|measured", "dayaheadforecast"]);
    const WIND: Subject = ("wind", &["measured|realtime", "dayahead11h"]);
    const SOLAR: Subject = ("solar", WIND.1);
    let feed = |(subject, fields): Subject, dataset: &'static str, serves: fn(Day) -> Days| {
        let calls = move |days: Days| {
            let range =
                format!("datetime >= date'{}' and datetime < date'{}'", midnight(days.first), midnight(days.last + 1));
            let query = vec![("where", range), ("timezone", "UTC".into())];
            vec![(format!("/catalog/datasets/{dataset}/exports/csv"), query)]
        };
        let read = move |body: &[u8], market: &Market, _| answer::elia(body, fields, market);
        let name = format!("elia-{subject}-{dataset}");
        Feed { folder: format!("elia-{subject}"), ..Feed::new(&name, &ELIA, 31, serves, calls, read) }
    };
    // A retired set shares its last day with its successor, so each keeps its own record of complete days.
    let retired = |feed: Feed| Feed { folder: feed.name.clone(), ..feed };
    // The current sets come first, so that the settled ones overwrite them.
    vec![
        feed(IMBALANCE, "ods162", current),
        feed(LOAD, "ods002", current),
        feed(WIND, "ods086", current),
        feed(SOLAR, "ods210", current),
        retired(feed(IMBALANCE, "ods047", |_| until(date(2024, 5, 21)))),
        feed(IMBALANCE, "ods134", |today| Days { first: date(2024, 5, 21), last: today }),
        feed(LOAD, "ods001", until),
        feed(WIND, "ods031", until),
        retired(feed(SOLAR, "ods032", |today| until(today.min(date(2026, 10, 25))))),
        feed(SOLAR, "ods209", |today| Days { first: date(2026, 10, 25), last: today }),
    ]
}

const GERMAN_CONTROL_AREAS: [&str; 4] =
    ["10YDE-VE-------2", "10YDE-RWENET---I", "10YDE-EON------1", "10YDE-ENBW-----N"];

fn entsoe(market: &str, zone: &'static str, token: &str) -> Vec<Feed> {
    type Query = Vec<(&'static str, &'static str)>;
    let feed = |name: &str, days_per_request, serves, queries: Vec<Query>| {
        let token = token.to_owned();
        let calls = move |days: Days| {
            let stamp = |day: Day| midnight(day).utc().format("%Y%m%d%H%M").to_string();
            let span = [
                ("periodStart", stamp(days.first)),
                ("periodEnd", stamp(days.last + 1)),
                ("securityToken", token.clone()),
            ];
            queries
                .iter()
                .map(|query| {
                    (
                        String::new(),
                        query.iter().map(|(name, value)| (*name, (*value).to_owned())).chain(span.clone()).collect(),
                    )
                })
                .collect()
        };
        let read = |body: &[u8], market: &Market, _| answer::tables(body, market);
        Feed::new(&format!("entsoe-{name}"), &ENTSOE, days_per_request, serves, calls, read)
    };
    let mut feeds = vec![feed(
        "auction",
        28,
        ahead,
        vec![vec![("documentType", "A44"), ("in_Domain", zone), ("out_Domain", zone)]],
    )];
    if market == "BE" {
        return feeds;
    }
    let areas = if market == "DE" { GERMAN_CONTROL_AREAS.to_vec() } else { vec![zone] };
    let load = |process| vec![vec![("documentType", "A65"), ("processType", process), ("outBiddingZone_Domain", zone)]];
    feeds.extend([
        // Germany has one imbalance price, and the sum of four imbalances.
        feed("imbalance-price", 10, until, vec![vec![("documentType", "A85"), ("controlArea_Domain", areas[0])]]),
        feed(
            "imbalance",
            10,
            until,
            areas.iter().map(|area| vec![("documentType", "A86"), ("controlArea_Domain", *area)]).collect(),
        ),
        feed("load-forecast", 28, ahead, load("A01")),
        feed("load", 28, until, load("A16")),
        feed(
            "wind-solar-forecast",
            28,
            ahead,
            vec![vec![("documentType", "A69"), ("processType", "A01"), ("in_Domain", zone)]],
        ),
    ]);
    feeds
}
