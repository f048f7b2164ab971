//! The snapshot that screens compute and draw from.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::events::Event;
use crate::book::Asset;
use crate::error::{Error, Result};
use crate::forecast::{Cache, Context};
use crate::market::{AssetName, Day, Days, Market, Period, Periods, Time, View};
use crate::progress::Progress;
use crate::settings::{RiskSettings, Settings, Shown};
use crate::trading::mandate;
use crate::workspace::{Workspace, journal};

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
    /// The plant on show; without one, all together.
    pub plant: Option<AssetName>,
}

impl Scene {
    pub fn market(&self) -> &Market {
        &self.workspace.data.market
    }

    /// Where what the user types is kept.
    pub fn folder(&self) -> Result<&Path> {
        let lack = || Error::new("the demo keeps nothing; make a workspace with `tradewind init DIR --demo`");
        self.workspace.root.as_deref().ok_or_else(lack)
    }

    /// Changes with the journal, which only grows, and to which other users add without a reload.
    pub fn journal_size(&self) -> Option<u64> {
        Some(self.folder().ok()?.join(journal::FILE).metadata().ok()?.len())
    }

    /// Every setting that a dial can turn and that changes an order or its risk.
    pub fn dials(&self) -> impl std::fmt::Debug {
        let Settings { day_ahead, intraday, real_time, reserve, storage, forecast, risk, .. } = &*self.settings;
        (day_ahead, intraday, real_time, reserve, storage, forecast, RiskSettings { show: Shown::Book, ..risk.clone() })
    }

    pub fn view(&self) -> View<'_> {
        self.workspace.data.as_of(self.now)
    }

    pub fn context<'a>(&'a self, progress: &'a Progress) -> Context<'a> {
        Context { view: self.view(), now: self.now, settings: &self.settings, cache: &self.cache, progress }
    }

    /// Does work that is quick enough for the main thread.
    pub fn at_once<T>(&self, work: impl FnOnce(Context<'_>) -> T) -> T {
        work(self.context(&Progress::default()))
    }

    /// The plants on show.
    pub fn plants(&self) -> Vec<Asset> {
        let (mut plants, _) = mandate::plants(self.view(), &self.settings);
        plants.retain(|plant| self.plant.as_ref().is_none_or(|name| plant.name == *name));
        plants
    }

    /// What a panel's title says of the plants on show: nothing, if there is only one.
    pub fn whose(&self) -> String {
        match (&self.plant, self.settings.plants().len()) {
            (Some(name), _) => format!(": {name}"),
            (None, 2..) => ": all plants".into(),
            (None, _) => String::new(),
        }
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
