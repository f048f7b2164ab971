//! Reads a workspace, and on later calls only the files that changed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::listing::{self, Listed, Signature};
use super::{Workspace, trades};
use crate::error::{Error, Result, Within, bail};
use crate::market::{Market, MarketSettings, Minutes, Time};
use crate::read::{self, Context, Reading, limits};
use crate::read::{Inventory, owners, publish};
use crate::settings::SETTINGS_FILE;
use crate::settings::{Config, Override, Precedence, Settings};
use crate::text::{count, plain};

/// A last line without its line break is trusted once the file has been quiet this long.
const QUIET: Duration = Duration::from_secs(600);

/// Two writes this close together may share a signature, so the content is compared.
const RACY: Duration = Duration::from_secs(2);

/// What to do with a last line that lacks its line break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    /// Hold it back while the file may still be being written: for anything that decides.
    Wait,
    /// Take the file as it is: for looking at it.
    Take,
}

struct Loaded {
    signature: Signature,
    content: u64,
    /// Whether its last line was held back.
    held: bool,
    readings: Vec<Arc<Reading>>,
    error: Option<Error>,
}

/// A workspace folder or a single file, with what has been read of it.
pub struct Loader {
    path: PathBuf,
    overrides: Vec<Override>,
    tail: Tail,
    config: Option<(Config, Settings)>,
    config_error: Option<Error>,
    market: Option<Market>,
    inferred: Option<String>,
    files: BTreeMap<String, Loaded>,
    /// The files read anew by the last refresh.
    pub changed: Vec<String>,
}

impl Loader {
    pub fn new(path: &Path, overrides: &[Override], tail: Tail) -> Self {
        let (path, overrides) = (path.to_owned(), overrides.to_vec());
        Self {
            path,
            overrides,
            tail,
            config: None,
            config_error: None,
            market: None,
            inferred: None,
            files: BTreeMap::new(),
            changed: Vec::new(),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder of the settings: for a single file, the nearest above it that has some.
    fn folder(&self) -> PathBuf {
        if self.path.is_dir() {
            return self.path.clone();
        }
        let file = std::path::absolute(&self.path).unwrap_or_default();
        let above = || file.ancestors().skip(1);
        above()
            .take(4)
            .find(|folder| folder.join(SETTINGS_FILE).is_file())
            .or_else(|| above().next())
            .map(Path::to_owned)
            .unwrap_or_default()
    }

    /// Reads what has changed, and says whether anything has. A broken file keeps its last good data.
    pub fn refresh(&mut self) -> Result<bool> {
        let mut listed = listing::list(&self.path)?;
        if !self.path.is_dir() {
            // A user's `files` patterns are relative to the settings.
            let inside = std::path::absolute(&self.path)
                .ok()
                .and_then(|file| Some(file.strip_prefix(self.folder()).ok()?.to_string_lossy().replace('\\', "/")));
            listed.iter_mut().zip(inside).for_each(|(file, name)| file.name = name);
        }
        self.changed.clear();
        let settings = self.refresh_settings()?;
        let names: BTreeSet<&String> = listed.iter().map(|file| &file.name).collect();
        self.files.retain(|name, _| {
            let present = names.contains(name);
            self.changed.extend((!present).then(|| plain(name)));
            present
        });
        self.read_changed(&listed, &settings, false);
        if self.market.is_none() && self.infer_market(&settings)? {
            self.read_changed(&listed, &settings, true);
        }
        self.changed.dedup();
        Ok(!self.changed.is_empty())
    }

    fn refresh_settings(&mut self) -> Result<Settings> {
        let fresh = Config::read(&self.folder()).map(|config| config.with(&self.overrides));
        match (fresh.and_then(|config| Ok((config.resolve()?, config))), &self.config) {
            (Err(error), None) => Err(error),
            (Err(error), Some((_, kept))) => {
                self.changed.extend(
                    (self.config_error.replace(error.clone()) != Some(error)).then(|| SETTINGS_FILE.to_owned()),
                );
                Ok(kept.clone())
            }
            (Ok((settings, config)), old) => {
                if self.config_error.take().is_some() || old.as_ref().is_none_or(|(old, _)| *old != config) {
                    self.changed.push(SETTINGS_FILE.to_owned());
                }
                if old.as_ref().is_none_or(|(_, old)| {
                    (&old.market, &old.data, &old.source, old.assets.is_empty())
                        != (&settings.market, &settings.data, &settings.source, settings.assets.is_empty())
                }) {
                    self.files.clear();
                    self.inferred = None;
                    self.market = settings.market.is_given().then(|| settings.market.build()).transpose()?;
                }
                self.config = Some((config, settings.clone()));
                Ok(settings)
            }
        }
    }

    fn read_changed(&mut self, listed: &[Listed], settings: &Settings, all: bool) {
        let (alone, market) = (!self.path.is_dir(), self.market.as_ref());
        let fresh = listed.par_iter().filter_map(|file| {
            let old = self.files.get(&file.name).filter(|_| !all);
            let unfinished = self.tail == Tail::Wait && file.signature.is_within(QUIET);
            let released = old.is_some_and(|old| old.held && !unfinished);
            if old.is_some_and(|old| old.signature == file.signature) && !released && !file.signature.is_within(RACY) {
                return None;
            }
            let named = settings.source_for(&file.name).is_some_and(|source| !source.files.0.is_empty());
            let loaded = load(
                file,
                alone || named || read::is_data_name(&file.name),
                old,
                Context { settings, market, unfinished },
            );
            Some((file.name.clone(), loaded))
        });
        for (name, loaded) in fresh.collect::<Vec<_>>() {
            let before = self.files.get(&name).map(|old| (old.content, old.held, old.error.clone()));
            self.changed.extend(
                (all || before != Some((loaded.content, loaded.held, loaded.error.clone()))).then(|| plain(&name)),
            );
            self.files.insert(name, loaded);
        }
    }

    /// Takes the market that the publishers' files agree on, or GB for half-hourly data.
    fn infer_market(&mut self, settings: &Settings) -> Result<bool> {
        let readings = || self.files.values().flat_map(|file| &file.readings).filter(|reading| !reading.is_empty());
        let named: BTreeSet<&String> = readings().filter_map(|reading| reading.market.as_ref()).collect();
        let half_hourly = || {
            readings().flat_map(|reading| reading.series.values().flatten()).map(|row| row.length).min()
                == Some(Minutes(30))
        };
        let (profile, evidence) = match Vec::from_iter(named)[..] {
            [only] if Market::profile(only).is_ok() => (only.clone(), "the publishers' files"),
            [] if half_hourly() => ("GB".to_owned(), "the half-hourly data"),
            [] | [_] => return Ok(false),
            ref several => {
                let names: Vec<String> = several.iter().map(|name| plain(name)).collect();
                bail!(
                    "the files are for several markets ({}); choose one with --market or market.profile",
                    names.join(", ")
                );
            }
        };
        self.inferred = Some(format!(
            "the market {profile} is inferred from {evidence}; set market.profile or give --market to confirm it"
        ));
        self.market = Some(MarketSettings { profile: Some(profile), ..settings.market.clone() }.build()?);
        Ok(true)
    }

    pub fn settings(&self) -> Option<&Settings> {
        self.config.as_ref().map(|(_, settings)| settings)
    }

    pub fn market(&self) -> Option<&Market> {
        self.market.as_ref()
    }

    /// The readings and errors, without their merged series.
    pub fn inventory(&self) -> Inventory {
        let mut files: Vec<&Loaded> = self.files.values().collect();
        if self.config.as_ref().is_some_and(|(_, settings)| settings.data.precedence == Precedence::Newest) {
            files.sort_by_key(|file| file.signature.modified);
        }
        Inventory {
            readings: read::parts::join(files.iter().flat_map(|file| file.readings.iter().cloned()).collect()),
            errors: self
                .config_error
                .iter()
                .chain(self.files.values().filter_map(|file| file.error.as_ref()))
                .cloned()
                .collect(),
            inferred: self.inferred.clone(),
            ..Inventory::default()
        }
    }

    /// The workspace as last refreshed. `fallback` serves if the market is not known.
    pub fn workspace(&self, fallback: Option<&Market>) -> Result<Workspace> {
        let mut inventory = self.inventory();
        let (Some((config, settings)), Some(market)) = (self.config.clone(), self.market.as_ref().or(fallback)) else {
            let which = format!(
                "which market is this? Give --market with one of {}, or run `tradewind init`",
                Market::profiles()
            );
            return Err(inventory
                .errors
                .pop()
                .unwrap_or_else(|| Error::new(which).within(plain(&self.path.display().to_string()))));
        };
        let (data, series) = publish::dataset(&inventory.readings, market, &settings)?;
        let (errors, mut warnings) = owners::unclaimed(&inventory.readings, &settings);
        let trades = trades::confirm(&inventory.readings, data.as_of(Time::END), &settings, &mut warnings);
        let trades = trades.map(Arc::from).map_err(|faults| {
            inventory.errors.extend(faults.iter().cloned());
            faults[0].clone()
        });
        inventory.series = series;
        inventory.errors.extend(errors);
        inventory.unclaimed = warnings;
        Ok(Workspace { root: Some(self.folder()), config, settings, data, inventory, trades })
    }
}

fn lost_trades(before: &[Arc<Reading>], after: &[Arc<Reading>]) -> usize {
    let kept = BTreeSet::from_iter(after.iter().flat_map(|reading| &reading.trades).map(|trade| &trade.id));
    before.iter().flat_map(|reading| &reading.trades).filter(|trade| !kept.contains(&trade.id)).count()
}

/// Reads one file, unless its content is that of `old` and no held line has come free.
fn load(file: &Listed, is_data: bool, old: Option<&Loaded>, context: Context<'_>) -> Loaded {
    let kept = old.map(|old| old.readings.clone()).unwrap_or_default();
    let mut loaded = Loaded { signature: file.signature, content: 0, held: false, readings: kept, error: None };
    if !is_data {
        loaded.readings = vec![Arc::new(Reading::unused(&file.name, read::NOT_DATA))];
        return loaded;
    }
    let bytes = limits::FILE_BYTES.check(file.signature.size as usize).and_then(|()| Ok(std::fs::read(&file.path)?));
    let result = bytes.within(plain(&file.name)).and_then(|bytes| {
        loaded.content = xxh3_64(&bytes);
        loaded.held = context.unfinished && !bytes.ends_with(b"\n");
        match old.filter(|old| old.content == loaded.content && (loaded.held || !old.held)) {
            Some(old) => old.error.clone().map_or(Ok(old.readings.clone()), Err),
            None => Ok(read::read(&file.name, &bytes, context)?.into_iter().map(Arc::new).collect()),
        }
    });
    let has_data = |readings: &[Arc<Reading>]| readings.iter().any(|reading| !reading.is_empty());
    match result {
        Ok(readings) if has_data(&loaded.readings) && !has_data(&readings) => {
            let reason = readings.first().and_then(|reading| reading.not_used.clone()).unwrap_or_default();
            loaded.error =
                Some(Error::new(format!("{}: {reason}; restore it, or delete it to drop its data", plain(&file.name))));
        }
        // A list of trades that is being written anew looks like a smaller position.
        Ok(readings) if context.unfinished && lost_trades(&loaded.readings, &readings) > 0 => {
            let (name, lost) = (plain(&file.name), count(lost_trades(&loaded.readings, &readings), "trade"));
            let problem =
                format!("{name} has lost {lost}; if that is meant, restart, or leave it alone for ten minutes");
            (loaded.held, loaded.error) = (true, Some(Error::new(problem)));
        }
        Ok(readings) => loaded.readings = readings,
        Err(error) => loaded.error = Some(error),
    }
    loaded
}
