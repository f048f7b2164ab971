//! What was really traded, as opposed to what a run simulates.

use super::{AssetId, Bid, Fill};
use crate::market::{Time, VenueId};

/// One asset's part of a trade, in one period.
#[derive(Clone, Debug)]
pub struct Deal {
    pub asset: AssetId,
    pub venue: VenueId,
    pub bid: Bid,
    pub fill: Fill,
    /// From when the book holds it.
    pub known: Time,
    /// Whether it is an exported order cleared against the published price, and no confirmed trade.
    pub assumed: bool,
}
