//! The ledgers of the real-time, reserve and storage desks. The demo's battery has 50 MW and 100 MWh.

use serde_json::Value;

use crate::support::{Csv, Folder, assert_close, figure, tail};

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
    assert_eq!(offers.select(&decided).rows, ledger.select(&decided).rows[..48]);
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
