//! Loggers write a little early or late, or several times a minute. Their rows are brought to a grid.

use super::{Clockwork, Timed};
use crate::market::{Minutes, Time};
use crate::read::steps::USUAL;

/// A stamp may be moved by up to this share of its step.
const SLACK: f64 = 0.2;

impl Clockwork<'_> {
    /// Says so if a stamp is moved by over a minute.
    pub(super) fn snap(&self, timed: &mut [Timed]) -> Option<String> {
        // Hourly rows at ten past, which no time zone explains, are off their grid too.
        if timed.iter().all(|row| row.start.0 % 300 == 0) && timed.iter().any(|row| row.start.0 % 900 == 0) {
            return None;
        }
        let mut starts = Vec::from_iter(timed.iter().map(|row| row.start.0));
        starts.sort_unstable();
        starts.dedup();
        let mut gaps = Vec::from_iter(starts.array_windows().map(|[a, b]| b - a));
        gaps.sort_unstable();
        let gap = *gaps.get(gaps.len().saturating_sub(1) / 2)?;
        let is_near = |step: &Minutes| (gap - step.seconds()).abs() as f64 <= SLACK * step.seconds() as f64;
        let usual = || USUAL.map(Minutes).into_iter().find(is_near).or((gap < 60).then_some(Minutes(1)));
        let step = self.setting(|layout| layout.minutes).or_else(usual)?;
        if gap < step.seconds() && !is_near(&step) {
            let are_samples = starts.iter().any(|start| start % 60 != 0);
            for row in timed.iter_mut().filter(|_| are_samples) {
                (row.start.0, row.length, row.is_sample) =
                    (row.start.0 - if self.by_end() { gap } else { 0 }, step, true);
            }
            return None;
        }
        let (grain, mut furthest) = (step.min(Minutes::HOUR).seconds(), None);
        let is_all_off = starts.iter().all(|start| start % 900 != 0);
        for row in timed {
            let nearest = Time((row.start.0 + grain / 2).div_euclid(grain) * grain);
            let moved = (row.start.0 - nearest.0).abs();
            // A row on a finer grid is a change of resolution.
            let is_off = row.start.0 % 300 != 0 || is_all_off;
            if is_off && moved as f64 <= SLACK * grain as f64 {
                furthest = furthest.max((moved > 60).then_some((moved, row.row, nearest)));
                row.start = nearest;
                row.length = if (row.length.0 - step.0).abs() <= 1 { step } else { row.length };
            }
        }
        furthest.map(|(_, row, nearest)| {
            format!(
                "its times are off the grid, so each is moved to the nearest {step}, as {} to {nearest}",
                self.found.table.place(row)
            )
        })
    }
}
