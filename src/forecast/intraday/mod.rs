//! Forecasts within the day, from the newest outturns: of each plant's output, and of what an open position will fetch.
//!
//! Both are regressions for one horizon, which is however far the target lies beyond the newest outturn.

mod nowcast;
mod spread;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

pub use nowcast::Nowcast;
pub use spread::Spreads;

use crate::market::Day;
use crate::stats::mean;

/// An outturn that is older than this says nothing of its target.
const REACH_HOURS: i64 = 6;

/// The fewest cases that a regression is fitted to.
const MIN_CASES: usize = 300;

/// Fits by day and horizon, each made when it is first asked for.
struct Fits<T>(Mutex<BTreeMap<(Day, usize), Arc<T>>>);

impl<T> Default for Fits<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Fits<T> {
    fn get(&self, day: Day, horizon: usize, fit: impl FnOnce() -> T) -> Arc<T> {
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all().get(&(day, horizon)).cloned();
        known.unwrap_or_else(|| {
            let made = Arc::new(fit());
            all().entry((day, horizon)).or_insert(made).clone()
        })
    }
}

/// The mean of the `count` values that end at `last`, gaps left out.
fn lately(track: &[f64], last: usize, count: usize) -> f64 {
    mean(track[(last + 1).saturating_sub(count)..=last].iter().copied())
}
