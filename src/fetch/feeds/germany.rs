//! Germany from SMARD and regelleistung.net, which also give its neighbours' auction and FCR prices.

use std::collections::BTreeSet;
use std::time::Duration;

use chrono::{NaiveTime, TimeDelta};
use chrono_tz::Europe::Berlin;
use serde_json::Value;

use super::{AFRR_CAPACITY, date, since};
use crate::error::Result;
use crate::fetch::answer;
use crate::fetch::feed::Feed;
use crate::fetch::service::{Call, REGELLEISTUNG, SMARD};
use crate::market::{Column, Day, Days, Kind, Market, Minutes, Unit};
use crate::read::{Observation, Reading};

const QUARTER: Minutes = Minutes(15);

pub fn feeds(market: &str) -> Vec<Feed> {
    let auction: &[u32] = match market {
        "DE" => &[4169],
        "BE" => &[4996],
        "NL" => &[256],
        "FR" => &[254],
        _ => return Vec::new(),
    };
    let fcr = tender("FCR", &[Column::FCR_CAPACITY_PRICE]).with(|feed| feed.for_batteries = true);
    let mut feeds = vec![chart("auction", Column::DAY_AHEAD_PRICE, auction), fcr];
    if market == "DE" {
        feeds.extend([
            chart("load", Column::LOAD_OUTTURN, &[410]),
            chart("load-forecast", Column::LOAD_FORECAST, &[411]),
            chart("wind", Column::WIND_OUTTURN, &[4067, 1225]),
            chart("wind-forecast", Column::WIND_FORECAST, &[123, 3791]),
            chart("solar", Column::SOLAR_OUTTURN, &[4068]),
            chart("solar-forecast", Column::SOLAR_FORECAST, &[125]),
            tender("aFRR", &[&AFRR_CAPACITY[..], &Column::AFRR_MARGINAL_PRICES].concat()),
        ]);
    }
    feeds
}

/// The sum of SMARD's series with these numbers. Each has a file for every week, named by its start in milliseconds.
fn chart(name: &str, column: Column, filters: &'static [u32]) -> Feed {
    let calls = move |days: Days| {
        // A UTC day ends in the next German one.
        let mondays = BTreeSet::from_iter(Days { last: days.last + 1, ..days }.iter().map(|day| day.block_start(7)));
        let start = |monday: &Day| monday.0.and_time(NaiveTime::MIN).and_local_timezone(Berlin).single();
        let week = |stamp: i64| {
            filters.iter().map(move |filter| {
                Call::new(format!("/{filter}/DE/{filter}_DE_quarterhour_{stamp}.json"), Vec::new()).of_part(filter)
            })
        };
        mondays.iter().filter_map(start).flat_map(|start| week(start.timestamp_millis())).collect()
    };
    let serves = since(date(2018, 10, 1), i64::from(column.kind() != Kind::Outturn));
    Feed::new((&format!("smard-{name}"), &SMARD), [column.clone()], (28, serves), calls, move |body, market, _| {
        quarters(&column, body, market)
    })
}

/// Quantities are MWh a quarter hour. The forecasts are ENTSO-E's, and count from the hour at which they are due there.
fn quarters(column: &Column, body: &[u8], market: &Market) -> Result<Vec<Reading>> {
    let factor = if column.unit() == Unit::Power { QUARTER.hours().recip() } else { 1.0 };
    let due = (column.kind() == Kind::Forecast).then_some(if *column == Column::LOAD_FORECAST { 10 } else { 18 });
    let row = |pair: &Value| {
        let start = answer::instant(pair[0].as_i64()? / 1000, QUARTER)?;
        let eve = (market.day_at(start) - 1).0.and_time(NaiveTime::MIN);
        let issued = due.map(|hour| market.instant(eve + TimeDelta::hours(hour))).into();
        let value = if pair.get(1)?.is_null() { None } else { Some(pair[1].as_f64()?) };
        Some(value.map(|value| Observation { start, length: QUARTER, issued, value: factor * value }))
    };
    Ok(answer::of_column(column, answer::each(body, "/series", row)?.into_iter().flatten()))
}

/// A day's results of a capacity auction, as a workbook.
fn tender(product: &'static str, gives: &[Column]) -> Feed {
    let calls = move |days: Days| {
        let fixed = [("productType", product), ("market", "CAPACITY"), ("exportFormat", "xlsx")];
        let query = fixed.map(|(name, value)| (name, value.to_owned())).into_iter();
        vec![Call::new(
            "/tenders/results/aggregated",
            query.chain([("deliveryDate", days.first.to_string())]).collect(),
        )]
    };
    let name = format!("regelleistung-{}", product.to_lowercase());
    Feed::new((&name, &REGELLEISTUNG), gives, (1, since(date(2022, 9, 7), 1)), calls, |body, market, _| {
        answer::workbook(body, market)
    })
    .with(|feed| feed.rest = Duration::from_mins(14))
}
