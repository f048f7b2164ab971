//! The workstation. Keys, files, timers and workers feed one channel; the main thread
//! blocks on it, updates the state, and draws only the newest frame.

mod adapt;
mod app;
mod background;
mod chart;
mod chrome;
mod clock;
mod dial;
mod events;
mod export;
mod input;
mod keys;
mod look;
mod outage;
mod palette;
mod popups;
mod scene;
mod screens;
mod terminal;
#[cfg(all(test, unix))]
mod tests;
mod theme;
mod trade;
mod ui;
mod update;
mod view;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use app::App;
use events::Event;
use keys::Keymap;
use look::Look;
use terminal::Screen;

use crate::error::{Error, Result};
use crate::fetch::Request;
use crate::settings::{Override, Settings};

/// What to open.
#[derive(Clone, Default)]
pub struct Launch {
    /// `None` for the demo market.
    pub workspace: Option<PathBuf>,
    pub seed: u64,
    /// Whether to keep topping up the workspace.
    pub fetch: bool,
    pub overrides: Vec<Override>,
    pub as_of: Option<String>,
}

/// The faults in the theme and the keys, which only the workstation reads.
pub fn faults(settings: &Settings, workspace: Option<&Path>) -> Vec<Error> {
    [Look::new(&settings.display, workspace).err(), Keymap::new(&settings.keys).err()].into_iter().flatten().collect()
}

pub fn run(launch: Launch) -> Result<()> {
    let (sender, events) = mpsc::channel();
    let app = App::new(&launch, sender.clone())?;
    if !std::io::stdout().is_terminal() || !std::io::stdin().is_terminal() {
        return Err(Error::usage(
            "the workstation needs a terminal; over SSH use `ssh -t`, and in scripts the commands of `tradewind --help`",
        ));
    }
    if let Some(folder) = launch.workspace.as_ref().filter(|_| launch.fetch) {
        events::keep_fetching(Request::new(folder, &launch.overrides)?, sender.clone());
    }
    background::yield_to_the_screen();
    events::load(launch, sender.clone());
    show(app, sender, &events)
}

/// Takes over the terminal until the user leaves.
fn show(mut app: App, sender: Sender<Event>, events: &Receiver<Event>) -> Result<()> {
    events::forward_signals(sender.clone())?;
    let mut screen = Screen::open(app.mouse)?;
    events::forward_input(sender);
    let mut changed = true;
    while app.exit.is_none() {
        if changed {
            app.sync();
            screen.draw(|buffer| view::draw(&mut app, buffer))?;
        }
        let first = match events.recv_timeout(Duration::from_millis(if app.busy().is_some() { 200 } else { 1000 })) {
            Ok(event) => event,
            // A dropped connection does not always bring a signal, and the input thread may never notice.
            Err(RecvTimeoutError::Timeout) if std::io::stdout().is_terminal() => Event::Tick,
            Err(_) => Event::Quit,
        };
        changed = false;
        for event in std::iter::once(first).chain(events.try_iter()) {
            changed |= app.update(event);
        }
        if std::mem::take(&mut app.suspend) {
            screen.suspend()?;
        }
        if std::mem::take(&mut app.repaint) {
            screen.repaint()?;
        }
    }
    app.exit.unwrap_or(Ok(()))
}
