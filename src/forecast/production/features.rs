//! What a production model is told about each period.

use std::collections::BTreeMap;

use crate::market::{Column, Day, Days, Period, View};
use crate::models::Matrix;
use crate::stats::describe::{deviation, finite_or, interpolate, mean, sorted};

/// The most cases that a model is trained on; the newest are kept.
const MAX_CASES: usize = 18_000;

/// A quantity that drives production, made of one or more columns.
#[derive(Clone)]
enum Signal {
    Plain(Column),
    /// Wind speed from its two components.
    Speed(Column, Column),
    Direction(Column, Column),
    /// The mean (1), deviation (2), skewness (3) or kurtosis (4) over a site's grid points.
    Moment(Vec<Signal>, i32),
    /// A vendor's quantiles, sorted in case they cross, read at one level.
    Quantile(Vec<(f64, Column)>, f64),
}

impl Signal {
    fn reader<'a>(&'a self, view: View<'a>) -> Box<dyn Fn(Period) -> f64 + 'a> {
        match self {
            Self::Plain(column) => {
                let known = view.series(column);
                Box::new(move |period| known.or_nan(period))
            }
            Self::Speed(u, v) | Self::Direction(u, v) => {
                let (u, v) = (view.series(u), view.series(v));
                let combine = if matches!(self, Self::Speed(..)) { f64::hypot } else { f64::atan2 };
                Box::new(move |period| combine(u.or_nan(period), v.or_nan(period)))
            }
            Self::Moment(points, order) => {
                let readers: Vec<_> = points.iter().map(|point| point.reader(view)).collect();
                Box::new(move |period| moment(&readers.iter().map(|read| read(period)).collect::<Vec<_>>(), *order))
            }
            Self::Quantile(columns, level) => {
                Box::new(move |period| vendor_quantile(view, columns, period, *level).unwrap_or(f64::NAN))
            }
        }
    }
}

fn moment(values: &[f64], order: i32) -> f64 {
    let (centre, spread) = (mean(values.iter().copied()), deviation(values.iter().copied()));
    match order {
        1 => centre,
        2 => spread,
        _ => finite_or(mean(values.iter().map(|value| ((value - centre) / spread).powi(order))), 0.0),
    }
}

/// The site that a grid point such as `farm_g3` lies around.
fn grid_site(name: &str) -> Option<&str> {
    name.rsplit_once("_g").filter(|(_, number)| number.parse::<u32>().is_ok()).map(|(site, _)| site)
}

/// A vendor's quantile columns by rising level.
pub fn quantile_columns(columns: &[Column]) -> Vec<(f64, Column)> {
    let mut found: Vec<(f64, Column)> =
        columns.iter().filter_map(|column| Some((column.quantile_level()?, column.clone()))).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
}

/// The levels and the sorted values that a vendor gives for a period.
pub fn vendor_quantiles(view: View<'_>, columns: &[(f64, Column)], period: Period) -> (Vec<f64>, Vec<f64>) {
    let (levels, values): (Vec<f64>, Vec<f64>) =
        columns.iter().filter_map(|(level, column)| Some((*level, view.series(column).get(period)?))).unzip();
    (levels, sorted(values))
}

fn vendor_quantile(view: View<'_>, columns: &[(f64, Column)], period: Period, level: f64) -> Option<f64> {
    let (levels, values) = vendor_quantiles(view, columns, period);
    (!levels.is_empty()).then(|| interpolate(&levels, &values, level))
}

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
            if let Some(site) = grid_site(site) {
                grids.entry((site, variable)).or_default().push(signal);
                continue;
            }
            if let Signal::Speed(u, v) = &signal {
                minor.push(Signal::Direction(u.clone(), v.clone()));
            }
            // Wind near the ground matters less than at the hub, where there is both.
            let low = variable == "u10" && weather.contains_key(&(site, "u100"));
            if low { &mut minor } else { &mut main }.push(signal);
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

    /// The cases of one day. `view` must be as of that day's gate.
    pub fn day(&self, view: View<'_>, day: Day) -> Vec<Case> {
        let market = view.market();
        let (periods, hour) = (market.periods(day), market.periods_per_hour());
        let margin = 3 * hour;
        let tracks: Vec<Vec<f64>> = self
            .main
            .iter()
            .map(|signal| {
                (periods.start.0 - margin..periods.end.0 + margin).map(Period).map(signal.reader(view)).collect()
            })
            .collect();
        let minor: Vec<_> = self.minor.iter().map(|signal| signal.reader(view)).collect();
        let case = |(index, (slot, period)): (usize, (usize, Period))| {
            let at = index + margin as usize;
            let mut features = vec![slot as f64];
            for track in &tracks {
                let near = |hours: i64| finite_or(track[(at as i64 + hours * hour) as usize], track[at]);
                let window = &track[at - margin as usize..=at + margin as usize];
                let around = mean(window.iter().copied());
                if self.vendor {
                    features.extend([track[at], near(-1) - track[at], near(1) - track[at], around - track[at]]);
                } else {
                    features.extend([track[at], near(-1), near(1), around, (near(-1) + track[at] + near(1)) / 3.0]);
                }
                features.push(mean(window.iter().map(|value| (value - around).abs())));
            }
            features.extend(minor.iter().map(|read| read(period)));
            if !self.vendor {
                let k = std::env::var("K").unwrap_or_default();
                if k.contains('t') {
                    features.push(day.number() as f64);
                }
                if k.contains('s') {
                    let a = std::f64::consts::TAU * day.number() as f64 / 365.25;
                    features.extend([a.cos(), a.sin()]);
                }
                if k.contains('l') {
                    for track in &tracks {
                        features.extend(
                            [-3, -2, 2, 3].map(|h: i64| finite_or(track[(at as i64 + h * hour) as usize], track[at])),
                        );
                    }
                }
                if k.contains('d') {
                    for track in &tracks {
                        features.push(mean(track.iter().copied()));
                    }
                }
                if k.contains('u') {
                    for s in &self.main {
                        if let Signal::Speed(u, v) = s {
                            features.extend([view.series(u).or_nan(period), view.series(v).or_nan(period)]);
                        }
                    }
                }
                if k.contains('h') && minor.len() > 1 {
                    features.push(minor[1](period) / tracks[0][at]);
                }
            }
            let base = if self.vendor { tracks[0][at] } else { 0.0 };
            (!base.is_nan() && tracks.iter().any(|track| !track[at].is_nan())).then_some(Case { index, base, features })
        };
        market.slotted(day).enumerate().filter_map(case).collect()
    }

    /// The cases of past days, each built as of its own gate, with what was then produced.
    pub fn examples(&self, view: View<'_>, days: Days) -> Examples {
        let metered = view.series(&Column::PRODUCTION_OUTTURN);
        let of_day = |day: Day| {
            let start = view.market().periods(day).start;
            let cases = self.day(view.day_ahead(day), day).into_iter().rev();
            cases.filter_map(move |case| Some((case.features, metered.get(start + case.index as i64)? - case.base)))
        };
        let newest_first: Vec<(Vec<f64>, f64)> = days.iter().rev().flat_map(of_day).take(MAX_CASES).collect();
        Examples {
            x: newest_first.iter().rev().map(|case| &case.0).collect(),
            y: newest_first.iter().rev().map(|case| case.1).collect(),
        }
    }
}
