//! The desks. Each decides from forecasts, as a pure function of its dials, and then settles.

pub mod day_ahead;
mod earnings;
mod readiness;
pub mod real_time;

pub use earnings::Earnings;
pub use readiness::data_report;

use crate::choice::choice;

choice! {
    /// A market to trade in.
    Desk {
        DayAhead = "day-ahead",
        RealTime = "real-time",
    }
}
