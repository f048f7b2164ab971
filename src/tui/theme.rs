//! Themes, built in and from files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ratatui::style::Color;

use crate::error::{Result, Within, bail};
use crate::read::decode;
use crate::text::{nearest, plain, quoted};

const BUILT_IN: [(&str, &str); 5] = [
    ("dark", include_str!("../../themes/dark.toml")),
    ("light", include_str!("../../themes/light.toml")),
    ("colour-blind", include_str!("../../themes/colour-blind.toml")),
    ("high-contrast", include_str!("../../themes/high-contrast.toml")),
    ("monochrome", include_str!("../../themes/monochrome.toml")),
];

macro_rules! roles {
    ($($role:ident),*) => {
        /// A colour for each meaning.
        #[derive(Clone, Copy, Debug, Default)]
        pub struct Theme { $(pub $role: Color),* }

        impl Theme {
            const ROLES: &[&str] = &[$(stringify!($role)),*];

            fn role(&mut self, name: &str) -> Option<&mut Color> {
                match name { $(stringify!($role) => Some(&mut self.$role),)* _ => None }
            }
        }
    };
}

roles!(
    background,
    text,
    muted,
    border,
    accent,
    band_outer,
    band_middle,
    band_inner,
    forecast,
    offer,
    outturn,
    short,
    long,
    auction,
    good,
    bad,
    warning,
    cursor
);

impl Theme {
    /// The user's theme of this name, or else the built-in one.
    pub fn load(name: &str, workspace: Option<&Path>) -> Result<Self> {
        match (file(name, workspace), BUILT_IN.iter().find(|(known, _)| *known == name)) {
            (Some(file), _) => std::fs::read(&file)
                .map_err(Into::into)
                .and_then(|bytes| Self::parse(&decode(&bytes, None)?))
                .within(file.display()),
            (None, Some((_, text))) => Self::parse(text),
            (None, None) => {
                bail!("display.theme: there is no theme {}; use one of {}", quoted(name), names(workspace).join(", "))
            }
        }
    }

    /// Colours that a theme leaves out come from its `base`, or from the dark theme.
    fn parse(text: &str) -> Result<Self> {
        let mut colours: BTreeMap<String, String> =
            toml::from_str(text).map_err(|error| plain(&error.to_string().replace('\n', " "))).within("not a theme")?;
        let base = colours.remove("base").unwrap_or_else(|| "dark".into());
        let Some((_, base)) = BUILT_IN.iter().find(|(name, _)| *name == base) else {
            bail!("base: {} is not a built-in theme; use \"dark\" or \"light\"", quoted(&base))
        };
        let mut theme = if *base == text { Self::default() } else { Self::parse(base)? };
        for (name, colour) in colours {
            let Some(role) = theme.role(&name) else {
                bail!(
                    "unknown key {}; did you mean `{}`?",
                    quoted(&name),
                    nearest(&name, Self::ROLES.iter().copied()).unwrap_or("text")
                )
            };
            let Ok(parsed) = colour.parse() else {
                bail!("{name}: {} is not a colour; write it like \"#7cc4ff\"", quoted(&colour))
            };
            *role = parsed;
        }
        Ok(theme)
    }

    pub fn gain(&self, amount: f64) -> Color {
        if amount > 0.0 {
            self.good
        } else if amount < 0.0 {
            self.bad
        } else {
            self.muted
        }
    }
}

/// The folders of users' themes: their own, then the workspace's.
fn folders(workspace: Option<&Path>) -> Vec<PathBuf> {
    dirs::config_dir()
        .map(|folder| folder.join("tradewind"))
        .into_iter()
        .chain(workspace.map(Path::to_owned))
        .map(|folder| folder.join("themes"))
        .collect()
}

/// The user's file for the theme of this name, if there is one.
pub fn file(name: &str, workspace: Option<&Path>) -> Option<PathBuf> {
    folders(workspace).into_iter().rev().map(|folder| folder.join(format!("{name}.toml"))).find(|file| file.is_file())
}

/// The built-in themes, then the user's.
pub fn names(workspace: Option<&Path>) -> Vec<String> {
    let files = folders(workspace).into_iter().flat_map(std::fs::read_dir).flatten().flatten();
    let own: std::collections::BTreeSet<String> =
        files.filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".toml")?.to_owned())).collect();
    BUILT_IN
        .iter()
        .map(|(name, _)| (*name).to_owned())
        .chain(own.into_iter().filter(|name| BUILT_IN.iter().all(|(known, _)| known != name)))
        .collect()
}
