//! How long each row lasts, where a file does not say: a change of resolution must not be taken for a gap.

use crate::market::{Minutes, Time};

/// The resolutions that market and weather data come in.
pub const USUAL: [i32; 11] = [1, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360];

/// Equal steps in a row that prove a resolution. At either end of a file two are enough, up to an hour.
const PROOF: usize = 4;

/// The length of the row at each of the distinct, rising `starts`.
///
/// A run of equal steps sets the resolution, which then holds through gaps until the next
/// run. Rows that prove nothing, such as a few corrections, last one market `period`.
pub fn lengths(starts: &[Time], period: Option<Minutes>) -> Vec<Minutes> {
    let gaps: Vec<Minutes> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let finest = gaps.iter().copied().min().unwrap_or(Minutes::HOUR);
    let mut proven: Vec<Option<Minutes>> = Vec::with_capacity(starts.len());
    for run in gaps.chunk_by(|a, b| a == b) {
        let (step, first) = (run[0], starts[proven.len()]);
        let at_an_end = proven.is_empty() || proven.len() + run.len() == gaps.len();
        let long_enough = run.len() >= if at_an_end && step <= Minutes::HOUR { 2 } else { PROOF }
            || (step == finest && step <= period.unwrap_or(Minutes::HOUR));
        let aligned = first.0 % step.min(Minutes::HOUR).seconds().max(1) == 0;
        let proof = (long_enough && aligned && USUAL.contains(&step.0)).then_some(step);
        proven.extend(std::iter::repeat_n(proof, run.len()));
    }
    proven.push(None);
    let mut resolution = proven.iter().flatten().next().copied().or(period).unwrap_or(Minutes(15));
    let length = |(i, proof): (usize, Option<Minutes>)| {
        resolution = proof.unwrap_or(resolution);
        gaps.get(i).map_or(resolution, |gap| resolution.min(*gap))
    };
    proven.into_iter().take(starts.len()).enumerate().map(length).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(minutes: &[i64]) -> Vec<i32> {
        lengths(&minutes.iter().map(|m| Time(m * 60)).collect::<Vec<_>>(), Some(Minutes(15)))
            .iter()
            .map(|m| m.0)
            .collect()
    }

    #[test]
    fn a_change_of_resolution_is_told_from_a_gap() {
        assert_eq!(of(&[0, 60, 120, 135, 150]), [60, 60, 15, 15, 15]);
        assert_eq!(of(&[0, 15, 30, 60, 120, 135]), [15; 6]);
        assert_eq!(of(&[0, 60, 120, 300, 360]), [60; 5]);
    }

    #[test]
    fn scattered_corrections_last_one_period_each() {
        assert_eq!(of(&[0, 180, 1440]), [15; 3]);
        assert_eq!(of(&[0, 120, 240]), [15; 3]);
        assert_eq!(of(&[60]), [15]);
    }
}
