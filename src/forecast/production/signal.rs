//! The quantities that drive production, each made of one or more columns.

use crate::market::{Column, Period, View};
use crate::stats::describe::{deviation, finite_or, interpolate, mean, sorted};

/// A quantity that drives production, made of one or more columns.
#[derive(Clone)]
pub enum Signal {
    Plain(Column),
    /// Wind speed from its two components.
    Speed(Column, Column),
    Direction(Column, Column),
    /// One signal over another: the wind near the ground over that at the hub tells how stable the air is.
    Ratio(Box<[Signal; 2]>),
    /// The mean (1), deviation (2), skewness (3) or kurtosis (4) over a site's grid points.
    Moment(Vec<Signal>, i32),
    /// A vendor's quantiles, sorted in case they cross, read at one level.
    Quantile(Vec<(f64, Column)>, f64),
}

impl Signal {
    pub fn name(&self) -> String {
        match self {
            Self::Plain(column) => column.to_string(),
            Self::Speed(u, _) => format!("speed of {u}"),
            Self::Direction(u, _) => format!("direction of {u}"),
            Self::Ratio(pair) => format!("shear of {}", pair[1].name()),
            Self::Moment(points, order) => format!(
                "{} around {}",
                ["mean", "deviation", "skewness", "kurtosis"][*order as usize - 1],
                points[0].name()
            ),
            Self::Quantile(_, level) => format!("vendor's {level} quantile"),
        }
    }

    pub fn reader<'a>(&'a self, view: View<'a>) -> Box<dyn Fn(Period) -> f64 + 'a> {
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
            Self::Ratio(pair) => {
                let [above, below] = pair.each_ref().map(|signal| signal.reader(view));
                Box::new(move |period| finite_or(above(period) / below(period), f64::NAN))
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
