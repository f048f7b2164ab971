//! Trades in: the position, and the statement of what was really traded.

use crate::support::{Folder, assert_close, assert_has, every, figure, stamp, time};

const HEADER: &str = "trade_id,time,minutes,asset,venue,volume_mw,price\n";
const TRADES: &str = "A1,2025-06-02T10:00:00Z,60,north,day-ahead,42.5,61.20
A2,2025-06-02T10:00:00Z,,field,day-ahead,10,60
A3,2025-06-02T11:00:00Z,60,North,day-ahead,20,-10
A4,2025-06-02T11:00:00Z,60,field,day-ahead,8,-10
B1,2025-06-02T10:00:00Z,60,north,intraday,-4,88.00
";
const PNL: &str = "pnl . --from 2025-06-02 --to 2025-06-02";

/// Two hours of two plants under dual prices.
fn by_hand() -> Folder {
    let folder = Folder::empty();
    folder.write(
        "tradewind.toml",
        "market = { profile = 'NL', period_minutes = 60 }
portfolio.price_impact = 5
fees = { day_ahead = 0.1, intraday = 0.15, imbalance = 0.5 }
assets.north = { kind = 'wind', capacity_mw = 60, running_cost = 1, support = { scheme = 'cfd', strike = 80 } }
assets.field = { kind = 'solar', capacity_mw = 20, support = { scheme = 'premium', per_mwh = 35, negative_hours = 0 } }",
    );
    folder.write(
        "data.csv",
        "time,day_ahead_price,imbalance_price_long,imbalance_price_short,north.production_mw,field.production_mw
2025-06-02T10:00:00Z,60,40,90,36,11
2025-06-02T11:00:00Z,-10,-30,5,25,6
",
    );
    folder.write("trades.csv", format!("{HEADER}{TRADES}"));
    folder
}

#[test]
fn the_statement_agrees_to_the_cent_with_a_case_worked_by_hand() {
    let folder = by_hand();
    let rows = folder.run(PNL).csv();
    // The book is 1.5 MWh short and then 3 MWh long, so all imbalance goes at 90 and then at -30. Its fee falls on north.
    let expected = [
        ("imbalance_mwh", [1.0, -2.5, -2.0, 5.0]),
        ("day_ahead_revenue", [600.0, 2601.0, -80.0, -200.0]),
        ("intraday_revenue", [0.0, -352.0, 0.0, 0.0]),
        ("imbalance_revenue", [90.0, -225.0, 60.0, -150.0]),
        ("support", [385.0, 720.0, 0.0, 2000.0]),
        ("fees", [-1.0, -5.6, -0.8, -3.5]),
        ("running_cost", [0.0, -36.0, 0.0, -25.0]),
        ("profit", [1074.0, 2702.4, -20.8, 1621.5]),
        // Each plant's metered output at the auction price, with its support and less its costs.
        ("at_auction_price", [1043.9, 2840.4, -60.6, 1722.5]),
    ];
    expected.iter().for_each(|(column, values)| assert_eq!(rows.numbers(column), values, "{column}"));
    for row in &rows.rows {
        let causes = ["at_auction_price", "forecast_error", "hedge", "overrides", "intraday_gain"];
        assert_close(causes.iter().map(|cause| row.number(cause)).sum(), row.number("profit"), 1e-5);
        assert_eq!([row.text("provisional"), row.text("assumed")], ["true", "false"]);
    }
    assert_eq!(folder.run(&format!("{PNL} --by asset")).csv().numbers("profit"), [1053.2, 4323.9]);
    assert_eq!(folder.run(&format!("{PNL} --by month")).csv().numbers("profit"), [5377.1]);
}

#[test]
fn the_same_trades_twice_change_nothing_in_whatever_layout() {
    let (folder, once) = (by_hand(), by_hand().run(PNL).csv());
    folder.write("again.csv", format!("{HEADER}{TRADES}"));
    assert_eq!(folder.run(PNL).csv(), once);
    folder.write(
        "broker.csv",
        "Ref;Start;Unit;Market;B/S;Qty (kW);Px\nB1;02.06.2025 12:00;north;Intraday;Buy;4000;88,00\n",
    );
    let mapping = "\n[source.broker]\nfiles = 'broker.csv'\ntime = 'Start'\ntimezone = 'Europe/Amsterdam'\nasset = 'Unit'
columns = { trade_id = 'Ref', venue = 'Market', side = 'B/S', price = 'Px', volume_mw = { from = 'Qty (kW)', unit = 'kW' } }";
    folder.append("tradewind.toml", mapping);
    for name in ["trades.csv", "again.csv"] {
        folder.write(name, format!("{HEADER}{}", TRADES.split("B1").next().unwrap()));
    }
    assert_eq!(folder.run(PNL).csv(), once);
}

#[test]
fn a_bad_row_is_named_and_takes_the_whole_position_away() {
    for (row, parts) in [
        ("C1,2025-06-02T10:00:00Z,60,nroth,intraday,1,50\n", &["no asset `nroth`", "did you mean `north`"][..]),
        ("C1,2025-06-02T10:00:00Z,60,north,intrday,1,50\n", &["did you mean `intraday`"]),
        ("A1,2025-06-02T10:00:00Z,60,north,day-ahead,42.5,61.21\n", &["`A1` differs", "trades.csv, line 2"]),
        ("C1,2025-06-02T10:15:00Z,60,north,intraday,1,50\n", &["off the grid"]),
        ("C1,2025-06-02T10:00:00Z,15,north,intraday,1,50\n", &["off the grid"]),
        ("C1,2025-06-02T10:00:00Z,60,north,afrr,1,50\n", &["product, with one of up, down"]),
        ("C1,2025-06-02T10:00:00Z,60,north,intraday,1,\n", &["(price)", "blank"]),
        ("C1,2025-06-02T10:00:00Z,60,north,intraday,1,5", &["half written"]),
    ] {
        let folder = by_hand();
        folder.write("z.csv", format!("{HEADER}{row}"));
        for command in [PNL, "position . --day 2025-06-02"] {
            let run = folder.run(command);
            assert_has(run.fails(1), &[parts, &["z.csv", "line 2"]].concat());
            assert_eq!(run.stdout, "");
        }
    }
}

/// A day of half hours, on which the plant's vendor expects 40 MW.
fn one_plant(trade: impl Fn(usize, &str) -> String) -> Folder {
    let (folder, times) =
        (Folder::of_market("GB"), (0..24).map(|i| format!("2025-01-15T{:02}:{:02}:00Z", i / 2, i % 2 * 30)));
    folder.append("tradewind.toml", "[portfolio]\ncapacity_mw = 60\n");
    let day = every(30, time("2025-01-14T23:00"), time("2025-01-15T23:00"));
    folder.write(
        "forecast.csv",
        format!("time,production_forecast_mw\n{}", String::from_iter(day.map(|it| format!("{},40\n", stamp(it))))),
    );
    folder.write(
        "trades.csv",
        format!("{HEADER}{}", String::from_iter(times.enumerate().map(|(i, time)| trade(i, &time)))),
    );
    folder
}

#[test]
fn volumes_that_look_like_energy_or_have_the_wrong_sign_are_doubted_by_row() {
    let doubts = |volume: f64| {
        one_plant(|i, time| format!("T{i},{time},30,,day-ahead,{volume},50\n"))
            .run("position . --day 2025-01-15")
            .stderr
    };
    assert_has(&doubts(20.5), &["trades.csv, line", "match its output in MWh"]);
    assert_has(&doubts(-41.0), &["trades.csv, line 2: -41 MW", "check the sign"]);
    assert_has(&doubts(41_000.0), &["trades.csv, line 2", "beyond its 60 MW"]);
    assert!(!doubts(41.0).contains("trades.csv"));
}

#[test]
fn the_position_follows_the_newest_forecast_and_the_meter_and_never_the_future() {
    let folder = one_plant(|i, time| format!("T{i},{time},30,portfolio,day-ahead,36,50\n"));
    let at = |clock: &str, time: &str| {
        let rows = folder.run(&format!("position . --as-of 2025-01-15T{clock}Z")).csv();
        let row = rows.rows.iter().find(|row| row.text("time").contains(time)).unwrap();
        ["forecast_mwh", "sold_mwh", "open_mwh"].map(|column| row.number(column))
    };
    assert_eq!(at("06:00", "T09:00"), [20.0, 18.0, 2.0]);
    folder.write("newer.csv", "time,issued,production_forecast_mw\n2025-01-15T09:00:00Z,2025-01-15T06:30:00Z,30\n2025-01-15T09:30:00Z,2025-01-15T06:30:00Z,30\n");
    folder.write("later.csv", "trade_id,time,asset,venue,volume_mw,price,issued\nI1,2025-01-15T09:00:00Z,portfolio,intraday,-5,55,2025-01-15T06:45:00Z\n");
    folder.write("meter.csv", "time,production_mw\n2025-01-15T06:30:00Z,32\n2025-01-15T07:00:00Z,32\n");
    assert_eq!([at("06:00", "T09:00"), at("06:50", "T09:00")], [[20.0, 18.0, 2.0], [15.0, 15.5, -0.5]]);
    // The meter is 8 MW under its forecast, and two hours leave 61% of that.
    assert_close(at("07:30", "T09:00")[0], (30.0 - 8.0 * (-0.5f64).exp()) / 2.0, 1e-5);
    let proposals = folder.run("offer book . --venues intraday --as-of 2025-01-15T07:40Z").csv();
    assert_eq!((proposals.rows[0].text("time"), proposals.rows[0].number("volume_mw")), ("2025-01-15T09:00:00Z", -5.8));
}

#[test]
fn nord_pool_s_results_are_read_as_they_come() {
    let folder = one_plant(|_, _| String::new());
    let trade = |id: u8, hour: u8, side: &str| {
        format!(
            r#"{{"tradeId":"{id}","contractId":"N2EX_DA_2-20250115-{id}","deliveryStart":"2025-01-15T{hour}:00:00Z","deliveryEnd":"2025-01-15T{}:00:00Z","volume":12.5,"price":61.2,"side":{side}}}"#,
            hour + 1
        )
    };
    let result = |portfolio: &str, trades: &str| {
        format!(
            r#"{{"auctionId":"N2EX_DA_2-20250114","areaCode":"UK","portfolio":"{portfolio}","currencyCode":"GBP","trades":[{trades}]}}"#
        )
    };
    let ours = format!("{},{}", trade(12, 10, "\"Sell\""), trade(13, 11, "0"));
    folder.write(
        "results.json",
        format!("[{},{},{}]", result("Wind", &ours), result("Gas", &trade(9, 10, "1")), result("Idle", "")),
    );
    let run = folder.run("position . --day 2025-01-15 --set exchange.portfolio=Wind");
    assert_eq!(run.csv().numbers("sold_mwh")[21..27], [0.0, 6.25, 6.25, -6.25, -6.25, 0.0]);
    assert_has(&run.stderr, &["1 trade of another portfolio"]);
}

#[test]
fn without_trades_the_last_export_before_the_gate_is_assumed_and_its_causes_are_told_apart() {
    let (folder, day) = (Folder::quick_demo(), "--from 2025-05-14 --to 2025-05-14");
    let (plant, typed) = ("--assets portfolio --venues day-ahead", "--set day_ahead.manual.\"2025-05-14T12:00:00Z\"=3");
    for options in
        ["--eta 0.9 --as-of 2025-05-13T07:00Z", &format!("--eta 0.3 --as-of 2025-05-13T08:20Z {typed}"), "--eta 0.7"]
    {
        folder.run(&format!("offer book . --day 2025-05-14 {plant} --record {options}")).ok();
    }
    let run = folder.run(&format!("pnl . {day} --by day"));
    assert_has(&run.stderr, &["ASSUMED to have cleared", "PROVISIONAL"]);
    let (total, backtest) = (&run.csv().rows[0], |eta: f64| {
        figure(
            &folder.backtest("book", &format!("{day} {plant} --eta {eta} --set portfolio.price_impact=0")).0,
            "profit",
        )
    });
    assert_eq!(total.text("assumed"), "true");
    assert_close(total.number("at_auction_price") + total.number("forecast_error"), backtest(0.0), 0.01);
    assert_close(total.number("hedge"), backtest(0.3) - backtest(0.0), 0.01);
    assert_close(total.number("profit") - total.number("overrides"), backtest(0.3), 0.01);
    let rows = folder.run(&format!("pnl . {day}")).csv();
    let overridden = rows.rows.iter().filter(|row| row.number("overrides").abs() > 0.01).map(|row| row.text("time"));
    assert_eq!(Vec::from_iter(overridden), ["2025-05-14T12:00:00Z"]);
}
