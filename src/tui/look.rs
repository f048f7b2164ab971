//! What the terminal can show.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ratatui::style::Color;

use super::theme::{self, Theme};
use crate::error::Result;
use crate::settings::{Colours, Display, Glyphs};

/// A theme with the terminal's abilities settled.
#[derive(Clone, Debug)]
pub struct Look {
    pub name: String,
    pub theme: Theme,
    pub colours: Colours,
    pub glyphs: Glyphs,
    /// The theme's file, and when it was last saved.
    source: Option<(PathBuf, Option<SystemTime>)>,
}

fn saved_at(file: &Path) -> Option<SystemTime> {
    file.metadata().and_then(|metadata| metadata.modified()).ok()
}

impl Look {
    pub fn new(display: &Display, workspace: Option<&Path>) -> Result<Self> {
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        let term = variable("TERM").unwrap_or_default();
        let colours = match display.colours {
            Colours::Auto if variable("NO_COLOR").is_some() || term == "dumb" || term.starts_with("vt") => {
                Colours::None
            }
            Colours::Auto
                if matches!(variable("COLORTERM").as_deref(), Some("truecolor" | "24bit"))
                    || term.contains("direct")
                    || cfg!(windows) =>
            {
                Colours::True
            }
            Colours::Auto
                if ["256", "kitty", "alacritty", "foot", "ghostty", "wezterm"]
                    .iter()
                    .any(|word| term.contains(word)) =>
            {
                Colours::Indexed
            }
            Colours::Auto => Colours::Basic,
            chosen => chosen,
        };
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(variable).map(|locale| locale.to_lowercase());
        let glyphs = match display.glyphs {
            Glyphs::Auto if term.starts_with("vt") || locale.is_some_and(|locale| !locale.contains("utf")) => {
                Glyphs::Ascii
            }
            Glyphs::Auto if term == "linux" => Glyphs::Blocks,
            Glyphs::Auto => Glyphs::Braille,
            chosen => chosen,
        };
        let name = match display.theme.as_str() {
            "auto" if variable("COLORFGBG").is_some_and(|pair| pair.ends_with(";15") || pair.ends_with(";7")) => {
                "light"
            }
            "auto" => "dark",
            name => name,
        };
        let source = theme::file(name, workspace).map(|file| (file.clone(), saved_at(&file)));
        let theme = Theme::load(name, workspace)?;
        Ok(Self {
            name: name.into(),
            theme: if colours == Colours::None { Theme::default() } else { theme },
            colours,
            glyphs,
            source,
        })
    }

    /// Whether the theme's file has been saved since it was read or this was last asked.
    pub fn notice_edit(&mut self) -> bool {
        self.source.as_mut().is_some_and(|(file, seen)| std::mem::replace(seen, saved_at(file)) != *seen)
    }

    /// Whether there are enough colours to fill a band with one; if not, it is hatched.
    pub fn can_tint(&self) -> bool {
        matches!(self.colours, Colours::True | Colours::Indexed)
            && self.theme.band_inner != Color::Reset
            && self.theme.background != Color::Reset
    }
}
