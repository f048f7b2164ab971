//! Strategies only: from forecasts, dials and positions to orders.
//!
//! A desk's `prepare` is slow, and cached: it walks the forecasts. What it returns is a [`Trader`], whose `orders` is
//! given one [`Gate`]. Nothing in a gate or a forecast is an outturn of the periods being traded.

pub mod day_ahead;
mod gate;
pub mod intraday;
mod readiness;
pub mod real_time;
pub mod reserve;
pub mod storage;

pub use gate::{Charge, Decision, DeliveryRecord, Gate, Mandate, Trader};
use readiness::require;
pub use readiness::{lacking, needs};

use crate::choice::choice;
use crate::market::{Period, Periods};

choice! {
    /// The desk of one paper, which can also trade alone.
    Desk {
        DayAhead = "day-ahead",
        RealTime = "real-time",
        Reserve = "reserve",
        Storage = "storage",
    }
}

impl Desk {
    /// The others trade the plants.
    pub fn trades_the_battery(self) -> bool {
        matches!(self, Self::RealTime | Self::Storage)
    }
}

/// The part of a list in order of period that lies in `span`.
pub fn within<T>(sorted: &[T], span: Periods, period: impl Fn(&T) -> Period) -> &[T] {
    let place = |edge: Period| sorted.partition_point(|item| period(item) < edge);
    &sorted[place(span.start)..place(span.end.max(span.start))]
}
