//! Accuracy on real markets, and publishers' own files. The data is not part of the
//! repository: put it in `../shared`, and run `cargo test --release -- --ignored`.

use std::path::Path;

use serde_json::Value;

use crate::support::{Folder, assert_has};

const GB_2024: &str = "--from 2024-02-20 --to 2024-05-19";

fn shared(path: &str) -> Folder {
    Folder::copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path))
}

fn scores(market: &str, target: &str, days: &str) -> Value {
    shared(&format!("markets/{market}")).run(&format!("forecast {target} . {days} --score --format json")).json()
}

#[track_caller]
fn assert_within(scores: &Value, key: &str, range: impl std::ops::RangeBounds<f64>) {
    assert!(range.contains(&scores[key].as_f64().unwrap()), "{key} misses its target: {scores:#}");
}

#[test]
#[ignore = "needs ../shared"]
fn system_length_beats_the_baseline() {
    assert_within(&scores("gb-2024", "length", GB_2024), "brier", ..=0.2382);
    assert_within(&scores("gb-2016", "length", "--from 2016-07-01 --to 2016-12-31"), "brier", ..=0.1911);
}

#[test]
#[ignore = "needs ../shared"]
fn production_is_sharp_and_calibrated_on_gb_2024() {
    let scores = scores("gb-2024", "production", GB_2024);
    assert_within(&scores, "pinball_q10_to_q90", ..=2.55);
    assert_within(&scores, "coverage_90", 0.87..=0.94);
}

#[test]
#[ignore = "needs ../shared"]
fn production_is_sharp_and_calibrated_on_gefcom() {
    let scores = scores("gefcom-wind", "production", "--from 2013-06-01 --to 2013-11-30");
    assert_within(&scores, "pinball", ..=4.05);
    assert_within(&scores, "coverage_90", 0.87..=0.94);
}

#[test]
#[ignore = "needs ../shared"]
fn the_auction_price_beats_yesterday_s() {
    assert_within(&scores("gb-2024", "prices", GB_2024), "day_ahead_mae", ..11.35);
}

#[test]
#[ignore = "needs ../shared"]
fn a_small_hedge_earns_more_than_none_but_not_suspiciously_more() {
    let (summary, _) = shared("markets/gb-2024").backtest("day-ahead", &format!("{GB_2024} --eta 0.1"));
    let unhedged = summary["unhedged_revenue"].as_f64().unwrap();
    assert_within(&summary, "revenue", unhedged + 0.01..unhedged * 1.02);
}

#[test]
#[ignore = "needs ../shared"]
fn every_publisher_s_sample_converts_or_names_what_it_needs() {
    let folder = shared("publisher-files");
    let samples = Vec::from_iter(folder.files().into_iter().filter(|name| name.contains('/')));
    assert!(samples.len() > 30);
    for name in samples {
        let run = folder.run(&format!("convert {name}"));
        match name.as_str() {
            "elexon/openapi.json" => assert_has(run.fails(1), &["no market data"]),
            "entsoe/pandas-day-ahead.csv" => assert_has(run.fails(1), &["columns.day_ahead_price", "DA_price"]),
            "smard/preise-2024.csv" => assert_has(run.fails(1), &["--market"]),
            _ => {
                let csv = run.csv();
                assert!(csv.rows.len() > 1 && csv.rows.is_sorted_by_key(|row| row.time()), "{name}");
            }
        }
    }
}
