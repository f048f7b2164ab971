//! Long work under a progress bar, stopped by Ctrl-C.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::error::{Error, Result};
use crate::progress::Progress;

/// Ctrl-C raises it, or ends the process if it is raised already. Handlers cannot be taken back, so there is one.
static STOPPING: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let stopping = Arc::new(AtomicBool::new(false));
    // Without them, Ctrl-C ends the process as it normally does.
    let _ = flag::register_conditional_shutdown(SIGINT, 130, stopping.clone());
    let _ = flag::register(SIGINT, stopping.clone());
    stopping
});

/// Shows the bar if there is a terminal for one. Ctrl-C stops `work` at its next step, and a second at once.
pub fn with_progress<T: Send>(work: impl FnOnce(&Progress) -> Result<T> + Send) -> Result<T> {
    STOPPING.store(false, Relaxed);
    let progress = Progress::cancelled_by(STOPPING.clone());
    let bar = if std::io::stderr().is_terminal() { ProgressBar::new(0) } else { ProgressBar::hidden() };
    bar.set_style(
        ProgressStyle::with_template("{msg:24} {bar:30} {pos}/{len}").unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let result = std::thread::scope(|scope| {
        let (working, done) = mpsc::channel::<()>();
        let worker = scope.spawn(|| {
            let _working = working;
            work(&progress)
        });
        while done.recv_timeout(Duration::from_millis(150)) == Err(RecvTimeoutError::Timeout) {
            let (stage, done, total) = progress.status();
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(stage);
        }
        worker.join().unwrap_or_else(|_| Err(Error::new("the computation failed; please report the message above")))
    });
    bar.finish_and_clear();
    let result = progress.check().and(result);
    // Until the next work starts, there is no step to stop at.
    progress.cancel();
    result
}
