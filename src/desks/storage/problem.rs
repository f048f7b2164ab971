//! One day's scheduling problem and its answer, as plain numbers in MW, MWh and money.
//! Wherever there are two of a thing, upward comes first.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::arbitrage::Worth;
use crate::book::Battery;
use crate::forecast::activation::ByLevel;
use crate::note::Note;

/// One period's prices.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Prices {
    pub energy: f64,
    /// By direction and level: for holding a MW an hour, and for a MWh activated. Downward, the provider pays the second.
    pub reserve: [Vec<(f64, f64)>; 2],
}

/// Prices, and the positions at which the market clears at them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Regime {
    pub prices: Prices,
    /// Net output plus this weighted reserve is at most the first's bound, and at least the second's.
    pub limits: [Option<Limit>; 2],
}

/// One side of a [`Regime`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Limit {
    pub weights: [Vec<f64>; 2],
    pub bound: f64,
}

/// What the stored energy must be ready for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Guard {
    /// Each level's ξ, and by direction and level the energy that reserve already sold would take if all of it were called.
    Quantiles(ByLevel, [Vec<f64>; 2]),
    /// Usages, each with what it does to the charge before the day starts.
    Scenarios(Vec<(ByLevel, f64)>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    /// The length of a period.
    pub hours: f64,
    pub unit: Battery,
    /// The charge at the start of the day without any activation, and what activation is expected to add to it by then.
    pub start: f64,
    pub drift: f64,
    pub target: f64,
    /// The product that each period belongs to, counted from 0.
    pub products: Vec<usize>,
    /// The size of a level in each direction.
    pub level_size: [f64; 2],
    /// For a price taker, one regime a period.
    pub regimes: Vec<Vec<Regime>>,
    /// The usage that profit is expected from, and the true mean.
    pub paid: ByLevel,
    pub used: ByLevel,
    pub guard: Guard,
    /// Whether all downward reserve counts as discharging less, which fills the unit fastest. A unit that is
    /// discharging delivers it so, however it was booked.
    #[serde(default)]
    pub netted: bool,
    pub time_limit: f64,
    #[serde(default)]
    pub fixed: Fixed,
    /// Per MWh bought or sold.
    #[serde(default)]
    pub fee: f64,
    #[serde(default)]
    pub holds: Vec<Hold>,
    /// What the charge at the end of the day is worth. Without it, only the target counts.
    #[serde(default)]
    pub after: Option<Worth>,
}

/// One block of one response product.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    pub periods: Range<usize>,
    /// For each MW: the power that it keeps free, and the stored energy and room that back it.
    pub power: [f64; 2],
    pub backing: [f64; 2],
    /// For holding a MW an hour, less what that costs.
    pub margin: f64,
    /// The MW, once its auction has closed.
    pub sold: Option<f64>,
}

impl Problem {
    /// Whether anything is sold already, so that the unit may be unable to stand still.
    pub fn is_committed(&self) -> bool {
        !self.fixed.is_idle() || self.holds.iter().any(|hold| hold.sold.is_some())
    }
}

/// What an earlier auction has settled already, or what is not for sale and so stands at zero.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fixed {
    /// By period.
    pub output: Option<Vec<f64>>,
    /// By product, direction and level.
    pub reserve: Option<Vec<[Vec<f64>; 2]>>,
}

impl Fixed {
    fn is_idle(&self) -> bool {
        let held = self.reserve.iter().flatten().flatten().flatten();
        self.output.iter().flatten().chain(held).all(|power| *power == 0.0)
    }
}

/// One period of a schedule.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Slot {
    /// Positive when discharging.
    pub output: f64,
    /// By direction and level.
    pub reserve: [Vec<f64>; 2],
    /// At its end, without any activation.
    pub stored: f64,
    /// As forecast, or for a price maker as cleared, which is also what it bids.
    pub prices: Prices,
    pub expected_profit: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Schedule {
    pub slots: Vec<Slot>,
    /// The MW of each hold.
    pub held: Vec<f64>,
    /// The optimum if it could charge and discharge at once, which no schedule can beat.
    pub bound: f64,
    /// How far the limits on the charge and the day's target are out of reach.
    pub outside_limits: f64,
    pub below_target: f64,
    pub timed_out: bool,
}

impl Schedule {
    pub fn expected_profit(&self) -> f64 {
        self.slots.iter().map(|slot| slot.expected_profit).sum()
    }

    pub fn notes(&self) -> Vec<Note> {
        let notes: [(bool, &str); 3] = [
            (
                self.outside_limits > 1e-3,
                "the battery starts outside its limits, or may be driven there by reserve already sold; the schedule recovers as fast as it can",
            ),
            (
                self.below_target > 0.05,
                &format!(
                    "the end-of-day target is out of reach by {:.1} MWh; the schedule gets as near as it can",
                    self.below_target
                ),
            ),
            (
                self.timed_out,
                "the solver ran out of time, and this is the best schedule it had; raise storage.time_limit_seconds",
            ),
        ];
        notes.into_iter().filter(|note| note.0).map(|note| Note::warning(note.1)).collect()
    }
}
