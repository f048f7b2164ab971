//! A bad input is never traded on in silence, and the forecast follows a plant that changes.

use std::f64::consts::PI;
use std::fmt::Write;

use crate::support::{Folder, Row, Run, assert_close, assert_has, minutes, stamp, time};

const OFFER: &str = "offer day-ahead . --day 2025-06-10";
const DATA: &str = "data.csv";
const METER: &str = "production_mw";
const AUCTION: &str = "day_ahead_price";
const WIND: &str = "weather_hub_ws";
const ALWAYS: [&str; 2] = ["2025", "2026"];

/// Smooth noise of about unit size.
fn wave(step: f64, seed: f64) -> f64 {
    [7.3, 19.1, 43.7, 101.3].iter().map(|length| (step / length + seed * length).sin()).sum::<f64>() / 2.0
}

/// Ten weeks of a 100 MW plant in GB, as known at the gate for 2025-06-10. `plant` gives its weather and its output.
fn workspace(weather: &str, plant: impl Fn(f64, f64) -> (f64, f64)) -> Folder {
    let header = "time,day_ahead_price,imbalance_price,system_short_mw,production_mw";
    let mut text = format!("{header},{weather},available_mw,curtailed_mw,production_forecast_mw\n");
    for number in 0..70 * 48 {
        let at = stamp(time("2025-04-01T22:00:00Z") + minutes(30 * number));
        let (step, hour) = (number as f64, ((number + 44) % 48) as f64 / 2.0);
        let auction = 70.0 + 20.0 * ((hour - 18.0) * PI / 6.0).cos() + 8.0 * wave(step, 1.0);
        let (short, (weather, made)) = (300.0 * wave(3.0 * step, 2.0), plant(step, hour));
        let until = |end: &str, value: f64| if at.as_str() < end { format!("{value:.2}") } else { String::new() };
        let outturns = [auction + short / 10.0, short, made].map(|value| until("2025-06-09T07", value)).join(",");
        writeln!(text, "{at},{},{outturns},{weather:.2},,,", until("2025-06-09T22", auction)).unwrap();
    }
    let folder = Folder::of_market("GB");
    folder.append("tradewind.toml", "[portfolio]\ncapacity_mw = 100\n");
    folder.write(DATA, text);
    folder
}

fn farm() -> Folder {
    workspace(WIND, |step, _| {
        let speed = 8.0 + 2.5 * wave(step, 3.0);
        (speed, 100.0 * ((speed + 0.4 * wave(5.0 * step, 4.0) - 3.0) / 10.0).clamp(0.0, 1.0).powi(2))
    })
}

fn park() -> Folder {
    workspace("weather_hub_ghi", |step, hour| {
        let height = if 5.0 < hour && hour < 19.0 { ((hour - 5.0) * PI / 14.0).sin() } else { 0.0 };
        let light = height * (600.0 + 150.0 * wave(step, 3.0));
        (light, light / 10.0 * (1.0 + 0.05 * wave(5.0 * step, 4.0)))
    })
}

/// Changes a column's values from one time to another, each given by its first letters.
fn spoil(folder: &Folder, column: &str, [from, to]: [&str; 2], change: impl Fn(f64) -> f64) {
    folder.edit_rows(DATA, |row| {
        if (from..to).contains(&row.text("time")) && !row.text(column).is_empty() {
            row.set(column, change(row.number(column)));
        }
    });
}

fn edit_metered(folder: &Folder, mut change: impl FnMut(&mut Row)) {
    folder.edit_rows(DATA, |row| {
        if !row.text(METER).is_empty() {
            change(row);
        }
    });
}

fn energy(offer: &Run) -> f64 {
    offer.csv().numbers("forecast_mwh").iter().sum()
}

/// The day's forecast, which must come without a word.
#[track_caller]
fn quiet_energy(folder: &Folder) -> f64 {
    let offer = folder.run(&format!("{OFFER} --strict"));
    assert_eq!(offer.stderr, "");
    energy(&offer)
}

/// `check` and `offer` say the same, and `--strict` prints no orders.
#[track_caller]
fn doubted(folder: &Folder, words: &[&str]) -> Run {
    let (offer, strict) = (folder.run(OFFER), folder.run(&format!("{OFFER} --strict")));
    assert_has(&offer.stderr, words);
    assert_has(folder.run("check .").ok(), words);
    assert_has(strict.fails(1), &["--strict"]);
    assert_eq!(strict.stdout, "");
    offer
}

#[test]
fn each_kind_of_bad_value_is_named_with_its_time() {
    type Case = (&'static str, [&'static str; 2], fn(f64) -> f64, &'static str);
    let cases: [Case; 8] = [
        (WIND, ["2025-06-09T22", "2026"], |it| it * 3.6, "on 2025-06-10, from 2025-06-09T22:00:00Z, lies far outside"),
        (WIND, ["2025-06-10T06", "2025-06-10T09"], |_| -9999.0, "is LEFT OUT where it is -9999 at 2025-06-10T06:00"),
        (AUCTION, ["2025-06-03", "2026"], |it| it * 7.46, "is about 7.0 times imbalance_price from 2025-06-03"),
        (AUCTION, ["2025-06-03", "2026"], |it| it / 1e3, "is about 0.0009 times imbalance_price from 2025-06-03"),
        (METER, ["2025-06-05T10", "2025-06-05T10:30"], |_| -34e3, "is LEFT OUT where it is -34000 at 2025-06-05T10"),
        (METER, ["2025-06-07", "2026"], |it| it * 1e3, "is LEFT OUT"),
        (METER, ["2025-06-04", "2025-06-07"], |_| 41.5, "is stuck at 41.5 from 2025-06-04T00:00:00Z"),
        ("system_short_mw", ALWAYS, |it| -it, "may have the wrong sign"),
    ];
    for (column, span, change, words) in cases {
        let folder = farm();
        spoil(&folder, column, span, change);
        doubted(&folder, &[&format!("{column} {words}")]);
    }
}

#[test]
fn a_spike_is_settled_and_a_garbage_price_is_not() {
    let revenue = |price: f64| {
        let folder = farm();
        spoil(&folder, AUCTION, ["2025-06-05T17", "2025-06-05T18"], |_| price);
        let run = folder.run("backtest day-ahead . --from 2025-06-04 --to 2025-06-06 --format json");
        (run.json()["revenue"].as_f64().unwrap(), run.stderr)
    };
    let [(usual, _), (spiked, quiet), (broken, warning)] = [70.0, 2500.0, 2e6].map(revenue);
    assert!(spiked > usual + 1e4 && !quiet.contains(AUCTION), "{spiked} {usual} {quiet}");
    assert!(broken < usual && broken > 0.9 * usual, "{broken} {usual}");
    assert_has(&warning, &["day_ahead_price is LEFT OUT where it is 2000000 at 2025-06-05T17:00:00Z"]);
}

#[test]
fn a_late_meter_is_told_from_the_weather_alone() {
    let (folder, mut readings) = (farm(), Vec::new());
    edit_metered(&folder, |row| {
        readings.push(row.number(METER));
        row.set(METER, readings[readings.len().saturating_sub(5)]);
    });
    doubted(&folder, &["production_mw may be stamped 2 h off: shifted earlier"]);
}

#[test]
fn a_forecast_copied_from_the_meter_does_not_narrow_the_fan() {
    let folder = farm();
    folder.edit_rows(DATA, |row| row.set("production_forecast_mw", 30));
    edit_metered(&folder, |row| row.set("production_forecast_mw", row.number(METER)));
    doubted(&folder, &["production_forecast_mw equals production_mw on 69 days"]);
    let fan = folder.run("forecast production . --from 2025-06-10 --to 2025-06-10").csv();
    assert!(fan.rows.iter().all(|row| row.number("q95") - row.number("q05") > 10.0));
}

#[test]
fn a_charge_in_percent_is_not_taken_for_a_full_battery() {
    let folder = Folder::book();
    folder.write("charge.csv", "time,cell.battery_stored_mwh\n2025-05-14T10:30:00Z,64\n2025-05-14T11:00:00Z,71\n");
    let offer = folder.run("offer real-time . --as-of 2025-05-14T12:00Z --set assets.cell.energy_mwh=20");
    assert_has(&offer.stderr, &["cell.battery_stored_mwh is LEFT OUT", "not in percent"]);
}

#[test]
fn a_full_battery_meets_a_full_target() {
    let battery = "--set battery.power_mw=10 --set battery.energy_mwh=20 --set battery.initial_mwh=20";
    let offer = Folder::demo().run(&format!("offer storage . --day 2025-05-16 {battery}"));
    assert_close(offer.csv().numbers("stored_mwh")[47], 20.0, 1e-3);
    assert!(!offer.stderr.contains("out of reach"), "{}", offer.stderr);
}

#[test]
fn an_undeclared_change_is_followed_within_days() {
    let whole = quiet_energy(&farm());
    for (span, factor, words, share) in [
        (["2025-06-04", "2026"], 0.0, "has been about 0 since 2025-06-04", 0.0),
        (["2025-06-02", "2026"], 0.5, "% of its former level since 2025-06-02", 0.5),
        (["2025", "2025-05-25"], 0.5, "has run at 200% of its former level since 2025-05-25", 1.0),
    ] {
        let folder = farm();
        spoil(&folder, METER, span, |made| made * factor);
        assert_close(energy(&doubted(&folder, &[words])) / whole, share, 0.12);
    }
}

#[test]
fn output_is_learnt_as_a_share_of_what_was_available() {
    let (folder, before) = (farm(), ["2025", "2025-06-07"]);
    let whole = quiet_energy(&folder);
    folder.edit_rows(DATA, |row| row.set("available_mw", 100));
    [METER, "available_mw"].into_iter().for_each(|column| spoil(&folder, column, before, |it| it / 2.0));
    assert_close(quiet_energy(&folder) / whole, 1.0, 0.02);
}

#[test]
fn the_market_s_weather_does_not_move_a_plant_that_has_its_own() {
    let folder = farm();
    let alone = quiet_energy(&folder);
    let mut national = folder.csv(DATA).select(&["time", WIND]);
    national.rows.iter_mut().for_each(|row| row.set(WIND, 20.0 - row.number(WIND)));
    folder.write("national.csv", national.to_string().replace("hub", "market_north"));
    assert_close(quiet_energy(&folder), alone, 1e-6);
}

#[test]
fn an_outage_counts_from_when_it_was_announced() {
    let whole = quiet_energy(&farm());
    for (keys, share) in [("to = 2025-06-10, available_mw = 25", 0.25), ("announced = '2025-06-09T15:00'", 1.0)] {
        let folder = farm();
        folder.append("tradewind.toml", &format!("outages = [{{ from = 2025-06-10, {keys} }}]\n"));
        assert_close(quiet_energy(&folder) / whole, share, 1e-3);
    }
}

#[test]
fn curtailment_is_not_learnt_as_weather() {
    let (whole, declared, evident) = (quiet_energy(&park()), park(), park());
    let is_stopped = |row: &Row, every: u32| {
        let (day, hour) = (&row.text("time")[8..10], &row.text("time")[11..13]);
        day.parse::<u32>().unwrap().is_multiple_of(every) && ("09".."15").contains(&hour)
    };
    edit_metered(&declared, |row| {
        if is_stopped(row, 2) {
            row.set("curtailed_mw", row.number(METER));
            row.set(METER, 0);
        }
    });
    edit_metered(&evident, |row| {
        if is_stopped(row, 3) {
            row.set("imbalance_price", row.number("system_short_mw") / 10.0 - 5.0);
            row.set(AUCTION, -5);
            row.set(METER, 0);
        }
    });
    for folder in [declared, evident] {
        assert_close(quiet_energy(&folder) / whole, 1.0, 0.06);
    }
}

#[test]
fn solar_is_exactly_zero_at_night() {
    let folder = park();
    let is_dark = |row: &&Row| !("05".."19").contains(&&row.text("time")[11..13]);
    let fan = folder.run("forecast production . --from 2025-06-10 --to 2025-06-10").csv();
    assert_eq!(fan.rows.iter().filter(is_dark).filter(|row| row.number("q99") == 0.0).count(), 20);
    for strategy in ["", "--strategy optimal", "--strategy zero-max"] {
        let offers = folder.run(&format!("{OFFER} {strategy}")).csv();
        assert!(offers.rows.iter().filter(is_dark).all(|row| row.number("offer_mwh") == 0.0), "{strategy}");
    }
}

#[cfg(unix)]
#[test]
fn an_outage_typed_on_screen_is_saved_and_a_doubt_is_shown() {
    let folder = farm();
    spoil(&folder, WIND, ["2025-06-10T06", "2025-06-10T09"], |_| -9999.0);
    let mut terminal = crate::support::pty::Terminal::open(&folder, ".", &[]);
    terminal.shows(&["INPUT", WIND]);
    terminal.press("u");
    terminal.shows(&["Outage from"]);
    terminal.press("40 3d\r");
    terminal.until("the outage", |_| folder.read("tradewind.toml").contains("available_mw = 40"));
}
