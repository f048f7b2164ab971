//! Open-Meteo's previous runs: what was forecast two days before, not what happened.
//!
//! History and tomorrow come from the same lead time, so a model is trained on the kind of
//! forecast that it will be given. A one-day lead would postdate the gate for most hours.

use chrono::Datelike;
use serde_json::Value;

use super::feeds::Call;
use crate::error::{Error, Result, Within, bail};
use crate::market::{Column, Day, Days, Minutes, Time};
use crate::read::{Observation, Reading};

const VARIABLES: [&str; 5] =
    ["wind_speed_100m", "wind_direction_100m", "shortwave_radiation", "temperature_2m", "cloud_cover"];

/// 48 hours of lead, less 8 for a run to be computed and published.
const KNOWN_BEFORE: Minutes = Minutes(40 * 60);

pub fn call((latitude, longitude): (f64, f64), days: Days) -> Call {
    let query = vec![
        ("latitude", latitude.to_string()),
        ("longitude", longitude.to_string()),
        ("hourly", VARIABLES.map(|name| format!("{name}_previous_day2")).join(",")),
        ("start_date", days.first.to_string()),
        // The last hour of a day ends on the next.
        ("end_date", (days.last + 1).to_string()),
        ("wind_speed_unit", "ms".into()),
        ("timeformat", "unixtime".into()),
        ("timezone", "GMT".into()),
    ];
    ("/forecast".into(), query)
}

/// Radiation is the mean of the hour before its stamp; the rest are instants, so an hour takes the mean of its two ends.
/// Hours whose forecast is not yet due at `now` are left out: they would come from an older run.
pub fn read(site: &str, body: &[u8], now: Time) -> Result<Reading> {
    let answer: Value = serde_json::from_slice(body).within("the answer is not JSON")?;
    let list = |name: &str| -> Result<Vec<f64>> {
        let values =
            answer["hourly"][name].as_array().ok_or_else(|| Error::new(format!("the answer has no hourly {name}")))?;
        let hours = answer["hourly"]["time"].as_array().map_or(0, Vec::len);
        if values.len() != hours || !values.iter().all(|value| value.is_number() || value.is_null()) {
            bail!("the answer's hourly {name} is not one number an hour");
        }
        Ok(values.iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect())
    };
    let times = list("time")?;
    let plausible = |time: &f64| {
        let instant = chrono::DateTime::from_timestamp(*time as i64, 0);
        time % 3600.0 == 0.0 && instant.is_some_and(|instant| Day::YEARS.contains(&instant.year()))
    };
    if !times.iter().all(plausible) || times.windows(2).any(|pair| pair[1] - pair[0] != 3600.0) {
        bail!("the answer's times are not consecutive hours");
    }
    let series = VARIABLES.iter().map(|name| list(&format!("{name}_previous_day2"))).collect::<Result<Vec<_>>>()?;
    let at = |variable: usize, hour: usize| series[variable][hour];
    let mut reading = Reading::default();
    for (i, pair) in times.windows(2).enumerate() {
        let start = Time(pair[0] as i64);
        let issued = start + Minutes::HOUR - KNOWN_BEFORE;
        let over_hour = |value: &dyn Fn(usize) -> f64| (value(i) + value(i + 1)) / 2.0;
        // The direction is where the wind comes from.
        let component = |part: fn(f64) -> f64| over_hour(&|hour| -at(0, hour) * part(at(1, hour).to_radians()));
        let values = [
            ("u100", component(f64::sin)),
            ("v100", component(f64::cos)),
            ("ssrd", at(2, i + 1)),
            ("t2m", over_hour(&|hour| at(3, hour))),
            ("cloud", over_hour(&|hour| at(4, hour))),
        ];
        for (variable, value) in values.into_iter().filter(|(_, value)| issued <= now && value.is_finite()) {
            let row = Observation {
                start,
                length: Minutes::HOUR,
                issued: Some(issued),
                value: (value * 1e3).round() / 1e3 + 0.0,
            };
            Column::parse(&format!("weather_{site}_{variable}"))
                .into_iter()
                .for_each(|column| reading.series.entry(column).or_default().push(row));
        }
    }
    Ok(reading)
}
