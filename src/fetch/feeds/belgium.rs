//! Belgium, from Elia.

use std::collections::BTreeMap;

use chrono::{NaiveTime, TimeDelta};
use serde_json::Value;

use super::{
    AFRR_ACTIVATED, AFRR_CAPACITY, AFRR_ENERGY_PRICES, IMBALANCE, MARGINAL_PRICES, date, midnight, since, until,
};
use crate::error::Result;
use crate::fetch::answer;
use crate::fetch::feed::{Feed, Revisions};
use crate::fetch::service::{Call, ELIA};
use crate::market::{Column, Day, Days, Market};
use crate::read::{Issued, Observation, Reading, parse_instant};

/// A month's prices are validated after the 15th of the next.
const REVISED_DAYS: i64 = 50;

const BLOCK_HOURS: i64 = 4;

fn current(today: Day) -> Days {
    Days { first: today - 1, last: today + 1 }
}

/// A subject, the fields that its answers must have, and its columns.
type Subject<'a> = (&'static str, &'static [&'static str], &'a [Column]);

fn series(
    (subject, fields, gives): Subject<'_>,
    dataset: &'static str,
    serves: impl Fn(Day) -> Days + 'static,
) -> Feed {
    let calls = move |days: Days| {
        let range =
            format!("datetime >= date'{}' and datetime < date'{}'", midnight(days.first), midnight(days.last + 1));
        let mut query = vec![("where", range), ("timezone", "UTC".into())];
        // The sets with aFRR also repeat the imbalance, by which they would be taken for another layout.
        query.extend(subject.starts_with("afrr").then(|| ("select", format!("datetime,{}", fields.join(",")))));
        vec![Call::new(format!("/catalog/datasets/{dataset}/exports/csv"), query)]
    };
    let read = move |body: &[u8], market: &Market, _| answer::elia(body, fields, market);
    Feed::new((&format!("elia-{subject}-{dataset}"), &ELIA), gives, (31, serves), calls, read)
        .with(|feed| feed.folder = format!("elia-{subject}"))
}

pub fn feeds() -> Vec<Feed> {
    let balancing = [IMBALANCE, MARGINAL_PRICES].concat();
    let imbalance: Subject<'_> = ("imbalance", &["systemimbalance", "imbalanceprice"], &balancing);
    let load: Subject<'_> =
        ("load", &["totalload|measured", "dayaheadforecast"], &[Column::LOAD_OUTTURN, Column::LOAD_FORECAST]);
    let wind: Subject<'_> =
        ("wind", &["measured|realtime", "dayahead11h"], &[Column::WIND_OUTTURN, Column::WIND_FORECAST]);
    let solar: Subject<'_> = ("solar", wind.1, &[Column::SOLAR_OUTTURN, Column::SOLAR_FORECAST]);
    let (renamed, moved) = (date(2024, 5, 21), date(2026, 10, 25));
    // A retired set shares its last day with its successor, so each keeps its own record of complete days.
    let retired = |feed: Feed| feed.with(|feed| feed.folder = feed.name.clone());
    // The current sets come first, so that the settled ones have the last word.
    vec![
        series(imbalance, "ods162", current).with(|feed| feed.revisions = Revisions::Ignore),
        series(load, "ods002", current),
        series(wind, "ods086", current),
        series(solar, "ods210", current),
        retired(series(imbalance, "ods047", move |_| until(renamed)))
            .revised_for(REVISED_DAYS)
            .with(|feed| feed.gives.push(Column::NET_REGULATION)),
        series(imbalance, "ods134", since(renamed, 0)).revised_for(REVISED_DAYS),
        series(load, "ods001", until),
        series(wind, "ods031", until),
        retired(series(solar, "ods032", move |today| until(today.min(moved)))),
        series(solar, "ods209", since(moved, 0)),
        series(("afrr-volumes", &["afrrvolumeup", "afrrvolumedown"], &AFRR_ACTIVATED), "ods127", since(renamed, 0)),
        series(("afrr-prices", &["afrrpriceup", "afrrpricedown"], &AFRR_ENERGY_PRICES), "ods166", since(renamed, 0)),
        capacity("ods125", |today| Days { first: date(2022, 5, 5), last: (today + 1).min(date(2026, 5, 19)) }),
        capacity("ods207", since(date(2026, 5, 20), 1)),
    ]
}

fn capacity(dataset: &'static str, serves: impl Fn(Day) -> Days + 'static) -> Feed {
    let calls = move |days: Days| {
        // A delivery date may be stamped with its local midnight, which is on the day before in UTC.
        let range = format!("deliverydate >= date'{}' and deliverydate < date'{}'", days.first - 1, days.last + 1);
        vec![Call::new(format!("/catalog/datasets/{dataset}/exports/json"), vec![("where", range)])]
    };
    let gives = [&AFRR_CAPACITY[..], &Column::AFRR_MARGINAL_PRICES].concat();
    Feed::new((&format!("elia-afrr-capacity-{dataset}"), &ELIA), gives, (14, serves), calls, |body, market, _| {
        awards(body, market)
    })
}

/// A bid's awarded MW and its price, upward and then downward. The older set has both in a row, and the newer a row for each.
fn awarded(bid: &Value) -> Option<[Option<(f64, f64)>; 2]> {
    let award = |volume: &str, price: &str| {
        answer::number(&bid[volume]).filter(|it| *it > 0.0).zip(answer::number(&bid[price]))
    };
    if let Some(direction) = bid["regulationdirection"].as_str() {
        bid.get("afrrawardedvolumemw").and(bid.get("price"))?;
        let way = |way: &str| award("afrrawardedvolumemw", "price").filter(|_| direction.eq_ignore_ascii_case(way));
        return Some(["up", "down"].map(way));
    }
    bid.get("afrrawardedvolumeupmw").and(bid.get("priceupmwh"))?;
    Some(["up", "down"].map(|way| award(&format!("afrrawardedvolume{way}mw"), &format!("price{way}mwh"))))
}

/// Each block's volume, with the mean and the highest price of its accepted bids. A bid for a whole day counts in every block.
fn awards(body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let delivery = |bid: &Value| {
        let date = bid["deliverydate"].as_str()?;
        let day = date.parse::<Day>().ok().or_else(|| Some(market.day_at(parse_instant(date, None).ok()?)))?;
        let mut hours = bid["capacitybiddeliveryperiod"].as_str()?.split('-').map(|hour| hour.trim().parse::<u8>());
        Some((day, i64::from(hours.next()?.ok()?)..i64::from(hours.next()?.ok()?.min(24))))
    };
    let mut blocks = BTreeMap::<_, Vec<(f64, f64)>>::new();
    for ((day, hours), awards) in answer::each(body, "", |bid| delivery(bid).zip(awarded(bid)))? {
        for (hour, way) in hours.step_by(BLOCK_HOURS as usize).flat_map(|hour| [(hour, 0), (hour, 1)]) {
            awards[way].into_iter().for_each(|award| blocks.entry((day, hour, way)).or_default().push(award));
        }
    }
    let mut reading = Reading::default();
    for ((day, hour, way), awards) in blocks {
        let instant = |hour| market.instant(day.0.and_time(NaiveTime::MIN) + TimeDelta::hours(hour));
        let (start, end, volume) =
            (instant(hour), instant(hour + BLOCK_HOURS), awards.iter().map(|it| it.0).sum::<f64>());
        for (column, value) in [
            (&AFRR_CAPACITY[way], awards.iter().map(|(volume, price)| volume * price).sum::<f64>() / volume),
            (&AFRR_CAPACITY[2 + way], volume),
            (&Column::AFRR_MARGINAL_PRICES[way], awards.iter().map(|it| it.1).fold(f64::MIN, f64::max)),
        ] {
            let row = Observation { start, length: end - start, issued: Issued::UNSTATED, value };
            reading.series.entry(column.clone()).or_default().push(row);
        }
    }
    Ok(vec![reading])
}
