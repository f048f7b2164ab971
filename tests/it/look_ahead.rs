//! No decision depends on anything published after it was due.

use crate::support::look_ahead::{assert_blind_after, assert_blind_so_far, gate, reserve_gate};
use crate::support::{Folder, minutes, stamp, time};

const DAY: &str = "2025-05-14";

/// The models that the program lists when it refuses an unknown one, so that new ones are covered unasked.
fn models(target: &str) -> Vec<String> {
    let refusal = Folder::empty().run(&format!("forecast {target} . --model unheard-of"));
    let (_, names) = refusal.fails(2).trim().split_once("one of ").unwrap();
    names.split(", ").map(str::to_owned).collect()
}

fn every_model_is_blind(target: &str) {
    let command = |model| format!("forecast {target} . --from {DAY} --to {DAY} --model {model}");
    assert_blind_after(&Folder::demo(), gate(DAY), &models(target).iter().map(command).collect::<Vec<_>>());
}

#[test]
fn production_models() {
    every_model_is_blind("production");
}

#[test]
fn length_models() {
    every_model_is_blind("length");
}

#[test]
fn price_models() {
    every_model_is_blind("prices");
}

#[test]
fn day_ahead_price_models() {
    every_model_is_blind("day-ahead-price");
}

#[test]
fn a_battery_s_arbitrage() {
    let command = format!("offer book . --day {DAY} --assets cell --venues day-ahead");
    assert_blind_after(&Folder::book(), gate(DAY), &[command]);
}

#[test]
fn offers_of_every_strategy() {
    let strategies = ["forecast", "categorical", "zero-max", "additive", "multiplicative", "quantile"];
    let commands = strategies.map(|name| format!("offer day-ahead . --day {DAY} --strategy {name}"));
    assert_blind_after(&Folder::demo(), gate(DAY), &commands);
}

/// Models are refitted on a calendar, so a leak could show on one weekday alone.
#[test]
fn offers_on_other_weekdays_and_around_a_clock_change() {
    for day in ["03-29", "03-30", "03-31", "05-06", "05-08", "05-09"].map(|day| format!("2025-{day}")) {
        assert_blind_after(&Folder::demo(), gate(&day), &[format!("offer day-ahead . --day {day}")]);
    }
}

#[test]
fn a_capacity_taken_from_the_highest_output() {
    let folder = Folder::demo();
    folder.write("tradewind.toml", "[market]\nprofile = \"GB\"\n");
    assert_blind_after(&folder, gate(DAY), &[format!("offer day-ahead . --day {DAY} --nu 0.5")]);
}

#[test]
fn later_issues_and_revisions() {
    let folder = Folder::demo();
    let mut text = String::from("time,issued,production_forecast_mw,production_mw\n");
    for row in folder.csv(Folder::PORTFOLIO).having("production_mw") {
        let (start, made) = (row.time(), row.number("production_mw"));
        let issued = |hours: i64| format!("{},{}", stamp(start), stamp(start + minutes(60 * hours)));
        text += &format!("{},{},\n{},{made},\n", issued(-48), 0.8 * made + 9.0, issued(-20));
        text += &format!("{},,{}\n", issued(72), 0.9 * made);
    }
    folder.write("vendor.csv", text);
    assert_blind_after(&folder, gate(DAY), &[format!("offer day-ahead . --day {DAY}")]);
}

#[test]
fn a_replay_at_the_gate_gives_that_day_s_offers() {
    let folder = Folder::demo();
    let replay = folder.run(&format!("offer day-ahead . --as-of {}", stamp(gate(DAY) - minutes(1))));
    assert_eq!(replay.ok(), folder.run(&format!("offer day-ahead . --day {DAY}")).ok());
}

#[test]
fn offers_that_learn_from_past_outturns() {
    let commands = ["optimal --risk-weight 0.3", "adaptive"]
        .map(|name| format!("offer day-ahead . --day {DAY} --strategy {name}"));
    assert_blind_after(&Folder::quick_demo(), gate(DAY), &commands);
}

#[test]
fn real_time_forecasts_and_positions() {
    let forecasts =
        ["imbalance", "imbalance-price"].map(|target| format!("forecast {target} . --from {DAY} --to {DAY}"));
    let offers = ["robust", "optimal"].map(|name| format!("offer real-time . --day {DAY} --strategy {name}"));
    assert_blind_so_far(&Folder::quick_demo(), time("2025-05-14T12:00"), &[forecasts, offers].concat());
    let network = format!("forecast imbalance-price . --from {DAY} --to {DAY} --model network");
    assert_blind_so_far(&Folder::quick_demo(), time("2025-05-14T12:00"), &[network]);
}

#[test]
fn reserve_offers() {
    // Reserve pays on this day, so the offers rest on the price forecasts too.
    let (folder, day) = (Folder::quick_demo(), "2025-05-11");
    let commands = ["", "--strategy copula"].map(|dials| format!("offer reserve . --day {day} {dials}"));
    assert!(folder.run(&commands[0]).csv().numbers("reserve_mw").iter().any(|reserve| *reserve > 0.0));
    assert_blind_after(&folder, reserve_gate(day), &commands);
}

#[test]
fn storage_schedules() {
    let commands =
        ["chance", "calibrated", "scenarios"].map(|name| format!("offer storage . --day {DAY} --strategy {name}"));
    assert_blind_after(&Folder::quick_demo(), reserve_gate(DAY), &commands);
}
