//! Open-Meteo's previous runs: what was forecast two days before, not what happened.
//!
//! History and tomorrow come from the same lead time, so a model is trained on the kind of
//! forecast that it will be given. A one-day lead would postdate the gate for most hours.

use serde_json::Value;

use super::{date, since};
use crate::error::{Error, Result, Within, bail};
use crate::fetch::answer;
use crate::fetch::feed::Feed;
use crate::fetch::service::{Call, OPEN_METEO, OPEN_METEO_PAID};
use crate::market::{Column, Days, Market, Minutes, Time};
use crate::read::{Observation, Reading};
use crate::settings::Settings;

const VARIABLES: [&str; 5] =
    ["wind_speed_100m", "wind_direction_100m", "shortwave_radiation", "temperature_2m", "cloud_cover"];

/// 48 hours of lead, less 8 for a run to be computed and published.
const KNOWN_BEFORE: Minutes = Minutes(40 * 60);

/// Our names for what is made of those.
const NAMES: [&str; 5] = ["u100", "v100", "ssrd", "t2m", "cloud"];

/// Left to choose, the service changes its model with the place and over the years.
const MODEL: &str = "ecmwf_ifs025";

/// The user's sites, and the profile's points for the price forecast.
pub fn feeds(market: &Market, settings: &Settings) -> Vec<Feed> {
    let is_paid = OPEN_METEO_PAID.missing_key().is_none();
    let service = if is_paid { &OPEN_METEO_PAID } else { &OPEN_METEO };
    let terms = "Open-Meteo's free service is not for commercial use; set OPEN_METEO_API_KEY, or data.skip_feeds = [\"weather\"]";
    let feed = |(site, place): (String, (f64, f64))| {
        let (name, gives) =
            (format!("weather-{site}"), Vec::from_iter(NAMES.iter().filter_map(|it| column(&site, it))));
        let read = move |body: &[u8], _: &Market, now| Ok(vec![read(&site, body, now)?]);
        Feed::new((&name, service), gives, (13, since(date(2024, 3, 7), 2)), move |days| vec![call(place, days)], read)
            .with(|feed| feed.caution = (!is_paid).then_some(terms))
    };
    settings.portfolio.sites.clone().into_iter().chain(market.weather_points()).map(feed).collect()
}

fn column(site: &str, variable: &str) -> Option<Column> {
    Column::parse(&format!("weather_{site}_{variable}"))
}

fn call((latitude, longitude): (f64, f64), days: Days) -> Call {
    let query = vec![
        ("latitude", latitude.to_string()),
        ("longitude", longitude.to_string()),
        ("hourly", VARIABLES.map(|name| format!("{name}_previous_day2")).join(",")),
        ("start_date", days.first.to_string()),
        // The last hour of a day ends on the next.
        ("end_date", (days.last + 1).to_string()),
        ("models", MODEL.into()),
        ("wind_speed_unit", "ms".into()),
        ("timeformat", "unixtime".into()),
        ("timezone", "GMT".into()),
    ];
    Call::new("/forecast", query)
}

/// Radiation is the mean of the hour before its stamp; the rest are instants, so an hour takes the mean of its two ends.
/// Hours whose forecast is not yet due at `now` are left out: they would come from an older run.
fn read(site: &str, body: &[u8], now: Time) -> Result<Reading> {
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
    let plausible = |time: &f64| answer::instant(*time as i64, Minutes::HOUR).is_some();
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
        let [east, north] = [f64::sin, f64::cos].map(component);
        let values = [east, north, at(2, i + 1), over_hour(&|hour| at(3, hour)), over_hour(&|hour| at(4, hour))];
        for (variable, value) in NAMES.into_iter().zip(values).filter(|(_, value)| issued <= now && value.is_finite()) {
            let row = Observation {
                start,
                length: Minutes::HOUR,
                issued: Some(issued).into(),
                value: (value * 1e3).round() / 1e3 + 0.0,
            };
            column(site, variable).into_iter().for_each(|column| reading.series.entry(column).or_default().push(row));
        }
    }
    Ok(reading)
}
