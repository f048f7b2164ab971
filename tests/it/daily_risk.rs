//! The book's risk of a whole day: what is stated, where it comes from, and what it is held against.

use serde_json::Value;

use crate::support::{Folder, assert_close, assert_has, figure, tail};

const REPORT: &str = "report . --day 2025-05-15 --risk-level 0.1 --format json";

/// The demo's two plants and its battery, trading energy, on quick forecasts.
fn book() -> Folder {
    let folder = Folder::book();
    folder.append("tradewind.toml", "production = 'climatology'\nprices = 'simple'\n[book]\nvenues = ['day-ahead']\n");
    folder.write(
        "tradewind.toml",
        folder.read("tradewind.toml").replace("[risk]", "[risk]\nwindow_days = 6\nscenarios = 400"),
    );
    folder
}

fn rows<'a>(report: &'a Value, table: &str, column: &str, name: &str) -> Vec<&'a Value> {
    report[table].as_array().unwrap().iter().filter(|row| row[column] == name).collect()
}

#[test]
fn each_day_s_figures_are_those_of_its_gate_and_agree_with_the_ledger() {
    let folder = book();
    let (summary, ledger) =
        folder.backtest("book", "--from 2025-05-09 --to 2025-05-18 --risk-level 0.1 --days days.csv");
    let (days, prices) = (folder.csv("days.csv"), folder.csv(Folder::MARKET));
    for (day, lines) in days.rows.iter().zip(ledger.rows.chunks(3 * 48)) {
        let auction =
            |time: &str| prices.rows.iter().find(|row| row.text("time") == time).unwrap().number("day_ahead_price");
        let cost = lines
            .iter()
            .map(|it| it.number("imbalance_mwh") * auction(it.text("time")) - it.number("imbalance_revenue"));
        assert_close(day.number("imbalance_cost"), cost.sum(), 0.05);
        assert_close(day.number("profit"), lines.iter().map(|line| line.number("profit")).sum(), 0.05);
        assert!(
            -day.number("expected_profit") < day.number("var")
                && day.number("var") < day.number("cvar")
                && day.number("cvar_error") > 0.0
        );
    }
    let breaches = days.rows.iter().filter(|day| -day.number("profit") > day.number("var")).count();
    assert!(summary["daily_var_held"][0]["breaches"] == breaches && summary["daily_var_held"][0]["days"] == 10);

    // Without the battery, whose charge depends on where a run starts, the report at the gate states the very same.
    let (plants, stated) =
        ("--set book.assets=['farm','field']", &["expected_profit", "var", "cvar", "imbalance_cost_var"]);
    let days = folder
        .run(&format!("backtest book . --from 2025-05-12 --to 2025-05-15 --risk-level 0.1 {plants} --days -"))
        .csv();
    let report = folder.run(&format!("{REPORT} {plants} --as-of 2025-05-14T08:20Z")).json();
    for (column, key) in
        stated.iter().zip(["tomorrow_revenue", "tomorrow_var", "tomorrow_cvar", "tomorrow_imbalance_cost_var"])
    {
        assert_close(days.rows[3].number(column), figure(&report, key), 1e-4);
    }
}

#[test]
fn contributions_add_up_and_stresses_reach_every_asset() {
    let (folder, own) = (
        book(),
        "--set risk.stresses.calm.output_factor=0 --set risk.stresses.trip.trips=['farm','field'] --set risk.stresses.none={}",
    );
    let report = folder
        .run(&format!("{REPORT} {own} --set risk.stresses.dear={{auction_shift=10,from='23:00',to='23:00'}}"))
        .json();
    for by in ["asset", "venue", "hour"] {
        let sum = |column: &str| {
            rows(&report, "contributions", "by", by).iter().map(|part| figure(part, column)).sum::<f64>()
        };
        assert_close(sum("cvar_contribution"), figure(&report, "tomorrow_cvar"), 0.02);
        assert_close(sum("expected_profit"), figure(&report, "tomorrow_revenue"), 0.02);
    }
    assert!(figure(&report, "netting_saves") > 0.0);
    let change = |name: &str| figure(rows(&report, "stress", "stress", name)[0], "change");
    assert!(change("calm") == change("trip") && change("none") == 0.0 && change("dear") > 0.0);
    for name in ["price spike", "wind drop", "wrong-way day", "worst day", "battery trips", "calm"] {
        assert!(change(name) < 0.0, "{name}");
    }
    assert_has(
        folder.run(&format!("{REPORT} --set risk.stresses.x.trips=['cel']")).fails(2),
        &["risk.stresses.x", "did you mean `cell`"],
    );
}

#[test]
fn the_risk_weight_gives_up_profit_for_less_of_the_day_s_cvar() {
    let folder = book();
    let report = folder.run(&format!("{REPORT} --set risk.battery=false")).json();
    let frontier = report["frontier"].as_array().unwrap();
    let (bold, careful) = (&frontier[0], &frontier[frontier.len() - 1]);
    assert!(
        figure(careful, "cvar") < figure(bold, "cvar")
            && figure(careful, "expected_profit") < figure(bold, "expected_profit"),
        "{frontier:#?}"
    );
    let [bold, careful] = [0.01, 1.0].map(|weight| {
        let dials = format!(
            "--assets farm,field --risk-level 0.2 --risk-weight {weight} --set day_ahead.risk_of=imbalance-cost"
        );
        let days = folder.run(&format!("backtest book . --from 2025-04-20 --to 2025-05-18 {dials} --days -")).csv();
        tail(days.numbers("imbalance_cost").iter().map(|cost| -cost).collect(), 0.2).1
    });
    assert!(careful < bold, "{careful} is not below {bold}");
}

#[test]
fn a_day_with_trades_is_reviewed_as_it_was_traded() {
    let folder = book();
    let replayed = folder.run(&format!("{REPORT} --days days.csv")).json();
    assert_has(&replayed["notes"].to_string(), &["REPLAYED at the present dials on all 6 days"]);
    let before = folder.csv("days.csv");
    folder.write(
        "trades.csv",
        "trade_id,time,minutes,asset,venue,volume_mw,price\nA,2025-05-11T22:00:00Z,1440,farm,day-ahead,30,70\n",
    );
    let traded = folder.run(&format!("{REPORT} --days days.csv")).json();
    assert_has(&traded["notes"].to_string(), &["as it was traded on 1 day (2025-05-12)"]);
    let (after, pnl) = (folder.csv("days.csv"), folder.run("pnl . --from 2025-05-12 --to 2025-05-12 --by day").csv());
    let mut expected = before.numbers("profit");
    expected[3] = pnl.numbers("profit")[0];
    after.numbers("profit").iter().zip(&expected).for_each(|(found, expected)| assert_close(*found, *expected, 0.01));
    assert_close(figure(&traded["desks"][0], "profit"), expected.iter().sum(), 0.01);
    assert_eq!(
        Vec::from_iter(after.rows.iter().map(|day| day.text("source") == "traded")),
        [false, false, false, true, false, false]
    );
}

#[test]
fn one_position_has_one_verdict() {
    let report = book().run(&format!("{REPORT} --set risk.battery=false --set risk.window_days=20")).json();
    let [book, desk] = ["book", "day-ahead"].map(|name| rows(&report, "var_held", "desk", name)[0]);
    assert!(book["periods"] == 960 && ["periods", "breaches", "verdict"].iter().all(|key| book[key] == desk[key]));
}
