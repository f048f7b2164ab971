//! Great Britain, from Elexon and NESO.

use serde_json::Value;

use super::{IMBALANCE, date, midnight, since, until};
use crate::book::Asset;
use crate::error::Result;
use crate::fetch::answer;
use crate::fetch::feed::Feed;
use crate::fetch::service::{Call, ELEXON, NESO};
use crate::market::{Column, Day, Days, Minutes};
use crate::read::{Observation, Reading, parse_instant};
use crate::settings::{BM_METER_LAG, PORTFOLIO, Settings};

/// The first full settlement run comes within a month.
const REVISED_DAYS: i64 = 30;

const HALF_HOUR: Minutes = Minutes(30);

/// The settlement runs, in order.
const RUNS: [&str; 7] = ["II", "SF", "R1", "R2", "R3", "RF", "DF"];

/// NESO keeps the response auctions' results in a table for each year from April. The newest table has no end.
const RESPONSE_TABLES: [(i32, &str); 4] = [
    (2023, "be5c6b0d-a335-4859-93f2-389585b4e9a1"),
    (2024, "ab130833-3ce4-4361-90fb-69fa3cf30f15"),
    (2025, "be55ee51-b79e-47da-b71e-a0f8865d9d66"),
    (2026, "596f29ac-0387-4ba4-a6d3-95c243140707"),
];

const RESPONSE_PRICES: [Column; 6] = [
    Column::DC_LOW_CAPACITY_PRICE,
    Column::DC_HIGH_CAPACITY_PRICE,
    Column::DM_LOW_CAPACITY_PRICE,
    Column::DM_HIGH_CAPACITY_PRICE,
    Column::DR_LOW_CAPACITY_PRICE,
    Column::DR_HIGH_CAPACITY_PRICE,
];

/// The first and the last minute of some days.
fn span([from, to]: [&'static str; 2], days: Days) -> Vec<(&'static str, String)> {
    vec![(from, midnight(days.first).to_string()), (to, (midnight(days.last + 1) - Minutes(1)).to_string())]
}

fn elexon(name: &str, gives: &[Column], days: usize, call: impl Fn(Days) -> Call + 'static) -> Feed {
    let calls = move |days| {
        let mut call = call(days);
        call.query.push(("format", "json".into()));
        vec![call]
    };
    Feed::new((name, &ELEXON), gives, (days, until), calls, |body, market, _| answer::elexon(body, market))
}

fn neso(name: &str, gives: &[Column], first: Day, queries: impl Fn(Days) -> Vec<String> + 'static) -> Feed {
    let call = |sql| Call::new("/datastore_search_sql", vec![("sql", sql)]);
    let calls = move |days| queries(days).into_iter().map(call).collect();
    Feed::new((name, &NESO), gives, (400, since(first, 1)), calls, |body, market, _| answer::neso(body, market))
}

fn auction(days: Days) -> Vec<String> {
    let (table, columns) = ("4f27eea5-7038-4f73-9740-e3e4ad47c26a", r#""Date", "Delivery Period", "Price""#);
    vec![format!(r#"SELECT {columns} FROM "{table}" WHERE "Date" >= '{}' AND "Date" <= '{}'"#, days.first, days.last)]
}

fn response(days: Days) -> Vec<String> {
    let columns = r#""auctionProduct", "deliveryStart", "deliveryEnd", "clearingPrice""#;
    let overlaps = format!(r#""deliveryEnd" > '{}' AND "deliveryStart" < '{}'"#, days.first, days.last + 1);
    let holds = |(year, _): &&(i32, &str)| {
        days.last + 1 >= date(*year, 4, 1) && (days.first < date(year + 1, 4, 1) || *year == RESPONSE_TABLES[3].0)
    };
    let query = |(_, table): &(i32, &str)| {
        format!(r#"SELECT {columns} FROM "{table}" WHERE {overlaps} AND "serviceType" = 'Response'"#)
    };
    RESPONSE_TABLES.iter().filter(holds).map(query).collect()
}

pub fn feeds(settings: &Settings) -> Vec<Feed> {
    let published = |name, dataset: &'static str, column: Column, days| {
        let call = move |days| {
            Call::new(format!("/datasets/{dataset}"), span(["publishDateTimeFrom", "publishDateTimeTo"], days))
        };
        elexon(name, &[column], days, call).with(|feed| feed.by_issue = true)
    };
    let prices = |days: Days| Call::new(format!("/balancing/settlement/system-prices/{}", days.first), Vec::new());
    let index = |days| {
        let query = span(["from", "to"], days).into_iter().chain([("dataProviders", "APXMIDP".into())]);
        Call::new("/balancing/pricing/market-index", query.collect())
    };
    let stand_in = "it gives N2EX's price, but the gate is EPEX's. Set market.exchange = \"n2ex\" if you trade there";
    let is_n2ex = settings.market.exchange.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("n2ex"));
    let mut feeds = vec![
        neso("neso-auction", &[Column::DAY_AHEAD_PRICE], date(2021, 9, 20), auction)
            .with(|feed| feed.caution = (!is_n2ex).then_some(stand_in)),
        elexon("elexon-prices", &IMBALANCE, 1, prices).revised_for(REVISED_DAYS),
        published("elexon-load-forecast", "NDF", Column::LOAD_FORECAST, 1),
        published("elexon-wind-forecast", "WINDFOR", Column::WIND_FORECAST, 6),
        published("elexon-load", "INDO", Column::LOAD_OUTTURN, 1),
        elexon("elexon-market-index", &[Column::MARKET_INDEX_PRICE], 7, index),
        neso("neso-response", &RESPONSE_PRICES, date(2023, 11, 2), response).with(|feed| feed.for_batteries = true),
    ];
    feeds.extend(settings.plants().iter().filter_map(|plant| meter(plant, settings.bm_units_of(plant).to_vec())));
    feeds
}

/// The sum of a plant's BM units, if it names any.
fn meter(plant: &Asset, units: Vec<String>) -> Option<Feed> {
    let plain = Column::PRODUCTION_OUTTURN;
    let column = if plant.label == PORTFOLIO { plain } else { plain.of(plant.name.clone()) };
    // Another list of units is another series, with its own record of complete days.
    let mark = xxhash_rust::xxh3::xxh3_64(format!("{column} {}", units.join(" ")).as_bytes()) as u16;
    let name = format!("elexon-meter-{}-{mark:04x}", units.first()?.to_lowercase());
    let calls = move |days| {
        let query = |unit: &String| span(["from", "to"], days).into_iter().chain([("bmUnit", unit.clone())]).collect();
        units.iter().map(|unit| Call::new("/datasets/B1610/stream", query(unit)).of_part(unit)).collect()
    };
    let serves = since(date(2019, 2, 1), -i64::from(BM_METER_LAG.0 / 1440));
    let feed =
        Feed::new((&name, &ELEXON), [column.clone()], (28, serves), calls, move |body, _, _| metered(&column, body));
    Some(feed.revised_for(REVISED_DAYS))
}

/// MWh a half hour, stamped with its end in UTC. A later settlement run comes later, and so replaces an earlier one.
fn metered(column: &Column, body: &[u8]) -> Result<Vec<Reading>> {
    let row = |record: &Value| {
        let end = parse_instant(record["halfHourEndTime"].as_str()?, Some(chrono_tz::UTC)).ok()?;
        let (start, value) = (answer::instant(end.0, HALF_HOUR)? - HALF_HOUR, answer::number(&record["quantity"])?);
        let row = Observation {
            start,
            length: HALF_HOUR,
            issued: Some(end + BM_METER_LAG).into(),
            value: value / HALF_HOUR.hours(),
        };
        Some((RUNS.iter().position(|run| record["settlementRunType"] == *run), row))
    };
    let mut rows = answer::each(body, "", row)?;
    rows.sort_by_key(|(run, _)| *run);
    Ok(answer::of_column(column, rows.into_iter().map(|(_, row)| row)))
}
