//! The price maker's market, from the rivals in the settings and the day's forecasts.

use super::problem::Regime;
use super::stack::{RivalBid, Stack};
use crate::book::Battery;
use crate::error::{Error, Result};
use crate::forecast::activation::ByLevel;
use crate::market::{Column, Day, Period, View};
use crate::settings::StorageSettings;

/// For each period of `day`, the prices that the unit can bring about. `reached` is the chance that each level is called.
pub fn regimes(
    view: View<'_>,
    day: Day,
    storage: &StorageSettings,
    unit: &Battery,
    level_size: [f64; 2],
    reached: &ByLevel,
) -> Result<Vec<Vec<Regime>>> {
    let of_period = |(t, period): (usize, Period)| {
        let forecast = |column: &Column| {
            view.series(column).get(period).ok_or_else(|| {
                Error::new(format!("the price maker needs {column} for {}", view.market().start(period)))
            })
        };
        let rivals = storage.rivals.values().map(|rival| {
            let available = rival
                .follows
                .as_deref()
                .and_then(Column::parse)
                .map_or(Ok(f64::INFINITY), |column| forecast(&column))?;
            Ok(RivalBid {
                capacity: rival.capacity_mw.0.min(available).max(0.0),
                cost: rival.cost.0,
                reserve_cost: [rival.up_cost.0, rival.down_cost.0],
            })
        });
        let stack = Stack {
            demand: forecast(&Column::LOAD_FORECAST)?,
            rivals: rivals.collect::<Result<_>>()?,
            level_size,
            reached: reached.each_ref().map(|side: &Vec<Vec<f64>>| side[t].clone()),
        };
        stack.regimes(unit).ok_or_else(|| Error::new("no rival is large enough to hold the system's reserve both ways; join small ones in [storage.rivals], or lower storage.requirement_mw"))
    };
    view.market().periods(day).iter().enumerate().map(of_period).collect()
}
