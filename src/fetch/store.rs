//! Fetched data on disk: a native CSV for each feed and month.
//!
//! A file's first line lists the days that are complete. It is written with their rows
//! in one atomic step, so an interrupted fetch resumes without any other state.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::feed::Revisions;
use super::revisions;
use crate::error::{Result, Within};
use crate::market::{Day, Days, Market, Time};
use crate::output::{Format, write_atomically};
use crate::read::native::Native;
use crate::read::{self, Context, Reading};
use crate::settings::Settings;

/// The first line, with its format's version.
const MARK: &str = "# tradewind-fetch 1 complete:";

/// A hidden file with a day, and the first and last of the days whose revisions were asked for on it.
const ASKED: &str = ".asked";

pub struct Store(PathBuf);

/// Where and when new rows came, and what they do to old ones.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    pub market: &'a Market,
    pub now: Time,
    pub revisions: Revisions,
}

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

    /// The days that have been asked for `today`.
    pub fn asked(&self, today: Day) -> Option<Days> {
        let text = std::fs::read_to_string(self.0.join(ASKED)).ok()?;
        match Vec::from_iter(text.split_whitespace().filter_map(|day| day.parse::<Day>().ok()))[..] {
            [day, first, last] if day == today => Some(Days { first, last }),
            _ => None,
        }
    }

    pub fn note_asked(&self, today: Day, days: Days) -> Result<()> {
        write_atomically(&self.0.join(ASKED), format!("{today} {} {}\n", days.first, days.last).as_bytes())
    }

    /// Merges new rows into their months' files, and marks `complete` as done.
    pub fn add(&self, reading: &Reading, complete: &[Day], arrival: Arrival<'_>) -> Result<()> {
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
            .try_for_each(|(month, (rows, days))| self.merge(&self.0.join(format!("{month}.csv")), rows, days, arrival))
    }

    fn merge(&self, path: &Path, mut rows: Reading, mut days: BTreeSet<Day>, arrival: Arrival<'_>) -> Result<()> {
        let old = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            other => other.within(path.display())?,
        };
        days.extend(marked(path));
        let context = Context { settings: &Settings::default(), market: Some(arrival.market), unfinished: false };
        let kept = read::read(&path.display().to_string(), &old, context)?;
        revisions::sift(&mut rows, &kept, arrival.revisions, arrival.now);
        let readings: Vec<Arc<Reading>> = kept.into_iter().chain([rows]).map(Arc::new).collect();
        let mut bytes =
            format!("{MARK}{}\n", days.iter().map(|day| format!(" {day}")).collect::<String>()).into_bytes();
        Native::new(&readings)?.write(Format::Csv, &mut bytes)?;
        if bytes == old { Ok(()) } else { write_atomically(path, &bytes) }
    }
}
