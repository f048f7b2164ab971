//! Keeps a workspace current: file events where the system sends them, polling where it does not.

use std::ops::ControlFlow;
use std::sync::mpsc;
use std::time::Duration;

use notify::{RecursiveMode, Watcher};

use super::{Loader, Workspace};
use crate::error::Result;

/// How often the folder is looked at without being told to.
pub const POLL: Duration = Duration::from_secs(1);

/// The pause that gathers the events of one save into one reload.
const SETTLE: Duration = Duration::from_millis(40);

/// A fresh workspace, with the files that made it so.
pub type Reload = Result<(Workspace, Vec<String>)>;

/// Calls `deliver` with the workspace at once and after each change, until it breaks.
/// Between changes it is called with `None`, so that it can break then too.
pub fn watch(
    mut loader: Loader,
    events: bool,
    poll: Duration,
    mut deliver: impl FnMut(Option<Reload>) -> ControlFlow<()>,
) {
    let (sender, nudges) = mpsc::channel();
    let _open = sender.clone();
    // Our own reads raise access events, which must not wake us.
    let handler = move |event: notify::Result<notify::Event>| {
        if event.is_ok_and(|event| !event.kind.is_access()) {
            let _ = sender.send(());
        }
    };
    let mut watcher = events.then(|| notify::recommended_watcher(handler).ok()).flatten();
    if let Some(watcher) = &mut watcher {
        // Where this fails, polling still sees everything.
        let _ = watcher.watch(loader.path(), RecursiveMode::Recursive);
    }
    let mut failure = None;
    loop {
        let reload = match loader.refresh() {
            Ok(changed) => (failure.take().is_some() || changed)
                .then(|| loader.workspace(None).map(|workspace| (workspace, loader.changed.clone()))),
            Err(error) => (failure.replace(error.clone()).as_ref() != Some(&error)).then_some(Err(error)),
        };
        if deliver(reload).is_break() {
            return;
        }
        if nudges.recv_timeout(poll).is_ok() {
            // Bounded, so that a file written without pause is still picked up.
            for _ in 0..6 {
                std::thread::sleep(SETTLE);
                if nudges.try_iter().count() == 0 {
                    break;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;
    use std::path::PathBuf;

    use super::*;
    use crate::market::{Column, Time};
    use crate::workspace::Tail;

    const HEAD: &str = "time,imbalance_price\n2024-01-01T00:00:00Z,10\n";

    struct Watched {
        folder: tempfile::TempDir,
        reloads: mpsc::Receiver<Option<Reload>>,
    }

    impl Watched {
        fn start(events: bool) -> Self {
            Self::polling_every(POLL, events)
        }

        fn polling_every(poll: Duration, events: bool) -> Self {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join("tradewind.toml"), "market.profile = 'GB'").unwrap();
            fs::write(folder.path().join("a.csv"), HEAD).unwrap();
            let (sender, reloads) = mpsc::channel();
            let loader = Loader::new(folder.path(), &[], Tail::Wait);
            std::thread::spawn(move || {
                watch(loader, events, poll, |reload| {
                    sender.send(reload).map_or(ControlFlow::Break(()), ControlFlow::Continue)
                })
            });
            let watched = Self { folder, reloads };
            assert_eq!(watched.next().0, 10.0);
            watched
        }

        fn file(&self, name: &str) -> PathBuf {
            self.folder.path().join(name)
        }

        fn replace(&self, text: &str) {
            fs::write(self.file("a.csv.tmp"), text).unwrap();
            fs::rename(self.file("a.csv.tmp"), self.file("a.csv")).unwrap();
        }

        /// The newest price and the errors at the next reload.
        fn next(&self) -> (f64, Vec<String>) {
            let calls = std::iter::from_fn(|| self.reloads.recv_timeout(Duration::from_secs(60)).ok());
            let (workspace, _) = calls.take(30).flatten().next().expect("a reload").unwrap();
            let price = workspace.data.as_of(Time::END).series(&Column::IMBALANCE_PRICE).latest().unwrap().1;
            (price, workspace.inventory.errors.iter().map(ToString::to_string).collect())
        }

        fn assert_quiet(&self) {
            assert!(self.reloads.iter().take(3).all(|reload| reload.is_none()));
        }
    }

    #[test]
    fn both_saves_by_write_then_rename_are_seen_without_polling() {
        let watched = Watched::polling_every(Duration::from_secs(3600), true);
        for price in ["11", "12"] {
            watched.replace(&HEAD.replace(",10", &format!(",{price}")));
            assert_eq!(watched.next().0.to_string(), price);
        }
    }

    #[test]
    fn polling_sees_a_change_without_events() {
        let watched = Watched::start(false);
        watched.replace(&HEAD.replace(",10", ",11"));
        assert_eq!(watched.next().0, 11.0);
    }

    #[test]
    fn a_half_written_row_is_never_used() {
        let watched = Watched::start(true);
        let mut file = fs::OpenOptions::new().append(true).open(watched.file("a.csv")).unwrap();
        file.write_all(b"2024-01-01T00:30:00Z,12").unwrap();
        assert_eq!(watched.next(), (10.0, vec![]));
        file.write_all(b"3.5\n").unwrap();
        assert_eq!(watched.next(), (123.5, vec![]));
    }

    #[test]
    fn one_edit_is_one_reload_and_exports_and_swap_files_are_none() {
        let watched = Watched::start(true);
        watched.replace(&HEAD.replace(",10", ",11"));
        assert_eq!(watched.next().0, 11.0);
        fs::create_dir(watched.file("exports")).unwrap();
        for name in ["exports/offers.csv", ".a.csv.swp", "~$a.csv", "a.csv~", ".~lock.a.csv#"] {
            fs::write(watched.file(name), "time,imbalance_price\nrubbish,1\n").unwrap();
        }
        watched.assert_quiet();
    }

    #[test]
    fn a_broken_or_emptied_file_keeps_its_last_good_data() {
        let watched = Watched::start(true);
        watched.replace(&HEAD.replace(",10", ",ten"));
        let (price, errors) = watched.next();
        assert_eq!(price, 10.0);
        assert!(
            errors[0].starts_with("a.csv: line 2, column 2 (imbalance_price): `ten` is not a number"),
            "{errors:?}"
        );
        watched.replace("");
        assert!(matches!(watched.next(), (10.0, errors) if errors.len() == 1));
        watched.replace(&HEAD.replace(",10", ",12"));
        assert_eq!(watched.next(), (12.0, vec![]));
    }
}
