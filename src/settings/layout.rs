//! How a file's columns become ours. Publishers' layouts in `data/layouts/` and
//! users' `[source.NAME]` tables have this same form.

use std::collections::BTreeMap;

use serde::de::{MapAccess, SeqAccess, Visitor, value};
use serde::{Deserialize, Deserializer};

use crate::choice::choice;
use crate::error::{Result, bail};
use crate::market::{Column, Market, Minutes, Unit};
use crate::text::{nearest, quoted};

choice! {
    /// The decimal mark. The other one, spaces and apostrophes may group thousands.
    Decimal {
        Point = "point",
        Comma = "comma",
    }
}

choice! {
    /// How to read a date like 01/02/2024.
    DateOrder {
        DayFirst = "day-first",
        MonthFirst = "month-first",
    }
}

/// The description of one kind of file.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Layout {
    /// Patterns of the files that a user's layout is for; all files if there are none.
    pub files: Many<String>,
    /// Headers by which a publisher's file is recognised.
    pub detect: Many<String>,
    /// Text above the header by which it is recognised.
    pub title: Option<String>,
    /// Names for the columns of a file that has no header.
    pub header: Vec<String>,
    /// Why such files are left alone. `{name}` stands for the first value of that column.
    pub ignore: Option<String>,
    pub market: Option<String>,
    /// The column that names each row's bidding zone.
    pub area: Many<String>,
    /// The column that names each row's asset.
    pub asset: Many<String>,
    /// For files that each hold a part of a sum: a pattern that finds the part's name in the path, or above the header.
    pub part: Option<String>,
    /// Keeps only rows with one of these values in that column.
    #[serde(rename = "where")]
    pub filters: Filters,

    /// The column with the time, or with the clock time if `date` is given.
    pub time: Many<String>,
    pub date: Many<String>,
    /// The settlement period, counted from 1 at local midnight of `date`.
    pub period: Many<String>,
    pub end: Many<String>,
    pub issued: Many<String>,
    /// The file is one forecast made during its first period, which so dates the rows without an issue time.
    pub snapshot: bool,
    /// The column that says CET or CEST.
    pub offset: Many<String>,
    /// For running values: the column with each row's own minute. Only a period's last is kept.
    pub running: Many<String>,
    /// A regular expression and its replacement, applied to `time` before it is read.
    pub time_rewrite: Option<(String, String)>,
    pub timezone: Option<String>,
    pub stamp: Option<Stamped>,
    pub minutes: Option<Minutes>,

    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub columns: BTreeMap<String, Many<Mapping>>,
}

/// What a list of trades may map, besides its time and its asset.
pub const TRADE_COLUMNS: [&str; 10] =
    ["trade_id", "minutes", "venue", "product", "side", "volume_mw", "price", "currency", "portfolio", "delivery_area"];

pub type Filters = BTreeMap<String, Many<String>>;

choice! {
    /// Which end of its period a row's time marks.
    Stamped {
        Start = "start",
        End = "end",
    }
}

/// Where one of our columns comes from.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mapping {
    /// The file's header, or alternatives; `*` stands for any text.
    pub from: Many<String>,
    pub unit: Option<SourceUnit>,
    /// −1 if the file has the opposite sign to ours.
    pub sign: Option<i8>,
    /// A column to subtract from it.
    pub minus: Many<String>,
    /// A column in which zero means that this value is missing.
    pub unless_zero: Many<String>,
    /// For a forecast without issue times: the local hour of the day before at which it is published.
    pub published_at: Option<u8>,
    /// Adds up the rows of one period, and all the columns that `from` names.
    pub sum: bool,
    /// The column is a register that only rises, so each value is the step to the next.
    pub cumulative: bool,
    /// A warning for a file that has such values.
    pub caution: Option<String>,
    /// Why such values are left out.
    pub refuse: Option<String>,
    /// The market that this column is for.
    pub market: Option<String>,
    #[serde(rename = "where")]
    pub filters: Filters,
    /// For a ladder: the column of volumes. Without it, each header that matches is a volume.
    pub volume: Many<String>,
    /// −1 if those volumes are downward.
    pub volume_sign: Option<i8>,
}

impl From<String> for Mapping {
    fn from(header: String) -> Self {
        Self { from: Many(vec![header]), ..Self::default() }
    }
}

/// The unit of a file's column. Energy is per row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum SourceUnit {
    #[serde(rename = "MW", alias = "mw")]
    Mw,
    #[serde(rename = "kW", alias = "kw", alias = "KW")]
    Kw,
    #[serde(rename = "W", alias = "w")]
    W,
    #[serde(rename = "GW", alias = "gw")]
    Gw,
    #[serde(rename = "MWh", alias = "mwh")]
    Mwh,
    #[serde(rename = "kWh", alias = "kwh")]
    Kwh,
    #[serde(rename = "Wh", alias = "wh")]
    Wh,
    #[serde(rename = "per MWh")]
    PerMwh,
    #[serde(rename = "per kWh")]
    PerKwh,
    #[serde(rename = "cents per kWh", alias = "pence per kWh")]
    CentsPerKwh,
    #[serde(rename = "per MW and period")]
    PerMwAndPeriod,
}

impl SourceUnit {
    /// The unit that ends or begins a header, like `Export (kWh)`, `export_kw`, `Preis (ct/kWh)` or `kWh Export`.
    pub fn stated_in(header: &str) -> Option<(Self, &'static str)> {
        use SourceUnit::*;
        let units = [(Mw, "MW"), (Kw, "kW"), (W, "W"), (Gw, "GW"), (Mwh, "MWh"), (Kwh, "kWh"), (Wh, "Wh")];
        // A stroke stays in the word, so that `MWh/h` names none.
        let mut words = header.split(|c: char| !c.is_alphanumeric() && c != '/').filter(|word| !word.is_empty());
        let (last, first) = (words.next_back()?, words.next());
        if let Some(money) = last.to_lowercase().strip_suffix("/kwh") {
            return match money {
                "c" | "ct" | "cent" | "cents" | "p" | "pence" | "øre" | "öre" => Some((CentsPerKwh, "cents per kWh")),
                "eur" | "gbp" | "dkk" => Some((PerKwh, "per kWh")),
                _ => header.contains(['€', '£']).then_some((PerKwh, "per kWh")),
            };
        }
        // Out of brackets, KW and GW are as likely a Kraftwerk or a grid, and WH a site.
        let is_unit = !matches!(last, "KW" | "GW" | "WH" | "wh" | "W" | "w") || header.ends_with([')', ']']);
        let at_the_end = units.into_iter().find(|(_, name)| is_unit && last.eq_ignore_ascii_case(name));
        at_the_end.or_else(|| units.into_iter().find(|(_, name)| name.ends_with("Wh") && first == Some(name)))
    }

    /// Whether a value is the total of its row, and so grows with the row's length.
    pub fn is_total(self, target: Unit) -> bool {
        self.convert(1.0, Minutes(15), target) != self.convert(1.0, Minutes::HOUR, target)
    }

    /// Converts a value of a row that lasts `length`; `None` if this unit does not measure `target`.
    pub fn convert(self, value: f64, length: Minutes, target: Unit) -> Option<f64> {
        match (self, target) {
            (Self::Mw, Unit::Power)
            | (Self::Mwh, Unit::Energy)
            | (Self::PerMwh, Unit::EnergyPrice | Unit::CapacityPrice) => Some(value),
            (Self::Kw, Unit::Power) | (Self::Kwh, Unit::Energy) => Some(value / 1e3),
            (Self::W, Unit::Power) => Some(value / 1e6),
            (Self::Gw, Unit::Power) | (Self::PerKwh, Unit::EnergyPrice) => Some(value * 1e3),
            (Self::Mwh, Unit::Power) | (Self::PerMwAndPeriod, Unit::CapacityPrice) => Some(value / length.hours()),
            (Self::Kwh, Unit::Power) => Some(value / length.hours() / 1e3),
            (Self::Wh, Unit::Power | Unit::Energy) => Self::Kwh.convert(value / 1e3, length, target),
            (Self::CentsPerKwh, Unit::EnergyPrice) => Some(value * 10.0),
            _ => None,
        }
    }
}

impl Layout {
    /// Errors name the key within the layout.
    pub fn validate(&self) -> Result<()> {
        for pattern in &self.files.0 {
            if globset::Glob::new(pattern).is_err() {
                bail!("files: {} is not a pattern; write it like \"meter/*.csv\"", quoted(pattern));
            }
        }
        if let Some(zone) = &self.timezone {
            Market::parse_zone(zone).map_err(|error| error.within("timezone"))?;
        }
        if self.minutes.is_some_and(|minutes| !(1..=1440).contains(&minutes.0)) {
            bail!("minutes: use 1 to 1440");
        }
        if self.time_rewrite.as_ref().is_some_and(|(pattern, _)| regex::Regex::new(pattern).is_err()) {
            bail!("time_rewrite: the first part is not a regular expression");
        }
        if self.part.as_ref().is_some_and(|pattern| regex::Regex::new(pattern).is_err()) {
            bail!("part: it is not a regular expression; write it like \"Turbine_[0-9]+\"");
        }
        for (name, mapping) in self.columns.iter().flat_map(|(name, all)| all.0.iter().map(move |one| (name, one))) {
            let of_trades = TRADE_COLUMNS.contains(&name.as_str()).then_some(Unit::Other);
            let of_trades = of_trades.map(|other| if name == "volume_mw" { Unit::Power } else { other });
            let Some(measure) = Column::parse(name).map(|column| column.unit()).or(of_trades) else {
                let example = nearest(name, Column::names().chain(TRADE_COLUMNS)).unwrap_or("production_mw");
                bail!(
                    "columns: {} is not a Tradewind column; did you mean `{example}`? Write ours = \"theirs\"",
                    quoted(name)
                );
            };
            if mapping.from.0.is_empty() {
                bail!("columns.{name}: add from = \"the header in the file\"");
            }
            if mapping.cumulative && !mapping.unit.is_some_and(|unit| unit.is_total(measure)) {
                bail!("columns.{name}: a register counts energy; add unit = \"kWh\", \"MWh\" or \"Wh\"");
            }
            if mapping.published_at.is_some_and(|hour| hour > 23) {
                bail!("columns.{name}: published_at is an hour from 0 to 23");
            }
            if [mapping.sign, mapping.volume_sign].into_iter().flatten().any(|sign| !matches!(sign, -1 | 1)) {
                bail!("columns.{name}: a sign is 1 or -1");
            }
            if mapping.unit.is_some_and(|unit| unit.convert(1.0, Minutes::HOUR, measure).is_none()) {
                bail!("columns.{name}: that unit does not measure this column; correct or remove it");
            }
        }
        Ok(())
    }

    /// Whether a user's layout is for the file at `path`. A pattern without a folder matches in any folder.
    pub fn is_for(&self, path: &str) -> bool {
        let matches = |pattern: &String| {
            let glob = globset::GlobBuilder::new(&pattern.replace('\\', "/")).case_insensitive(true).build();
            glob.is_ok_and(|glob| {
                let matcher = glob.compile_matcher();
                matcher.is_match(path) || matcher.is_match(path.rsplit('/').next().unwrap_or(path))
            })
        };
        self.files.0.is_empty() || self.files.0.iter().any(matches)
    }
}

/// One value or a list of them; a bare string may stand for a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Many<T>(pub Vec<T>);

impl<T> Default for Many<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de> + From<String>> Deserialize<'de> for Many<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de, T: Deserialize<'de> + From<String>> Visitor<'de> for Many<T> {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("text in quotes, a table or a list")
    }

    fn visit_str<E>(self, text: &str) -> Result<Self, E> {
        Ok(Self(vec![text.to_owned().into()]))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self, E> {
        Ok(Self(vec![number.to_string().into()]))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self, A::Error> {
        Ok(Self(vec![T::deserialize(value::MapAccessDeserializer::new(map))?]))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(Self(items)) = list.next_element()? {
            self.0.extend(items);
        }
        Ok(self)
    }
}
