//! The price maker's example: the system of Toubeau (2021) with a simulated day and activation by the minute.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::START;
use crate::market::{Column, Minutes};
use crate::models::random;
use crate::read::{Issued, Observation, Reading};

pub const SETTINGS: &str = include_str!("../../data/example-storage.toml");

const DAYS: i32 = 90;

/// Demand and wind in GW for each hour: a peak of 14, and a lowest net demand of just under 6.
const DEMAND: [f64; 24] = [
    9.4, 8.9, 8.5, 8.4, 8.5, 9.1, 10.6, 12.3, 13.2, 13.3, 13.1, 12.9, 12.5, 12.2, 12.0, 12.1, 12.7, 13.6, 14.0, 13.8,
    13.0, 12.0, 11.1, 10.2,
];
const WIND: [f64; 24] = [
    2.6, 2.7, 2.9, 2.9, 2.8, 2.6, 2.2, 1.8, 1.5, 1.3, 1.2, 1.2, 1.3, 1.3, 1.2, 1.0, 0.8, 0.5, 0.4, 0.4, 0.6, 1.0, 1.6,
    2.1,
];

/// The hourly forecasts and the activation, under their file names.
pub fn files(seed: u64) -> Vec<(&'static str, Reading)> {
    let (mut system, mut activation, random) = (Reading::default(), Reading::default(), &mut random(seed));
    let add = |reading: &mut Reading, column: Column, minute: i32, length: Minutes, value: f64| {
        reading.series.entry(column).or_default().push(Observation {
            start: START + Minutes(minute),
            length,
            issued: Issued::UNSTATED,
            value: value.round() + 0.0,
        });
    };
    // The system's need wanders quickly within the hour, and slowly over the day.
    let (mut quick, mut slow) = (0.0, 0.0);
    for minute in 0..DAYS * 1440 {
        if minute % 60 == 0 {
            add(&mut system, Column::LOAD_FORECAST, minute, Minutes::HOUR, 1e3 * DEMAND[minute as usize / 60 % 24]);
            add(&mut system, Column::WIND_FORECAST, minute, Minutes::HOUR, 1e3 * WIND[minute as usize / 60 % 24]);
        }
        quick = 0.9 * quick + 28.0 * random.sample::<f64, _>(StandardNormal);
        slow = 0.995 * slow + 3.0 * random.sample::<f64, _>(StandardNormal);
        add(&mut activation, Column::AFRR_UP_ACTIVATED, minute, Minutes(1), (quick + slow).clamp(0.0, 150.0));
        add(&mut activation, Column::AFRR_DOWN_ACTIVATED, minute, Minutes(1), (-quick - slow).clamp(0.0, 150.0));
    }
    vec![("simulated-system.csv", system), ("simulated-activation.csv", activation)]
}
