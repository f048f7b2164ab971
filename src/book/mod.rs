//! One book: desks write orders, orders become fills, fills add up to positions, and one function settles them.
//!
//! Selling and discharging are positive, and costs are negative. A price or volume that is not known is NaN, and makes
//! unknown exactly the sums that need it.

mod asset;
mod battery;
mod clearing;
mod deal;
mod delivery;
mod order;
mod outturn;
mod plant;
mod position;
mod response;
mod settle;
mod statement;
mod support;

pub use asset::{Asset, AssetId, AssetKind};
pub use battery::{Activation, Battery};
pub use clearing::{Clearing, Fill, clear};
pub use deal::Deal;
pub use delivery::Delivery;
pub use order::{Bid, Good, Level, Order, ReserveBid, ResponseBid, Step};
pub use outturn::Outturn;
pub use plant::{Plant, ReserveRules};
pub use position::{Award, Book, Position};
pub use settle::{Fees, ImbalancePrice, Impact, settle};
pub use statement::{Line, Statement};
pub use support::{Support, negative_runs};
