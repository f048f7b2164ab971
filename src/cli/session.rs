//! What the commands that forecast share: a sound workspace, a clock and the cache.

use std::path::Path;

use super::interrupt::with_progress;
use super::{Common, print, tell, tell_all};
use crate::error::{Error, Result};
use crate::forecast::{self, Cache, Context, horizon};
use crate::health;
use crate::market::{AssetName, Day, Days, Kind, Market, Scope, Time, View};
use crate::note::{Note, Severity};
use crate::output::{Cell, Format, Report, Table, write_atomically};
use crate::read::Inventory;
use crate::read::parse_instant;
use crate::settings::Override;
use crate::settings::SETTINGS_FILE;
use crate::workspace::{Blotter, Loader, Tail, Workspace, journal};

pub const SIMULATED: &str = "this is SIMULATED data, not a real market";

pub struct Session<'a> {
    pub workspace: Workspace,
    /// Set by `--as-of`. Without it nothing in the files is hidden, since they hold only what was published.
    as_of: Option<Time>,
    /// `--as-of`, or the time at which the command began.
    now: Time,
    common: &'a Common,
    cache: Cache,
    /// The names of the files that gave data.
    inputs: Vec<String>,
    file_doubts: usize,
}

/// Fails with the last of the errors, after printing the others.
pub fn insist_on_sound(errors: &[Error]) -> Result<()> {
    let Some((last, others)) = errors.split_last() else { return Ok(()) };
    others.iter().for_each(|error| tell("error", error));
    Err(last.clone())
}

/// Prints what a user should know of the files, so that nothing is dropped in silence. Returns the number of doubts.
pub fn warn_of_files(inventory: &Inventory) -> usize {
    let doubts = inventory.warnings().into_iter().map(|warning| tell("warning", warning)).count();
    let unused: Vec<&str> = inventory
        .readings
        .iter()
        .filter(|reading| reading.not_used.is_some())
        .map(|reading| reading.name.as_str())
        .collect();
    if !unused.is_empty() {
        let more = if unused.len() > 5 { " and more" } else { "" };
        tell(
            "warning",
            format!("not used: {}{more}; `tradewind check` says why", unused[..unused.len().min(5)].join(", ")),
        );
    }
    if inventory.conflicts() > 0 {
        tell(
            "warning",
            format!("{} conflicting values were overruled; `tradewind check` lists them", inventory.conflicts()),
        );
    }
    doubts + inventory.errors.len()
}

impl Common {
    pub(super) fn time(&self, market: &Market) -> Result<Option<Time>> {
        self.as_of
            .as_deref()
            .map(|text| {
                parse_instant(text, Some(market.zone)).map_err(|error| Error::usage(format!("--as-of: {error}")))
            })
            .transpose()
    }
}

impl<'a> Session<'a> {
    pub fn open(path: &Path, common: &'a Common, dials: Vec<Override>) -> Result<Self> {
        let overrides = [common.overrides(), dials].concat();
        let mut loader = Loader::new(path, &overrides, Tail::Wait);
        loader.refresh()?;
        let errors = loader.inventory().errors;
        if errors.iter().any(|error| error.assets.is_empty()) {
            insist_on_sound(&errors)?;
        }
        let mut workspace = loader.workspace(None)?;
        // An error about some assets' files takes only those assets away, and fails the command once the rest is printed.
        for name in workspace.inventory.errors.iter().flat_map(|error| &error.assets) {
            workspace.data.remove_asset(&AssetName::new(name));
        }
        // It is an error only where that model is used.
        forecast::validate(&workspace.settings.forecast).unwrap_or_else(|error| tell("warning", error));
        let file_doubts = warn_of_files(&workspace.inventory);
        super::dials::unused(&overrides, &workspace.settings).into_iter().for_each(|idle| tell("warning", idle));
        if workspace.settings.data.simulated {
            tell("note", SIMULATED);
        }
        // The files' own rows are no longer needed, and are as large as the dataset.
        let readings = std::mem::take(&mut workspace.inventory.readings);
        let inputs = readings
            .iter()
            .filter(|reading| !reading.is_empty() || reading.part.is_some())
            .map(|reading| reading.name.clone())
            .collect();
        let as_of = common.time(&workspace.data.market)?;
        Ok(Self {
            as_of,
            now: as_of.unwrap_or_else(Time::now),
            workspace,
            common,
            cache: Cache::of_user(),
            inputs,
            file_doubts,
        })
    }

    pub fn market(&self) -> &Market {
        &self.workspace.data.market
    }

    pub fn view(&self) -> View<'_> {
        self.workspace.data.as_of(self.as_of.unwrap_or(Time::END))
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn blotter(&self) -> Result<Blotter> {
        let errors = &self.workspace.inventory.errors;
        // The error returned is the first of the trades', which the inventory holds with the rest.
        self.workspace.blotter(self.view().time()).inspect_err(|first| {
            errors.iter().filter(|error| *error != first).for_each(|error| tell("error", error));
        })
    }

    /// The day of the next gate, or on old data the newest that can be forecast.
    pub fn default_day(&self) -> Day {
        self.as_of
            .map_or_else(|| horizon::default_day(self.view(), self.now()), |time| self.market().next_gate_day(time))
    }

    /// The delivery day under way or, on old data, the last that was traded or else can be forecast.
    pub fn today(&self, blotter: &Blotter) -> Day {
        if self.as_of.is_some() || horizon::old_data_end(self.view(), self.now).is_none() {
            return self.market().day_at(self.now);
        }
        blotter.trades.last().map_or_else(|| self.default_day(), |last| self.market().day_of(last.delivery.start))
    }

    /// Checks the inputs of decisions for `days`, made from `view`, and returns what is in doubt. Series of the `ignored`
    /// scopes have no part in those decisions. Under `--strict` any doubt is a failure.
    pub fn examine(&self, view: View<'_>, days: Days, ignored: &[Scope]) -> Result<Vec<Note>> {
        let Workspace { inventory, settings, .. } = &self.workspace;
        let (mut doubts, is_one_decision) = (health::doubts(view, inventory, settings, Some(days)), days.len() == 1);
        doubts.extend(
            Some(days.last)
                .filter(|_| self.common.strict && is_one_decision)
                .into_iter()
                .flat_map(|day| health::lapsed(view, day)),
        );
        doubts.retain(|doubt| !ignored.contains(&doubt.column.scope()));
        let notes = Vec::from_iter(doubts.iter().map(|doubt| Note::warning(doubt.to_string())));
        self.heed(notes.len()).inspect_err(|_| tell_all(notes.clone()))?;
        Ok(notes)
    }

    fn heed(&self, doubts: usize) -> Result<()> {
        self.common.insist_on_no_doubt(self.file_doubts + doubts)
    }

    /// Under `--strict`, fails if part of a result is missing.
    pub fn insist_on_whole(&self, notes: &[Note]) -> Result<()> {
        let missing = notes.iter().filter(|note| note.severity == Severity::Error).count();
        self.heed(missing).inspect_err(|_| tell_all(notes.to_vec()))
    }

    /// Warns if an offer made from `view` rests on data that had stopped arriving.
    pub fn warn_if_stale(&self, view: View<'_>) -> Result<()> {
        let Some(stale) = health::staleness(view, view.time().min(self.now()), &self.workspace.settings) else {
            return Ok(());
        };
        tell("warning", format!("stale data: {stale}; if it always comes this late, raise data.stale_hours"));
        self.heed(1)
    }

    /// Warns if `days` reach beyond every outturn.
    pub fn warn_if_beyond(&self, days: Days) {
        let view = self.view();
        let outturns = view.columns().into_iter().filter(|column| column.kind() == Kind::Outturn);
        if let Some(last) = outturns.filter_map(|column| view.days(&column)).map(|days| days.last).max()
            && days.last > last
        {
            tell("warning", format!("the outturns end on {last}, so no later day can be settled or scored"));
        }
    }

    /// Writes rows as CSV, unless the file's name or `asked` is for a binary format.
    pub fn save_rows(&self, path: &Path, table: &Table, asked: Option<Format>) -> Result<()> {
        let mut bytes = Vec::new();
        table.write(asked.or(Format::named_by(path)).unwrap_or(Format::Csv), &mut bytes)?;
        self.save(path, &bytes)
    }

    /// Writes a result, unless it would replace something that the workspace is made of.
    pub fn save(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let name = || {
            let (root, path) = (self.workspace.root.as_ref()?.canonicalize().ok()?, path.canonicalize().ok()?);
            Some(path.strip_prefix(root).ok()?.to_string_lossy().replace('\\', "/"))
        };
        // A reading may be a sheet of its file, or a member of it.
        let is_from = |reading: &str, name: &str| {
            reading.strip_prefix(name).is_some_and(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '.'))
        };
        let mut kept = self.inputs.iter().map(String::as_str).chain([SETTINGS_FILE, journal::FILE]);
        if name().is_some_and(|name| path.is_file() && kept.any(|reading| is_from(reading, &name))) {
            return Err(Error::usage(format!("{} is part of the workspace; write to another file", path.display())));
        }
        write_atomically(path, bytes)
    }

    pub fn compute<T: Send>(&self, work: impl FnOnce(Context<'_>) -> Result<T> + Send) -> Result<T> {
        let (view, now, settings, cache) = (self.view(), self.now, &self.workspace.settings, &self.cache);
        let result = with_progress(move |progress| work(Context { view, now, settings, cache, progress }));
        // A file that could not be read is the likelier cause.
        result.inspect_err(|_| self.workspace.inventory.errors.iter().for_each(|error| tell("error", error)))
    }

    /// Fails if a file could not be used. Whatever did not need it has been printed by now.
    pub fn finish(&self) -> Result<()> {
        insist_on_sound(&self.workspace.inventory.errors)
    }

    pub fn print_rows(&self, table: &Table, notes: impl IntoIterator<Item = Note>) -> Result<()> {
        tell_all(notes);
        print(|out| Ok(table.write(self.common.format_for_rows(), out)?))?;
        self.finish()
    }

    /// `labels` say what made the figures, and come last.
    pub fn print_report(
        &self,
        mut report: Report,
        labels: impl IntoIterator<Item = (&'static str, Cell)>,
    ) -> Result<()> {
        report.figures.push(("simulated", self.workspace.settings.data.simulated.into()));
        report.figures.extend(labels);
        let format = self.common.format.unwrap_or_default();
        // Rows have no room for notes, and a missing part must not wait for a reader of them.
        tell_all(
            report.notes.iter().filter(|note| format.is_rows_alone() || note.severity == Severity::Error).cloned(),
        );
        print(|out| Ok(report.write(format, out)?))?;
        self.finish()
    }
}
