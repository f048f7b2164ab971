//! What scripts rely on: names, formats and exit statuses.

use std::process::Stdio;

use crate::support::{Folder, Run, assert_close, assert_has, every, stamp, time};

#[test]
fn init_writes_commented_settings_and_never_overwrites() {
    let folder = Folder::empty();
    assert_eq!(folder.run("init desk --market NL").ok(), "");
    let settings = folder.read("desk/tradewind.toml");
    assert_has(&settings, &["\nprofile = \"NL\"", "\n# "]);
    assert_eq!(folder.run("check desk --format json").json()["market"], "NL");
    assert_has(folder.run("init desk --demo").fails(1), &["tradewind.toml"]);
    assert_eq!((folder.files().len(), folder.read("desk/tradewind.toml")), (1, settings));
}

#[test]
fn the_demo_follows_its_seed_and_is_labelled() {
    let folder = Folder::empty();
    let [first, again, other] = [("a", 1), ("b", 1), ("c", 2)].map(|(name, seed)| {
        folder.run(&format!("init {name} --demo --seed {seed}")).ok();
        folder.read(&format!("{name}/{}", Folder::MARKET))
    });
    assert!(first == again && first != other);
    assert_has(&Folder::demo().run("offer day-ahead .").stderr, &["SIMULATED"]);
}

#[test]
fn check_counts_gaps_and_conflicts() {
    let folder = Folder::demo();
    folder.edit(Folder::PORTFOLIO, |csv| drop(csv.rows.drain(100..105)));
    folder.write("z-correction.csv", "time,imbalance_price\n2025-05-01T12:00:00Z,1234\n");
    let report = folder.run("check . --format json").json();
    let series =
        report["series"].as_array().unwrap().iter().find(|series| series["series"] == "production_mw").unwrap();
    assert_eq!([&series["missing"], &series["gaps"], &report["conflict_count"]], [5, 1, 1]);
    assert_eq!(report["simulated"], true);
}

#[test]
fn convert_sorts_into_utc_and_reads_its_own_output() {
    let folder = Folder::empty();
    folder.write("a.csv", "Time;Day ahead price\n2024-07-01 00:30;\n2024-07-01 00:15;0\n2024-07-01 00:00;-12,5\n");
    let converted = folder.run("convert a.csv --market DE --set data.timezone=Europe/Berlin");
    assert_eq!(converted.ok(), "time,day_ahead_price\n2024-06-30T22:00:00Z,-12.5\n2024-06-30T22:15:00Z,0\n");
    folder.write("b.csv", converted.ok());
    assert_eq!(folder.run("convert b.csv").ok(), converted.ok());
}

#[test]
fn each_command_has_its_columns_in_every_format() {
    let folder = Folder::demo();
    let levels: String = (1..20).map(|step| format!("q{:02},", 5 * step)).collect();
    let day: Vec<String> = every(30, time("2025-05-20T22:00"), time("2025-05-21T22:00")).map(stamp).collect();
    for (command, columns) in [
        ("forecast production .", format!("time,mean,q01,{levels}q99").as_str()),
        ("forecast length .", "time,p_short"),
        ("forecast prices .", "time,day_ahead_price,price_if_short,price_if_long,cost_loss_ratio"),
        ("offer day-ahead .", "time,offer_mwh,forecast_mwh,p_short,cost_loss_ratio"),
    ] {
        let [csv, json, table] =
            ["csv", "json", "table"].map(|format| folder.run(&format!("{command} --format {format}")));
        let (csv, json) = (csv.csv(), json.json());
        assert!(csv.header.join(",").starts_with(columns), "{:?}", csv.header);
        assert_eq!(csv.rows.iter().map(|row| row.text("time")).collect::<Vec<_>>(), day);
        for (i, row) in csv.rows.iter().enumerate() {
            assert_eq!(json[i]["time"], row.text("time"));
            csv.header[1..]
                .iter()
                .for_each(|name| assert_close(json[i][name].as_f64().unwrap(), row.number(name), 1e-9));
        }
        assert_has(table.ok(), &[&day[47], &csv.header[1]]);
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::demo();
    for line in [
        "offer",
        "offer no-such-desk .",
        "offer day-ahead . --day 2025-02-30",
        "offer day-ahead . --eta -1",
        "offer day-ahead . --eta nan",
        "offer day-ahead . --strategy guess",
        "offer day-ahead . --as-of teatime",
        "offer day-ahead . --set portfolio.capacty_mw=3",
        "backtest day-ahead . --from 2025-05-10 --to 2025-05-01",
        "backtest day-ahead . --risk-level 0",
        "check . --format xml",
        ".",
    ] {
        let run = folder.run(line);
        assert!(!run.fails(2).is_empty() && run.stdout.is_empty(), "{line}");
    }
}

#[test]
fn bad_data_exits_with_1_and_names_the_place() {
    let folder = Folder::demo();
    assert_has(folder.run("offer day-ahead nowhere").fails(1), &["nowhere"]);
    folder.run("backtest day-ahead . --from 2020-01-01 --to 2020-01-02").fails(1);
    folder.edit(Folder::MARKET, |csv| csv.rows[5].set("imbalance_price", "12x"));
    for line in ["check .", "convert .", "forecast length .", "offer day-ahead .", "backtest day-ahead ."] {
        assert_has(folder.run(line).fails(1), &[Folder::MARKET, "line 7", "column 3"]);
    }
    folder.write("tradewind.toml", "[portfolio]\ncapacty_mw = 3\n");
    assert_has(folder.run("check .").fails(1), &["line 2", "capacity_mw"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::demo();
    for line in ["convert .", "convert . --format json", "check .", "forecast length . --format table"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(folder.command(line).stdout(Stdio::from(writer)));
        assert!(run.status == Some(0) && !run.stderr.contains("error"), "{line}: {run:?}");
    }
}

#[test]
fn the_machine_s_time_zone_makes_no_difference() {
    let folder = Folder::demo();
    // Just before midnight in UTC it is already the 14th in London, whose next gate is for the 15th.
    let expected = folder.run("forecast length . --as-of 2025-05-13T23:59Z");
    assert_eq!(expected.csv().rows[0].time(), time("2025-05-14T22:00"));
    for zone in ["UTC", "Pacific/Kiritimati", "America/Los_Angeles"] {
        let run = Run::of(folder.command("forecast length . --as-of 2025-05-14T00:59").env("TZ", zone));
        assert_eq!(run.ok(), expected.ok());
    }
}

#[test]
fn names_from_files_are_printed_as_plain_text() {
    let folder = Folder::of_market("GB");
    folder.write("=1+1.csv", "time,load_mw,\u{1b}[31mred\n2025-05-01T12:00:00Z,1,2\n");
    for format in ["table", "csv", "json"] {
        let run = folder.run(&format!("check . --format {format}"));
        assert_has(run.ok(), &["1+1.csv", "red"]);
        assert!(!run.stdout.contains('\u{1b}') && !run.stderr.contains('\u{1b}'));
        assert!(format != "csv" || !run.stdout.contains(",=") && !run.stdout.contains(",\"="), "{}", run.stdout);
    }
}

#[test]
fn no_result_is_written_over_the_workspace_s_own_files() {
    let folder = Folder::quick_demo();
    let (backtest, before) =
        ("backtest day-ahead . --from 2025-05-13 --to 2025-05-13 --ledger", folder.read(Folder::MARKET));
    for name in [Folder::MARKET, "./tradewind.toml"] {
        assert_has(folder.run(&format!("{backtest} {name}")).fails(2), &["part of the workspace"]);
    }
    assert_eq!(folder.read(Folder::MARKET), before);
    (0..2).for_each(|_| assert!(!folder.run(&format!("{backtest} ledger.csv")).ok().is_empty()));
    (0..2).for_each(|_| {
        assert!(!folder.run(&format!("{} reserve.csv", backtest.replace("day-ahead", "reserve"))).ok().is_empty())
    });
    assert_eq!(folder.run(&format!("{backtest} -")).ok(), folder.read("ledger.csv"));
}

#[test]
fn a_sweep_s_results_carry_their_dials_and_an_idle_dial_is_named() {
    let folder = Folder::quick_demo();
    let run = folder
        .run("backtest day-ahead . --from 2025-05-13 --to 2025-06-30 --eta 0.3 --set day_ahead.nu=0.5 --format json");
    assert_eq!(run.json()["eta"], 0.3);
    assert_has(&run.stderr, &["nu has no effect on the strategy multiplicative", "the outturns end on 2025-05-20"]);
    assert!(!run.stderr.contains("eta has no effect"));
    let scores = folder.run("forecast length . --from 2025-05-13 --to 2025-05-14 --score --format json").json();
    assert_eq!([&scores["model"], &scores["from"]], ["pooled", "2025-05-13"]);
}

#[test]
fn slips_of_the_hand_are_named() {
    let folder = Folder::demo();
    assert_has(folder.run("backtset day-ahead .").fails(2), &["did you mean `backtest`?"]);
    assert_has(folder.run("check . --set forecast.imbalance=forrest").ok(), &["forrest"]);
    assert_has(folder.run("report . --set forecast.imbalance=forrest").fails(1), &["forrest"]);
    folder.edit_rows(Folder::PORTFOLIO, |row| {
        if !row.text("production_mw").is_empty() {
            row.set("production_mw", row.number("production_mw") * 500.0);
        }
    });
    assert_has(&folder.run("offer day-ahead .").stderr, &["production_mw often reaches", "kWh"]);
}

#[test]
fn a_vendor_s_point_forecast_centres_its_quantiles_and_gaps_in_it_are_counted() {
    let folder = Folder::of_market("GB");
    let rows = |from, to, values: &str| {
        String::from_iter(every(30, time(from), time(to)).map(|at| format!("{},{values}\n", stamp(at))))
    };
    folder.write("meter.csv", format!("time,production_mw\n{}", rows("2025-01-08", "2025-01-09", "40")));
    let head = "time,production_q10_mw,production_forecast_mw,production_q90_mw";
    folder.write("vendor.csv", format!("{head}\n{}", rows("2025-01-10", "2025-01-11", "0,10,30")));
    let run = folder.run("forecast production . --from 2025-01-10 --to 2025-01-10");
    assert_eq!(run.csv().rows[10].number("q50"), 10.0);
    assert_has(&run.stderr, &["in 2 periods uses climatology", "in 46 periods uses the vendor's quantiles"]);
}
