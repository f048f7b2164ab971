//! What a desk sends to a venue.

use smallvec::{SmallVec, smallvec};

use super::AssetId;
use crate::market::{Account, Direction, Money, Mw, Obligation, Periods, Price, ProductId, Venue, VenueId};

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

/// What a venue trades, by the name that files give it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Good {
    Energy,
    Reserve(Direction),
    Response(ProductId, Obligation),
}

impl Good {
    /// All that a venue trades, each with its name.
    pub fn all_at(venue: &Venue) -> Vec<(&str, Self)> {
        match venue.account {
            Account::Reserve => Direction::BOTH.map(|way| (way.name(), Self::Reserve(way))).into(),
            Account::Response => {
                venue.products.iter().map(|it| (it.name.as_str(), Self::Response(it.id, it.obligation))).collect()
            }
            Account::DayAhead | Account::Intraday | Account::Imbalance => vec![("energy", Self::Energy)],
        }
    }

    /// A name may be left out where the venue trades one thing.
    pub fn named(name: Option<&str>, venue: &Venue) -> Option<Self> {
        match (name, &Self::all_at(venue)[..]) {
            (None, [(_, only)]) => Some(*only),
            (name, all) => {
                all.iter().find(|it| name.is_some_and(|name| name.eq_ignore_ascii_case(it.0))).map(|it| it.1)
            }
        }
    }

    /// A bid of one step.
    pub fn bid(self, step @ Step { volume: power, limit }: Step) -> Bid {
        match self {
            Self::Energy => Bid::Energy(smallvec![step]),
            Self::Reserve(direction) => Bid::Reserve(ReserveBid { limit, ..ReserveBid::new(direction, power) }),
            Self::Response(product, obligation) => {
                Bid::Response(ResponseBid { product, obligation, power, limit: limit.unwrap_or(Price(f64::MIN)) })
            }
        }
    }
}

impl Bid {
    /// What it is for, and its steps. Capacity has one.
    pub fn parts(&self) -> (Good, Curve) {
        let one = |volume, limit| smallvec![Step { volume, limit }];
        match self {
            Self::Energy(steps) => (Good::Energy, steps.clone()),
            Self::Reserve(bid) => (Good::Reserve(bid.direction), one(bid.power, bid.limit)),
            Self::Response(bid) => (Good::Response(bid.product, bid.obligation), one(bid.power, Some(bid.limit))),
        }
    }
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
