//! The day-ahead desk's numbers, recomputed from its inputs.

use std::collections::BTreeMap;

use chrono::{TimeDelta, Timelike};

use crate::support::{
    Csv, Folder, Row, Run, Time, assert_close, assert_has, every, minutes, publishers, stamp, tail, time,
};

const WEEK: &str = "--from 2025-05-12 --to 2025-05-18";

fn by_time(csv: Csv) -> BTreeMap<Time, Row> {
    csv.rows.into_iter().map(|row| (row.time(), row)).collect()
}

/// Checks each row of a ledger against the files. `price` gives the imbalance price of a market row for a surplus.
fn assert_settled(folder: &Folder, ledger: &Csv, impact: f64, price: impl Fn(&Row, f64) -> f64) {
    let (market, plant) = (by_time(folder.csv(Folder::MARKET)), by_time(folder.csv(Folder::PORTFOLIO)));
    assert_eq!(ledger.rows.len(), 7 * 48);
    for row in &ledger.rows {
        let (prices, made) = (&market[&row.time()], plant[&row.time()].number("production_mw") / 2.0);
        let (offer, auction) = (row.number("offer_mwh"), prices.number("day_ahead_price"));
        let surplus = made - offer;
        assert_close(row.number("production_mwh"), made, 1e-6);
        assert_close(row.number("day_ahead_price"), auction, 1e-6);
        assert_close(row.number("imbalance_price"), price(prices, surplus), 1e-6);
        assert_close(
            row.number("revenue"),
            offer * auction + surplus * (price(prices, surplus) - impact * surplus),
            0.01,
        );
    }
}

#[test]
fn revenue_and_risk_follow_from_the_files() {
    let folder = Folder::demo();
    for (options, impact, level) in
        [("", 0.0, 0.01), ("--set portfolio.price_impact=0.7 --risk-level 0.2 --nu 0.3", 0.7, 0.2)]
    {
        let (summary, ledger) = folder.backtest("day-ahead", &format!("{WEEK} {options}"));
        assert_settled(&folder, &ledger, impact, |prices, _| prices.number("imbalance_price"));
        let (var, cvar) = tail(ledger.numbers("revenue"), level);
        for (key, expected) in [("revenue", ledger.numbers("revenue").iter().sum()), ("var", var), ("cvar", cvar)] {
            assert_close(summary[key].as_f64().unwrap(), expected, 0.01);
        }
        assert_eq!([&summary["periods"], &summary["skipped"]], [336, 0]);
        let (unhedged, _) = folder.backtest("day-ahead", &format!("{WEEK} {options} --strategy forecast"));
        assert_eq!(
            [&summary["unhedged_revenue"], &summary["unhedged_cvar"]],
            [&unhedged["revenue"], &unhedged["cvar"]]
        );
    }
}

#[test]
fn dual_prices_settle_by_our_own_side() {
    let folder = Folder::demo();
    let mut text = String::from("time,imbalance_price_long,imbalance_price_short\n");
    for row in folder.csv(Folder::MARKET).having("imbalance_price") {
        let price = row.number("imbalance_price");
        text += &format!("{},{:.2},{:.2}\n", row.text("time"), price - 20.0, price + 30.0);
    }
    folder.write("dual.csv", text);
    let (_, ledger) = folder.backtest("day-ahead", WEEK);
    assert_settled(&folder, &ledger, 0.0, |row, surplus| {
        row.number("imbalance_price") + if surplus < 0.0 { 30.0 } else { -20.0 }
    });
}

#[test]
fn hedges_lean_towards_the_better_price() {
    let folder = Folder::demo();
    let [prices, fan] = ["prices", "production"].map(|target| folder.run(&format!("forecast {target} . {WEEK}")).csv());
    let [eta, nu, alpha, all] = ["--eta 0.3", "--nu 0.2", "--alpha 0.8", "--strategy zero-max"]
        .map(|dial| folder.backtest("day-ahead", &format!("{WEEK} {dial}")).1);
    let mut ways = Vec::new();
    for (i, (prices, fan)) in prices.rows.iter().zip(&fan.rows).enumerate() {
        let short = eta.rows[i].number("p_short");
        let imbalance = short * prices.number("price_if_short") + (1.0 - short) * prices.number("price_if_long");
        let way = (prices.number("day_ahead_price") - imbalance).signum();
        let (mean, quantile) = (fan.number("mean"), fan.number(if way > 0.0 { "q80" } else { "q20" }));
        for (ledger, power) in
            [(&eta, mean * (1.0 + 0.3 * way)), (&nu, mean + 36.0 * way), (&alpha, quantile), (&all, 180.0 * way)]
        {
            assert_close(ledger.rows[i].number("offer_mwh"), power.clamp(0.0, 180.0) / 2.0, 1e-4);
        }
        ways.push(way);
    }
    assert!(ways.contains(&1.0) && ways.contains(&-1.0));
}

#[test]
fn periods_that_cannot_be_settled_are_counted_and_left_out() {
    let folder = Folder::demo();
    let holes = [
        (Folder::MARKET, "day_ahead_price", "2025-05-13T10:00"),
        (Folder::MARKET, "imbalance_price", "2025-05-14T11:00"),
        (Folder::PORTFOLIO, "production_mw", "2025-05-15T12:30"),
    ];
    for (file, column, at) in holes {
        folder.edit(file, |csv| csv.rows.iter_mut().find(|row| row.time() == time(at)).unwrap().set(column, ""));
    }
    let (summary, ledger) = folder.backtest("day-ahead", WEEK);
    assert_eq!([&summary["periods"], &summary["skipped"]], [333, 3]);
    assert!(ledger.rows.iter().all(|row| holes.iter().all(|hole| row.time() != time(hole.2))));
}

#[test]
fn a_gap_in_the_wind_forecast_is_named_and_is_no_calm() {
    let folder = Folder::demo();
    let offer = || {
        let run = folder.run("offer day-ahead . --day 2025-05-14 --strategy forecast");
        (run.csv().numbers("offer_mwh")[8..16].iter().sum::<f64>(), run.stderr)
    };
    let (whole, quiet) = offer();
    assert!(!quiet.contains("lacks"), "{quiet}");
    let gaps = [
        (Folder::PORTFOLIO, "weather_farm_u100"),
        (Folder::PORTFOLIO, "weather_farm_v100"),
        (Folder::MARKET, "load_forecast_mw"),
    ];
    for (file, column) in gaps {
        folder.edit_rows(file, |row| {
            if ("2025-05-14T02".."2025-05-14T06").contains(&row.text("time")) {
                row.set(column, "");
            }
        });
    }
    let (bridged, warnings) = offer();
    // The wind peaks within the gap, which a straight line cannot know. A calm would leave a fifth.
    assert!((0.5..1.0).contains(&(bridged / whole)), "{bridged} of {whole}");
    assert_has(&warnings, &["lacks weather_farm_u100 and weather_farm_v100", "lacks load_forecast_mw"]);
    assert_has(&folder.run("offer storage . --day 2025-05-14").stderr, &["price forecast lacks load_forecast_mw"]);
    let report = folder.run("report . --day 2025-05-14 --set risk.window_days=1 --set risk.battery=false");
    assert_has(&[report.ok(), &report.stderr].concat(), &["tomorrow: production lacks weather_farm_u100"]);
}

#[test]
fn clock_changes_give_short_and_long_days() {
    let folder = Folder::demo();
    let assert_day = |options: &str, step, from, to| {
        let offers = folder.run(&format!("offer day-ahead . {options}")).csv();
        assert_eq!(
            Vec::from_iter(offers.rows.iter().map(Row::time)),
            Vec::from_iter(every(step, time(from), time(to)))
        );
    };
    assert_day("--day 2025-03-30", 30, "2025-03-29T23:00", "2025-03-30T22:00");
    assert_day("--day 2025-03-30 --market DE", 15, "2025-03-29T23:00", "2025-03-30T22:00");
    for file in folder.files().iter().filter(|name| name.ends_with(".csv")) {
        folder.edit_rows(file, |row| row.set("time", stamp(row.time() + TimeDelta::weeks(24))));
    }
    assert_day("--day 2025-10-26", 30, "2025-10-25T22:00", "2025-10-26T23:00");
    assert_day("--day 2025-10-26 --market DE", 15, "2025-10-25T22:00", "2025-10-26T23:00");
    assert_eq!(folder.backtest("day-ahead", "--from 2025-10-25 --to 2025-10-27").0["periods"], 48 + 50 + 48);
}

#[test]
fn the_paper_s_tables_agree_with_the_backtest() {
    let (summary, ledger) = Folder::demo().backtest("day-ahead", &format!("{WEEK} --eta 0.1 --tables"));
    let rules = summary["table_3"].as_array().unwrap();
    let revenue = |dial: f64| {
        &rules.iter().find(|row| row["strategy"] == "multiplicative" && row["dial"] == dial).unwrap()["revenue"]
    };
    assert_eq!([revenue(0.1), revenue(0.0)], [&summary["revenue"], &summary["unhedged_revenue"]]);
    // With a perfect forecast, minimising imbalance sells all production in the auction.
    let sold: f64 = ledger.rows.iter().map(|row| row.number("production_mwh") * row.number("day_ahead_price")).sum();
    let made: f64 = ledger.numbers("production_mwh").iter().sum();
    assert_close(summary["table_2"][0]["perfect"].as_f64().unwrap(), sold / made, 1e-4);
}

#[test]
fn a_vendor_s_crossing_quantiles_are_sorted_and_bounded() {
    let folder = Folder::demo();
    let mut text = String::from("time,production_mw,production_q10_mw,production_q50_mw,production_q90_mw\n");
    for row in folder.csv(Folder::PORTFOLIO).rows {
        let made = row.text("production_mw");
        let guess = made.parse().unwrap_or(170.0);
        text += &format!("{},{made},{:.1},{guess},{:.1}\n", row.text("time"), guess + 90.0, guess - 90.0);
    }
    folder.write(Folder::PORTFOLIO, text);
    for days in ["--from 2025-03-13 --to 2025-03-15", "--from 2025-05-19 --to 2025-05-21"] {
        let fan = folder.run(&format!("forecast production . {days}")).csv();
        assert_eq!(fan.rows.len(), 3 * 48);
        for row in &fan.rows {
            let quantiles: Vec<f64> = fan.header[2..23].iter().map(|name| row.number(name)).collect();
            assert!(quantiles.is_sorted() && quantiles[0] >= 0.0 && quantiles[20] <= 180.0, "{:?}", row.cells);
        }
    }
}

fn assert_sound(offers: &Csv) {
    assert_eq!(offers.rows.len(), 48);
    assert!(offers.numbers("offer_mwh").iter().all(|offer| (0.0..=90.0).contains(offer)));
    assert!(offers.numbers("p_short").iter().all(|chance| (0.0..=1.0).contains(chance)));
    assert_eq!(offers.numbers("cost_loss_ratio").len(), 48);
}

#[test]
fn three_weeks_of_history_bring_a_simpler_model_by_name() {
    let run = Folder::demo().run("offer day-ahead . --day 2025-04-02");
    assert_sound(&run.csv());
    assert_has(&run.stderr, &["too little history"]);
}

#[test]
fn a_period_never_short_and_constant_columns_give_numbers() {
    let folder = Folder::demo();
    folder.edit_rows(Folder::MARKET, |row| {
        row.set("load_forecast_mw", 25_000);
        row.set("solar_forecast_mw", 0);
        if row.time().hour() == 3 && !row.text("system_short_mw").is_empty() {
            row.set("system_short_mw", -200);
        }
    });
    folder.edit_rows(Folder::PORTFOLIO, |row| row.set("weather_farm_ssrd", 0));
    for model in ["pooled", "logistic", "empirical"] {
        let offers = folder.run(&format!("offer day-ahead . --set forecast.length={model}")).csv();
        assert_sound(&offers);
        let never = offers.rows.iter().find(|row| row.time().hour() == 3).unwrap();
        assert!(never.number("p_short") < 0.5, "{model}: {:?}", never.cells);
    }
}

#[test]
fn offers_and_shorter_backtests_equal_the_long_one() {
    let folder = Folder::demo();
    let ledger = |from, to| folder.backtest("day-ahead", &format!("--from 2025-{from} --to 2025-{to} --alpha 0.7")).1;
    let whole = ledger("04-28", "05-18");
    let parts = [ledger("04-28", "05-02"), ledger("05-03", "05-03"), ledger("05-04", "05-18")];
    assert_eq!(parts.map(|part| part.rows).concat(), whole.rows);
    for (day, index) in [("04-28", 0), ("05-07", 9), ("05-18", 20)] {
        let offers = folder.run(&format!("offer day-ahead . --day 2025-{day} --alpha 0.7")).csv();
        assert_eq!(offers.rows, whole.select(&offers.header).rows[48 * index..][..48]);
    }
}

#[test]
fn the_cache_and_the_number_of_threads_change_nothing() {
    let (folder, cache) = (Folder::demo(), Folder::empty());
    let line = format!("backtest day-ahead . {WEEK} --format json");
    let cached = || Run::of(folder.command(&line).env("TRADEWIND_CACHE", cache.path()));
    let plain = folder.run(&line);
    for threads in ["1", "5"] {
        assert_eq!(Run::of(folder.command(&line).env("RAYON_NUM_THREADS", threads)).ok(), plain.ok());
    }
    assert_eq!([cached().ok(), cached().ok()], [plain.ok(); 2]);
    assert!(!cache.files().is_empty());
    cache.files().iter().for_each(|name| cache.write(name, "damaged"));
    assert_eq!(cached().ok(), plain.ok());
    // A correction to history must not be answered from the cache.
    folder.edit(Folder::PORTFOLIO, |csv| csv.rows[1000..1500].iter_mut().for_each(|row| row.set("production_mw", 5)));
    let corrected = folder.run(&line);
    assert_ne!(corrected.ok(), plain.ok());
    assert_eq!(cached().ok(), corrected.ok());
}

#[test]
fn publishers_files_alone_drive_the_desk() {
    let (folder, from, to) = (Folder::empty(), time("2025-03-01"), time("2025-04-12"));
    folder.write("a.json", publishers::elexon_prices(from, to));
    folder.write("b.json", publishers::elexon_dataset("NDF", from, to));
    folder.write("c.json", publishers::neso_auction(from, to)["result"]["records"].to_string());
    let readings = every(30, from, to)
        .map(|start| format!("{},{}\n", stamp(start + minutes(30)), 100.0 * publishers::value(start)));
    folder.write("meter.csv", format!("Timestamp,Export\n{}", readings.collect::<String>()));
    folder.write(
        "tradewind.toml",
        "[source.meter]\nfiles = \"meter.csv\"\ntime = \"Timestamp\"\nstamp = \"end\"\n\
         columns.production_mw = { from = \"Export\", unit = \"kWh\" }\n",
    );
    let (summary, ledger) = folder.backtest("day-ahead", "--from 2025-03-29 --to 2025-04-10");
    assert!(summary["currency"] == "GBP" && summary["periods"] == 13 * 48 - 2, "{summary}");
    for row in &ledger.rows {
        assert_close(row.number("production_mwh"), publishers::value(row.time()) / 10.0, 1e-6);
        assert_close(row.number("day_ahead_price"), publishers::value(row.time().with_minute(0).unwrap()), 1e-6);
        assert_close(row.number("imbalance_price"), publishers::value(row.time()) + 5.0, 1e-6);
    }
}
