//! What the commands that forecast share: a sound workspace, a clock, the cache and a progress bar.

use std::io::IsTerminal;
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::{Common, print, tell};
use crate::error::{Error, Result};
use crate::forecast::{Cache, Context, horizon};
use crate::market::{Day, Market, Time, View};
use crate::output::{Report, Table};
use crate::progress::Progress;
use crate::workspace::read::parse_instant;
use crate::workspace::settings::Override;
use crate::workspace::{Inventory, Loader, Tail, Workspace, health};

pub const SIMULATED: &str = "this is SIMULATED data, not a real market";

pub struct Session<'a> {
    pub workspace: Workspace,
    /// Set by `--as-of`. Without it nothing in the files is hidden, since they hold only what was published.
    as_of: Option<Time>,
    common: &'a Common,
    cache: Cache,
}

/// Fails with the last of the inventory's errors, after printing the others.
pub fn insist_on_sound(inventory: &Inventory) -> Result<()> {
    let Some((last, others)) = inventory.errors.split_last() else { return Ok(()) };
    others.iter().for_each(|error| tell("error", error));
    Err(last.clone())
}

/// Prints what a user should know of the files, so that nothing is dropped in silence.
pub fn warn_of_files(inventory: &Inventory) {
    inventory.warnings().into_iter().for_each(|warning| tell("warning", warning));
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
        let mut loader = Loader::new(path, &[common.overrides(), dials].concat(), Tail::Wait);
        loader.refresh()?;
        insist_on_sound(&loader.inventory())?;
        let mut workspace = loader.workspace(None)?;
        warn_of_files(&workspace.inventory);
        if workspace.settings.data.simulated {
            tell("note", SIMULATED);
        }
        // The files' own rows are no longer needed, and are as large as the dataset.
        workspace.inventory.readings.clear();
        Ok(Self { as_of: common.time(&workspace.data.market)?, workspace, common, cache: Cache::of_user() })
    }

    pub fn market(&self) -> &Market {
        &self.workspace.data.market
    }

    pub fn view(&self) -> View<'_> {
        self.workspace.data.as_of(self.as_of.unwrap_or(Time::END))
    }

    pub fn now(&self) -> Time {
        self.as_of.unwrap_or_else(Time::now)
    }

    /// The day of the next gate, or on old data the newest that can be forecast.
    pub fn default_day(&self) -> Day {
        self.as_of
            .map_or_else(|| horizon::default_day(self.view(), self.now()), |time| self.market().next_gate_day(time))
    }

    /// Warns if an offer made from `view` rests on data that had stopped arriving.
    pub fn warn_if_stale(&self, view: View<'_>) {
        health::staleness(view, view.time().min(self.now()), &self.workspace.settings.data)
            .into_iter()
            .for_each(|stale| tell("warning", format!("stale data: {stale}")));
    }

    pub fn compute<T: Send>(&self, work: impl FnOnce(Context<'_>) -> Result<T> + Send) -> Result<T> {
        let (view, settings, cache) = (self.view(), &self.workspace.settings, &self.cache);
        with_progress(move |progress| work(Context { view, settings, cache, progress }))
    }

    pub fn print_rows(&self, table: &Table, notes: Vec<String>) -> Result<()> {
        notes.into_iter().for_each(|note| tell("warning", note));
        print(|out| Ok(table.write(self.common.format_for_rows(), out)?))
    }

    pub fn print_report(&self, mut report: Report) -> Result<()> {
        report.figures.push(("simulated", self.workspace.settings.data.simulated.into()));
        let format = self.common.format.unwrap_or_default();
        if format == crate::output::Format::Csv {
            report.notes.iter().for_each(|note| tell("warning", note));
        }
        print(|out| Ok(report.write(format, out)?))
    }
}

/// Runs `work` under a progress bar, if there is a terminal for one. Ctrl-C stops it at its next step, and a second at once.
pub fn with_progress<T: Send>(work: impl FnOnce(&Progress) -> Result<T> + Send) -> Result<T> {
    use signal_hook::{consts::SIGINT, flag};
    let progress = Progress::default();
    let handlers = [
        flag::register_conditional_shutdown(SIGINT, 130, progress.cancel_flag()),
        flag::register(SIGINT, progress.cancel_flag()),
    ];
    let bar = if std::io::stderr().is_terminal() { ProgressBar::new(0) } else { ProgressBar::hidden() };
    bar.set_style(
        ProgressStyle::with_template("{msg:24} {bar:30} {pos}/{len}").unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let result = std::thread::scope(|scope| {
        let (working, done) = std::sync::mpsc::channel::<()>();
        let worker = scope.spawn(|| {
            let _working = working;
            work(&progress)
        });
        while done.recv_timeout(Duration::from_millis(150)) == Err(std::sync::mpsc::RecvTimeoutError::Timeout) {
            let (stage, done, total) = progress.status();
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(stage);
        }
        worker.join().unwrap_or_else(|_| Err(Error::new("the computation failed; please report the message above")))
    });
    bar.finish_and_clear();
    let result = progress.check().and(result);
    // With the flag raised, the first handler ends the process as Ctrl-C normally does.
    progress.cancel();
    drop(handlers);
    result
}
