//! Rewrites the future of a GB workspace, to show that a decision does not depend on it.
//!
//! The rules of publication are stated here afresh, so that a fault in the program's own cannot hide.

use chrono::{NaiveDate, TimeDelta};
use chrono_tz::Europe::London;

use super::{Folder, Row, Time, minutes, time};

fn eve(day: NaiveDate, hour: u32, minute: u32) -> Time {
    day.pred_opt().unwrap().and_hms_opt(hour, minute, 0).unwrap().and_local_timezone(London).unwrap().to_utc()
}

/// The day-ahead gate of a delivery day.
pub fn gate(day: &str) -> Time {
    eve(day.parse().unwrap(), 9, 20)
}

/// The reserve gate of a delivery day.
pub fn reserve_gate(day: &str) -> Time {
    eve(day.parse().unwrap(), 9, 0)
}

/// The first instant at which a decision may use a cell.
fn published(row: &Row, column: &str, issued: bool) -> Time {
    let day = (row.time().with_timezone(&London).naive_local() + minutes(60)).date();
    let has = |parts: &[&str]| parts.iter().any(|part| column.contains(part));
    let after = TimeDelta::seconds(1);
    if issued {
        time(row.text("issued"))
    } else if has(&["forecast", "weather_", "ladder_", "production_q"]) {
        // Known for its own gate, and so for no earlier one.
        eve(day.pred_opt().unwrap(), 9, 20) + after
    } else if column == "day_ahead_price" {
        eve(day, 9, 20) + after
    } else if has(&["capacity_price", "procured"]) {
        eve(day, 9, 0) + after
    } else {
        row.time() + minutes(30)
    }
}

/// A copy in which each value whose time of publication is `chosen` is replaced by what `change` makes of it.
fn rewritten(folder: &Folder, chosen: impl Fn(Time) -> bool, change: impl Fn(&str, f64) -> String) -> Folder {
    let (copy, mut changed) = (Folder::copy_of(folder.path()), 0);
    for name in copy.files().iter().filter(|name| name.ends_with(".csv")) {
        copy.edit(name, |csv| {
            let issued = csv.header.iter().any(|name| name == "issued");
            for column in
                csv.header.iter().filter(|name| !["time", "issued", "ladder_volume_mw"].contains(&name.as_str()))
            {
                for row in &mut csv.rows {
                    if !row.text(column).is_empty() && chosen(published(row, column, issued)) {
                        row.set(column, change(column, row.number(column)));
                        changed += 1;
                    }
                }
            }
        });
    }
    assert!(changed > 0, "there was nothing to rewrite");
    copy
}

fn distorted(column: &str, value: f64) -> String {
    format!("{:.2}", if column == "system_short_mw" { 11.0 - 2.0 * value } else { 37.0 + 1.7 * value })
}

/// Each command must print the same rows when everything published after `instant` is changed or
/// removed. As a control, it must print others when the three weeks before `instant` are changed.
pub fn assert_blind_after(folder: &Folder, instant: Time, commands: &[impl AsRef<str>]) {
    assert_rows_blind(folder, instant, commands, |_| true);
}

/// The same for commands that decide each period as it starts: only the rows up to `instant` are compared.
pub fn assert_blind_so_far(folder: &Folder, instant: Time, commands: &[impl AsRef<str>]) {
    assert_rows_blind(folder, instant, commands, |row| row.time() <= instant);
}

fn assert_rows_blind(folder: &Folder, instant: Time, commands: &[impl AsRef<str>], due: impl Fn(&Row) -> bool) {
    let changed = rewritten(folder, |known| known > instant, distorted);
    let removed = rewritten(folder, |known| known > instant, |_, _| String::new());
    let control = rewritten(folder, |known| known <= instant && known > instant - TimeDelta::weeks(3), distorted);
    for command in commands.iter().map(AsRef::as_ref) {
        let rows = |folder: &Folder| {
            Vec::from_iter(folder.run(command).csv().rows.into_iter().filter(&due).map(|row| row.cells.join(",")))
        };
        let original = rows(folder);
        assert!(!original.is_empty(), "`{command}` prints nothing");
        assert_eq!(rows(&changed), original, "`{command}` uses values from after {instant}");
        assert_eq!(rows(&removed), original, "`{command}` needs values from after {instant}");
        assert_ne!(rows(&control), original, "`{command}` ignores the past");
    }
}
