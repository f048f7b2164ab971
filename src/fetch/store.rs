//! Fetched data on disk: a native CSV for each feed and month.
//!
//! A file's first line lists the days that are complete. It is written with their rows
//! in one atomic step, so an interrupted fetch resumes without any other state.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Result, Within};
use crate::market::{Column, Day, Market};
use crate::output::{Format, write_atomically};
use crate::read::native::Native;
use crate::read::{self, Context, Reading};
use crate::settings::Settings;

/// The first line, with its format's version.
const MARK: &str = "# tradewind-fetch 1 complete:";

/// A period's imbalance price is stored as one or as a pair, and a revision can change which.
const IMBALANCE_PRICES: [Column; 3] =
    [Column::IMBALANCE_PRICE, Column::IMBALANCE_PRICE_LONG, Column::IMBALANCE_PRICE_SHORT];

pub struct Store(PathBuf);

fn month(day: Day) -> String {
    day.0.format("%Y-%m").to_string()
}

fn marked(path: &Path) -> Vec<Day> {
    let line = std::fs::File::open(path)
        .ok()
        .and_then(|file| std::io::BufReader::new(file).lines().next()?.ok())
        .unwrap_or_default();
    line.strip_prefix(MARK).unwrap_or("").split_whitespace().filter_map(|day| day.parse().ok()).collect()
}

impl Store {
    pub fn new(workspace: &Path, feed: &str) -> Self {
        Self(workspace.join("fetched").join(feed))
    }

    pub fn complete_days(&self) -> Result<BTreeSet<Day>> {
        let files = std::fs::read_dir(&self.0).into_iter().flatten().map(|entry| entry.map(|entry| entry.path()));
        let files = files.collect::<Result<Vec<_>, _>>().within(self.0.display())?;
        Ok(files
            .iter()
            .filter(|path| path.extension().is_some_and(|end| end == "csv"))
            .flat_map(|path| marked(path))
            .collect())
    }

    /// Merges new rows into their months' files, and marks `complete` as done.
    pub fn add(&self, reading: &Reading, complete: &[Day], market: &Market) -> Result<()> {
        let mut months: BTreeMap<String, (Reading, BTreeSet<Day>)> = BTreeMap::new();
        for (column, row) in reading.series.iter().flat_map(|(column, rows)| rows.iter().map(move |row| (column, row)))
        {
            months
                .entry(month(Day(row.start.utc().date_naive())))
                .or_default()
                .0
                .series
                .entry(column.clone())
                .or_default()
                .push(*row);
        }
        for &day in complete {
            months.get_mut(&month(day)).map(|(_, days)| days.insert(day));
        }
        // A day's rows can spill into a neighbouring month, which must be safe before the day is marked.
        let mut months = Vec::from_iter(months);
        months.sort_by_key(|(_, (_, days))| days.len());
        months
            .into_iter()
            .try_for_each(|(month, (rows, days))| self.merge(&self.0.join(format!("{month}.csv")), rows, days, market))
    }

    fn merge(&self, path: &Path, rows: Reading, mut days: BTreeSet<Day>, market: &Market) -> Result<()> {
        let old = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            other => other.within(path.display())?,
        };
        days.extend(marked(path));
        let context = Context { settings: &Settings::default(), market: Some(market), unfinished: false };
        let mut kept = read::read(&path.display().to_string(), &old, context)?;
        let repriced: BTreeSet<_> = IMBALANCE_PRICES
            .iter()
            .filter_map(|column| rows.series.get(column))
            .flatten()
            .map(|row| row.start)
            .collect();
        for (column, series) in kept.iter_mut().flat_map(|reading| &mut reading.series) {
            if IMBALANCE_PRICES.contains(column) {
                series.retain(|row| !repriced.contains(&row.start));
            }
        }
        let readings: Vec<Arc<Reading>> = kept.into_iter().chain([rows]).map(Arc::new).collect();
        let mut bytes =
            format!("{MARK}{}\n", days.iter().map(|day| format!(" {day}")).collect::<String>()).into_bytes();
        Native::new(&readings)?.write(Format::Csv, &mut bytes)?;
        if bytes == old { Ok(()) } else { write_atomically(path, &bytes) }
    }
}
