//! What a book holds.

use super::{Battery, Plant, Position};
use crate::market::{AssetName, Mw};

/// An asset's place in its book's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AssetId(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Asset {
    pub name: AssetName,
    /// The name as the user spelled it.
    pub label: String,
    pub kind: AssetKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AssetKind {
    /// Wind or solar.
    Plant(Plant),
    Battery(Battery),
}

/// The share of a limit by which a solver's answer may pass it.
const TOLERANCE: f64 = 1e-4;

impl Asset {
    pub fn new(label: &str, kind: AssetKind) -> Self {
        Self { name: AssetName::new(label), label: label.to_owned(), kind }
    }

    pub fn plant(&self) -> Option<&Plant> {
        if let AssetKind::Plant(plant) = &self.kind { Some(plant) } else { None }
    }

    pub fn battery(&self) -> Option<&Battery> {
        if let AssetKind::Battery(battery) = &self.kind { Some(battery) } else { None }
    }

    /// Whether its power covers all that a position has promised, so that no MW is sold twice.
    pub fn covers(&self, position: &Position) -> bool {
        let (output, [up, down]) = (position.scheduled(), position.tied());
        let fits = |power: Mw, limit: Mw| power <= limit * (1.0 + TOLERANCE);
        match &self.kind {
            AssetKind::Plant(plant) => plant.capacity.is_none_or(|capacity| fits(output + up, capacity)),
            AssetKind::Battery(battery) if position.has_energy_order => {
                fits(output + up, battery.discharge) && fits(down - output, battery.charge)
            }
            // Reserve may count on an energy order that is still to come.
            AssetKind::Battery(battery) => fits(up + down, battery.discharge + battery.charge),
        }
    }
}
