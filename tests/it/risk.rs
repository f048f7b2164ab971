//! The report, limits, the journal, and what a trader may impose on the day-ahead offers.

use serde_json::Value;

use crate::support::{Folder, Row, Run, assert_close, assert_has, figure, time};

/// A report on the two days of `WINDOW`.
const REPORT: &str = "report . --day 2025-05-15 --set risk.window_days=2";
const WINDOW: &str = "--from 2025-05-13 --to 2025-05-14";
const OFFER: &str = "offer day-ahead . --day 2025-05-14";
const NOON: &str = "2025-05-14T12:00:00Z";

fn manual(volume: f64) -> String {
    format!("--set day_ahead.manual.\"{NOON}\"={volume}")
}

#[test]
fn the_report_agrees_with_the_backtests_and_adds_up_the_desks_by_share() {
    let folder = Folder::quick_demo();
    let report = folder.run(&format!("{REPORT} --format json")).json();
    let account = |desk: &str| report["desks"].as_array().unwrap().iter().find(|row| row["desk"] == desk).unwrap();
    for (desk, money) in
        [("day-ahead", "revenue"), ("real-time", "profit"), ("reserve", "revenue"), ("storage", "profit")]
    {
        let (summary, _) = folder.backtest(desk, WINDOW);
        for (ours, theirs) in [("profit", money), ("var", "var"), ("cvar", "cvar")] {
            assert_close(figure(account(desk), ours), figure(&summary, theirs), 0.01);
        }
    }
    let profit = |desk| figure(account(desk), "profit");
    assert_close(profit("book"), figure(&folder.backtest("book", WINDOW).0, "profit"), 0.01);
    let shared = folder.run(&format!("{REPORT} --set risk.storage_share=0.25 --format json")).json();
    let by_share = profit("day-ahead") + 0.75 * profit("real-time") + 0.25 * profit("storage");
    assert_close(figure(&shared["desks"][0], "profit"), by_share, 0.01);
    let [mean, var, cvar] = ["tomorrow_revenue", "tomorrow_var", "tomorrow_cvar"].map(|key| figure(&report, key));
    assert!(-mean < var && var <= cvar, "{report:#}");
    assert_eq!([&report["simulated"], &report["limits_breached"]], [true, false]);
}

#[test]
fn a_gap_at_one_asset_neither_makes_a_bad_day_nor_hides_a_loss() {
    let (folder, day) = (Folder::quick_demo(), "2025-05-13T22".."2025-05-14T22");
    folder.append("tradewind.toml", "[book]\nvenues = ['day-ahead']\n");
    folder.edit_rows(Folder::PORTFOLIO, |row| {
        if day.contains(&row.text("time")) {
            row.set("production_mw", "");
        }
    });
    let daily_var = || {
        let run = folder.run(&format!("{REPORT} --format json"));
        assert_has(run.ok(), &["the book lacks a part's result for 1 day"]);
        figure(&run.json()["desks"][0], "daily_var")
    };
    let earned = folder.run(&format!("backtest book . {WINDOW} --by day")).csv().numbers("profit");
    assert!((0.0..earned[0]).contains(&earned[1]), "{earned:?}");
    assert_close(daily_var(), -earned[0], 0.01);
    folder.write(
        "trades.csv",
        "trade_id,time,asset,venue,volume_mw,price\nA,2025-05-14T10:00:00Z,battery,day-ahead,-10,900\n",
    );
    assert_close(daily_var(), 4500.0, 0.01);
}

#[test]
fn the_page_is_labelled_self_contained_and_escaped() {
    let folder = Folder::quick_demo();
    Run::of(folder.command(&format!("{OFFER} --record")).env("USER", "<script>user")).ok();
    folder.run(&format!("{REPORT} --out risk.html --set market.currency=<script>")).ok();
    let page = folder.read("risk.html");
    assert_has(&page, &["<h1>SIMULATED", "<svg", "in &lt;script&gt;", "&lt;script&gt;user", "</html>"]);
    for unwanted in ["<script", "<link", "src=", "href=", "url(", "@import", "NaN"] {
        assert!(!page.contains(unwanted), "the page has `{unwanted}`");
    }
}

#[test]
fn a_breached_limit_gives_status_3_and_still_the_report() {
    let folder = Folder::quick_demo();
    let limits = format!("{REPORT} --set risk.limits.cvar=1e9 --format json");
    assert_eq!(folder.run(&limits).json()["limits"][0]["breached"], false);
    let run = folder.run(&format!("{limits} --set risk.limits.drawdown=-1 --out risk.html"));
    assert_has(run.fails(3), &["drawdown", "over its limit"]);
    let report: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!([&report["limits"][0]["breached"], &report["limits"][1]["breached"]], [false, true]);
    assert_has(&folder.read("risk.html"), &["Limit breached: drawdown"]);
}

#[test]
fn the_newest_recorded_offers_are_settled_beside_the_model_s() {
    let folder = Folder::quick_demo();
    folder.run(OFFER).ok();
    assert!(!folder.files().contains(&"journal.jsonl".into()));
    for eta in [0.9, 0.5] {
        folder.run(&format!("{OFFER} --eta {eta} --record")).ok();
    }
    assert_eq!(folder.read("journal.jsonl").lines().count(), 2);
    let report = folder.run(&format!("{REPORT} --format json")).json();
    let [entry] = &report["journal"].as_array().unwrap()[..] else { panic!("{report:#}") };
    assert!(entry["periods"] == 48 && entry["after_gate"] == true, "{entry}");
    for (key, dials) in [("revenue", "--eta 0.5"), ("model", "")] {
        let (summary, _) = folder.backtest("day-ahead", &format!("--from 2025-05-14 --to 2025-05-14 {dials}"));
        assert_close(figure(entry, key), figure(&summary, "revenue"), 0.01);
    }
}

#[test]
fn recorded_offers_keep_their_volume_when_the_period_changes() {
    let folder = Folder::quick_demo();
    let offers = folder.run(&format!("{OFFER} --record")).csv().numbers("offer_mwh");
    for (minutes, volumes) in [
        (60, Vec::from_iter(offers.chunks(2).map(|hour| hour[0] + hour[1]))),
        (15, Vec::from_iter(offers.iter().flat_map(|offer| [offer / 2.0; 2]))),
    ] {
        let grid = format!("--set market.period_minutes={minutes}");
        let (_, ledger) = folder.backtest("day-ahead", &format!("--from 2025-05-14 --to 2025-05-14 {grid}"));
        let revenue = |(row, sold): (&Row, f64)| {
            sold * row.number("day_ahead_price") + (row.number("production_mwh") - sold) * row.number("imbalance_price")
        };
        let report = folder.run(&format!("{REPORT} {grid} --set risk.battery=false --format json")).json();
        assert_close(figure(&report["journal"][0], "revenue"), ledger.rows.iter().zip(volumes).map(revenue).sum(), 0.1);
    }
}

#[test]
fn an_hourly_product_clears_as_a_whole_and_takes_one_manual_offer() {
    let (folder, hourly) = (Folder::quick_demo(), "--set day_ahead.product=hour");
    folder.edit_rows(Folder::MARKET, |row| {
        let prices = [("10:00", -10), ("10:30", 50), ("11:00", -50), ("11:30", 10)];
        let price = prices.iter().find(|(clock, _)| row.text("time").starts_with(&format!("2025-05-14T{clock}")));
        price.into_iter().for_each(|(_, price)| row.set("day_ahead_price", price));
    });
    let (_, ledger) = folder.backtest("day-ahead", &format!("{WINDOW} {hourly} --set day_ahead.limit_price=0"));
    let rows = ledger.rows.iter().skip_while(|row| row.time() < time("2025-05-14T10:00")).take(4);
    assert_eq!(Vec::from_iter(rows.map(|row| row.number("accepted_mwh") > 0.0)), [true, true, false, false]);
    let twice = format!("{OFFER} {hourly} {} {}", manual(40.0), manual(5.0).replace("12:00", "12:30"));
    assert_has(folder.run(&twice).fails(1), &[NOON, "12:30", "keep one"]);
}

#[test]
fn a_manual_offer_replaces_one_period_and_must_fit_the_plant() {
    let folder = Folder::quick_demo();
    let mut expected = folder.run(OFFER).csv();
    expected.rows.iter_mut().find(|row| row.time() == time(NOON)).unwrap().set("offer_mwh", 12.5);
    assert_eq!(folder.run(&format!("{OFFER} {}", manual(12.5))).csv(), expected);
    assert_has(folder.run(&format!("{OFFER} {}", manual(91.0))).fails(1), &[NOON, "90 MWh"]);
}

#[test]
fn hourly_products_have_one_volume_in_whole_steps() {
    let folder = Folder::quick_demo();
    for strategy in ["multiplicative", "optimal"] {
        let dials = format!("--strategy {strategy} --set day_ahead.product=hour --set day_ahead.volume_step_mw=4");
        let offers = folder.run(&format!("{OFFER} {dials}")).csv().numbers("offer_mwh");
        assert!(offers.chunks(2).all(|hour| hour[0] == hour[1] && hour[0] % 2.0 == 0.0), "{offers:?}");
        assert!(offers.len() == 48 && offers.iter().any(|offer| *offer != offers[0]), "{offers:?}");
    }
}

#[test]
fn below_the_limit_price_all_output_settles_as_imbalance() {
    let folder = Folder::quick_demo();
    let (_, free) = folder.backtest("day-ahead", WINDOW);
    let limit = (free.numbers("day_ahead_price").iter().sum::<f64>() / 96.0).round();
    let (_, limited) = folder.backtest("day-ahead", &format!("{WINDOW} --set day_ahead.limit_price={limit}"));
    assert_ne!(limited.numbers("revenue"), free.numbers("revenue"));
    for (row, free) in limited.rows.iter().zip(&free.rows) {
        let (accepted, revenue) = if row.number("day_ahead_price") < limit {
            (0.0, row.number("production_mwh") * row.number("imbalance_price"))
        } else {
            (free.number("offer_mwh"), free.number("revenue"))
        };
        assert_eq!(row.number("accepted_mwh"), accepted);
        assert_close(row.number("revenue"), revenue, 0.01);
    }
}

#[test]
fn the_scenarios_var_holds_and_a_risk_weight_lowers_the_cvar() {
    let folder = Folder::demo();
    let [bold, careful] = [0.0, 0.9].map(|weight| {
        let dials = format!("--strategy optimal --risk-level 0.1 --risk-weight {weight}");
        let (summary, _) = folder.backtest("day-ahead", &format!("--from 2025-05-05 --to 2025-05-18 {dials}"));
        assert_close(figure(&summary, "var_breach_percent"), 10.0, 6.0);
        figure(&summary, "cvar")
    });
    assert!(careful < bold, "{careful} is not below {bold}");
}

#[test]
fn the_number_of_threads_changes_no_desk_s_risk() {
    let (folder, line) = (Folder::quick_demo(), format!("{REPORT} --set day_ahead.strategy=optimal --format json"));
    let [one, two] = ["1", "2"].map(|threads| Run::of(folder.command(&line).env("RAYON_NUM_THREADS", threads)));
    assert_eq!(one.ok(), two.ok());
}

#[test]
fn the_verdict_on_var_can_be_counted_again_from_the_ledger() {
    let folder = Folder::quick_demo();
    let line = "report . --day 2025-05-15 --set risk.window_days=20 --set risk.battery=false --risk-level 0.1";
    let report = folder.run(&format!("{line} --ledger var.csv --format json")).json();
    let (ledger, verdicts) = (folder.csv("var.csv"), report["var_held"].as_array().unwrap());
    assert_eq!(Vec::from_iter(verdicts.iter().map(|row| &row["desk"])), ["book", "day-ahead", "reserve"]);
    for verdict in verdicts {
        let rows = Vec::from_iter(ledger.rows.iter().filter(|row| verdict["desk"] == row.text("desk")));
        let breaches = rows.iter().filter(|row| -row.number("profit") > row.number("var_at_gate")).count();
        assert!(breaches > 0 && verdict["breaches"] == breaches && verdict["periods"] == rows.len(), "{verdict}");
    }
}

#[test]
fn limits_bind_the_recorded_offers_and_keep_their_own_tail() {
    let folder = Folder::quick_demo();
    let risk = "[risk]\nbattery = false\nlimits = { position_mwh = 15, cvar = 1e9, level = 0.02 }";
    folder.write("tradewind.toml", folder.read("tradewind.toml").replace("[risk]", risk));
    let cvar = |level: f64| {
        figure(&folder.run(&format!("{REPORT} --risk-level {level} --format json")).json()["limits"][0], "value")
    };
    assert_eq!(cvar(0.01), cvar(0.5));
    let offer = folder.run("offer day-ahead . --day 2025-05-15 --strategy zero-max --record");
    assert_has(&offer.stderr, &["is over its limit of 15.0"]);
    // Recorded today, they could not have been submitted; and later ones hide none that could.
    folder.run(REPORT).ok();
    let mut entry: Value = serde_json::from_str(&folder.read("journal.jsonl")).unwrap();
    entry["recorded_at"] = "2025-05-14T08:00:00Z".into();
    folder.write("journal.jsonl", format!("{entry}\n"));
    folder.run("offer day-ahead . --day 2025-05-15 --record").ok();
    assert_has(folder.run(REPORT).fails(3), &["recorded_position_mwh"]);
}
