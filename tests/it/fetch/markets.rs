//! Each service's values arrive with the right instants, signs, units and issue times.

use chrono::{Datelike, Timelike};

use super::{assert_series, stored, weather_only};
use crate::support::mock::{Mock, Reply};
use crate::support::publishers::{acknowledgement, value};
use crate::support::{Folder, assert_has, minutes, time};

#[test]
fn great_britain_over_a_clock_change_and_a_month_s_end() {
    let (mock, folder) = (Mock::start(), Folder::of_market("GB"));
    mock.fetch(&folder, "--from 2025-03-26 --to 2025-04-03").ok();
    let (all, days) = (folder.run("convert .").csv(), ["2025-03-25T23:00", "2025-04-03T22:00"]);
    assert_series(&all, "day_ahead_price", 30, days, |start| value(start.with_minute(0).unwrap()));
    assert_series(&all, "imbalance_price", 30, days, |start| value(start) + 5.0);
    assert_series(&all, "system_short_mw", 30, days, |start| 2.0 * (value(start) - 70.0));
    assert_series(&all, "load_mw", 30, days, value);
    for (feed, column) in [("elexon-load-forecast", "load_forecast_mw"), ("elexon-wind-forecast", "wind_forecast_mw")] {
        let noon = time("2025-04-01T12:00");
        let issues = stored(&folder, feed).rows.into_iter().filter(|row| row.time() == noon);
        let issues: Vec<_> = issues.map(|row| (time(row.text("issued")), row.number(column))).collect();
        assert_eq!(
            issues,
            ["2025-03-31T07:00", "2025-04-01T07:00"].map(time).map(|at| (at, value(noon) + f64::from(at.day())))
        );
    }
    assert_eq!(mock.calls("neso").len(), 1);
    assert_eq!(folder.run("check . --format json").json()["conflict_count"], 0);
}

#[test]
fn belgium_across_both_changes_of_dataset() {
    for days in [["2024-05-20", "2024-05-23"], ["2026-10-24", "2026-10-27"]] {
        let (mock, folder) = (Mock::start(), Folder::of_market("BE"));
        let run = mock.fetch(&folder, &format!("--from {} --to {}", days[0], days[1]));
        assert!(!run.ok().is_empty() && !run.stderr.contains("warning"), "{run:?}");
        let all = folder.run("convert .").csv();
        for column in
            ["day_ahead_price", "imbalance_price", "load_mw", "load_forecast_mw", "solar_mw", "solar_forecast_mw"]
        {
            assert_series(&all, column, 15, days, value);
        }
        assert_series(&all, "system_short_mw", 15, days, |start| -value(start));
        assert_series(&all, "wind_mw", 15, days, |start| 2.0 * value(start));
        // The gate is at 10:00 UTC in summer: the wind forecast comes before it, and the load forecast after.
        for (column, hour) in [("wind_forecast_mw", 9), ("load_forecast_mw", 16)] {
            let row = all.having(column).into_iter().find(|row| row.time() == time(days[0])).unwrap();
            assert_eq!(time(row.text("issued")), time(days[0]) - minutes(60 * (24 - hour)));
        }
    }
}

#[test]
fn germany_adds_up_its_four_control_areas() {
    let (mock, folder, days) = (Mock::start(), Folder::of_market("DE"), ["2025-01-01", "2025-02-03"]);
    mock.fetch(&folder, "--from 2025-01-01 --to 2025-02-02").ok();
    let all = folder.run("convert .").csv();
    for column in ["day_ahead_price", "imbalance_price", "load_mw", "load_forecast_mw", "solar_forecast_mw"] {
        assert_series(&all, column, 15, days, value);
    }
    assert_series(&all, "wind_forecast_mw", 15, days, |start| 2.0 * value(start));
    assert_series(&all, "system_short_mw", 15, days, |start| 4.0 * 4.0 * value(start));
    assert_series(&all, "afrr_up_activated_mw", 15, days, |start| 4.0 * value(start));
    assert!(mock.calls("A44").iter().all(|call| call.is("A01")));
}

#[test]
fn three_control_areas_are_not_taken_for_germany() {
    let (mock, folder) = (Mock::start(), Folder::of_market("DE"));
    mock.interfere(|call| call.is("10YDE-EON------1").then(|| Reply::ok(acknowledgement("No matching data found"))));
    let run = mock.fetch(&folder, "--from 2025-01-10 --to 2025-01-11");
    assert_has(&run.stderr, &["entsoe-imbalance: little or no data"]);
    assert!(run.status == Some(0) && !folder.run("convert .").ok().contains("system_short_mw"));
}

#[test]
fn weather_is_a_past_forecast_known_before_the_gate() {
    let (mock, folder, days) = (Mock::start(), weather_only(), ["2024-03-07", "2024-04-08"]);
    assert_has(&mock.fetch(&folder, "--from 2024-02-20 --to 2024-04-07").stderr, &["it has nothing before 2024-03-07"]);
    let weather = stored(&folder, "weather-farm");
    assert_series(&weather, "weather_farm_u100", 60, days, |start| (value(start) + value(start + minutes(60))) / 2.0);
    assert_series(&weather, "weather_farm_v100", 60, days, |_| 0.0);
    assert_series(&weather, "weather_farm_ssrd", 60, days, |start| value(start + minutes(60)));
    assert!(weather.rows.iter().all(|row| row.time() - time(row.text("issued")) == minutes(39 * 60)));
}

#[test]
fn weather_that_is_not_yet_due_is_left_out() {
    let (mock, folder) = (Mock::start(), weather_only());
    mock.fetch(&folder, "--from 2025-06-10 --as-of 2025-06-10T08:00Z").ok();
    assert_eq!(stored(&folder, "weather-farm").rows.last().unwrap().time(), time("2025-06-11T23:00"));
}

#[test]
fn what_cannot_be_fetched_is_refused_without_a_call() {
    let mock = Mock::start();
    assert_has(mock.fetch(&Folder::demo(), "").fails(1), &["simulated"]);
    assert_has(mock.fetch(&Folder::empty(), "").fails(1), &["--market"]);
    assert_has(mock.fetch(&Folder::of_market("GB"), "--from 2025-02-01 --to 2025-01-01").fails(2), &["--from"]);
    assert_has(
        mock.fetch(&Folder::of_market("GB"), r#"--set data.skip_feeds=["e","n","w"]"#).fails(1),
        &["nothing to fetch"],
    );
    assert!(mock.calls("").is_empty());
}
