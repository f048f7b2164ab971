//! What a production model is told about each period.

use std::collections::BTreeMap;

use crate::market::{Column, Day, Days, Period, View};
use crate::models::Matrix;
use crate::stats::describe::{finite_or, interpolate, mean, sorted};

/// The most cases that a model is trained on; the newest are kept.
const MAX_CASES: usize = 18_000;

/// A quantity that drives production, made of one or more columns.
enum Signal {
    Plain(Column),
    /// Wind speed from its two components.
    Speed(Column, Column),
    Direction(Column, Column),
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
            Self::Quantile(columns, level) => Box::new(move |period| vendor_quantile(view, columns, period, *level).unwrap_or(f64::NAN)),
        }
    }
}

/// A vendor's quantile columns by rising level.
pub fn quantile_columns(columns: &[Column]) -> Vec<(f64, Column)> {
    let mut found: Vec<(f64, Column)> = columns.iter().filter_map(|column| Some((column.quantile_level()?, column.clone()))).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
}

/// The levels and the sorted values that a vendor gives for a period.
pub fn vendor_quantiles(view: View<'_>, columns: &[(f64, Column)], period: Period) -> (Vec<f64>, Vec<f64>) {
    let (levels, values): (Vec<f64>, Vec<f64>) = columns.iter().filter_map(|(level, column)| Some((*level, view.series(column).get(period)?))).unzip();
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
        let weather: BTreeMap<(&str, &str), &Column> = inputs.iter().filter_map(|column| Some((column.weather()?, column))).collect();
        for (&(site, variable), &column) in &weather {
            let partner = |from: char, to: char| {
                let height = variable.strip_prefix(from).filter(|height| height.bytes().all(|byte| byte.is_ascii_digit()))?;
                weather.get(&(site, format!("{to}{height}").as_str())).map(|partner| (*partner).clone())
            };
            if let Some(v) = partner('u', 'v') {
                // Wind near the ground matters less than at the hub, where there is both.
                let low = variable == "u10" && weather.contains_key(&(site, "u100"));
                if low { &mut minor } else { &mut main }.push(Signal::Speed(column.clone(), v.clone()));
                minor.push(Signal::Direction(column.clone(), v));
            } else if partner('v', 'u').is_none() {
                main.push(Signal::Plain(column.clone()));
            }
        }
        (!main.is_empty()).then_some(Self { main, minor, vendor })
    }

    /// The cases of one day. `view` must be as of that day's gate.
    pub fn day(&self, view: View<'_>, day: Day) -> Vec<Case> {
        let market = view.market();
        let (periods, hour) = (market.periods(day), market.periods_per_hour());
        let margin = 3 * hour;
        let tracks: Vec<Vec<f64>> = self.main.iter().map(|signal| (periods.start.0 - margin..periods.end.0 + margin).map(Period).map(signal.reader(view)).collect()).collect();
        let minor: Vec<_> = self.minor.iter().map(|signal| signal.reader(view)).collect();
        let bias = self.recent_bias(view, periods.start);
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
            features.extend(bias.iter().map(|bias| bias * tracks[0][at]));
            let base = if self.vendor { tracks[0][at] } else { 0.0 };
            (!base.is_nan() && tracks.iter().any(|track| !track[at].is_nan())).then_some(Case { index, base, features })
        };
        market.slotted(day).enumerate().filter_map(case).collect()
    }

    /// How far production has lately run above the vendor's forecast, as a share: outages and curtailment last.
    fn recent_bias(&self, view: View<'_>, start: Period) -> Vec<f64> {
        let (metered, forecast) = (view.series(&Column::PRODUCTION_OUTTURN), self.main[0].reader(view));
        let over = |days: i64| {
            let pairs = (start.0 - (days + 1) * view.market().slots() as i64..start.0).map(Period).map(|period| (metered.or_nan(period), forecast(period)));
            let (made, expected) = pairs.filter(|(a, b)| !(a + b).is_nan()).fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a, sums.1 + b));
            finite_or(made / expected - 1.0, 0.0)
        };
        if self.vendor { [1, 7].map(over)[..super::knob("BIAS", 2.0) as usize].to_vec() } else { Vec::new() }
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
        Examples { x: newest_first.iter().rev().map(|case| &case.0).collect(), y: newest_first.iter().rev().map(|case| case.1).collect() }
    }
}
