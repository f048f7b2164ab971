//! What a production model is told about each period.

use std::collections::BTreeMap;

use super::signal::{Signal, quantile_columns};
use crate::market::{Column, Day, Days, Period, Periods, VenueId, View};
use crate::models::Matrix;
use crate::stats::describe::{bridge, finite_or, mean};

/// The most cases that a model is trained on; the newest are kept.
const MAX_CASES: usize = 18_000;

/// One period that has its inputs.
pub struct Case {
    /// Its place in the day.
    pub index: usize,
    /// The vendor's forecast, or zero. Models learn the difference from it.
    pub base: f64,
    pub features: Vec<f64>,
}

/// Training cases, oldest first.
pub struct Examples {
    pub x: Matrix,
    pub y: Vec<f64>,
}

/// What is taken of each main signal.
const VENDOR_VIEWS: [&str; 5] =
    ["", ", step from 1 h before", ", step to 1 h after", ", gap to its 7 h mean", ", swing"];
const WEATHER_VIEWS: [&str; 11] = [
    ", 3 h before",
    ", 2 h before",
    ", 1 h before",
    "",
    ", 1 h after",
    ", 2 h after",
    ", 3 h after",
    ", 3 h mean",
    ", 7 h mean",
    ", day's mean",
    ", swing",
];

/// The recipe for features from a set of input columns.
pub struct Features {
    /// Taken in the period and in the hours around it. With a vendor, the first is its forecast.
    main: Vec<Signal>,
    /// Taken in the period alone.
    minor: Vec<Signal>,
    vendor: bool,
}

impl Features {
    pub fn new(inputs: &[Column]) -> Option<Self> {
        let (mut main, mut minor) = (Vec::new(), Vec::new());
        main.extend(inputs.iter().find(|column| **column == Column::PRODUCTION_FORECAST).cloned().map(Signal::Plain));
        let quantiles = quantile_columns(inputs);
        if !quantiles.is_empty() {
            main.push(Signal::Quantile(quantiles.clone(), 0.5));
            minor.extend([0.1, 0.9].map(|level| Signal::Quantile(quantiles.clone(), level)));
        }
        let vendor = !main.is_empty();
        let weather: BTreeMap<(&str, &str), &Column> =
            inputs.iter().filter_map(|column| Some((column.weather()?, column))).collect();
        let mut grids: BTreeMap<(&str, &str), Vec<Signal>> = BTreeMap::new();
        for (&(site, variable), &column) in &weather {
            let partner = |from: char, to: char| {
                let height =
                    variable.strip_prefix(from).filter(|height| height.bytes().all(|byte| byte.is_ascii_digit()))?;
                weather.get(&(site, format!("{to}{height}").as_str())).map(|partner| (*partner).clone())
            };
            let signal = match (partner('u', 'v'), partner('v', 'u')) {
                (Some(v), _) => Signal::Speed(column.clone(), v),
                (None, None) => Signal::Plain(column.clone()),
                (None, Some(_)) => continue,
            };
            if let Some(site) = Column::grid_site(site) {
                grids.entry((site, variable)).or_default().push(signal);
                continue;
            }
            if let Signal::Speed(u, v) = &signal {
                minor.push(Signal::Direction(u.clone(), v.clone()));
            }
            // Wind near the ground matters less than at the hub, where there is both.
            match weather.get(&(site, "u100")).zip(weather.get(&(site, "v100"))).filter(|_| variable == "u10") {
                Some((&u, &v)) => minor
                    .extend([signal.clone(), Signal::Ratio(Box::new([signal, Signal::Speed(u.clone(), v.clone())]))]),
                None => main.push(signal),
            }
        }
        for (key, points) in grids {
            main.extend((!weather.contains_key(&key)).then(|| Signal::Moment(points.clone(), 1)));
            minor.extend((2..=4).map(|order| Signal::Moment(points.clone(), order)));
        }
        (!main.is_empty()).then_some(Self { main, minor, vendor })
    }

    pub fn has_vendor(&self) -> bool {
        self.vendor
    }

    /// The name of each feature, in the order that [`Self::day`] gives them.
    pub fn names(&self) -> Vec<String> {
        let views: &[&str] = if self.vendor { &VENDOR_VIEWS } else { &WEATHER_VIEWS };
        let main = self.main.iter().flat_map(|signal| views.iter().map(move |view| format!("{}{view}", signal.name())));
        ["time of day".to_owned()].into_iter().chain(main).chain(self.minor.iter().map(Signal::name)).collect()
    }

    /// The cases of one day. `view` must be as of that day's gate.
    pub fn day(&self, view: View<'_>, day: Day) -> Vec<Case> {
        let market = view.market();
        let (periods, hour) = (market.periods(day), market.periods_per_hour());
        let margin = 3 * hour;
        let around = Periods { start: periods.start - margin, end: periods.end + margin };
        let mut tracks: Vec<Vec<f64>> =
            self.main.iter().map(|signal| around.iter().map(signal.reader(view)).collect()).collect();
        let is_told = |at: usize| {
            if self.vendor { !tracks[0][at].is_nan() } else { tracks.iter().any(|track| !track[at].is_nan()) }
        };
        let told = Vec::from_iter((margin as usize..margin as usize + periods.len()).filter(|at| is_told(*at)));
        // A tree would read a gap as the lowest value: as calm.
        tracks.iter_mut().for_each(|track| bridge(track, told.iter().copied()));
        let day_means: Vec<f64> = tracks.iter().map(|track| mean(track.iter().copied())).collect();
        let minor: Vec<_> = self.minor.iter().map(|signal| signal.reader(view)).collect();
        let case = |(index, (slot, period)): (usize, (usize, Period))| {
            let at = index + margin as usize;
            let mut features = vec![slot as f64];
            for (track, day_mean) in tracks.iter().zip(&day_means) {
                let (now, window) = (track[at], &track[at - margin as usize..=at + margin as usize]);
                let near = |hours: i64| finite_or(track[(at as i64 + hours * hour) as usize], now);
                let around = mean(window.iter().copied());
                let swing = mean(window.iter().map(|value| (value - around).abs()));
                if self.vendor {
                    features.extend([now, near(-1) - now, near(1) - now, around - now, swing]);
                } else {
                    features.extend([-3, -2, -1, 0, 1, 2, 3].map(near));
                    features.extend([(near(-1) + now + near(1)) / 3.0, around, *day_mean, swing]);
                }
            }
            features.extend(minor.iter().map(|read| read(period)));
            let base = if self.vendor { tracks[0][at] } else { 0.0 };
            told.binary_search(&at).is_ok().then_some(Case { index, base, features })
        };
        market.slotted(day).enumerate().filter_map(case).collect()
    }

    /// The cases of past days, each built as of its own gate, with the output to learn from it.
    pub fn examples(
        &self,
        view: View<'_>,
        auction: VenueId,
        days: Days,
        output: &dyn Fn(Day, Period) -> Option<f64>,
    ) -> Examples {
        let of_day = |day: Day| {
            let start = view.market().periods(day).start;
            let cases = self.day(view.before(auction, day), day).into_iter().rev();
            cases.filter_map(move |case| Some((case.features, output(day, start + case.index as i64)? - case.base)))
        };
        let newest_first: Vec<(Vec<f64>, f64)> = days.iter().rev().flat_map(of_day).take(MAX_CASES).collect();
        Examples {
            x: newest_first.iter().rev().map(|case| &case.0).collect(),
            y: newest_first.iter().rev().map(|case| case.1).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::{Dataset, Entry, Series, Time};
    use crate::testing::{assert_all_close, day, gb};

    #[test]
    fn grid_points_become_their_moments_and_every_feature_has_a_name() {
        let (mut data, day) = (Dataset::new(gb()), day("2024-01-10"));
        for (point, value) in [(1, 1.0), (2, 1.0), (3, 4.0)] {
            let entries = gb().periods(day).iter().map(|period| (period.0, Entry { known: Time(0), value }));
            data.insert(Column::parse(&format!("weather_park_g{point}_ssrd")).unwrap(), Series::new(entries).unwrap());
        }
        let view = data.as_of(Time::END);
        let features = Features::new(&view.columns()).unwrap();
        let row = &features.day(view, day)[0].features;
        assert_eq!(features.names().len(), row.len());
        assert_all_close(&[&row[4..5], &row[12..]].concat(), &[2.0, 2f64.sqrt(), 0.5f64.sqrt(), 1.5], 1e-12);
    }
}
