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
use crate::market::{Day, Time, View};
use crate::output::{Format, Table};
use crate::settings::Settings;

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
}

impl Entry {
    pub fn new(desk: &str, day: Day, offers: &Table, view: View<'_>, settings: &Settings) -> Result<Self> {
        let (now, mut rows) = (Time::now(), Vec::new());
        offers.write(Format::Json, &mut rows)?;
        let unfit = |error: serde_json::Error| Error::new(format!("the offers cannot be recorded: {error}"));
        let mut all = serde_json::to_value(settings).map_err(unfit)?;
        let kept = [&desk.replace('-', "_"), "risk", "portfolio", "battery", "units", "forecast"];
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
        })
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
