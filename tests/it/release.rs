//! What the release printed is still printed, and what it stored still opens.
//!
//! `tests/fixtures/release` holds its output. Columns and keys may be added. A figure there is changed only
//! where it was wrong or a default forecast has got better.

use std::path::PathBuf;

use serde_json::Value;

use crate::support::mock::Mock;
use crate::support::{Csv, Folder, assert_has, time};

/// Sentences for a person, whose wording is free.
const PROSE: [&str; 2] = ["notes", "warnings"];

/// The report's figures that were of desks added up, or of the day-ahead desk alone, and are now of the book itself.
fn is_of_the_book(key: &str, row: &Value, place: &str) -> bool {
    let is_table = [".stress[", ".worst_days[", ".limits["].iter().any(|table| place.contains(table));
    let is_name = ["desk", "stress", "name", "limit", "breached"].contains(&key);
    place.starts_with("report") && !is_name && (key.starts_with("tomorrow_") || row["desk"] == "book" || is_table)
}

/// The default forecasts that have got better since, as they were.
const AS_RELEASED: [&str; 2] = ["forecast.prices=armax-spread", "forecast.reserve_prices=combined"];

/// The release took every outturn to be known as its period ended.
const NO_DELAYS: &str = "data.delay_minutes={imbalance_price=0,system_short_mw=0,net_regulation_mw=0,\
    marginal_up_price=0,marginal_down_price=0,afrr_up_activated_mw=0,afrr_down_activated_mw=0,\
    afrr_up_energy_price=0,afrr_down_energy_price=0}";

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/release", name].iter().collect()
}

fn text(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// Sums may be taken in another order, and solvers stop within a tolerance.
fn is_near(now: f64, released: f64) -> bool {
    (now - released).abs() <= 1e-4 + 1e-5 * released.abs()
}

#[track_caller]
fn assert_holds(now: &Value, released: &Value, place: &str) {
    match (now, released) {
        (Value::Object(now), Value::Object(fields)) => {
            for (key, value) in fields {
                let found = now.get(key).unwrap_or_else(|| panic!("{place} has lost {key}"));
                if !PROSE.contains(&key.as_str()) && !is_of_the_book(key, released, place) {
                    assert_holds(found, value, &format!("{place}.{key}"));
                }
            }
        }
        (Value::Array(now), Value::Array(released)) => {
            // Stresses have been added after the released ones.
            let rows = if place.contains(".stress") { now.len().min(released.len()) } else { now.len() };
            assert_eq!(rows, released.len(), "the rows of {place}");
            (0..rows).for_each(|i| assert_holds(&now[i], &released[i], &format!("{place}[{i}]")));
        }
        (Value::Number(a), Value::Number(b)) => {
            assert!(is_near(a.as_f64().unwrap(), b.as_f64().unwrap()), "{place} is {a}, and was {b}")
        }
        _ => assert_eq!(now, released, "{place}"),
    }
}

/// The released columns must still come first, in their order.
fn rows(csv: &Csv, width: usize) -> Value {
    let cell = |text: &String| text.parse::<f64>().map_or_else(|_| text.as_str().into(), Value::from);
    let lines = [&csv.header[..]].into_iter().chain(csv.rows.iter().map(|row| &row.cells[..]));
    lines.map(|cells| Value::from_iter(cells.iter().take(width).map(cell))).collect()
}

/// Runs each command of a transcript that starts with `verb`.
fn assert_replays(folder: &Folder, transcript: &str, verb: &str) {
    let (transcript, cache, mut count) = (format!("\n{}", text(transcript)), Folder::empty(), 0);
    for (line, printed) in transcript.split("\n$ ").filter_map(|part| part.split_once('\n')) {
        if line.starts_with(verb) {
            let defaults = AS_RELEASED
                .iter()
                .filter(|_| transcript.contains("\n$ offer"))
                .chain([&NO_DELAYS])
                .flat_map(|key| ["--set", key]);
            let run = crate::support::Run::of(folder.command(line).args(defaults).env("TRADEWIND_CACHE", cache.path()));
            if line.contains("json") {
                assert_holds(&run.json(), &serde_json::from_str(printed).unwrap(), line);
            } else {
                let released = Csv::parse(printed);
                assert_holds(&rows(&run.csv(), released.header.len()), &rows(&released, usize::MAX), line);
            }
            count += 1;
        }
    }
    assert!(count > 0, "no command starts with {verb}");
}

#[test]
fn every_command_keeps_its_flags_and_their_values() {
    for (command, words) in text("commands.txt").lines().filter_map(|line| line.split_once(':')) {
        let run = Folder::empty().run(&format!("{command} --help"));
        let known = Vec::from_iter(run.ok().split(|c: char| !c.is_alphanumeric() && c != '-'));
        words.split_whitespace().for_each(|word| assert!(known.contains(&word), "`{command}` has lost {word}"));
    }
}

#[test]
fn offers() {
    assert_replays(&Folder::demo(), "demo.txt", "offer");
}

#[test]
fn ledgers_summaries_and_the_papers_tables() {
    assert_replays(&Folder::demo(), "demo.txt", "backtest");
}

#[test]
fn forecasts_and_their_scores() {
    assert_replays(&Folder::demo(), "demo.txt", "forecast");
}

#[test]
fn the_report_and_the_check() {
    ["report", "check"].into_iter().for_each(|verb| assert_replays(&Folder::demo(), "demo.txt", verb));
}

#[test]
fn the_price_maker_s_ledger() {
    let folder = Folder::empty();
    folder.run("init . --price-maker").ok();
    assert_replays(&folder, "maker.txt", "backtest");
}

#[test]
fn its_settings_theme_and_journal_open_whole() {
    let (folder, journal) = (Folder::demo(), text("stored/journal.jsonl"));
    folder.write("tradewind.toml", text("stored/tradewind.toml"));
    folder.write("themes/paper.toml", text("stored/themes/paper.toml"));
    folder.write("journal.jsonl", &journal);
    assert_replays(&folder, "stored.txt", "report");
    // `check` reads the theme and the keys as the workstation does.
    let fault = "the workstation will not start";
    assert!(!folder.run("check .").stderr.contains(fault));
    folder.write("themes/paper.toml", "accent = 3");
    assert_has(&folder.run("check .").stderr, &[fault]);

    for released in journal.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        folder
            .run(&format!("offer {} . --day 2025-05-14 --record --set {NO_DELAYS}", released["desk"].as_str().unwrap()))
            .ok();
        let grown = folder.read("journal.jsonl");
        assert!(grown.starts_with(&journal));
        let mut entry: Value = serde_json::from_str(grown.lines().last().unwrap()).unwrap();
        for key in ["recorded_at", "as_of", "user", "inputs"] {
            assert!(entry[key].is_string(), "the entry has lost {key}");
            entry[key] = released[key].clone();
        }
        assert_holds(&entry, &released, "journal.jsonl");
    }
}

#[test]
fn its_fetched_days_are_read_and_not_fetched_again() {
    let (mock, folder) = (Mock::start(), Folder::copy_of(&fixture("fetching")));
    assert_replays(&folder, "fetched.txt", "convert");
    mock.fetch(&folder, "--from 2025-01-10 --to 2025-01-20").ok();
    assert!(mock.calls("meteo")[0].from > time("2025-01-10"));
}
