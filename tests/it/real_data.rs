//! Accuracy on real markets, and publishers' own files. The data is not part of the
//! repository: put it in `../shared`, and run `cargo test --release -- --ignored`.

use std::path::Path;

use serde_json::Value;

use crate::support::{Folder, assert_has, figure};

const GB_2024: &str = "--from 2024-02-20 --to 2024-05-19";
const BE_2023: &str = "--from 2023-04-01 --to 2023-05-22";
const AT_ONCE: &str = "--set data.delay_minutes={imbalance_price=0,marginal_up_price=0,marginal_down_price=0}";
const GB_2025: &str = "--from 2025-05-01 --to 2025-10-31";
const SUMMER_2025: &str = "--from 2025-06-01 --to 2025-09-30";
const DE_2025: &str = "--from 2025-07-01 --to 2025-12-31";
const DK1_2026: &str = "--from 2026-01-01 --to 2026-03-31";

fn shared(path: &str) -> Folder {
    Folder::copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path))
}

fn scores(market: &str, target: &str, days: &str) -> Value {
    shared(&format!("markets/{market}")).run(&format!("forecast {target} . {days} --score --format json")).json()
}

fn summary(market: &str, desk: &str, options: &str) -> Value {
    shared(&format!("markets/{market}")).backtest(desk, options).0
}

#[track_caller]
fn assert_within(scores: &Value, key: &str, range: impl std::ops::RangeBounds<f64>) {
    assert!(range.contains(&figure(scores, key)), "{key} misses its target: {scores:#}");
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
fn the_day_ahead_price_beats_each_baseline_with_a_calibrated_fan() {
    for (market, days, mae, pinball) in [
        ("epf-de", "--from 2016-01-04 --to 2017-12-31", 3.609, 1.510),
        ("gb-2024", GB_2024, 7.76, 2.995),
        ("gb-2025", GB_2025, 13.22, 5.289),
        ("be-2025", SUMMER_2025, 17.08, 6.474),
        ("nl-2025", SUMMER_2025, 17.42, 6.744),
        ("de-2025", DE_2025, 19.18, 7.342),
        ("dk1-2025", "--from 2025-06-01 --to 2025-07-28", 19.53, 7.667),
        ("dk1-2026", DK1_2026, 19.35, 8.120),
    ] {
        let scores = scores(market, "day-ahead-price", days);
        assert_within(&scores, "mae", ..=0.96 * mae);
        assert_within(&scores, "pinball", ..=0.95 * pinball);
        assert_within(&scores, "coverage_90", 0.87..=0.93);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn arbitrage_and_fcr_earn_most_of_their_bounds() {
    let book = |market, days: &str, venues: &str| summary(market, "book", &format!("{days} --venues {venues}"));
    assert_within(&book("de-2025", DE_2025, "day-ahead"), "profit", 0.88 * 2_286_343.0..2_286_343.0);
    assert_within(&book("gb-2025", GB_2025, "day-ahead"), "profit", 0.82 * 1_214_404.0..1_214_404.0);
    assert_within(&book("de-2025", DE_2025, "day-ahead,fcr"), "profit", 1.1 * 2_423_368.0..);
}

#[test]
#[ignore = "needs ../shared"]
fn real_time_earns_on_prices_alone_and_perfect_foresight_finds_the_bound() {
    for (market, bound, share) in [("be-2025", 118_583.0, 0.33), ("nl-2025", 109_173.0, 0.25)] {
        let summary = summary(market, "real-time", &format!("{SUMMER_2025} --strategy optimal"));
        assert_within(&summary, "net_profit", share * bound..0.6 * bound);
        assert_within(&summary, "perfect_net_profit", 0.99 * bound..1.01 * bound);
    }
    let dutch = summary("nl-2024", "real-time", "--from 2024-03-01 --to 2024-03-31 --strategy optimal");
    assert_within(&dutch, "net_profit", 100_000.0..);
}

#[test]
#[ignore = "needs ../shared"]
fn calibrated_keeps_its_promise_and_all_venues_earn_more_than_any_one() {
    let alone = summary("dk1-2026", "storage", &format!("{DK1_2026} --strategy calibrated"));
    assert_within(&alone, "reliability", 0.87..);
    assert_within(&alone, "profit", 420_000.0..);
    let all = summary("dk1-2026", "book", DK1_2026);
    assert_within(&all, "reliability", 0.87..);
    for venue in ["day-ahead", "afrr", "imbalance"] {
        assert_within(
            &summary("dk1-2026", "book", &format!("{DK1_2026} --venues {venue}")),
            "profit",
            0.0..figure(&all, "profit"),
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_small_hedge_earns_more_than_none_but_not_suspiciously_more() {
    let summary = summary("gb-2024", "day-ahead", &format!("{GB_2024} --eta 0.1"));
    let unhedged = figure(&summary, "unhedged_revenue");
    assert_within(&summary, "revenue", unhedged + 0.01..unhedged * 1.02);
}

#[test]
#[ignore = "needs ../shared"]
fn a_plant_that_can_stop_earns_more_at_far_less_risk() {
    let summary = summary(
        "gb-2024",
        "book",
        &format!("{GB_2024} --set portfolio.curtailable=true --set portfolio.price_impact=0"),
    );
    assert_within(&summary, "profit", 1.005 * 4_499_277.0..1.02 * 4_499_277.0);
    assert_within(&summary, "cvar", ..=0.45 * 561.0);
}

#[test]
#[ignore = "needs ../shared"]
fn the_optimal_offer_gains_despite_its_price_impact() {
    let summary = summary("heftcom-2024", "day-ahead", &format!("{GB_2024} --strategy optimal"));
    let unhedged = figure(&summary, "unhedged_revenue");
    assert_within(&summary, "revenue", unhedged + 0.01..unhedged * 1.02);
}

#[test]
#[ignore = "needs ../shared"]
fn the_scenarios_var_is_breached_as_often_as_it_says() {
    for (market, dials) in [("gb-2024", "--eta 0.1 --tables"), ("heftcom-2024", "--strategy optimal")] {
        let summary = summary(market, "day-ahead", &format!("{GB_2024} {dials} --risk-level 0.05"));
        assert_within(&summary, "var_breach_percent", 3.5..=6.5);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn intraday_trading_removes_imbalance_for_little() {
    let [without, with] = ["day-ahead", "day-ahead,intraday"].map(|venues| {
        let options = format!("{GB_2024} --set fees.intraday=0.5 --venues {venues}");
        let ledger = shared("markets/gb-2024").backtest("book", &options).1;
        ["imbalance_mwh", "profit"].map(|column| ledger.numbers(column))
    });
    let volume = |run: &[Vec<f64>; 2]| run[0].iter().map(|mwh| mwh.abs()).sum::<f64>();
    let profit = |run: &[Vec<f64>; 2]| run[1].iter().sum::<f64>();
    assert!(volume(&with) < 0.8 * volume(&without) && profit(&with) > 0.997 * profit(&without));
}

#[test]
#[ignore = "needs ../shared"]
fn both_daily_vars_hold_and_the_risk_weight_lowers_the_realised_tail() {
    for (market, days) in
        [("gb-2024", "--from 2023-06-01 --to 2024-05-19"), ("de-2019", "--from 2019-05-01 --to 2019-12-31")]
    {
        let folder = shared(&format!("markets/{market}"));
        let run = |dials: &str| folder.run(&format!("backtest book . {days} --risk-level 0.05 --days - {dials}")).csv();
        let rows = run("").rows;
        let tested =
            Vec::from_iter(rows.iter().filter(|row| row.text("whole") == "true" && !row.text("var").is_empty()));
        let profits = tested.iter().filter(|row| -row.number("profit") > row.number("var")).count();
        let costs = tested.iter().filter(|row| row.number("imbalance_cost") > row.number("imbalance_cost_var")).count();
        for breaches in [profits, costs] {
            assert!((0.025..=0.075).contains(&(breaches as f64 / tested.len() as f64)), "{market}: {breaches}");
        }
        let [bold, careful] = [0.0, 0.5].map(|weight| {
            let days = run(&format!("--strategy optimal --risk-weight {weight}"));
            let mut costs =
                Vec::from_iter(days.having("imbalance_cost").iter().map(|row| row.number("imbalance_cost")));
            costs.sort_by(|a, b| b.total_cmp(a));
            costs[..costs.len() / 20].iter().sum::<f64>()
        });
        assert!(careful < bold, "{market}: {careful} against {bold}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_imbalance_beats_the_baseline() {
    assert_within(&scores("be-2023", "imbalance", BE_2023), "pinball", ..=33.5);
}

#[test]
#[ignore = "needs ../shared"]
fn the_imbalance_price_beats_the_baseline() {
    for (lead, target) in [(1, 37.5), (4, 43.5)] {
        // The baseline knows each price as its period ends.
        let options = format!("--from 2024-03-01 --to 2024-03-31 --lead {lead} {AT_ONCE}");
        assert_within(&scores("nl-2024", "imbalance-price", &options), "pinball", ..=target);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn robust_dispatch_earns_and_optimal_dispatch_earns_more() {
    let [robust, optimal] =
        ["robust", "optimal"].map(|name| summary("be-2023", "real-time", &format!("{BE_2023} --strategy {name}")));
    assert_within(&robust, "profit", 0.01..);
    assert_within(&optimal, "profit", figure(&robust, "profit") + 0.01..);
}

#[test]
#[ignore = "needs ../shared"]
fn robust_dispatch_earns_where_the_published_ladder_misses_the_price() {
    assert_within(&summary("nl-2024", "real-time", "--from 2024-02-01 --to 2024-02-29"), "net_profit", 0.01..);
}

#[test]
#[ignore = "needs ../shared"]
fn reserve_is_delivered_and_pays() {
    let run = |dials| summary("de-2019", "reserve", &format!("--from 2019-07-01 --to 2019-12-31 {dials}"));
    let reliable = run("--strategy reliability --risk-quantile 0.01");
    assert_within(&reliable, "under_fulfilled_percent", ..=1.3);
    assert_within(&reliable, "mean_reserve_mw", 1.0..);
    let optimal = run("--strategy optimal-quantile");
    assert_within(&optimal, "revenue", figure(&optimal, "energy_only_revenue")..);
}

#[test]
#[ignore = "needs ../shared"]
fn storage_is_reliable_and_earns_more_than_the_worst_case() {
    let [chance, worst] = ["chance", "worst-case"]
        .map(|name| summary("de-2019", "storage", &format!("--from 2019-10-01 --to 2019-12-31 --strategy {name}")));
    assert_within(&chance, "reliability", 0.85..);
    assert_within(&chance, "profit", figure(&worst, "profit") + 0.01..);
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
