//! The feeds that give a desk its columns without a key, and those of reserve.

use chrono::Timelike;
use chrono_tz::Europe::Berlin;

use super::{assert_series, stored};
use crate::support::mock::{Mock, Reply, TOKEN};
use crate::support::operators::{energinet, regelleistung};
use crate::support::publishers::value;
use crate::support::{Folder, Run, Time, assert_has, minutes, time};

const BATTERY: &str = "[battery]\npower_mw = 10\nenergy_mwh = 20\n";

fn with_battery(market: &str) -> Folder {
    let folder = Folder::of_market(market);
    folder.append("tradewind.toml", BATTERY);
    folder
}

fn keyless(mock: &Mock, folder: &Folder, options: &str) -> Run {
    let run = Run::of(mock.command(folder, options).env_remove("ENTSOE_TOKEN"));
    assert!(!run.ok().is_empty() && !run.stderr.contains("warning") && mock.calls("entsoe").is_empty(), "{run:?}");
    run
}

fn hourly(start: Time) -> f64 {
    value(start.with_minute(0).unwrap())
}

/// The local hour at which an instant's block of four starts.
fn block(start: Time) -> f64 {
    f64::from(start.with_timezone(&Berlin).hour() / 4 * 4)
}

#[test]
fn a_danish_battery_gets_every_market_and_can_offer() {
    let (mock, folder, days) = (Mock::start(), Folder::empty(), ["2025-10-02", "2025-11-01"]);
    folder.run("init . --market DK1 --set battery.power_mw=10 --set battery.energy_mwh=20").ok();
    keyless(&mock, &folder, "--from 2025-09-25 --to 2025-11-05");
    let all = folder.run("convert .").csv();
    for column in
        ["day_ahead_price", "imbalance_price", "system_short_mw", "afrr_down_activated_mw", "afrr_up_energy_price"]
    {
        assert_series(&all, column, 15, days, value);
    }
    for column in ["afrr_up_capacity_price", "afrr_down_procured_mw", "fcr_capacity_price", "solar_forecast_mw"] {
        assert_series(&all, column, 15, days, hourly);
    }
    assert_series(&all, "day_ahead_price", 15, ["2025-09-26", "2025-09-29"], hourly);
    assert_series(&all, "wind_forecast_mw", 15, days, |start| 2.0 * hourly(start));
    assert!(all.header.iter().any(|name| name == "weather_market_jutland_u100"));
    assert!(!folder.run("offer storage . --day 2025-11-04").csv().rows.is_empty());
}

#[test]
fn a_named_wind_farm_gets_its_meter_a_week_late() {
    let (mock, folder) = (Mock::start(), Folder::empty());
    let farm = r#"--set portfolio.capacity_mw=500 --set portfolio.bm_units=["T_A-1","T_A-2"]"#;
    folder
        .run(&format!("init . --market GB {farm} --set portfolio.sites.farm=[53.9,1.8] --set market.exchange=n2ex"))
        .ok();
    let run = keyless(&mock, &folder, "--from 2025-01-02 --as-of 2025-01-30T08:00Z");
    assert!(!run.stderr.contains("EPEX"));
    let all = folder.run("convert .").csv();
    assert_series(&all, "production_mw", 30, ["2025-01-01", "2025-01-24"], |start| 2.0 * 2.0 * value(start));
    assert_series(&all, "market_index_price", 30, ["2025-01-01", "2025-01-29"], value);
    let is_late = |row: &&crate::support::Row| time(row.text("issued")) - row.time() == minutes(7 * 1440 + 30);
    assert!(all.having("production_mw").iter().all(is_late));
    // After EPEX's gate, N2EX's is still open.
    let offer = folder.run("offer day-ahead . --as-of 2025-01-30T09:30Z");
    assert_eq!(offer.csv().rows[0].time(), time("2025-01-30T23:00"));
    assert!(!offer.stderr.contains("production_mw ended"), "{}", offer.stderr);
}

#[test]
fn response_prices_come_for_a_battery_alone() {
    let (mock, folder, span) = (Mock::start(), with_battery("GB"), "--from 2025-01-10 --to 2025-01-11");
    assert_has(
        &keyless(&mock, &Folder::of_market("GB"), span).stderr,
        &["dr_high_capacity_price, add a battery", "EPEX"],
    );
    keyless(&mock, &folder, span);
    let (prices, first_hour) =
        (stored(&folder, "neso-response"), |start: Time| f64::from(((start.hour() + 1) / 4 * 4 + 23) % 24));
    let is_right = |row: &crate::support::Row| {
        [row.number("dc_low_capacity_price"), -row.number("dr_high_capacity_price")] == [first_hour(row.time()); 2]
    };
    assert!(prices.rows.len() >= 18 && prices.rows.iter().all(is_right));
}

#[test]
fn germany_without_a_token_over_a_clock_change() {
    let (mock, folder, days) = (Mock::start(), with_battery("DE"), ["2025-03-28", "2025-04-01"]);
    assert_has(
        &keyless(&mock, &folder, "--from 2025-03-28 --to 2025-04-01").stderr,
        &["imbalance_price, set ENTSOE_TOKEN"],
    );
    let all = folder.run("convert .").csv();
    assert_series(&all, "day_ahead_price", 15, days, value);
    for (column, factor) in [("load_mw", 4.0), ("load_forecast_mw", 4.0), ("wind_forecast_mw", 8.0), ("solar_mw", 4.0)]
    {
        assert_series(&all, column, 15, days, |start| factor * value(start));
    }
    assert_series(&all, "afrr_down_capacity_price", 15, days, |start| block(start) + 1.0);
    assert_series(&all, "afrr_up_marginal_capacity_price", 15, days, |start| block(start) + 9.0);
    let is_short = |start: Time| (time("2025-03-29T23:00")..time("2025-03-30T02:00")).contains(&start);
    assert_series(&all, "fcr_capacity_price", 15, days, |start| {
        (block(start) + 1.0) / if is_short(start) { 3.0 } else { 4.0 }
    });
    // After the reserve gate, and before the auction's.
    let expected =
        all.having("load_forecast_mw").into_iter().find(|row| row.time() == time("2025-03-28T12:00")).unwrap();
    assert_eq!(time(expected.text("issued")), time("2025-03-27T09:00"));
}

#[test]
fn belgian_bids_become_each_block_s_mean_and_marginal_price() {
    let (mock, folder, days) = (Mock::start(), Folder::of_market("BE"), ["2026-05-18", "2026-05-22"]);
    keyless(&mock, &folder, "--from 2026-05-18 --to 2026-05-22");
    let all = folder.run("convert .").csv();
    assert_series(&all, "afrr_up_capacity_price", 15, days, |start| (10.0 * (block(start) + 4.0) + 30.0 * 2.0) / 40.0);
    assert_series(&all, "afrr_up_marginal_capacity_price", 15, days, |start| block(start) + 4.0);
    assert_series(&all, "afrr_down_procured_mw", 15, days, |_| 5.0);
    for column in ["day_ahead_price", "afrr_up_activated_mw", "afrr_down_energy_price"] {
        assert_series(&all, column, 15, days, value);
    }
}

#[test]
fn the_netherlands_from_tennet_or_entso_e() {
    let (mock, days, span) = (Mock::start(), ["2025-01-10", "2025-01-11"], "--from 2025-01-10 --to 2025-01-11");
    let (by_tennet, by_entsoe) = (Folder::of_market("NL"), Folder::of_market("NL"));
    Run::of(mock.command(&by_tennet, span).env_remove("ENTSOE_TOKEN").env("TENNET_API_KEY", TOKEN)).ok();
    let all = by_tennet.run("convert .").csv();
    assert_series(&all, "imbalance_price_short", 15, days, |start| value(start) + 1.0);
    for column in ["system_short_mw", "afrr_up_activated_mw", "afrr_down_activated_mw"] {
        assert_series(&all, column, 15, days, |start| 4.0 * value(start));
    }
    assert_has(&mock.fetch(&by_entsoe, span).stderr, &["entsoe-afrr-capacity: its prices are read as per MW and hour"]);
    let all = by_entsoe.run("convert .").csv();
    for column in ["afrr_up_capacity_price", "afrr_down_energy_price", "afrr_down_activated_mw"] {
        assert_series(&all, column, 15, days, value);
    }
    assert!(!by_entsoe.files().iter().any(|name| name.contains("smard")), "two services gave the auction price");
}

#[test]
fn an_auction_that_has_not_cleared_is_no_failure_but_a_cut_answer_is() {
    let (mock, now) = (Mock::start(), "--from 2025-06-10 --as-of 2025-06-10T05:00Z");
    mock.interfere(|call| call.is("regelleistung").then(|| Reply::ok(regelleistung("aFRR", call.from, false))));
    keyless(&mock, &Folder::of_market("DE"), now);
    mock.interfere(|call| {
        let mut answer = energinet("ImbalancePrice", "DK2", call.from, call.to);
        answer["records"].as_array_mut()?.truncate(100);
        call.is("ImbalancePrice").then(|| Reply::ok(answer.to_string()))
    });
    assert_has(mock.fetch(&Folder::of_market("DK2"), now).fails(1), &["energinet-imbalance", "cut its answer short"]);
}

#[test]
fn check_names_the_feed_for_each_missing_column() {
    let folder = with_battery("DE");
    folder.write("prices.csv", "time,day_ahead_price\n2025-01-10T10:00Z,50\n");
    let report = folder.run("check . --format json").json();
    let feed = |column: &str| {
        let brings = |row: &&serde_json::Value| row["columns"].as_str().unwrap().contains(column);
        report["feeds"].as_array().unwrap().iter().find(brings).map(|row| format!("{} {}", row["feed"], row["how"]))
    };
    assert_eq!(feed("day_ahead_price"), None);
    assert_has(&feed("fcr_capacity_price").unwrap(), &["regelleistung-fcr"]);
    assert_has(&feed("imbalance_price").unwrap(), &["entsoe-imbalance-price", "set ENTSOE_TOKEN"]);
}

#[cfg(unix)]
#[test]
fn the_workstation_keeps_fetching_and_tells_of_a_failure() {
    let (mock, folder) = (Mock::start(), super::weather_only());
    mock.interfere(|_| Some(Reply::Answer(404, "moved away".into())));
    let address = format!("http://{}/meteo", mock.address());
    let mut terminal =
        crate::support::pty::Terminal::open(&folder, ". --fetch", &[("TRADEWIND_OPEN_METEO_URL", &address)]);
    terminal.shows(&["fetch: weather-farm"]);
}
