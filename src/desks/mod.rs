//! The desks. Each decides from forecasts, as a pure function of its dials, and then settles.

mod data_report;
pub mod day_ahead;
mod earnings;
mod readiness;
pub mod real_time;
pub mod reserve;
pub mod storage;

pub use data_report::data_report;
pub use earnings::{Earnings, coverage_cells};
use readiness::require;

use crate::choice::choice;
use crate::market::{Market, Minutes, Period, Periods};
use crate::settings::Settings;

choice! {
    /// A market to trade in.
    Desk {
        DayAhead = "day-ahead",
        RealTime = "real-time",
        Reserve = "reserve",
        Storage = "storage",
    }
}

impl Desk {
    /// The others trade the plant.
    pub fn trades_the_battery(self) -> bool {
        matches!(self, Self::RealTime | Self::Storage)
    }
}

/// What a desk that sells the plant's output needs besides forecasts, to make and settle offers.
#[derive(Clone, Debug)]
pub struct Terms<Dials> {
    pub dials: Dials,
    pub period: Minutes,
    pub price_impact: f64,
    pub risk_level: f64,
}

impl<Dials: Clone> Terms<Dials> {
    fn of(dials: &Dials, settings: &Settings, market: &Market) -> Self {
        let (price_impact, risk_level) = (settings.portfolio.price_impact, settings.risk.level);
        Self { dials: dials.clone(), period: market.period, price_impact, risk_level }
    }
}

/// The part of a list in order of period that lies in `span`.
fn within<T>(sorted: &[T], span: Periods, period: impl Fn(&T) -> Period) -> &[T] {
    let place = |edge: Period| sorted.partition_point(|item| period(item) < edge);
    &sorted[place(span.start)..place(span.end.max(span.start))]
}
