//! Everything that can happen to the workstation, and the threads that report it.

use std::ops::ControlFlow;
use std::sync::mpsc::Sender;

use super::Launch;
use crate::demo;
use crate::error::{Error, Result};
use crate::fetch::{INTERVAL, Pacing, Request, fetch};
use crate::market::Time;
use crate::panics::contain;
use crate::progress::Progress;
use crate::workspace::watch::{POLL, Reload, watch};
use crate::workspace::{Loader, Tail};

pub enum Event {
    Input(crossterm::event::Event),
    Reloaded(Box<Reload>),
    FetchFailed(Error),
    /// A worker has a result.
    Computed,
    Tick,
    #[cfg(unix)]
    Suspend,
    /// The process was continued, and the screen may hold anything.
    #[cfg(unix)]
    Resumed,
    Quit,
}

/// The thread is never joined: on a dead terminal crossterm's reader may not return.
pub fn forward_input(events: Sender<Event>) {
    std::thread::spawn(
        move || while events.send(crossterm::event::read().map_or(Event::Quit, Event::Input)).is_ok() {},
    );
}

#[cfg(unix)]
pub fn forward_signals(events: Sender<Event>) -> Result<()> {
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGTERM, SIGTSTP};
    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM, SIGTSTP, SIGCONT])?;
    let event = |signal| match signal {
        SIGTSTP => Event::Suspend,
        SIGCONT => Event::Resumed,
        _ => Event::Quit,
    };
    std::thread::spawn(move || signals.forever().try_for_each(|signal| events.send(event(signal)).map_err(drop)));
    Ok(())
}

#[cfg(not(unix))]
pub fn forward_signals(_: Sender<Event>) -> Result<()> {
    Ok(())
}

/// Tops up the workspace for as long as the program runs. The watcher finds what arrives.
pub fn keep_fetching(request: Request, events: Sender<Event>) {
    std::thread::spawn(move || {
        let mut pacing = Pacing::default();
        loop {
            let round = contain(|| fetch(&request, Time::now(), &mut pacing, &Progress::default()));
            let failure = match round.unwrap_or_else(|panic| Err(Error::new(format!("internal error ({panic})")))) {
                Ok(outcomes) => outcomes.into_iter().find_map(|outcome| outcome.error),
                Err(error) => Some(error),
            };
            if failure.is_some_and(|error| events.send(Event::FetchFailed(error)).is_err()) {
                break;
            }
            std::thread::sleep(INTERVAL);
        }
    });
}

/// Simulates the demo, or reads the workspace and goes on watching it.
pub fn load(launch: Launch, events: Sender<Event>) {
    std::thread::spawn(move || {
        let send = |reload: Reload| {
            events.send(Event::Reloaded(Box::new(reload))).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        let outcome = contain(|| match &launch.workspace {
            None => {
                let _ = send(demo::workspace(launch.seed, &launch.overrides).map(|workspace| (workspace, Vec::new())));
            }
            Some(path) => watch(Loader::new(path, &launch.overrides, Tail::Wait), true, POLL, |reload| {
                reload.map_or(ControlFlow::Continue(()), send)
            }),
        });
        if let Err(panic) = outcome {
            let _ = send(Err(Error::new(format!(
                "files are no longer watched after an internal error ({panic}); restart"
            ))));
        }
    });
}
