//! A rough and quick model of a plant's output: a curve for each thing that drives it, added up.

use serde::{Deserialize, Serialize};

use crate::market::{Column, Period, Periods, View};
use crate::stats::describe::{interpolate, mean};

const BINS: usize = 12;
const MOST_DRIVERS: usize = 6;

/// One column, or a weather variable's mean over its sites. A second column is the wind's other component.
type Driver = Vec<(Column, Option<Column>)>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curve {
    drivers: Vec<Driver>,
    level: f64,
    /// For each driver, its values and what they add.
    knots: Vec<[Vec<f64>; 2]>,
}

fn reader<'a>(view: View<'a>, driver: &Driver) -> impl Fn(Period) -> f64 + use<'a> {
    let sites = Vec::from_iter(driver.iter().map(|(u, v)| (view.series(u), v.as_ref().map(|v| view.series(v)))));
    move |period| {
        mean(
            sites.iter().map(|(u, v)| v.map_or_else(|| u.or_nan(period), |v| u.or_nan(period).hypot(v.or_nan(period)))),
        )
    }
}

impl Curve {
    /// From `cases` of output, on the vendor's forecast or else the weather, if either covers most of the `newest` periods.
    pub fn fit(view: View<'_>, cases: &[(Period, f64)], newest: Periods) -> Self {
        let columns = view.columns();
        let is_current = |driver: &Driver| 2 * view.series(&driver[0].0).values(newest).count() >= newest.len().max(1);
        let vendors =
            columns.iter().filter(|it| **it == Column::PRODUCTION_FORECAST || it.quantile_level() == Some(0.5));
        let vendor = vendors.map(|column| vec![(column.clone(), None)]).find(is_current);
        let weather =
            || Column::weather_by_variable(&columns).into_iter().filter(is_current).take(MOST_DRIVERS).collect();
        let drivers: Vec<Driver> = vendor.map_or_else(weather, |vendor| vec![vendor]);
        let readers = Vec::from_iter(drivers.iter().map(|driver| reader(view, driver)));
        let cases =
            Vec::from_iter(cases.iter().filter(|(period, _)| readers.iter().all(|read| !read(*period).is_nan())));
        let level = mean(cases.iter().map(|case| case.1));
        let (mut left, mut knots) =
            (Vec::from_iter(cases.iter().map(|case| case.1 - level)), vec![[vec![0.0], vec![0.0]]; drivers.len()]);
        let sorted = readers.iter().map(|read| {
            let mut values = Vec::from_iter(cases.iter().map(|case| read(case.0)).zip(0usize..));
            values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            values
        });
        let sorted = Vec::from_iter(sorted);
        for driver in
            (0..drivers.len()).cycle().take((2 * drivers.len()).saturating_sub(1)).filter(|_| !cases.is_empty())
        {
            let (values, [xs, ys]) = (&sorted[driver], &mut knots[driver]);
            values.iter().for_each(|(x, case)| left[*case] += interpolate(xs, ys, *x));
            let centre =
                |bin: &[(f64, usize)]| (mean(bin.iter().map(|it| it.0)), mean(bin.iter().map(|it| left[it.1])));
            let mut bins = Vec::from_iter(values.chunks(values.len().div_ceil(BINS)).map(centre));
            bins.dedup_by(|a, b| a.0 == b.0);
            (*xs, *ys) = bins.into_iter().unzip();
            values.iter().for_each(|(x, case)| left[*case] -= interpolate(xs, ys, *x));
        }
        Self { drivers, level, knots }
    }

    /// Whether it knows nothing but the mean.
    pub fn is_blind(&self) -> bool {
        self.drivers.is_empty()
    }

    pub fn reader<'a>(&'a self, view: View<'a>) -> impl Fn(Period) -> Option<f64> + use<'a> {
        let readers = Vec::from_iter(self.drivers.iter().map(|driver| reader(view, driver)));
        move |period| {
            let parts = readers
                .iter()
                .zip(&self.knots)
                .map(|(read, [xs, ys])| Some(read(period)).filter(|x| !x.is_nan()).map(|x| interpolate(xs, ys, x)));
            Some(self.level + parts.sum::<Option<f64>>()?).filter(|it| !it.is_nan()).map(|it| it.max(0.0))
        }
    }
}
