//! The book of several assets: its orders, its statement, and what it does with bad input.

use crate::support::look_ahead::{assert_blind_after, gate};
use crate::support::{Csv, Folder, Row, assert_close, assert_has, every, figure, stamp, time};

const DAY: &str = "--from 2025-05-14 --to 2025-05-14";
const OFFER: &str = "offer book . --day 2025-05-14";
const MONEY: [&str; 10] = [
    "day_ahead_revenue",
    "intraday_revenue",
    "capacity_revenue",
    "activation_revenue",
    "imbalance_revenue",
    "support",
    "fees",
    "running_cost",
    "wear",
    "penalties",
];

const SETTINGS: &str = r#"
market = { timezone = "UTC", period_minutes = 60 }
portfolio.price_impact = 0.5
fees = { day_ahead = 0.1, imbalance = 2 }
[assets.North]
kind = "wind"
capacity_mw = 60
curtailable = true
running_cost = 3
support = { scheme = "cfd", strike = 80, negative_hours = 3 }
[assets.field]
kind = "solar"
capacity_mw = 20
curtailable = true
support = { scheme = "premium", per_mwh = 35, negative_hours = 0 }
"#;

/// One day of hours. The auction is negative in hours 2 and 3, and from 10 to 12; in hour 20 it is −90.
/// North is forecast at 30 MW and makes 34, and field at 10 and makes 9. Long is paid 20, and short pays 70.
fn by_hand() -> Folder {
    let (folder, mut text) =
        (Folder::empty(), String::from("time,day_ahead_price,imbalance_price_long,imbalance_price_short\n"));
    let mut plants = String::from("time,asset,production_forecast_mw,production_mw\n");
    for (hour, start) in every(60, time("2025-05-14"), time("2025-05-15")).enumerate() {
        let price = match hour {
            2 | 3 | 10..=12 => -10,
            20 => -90,
            _ => 50,
        };
        text += &format!("{},{price},20,70\n", stamp(start));
        plants += &format!("{0},north,30,34\n{0},Field,10,9\n", stamp(start));
    }
    folder.write("tradewind.toml", SETTINGS);
    folder.write("market.csv", text);
    folder.write("plants.csv", plants);
    folder
}

fn of<'a>(csv: &'a Csv, asset: &str) -> Vec<&'a Row> {
    csv.rows.iter().filter(|row| row.text("asset") == asset).collect()
}

#[test]
fn orders_and_statement_match_a_day_worked_by_hand() {
    let folder = by_hand();
    let orders = folder.run(OFFER).csv();
    assert_eq!(orders.header[..5], ["time", "asset", "venue", "price", "volume_mw"]);
    assert_eq!(of(&orders, "North")[0].cells[2..5], ["day-ahead", "-77", "30"]);
    assert_eq!(of(&orders, "field")[23].cells[2..5], ["day-ahead", "0", "10"]);

    let (summary, ledger) = folder.backtest("book", DAY);
    let (north, field) = (of(&ledger, "North"), of(&ledger, "field"));
    let parts = |row: &Row| {
        ["day_ahead_revenue", "imbalance_revenue", "support", "fees", "running_cost", "curtailed_mwh"]
            .map(|it| row.number(it))
    };
    // The book is 3 MWh long, at 20 − 1.5; north alone is 4 long, at 20 − 2.
    assert_eq!(parts(north[0]), [1500.0, 74.0, 1020.0, -9.0, -102.0, 0.0]);
    assert_eq!(parts(field[0]), [500.0, -18.5, 315.0, -1.0, 0.0, 0.0]);
    assert_eq!(parts(north[2]), [-300.0, 72.0, 2720.0, -11.0, -102.0, 0.0]);
    assert_eq!(parts(north[11]), [-300.0, 72.0, 0.0, -11.0, -102.0, 0.0]);
    assert_eq!(parts(field[2]), [0.0, 0.0, 0.0, 0.0, 0.0, 9.0]);
    assert_eq!(
        north[20].cells[2..],
        ["0", "0", "0", "0", "34", "0", "", "0", "0", "0", "0", "0", "0", "0", "0", "0", "0", "0"]
    );
    assert_close(figure(&summary, "profit"), ledger.numbers("profit").iter().sum(), 1e-6);
    assert_eq!([&summary["periods"], &summary["skipped"]], [24, 0]);
}

#[test]
fn the_statement_adds_up_by_day_month_and_asset() {
    let folder = by_hand();
    let (_, ledger) = folder.backtest("book", DAY);
    let profit = |rows: &[&Row]| rows.iter().map(|row| row.number("profit")).sum::<f64>();
    let by = |what: &str| folder.run(&format!("backtest book . {DAY} --by {what}")).csv();
    for (what, key) in [("day", "2025-05-14"), ("month", "2025-05")] {
        let sums = by(what);
        assert_eq!((sums.rows.len(), sums.rows[0].text(what)), (1, key));
        assert_close(sums.rows[0].number("profit"), profit(&ledger.having("profit")), 1e-6);
    }
    for asset in ["North", "field"] {
        assert_close(profit(&of(&by("asset"), asset)), profit(&of(&ledger, asset)), 1e-6);
    }
}

#[test]
fn parquet_and_arrow_have_real_timestamps_and_never_reach_a_terminal() {
    use polars::prelude::{DataType, IpcReader, ParquetReader, SerReader, TimeUnit, TimeZone};
    let (folder, outside) = (by_hand(), Folder::empty());
    let printed = folder.command(&format!("{OFFER} --format parquet")).output().unwrap().stdout;
    let orders = ParquetReader::new(std::io::Cursor::new(printed)).finish().unwrap();
    let path = outside.path().join("ledger.arrow");
    assert!(folder.command(&format!("backtest book . {DAY} --ledger")).arg(&path).output().unwrap().status.success());
    let ledger = IpcReader::new(std::fs::File::open(path).unwrap()).finish().unwrap();
    for frame in [&orders, &ledger] {
        let times = frame.column("time").unwrap();
        assert_eq!(*times.dtype(), DataType::Datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)));
        assert_eq!(times.datetime().unwrap().physical().get(0), Some(time("2025-05-14").timestamp_micros()));
    }
    assert_eq!(ledger.column("day_ahead_revenue").unwrap().f64().unwrap().get(0), Some(1500.0));
    assert_eq!(ledger.column("stored_mwh").unwrap().null_count(), 48);
    #[cfg(unix)]
    crate::support::pty::Terminal::open(&folder, &format!("{OFFER} --format arrow"), &[]).shows(&["is binary"]);
}

#[test]
fn a_period_is_skipped_only_for_a_price_that_it_needs() {
    let folder = by_hand();
    folder.edit_rows("market.csv", |row| {
        if row.text("time").contains("T20") || row.text("time").contains("T21") {
            ["imbalance_price_long", "imbalance_price_short"].into_iter().for_each(|column| row.set(column, ""));
        }
    });
    folder.edit("plants.csv", |csv| csv.rows[1].set("production_mw", ""));
    let (summary, ledger) = folder.backtest("book", DAY);
    assert_eq!((figure(&summary, "skipped"), of(&ledger, "North").len(), of(&ledger, "field").len()), (1.0, 23, 22));
    assert_has(&summary["notes"].to_string(), &["field has no production_mw in 1 period"]);
}

#[test]
fn an_asset_s_series_may_be_columns_rows_or_a_mapping() {
    let (rows, columns) = (by_hand(), by_hand());
    let times = || every(60, time("2025-05-14"), time("2025-05-15")).map(stamp);
    let wide = String::from_iter(times().map(|start| format!("{start},30,34,10\n")));
    columns.write(
        "plants.csv",
        format!("time,north.production_forecast_mw,North.Production (MW),field.production_forecast_mw\n{wide}"),
    );
    columns.write(
        "meter.csv",
        format!("time,Export\n{}", String::from_iter(times().map(|start| format!("{start},9000\n")))),
    );
    columns.append(
        "tradewind.toml",
        "[source.meter]\nfiles = 'meter.csv'\ncolumns.'field.production_mw' = { from = 'Export', unit = 'kW' }\n",
    );
    assert_eq!(rows.backtest("book", DAY).1, columns.backtest("book", DAY).1);
    assert_has(rows.run("convert plants.csv").ok(), &["field.production_mw", "north.production_forecast_mw"]);
}

#[test]
fn faults_in_the_settings_name_their_place_and_fix() {
    for (from, to, words) in [
        ("strike = 80, ", "", &["tradewind.toml: line", "[assets.North]", "`strike`", "strike = 80"][..]),
        ("per_mwh = 35, ", "", &["[assets.field]", "per_mwh = 35"]),
        ("assets.field", "assets.north", &["[assets.North] and [assets.north]", "rename one"]),
        ("assets.field", "assets.North", &["line 11", "rename or remove one"]),
        ("kind = \"solar\"", "", &["[assets.field]", "add kind"]),
        ("capacity_mw = 20", "capacty_mw = 20", &["did you mean `capacity_mw`"]),
    ] {
        let folder = by_hand();
        folder.write("tradewind.toml", SETTINGS.replace(from, to));
        assert_has(folder.run(OFFER).fails(1), words);
    }
    assert_has(by_hand().run(&format!("{OFFER} --assets nort")).fails(2), &["did you mean `North`"]);
    assert_has(by_hand().run(&format!("{OFFER} --venues mfrr")).fails(2), &["day-ahead, afrr, imbalance"]);
}

#[test]
fn one_broken_asset_stops_no_other_and_is_never_silent() {
    let whole = by_hand().run(OFFER).csv();
    let without_data = by_hand();
    without_data.append("tradewind.toml", "[assets.south]\nkind = 'wind'\n");
    let run = without_data.run(OFFER);
    assert_eq!(run.csv(), whole);
    for told in
        [&run.stderr, without_data.run("check .").fails(1), &without_data.run(&format!("backtest book . {DAY}")).stderr]
    {
        assert_has(told, &["error", "south is left out", "south.production_mw", "[assets.south]"]);
    }

    let unknown = by_hand();
    unknown.write("more.csv", "time,nroth.production_mw\n2025-05-13T00:00Z,1\n2025-05-13T01:00Z,1\n");
    let run = unknown.run(OFFER);
    assert_has(run.fails(1), &["more.csv, nroth.production_mw", "[assets.nroth]", "did you mean `North`"]);
    assert_eq!(Csv::parse(&run.stdout), whole);

    let unreadable = by_hand();
    unreadable.write("more.csv", "time,north.production_mw\n2025-05-13T00:00Z,1\n2025-05-13T01:00Z,lots\n");
    let run = unreadable.run(OFFER);
    assert_has(run.fails(1), &["more.csv", "line 3", "North is left out"]);
    assert_eq!(Vec::from_iter(&Csv::parse(&run.stdout).rows), of(&whole, "field"));
}

#[test]
fn today_s_settings_are_assets() {
    let folder = Folder::quick_demo();
    let line = format!(
        "{DAY} --set portfolio.price_impact=0 --set portfolio.curtailable=true --set portfolio.running_cost=60"
    );
    let (_, book) = folder.backtest("book", &format!("{line} --venues day-ahead --assets portfolio"));
    assert_eq!(book.numbers("profit"), folder.backtest("day-ahead", &line).1.numbers("revenue"));
    assert!(book.numbers("curtailed_mwh").iter().any(|lost| *lost > 1.0));
    let (summary, both) = folder.backtest("book", DAY);
    assert_eq!([of(&both, "portfolio").len(), of(&both, "battery").len()], [48, 48]);
    assert_has(&summary["notes"].to_string(), &["price impact is ESTIMATED"]);
}

#[test]
fn the_demo_s_book_keeps_its_battery_s_energy_and_its_orders_are_the_backtest_s() {
    let (folder, each_way) = (Folder::book(), 0.9_f64.sqrt());
    let (_, ledger) = folder.backtest("book", "--from 2025-05-14 --to 2025-05-16 --venues day-ahead,imbalance");
    let mut stored = 50.0;
    for row in of(&ledger, "cell") {
        let given = row.number("metered_mwh");
        stored -= if given > 0.0 { given / each_way } else { given * each_way };
        assert_close(row.number("stored_mwh"), stored, 1e-2);
        assert_eq!(row.number("penalties"), 0.0, "a position in real time took what was sold day-ahead");
    }
    assert!(
        ["day_ahead_mwh", "imbalance_mwh"]
            .iter()
            .all(|column| of(&ledger, "cell").iter().any(|row| row.number(column).abs() > 1.0))
    );

    let ((_, ledger), orders) = (folder.backtest("book", DAY), folder.run(OFFER).csv());
    let prices = folder.csv(Folder::MARKET);
    for row in &ledger.rows {
        let price = prices.rows.iter().find(|it| it.time() == row.time()).unwrap().number("day_ahead_price");
        let is_met = |step: &&Row| (price - step.number("price")) * step.number("volume_mw") >= 0.0;
        let steps = of(&orders, row.text("asset"))
            .into_iter()
            .filter(|step| step.time() == row.time() && step.text("venue") == "day-ahead");
        assert_close(
            row.number("day_ahead_mwh"),
            steps.filter(is_met).map(|step| step.number("volume_mw") / 2.0).sum(),
            1e-4,
        );
        assert_close(row.number("profit"), MONEY.iter().map(|part| row.number(part)).sum(), 1e-4);
    }
    assert!(of(&orders, "cell").iter().any(|row| row.text("venue") == "afrr"));
}

#[test]
fn the_book_s_orders_use_nothing_from_after_the_gate() {
    let commands = ["", "--risk-weight 0.3"].map(|dials| format!("{OFFER} {dials}"));
    assert_blind_after(
        &Folder::book(),
        gate("2025-05-14"),
        &[&commands[..], &[format!("forecast production . {DAY}")]].concat(),
    );
}

#[test]
fn the_plants_together_have_a_narrower_fan_than_their_sum_and_the_desk_names_each() {
    let folder = Folder::book();
    let noon = |assets: &str| {
        let row = folder.run(&format!("forecast production . {DAY} {assets}")).csv().rows.swap_remove(28);
        (row.number("mean"), row.number("q95") - row.number("q05"))
    };
    let (all, farm, field) = (noon(""), noon("--assets farm"), noon("--assets field"));
    assert_close(all.0, farm.0 + field.0, 1e-5);
    assert!(all.1 < 0.95 * (farm.1 + field.1) && all.1 > 0.8 * farm.1.max(field.1), "{all:?} {farm:?} {field:?}");

    let typed =
        "--set day_ahead.manual.\"2025-05-14T12:00:00Z\"=40 --set day_ahead.manual.\"field.2025-05-14T13:00:00Z\"=2";
    let offers = folder.run(&format!("offer day-ahead . --day 2025-05-14 {typed}")).csv();
    assert_eq!([offers.rows[28].number("offer_mwh"), offers.rows[30].number("field.offer_mwh")], [40.0, 2.0]);
    for row in &offers.rows {
        assert_close(row.number("offer_mwh"), row.number("farm.offer_mwh") + row.number("field.offer_mwh"), 1e-5);
        assert_eq!(row.number("farm.limit_price"), 0.0);
    }
}
