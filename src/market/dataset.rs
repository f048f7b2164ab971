//! Everything a workspace holds, on the market's grid.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Column, Ladder, Market, Minutes, Series, Time, View};

/// All series of one market. Models never get this, only a [`View`] of it.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub market: Market,
    pub(super) series: BTreeMap<Column, Arc<Series>>,
    /// Columns that are also kept at a step shorter than a period.
    pub(super) fine: BTreeMap<Column, (Minutes, Arc<Series>)>,
    pub(super) ladders: Option<Arc<Series<Ladder>>>,
}

impl Dataset {
    pub fn new(market: Market) -> Self {
        Self { market, series: BTreeMap::new(), fine: BTreeMap::new(), ladders: None }
    }

    /// Adds a series whose steps are the market's periods.
    pub fn insert(&mut self, column: Column, series: Series) {
        self.series.insert(column, Arc::new(series));
    }

    /// Adds the same column at a finer step.
    pub fn insert_fine(&mut self, column: Column, step: Minutes, series: Series) {
        self.fine.insert(column, (step, Arc::new(series)));
    }

    pub fn insert_ladders(&mut self, series: Series<Ladder>) {
        self.ladders = Some(Arc::new(series));
    }

    /// The data as it stood at an instant.
    pub fn as_of(&self, time: Time) -> View<'_> {
        View::new(self, time)
    }
}
