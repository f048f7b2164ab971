//! What keys, the mouse and pasted text ask for.

use crossterm::event::{
    Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;

use super::app::{App, Asked, Popup};
use super::keys::Action;
use super::ui::Target;
use super::{outage, trade};
use crate::error::Result;

/// The longest value that can be typed.
const LONGEST: usize = 120;

/// Whether it asks for nothing, like the release of a key that Windows reports after each press.
pub fn is_idle(input: &Input) -> bool {
    match input {
        Input::Key(key) => key.kind == KeyEventKind::Release,
        Input::Mouse(mouse) => matches!(mouse.kind, MouseEventKind::Moved | MouseEventKind::Up(_)),
        _ => false,
    }
}

impl App {
    pub fn input(&mut self, input: Input) -> Result<()> {
        match (input, &mut self.popup) {
            (Input::Key(key), _) => return self.press(key),
            (Input::Mouse(mouse), _) => return self.click(mouse),
            // Pasted text is a value, never a run of commands.
            (Input::Paste(pasted), Some(Popup::Entry { text, .. } | Popup::Palette { text, .. })) => {
                text.extend(pasted.trim().chars().filter(|c| !c.is_control()).take(LONGEST))
            }
            _ => {}
        }
        Ok(())
    }

    fn press(&mut self, key: KeyEvent) -> Result<()> {
        let action = self.keymap.action(key);
        let control = key.modifiers == KeyModifiers::CONTROL;
        match (&mut self.popup, key.code, action) {
            (_, KeyCode::Char('c'), _) if control => self.exit = Some(Ok(())),
            (Some(Popup::Entry { text, .. }), KeyCode::Char(typed), _) if !control && text.len() < LONGEST => {
                text.push(typed)
            }
            (Some(Popup::Entry { text, .. }), KeyCode::Backspace, _) => drop(text.pop()),
            (Some(Popup::Entry { .. }), KeyCode::Enter, _) => self.confirm(),
            (Some(Popup::Palette { text, chosen, .. }), KeyCode::Char(typed), _)
                if !control && text.len() < LONGEST =>
            {
                text.push(typed);
                *chosen = 0;
            }
            (Some(Popup::Palette { text, chosen, .. }), KeyCode::Backspace, _) => {
                *chosen = text.pop().map_or(*chosen, |_| 0)
            }
            (Some(Popup::Palette { chosen, .. }), KeyCode::Up, _) => *chosen = chosen.saturating_sub(1),
            (Some(Popup::Palette { chosen, .. }), KeyCode::Down, _) => *chosen += 1,
            (Some(Popup::Palette { .. }), KeyCode::Enter, _) => return self.choose(),
            (Some(Popup::Page { scroll, .. }), _, Some(Action::Up)) => *scroll = scroll.saturating_sub(1),
            (Some(Popup::Page { scroll, .. }), _, Some(Action::Down)) => *scroll += 1,
            (Some(_), KeyCode::Esc, _)
            | (
                Some(Popup::Page { .. }),
                _,
                Some(Action::Help | Action::Notes | Action::Quit | Action::Back | Action::Enter),
            ) => self.popup = None,
            (None, _, Some(action)) | (_, _, Some(action @ (Action::Suspend | Action::Redraw))) => {
                return self.act(action);
            }
            _ => {}
        }
        Ok(())
    }

    /// Applies a typed value. A bad one stays in its box, with the reason.
    fn confirm(&mut self) {
        let (Some(Popup::Entry { asked, text, .. }), Some(scene)) = (self.popup.take(), &self.scene) else { return };
        let (screen, typed) = (&self.tabs[self.tab].screen, text.trim());
        let outcome = match asked {
            Asked::Offer => screen.by_hand(scene, typed).map_or(Ok(()), |change| self.type_offer(change)),
            _ if typed.is_empty() => return,
            Asked::Outage => outage::declare(scene, typed),
            Asked::Trade => trade::book(scene, typed),
            Asked::Reason => self.export(Some(typed)),
            Asked::Dial(dial) if typed == "auto" => {
                let key = screen.dials()[dial].key;
                self.turned.retain(|turned| turned.key != key);
                self.turn(Vec::new())
            }
            Asked::Dial(dial) => self.turn(screen.dials()[dial].set(typed)),
        };
        if let Err(error) = outcome {
            self.popup = Some(Popup::Entry { asked, text, problem: Some(error.to_string()) });
        }
    }

    fn click(&mut self, mouse: MouseEvent) -> Result<()> {
        let wheel = [MouseEventKind::ScrollUp, MouseEventKind::ScrollDown]
            .iter()
            .position(|kind| *kind == mouse.kind)
            .map(|way| way == 0);
        match (&mut self.popup, wheel) {
            (Some(Popup::Page { scroll, .. }), Some(up)) => {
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
}
