//! How events change the state.

use std::path::Path;

use crossterm::event::{
    Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;

use super::app::{App, Popup};
use super::events::Event;
use super::keys::Action;
use super::theme;
use super::ui::Target;
use crate::error::{Result, bail};
use crate::market::{Minutes, Time};
use crate::output::write_atomically;
use crate::workspace::journal::{self, Entry};
use crate::workspace::settings::{Config, Override};
use crate::workspace::watch::Reload;
use crate::workspace::{EXPORTS, SETTINGS_FILE};

impl App {
    /// Says whether the screen needs drawing.
    pub fn update(&mut self, event: Event) -> bool {
        let outcome = match event {
            Event::Tick => return self.advance(false) || self.busy().is_some(),
            Event::Input(Input::Key(key)) if key.kind == KeyEventKind::Release => return false,
            Event::Input(Input::Mouse(mouse))
                if matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Up(_)) =>
            {
                return false;
            }
            Event::Input(Input::Key(key)) => self.press(key),
            Event::Input(Input::Mouse(mouse)) => self.click(mouse),
            // Pasted text is a value, never a run of commands.
            Event::Input(Input::Paste(pasted)) => {
                if let Some(Popup::Entry { text, .. }) = &mut self.popup {
                    text.extend(pasted.trim().chars().filter(|c| !c.is_control()).take(24));
                }
                Ok(())
            }
            Event::Input(_) | Event::Computed => Ok(()),
            Event::Reloaded(reload) => {
                self.reload(*reload);
                Ok(())
            }
            #[cfg(unix)]
            Event::Suspend => self.act(Action::Suspend),
            #[cfg(unix)]
            Event::Resumed => self.act(Action::Redraw),
            Event::Quit => self.act(Action::Quit),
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
                let what =
                    if let [only] = &changed[..] { only.clone() } else { crate::text::count(changed.len(), "file") };
                self.message =
                    (format!("{what} reloaded {}", scene.market().local(Time::now()).format("%H:%M:%S")), false);
            }
            _ => {}
        }
    }

    fn press(&mut self, key: KeyEvent) -> Result<()> {
        let action = self.keymap.action(key);
        let control = key.modifiers == KeyModifiers::CONTROL;
        match (&mut self.popup, key.code, action) {
            (_, KeyCode::Char('c'), _) if control => return self.act(Action::Quit),
            (Some(Popup::Entry { text, .. }), KeyCode::Char(typed), _) if !control && text.len() < 24 => {
                text.push(typed)
            }
            (Some(Popup::Entry { text, .. }), KeyCode::Backspace, _) => drop(text.pop()),
            (Some(Popup::Entry { .. }), KeyCode::Enter, _) => self.confirm(),
            (Some(Popup::Help { scroll }), _, Some(Action::Up)) => *scroll = scroll.saturating_sub(1),
            (Some(Popup::Help { scroll }), _, Some(Action::Down)) => *scroll += 1,
            (Some(_), KeyCode::Esc, _)
            | (Some(Popup::Help { .. }), _, Some(Action::Help | Action::Quit | Action::Back | Action::Enter)) => {
                self.popup = None
            }
            (None, _, Some(action)) | (_, _, Some(action @ (Action::Suspend | Action::Redraw))) => {
                return self.act(action);
            }
            _ => {}
        }
        Ok(())
    }

    /// Applies a typed value. A bad one stays in its box, with the reason.
    fn confirm(&mut self) {
        let (Some(Popup::Entry { dial, text, .. }), Some(scene)) = (self.popup.take(), &self.scene) else { return };
        let screen = &self.tabs[self.tab].screen;
        let changes = match dial {
            Some(_) if text.trim().is_empty() => return,
            Some(dial) if text.trim() == "auto" => {
                self.turned.retain(|turned| turned.key != screen.dials()[dial].key);
                Vec::new()
            }
            Some(dial) => screen.dials()[dial].set(text.trim()),
            None => Vec::from_iter(screen.by_hand(scene, text.trim())),
        };
        if let Err(error) = self.turn(changes) {
            self.popup = Some(Popup::Entry { dial, text, problem: Some(error.to_string()) });
        }
    }

    fn click(&mut self, mouse: MouseEvent) -> Result<()> {
        let wheel = [MouseEventKind::ScrollUp, MouseEventKind::ScrollDown]
            .iter()
            .position(|kind| *kind == mouse.kind)
            .map(|way| way == 0);
        match (&mut self.popup, wheel) {
            (Some(Popup::Help { scroll }), Some(up)) => {
                *scroll = if up { scroll.saturating_sub(2) } else { *scroll + 2 }
            }
            (Some(_), _) => self.popup = None,
            (None, _) => {
                let under =
                    self.targets.iter().filter(|(area, _)| area.contains(Position::new(mouse.column, mouse.row)));
                let pressed = wheel.is_some()
                    || matches!(
                        mouse.kind,
                        MouseEventKind::Down(MouseButton::Left) | MouseEventKind::Drag(MouseButton::Left)
                    );
                let targets: Vec<_> = under.filter(|_| pressed).copied().collect();
                for &(area, target) in &targets {
                    match (target, wheel) {
                        (Target::Key(action), None) if mouse.kind == MouseEventKind::Down(MouseButton::Left) => {
                            self.act(action)?
                        }
                        (Target::Panel(panel), _) => self.tabs[self.tab].panel = panel,
                        (Target::Row(row), _) if wheel.is_none() || !self.tabs[self.tab].screen.dials().is_empty() => {
                            self.tabs[self.tab].selected = Some(row)
                        }
                        (Target::Time(periods), None) => {
                            let share = (f64::from(mouse.column - area.x) + 0.5) / f64::from(area.width);
                            self.following = false;
                            self.move_cursor(periods.start + (share * periods.len() as f64) as i64);
                        }
                        _ => {}
                    }
                }
                let on_dial = targets.iter().any(|(_, target)| matches!(target, Target::Row(_)));
                let [up, down] = match (self.tabs[self.tab].screen.dials().is_empty(), on_dial) {
                    (true, _) => [Action::Up, Action::Down],
                    (false, true) => [Action::More, Action::Less],
                    (false, false) => [Action::Earlier, Action::Later],
                };
                return wheel.map_or(Ok(()), |way| self.act(if way { up } else { down }));
            }
        }
        Ok(())
    }

    pub fn act(&mut self, action: Action) -> Result<()> {
        self.message.0.clear();
        let tab = &mut self.tabs[self.tab];
        let panels = tab.screen.panels();
        match action {
            Action::Quit => self.exit = Some(Ok(())),
            Action::Suspend => self.suspend = true,
            Action::Redraw => self.repaint = true,
            Action::Help => self.popup = Some(Popup::Help { scroll: 0 }),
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
                    self.tab = index.min(self.tabs.len() - 1);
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
        let same_slot_on = |day| {
            market
                .slotted(day)
                .find(|(slot, _)| *slot >= market.slot(scene.cursor))
                .map_or(scene.cursor, |(_, period)| period)
        };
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
            (Action::Enter, Some(_)) => {
                self.popup = Some(Popup::Entry { dial: Some(selected), text: String::new(), problem: None })
            }
            (Action::Enter, None) => {
                if let Some(day) = tab.screen.day_of_row(selected) {
                    self.tab = 0;
                    self.start_replay(market.day_start(day + 1) + Minutes::HOUR, false);
                    self.move_cursor(same_slot_on(day));
                }
            }
            (Action::Override, _) if tab.screen.by_hand(&scene, "").is_some() => {
                self.popup = Some(Popup::Entry { dial: None, text: String::new(), problem: None })
            }
            (Action::Today, _) => {
                (self.replay, self.following) = (None, true);
                self.advance(true);
            }
            (Action::Replay, _) => {
                let at =
                    if tab.screen.home(&scene).is_some() { market.start(scene.cursor) } else { market.gate(scene.day) };
                self.start_replay(at, true);
            }
            (Action::Rewind, _) => self.start_replay(scene.now - market.period, self.following),
            (Action::Advance, _) if self.replay.is_some() => {
                self.start_replay(scene.now + market.period, self.following)
            }
            (Action::Export, _) => self.export()?,
            (Action::Save, _) => {
                let Some(folder) = &self.folder else {
                    bail!("the demo has no {SETTINGS_FILE}; make one with `tradewind init DIR --demo`")
                };
                Config::save(folder, &self.turned)?;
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

    fn export(&mut self) -> Result<()> {
        let Some(scene) = &self.scene else { return Ok(()) };
        let (desk, table) = self.tabs[self.tab].screen.export(scene)?;
        let label = if scene.settings.data.simulated { "simulated-" } else { "" };
        let name = format!("{EXPORTS}/{label}{desk}-{}.csv", scene.day);
        write_atomically(&self.folder.as_deref().unwrap_or(Path::new(".")).join(&name), &table.to_csv())?;
        if let Some(folder) = &self.folder {
            journal::append(folder, &Entry::new(&desk.to_string(), scene.day, &table, scene.view(), &scene.settings)?)?;
        }
        let doubtful = self.stale.is_some() || self.failure.is_some() || !scene.workspace.inventory.errors.is_empty();
        self.message = (format!("exported {name}{}", if doubtful { " from STALE data" } else { "" }), doubtful);
        Ok(())
    }
}
