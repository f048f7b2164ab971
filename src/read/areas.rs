//! The names that publishers give to bidding zones.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::recognise::squeeze;

/// The part of a whole that one file holds.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    /// All the parts, where they are known beforehand. Otherwise they are those that the files have.
    pub of: Vec<String>,
}

#[derive(Deserialize)]
struct Area {
    eic: String,
    names: Vec<String>,
    /// The control areas whose volumes add up to the zone's.
    #[serde(default)]
    parts: Vec<String>,
}

static AREAS: LazyLock<BTreeMap<String, Area>> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/areas.toml")).expect("embedded areas are valid"));

/// The profile that a zone's name or code stands for, or else the name itself.
pub fn market_of(name: &str) -> String {
    let key = squeeze(name.rsplit('|').next().unwrap_or(name));
    let known = AREAS.iter().find(|(profile, area)| {
        area.names.iter().chain(&area.parts).chain([*profile, &area.eic]).any(|name| squeeze(name) == key)
    });
    known.map_or_else(|| name.to_owned(), |(profile, _)| profile.clone())
}

/// A profile's Energy Identification Code, by which ENTSO-E knows it.
pub fn eic(profile: &str) -> Option<&'static str> {
    AREAS.get(profile).map(|area| area.eic.as_str())
}

/// The codes of a profile's control areas, if it has several.
pub fn parts(profile: &str) -> &'static [String] {
    AREAS.get(profile).map_or(&[], |area| &area.parts)
}

/// The part of its zone that a control area is.
pub fn part(code: &str) -> Option<Part> {
    let area = AREAS.values().find(|area| area.parts.iter().any(|part| part == code))?;
    Some(Part { name: code.to_owned(), of: area.parts.clone() })
}
