//! The workstation's state.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Instant;

use ratatui::layout::Rect;

use super::Launch;
use super::background::Background;
use super::clock::Clock;
use super::events::Event;
use super::keys::Keymap;
use super::look::Look;
use super::scene::Scene;
use super::screens::{self, Screen};
use super::ui::Target;
use crate::error::{Error, Result, Within};
use crate::forecast::{Cache, horizon};
use crate::health;
use crate::market::{Day, Days, Minutes, Period, Time};
use crate::note::Note;
use crate::progress::Progress;
use crate::read::parse_instant;
use crate::settings::{Config, Override, Settings};
use crate::trading::mandate;
use crate::workspace::Workspace;

/// What lies over the screen.
#[derive(Clone, Debug, PartialEq)]
pub enum Popup {
    /// Text to read.
    Page { page: Page, scroll: usize },
    /// What has been typed into the palette, the chosen match, and why the last choice failed.
    Palette { text: String, chosen: usize, problem: Option<String> },
    /// A value being typed.
    Entry { asked: Asked, text: String, problem: Option<String> },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    Help,
    Notes,
}

/// What a typed value is for. All but a dial start at the cursor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Asked {
    Dial(usize),
    Offer,
    Outage,
    Trade,
    /// Why an export that fails its checks should go all the same.
    Reason,
}

impl Popup {
    pub fn asking(asked: Asked) -> Option<Self> {
        Some(Self::Entry { asked, text: String::new(), problem: None })
    }
}

/// A screen with the user's place in it.
pub struct Tab {
    pub screen: Box<dyn Screen>,
    pub panel: usize,
    pub zoomed: bool,
    /// The selected dial or row; until the user moves, the screen chooses.
    pub selected: Option<usize>,
}

pub struct App {
    pub folder: Option<PathBuf>,
    as_of: Option<String>,
    events: Sender<Event>,
    /// `None` until the workspace is read.
    pub scene: Option<Scene>,
    /// The clock that runs when not in replay.
    pub own_clock: Clock,
    pub replay: Option<Time>,
    /// Whether the cursor goes along with the clock, as it does until the user moves it.
    pub following: bool,
    /// The dials turned since the settings were last saved.
    pub turned: Vec<Override>,
    /// Whether offers have been typed in a workspace, and neither saved nor exported since.
    pub typed_offers: bool,
    pub tabs: Vec<Tab>,
    pub tab: usize,
    /// Whether the user has picked a screen, which the workspace then does not.
    pub has_picked: bool,
    pub popup: Option<Popup>,
    pub look: Look,
    pub keymap: Keymap,
    pub mouse: bool,
    /// Why the last reload failed, and why the data is stale.
    pub failure: Option<Error>,
    pub stale: Option<String>,
    /// What is wrong with the inputs of the day on show.
    pub doubts: Background<Vec<health::Doubt>>,
    /// The first plant that gets no orders, and why.
    pub absent: Option<Note>,
    /// The last thing worth telling, and whether it is bad news.
    pub message: (String, bool),
    /// What the mouse would hit in the last frame.
    pub targets: Vec<(Rect, Target)>,
    pub suspend: bool,
    pub repaint: bool,
    pub exit: Option<Result<()>>,
}

impl App {
    /// Faults in the settings surface here, before the terminal is taken over.
    pub fn new(launch: &Launch, events: Sender<Event>) -> Result<Self> {
        let config = match &launch.workspace {
            Some(folder) if !folder.is_dir() => {
                return Err(Error::new(format!(
                    "{} is not a folder or a command; see `tradewind --help`, or make it with `tradewind init`",
                    folder.display()
                )));
            }
            Some(folder) => Config::read(folder)?,
            None => Config::default(),
        };
        let settings = config.with(&launch.overrides).resolve()?;
        Ok(Self {
            folder: launch.workspace.clone(),
            as_of: launch.as_of.clone(),
            events,
            scene: None,
            own_clock: if launch.workspace.is_some() { Clock::Live } else { Clock::Demo(Instant::now()) },
            replay: None,
            following: true,
            turned: Vec::new(),
            typed_offers: false,
            tabs: screens::all()
                .into_iter()
                .map(|screen| Tab { screen, panel: 0, zoomed: false, selected: None })
                .collect(),
            tab: 0,
            has_picked: false,
            popup: None,
            look: Look::new(&settings.display, launch.workspace.as_deref())?,
            keymap: Keymap::new(&settings.keys)?,
            mouse: settings.display.mouse,
            failure: None,
            stale: None,
            doubts: Background::default(),
            absent: None,
            message: (String::new(), false),
            targets: Vec::new(),
            suspend: false,
            repaint: false,
            exit: None,
        })
    }

    pub fn clock(&self) -> Clock {
        self.replay.map_or(self.own_clock, Clock::Replay)
    }

    pub fn busy(&self) -> Option<&Progress> {
        self.tabs[self.tab].screen.progress()
    }

    /// Whether the data has stopped arriving, or some of it cannot be read.
    pub fn is_doubtful(&self) -> bool {
        let unread = self.scene.as_ref().is_some_and(|scene| !scene.workspace.inventory.errors.is_empty());
        self.stale.is_some() || self.failure.is_some() || unread
    }

    /// All there is to bear in mind of the visible screen and its inputs: each note once, the gravest first.
    pub fn notes(&self) -> Vec<Note> {
        let Some(scene) = &self.scene else { return Vec::new() };
        let doubts =
            self.doubts.value().into_iter().flat_map(|all| all.iter().map(|doubt| Note::warning(doubt.to_string())));
        let errors = scene.workspace.inventory.errors.iter().map(|error| Note::error(error.to_string()));
        let files = scene.workspace.inventory.warnings().into_iter().map(Note::warning);
        Note::ranked(self.tabs[self.tab].screen.notes(scene).into_iter().chain(errors).chain(doubts).chain(files))
    }

    /// Lets the visible screen catch up with the scene, and the limits be checked wherever the cursor is.
    pub fn sync(&mut self) {
        if let Some(scene) = &self.scene {
            if scene.settings.risk.limits.any_set() {
                let day = self.last_day(scene);
                let next = Scene { day, cursor: scene.market().periods(day).start, ..scene.clone() };
                self.tabs.iter_mut().for_each(|tab| tab.screen.watch_limits(&next));
            }
            self.tabs[self.tab].screen.sync(scene);
            let (workspace, days) = (scene.workspace.clone(), Some(Days::single(scene.day)));
            self.doubts
                .request(scene, (), move |it| Ok(health::doubts(it.view, &workspace.inventory, it.settings, days)));
        }
    }

    /// Takes in a workspace, keeping the dials that the user has turned.
    pub fn adopt(&mut self, workspace: Workspace) -> Result<()> {
        if workspace.root.is_some() {
            let end = horizon::old_data_end(workspace.data.as_of(Time::END), Time::now());
            self.own_clock = end.map_or(Clock::Live, |end| Clock::Old(end + Minutes::HOUR));
        }
        if let Some(text) = self.as_of.take() {
            self.replay = Some(
                parse_instant(&text, Some(workspace.data.market.zone))
                    .map_err(|error| Error::usage(format!("--as-of: {error}")))?,
            );
        }
        // A dial that the file now agrees with, as after saving, follows the file again.
        let agrees = |dial: &Override| {
            workspace.config.clone().with(std::slice::from_ref(dial)).resolve().as_ref() == Ok(&workspace.settings)
        };
        self.turned.retain(|dial| !agrees(dial));
        let settings = workspace.config.clone().with(&self.turned).resolve()?;
        let (market, old) = (&workspace.data.market, self.scene.take());
        let now = self.clock().now();
        if old.is_none() && !self.has_picked {
            self.tab = screens::first(workspace.data.as_of(now), &settings);
        }
        let cursor = market.period_at(old.as_ref().map_or(now, |old| old.market().start(old.cursor)));
        self.scene = Some(Scene {
            day: market.day_of(cursor),
            cursor,
            plant: old
                .as_ref()
                .and_then(|old| old.plant.clone())
                .filter(|name| settings.require_asset(name.as_str()).is_ok()),
            now,
            epoch: old.as_ref().map_or(0, |old| old.epoch),
            cache: old.as_ref().map_or_else(|| Arc::new(Cache::of_user()), |old| old.cache.clone()),
            events: self.events.clone(),
            values: Arc::new(toml::Value::Boolean(false)),
            settings: Arc::new(settings.clone()),
            workspace: Arc::new(workspace),
        });
        self.advance(true);
        self.apply(settings)
    }

    fn apply(&mut self, settings: Settings) -> Result<()> {
        let Some(scene) = &mut self.scene else { return Ok(()) };
        scene.values = Arc::new(toml::Value::try_from(&settings).within("settings")?);
        let restyled = scene.settings.display != settings.display || *scene.settings == settings;
        scene.settings = Arc::new(settings);
        if restyled {
            self.look = Look::new(&scene.settings.display, self.folder.as_deref())?;
            self.keymap = Keymap::new(&scene.settings.keys)?;
        }
        Ok(())
    }

    /// Turns dials. If the result is not valid, nothing changes.
    pub fn turn(&mut self, changes: Vec<Override>) -> Result<()> {
        let Some(scene) = &self.scene else { return Ok(()) };
        let mut turned = self.turned.clone();
        turned.retain(|old| changes.iter().all(|new| new.key != old.key));
        turned.extend(changes);
        let settings = scene.workspace.config.clone().with(&turned).resolve()?;
        if settings.display != scene.settings.display {
            Look::new(&settings.display, self.folder.as_deref())?;
        }
        self.turned = turned;
        self.apply(settings)
    }

    /// Reads the theme again if its file has been saved since, and says whether it had.
    pub fn refresh_theme(&mut self) -> bool {
        let Some(scene) = self.scene.as_ref().filter(|_| self.look.notice_edit()) else { return false };
        self.message = match Look::new(&scene.settings.display, self.folder.as_deref()) {
            Ok(look) => {
                self.look = look;
                (format!("theme: {}", self.look.name), false)
            }
            Err(error) => (error.to_string(), true),
        };
        true
    }

    /// Sets an offer by hand. If the desk refuses it, nothing changes.
    pub fn type_offer(&mut self, change: Override) -> Result<()> {
        let before = self.turned.clone();
        self.turn(vec![change])?;
        self.sync();
        if let Some(reason) = self.tabs[self.tab].screen.refusal() {
            self.turned = before;
            return self.turn(Vec::new()).and(Err(Error::new(reason)));
        }
        self.typed_offers = self.folder.is_some();
        Ok(())
    }

    /// Reads the clock, and says whether the screen would now look different.
    pub fn advance(&mut self, forced: bool) -> bool {
        let clock = self.clock();
        let Some(scene) = &mut self.scene else { return false };
        let before = std::mem::replace(&mut scene.now, clock.now());
        let market = &scene.workspace.data.market;
        let grain = if clock == Clock::Live { Minutes(5) } else { market.period }.seconds();
        let stage = |time: Time| (time.0 / grain, market.next_gate_day(time));
        if forced || stage(before) != stage(scene.now) {
            scene.epoch += 1;
            let at = if let Clock::Old(_) = clock { Time::now() } else { scene.now };
            self.stale = health::staleness(scene.view(), at, &scene.settings);
            self.absent = mandate::plants(scene.view(), &scene.settings).1.into_iter().next();
            if self.following {
                self.go_home();
            }
        }
        forced || self.scene.as_ref().is_some_and(|scene| scene.now.0 / 60 != before.0 / 60)
    }

    /// The newest day that there is to look at.
    fn last_day(&self, scene: &Scene) -> Day {
        match self.clock() {
            Clock::Old(_) => horizon::default_day(scene.view(), Time::now()),
            _ => scene.market().next_gate_day(scene.now),
        }
    }

    /// Puts the cursor where the visible screen starts, keeping its time of day if the day moves on.
    pub fn go_home(&mut self) {
        let Some(scene) = &self.scene else { return };
        let (market, day) = (scene.market(), self.last_day(scene));
        let slot = if scene.epoch <= 1 { market.slots() * 3 / 4 } else { market.slot(scene.cursor) };
        self.move_cursor(self.tabs[self.tab].screen.home(scene).unwrap_or_else(|| scene.at_slot(day, slot)));
    }

    pub fn move_cursor(&mut self, period: Period) {
        let Some(last) = self.scene.as_ref().map(|scene| {
            scene.market().periods(self.last_day(scene) + i64::from(matches!(self.clock(), Clock::Old(_)))).end - 1
        }) else {
            return;
        };
        if let Some(scene) = &mut self.scene {
            scene.cursor = period.min(last).max(last - 40 * 366 * scene.market().slots() as i64);
            scene.day = scene.market().day_of(scene.cursor);
        }
    }

    /// The selected dial or row of the visible screen.
    pub fn selected(&self) -> usize {
        let tab = &self.tabs[self.tab];
        let live =
            |scene: &Scene| tab.screen.dials().iter().position(|dial| dial.strategy.is_some() && dial.is_live(scene));
        tab.selected.or_else(|| live(self.scene.as_ref()?)).unwrap_or(0)
    }
}
