//! The journal of exported offers: an append-only file with one JSON entry on each line.
//!
//! A writer holds the file's lock, and writes its line in one call. A crash can therefore
//! tear only the last line, which the next writer closes and every reader reports and skips.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::market::{AssetName, Day, Market, Mwh, Period, Price, Time, View};
use crate::output::{Format, Table};
use crate::read::parse_instant;
use crate::settings::{DayAheadSettings, ProductLength, Settings};

pub const FILE: &str = "journal.jsonl";
const VERSION: u64 = 1;

/// One export. This is a stored format: fields may be added, but never changed or removed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub version: u64,
    pub recorded_at: String,
    /// The instant up to which data was visible.
    pub as_of: String,
    pub user: String,
    pub desk: String,
    pub day: String,
    pub simulated: bool,
    /// A hash of the data that was visible.
    pub inputs: String,
    pub settings: Value,
    pub offers: Vec<Map<String, Value>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overridden: Option<Overridden>,
}

/// The checks that an export failed, and why the user let it go all the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Overridden {
    pub checks: Vec<String>,
    pub reason: String,
}

impl Entry {
    pub fn new(desk: &str, day: Day, offers: &Table, view: View<'_>, settings: &Settings, now: Time) -> Result<Self> {
        let mut rows = Vec::new();
        offers.write(Format::Json, &mut rows)?;
        let unfit = |error: serde_json::Error| Error::new(format!("the offers cannot be recorded: {error}"));
        let mut settings = settings.clone();
        if desk == "book" {
            settings.turn_to_book();
        }
        let mut all = serde_json::to_value(&settings).map_err(unfit)?;
        let own = desk.replace('-', "_");
        let dials = if desk == "book" {
            vec!["day_ahead", "intraday", "reserve", "storage", "real_time", "exchange"]
        } else {
            vec![own.as_str()]
        };
        let kept =
            [dials, vec!["risk", "portfolio", "battery", "units", "forecast", "assets", "fees", "book"]].concat();
        Ok(Self {
            version: VERSION,
            recorded_at: now.to_string(),
            as_of: view.time().min(now).to_string(),
            user: std::env::var("USER").or_else(|_| std::env::var("USERNAME")).unwrap_or_default(),
            desk: desk.into(),
            day: day.to_string(),
            simulated: settings.data.simulated,
            inputs: format!("{:032x}", view.fingerprint()),
            settings: Value::Object(kept.iter().map(|&section| (section.to_owned(), all[section].take())).collect()),
            offers: serde_json::from_slice(&rows).map_err(unfit)?,
            overridden: None,
        })
    }

    pub fn is_recorded_by(&self, time: Time) -> bool {
        parse_instant(&self.recorded_at, None).is_ok_and(|recorded| recorded <= time)
    }

    pub fn rests_on_data_by(&self, time: Time) -> bool {
        parse_instant(&self.as_of, None).is_ok_and(|as_of| as_of <= time)
    }

    /// The day-ahead desk's dials as they stood, if it holds them.
    pub fn day_ahead_dials(&self) -> Option<DayAheadSettings> {
        serde_json::from_value(self.settings.get("day_ahead")?.clone()).ok()
    }

    /// What a day-ahead entry offers in each of these periods, for one plant or in all, if its rows cover them.
    /// The market's period may have changed since.
    pub fn volumes(
        &self,
        plant: Option<&AssetName>,
        periods: impl Iterator<Item = Period>,
        market: &Market,
    ) -> Option<Vec<Mwh>> {
        let column = plant.map_or_else(|| "offer_mwh".into(), |name| format!("{name}.offer_mwh"));
        let row = |row: &Map<String, Value>| {
            Some((parse_instant(row.get("time")?.as_str()?, None).ok()?, Mwh(row.get(&column)?.as_f64()?)))
        };
        let rows: Vec<(Time, Mwh)> = self.offers.iter().filter_map(row).collect();
        let length =
            rows.array_windows().map(|[a, b]| b.0 - a.0).filter(|step| step.0 > 0).min().unwrap_or(market.period);
        let within = |period: Period| {
            let (mut volume, mut covered) = (Mwh::ZERO, 0);
            for &(start, offer) in &rows {
                let overlap = ((start + length).min(market.end(period)) - start.max(market.start(period))).0.max(0);
                volume += offer * (f64::from(overlap) / f64::from(length.0));
                covered += overlap;
            }
            (covered == market.period.0).then_some(volume)
        };
        periods.map(within).collect()
    }

    /// The limit price and the product that a day-ahead entry was made for.
    pub fn clearing_terms(&self) -> (Option<Price>, ProductLength) {
        let dials = &self.settings["day_ahead"];
        let limit = self.offers.first().and_then(|row| row.get("limit_price")).unwrap_or(&dials["limit_price"]);
        (limit.as_f64().map(Price), serde_json::from_value(dials["product"].clone()).unwrap_or_default())
    }
}

pub fn append(folder: &Path, entry: &Entry) -> Result<()> {
    let path = folder.join(FILE);
    let write = || -> std::io::Result<()> {
        let mut file = File::options().create(true).read(true).append(true).open(&path)?;
        file.lock()?;
        let mut last = *b"\n";
        if file.metadata()?.len() > 0 {
            file.seek(SeekFrom::End(-1))?;
            file.read_exact(&mut last)?;
        }
        let closing = if last == *b"\n" { "" } else { "\n" };
        file.write_all(format!("{closing}{}\n", serde_json::to_string(entry)?).as_bytes())?;
        file.sync_all()
    };
    write().map_err(|error| {
        Error::new(format!("{}: the offers were not recorded: {error}; make the file writable", path.display()))
    })
}

/// The entries, oldest first, and a note on each line that could not be read.
pub fn read(folder: &Path) -> Result<(Vec<Entry>, Vec<String>)> {
    let (path, mut bytes, mut entries, mut notes) = (folder.join(FILE), Vec::new(), Vec::new(), Vec::new());
    match File::open(&path).and_then(|mut file| file.lock_shared().and_then(|()| file.read_to_end(&mut bytes))) {
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(Error::from(error).within(path.display())),
        _ => {}
    }
    for (number, line) in (1..).zip(bytes.split(|byte| *byte == b'\n')).filter(|(_, line)| !line.is_empty()) {
        let value = serde_json::from_slice(line).unwrap_or(Value::Null);
        if value["version"].as_u64() > Some(VERSION) {
            notes.push(format!("{FILE}, line {number}: written by a newer Tradewind; upgrade to see it"));
        } else if let Ok(entry) = serde_json::from_value(value) {
            entries.push(entry);
        } else {
            notes.push(format!("{FILE}, line {number}: incomplete, so it is skipped; export those offers again"));
        }
    }
    Ok((entries, notes))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST_FORMAT: &str = r#"{"version":1,"recorded_at":"2025-05-01T08:00:00Z","as_of":"2025-05-01T08:00:00Z","user":"desk","desk":"day-ahead","day":"2025-05-02","simulated":false,"inputs":"00","settings":{},"offers":[{"time":"2025-05-02T00:00:00Z","offer_mwh":12.5}]}"#;

    #[test]
    fn a_torn_line_costs_no_other_entry_and_a_newer_one_is_named() {
        let (folder, entry) = (tempfile::tempdir().unwrap(), serde_json::from_str(FIRST_FORMAT).unwrap());
        std::fs::write(folder.path().join(FILE), format!("{FIRST_FORMAT}\n{{\"version\":2}}\n{}", &FIRST_FORMAT[..90]))
            .unwrap();
        append(folder.path(), &entry).unwrap();
        let (entries, notes) = read(folder.path()).unwrap();
        assert_eq!(entries, [entry.clone(), entry]);
        assert!(
            notes[0].contains("line 2: written by a newer") && notes[1].contains("line 3: incomplete"),
            "{notes:?}"
        );
    }

    #[test]
    fn writers_at_the_same_time_lose_nothing() {
        let (folder, entry) = (tempfile::tempdir().unwrap(), serde_json::from_str(FIRST_FORMAT).unwrap());
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..5).for_each(|_| append(folder.path(), &entry).unwrap()));
            }
        });
        assert_eq!(read(folder.path()).unwrap(), (vec![entry; 20], Vec::new()));
    }
}
