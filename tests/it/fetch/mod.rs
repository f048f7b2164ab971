//! `fetch`, against a mock alone. The days are past ones, and `--as-of` sets the clock where it matters.

mod desks;
mod failures;
mod markets;
mod topping_up;

use crate::support::{Csv, Folder, Time, assert_close, every, time};

/// A workspace in a market without operators' feeds, so that it fetches only weather.
fn weather_only() -> Folder {
    let folder = Folder::empty();
    folder.write(
        "tradewind.toml",
        "[market]\ntimezone = \"UTC\"\nperiod_minutes = 60\n[portfolio]\nsites.farm = [53.9, 1.8]\n",
    );
    folder
}

fn stored(folder: &Folder, feed: &str) -> Csv {
    folder.run(&format!("convert fetched/{feed}")).csv()
}

/// From `from` up to `to`, `column` has exactly one value every `step` minutes, and that is `expected`.
#[track_caller]
fn assert_series(csv: &Csv, column: &str, step: i64, [from, to]: [&str; 2], expected: impl Fn(Time) -> f64) {
    let span = time(from)..time(to);
    let rows: Vec<_> = csv.having(column).into_iter().filter(|row| span.contains(&row.time())).collect();
    assert!(
        rows.iter().map(|row| row.time()).eq(every(step, span.start, span.end)),
        "{column} has {} rows",
        rows.len()
    );
    for row in rows {
        assert_close(row.number(column), expected(row.time()), 1e-3);
    }
}
