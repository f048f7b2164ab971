//! How far a long job has come, and the signal for it to stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Fault, Result};

/// A handle shared by a job and whoever watches it.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<State>);

#[derive(Debug, Default)]
struct State {
    stage: Mutex<String>,
    done: AtomicUsize,
    total: AtomicUsize,
    cancelled: Arc<AtomicBool>,
}

impl Progress {
    /// One that a signal handler can cancel, by raising `flag`.
    pub fn cancelled_by(flag: Arc<AtomicBool>) -> Self {
        Self(Arc::new(State { cancelled: flag, ..State::default() }))
    }

    /// Starts a stage of `total` steps.
    pub fn begin(&self, stage: impl Into<String>, total: usize) {
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner) = stage.into();
        self.0.done.store(0, Relaxed);
        self.0.total.store(total, Relaxed);
    }

    /// Counts one step. Fails once the job is cancelled, so that `?` ends it.
    pub fn step(&self) -> Result<()> {
        self.0.done.fetch_add(1, Relaxed);
        self.check()
    }

    pub fn check(&self) -> Result<()> {
        if self.0.cancelled.load(Relaxed) {
            return Err(Error::new("stopped").with_fault(Fault::Interrupted));
        }
        Ok(())
    }

    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// The current stage, its steps done and its steps in all.
    pub fn status(&self) -> (String, usize, usize) {
        let total = self.0.total.load(Relaxed);
        (
            self.0.stage.lock().unwrap_or_else(PoisonError::into_inner).clone(),
            self.0.done.load(Relaxed).min(total),
            total,
        )
    }
}
