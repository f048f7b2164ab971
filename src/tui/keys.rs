//! The one table of keys. It drives the input, the help and the footer, and `[keys]` rebinds it.

use std::collections::BTreeMap;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::choice::{Choice, choice};
use crate::error::{Result, bail};
use crate::text::quoted;

macro_rules! actions {
    ($($variant:ident $name:literal $keys:literal $help:literal;)*) => {
        choice! {
            /// What a key can do.
            Action { $($variant = $name,)* }
        }
        /// The default keys and the help of each action, in the order of [`Action::ALL`].
        const DEFAULTS: &[(&str, &str)] = &[$(($keys, $help)),*];
    };
}

actions! {
    Up "up" "up k" "previous dial or row";
    Down "down" "down j" "next dial or row";
    More "more" "+ =" "turn the dial up";
    Less "less" "- _" "turn the dial down";
    Enter "enter" "enter" "type a value; open a row";
    Earlier "earlier" "left h" "previous period";
    Later "later" "right l" "next period";
    PreviousDay "previous-day" "[ pageup" "previous day";
    NextDay "next-day" "] pagedown" "next day";
    Today "today" "n home" "back to now";
    Replay "replay" "r" "replay from this day's gate";
    Rewind "rewind" "," "replay: a period back";
    Advance "advance" "." "replay: a period on";
    NextPanel "next-panel" "tab" "next panel";
    PreviousPanel "previous-panel" "backtab" "previous panel";
    NextAsset "next-asset" "a" "next plant, or all together";
    Zoom "zoom" "z" "zoom the panel";
    Override "override" "o" "set this period's offer by hand";
    Outage "outage" "u" "declare an outage from the cursor";
    Trade "trade" "b" "book a trade at the cursor";
    Export "export" "e" "export the offers";
    Save "save" "s" "save the dials";
    Theme "theme" "t" "next theme";
    Screen1 "screen-1" "1" "Day-ahead";
    Screen2 "screen-2" "2" "Skill";
    Screen3 "screen-3" "3" "Real-time";
    Screen4 "screen-4" "4" "Reserve";
    Screen5 "screen-5" "5" "Storage";
    Screen6 "screen-6" "6" "Risk";
    Screen7 "screen-7" "7" "Data";
    Screen8 "screen-8" "8" "Book";
    Find "find" ": ctrl-p" "find anything by typing";
    Notes "notes" "i" "list the notes";
    Help "help" "? f1" "help";
    Back "back" "esc" "close; leave the zoom";
    Redraw "redraw" "ctrl-l" "redraw";
    Suspend "suspend" "ctrl-z" "suspend";
    Quit "quit" "q ctrl-c" "quit";
}

impl Action {
    pub const SCREENS: [Self; 8] = [
        Self::Screen1,
        Self::Screen2,
        Self::Screen3,
        Self::Screen4,
        Self::Screen5,
        Self::Screen6,
        Self::Screen7,
        Self::Screen8,
    ];

    pub fn help(self) -> &'static str {
        DEFAULTS[self as usize].1
    }
}

const NAMED: [(&str, KeyCode); 15] = [
    ("up", KeyCode::Up),
    ("down", KeyCode::Down),
    ("left", KeyCode::Left),
    ("right", KeyCode::Right),
    ("enter", KeyCode::Enter),
    ("esc", KeyCode::Esc),
    ("tab", KeyCode::Tab),
    ("backtab", KeyCode::BackTab),
    ("home", KeyCode::Home),
    ("end", KeyCode::End),
    ("pageup", KeyCode::PageUp),
    ("pagedown", KeyCode::PageDown),
    ("space", KeyCode::Char(' ')),
    ("backspace", KeyCode::Backspace),
    ("delete", KeyCode::Delete),
];

/// A key, and whether Ctrl is held.
type Chord = (KeyCode, bool);

fn chord(name: &str) -> Option<Chord> {
    // A terminal cannot tell Ctrl-E from Ctrl-e.
    let lower = name.to_ascii_lowercase();
    let (name, control) = lower.strip_prefix("ctrl-").map_or((name, false), |rest| (rest, true));
    let named = NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, code)| *code);
    let function = || Some(KeyCode::F(name.strip_prefix(['f', 'F'])?.parse().ok()?));
    Some((named.or_else(|| name.parse().ok().map(KeyCode::Char)).or_else(function)?, control))
}

/// The keys in force.
pub struct Keymap(Vec<(Chord, String, Action)>);

impl Keymap {
    /// A rebound action loses its default keys, and a key that the user takes leaves its old action.
    pub fn new(rebound: &BTreeMap<String, Vec<String>>) -> Result<Self> {
        let mut bindings: Vec<(Chord, String, Action)> = Vec::new();
        let mut changed = Vec::new();
        for (name, keys) in rebound {
            let action = Action::named(name).map_err(|error| error.within("keys"))?;
            changed.push(action);
            for key in keys {
                match chord(key) {
                    None => bail!(
                        "keys.{action}: {} is not a key; write it like \"x\", \"f5\", \"pageup\" or \"ctrl-x\"",
                        quoted(key)
                    ),
                    Some(chord) if bindings.iter().any(|bound| bound.0 == chord) => {
                        bail!("keys.{action}: {} is bound twice; keep one", quoted(key))
                    }
                    Some(chord) => bindings.push((chord, key.clone(), action)),
                }
            }
        }
        for (&action, (keys, _)) in Action::ALL.iter().zip(DEFAULTS).filter(|(action, _)| !changed.contains(action)) {
            let free: Vec<_> = keys
                .split(' ')
                .filter_map(|key| Some((chord(key)?, key.to_owned(), action)))
                .filter(|new| bindings.iter().all(|old| old.0 != new.0))
                .collect();
            bindings.extend(free);
        }
        Ok(Self(bindings))
    }

    /// Windows reports AltGr as Ctrl with Alt, which is not Ctrl.
    pub fn action(&self, key: KeyEvent) -> Option<Action> {
        let pressed =
            (key.code, key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT));
        self.0.iter().find(|bound| bound.0 == pressed).map(|bound| bound.2)
    }

    /// An action's keys as they are shown.
    pub fn keys(&self, action: Action) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |bound| bound.2 == action).map(|(_, name, _)| match name.as_str() {
            "up" => "↑",
            "down" => "↓",
            "left" => "←",
            "right" => "→",
            other => other,
        })
    }

    pub fn first(&self, action: Action) -> &str {
        self.keys(action).next().unwrap_or("")
    }
}
