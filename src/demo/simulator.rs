//! A small power system driven by weather, with the parameters of `data/demo.toml`.
//!
//! Wind and sun set the net load, which sets the auction price. Forecast errors and noise
//! of their own make the imbalance, which a skewed ladder turns into its price.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_distr::StandardNormal;
use serde::Deserialize;

use super::START;
use crate::market::{Column, Ladder, Minutes, Mw, Price};
use crate::models::{Random, random};
use crate::read::{Issued, Observation, Reading};

const PERIOD: Minutes = Minutes(30);

/// A quantity that wanders around zero with a given spread and memory.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wander {
    spread: f64,
    hours: f64,
    #[serde(default)]
    value: f64,
}

impl Wander {
    fn next(&mut self, random: &mut Random) -> f64 {
        let memory = (-PERIOD.hours() / self.hours).exp();
        self.value = memory * self.value
            + self.spread * (1.0 - memory * memory).sqrt() * random.sample::<f64, _>(StandardNormal);
        self.value
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct System {
    plant_wind_mw: f64,
    plant_solar_mw: f64,
    system_wind_mw: f64,
    system_solar_mw: f64,
    mean_load_mw: f64,
    mean_price: f64,
    reserve_mw: f64,
    /// The chance in a period that a shortage begins, and its mean height in £/MWh.
    spike: (f64, f64),
    /// Volumes with their price premium over the auction.
    ladder: Vec<(f64, f64)>,
    wind: [Wander; 2],
    site_wind: Wander,
    wind_error: Wander,
    cloud: Wander,
    cloud_error: Wander,
    direction: Wander,
    load_error: Wander,
    fuel: Wander,
    auction_noise: Wander,
    imbalance: [Wander; 3],
    premium: [Wander; 2],
    capacity_price: [Wander; 2],
}

/// The share of its rating that a wind farm makes at a speed in m/s.
fn power_curve(speed: f64) -> f64 {
    let rising = 1.0 / (1.0 + (-(speed - 8.8) / 1.55).exp());
    (1.02 * rising - 0.02).max(0.0) * 0.96 / (1.0 + ((speed - 26.0) / 0.8).exp())
}

/// The sine of the sun's height over England, and the season: 1 at midsummer, −1 at midwinter.
fn sun(day_of_year: f64, hour: f64) -> (f64, f64) {
    let season = (TAU * (day_of_year - 172.0) / 365.25).cos();
    let (latitude, declination) = (52f64.to_radians(), 23.44f64.to_radians() * season);
    (
        (latitude.sin() * declination.sin() + latitude.cos() * declination.cos() * (TAU * (hour - 12.0) / 24.0).cos())
            .max(0.0),
        season,
    )
}

/// Simulates `days` of half hours. The same seed gives the same market.
pub fn simulate(seed: u64, days: usize) -> Reading {
    let mut system: System = toml::from_str(include_str!("../../data/demo.toml")).expect("the embedded demo is valid");
    let random = &mut random(seed);
    let mut reading = Reading { name: "simulator".into(), layout: "simulated".into(), ..Reading::default() };
    let [u100, v100, ssrd, farm, field] =
        ["weather_farm_u100", "weather_farm_v100", "weather_field_ssrd", "farm.production_mw", "field.production_mw"]
            .map(|name| Column::parse(name).expect("a valid name"));
    let (mut auction, mut spike, mut capacity) = (0.0, 0.0, [0.0; 2]);
    for index in 0..days as i32 * 48 {
        let start = START + Minutes(index * PERIOD.0);
        let unix_days = start.0 as f64 / 86_400.0;
        let hour = unix_days.fract() * 24.0 + 0.25;
        let (height, season) = sun(unix_days % 365.25, hour);
        let s = &mut system;

        let speed = (8.3 - 1.2 * season) * (s.wind[0].next(random) + s.wind[1].next(random)).exp();
        let (site_speed, miss) = (speed * s.site_wind.next(random).exp(), s.wind_error.next(random));
        let (cloud, cloud_miss) = (s.cloud.next(random), s.cloud_error.next(random));
        let sunshine = |cloud: f64| height * (0.15 + 0.8 / (1.0 + cloud.exp()));
        let heading = 0.6 + s.direction.next(random);
        let of_wind = s.plant_wind_mw * power_curve(site_speed * miss.exp());
        let of_both = of_wind + s.plant_solar_mw * sunshine(cloud + cloud_miss);

        let bump = |at: f64, width: f64| (-((hour - at) / width).powi(2)).exp();
        let weekend = (unix_days as i64 + 3) % 7 >= 5;
        let shape = 0.8 + 0.2 * bump(8.5, 2.5) + 0.17 * bump(13.0, 3.5) + 0.33 * bump(18.0, 2.8);
        let load = s.mean_load_mw * shape * (1.0 - 0.12 * season) * if weekend { 0.9 } else { 1.0 };
        let fleet = |speed: f64| s.system_wind_mw * (power_curve(0.75 * speed) + power_curve(1.2 * speed)) / 2.0;
        let (wind, solar) = (fleet(speed), s.system_solar_mw * sunshine(cloud));
        let (true_wind, true_solar) =
            (fleet(speed * (0.3 * miss).exp()), s.system_solar_mw * sunshine(cloud + 0.3 * cloud_miss));
        let true_load = load + s.load_error.next(random);

        let tightness = (load - wind - solar) / s.mean_load_mw;
        let (fuel, noise) = (s.fuel.next(random).exp(), s.auction_noise.next(random));
        if index % 2 == 0 {
            let glut = 260.0 * (0.22 - tightness).max(0.0);
            auction =
                s.mean_price * fuel * (0.5 + 0.8 * tightness + 6.0 * (tightness - 0.9).max(0.0).powi(2)) - glut + noise;
        }
        let errors = (true_load - load) + (wind - true_wind) + (solar - true_solar);
        let habit =
            170.0 * (bump(17.5, 2.5) + 0.6 * bump(7.0, 1.5) - 0.8 * bump(2.0, 3.0)) + 180.0 * (tightness - 0.55) - 50.0;
        let short = 0.3 * errors + habit + s.imbalance.iter_mut().map(|part| part.next(random)).sum::<f64>();

        spike = 0.75 * spike
            + if random.random::<f64>() < s.spike.0 { -s.spike.1 * (1.0 - random.random::<f64>()).ln() } else { 0.0 };
        let stretch = s.premium.each_mut().map(|premium| premium.next(random).exp());
        let rung = |&(volume, premium): &(f64, f64)| {
            (Mw(volume), Price(rounded(auction + premium * stretch[usize::from(volume < 0.0)])))
        };
        let ladder = Ladder::new(s.ladder.iter().map(rung).collect()).expect("the demo has rungs");
        let price = ladder.price(Mw(short)).0
            + if short > 0.0 { spike } else { 0.0 }
            + 4.0 * random.sample::<f64, _>(StandardNormal);

        let levels = s.capacity_price.each_mut().map(|level| level.next(random).exp());
        if index % 8 == 0 {
            capacity = [
                levels[0] * (5.0 + 14.0 * tightness.max(0.0).powi(2)),
                levels[1] * (4.0 + 45.0 * (0.55 - tightness).max(0.0)),
            ];
        }
        let regulation = 0.3 * short + 60.0 * random.sample::<f64, _>(StandardNormal);
        let activated = |sign: f64| (sign * regulation + 10.0).clamp(0.0, s.reserve_mw);

        let row = |value: f64| Observation { start, length: PERIOD, issued: Issued::UNSTATED, value: rounded(value) };
        reading.rungs.extend(ladder.rungs().iter().map(|(volume, price)| (row(price.0), *volume)));
        for (column, value) in [
            (&Column::DAY_AHEAD_PRICE, auction),
            (&Column::IMBALANCE_PRICE, price),
            (&Column::SYSTEM_SHORT, short),
            (&Column::LOAD_OUTTURN, true_load),
            (&Column::WIND_OUTTURN, true_wind),
            (&Column::SOLAR_OUTTURN, true_solar),
            (&Column::LOAD_FORECAST, load),
            (&Column::WIND_FORECAST, wind),
            (&Column::SOLAR_FORECAST, solar),
            (&farm, of_wind),
            (&field, rounded(of_both) - rounded(of_wind)),
            (&u100, site_speed * heading.cos()),
            (&v100, site_speed * heading.sin()),
            (&ssrd, 1000.0 * sunshine(cloud)),
            (&Column::AFRR_UP_CAPACITY_PRICE, capacity[0]),
            (&Column::AFRR_DOWN_CAPACITY_PRICE, capacity[1]),
            (&Column::AFRR_UP_ENERGY_PRICE, ladder.price(Mw(short.max(1.0))).0 + 10.0),
            (&Column::AFRR_DOWN_ENERGY_PRICE, ladder.price(Mw(short.min(-1.0))).0 - 10.0),
            (&Column::AFRR_UP_PROCURED, s.reserve_mw),
            (&Column::AFRR_DOWN_PROCURED, s.reserve_mw),
            (&Column::AFRR_UP_ACTIVATED, activated(1.0)),
            (&Column::AFRR_DOWN_ACTIVATED, activated(-1.0)),
        ] {
            reading.series.entry(column.clone()).or_default().push(row(value));
        }
    }
    reading
}

fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::describe::{deviation, mean};

    #[test]
    fn the_market_has_spikes_negative_prices_and_a_skew() {
        let reading = simulate(super::super::SEED, 365);
        let values = |column: &Column| reading.series[column].iter().map(|row| row.value).collect::<Vec<_>>();
        let (auction, imbalance) = (values(&Column::DAY_AHEAD_PRICE), values(&Column::IMBALANCE_PRICE));
        let spreads = || imbalance.iter().zip(&auction).map(|(a, b)| a - b);
        assert!((0.003..0.08).contains(&mean(auction.iter().map(|price| f64::from(*price < 0.0)))));
        assert!(imbalance.iter().any(|price| *price > 500.0));
        assert!(mean(spreads().map(|spread| (spread / 40.0).powi(3))) > 0.5 && deviation(spreads()) > 25.0);
        let farm = Column::parse("farm.production_mw").unwrap();
        assert!(values(&farm).iter().all(|power| (0.0..=180.0).contains(power)));
    }

    #[test]
    fn a_seed_fixes_the_market() {
        assert_eq!(simulate(1, 2).series, simulate(1, 2).series);
        assert_ne!(simulate(1, 2).series, simulate(2, 2).series);
    }
}
