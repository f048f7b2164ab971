//! How events and actions change the state.

use super::app::{App, Asked, Page, Popup};
use super::events::Event;
use super::keys::Action;
use super::scene::Scene;
use super::{input, outage, theme};
use crate::error::{Result, bail};
use crate::market::{Minutes, Time};
use crate::settings::SETTINGS_FILE;
use crate::settings::{Config, Override};
use crate::text::count;
use crate::trading::mandate;
use crate::workspace::watch::Reload;

impl App {
    /// Says whether the screen needs drawing.
    pub fn update(&mut self, event: Event) -> bool {
        let outcome = match event {
            Event::Tick => {
                let moved = self.advance(false) | self.refresh_theme();
                // Other users' journal entries arrive without a reload.
                self.sync();
                return moved || self.busy().is_some();
            }
            Event::Input(input) if input::is_idle(&input) => return false,
            Event::Input(input) => self.input(input),
            Event::Computed => Ok(()),
            Event::FetchFailed(error) => Err(error.within("fetch")),
            Event::Reloaded(reload) => {
                self.reload(*reload);
                Ok(())
            }
            #[cfg(unix)]
            Event::Suspend => self.act(Action::Suspend),
            #[cfg(unix)]
            Event::Resumed => self.act(Action::Redraw),
            Event::Quit => {
                self.exit = Some(Ok(()));
                Ok(())
            }
        };
        if let Err(error) = outcome {
            self.message = (error.to_string(), true);
        }
        self.advance(false);
        true
    }

    fn reload(&mut self, reload: Reload) {
        let first = self.scene.is_none();
        let adopted = reload.and_then(|(workspace, changed)| self.adopt(workspace).map(|()| changed));
        self.failure = adopted.as_ref().err().cloned();
        match (adopted, &self.scene) {
            (Err(error), None) => self.exit = Some(Err(error)),
            (Ok(changed), Some(scene)) if !first => {
                let mut readings = scene.workspace.inventory.readings.iter();
                let unused = readings.find(|reading| reading.not_used.is_some() && changed.contains(&reading.name));
                let what = if let [only] = &changed[..] { only.clone() } else { count(changed.len(), "file") };
                self.message = match unused {
                    Some(file) => {
                        (format!("{} is NOT USED; {} says why", file.name, self.keymap.first(Action::Screen7)), true)
                    }
                    None => {
                        (format!("{what} reloaded {}", scene.market().local(Time::now()).format("%H:%M:%S")), false)
                    }
                };
            }
            _ => {}
        }
    }

    pub fn act(&mut self, action: Action) -> Result<()> {
        self.message.0.clear();
        let tab = &mut self.tabs[self.tab];
        let panels = tab.screen.panels();
        match action {
            Action::Quit if std::mem::take(&mut self.typed_offers) => {
                let [save, quit] = [Action::Save, Action::Quit].map(|action| self.keymap.first(action));
                bail!("your typed offers would be lost: {save} saves them, {quit} again quits");
            }
            Action::Quit => self.exit = Some(Ok(())),
            Action::Suspend => self.suspend = true,
            Action::Redraw => self.repaint = true,
            Action::Help => self.popup = Some(Popup::Page { page: Page::Help, scroll: 0 }),
            Action::Notes => self.popup = Some(Popup::Page { page: Page::Notes, scroll: 0 }),
            Action::Find => self.popup = Some(Popup::Palette { text: String::new(), chosen: 0, problem: None }),
            Action::Back => tab.zoomed = false,
            Action::Zoom => tab.zoomed = !tab.zoomed,
            Action::NextPanel => tab.panel = (tab.panel + 1) % panels,
            Action::PreviousPanel => tab.panel = (tab.panel + panels - 1) % panels,
            Action::Theme => {
                let names = theme::names(self.folder.as_deref());
                let next = &names
                    [names.iter().position(|name| *name == self.look.name).map_or(0, |at| (at + 1) % names.len())];
                // Set first, so that a broken theme is stepped past by the next press.
                self.look.name.clone_from(next);
                self.turn(vec![Override::new("display.theme", format!("{next:?}"))])?;
                self.message = (format!("theme: {next}"), false);
            }
            _ => match Action::SCREENS.iter().position(|screen| *screen == action) {
                Some(index) => {
                    (self.tab, self.has_picked) = (index.min(self.tabs.len() - 1), true);
                    if self.following {
                        self.go_home();
                    }
                }
                None => return self.act_on_scene(action),
            },
        }
        Ok(())
    }

    fn act_on_scene(&mut self, action: Action) -> Result<()> {
        self.sync();
        let (selected, Some(scene)) = (self.selected(), self.scene.clone()) else { return Ok(()) };
        let (market, tab) = (scene.market(), &mut self.tabs[self.tab]);
        let (dial, rows) = (tab.screen.dials().get(selected).copied(), tab.screen.rows().max(1));
        let same_slot_on = |day| scene.at_slot(day, market.slot(scene.cursor));
        let moved = match action {
            Action::Earlier => Some(scene.cursor - 1),
            Action::Later => Some(scene.cursor + 1),
            Action::PreviousDay => Some(same_slot_on(scene.day - 1)),
            Action::NextDay => Some(same_slot_on(scene.day + 1)),
            _ => None,
        };
        match (action, dial) {
            (Action::Up, _) => tab.selected = Some((selected + rows - 1) % rows),
            (Action::Down, _) => tab.selected = Some((selected + 1) % rows),
            (Action::More | Action::Less, Some(dial)) => {
                tab.selected = Some(selected);
                self.turn(dial.turn(&scene, action == Action::More))?;
            }
            (Action::Enter, Some(_)) => self.popup = Popup::asking(Asked::Dial(selected)),
            (Action::Enter, None) => {
                if let Some(day) = tab.screen.day_of_row(selected) {
                    self.tab = 0;
                    self.start_replay(market.day_start(day + 1) + Minutes::HOUR, false);
                    self.move_cursor(same_slot_on(day));
                }
            }
            (Action::Override, _) if tab.screen.by_hand(&scene, "").is_some() => {
                self.popup = Popup::asking(Asked::Offer)
            }
            (Action::Outage, _) => {
                outage::plant(&scene)?;
                self.popup = Popup::asking(Asked::Outage);
            }
            (Action::Trade, _) => {
                scene.folder()?;
                self.popup = Popup::asking(Asked::Trade);
            }
            (Action::Today, _) => {
                (self.replay, self.following) = (None, true);
                self.advance(true);
            }
            (Action::Replay, _) => {
                let at = tab.screen.decided_at(&scene);
                self.start_replay(at, true);
            }
            (Action::Rewind, _) => self.start_replay(scene.now - market.period, self.following),
            (Action::Advance, _) if self.replay.is_some() => {
                self.start_replay(scene.now + market.period, self.following)
            }
            (Action::NextAsset, _) => {
                let (plants, _) = mandate::plants(scene.view(), &scene.settings);
                if plants.len() < 2 {
                    bail!("there is no other plant; describe several under [assets]");
                }
                let next =
                    plants.iter().position(|plant| Some(&plant.name) == scene.plant.as_ref()).map_or(0, |at| at + 1);
                self.scene = Some(Scene { plant: plants.get(next).map(|plant| plant.name.clone()), ..scene.clone() });
            }
            (Action::Export, _) => self.export(None)?,
            (Action::Save, _) => {
                Config::save(scene.folder()?, &self.turned)?;
                self.typed_offers = false;
                self.message = (format!("dials saved to {SETTINGS_FILE}"), false);
            }
            _ => {}
        }
        if let Some(period) = moved {
            self.following = false;
            self.move_cursor(period);
        }
        Ok(())
    }

    fn start_replay(&mut self, time: Time, following: bool) {
        (self.replay, self.following) = (Some(time.min(self.own_clock.now())), following);
        self.advance(true);
    }
}
