//! Periods, delivery days, market profiles with their venues, named series, and the as-of view
//! through which every model reads them.

mod asset_name;
mod calendar;
mod column;
mod dataset;
mod holidays;
mod ladder;
mod product;
mod profile;
mod series;
mod time;
mod units;
mod venue;
mod view;

pub use asset_name::AssetName;
pub use calendar::{DayType, Market};
pub use column::{Column, Kind, Scope, Unit};
pub use dataset::Dataset;
pub use ladder::Ladder;
pub use product::{Obligation, Product, ProductId};
pub use profile::MarketSettings;
pub use series::{Entry, Series};
pub use time::{Day, Days, Minutes, Period, Periods, Time, clock};
pub use units::{Direction, Money, Mw, Mwh, Price, Probability, Side};
pub use venue::{Account, GateRule, Venue, VenueId};
pub use view::{Known, PricePair, View};
