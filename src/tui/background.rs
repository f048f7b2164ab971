//! Slow work off the main thread. One job runs, one waits, and a newer request replaces
//! the waiting one and stops the running one: right for a held-down key.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use thread_priority::{ThreadPriority, ThreadPriorityValue, set_current_thread_priority};

use super::events::Event;
use super::scene::Scene;
use crate::error::{Error, Result};
use crate::forecast::Context;
use crate::forecast::cache::Key;
use crate::panics::contain;
use crate::progress::Progress;

type Job<T> = (Key, Box<dyn FnOnce() -> Result<T> + Send>);

/// The way to a worker thread, and back.
type Worker<T> = (Sender<Job<T>>, Receiver<(Key, Result<T>)>);

/// The newest result of one kind of work.
pub struct Background<T> {
    worker: Option<Worker<T>>,
    /// The request that has not been answered yet.
    pending: Option<(Key, Progress)>,
    answered: Option<Key>,
    result: Option<Result<Arc<T>>>,
}

impl<T> Default for Background<T> {
    fn default() -> Self {
        Self { worker: None, pending: None, answered: None, result: None }
    }
}

impl<T: Send + 'static> Background<T> {
    /// Takes in a finished result, and asks for `work` unless `inputs` are those last asked about.
    /// The data, the clock, the chosen day and the settings that are no dial are always part of the inputs.
    pub fn request(
        &mut self,
        scene: &Scene,
        inputs: impl std::fmt::Debug,
        work: impl FnOnce(Context<'_>) -> Result<T> + Send + 'static,
    ) {
        let key = Key::of((scene.epoch, scene.day, format!("{inputs:?}")));
        let (jobs, results) = self.worker.get_or_insert_with(|| spawn(scene.events.clone()));
        for (done, result) in results.try_iter() {
            let stopped = result.as_ref().is_err_and(|error| error.fault == crate::error::Fault::Interrupted);
            if !stopped && self.pending.take_if(|(wanted, _)| *wanted == done).is_some() {
                (self.answered, self.result) = (Some(done), Some(result.map(Arc::new)));
            }
        }
        if self.pending.as_ref().map(|(wanted, _)| *wanted).or(self.answered) == Some(key) {
            return;
        }
        let (progress, scene) = (Progress::default(), scene.clone());
        if let Some((_, superseded)) = self.pending.replace((key, progress.clone())) {
            superseded.cancel();
        }
        let _ = jobs.send((key, Box::new(move || work(scene.context(&progress)))));
    }
}

impl<T> Background<T> {
    /// Stops its work and marks its result stale, while more urgent work has the cores.
    pub fn hold(&mut self) {
        self.pending.take().into_iter().for_each(|(_, progress)| progress.cancel());
        self.answered = None;
    }

    /// The last result, which may be for older inputs.
    pub fn value(&self) -> Option<&Arc<T>> {
        self.result.as_ref()?.as_ref().ok()
    }

    /// The last result, or the words to show in its place.
    pub fn shown(&self) -> Result<&T, String> {
        match &self.result {
            Some(Ok(value)) => Ok(value),
            Some(Err(error)) if self.pending.is_none() => Err(error.to_string()),
            _ => Err("working…".into()),
        }
    }

    pub fn progress(&self) -> Option<&Progress> {
        self.pending.as_ref().map(|(_, progress)| progress)
    }

    /// Whether the last request has its answer.
    pub fn is_fresh(&self) -> bool {
        self.pending.is_none() && self.answered.is_some()
    }

    /// Changes whenever the result does.
    pub fn version(&self) -> Option<Key> {
        self.answered
    }
}

/// Makes the threads that fit models give way to the one that draws. Call it before any parallel work.
pub fn yield_to_the_screen() {
    // This fails only if a program that embeds us has set up the pool itself.
    let _ = rayon::ThreadPoolBuilder::new().start_handler(|_| lower_priority()).build_global();
}

/// Well below normal, yet not so low that other users of a server starve it. Where it is refused, keys only wait longer.
fn lower_priority() {
    if let Ok(low) = ThreadPriorityValue::try_from(25u8) {
        let _ = set_current_thread_priority(ThreadPriority::Crossplatform(low));
    }
}

fn spawn<T: Send + 'static>(events: Sender<Event>) -> Worker<T> {
    let ((jobs, queue), (answers, results)) = (mpsc::channel::<Job<T>>(), mpsc::channel());
    std::thread::spawn(move || {
        lower_priority();
        while let Ok(oldest) = queue.recv() {
            let (key, work) = queue.try_iter().last().unwrap_or(oldest);
            let result = contain(work)
                .unwrap_or_else(|panic| Err(Error::new(format!("internal error, please report it: {panic}"))));
            if answers.send((key, result)).is_err() || events.send(Event::Computed).is_err() {
                return;
            }
        }
    });
    (jobs, results)
}
