//! The ledgers of the real-time, reserve and storage desks. The demo's battery has 50 MW and 100 MWh.

use serde_json::Value;

use crate::support::{Csv, Folder, assert_close, assert_has, figure, tail};

const ROUNDING: f64 = 1e-3;

/// Backtests two days and checks what all desks share. The last of the ledger's `added` columns is the money.
fn settled(folder: &Folder, desk: &str, dials: &str, offered: &[&str], added: &[&str]) -> (Value, Csv) {
    let (summary, ledger) =
        folder.backtest(desk, &format!("--from 2025-05-10 --to 2025-05-11 --risk-level 0.1 {dials}"));
    let columns = [&["time"], offered, added].concat();
    assert_eq!(ledger.header[..columns.len()], columns);
    assert_eq!([&summary["periods"], &summary["skipped"]], [ledger.rows.len(), 0]);
    let money = added[added.len() - 1];
    let (var, cvar) = tail(ledger.numbers(money), 0.1);
    for (key, expected) in [(money, ledger.numbers(money).iter().sum()), ("var", var), ("cvar", cvar)] {
        assert_close(figure(&summary, key), expected, 0.01);
    }
    let offers = folder.run(&format!("offer {desk} . --day 2025-05-10 {dials}")).csv();
    assert_eq!(offers.header[..=offered.len()], columns[..=offered.len()]);
    // An offer's charge is the planned one, and a ledger's the real one.
    let decided = Vec::from_iter(offers.header.iter().filter(|name| *name != "stored_mwh"));
    // Perfect foresight plans to the end of its span.
    let same = if dials.contains("perfect") { 8 } else { 48 };
    assert_eq!(offers.select(&decided).rows[..same], ledger.select(&decided).rows[..same]);
    (summary, ledger)
}

/// Each part adds up to its figure in the summary, and the parts of each row to its `whole`.
fn assert_parts(summary: &Value, ledger: &Csv, whole: &str, parts: &[&str]) {
    for part in parts {
        assert_close(figure(summary, part), ledger.numbers(part).iter().sum(), 0.01);
    }
    for row in &ledger.rows {
        assert_close(row.number(whole), parts.iter().map(|part| row.number(part)).sum(), 0.01);
    }
}

#[track_caller]
fn assert_up_to(value: f64, most: f64) {
    assert!((-ROUNDING..=most + ROUNDING).contains(&value), "{value} is not between 0 and {most}");
}

#[test]
fn real_time_positions_move_the_charge_within_the_battery() {
    let (folder, each_way) = (Folder::demo(), 0.9_f64.sqrt());
    for strategy in ["robust", "price-taker", "perfect", "optimal"] {
        let dials = format!("--strategy {strategy}");
        let (_, ledger) =
            settled(&folder, "real-time", &dials, &["position_mw"], &["stored_mwh", "settled_price", "profit"]);
        let mut stored = 50.0;
        for row in &ledger.rows {
            let sold = row.number("position_mw") / 2.0;
            stored -= if sold > 0.0 { sold / each_way } else { sold * each_way };
            assert_close(row.number("stored_mwh"), stored, ROUNDING);
            assert_close(row.number("profit"), sold * row.number("settled_price"), 0.01);
            assert_up_to(sold.abs(), 25.0);
            assert_up_to(stored, 100.0);
        }
        let positions = ledger.numbers("position_mw");
        assert!(positions.iter().any(|mw| *mw > 0.0) && positions.iter().any(|mw| *mw < 0.0), "{strategy}");
    }
}

#[test]
fn reserve_fits_the_plant_and_is_penalised_when_not_held() {
    let (folder, mut failures) = (Folder::demo(), 0);
    for dials in ["", "--strategy reliability --risk-quantile 0.4"] {
        let (summary, ledger) =
            settled(&folder, "reserve", dials, &["reserve_mw", "energy_mw"], &["production_mw", "revenue"]);
        let parts = ["energy_revenue", "imbalance_revenue", "capacity_revenue", "activation_revenue", "penalties"];
        assert_parts(&summary, &ledger, "revenue", &parts);
        let mut failed = 0;
        for row in &ledger.rows {
            let reserve = row.number("reserve_mw");
            assert_up_to(reserve, 180.0);
            assert_up_to(row.number("energy_mw"), 180.0 - reserve);
            let short = row.number("production_mw").max(0.0) < reserve;
            assert_eq!(row.number("penalties") < 0.0, short, "{:?}", row.cells);
            failed += i32::from(short);
        }
        assert_close(figure(&summary, "under_fulfilled_percent"), f64::from(failed) / 0.96, ROUNDING);
        assert!(ledger.numbers("reserve_mw").chunks(8).all(|product| product.iter().all(|mw| *mw == product[0])));
        failures += failed;
    }
    assert!(failures > 0);
}

#[test]
fn storage_keeps_room_for_the_reserve_that_it_sells() {
    let folder = Folder::demo();
    let offered = ["charge_mw", "discharge_mw", "reserve_up_mw", "reserve_down_mw", "stored_mwh"];
    let [chance, worst] = ["", "--strategy worst-case"].map(|dials| {
        let (summary, ledger) = settled(&folder, "storage", dials, &offered, &["undelivered_mwh", "profit"]);
        assert_parts(
            &summary,
            &ledger,
            "profit",
            &["energy_profit", "capacity_profit", "balancing_profit", "wear", "penalties"],
        );
        assert_close(figure(&summary, "undelivered_mwh"), ledger.numbers("undelivered_mwh").iter().sum(), ROUNDING);
        for row in &ledger.rows {
            let [charge, discharge, up, down, stored] = offered.map(|column| row.number(column));
            assert_up_to(charge.min(discharge), 0.0);
            assert_up_to(up, 50.0 - discharge + charge);
            assert_up_to(down, 50.0 + discharge - charge);
            assert_up_to(charge.max(discharge), 50.0);
            assert_up_to(stored, 100.0);
        }
        summary
    });
    assert_eq!(figure(&worst, "reliability"), 1.0);
    assert!(figure(&chance, "mean_reserve_up_mw") > figure(&worst, "mean_reserve_up_mw"));
}

#[test]
fn a_live_position_is_for_the_period_that_the_lead_fixes_and_is_recorded_under_its_day() {
    let folder = Folder::demo();
    let offers = folder.run("offer real-time . --as-of 2025-05-14T12:10Z --lead 3 --stored 40 --record").csv();
    assert_eq!(Vec::from_iter(offers.rows.iter().map(|row| row.text("time"))), ["2025-05-14T13:00:00Z"]);
    assert_has(&folder.read("journal.jsonl"), &[r#""day":"2025-05-14""#]);
    let whole_day = folder.run("offer real-time . --day 2025-05-14 --stored 40");
    assert_has(&whole_day.stderr, &["whole days start from battery.initial_mwh"]);
    let late = folder.run("forecast imbalance . --from 2025-05-20 --to 2025-05-20 --model persistence");
    assert_has(&late.stderr, &["look further ahead than --lead"]);
}

#[test]
fn storage_starts_from_today_s_schedule_and_never_plans_beyond_its_size() {
    let folder = Folder::demo();
    let offer = |options: &str| folder.run(&format!("offer storage . --day 2025-05-14 {options}"));
    let oversold = offer("--set storage.sold_up_mw=50");
    oversold.csv().numbers("stored_mwh").into_iter().for_each(|stored| assert_up_to(stored, 100.0));
    assert_has(&oversold.stderr, &["reserve already sold"]);

    let start = || {
        let first = &offer("").csv().rows[0];
        let each_way = 0.9_f64.sqrt();
        first.number("stored_mwh")
            + (first.number("discharge_mw") / each_way - first.number("charge_mw") * each_way) / 2.0
    };
    assert_close(start(), 50.0, 0.01);
    folder.write("schedule.csv", "time,battery_schedule_mw\n2025-05-13T17:00Z,18\n2025-05-13T17:30Z,0\n");
    assert_close(start(), 50.0 - 9.0 / 0.9_f64.sqrt(), 0.01);
    // The gate is at 08:00, so the newest reading known then is that of 07:30, before this discharge.
    folder.write("meter.csv", "time,battery_stored_mwh\n2025-05-13T06:30Z,80\n2025-05-13T07:00Z,80\n");
    folder.write("schedule.csv", "time,battery_schedule_mw\n2025-05-13T07:00Z,7\n2025-05-13T07:30Z,18\n");
    assert_close(start(), 80.0 - 9.0 / 0.9_f64.sqrt(), 0.01);
    // It runs empty, and then takes 10 MWh from the grid.
    let outputs = ["12:00Z,50", "12:30Z,50", "13:00Z,50", "13:30Z,50", "14:00Z,-20"];
    let rows = String::from_iter(outputs.map(|row| format!("2025-05-13T{row}\n")));
    folder.write("schedule.csv", format!("time,battery_schedule_mw\n{rows}"));
    assert_close(start(), 10.0 * 0.9_f64.sqrt(), 0.01);
    assert_has(&offer("").stderr, &["cannot keep battery_schedule_mw today, by 24.1 MWh"]);
    folder.write("schedule.csv", format!("time,battery_schedule_mw\n{}", rows.replace("13:00Z,50", "13:00Z,")));
    assert_has(&offer("").stderr, &["has a gap from 2025-05-13T13:00:00Z"]);
    // A backtest's battery follows only its own schedules.
    let days = "--from 2025-05-14 --to 2025-05-14";
    assert_eq!(folder.backtest("storage", days).1, Folder::demo().backtest("storage", days).1);
}

#[test]
fn an_offer_after_the_reserve_gate_says_that_it_is_too_late() {
    let folder = Folder::quick_demo();
    let warned = |time: &str| {
        let run = folder.run(&format!("offer reserve . --as-of 2025-05-13T{time} --set market.reserve_gate=08:00"));
        assert!(!run.ok().is_empty());
        run.stderr.contains("the reserve auction for 2025-05-14 has closed")
    };
    assert!(warned("08:30") && !warned("07:30"));
}

#[test]
fn the_reserve_paper_s_tables_agree_with_the_backtests() {
    let (folder, days) = (Folder::quick_demo(), "--from 2025-05-10 --to 2025-05-11");
    let (summary, _) = folder.backtest("reserve", &format!("{days} --strategy copula --tables"));
    let row = |table: &str, key: &str, name: &str| {
        summary[table].as_array().unwrap().iter().find(|row| row[key] == name).unwrap().clone()
    };
    assert_close(figure(&row("table_5", "strategy", "copula"), "revenue"), figure(&summary, "revenue"), 0.01);
    let four_hours = summary["table_6"].as_array().unwrap().iter().find(|row| row["product_hours"] == 4).unwrap();
    assert_close(figure(four_hours, "revenue"), figure(&summary, "revenue"), 0.01);
    let prices = folder.backtest("day-ahead", days).1.numbers("day_ahead_price");
    assert_close(figure(&row("table_4", "price", "day-ahead"), "mean"), prices.iter().sum::<f64>() / 96.0, 0.01);
    let (_, ledger) = folder.backtest("reserve", days);
    let idle = ledger.numbers("reserve_mw").iter().filter(|mw| **mw == 0.0).count();
    assert!(figure(&row("figure_9", "strategy", "optimal-quantile"), "alpha_0") <= idle as f64 / 96.0 + 1e-6);
    let errors = |summary: &serde_json::Value| -> Vec<f64> {
        summary["figure_9"].as_array().unwrap().iter().map(|row| figure(row, "alpha_mae_percent")).collect()
    };
    let rival = folder.backtest("reserve", &format!("{days} --tables --set reserve.copula=parametric")).0;
    let (kernel, parametric) = (errors(&summary), errors(&rival));
    assert!(kernel[1] != parametric[1] && kernel[0] == parametric[0] && kernel[3] == 0.0, "{kernel:?} {parametric:?}");
}

#[test]
fn the_study_of_levels_agrees_with_a_backtest_and_the_first_level_is_called_most() {
    let (folder, days) = (Folder::quick_demo(), "--from 2025-05-17 --to 2025-05-17");
    let (summary, _) = folder.backtest("storage", &format!("{days} --study-levels"));
    let (three, _) =
        folder.backtest("storage", &format!("{days} --levels 3 --epsilon 0 --set storage.whole_levels=true"));
    assert_close(figure(&summary["levels"][1], "profit"), figure(&three, "profit"), 0.01);
    let shares = |sharing: &str| -> Vec<f64> {
        let rows = summary["figure_4"].as_array().unwrap().iter().filter(|row| row["sharing"] == sharing);
        rows.map(|row| figure(row, "up_percent")).collect()
    };
    let merit = shares("merit-order");
    assert!(merit.is_sorted_by(|a, b| a >= b) && merit[0] > 20.0 && shares("hourly")[0] >= merit[0], "{merit:?}");
    assert_close(merit.iter().sum(), 100.0, 0.3);
    assert_eq!(shares("pro-rata"), [20.0; 5]);
}

fn reserve_file(folder: &Folder) -> String {
    folder.files().into_iter().find(|name| folder.read(name).contains("afrr_up_capacity_price")).unwrap()
}

#[test]
fn storage_skips_the_periods_that_lack_a_price_and_expects_nothing_of_them() {
    let (folder, day) = (Folder::demo(), "--from 2025-05-11 --to 2025-05-11");
    let whole = figure(&folder.backtest("storage", day).0, "expected_profit");
    let backtest = |blank: &str, blanked: fn(&str) -> bool| {
        let folder = Folder::demo();
        folder.edit_rows(&reserve_file(&folder), |row| {
            if row.text("time").strip_prefix("2025-05-11T").is_some_and(blanked) {
                row.set(blank, "");
            }
        });
        folder.backtest("storage", day).0
    };
    let morning = backtest("afrr_up_capacity_price", |clock| ("06".."12").contains(&clock));
    let rest = backtest("afrr_up_capacity_price", |clock| ("12".."18").contains(&clock));
    let both = backtest("afrr_up_capacity_price", |clock| ("06".."18").contains(&clock));
    let lost = |summary: &Value| whole - figure(summary, "expected_profit");
    assert!(morning["skipped"] == 12 && lost(&morning).abs() > 1.0, "{morning:#}");
    assert_close(lost(&morning) + lost(&rest), lost(&both), 0.01);
    let unpriced = backtest("afrr_up_energy_price", |clock| ("06".."18").contains(&clock));
    assert!((1.0..=24.0).contains(&figure(&unpriced, "skipped")), "{unpriced:#}");
}

#[test]
fn downward_activation_with_a_minus_sign_is_warned_of() {
    let (folder, column) = (Folder::quick_demo(), "afrr_down_activated_mw");
    let name = folder.files().into_iter().find(|name| folder.read(name).contains(column)).unwrap();
    folder.edit_rows(&name, |row| {
        if !row.text(column).is_empty() {
            row.set(column, format!("-{}", row.text(column)));
        }
    });
    let days = "--from 2025-05-14 --to 2025-05-14";
    for line in
        ["check .", "offer reserve . --day 2025-05-14", "offer storage .", &format!("backtest storage . {days}")]
    {
        let run = folder.run(line);
        assert_has(&[run.ok(), &run.stderr].concat(), &["afrr_down_activated_mw is negative in"]);
    }
}

#[test]
fn a_late_reading_of_the_charge_is_carried_forward_by_the_positions_since() {
    let folder = Folder::demo();
    let (_, ledger) = folder.backtest("real-time", "--from 2025-05-14 --to 2025-05-14 --strategy price-taker");
    let [before, now] = ledger
        .rows
        .array_windows()
        .find(|[before, now]| {
            before.number("position_mw") > 1.0 && before.number("stored_mwh") < 1e-3 && now.number("position_mw") == 0.0
        })
        .expect("a period that empties the battery");
    let rows = ledger.rows.iter().take_while(|row| row.text("time") < before.text("time"));
    let rows = String::from_iter(rows.map(|row| format!("{},{}\n", row.text("time"), row.text("stored_mwh"))));
    folder.write("meter.csv", format!("time,battery_stored_mwh\n{rows}"));
    let offer = folder.run(&format!("offer real-time . --strategy price-taker --as-of {}", now.text("time")));
    assert_eq!(offer.csv().numbers("position_mw"), [0.0]);
    assert_has(&offer.stderr, &["battery_stored_mwh is 30 min old"]);
}

#[test]
fn a_live_position_says_when_it_lacks_the_imbalance_or_a_side_of_the_ladder() {
    let folder = Folder::demo();
    let offer = || {
        folder.run("offer real-time . --as-of 2025-05-13T12:05Z --stored 20 --set data.delay_minutes.system_short_mw=0")
    };
    let whole = offer();
    assert!(whole.csv().numbers("position_mw")[0] < -10.0 && !whole.stderr.contains("warning"), "{whole:?}");
    let is_noon = |time: &str| ("2025-05-13T09".."2025-05-13T13").contains(&time);
    folder.edit("simulated-ladder.csv", |csv| {
        csv.rows.retain(|row| !is_noon(row.text("time")) || row.number("ladder_volume_mw") > 0.0)
    });
    let one_sided = offer();
    assert!(one_sided.csv().numbers("position_mw")[0] < -10.0, "{one_sided:?}");
    assert_has(&one_sided.stderr, &["one side only"]);
    folder.edit_rows(Folder::MARKET, |row| {
        if is_noon(row.text("time")) {
            row.set("system_short_mw", "");
        }
    });
    assert_has(&offer().stderr, &["system_short_mw is 3 h old"]);
}
