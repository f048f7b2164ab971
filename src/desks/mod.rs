//! The desks. Each decides from forecasts, as a pure function of its dials, and then settles.

pub mod day_ahead;
mod readiness;

pub use readiness::{data_report, needs};

use crate::choice::choice;

choice! {
    /// A market to trade in.
    Desk {
        DayAhead = "day-ahead",
    }
}
