//! The settings file as text, with overrides on top: parsing, plain errors and saving.

use std::path::Path;
use std::str::FromStr;

use toml_edit::{DocumentMut, Item, Key, Table, Value};

use super::Settings;
use crate::error::{Error, Result, Within, bail};
use crate::output::write_atomically;
use crate::read::decode;
use crate::settings::SETTINGS_FILE;
use crate::text::{nearest, plain, quoted};

/// One setting given on the command line or turned on a dial.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Override {
    pub key: String,
    /// TOML, or else plain text.
    pub value: String,
}

impl Override {
    pub fn new(key: &str, value: impl ToString) -> Self {
        Self { key: key.into(), value: value.to_string() }
    }

    /// Sets the key, keeping the comment beside an old value.
    fn apply(&self, document: &mut DocumentMut, as_text: bool) -> Result<()> {
        let path = Key::parse(&self.key).map_err(|_| Error::new("write the key like section.key"))?;
        let Some((last, sections)) = path.split_last() else { bail!("write the key like section.key") };
        let mut table: &mut dyn toml_edit::TableLike = document.as_table_mut();
        for section in sections {
            let inner = table.entry(section).or_insert_with(|| {
                let mut table = Table::new();
                table.set_implicit(true);
                Item::Table(table)
            });
            table = inner
                .as_table_like_mut()
                .ok_or_else(|| Error::new(format!("{} is a value, not a section", quoted(section))))?;
        }
        let typed = self.value.parse::<Value>().ok().filter(|value| !as_text && !value.is_datetime());
        let mut value = typed.unwrap_or_else(|| self.value.as_str().into());
        match table.get_mut(last).and_then(Item::as_value_mut) {
            Some(old) => {
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            None => drop(table.insert(last, Item::Value(value))),
        }
        Ok(())
    }
}

impl FromStr for Override {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (key, value) = text.split_once('=').ok_or("write it like portfolio.capacity_mw=180")?;
        Ok(Self::new(key.trim(), value.trim()))
    }
}

/// Everything that the settings are made from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Config {
    text: String,
    overrides: Vec<Override>,
}

impl Config {
    pub fn from_text(text: &str) -> Self {
        Self { text: text.replace("\r\n", "\n").replace('\r', "\n"), overrides: Vec::new() }
    }

    /// The settings file in `folder`; empty if there is none.
    pub fn read(folder: &Path) -> Result<Self> {
        match std::fs::read(folder.join(SETTINGS_FILE)) {
            Ok(bytes) => Ok(Self::from_text(&decode(&bytes, None).within(SETTINGS_FILE)?)),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error).within(SETTINGS_FILE),
        }
    }

    pub fn with(mut self, overrides: &[Override]) -> Self {
        self.overrides.extend_from_slice(overrides);
        self
    }

    /// A fault in the file is bad data; a fault in an override is bad usage.
    pub fn resolve(&self) -> Result<Settings> {
        self.merged().map(|(_, settings)| settings)
    }

    fn merged(&self) -> Result<(String, Settings)> {
        let mut settings =
            parse(&self.text).map_err(|(place, problem)| Error::new(format!("{SETTINGS_FILE}: {place}{problem}")))?;
        let from_file = settings.validate().err();
        let mut text = self.text.clone();
        for change in &self.overrides {
            let attempt = |as_text| {
                let mut document: DocumentMut = text.parse().within(SETTINGS_FILE)?;
                change.apply(&mut document, as_text)?;
                let text = document.to_string();
                parse(&text).map(|settings| (text, settings)).map_err(|(_, problem)| Error::new(problem))
            };
            let applied = attempt(false).or_else(|error| attempt(true).map_err(|_| error));
            (text, settings) = applied.map_err(|error| Error::usage(format!("{}: {error}", plain(&change.key))))?;
        }
        match settings.validate() {
            Ok(()) => Ok((text, settings)),
            Err(error) if from_file.as_ref() == Some(&error) => Err(error.within(SETTINGS_FILE)),
            Err(error) => Err(Error::usage(error.to_string())),
        }
    }

    /// The file's text with the overrides written in.
    pub fn to_text(&self) -> Result<String> {
        self.merged().map(|(text, _)| text)
    }

    /// Writes `changes` into the file as it is on disk now, keeping its comments, order and line ends.
    pub fn save(folder: &Path, changes: &[Override]) -> Result<()> {
        let path = folder.join(SETTINGS_FILE);
        let text = Self::read(folder)?.with(changes).to_text()?;
        let windows = std::fs::read(&path).is_ok_and(|old| old.contains(&b'\r'));
        write_atomically(&path, if windows { text.replace('\n', "\r\n") } else { text }.as_bytes())
    }
}

/// On failure, the place and the problem.
fn parse(text: &str) -> Result<Settings, (String, String)> {
    toml::from_str(text).map_err(|error: toml::de::Error| {
        let before = &text[..text.floor_char_boundary(error.span().map_or(0, |span| span.start))];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        let place =
            format!("line {}, column {}: ", before.matches('\n').count() + 1, before[line_start..].chars().count() + 1);
        let well_formed = text.parse::<DocumentMut>().is_ok();
        (place, explain(error.message(), text[line_start..].lines().next().unwrap_or(""), well_formed))
    })
}

fn explain(message: &str, line: &str, well_formed: bool) -> String {
    if let Some(rest) = message.strip_prefix("unknown field ") {
        let mut names = rest.split('`').skip(1).step_by(2);
        let (unknown, known) = (names.next().unwrap_or(""), names.collect::<Vec<_>>());
        return match nearest(unknown, known.iter().copied()) {
            Some(nearest) => format!("unknown key {}; did you mean `{nearest}`?", quoted(unknown)),
            None => format!("unknown key {}; the keys here are {}", quoted(unknown), known.join(", ")),
        };
    }
    let message = ["f64", "i32", "u16", "usize", "i8"].iter().fold(plain(message), |message, rust| {
        message.replace(
            &format!("expected {rust}"),
            if *rust == "f64" { "expected a number" } else { "expected a whole number" },
        )
    });
    let fix = if message.starts_with("missing field `strike`") {
        "; write support = { scheme = \"cfd\", strike = 80 }"
    } else if message.starts_with("missing field `per_mwh`") {
        "; write support = { scheme = \"premium\", per_mwh = 35 }"
    } else if message.starts_with("missing field `scheme`") {
        "; add scheme = \"cfd\" or scheme = \"premium\" to the support"
    } else if message.starts_with("missing field `kind`") {
        "; add kind = \"wind\", \"solar\" or \"battery\""
    } else if message.starts_with("duplicate key") {
        "; each name may stand once, so rename or remove one"
    } else if message.starts_with("invalid type: string") && message.ends_with(" number") {
        "; write it without quotes or a unit"
    } else if well_formed {
        ""
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "; use straight quotes"
    } else if line.contains('\u{a0}') {
        "; replace the non-breaking space with a plain one"
    } else if line.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit()) {
        "; write numbers with a decimal point and no separators"
    } else {
        "; write key = value, with text in quotes and no unit after a number"
    };
    // A section's own faults are reported at its header, which is then worth showing.
    let section = if line.trim_start().starts_with('[') { format!("{}: ", plain(line.trim())) } else { String::new() };
    format!("{section}{message}{fix}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Fault;

    fn error(text: &str) -> String {
        Config::from_text(text).resolve().unwrap_err().to_string()
    }

    #[test]
    fn an_unknown_key_suggests_the_nearest() {
        assert_eq!(
            error("[portfolio]\ncapacty_mw = 3"),
            "tradewind.toml: line 2, column 1: unknown key `capacty_mw`; did you mean `capacity_mw`?"
        );
        assert!(error("[Market]").contains("did you mean `market`?"));
    }

    #[test]
    fn slips_of_a_word_processor_are_named() {
        assert!(error("[market]\nprofile = “GB”").ends_with("use straight quotes"));
        assert!(error("[portfolio]\ncapacity_mw = \"42\"").contains("without quotes"));
        assert!(error("[portfolio]\ncapacity_mw = 42,3").contains("decimal point"));
        assert!(error("[portfolio]\ncapacity_mw = nan").contains("portfolio.capacity_mw: NaN is out of range"));
    }

    #[test]
    fn a_bad_override_is_bad_usage() {
        let set = |text: &str| Config::default().with(&[text.parse().unwrap()]).resolve();
        assert_eq!(set("day_ahead.eta=1").unwrap().day_ahead.eta, 1.0);
        assert_eq!(set("market.gate=09:30").unwrap().market.gate.as_deref(), Some("09:30"));
        assert_eq!(set("day_ahead.eta=-1").unwrap_err().fault, Fault::Usage);
        assert_eq!(set("day_ahead.etta=1").unwrap_err().fault, Fault::Usage);
    }

    #[test]
    fn saving_keeps_comments_and_line_ends() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(SETTINGS_FILE);
        std::fs::write(&path, "# ours\r\n[day_ahead]\r\n# agreed with risk\r\neta = 0.1 # cautious\r\n").unwrap();
        Config::save(folder.path(), &[Override::new("day_ahead.eta", 0.25), Override::new("day_ahead.nu", 0.3)])
            .unwrap();
        assert_eq!(
            std::fs::read_to_string(path).unwrap(),
            "# ours\r\n[day_ahead]\r\n# agreed with risk\r\neta = 0.25 # cautious\r\nnu = 0.3\r\n"
        );
    }
}
