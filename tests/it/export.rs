//! Orders out: the exchange's curve order, the sheet, and the checks before either.

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_close, assert_has, every, figure, stamp, time};

/// A plant that can stop, whose vendor expects 20.04 MW in every quarter hour of 2025.
fn steady(profile: &str) -> Folder {
    let folder = Folder::of_market(profile);
    let plant = "[assets.'=farm']\nkind = 'wind'\ncapacity_mw = 30\ncurtailable = true\nrunning_cost = 2.5\n";
    folder.append("tradewind.toml", &format!("[exchange]\nportfolio = 'Wind \"A\"'\n{plant}"));
    let rows = every(15, time("2025-03-25"), time("2025-11-01")).map(|time| format!("{},20.04,50\n", stamp(time)));
    folder.write("data.csv", format!("time,production_forecast_mw,day_ahead_price\n{}", String::from_iter(rows)));
    folder
}

#[test]
fn a_curve_order_has_the_exchange_s_signs_ticks_limits_and_contract_numbers() {
    for (profile, day, auction, last, area, ends) in [
        ("DK1", "2025-10-26", "NOR_QH_DA_1-20251025", "NOR_QH_DA_1-20251026-100", "DK1", [-600.0, 4000.0]),
        ("NL", "2025-03-30", "CWE_QH_DA_1-20250329", "CWE_QH_DA_1-20250330-92", "NL", [-600.0, 4000.0]),
        ("GB", "2025-10-26", "N2EX_DA_2-20251025", "N2EX_DA_2-20251026-25", "UK", [-500.0, 3000.0]),
    ] {
        let order = steady(profile).run(&format!("offer book . --day {day} --exchange nord-pool")).json();
        assert_eq!([&order["auctionId"], &order["areaCode"], &order["portfolio"]], [auction, area, "Wind \"A\""]);
        let curves = order["curves"].as_array().unwrap();
        assert_eq!(curves[curves.len() - 1]["contractId"], last);
        assert!(
            last.ends_with(&format!("-{}", curves.len())) && curves[0]["contractId"].as_str().unwrap().ends_with("-01")
        );
        let points = [(ends[0], 0.0), (2.49, 0.0), (2.5, -20.0), (ends[1], -20.0)];
        let points = Value::from_iter(points.map(|(price, volume)| json!({ "price": price, "volume": volume })));
        assert!(curves.iter().all(|curve| curve["curvePoints"] == points), "{}", curves[0]);
    }
    let run = steady("DE").run("offer book . --day 2025-10-26 --exchange nord-pool");
    assert_has(run.fails(1), &["exchange.area is not set", "50Hz, AMP, TTG, TBW"]);
}

#[test]
fn the_curve_order_nets_the_plants_and_the_battery() {
    let (folder, offer) =
        (Folder::book(), "offer book . --day 2025-05-14 --venues day-ahead --set forecast.production=climatology");
    let (rows, order) = (
        folder.run(offer).csv(),
        folder.run(&format!("{offer} --exchange nord-pool --set exchange.portfolio=P")).json(),
    );
    for (start, curve) in
        every(60, time("2025-05-13T22:00"), time("2025-05-14T22:00")).zip(order["curves"].as_array().unwrap())
    {
        let own = rows.rows.iter().filter(|row| (0..60).contains(&(row.time() - start).num_minutes()));
        let is_met = |row: &&crate::support::Row| row.number("volume_mw") > 0.0 || row.number("price") == 3000.0;
        let at_the_highest = curve["curvePoints"].as_array().unwrap().last().unwrap();
        assert_close(
            figure(at_the_highest, "volume"),
            -own.filter(is_met).map(|row| row.number("volume_mw") / 2.0).sum::<f64>(),
            0.0501,
        );
    }
}

#[test]
fn the_sheet_is_in_local_time_and_keeps_a_name_from_being_a_formula() {
    let sheet = steady("DK1").run("offer book . --day 2025-10-26 --exchange sheet").ok().to_owned();
    assert_has(
        &sheet,
        &[
            "2025-10-26 02:45,2025-10-26 02:00,CEST,15,'=farm,day-ahead,energy,sell,20,2.5\n",
            "2025-10-26 02:00,2025-10-26 02:15,CET,15,'=farm,day-ahead,energy,sell,20,2.5\n",
        ],
    );
    let bids = Folder::book()
        .run("offer book . --day 2025-05-14 --assets cell --venues afrr,day-ahead --exchange sheet")
        .csv();
    let bids = Vec::from_iter(bids.rows.iter().filter(|row| row.text("venue") == "afrr"));
    assert!(
        !bids.is_empty()
            && bids.iter().all(|row| row.number("minutes") == 240.0 && row.number("volume_mw").fract() == 0.0)
    );
}

#[test]
fn an_order_that_breaks_a_rule_is_refused_unless_a_reason_goes_into_the_journal() {
    for (setting, reason) in [
        ("day_ahead.limit_price=4500", "4500 is outside the -600 to 4000"),
        ("exchange.max_volume_mw=15", "over exchange.max_volume_mw"),
        ("risk.limits.position_mwh=-1", "position_mwh 0.0 is over its limit"),
        ("risk.limits.tomorrow_cvar=1e9", "cannot be checked"),
    ] {
        let (folder, line) =
            (steady("DK1"), format!("offer book . --day 2025-10-26 --exchange nord-pool --set {setting}"));
        let refused = folder.run(&format!("{line} --record"));
        assert_has(refused.fails(3), &[reason, "--override"]);
        assert!(refused.stdout.is_empty() && !folder.files().contains(&"journal.jsonl".into()));
        assert!(Run::of(folder.command(&line).args(["--override", "agreed with risk"])).json()["curves"].is_array());
        let entry: Value = serde_json::from_str(&folder.read("journal.jsonl")).unwrap();
        assert_eq!(entry["overridden"]["reason"], "agreed with risk");
        assert_has(entry["overridden"]["checks"][0].as_str().unwrap(), &[reason]);
    }
}

#[test]
fn an_order_may_not_sell_what_confirmed_trades_have_sold() {
    let folder = steady("DK1");
    folder.write(
        "trades.csv",
        "trade_id,time,minutes,venue,volume_mw,price\nI1,2025-10-26T10:00:00Z,60,intraday,15,40\n",
    );
    let run = folder.run("offer book . --day 2025-10-26 --exchange sheet");
    assert_has(run.fails(3), &["=farm would have sold more than it has at 2025-10-26T10:00:00Z"]);
}
