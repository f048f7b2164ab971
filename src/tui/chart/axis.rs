//! Ranges and round ticks.

use crate::market::Day;
use crate::stats::describe::{quantile, sorted};
use crate::text::grouped;

pub type Range = (f64, f64);
pub type Ticks = Vec<(f64, String)>;

/// One axis: fixed, or grown to cover what is drawn.
#[derive(Default)]
pub struct Axis {
    pub fixed: Option<Range>,
    /// Set where values count days from this one.
    pub first_day: Option<Day>,
    seen: Option<Range>,
}

/// `digits` times the powers of ten, from just under `size` up.
fn round_steps(size: f64, digits: &[f64]) -> impl Iterator<Item = f64> {
    (size.log10().floor() as i32..)
        .take(10)
        .flat_map(move |power| digits.iter().map(move |digit| digit * 10f64.powi(power)))
}

fn label(value: f64, step: f64) -> String {
    let (unit, suffix) =
        [(1e6, "m"), (1e3, "k")].into_iter().find(|(unit, _)| step >= *unit && value != 0.0).unwrap_or((1.0, ""));
    let is_whole = |decimals: &i32| {
        let scaled = step / unit * 10f64.powi(*decimals);
        (scaled - scaled.round()).abs() < 1e-6 * scaled
    };
    let decimals = if value == 0.0 { 0 } else { (0..12).find(is_whole).unwrap_or(12) };
    format!("{}{suffix}", grouped(value / unit, decimals as usize).replace(',', ""))
}

fn multiples((low, high): Range, step: f64) -> Ticks {
    let numbers = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    numbers.take(200).map(|i| (i as f64 * step, label(i as f64 * step, step))).collect()
}

/// The range of the values less their outliers, if they have any: those beyond the middle 90% by more than its width.
pub fn usual_range(values: impl Iterator<Item = f64>) -> Option<Range> {
    let all = sorted(values);
    let (low, high) = (quantile(&all, 0.05), quantile(&all, 0.95));
    let usual =
        &all[all.partition_point(|it| *it < 2.0 * low - high)..all.partition_point(|it| *it <= 2.0 * high - low)];
    (high > low && usual.len() < all.len()).then(|| (usual[0], usual[usual.len() - 1]))
}

impl Axis {
    pub fn cover(&mut self, value: f64) {
        if value.is_finite() {
            self.seen = Some(self.seen.map_or((value, value), |(low, high)| (low.min(value), high.max(value))));
        }
    }

    pub fn range(&self) -> Range {
        let (low, high) = self.fixed.or(self.seen).filter(|(low, high)| (low + high).is_finite()).unwrap_or((0.0, 1.0));
        if high - low > 1e-9 * high.abs().max(1.0) { (low, high) } else { (low - 0.5, low + 0.5) }
    }

    /// At most about `most` ticks.
    pub fn ticks(&self, most: u16) -> (Range, Ticks) {
        let (low, high) = self.range();
        let least = (high - low) / f64::from(most.max(2));
        if let Some(first) = self.first_day {
            let every = [1, 2, 7, 14, 28, 56, 91, 182].into_iter().find(|every| *every as f64 >= least).unwrap_or(364);
            return (
                (low, high),
                (0..high as i64)
                    .filter(|i| (first + *i).number() % every == 0)
                    .map(|i| (i as f64 + 0.5, (first + i).short()))
                    .collect(),
            );
        }
        let range =
            if self.fixed.is_some() { (low, high) } else { (low - 0.03 * (high - low), high + 0.03 * (high - low)) };
        (range, multiples(range, round_steps(least, &[1.0, 2.0, 5.0]).find(|step| *step >= least).unwrap_or(least)))
    }

    /// The tightest range that puts round values in the middle of rows, so that every label is where it says.
    pub fn ticks_by_row(&self, rows: u16) -> (Range, Ticks) {
        let ((low, high), rows) = (self.range(), f64::from(rows));
        let spacings = if rows < 8.0 {
            1..=3
        } else if rows < 20.0 {
            2..=6
        } else {
            3..=9
        };
        let candidates = spacings.filter_map(|spacing| {
            round_steps((high - low) / rows, &[1.0, 2.0, 2.5, 4.0, 5.0]).find_map(|step| {
                let per_row = step / f64::from(spacing);
                let bottom = ((low / per_row + 0.5 - 1e-9).floor() - 0.5) * per_row;
                (bottom + rows * per_row >= high).then_some((per_row, bottom, step))
            })
        });
        let axes = candidates.map(|(per_row, bottom, step)| {
            let range = (bottom, bottom + rows * per_row);
            (range, multiples(range, step))
        });
        // One label gives no scale, and three are worth a little room.
        let cost = |((bottom, top), ticks): &(Range, Ticks)| (top - bottom) * [9.0, 3.0, 1.15, 1.0][ticks.len().min(3)];
        axes.rev().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(((low, high), Vec::new()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_spike_is_left_out_of_the_range_and_a_plain_peak_is_not() {
        let day = |peak: f64| (0..48).map(move |place| if place == 35 { peak } else { f64::from(place) });
        assert_eq!((usual_range(day(3000.0)), usual_range(day(70.0))), (Some((0.0, 47.0)), None));
    }

    proptest! {
        #![proptest_config(seeded(300))]
        #[test]
        fn the_data_fits_and_each_label_is_true_and_centred_on_its_row(low in -1e4..1e4f64, size in 0.01..1e6f64, rows in 4u16..50) {
            let ((bottom, top), ticks) = Axis { fixed: Some((low, low + size)), ..Axis::default() }.ticks_by_row(rows);
            prop_assert!(bottom <= low && top >= low + size && ticks.len() >= 2);
            for (value, label) in ticks {
                let read: f64 = label.replace('k', "e3").replace('m', "e6").parse().unwrap();
                prop_assert!((read - value).abs() < 1e-6 * size, "{label} for {value}");
                prop_assert!((((value - bottom) / (top - bottom) * f64::from(rows)).fract() - 0.5).abs() < 1e-3);
            }
        }
    }
}
