//! What the tests share: running the program, workspaces to run it on, and reading what it prints.

mod csv;
mod folder;
pub mod look_ahead;
pub mod mock;
pub mod operators;
#[cfg(unix)]
pub mod pty;
pub mod publishers;
mod run;

use std::time::{Duration, Instant};

use chrono::{DateTime, TimeDelta, Utc};
pub use csv::{Csv, Row};
pub use folder::Folder;
pub use run::{Run, Running, tradewind};

pub type Time = DateTime<Utc>;

/// Reads `2025-05-14`, `2025-05-14T08:20Z` or `2025-05-14T08:20:00Z`.
pub fn time(text: &str) -> Time {
    let text = text.trim_end_matches('Z');
    format!("{text}{}Z", &"0000-00-00T00:00:00"[text.len()..]).parse().unwrap()
}

/// An instant as the program writes it.
pub fn stamp(time: Time) -> String {
    time.format("%Y-%m-%dT%H:%M:%SZ").to_string()
}

pub fn minutes(count: i64) -> TimeDelta {
    TimeDelta::minutes(count)
}

/// The instants `step` minutes apart, from `from` up to but without `to`.
pub fn every(step: i64, from: Time, to: Time) -> impl Iterator<Item = Time> {
    (0..).map(move |i| from + minutes(i * step)).take_while(move |time| *time < to)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

/// A number in a JSON summary.
#[track_caller]
pub fn figure(summary: &serde_json::Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap_or_else(|| panic!("no {key} in {summary:#}"))
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}

/// Polls until `done`, and says whether that came within a deadline that suits a busy machine.
#[must_use]
pub fn eventually(mut done: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !done() {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    true
}

/// VaR and CVaR by their definitions, as losses.
pub fn tail(mut outcomes: Vec<f64>, level: f64) -> (f64, f64) {
    outcomes.sort_by(f64::total_cmp);
    let worst = level * outcomes.len() as f64;
    let weighted = outcomes.iter().enumerate().map(|(i, outcome)| outcome * (worst - i as f64).clamp(0.0, 1.0));
    (-outcomes[worst.ceil() as usize - 1], -weighted.sum::<f64>() / worst)
}
