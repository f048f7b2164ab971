//! The desks. Each decides from forecasts, as a pure function of its dials, and then settles.

pub mod day_ahead;
mod earnings;
mod readiness;
pub mod real_time;
pub mod reserve;
pub mod storage;

pub use earnings::Earnings;
pub use readiness::data_report;
use readiness::require;

use crate::choice::choice;
use crate::market::{Period, Periods};

choice! {
    /// A market to trade in.
    Desk {
        DayAhead = "day-ahead",
        RealTime = "real-time",
        Reserve = "reserve",
        Storage = "storage",
    }
}

/// The part of a list in order of period that lies in `span`.
fn within<T>(sorted: &[T], span: Periods, period: impl Fn(&T) -> Period) -> &[T] {
    let place = |edge: Period| sorted.partition_point(|item| period(item) < edge);
    &sorted[place(span.start)..place(span.end.max(span.start))]
}
