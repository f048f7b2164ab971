//! What moves the auction price besides its own past, hour by hour.

use serde::{Deserialize, Serialize};

use crate::market::{Column, Day, Kind, Period, Scope, Unit, View};
use crate::stats::describe::{bridge, mean};

pub const HOURS: usize = 24;

/// A day by the clock, NaN where nothing is known.
pub type Hours = [f64; HOURS];

/// The outturns that tell of tomorrow's price. Every forecast and every other auction's result may.
const OUTTURNS: [Column; 6] = [
    Column::LOAD_OUTTURN,
    Column::WIND_OUTTURN,
    Column::SOLAR_OUTTURN,
    Column::PRODUCTION_OUTTURN,
    Column::IMBALANCE_PRICE,
    Column::MARKET_INDEX_PRICE,
];

pub fn reads(column: &Column) -> bool {
    let is_wanted = match column.kind() {
        Kind::Outturn => OUTTURNS.contains(column) || *column == Column::IMBALANCE_PRICE_LONG,
        Kind::Auction(_) => column.unit() != Unit::Power,
        Kind::Forecast => column.weather().is_some() || column.name().ends_with("forecast_mw"),
    };
    is_wanted && column.owner().is_none_or(|_| column.scope() == Scope::Weather)
}

/// One column, or one weather variable's mean over all sites. A second column is the wind's other component.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Source(Vec<(Column, Option<Column>)>);

/// How far a source reaches at the gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Reach {
    /// It covers the delivery day.
    Ahead,
    /// It ends with the day of the gate or sooner: an outturn, or a forecast that is issued too late.
    Behind,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Driver {
    pub source: Source,
    pub reach: Reach,
}

impl Source {
    pub fn of(column: Column) -> Self {
        Self(vec![(column, None)])
    }

    pub fn unit(&self) -> Unit {
        self.0[0].0.unit()
    }

    /// A day that is nearly whole has its gaps bridged, such as the hour that the clocks skip.
    pub fn hours(&self, view: View<'_>, day: Day) -> Hours {
        let (market, mut sums, mut counts) = (view.market(), [0.0; HOURS], [0u32; HOURS]);
        let per_hour = market.periods_per_hour() as usize;
        let slots: Vec<(usize, Period)> = market.slotted(day).collect();
        for (column, other) in &self.0 {
            let (known, other) = (view.series(column), other.as_ref().map(|other| view.series(other)));
            for (slot, period) in &slots {
                let value =
                    other.map_or_else(|| known.or_nan(*period), |v| known.or_nan(*period).hypot(v.or_nan(*period)));
                if !value.is_nan() {
                    sums[slot / per_hour] += value;
                    counts[slot / per_hour] += 1;
                }
            }
        }
        let mut hours: Hours = std::array::from_fn(|hour| sums[hour] / f64::from(counts[hour]));
        if known(&hours) >= HOURS - 3 {
            bridge(&mut hours, 0..HOURS);
        }
        hours
    }
}

pub fn known(hours: &Hours) -> usize {
    hours.iter().filter(|value| !value.is_nan()).count()
}

pub fn day_mean(hours: &[f64]) -> f64 {
    mean(hours.iter().copied())
}

fn sources(view: View<'_>) -> Vec<Source> {
    let columns = view.columns();
    let others = columns.iter().filter(|column| **column != Column::DAY_AHEAD_PRICE && column.weather().is_none());
    others.cloned().map(Source::of).chain(Column::weather_by_variable(&columns).into_iter().map(Source)).collect()
}

/// Those that `view`, at a gate for `day`, has news of.
pub fn at_gate(view: View<'_>, day: Day) -> Vec<Driver> {
    let driver = |source: Source| {
        let hours = |back: i64| known(&source.hours(view, day - back));
        let is_reserve =
            matches!(source.0[0].0.kind(), Kind::Auction(venue) if view.market().venue(venue).account.is_capacity());
        let reach = match () {
            () if 2 * hours(0) >= HOURS => Reach::Ahead,
            // Today's price of reserve holds nothing that today's auction price does not.
            () if !is_reserve && 2 * (hours(1) + hours(2)) >= HOURS => Reach::Behind,
            () => return None,
        };
        Some(Driver { source, reach })
    };
    sources(view).into_iter().filter_map(driver).collect()
}
