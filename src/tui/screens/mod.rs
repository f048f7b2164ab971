//! The screens. Each asks for its slow work in the background, decides on the main thread, and draws panels.

mod book;
mod data;
mod day_ahead;
mod real_time;
mod reserve;
mod risk;
mod skill;
mod storage;

use ratatui::layout::Rect;

use super::background::Background;
use super::dial::Dial;
use super::scene::Scene;
use super::ui::Ui;
use crate::desks::{Desk, needs};
use crate::error::{Result, bail};
use crate::forecast::production;
use crate::market::{Day, Period, Time, View};
use crate::note::Note;
use crate::output::Table;
use crate::progress::Progress;
use crate::settings::{Override, Settings};

/// What a screen hands over to be checked and written.
pub struct Export {
    /// Without one, they are the book's.
    pub desk: Option<Desk>,
    pub day: Day,
    pub rows: Table,
    /// The same in other forms, each with how its file's name ends.
    pub forms: Vec<(&'static str, Vec<u8>)>,
    /// The checks that it fails.
    pub refusals: Vec<String>,
}

impl Export {
    pub fn of(desk: Desk, day: Day, rows: Table) -> Self {
        Self { desk: Some(desk), day, rows, forms: Vec::new(), refusals: Vec::new() }
    }
}

pub trait Screen {
    /// Brings it up to date with the scene. Called before each frame, so it must be quick.
    fn sync(&mut self, scene: &Scene);

    /// The job that it is waiting for.
    fn progress(&self) -> Option<&Progress>;

    /// A place for each panel; an empty one hides it. `roomy` is about 120×36 and up.
    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect>;

    fn draw(&self, panel: usize, ui: &mut Ui<'_>);

    /// One sentence on the period under the cursor, or on the screen as a whole.
    fn explain(&self, scene: &Scene) -> String;

    /// What to bear in mind of its figures.
    fn notes(&self, _scene: &Scene) -> Vec<Note> {
        Vec::new()
    }

    /// Its symbols and what they mean.
    fn glossary(&self) -> &'static [(&'static str, &'static str)];

    fn panels(&self) -> usize {
        self.layout(Rect::new(0, 0, 120, 33), true).len()
    }

    fn dials(&self) -> &'static [Dial] {
        &[]
    }

    /// How many things the up and down keys move through.
    fn rows(&self) -> usize {
        self.dials().len()
    }

    /// The day that a row opens in replay.
    fn day_of_row(&self, _row: usize) -> Option<Day> {
        None
    }

    fn desk(&self) -> Option<Desk> {
        None
    }

    /// When the offers on show are due.
    fn gate(&self, _scene: &Scene) -> Option<Time> {
        None
    }

    /// The instant that a replay of the decision under the cursor goes to.
    fn decided_at(&self, scene: &Scene) -> Time {
        self.gate(scene).unwrap_or_else(|| scene.market().gate(scene.day))
    }

    /// Where its cursor starts, if not on the next day to be traded.
    fn home(&self, _scene: &Scene) -> Option<Period> {
        None
    }

    /// The setting that puts a typed offer on the period under the cursor.
    fn by_hand(&self, _scene: &Scene, _typed: &str) -> Option<Override> {
        None
    }

    /// Why the typed offers cannot stand.
    fn refusal(&self) -> Option<String> {
        None
    }

    /// Called before `sync`, and also while it is hidden, if limits are set. The scene's day is the next to be traded.
    fn watch_limits(&mut self, _scene: &Scene) {}

    /// The limits that do not hold or are still unchecked, which every screen shows.
    fn breach(&self) -> Option<String> {
        None
    }

    /// Those of them that stop a desk's export.
    fn refusals(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether it has orders for a day, and a cursor on its periods.
    fn trades(&self) -> bool {
        self.desk().is_some()
    }

    /// The offers on show. Fails while they are stale.
    fn export(&self, _scene: &Scene) -> Result<Export> {
        bail!("this screen has no offers to export")
    }
}

const NOT_READY: &str = "the offers are being recomputed; export when they are no longer marked stale";

/// Whether the last answer was a failure, which a screen need not repeat in every panel.
fn has_failed<T>(work: &Background<T>) -> bool {
    work.version().is_some() && work.value().is_none()
}

/// The place of the first screen that a workspace can fill: its plants', else its battery's, else that of its data.
pub fn first(view: View<'_>, settings: &Settings) -> usize {
    let has_plant = settings.plants().iter().any(|plant| production::has_data(view.of(&plant.name)));
    let is_ready =
        |desk: &Desk| if desk.trades_the_battery() { needs(*desk, view, settings).is_empty() } else { has_plant };
    let desk = [Desk::DayAhead, Desk::Storage, Desk::RealTime].into_iter().find(is_ready);
    desk.and_then(|desk| all().iter().position(|screen| screen.desk() == Some(desk))).unwrap_or(DATA)
}

/// The place of the Data screen.
const DATA: usize = 6;

/// In the order of their keys.
pub fn all() -> Vec<Box<dyn Screen>> {
    vec![
        Box::<day_ahead::DayAhead>::default(),
        Box::<skill::Skill>::default(),
        Box::<real_time::RealTime>::default(),
        Box::<reserve::Reserve>::default(),
        Box::<storage::Storage>::default(),
        Box::<risk::Risk>::default(),
        Box::<data::Data>::default(),
        Box::<book::Book>::default(),
    ]
}
