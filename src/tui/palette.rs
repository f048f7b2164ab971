//! The palette: any action, dial, asset, day or setting, found by typing part of its name.

use serde_json::Value;

use super::app::{App, Asked, Popup};
use super::keys::Action;
use super::scene::Scene;
use crate::choice::Choice;
use crate::desks::Desk;
use crate::error::{Error, Result, bail};
use crate::market::{AssetName, Day};
use crate::settings::{Config, Override, SETTINGS_FILE};

/// The sections that decide how files are read. They cannot be turned like a dial, so they are saved at once.
const READ_WITH: [&str; 4] = ["market", "data", "assets", "units"];

/// How far back a day can be found by its name. An earlier one is typed like 2024-05-19.
const NAMED_DAYS: i64 = 400;

#[derive(Clone)]
enum Goal {
    Action(Action),
    /// A screen's place, and that of one of its dials.
    Dial(usize, usize),
    Plant(Option<AssetName>),
    Battery,
    Day(Day),
    /// A key that is still to be given a value, and one that has been.
    Setting(String),
    Set(Override),
}

pub struct Match {
    pub label: String,
    /// Its key, its value or its kind.
    pub detail: String,
    goal: Goal,
}

fn found(label: impl Into<String>, detail: impl Into<String>, goal: Goal) -> Match {
    Match { label: label.into(), detail: detail.into(), goal }
}

/// Every key under `path` with its value.
fn settings(path: &str, value: &Value, all: &mut Vec<Match>) {
    match value {
        Value::Object(table) if !table.is_empty() => {
            let inner =
                |key: &str| format!("{path}{}{}", if path.is_empty() { "" } else { "." }, toml_edit::Key::new(key));
            table.iter().for_each(|(key, value)| settings(&inner(key), value, all));
        }
        _ => all.push(found(
            path,
            if value.is_null() { "not set".into() } else { value.to_string() },
            Goal::Setting(path.into()),
        )),
    }
}

fn days(scene: &Scene, typed: &str) -> Vec<Match> {
    let (today, go) =
        (scene.market().day_at(scene.now), |label: String, day: Day| found(label, "go to this day", Goal::Day(day)));
    let near = [("today", 0), ("tomorrow", 1), ("yesterday", -1)]
        .map(|(name, offset)| go(format!("{name}, {}", (today + offset).long()), today + offset));
    let named = (0..NAMED_DAYS).filter(|_| typed.contains(|c: char| c.is_ascii_digit())).map(|back| today + 2 - back);
    let dated = typed.parse::<Day>().into_iter().chain(named.filter(|day| day.to_string() != typed));
    near.into_iter().chain(dated.map(|day| go(format!("{}, {day}", day.long()), day))).collect()
}

impl App {
    /// What holds every word of `typed`, those first in which they begin words.
    pub fn matches(&self, typed: &str) -> Vec<Match> {
        let Some(scene) = &self.scene else { return Vec::new() };
        if let Some((key, value)) = typed.split_once('=') {
            let (key, value) = (key.trim(), value.trim());
            return vec![found(format!("set {key} to {value}"), "", Goal::Set(Override::new(key, value)))];
        }
        let is_screen = |action: &Action| Action::SCREENS.contains(action);
        let mut all = Vec::from_iter(Action::ALL.iter().filter(|action| **action != Action::Find).map(|action| {
            found(
                format!("{}{}", action.help(), if is_screen(action) { " screen" } else { "" }),
                self.keymap.first(*action),
                Goal::Action(*action),
            )
        }));
        let screens = (0..self.tabs.len()).map(|offset| (self.tab + offset) % self.tabs.len());
        for (tab, (place, dial)) in
            screens.flat_map(|tab| self.tabs[tab].screen.dials().iter().enumerate().map(move |dial| (tab, dial)))
        {
            let label = format!("{}: {} {} ({})", Action::SCREENS[tab].help(), dial.symbol, dial.label, dial.key);
            all.push(found(label.replace("  ", " "), dial.shown(scene), Goal::Dial(tab, place)));
        }
        let plants = Scene { plant: None, ..scene.clone() }.plants();
        all.extend(plants.iter().map(|plant| found(&plant.label, "plant", Goal::Plant(Some(plant.name.clone())))));
        all.extend((plants.len() > 1).then(|| found("all plants", "plants", Goal::Plant(None))));
        all.extend(
            scene.settings.batteries().into_iter().map(|battery| found(battery.label, "battery", Goal::Battery)),
        );
        all.extend(days(scene, typed.trim()));
        settings("", &serde_json::to_value(&*scene.settings).unwrap_or_default(), &mut all);

        let words = Vec::from_iter(typed.split_whitespace().map(str::to_lowercase));
        all.retain(|it| words.iter().all(|word| it.label.to_lowercase().contains(word)));
        all.sort_by_cached_key(|it| {
            let label = it.label.to_lowercase();
            let parts = || label.split(|c: char| !c.is_alphanumeric());
            let (whole, begun) = (
                |word: &&String| parts().any(|it| it == *word),
                |word: &&String| parts().any(|it| it.starts_with(*word)),
            );
            std::cmp::Reverse((
                label == typed.trim().to_lowercase(),
                words.iter().filter(whole).count(),
                words.iter().filter(begun).count(),
            ))
        });
        all
    }

    /// Does what the chosen match stands for. A value that is refused stays in the palette, with the reason.
    pub fn choose(&mut self) -> Result<()> {
        let (Some(Popup::Palette { text, chosen, .. }), Some(scene)) = (self.popup.take(), self.scene.clone()) else {
            return Ok(());
        };
        let matches = self.matches(&text);
        let Some(Match { goal, .. }) = matches.get(chosen).or(matches.last()) else { bail!("nothing is called that") };
        let (reopen, screen) =
            (|text, problem| Some(Popup::Palette { text, chosen: 0, problem }), &self.tabs[self.tab].screen);
        match goal.clone() {
            Goal::Action(action) => return self.act(action),
            Goal::Dial(tab, dial) => {
                self.act(Action::SCREENS[tab])?;
                (self.tabs[tab].selected, self.popup) = (Some(dial), Popup::asking(Asked::Dial(dial)));
            }
            Goal::Plant(plant) => {
                let shows_plants = screen.trades() && screen.desk().is_none_or(|desk| !desk.trades_the_battery());
                self.scene = Some(Scene { plant, ..scene });
                return if shows_plants { Ok(()) } else { self.show(Desk::DayAhead) };
            }
            Goal::Battery => return self.show(Desk::Storage),
            Goal::Day(day) => {
                self.following = false;
                self.move_cursor(scene.at_slot(day, scene.market().slot(scene.cursor)));
            }
            Goal::Setting(key) => self.popup = reopen(format!("{key} = "), None),
            Goal::Set(change) => {
                self.popup = self.set(&scene, change).err().and_then(|error| reopen(text, Some(error.to_string())))
            }
        }
        Ok(())
    }

    fn show(&mut self, desk: Desk) -> Result<()> {
        let tab = self.tabs.iter().position(|tab| tab.screen.desk() == Some(desk));
        self.act(Action::SCREENS[tab.ok_or_else(|| Error::new("no screen shows it"))?])
    }

    fn set(&mut self, scene: &Scene, change: Override) -> Result<()> {
        let key = change.key.clone();
        if READ_WITH.contains(&key.split('.').next().unwrap_or_default()) {
            scene.workspace.config.clone().with(std::slice::from_ref(&change)).resolve()?;
            Config::save(scene.folder()?, &[change])?;
            self.message = (format!("{key} saved to {SETTINGS_FILE}"), false);
        } else {
            self.turn(vec![change])?;
            // A screen watches only its own dials, so all must start anew.
            self.advance(true);
            self.message = (format!("{key} is set; {} saves it", self.keymap.first(Action::Save)), false);
        }
        Ok(())
    }
}
