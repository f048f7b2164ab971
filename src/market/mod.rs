//! Periods, delivery days, market profiles, named series, and the as-of view
//! through which every model reads them.

mod calendar;
mod column;
mod dataset;
mod holidays;
mod ladder;
mod profile;
mod series;
mod time;
mod units;
mod view;

pub use calendar::{Auction, DayType, Market};
pub use column::{Column, Kind, Unit};
pub use dataset::Dataset;
pub use ladder::Ladder;
pub use profile::MarketSettings;
pub use series::{Entry, Series};
pub use time::{Day, Days, Minutes, Period, Periods, Time};
pub use units::{Direction, Money, Mw, Mwh, Price, Probability, Side};
pub use view::{Known, PricePair, View};
