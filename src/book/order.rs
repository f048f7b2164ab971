//! What a desk sends to a venue.

use smallvec::{SmallVec, smallvec};

use super::AssetId;
use crate::market::{Direction, Money, Mw, Obligation, Periods, Price, ProductId, VenueId};

/// The same MW in each period of one product.
#[derive(Clone, Debug, PartialEq)]
pub struct Order {
    pub asset: AssetId,
    pub venue: VenueId,
    pub delivery: Periods,
    pub bid: Bid,
    /// The profit that the desk counts on, where its method gives one.
    pub expected: Option<Money>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Bid {
    Energy(Curve),
    Reserve(ReserveBid),
    Response(ResponseBid),
}

/// A price curve. Each step adds its volume to the others'.
pub type Curve = SmallVec<[Step; 2]>;

/// A volume to sell at its limit or more or, if negative, to buy at its limit or less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub volume: Mw,
    /// Without one, at any price.
    pub limit: Option<Price>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReserveBid {
    pub direction: Direction,
    pub power: Mw,
    /// Without one, it is called on in proportion to all reserve.
    pub level: Option<Level>,
    /// The least that it takes for holding a MW an hour. Without one, it wins at the published price.
    pub limit: Option<Price>,
    /// A price maker's prices, for holding a MW an hour and for a MWh activated. A price taker names none.
    pub prices: Option<(Price, Price)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ResponseBid {
    pub product: ProductId,
    pub obligation: Obligation,
    pub power: Mw,
    /// The least that it takes for holding a MW an hour.
    pub limit: Price,
}

/// A place in the merit order, cut into `of` equal parts. Part 0 is called first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    pub index: u8,
    pub of: u8,
}

impl ReserveBid {
    /// At any price, and in no particular place in the merit order.
    pub fn new(direction: Direction, power: Mw) -> Self {
        Self { direction, power, level: None, limit: None, prices: None }
    }
}

impl Level {
    /// The share of this level that is used when the system calls on `share` of all its reserve.
    pub fn usage(self, share: f32) -> f64 {
        (f64::from(share) * f64::from(self.of) - f64::from(self.index)).clamp(0.0, 1.0)
    }
}

impl Step {
    /// The curve that sells `volume` at `limit` or more, but for the part that `must_run` whatever the price.
    #[inline]
    pub fn above(volume: Mw, limit: Option<Price>, must_run: Mw) -> Curve {
        match must_run.min(volume) {
            part if limit.is_some() && part > Mw::ZERO => {
                Curve::from_buf([Self { volume: part, limit: None }, Self { volume: volume - part, limit }])
            }
            _ => smallvec![Self { volume, limit }],
        }
    }

    pub fn is_met_at(&self, price: Price) -> bool {
        // Written so that a price that is not known refuses nothing.
        !self.limit.is_some_and(|limit| if self.volume < Mw::ZERO { price > limit } else { price < limit })
    }
}

impl Order {
    pub fn energy(asset: AssetId, venue: VenueId, delivery: Periods, curve: Curve) -> Self {
        Self { asset, venue, delivery, bid: Bid::Energy(curve), expected: None }
    }

    pub fn reserve(asset: AssetId, venue: VenueId, delivery: Periods, bid: ReserveBid) -> Self {
        Self { asset, venue, delivery, bid: Bid::Reserve(bid), expected: None }
    }

    /// Those of its price curve; none for capacity.
    pub fn steps(&self) -> &[Step] {
        if let Bid::Energy(steps) = &self.bid { steps } else { &[] }
    }

    /// The energy that it trades if every step is met.
    pub fn volume(&self) -> Mw {
        self.steps().iter().map(|step| step.volume).sum()
    }
}
