//! The snapshot that screens compute and draw from.

use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::events::Event;
use crate::forecast::{Cache, Context};
use crate::market::{Day, Days, Market, Period, Periods, Time, View};
use crate::progress::Progress;
use crate::settings::Settings;
use crate::workspace::Workspace;

/// Cheap to clone, so that a worker can take one along.
#[derive(Clone)]
pub struct Scene {
    pub workspace: Arc<Workspace>,
    /// The workspace's settings with the dials as they are turned now.
    pub settings: Arc<Settings>,
    /// The same, for reading a dial by its key.
    pub values: Arc<toml::Value>,
    pub cache: Arc<Cache>,
    pub events: Sender<Event>,
    pub now: Time,
    /// Rises whenever the data, the settings file or what the clock reveals may have changed.
    pub epoch: u64,
    /// The period under the time cursor, and its delivery day.
    pub cursor: Period,
    pub day: Day,
}

impl Scene {
    pub fn market(&self) -> &Market {
        &self.workspace.data.market
    }

    pub fn view(&self) -> View<'_> {
        self.workspace.data.as_of(self.now)
    }

    pub fn context<'a>(&'a self, progress: &'a Progress) -> Context<'a> {
        Context { view: self.view(), settings: &self.settings, cache: &self.cache, progress }
    }

    pub fn periods(&self) -> Periods {
        self.market().periods(self.day)
    }

    /// The cursor's place within its day.
    pub fn place(&self) -> usize {
        (self.cursor.0 - self.periods().start.0) as usize
    }

    /// The first period of `day` that is no earlier in the day than `slot`.
    pub fn at_slot(&self, day: Day, slot: usize) -> Period {
        let found = self.market().slotted(day).find(|(own, _)| *own >= slot);
        found.map_or(self.market().periods(day).end - 1, |(_, period)| period)
    }

    /// The trailing days behind the risk and skill figures.
    pub fn window(&self) -> Days {
        Days::before(self.day, self.settings.risk.window_days.into())
    }

    pub fn currency(&self) -> &str {
        self.market().currency_symbol()
    }
}
