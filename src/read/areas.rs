//! The names that publishers give to bidding zones.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::recognise::squeeze;

#[derive(Deserialize)]
struct Area {
    eic: String,
    names: Vec<String>,
}

static AREAS: LazyLock<BTreeMap<String, Area>> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/areas.toml")).expect("embedded areas are valid"));

/// The profile that a zone's name or code stands for, or else the name itself.
pub fn market_of(name: &str) -> String {
    let key = squeeze(name.rsplit('|').next().unwrap_or(name));
    let known = AREAS
        .iter()
        .find(|(profile, area)| area.names.iter().chain([*profile, &area.eic]).any(|name| squeeze(name) == key));
    known.map_or_else(|| name.to_owned(), |(profile, _)| profile.clone())
}

/// A profile's Energy Identification Code, by which ENTSO-E knows it.
pub fn eic(profile: &str) -> Option<&'static str> {
    AREAS.get(profile).map(|area| area.eic.as_str())
}
