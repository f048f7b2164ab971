//! Means, spreads, quantiles and correlations of a sample.

/// The mean of the values that are not NaN; NaN if there are none.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, n) = values.into_iter().filter(|v| !v.is_nan()).fold((0.0, 0.0), |(sum, n), v| (sum + v, n + 1.0));
    sum / n
}

/// The population standard deviation of the values that are not NaN.
pub fn deviation(values: impl IntoIterator<Item = f64> + Clone) -> f64 {
    let centre = mean(values.clone());
    mean(values.into_iter().map(|v| (v - centre).powi(2))).sqrt()
}

/// `value`, or `otherwise` if it is not a finite number.
pub fn finite_or(value: f64, otherwise: f64) -> f64 {
    if value.is_finite() { value } else { otherwise }
}

/// The values that are not NaN, in rising order.
pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|v| !v.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The quantile of a sorted sample, linear between its points; NaN if it is empty.
pub fn quantile(sorted: &[f64], level: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = level.clamp(0.0, 1.0) * last as f64;
    let below = position as usize;
    sorted[below] + position.fract() * (sorted[(below + 1).min(last)] - sorted[below])
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(&sorted(values), 0.5)
}

/// The line through `(xs, ys)` at `x`, flat beyond both ends. `xs` must not fall.
pub fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    match xs.partition_point(|&knot| knot <= x) {
        0 => ys[0],
        above if above == xs.len() => ys[above - 1],
        above => ys[above - 1] + (ys[above] - ys[above - 1]) * (x - xs[above - 1]) / (xs[above] - xs[above - 1]),
    }
}

/// Fills the gaps at `places` by a straight line between the values on either side, or the nearest if it has only one.
pub fn bridge(track: &mut [f64], places: impl Iterator<Item = usize>) {
    let gaps = Vec::from_iter(places.filter(|at| track[*at].is_nan()));
    if gaps.is_empty() {
        return;
    }
    let known = track.iter().enumerate().filter(|(_, value)| !value.is_nan());
    let (times, values): (Vec<f64>, Vec<f64>) = known.map(|(at, value)| (at as f64, *value)).unzip();
    for at in gaps.into_iter().filter(|_| !times.is_empty()) {
        track[at] = interpolate(&times, &values, at as f64);
    }
}

/// Pearson's correlation; NaN if either side is constant.
pub fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let (xs, ys) = (pairs.iter().map(|p| p.0), pairs.iter().map(|p| p.1));
    let (mean_x, mean_y) = (mean(xs.clone()), mean(ys.clone()));
    mean(pairs.iter().map(|(x, y)| (x - mean_x) * (y - mean_y))) / (deviation(xs) * deviation(ys))
}

/// Each value's rank as a share between 0 and 1; ties share their mean rank.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let order = sorted(values.iter().copied());
    let rank = |v: f64| order.partition_point(|&o| o < v) + order.partition_point(|&o| o <= v) + 1;
    values.iter().map(|&v| rank(v) as f64 / (2 * (order.len() + 1)) as f64).collect()
}

/// Spearman's rank correlation, which a few price spikes cannot sway.
pub fn rank_correlation(pairs: &[(f64, f64)]) -> f64 {
    let (xs, ys): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    correlation(&ranks(&xs).into_iter().zip(ranks(&ys)).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_match_a_case_worked_by_hand() {
        let sample = [4.0, f64::NAN, 1.0, 3.0, 8.0];
        assert_eq!(mean(sample), 4.0);
        assert_eq!(deviation(sample), 6.5f64.sqrt());
        assert_eq!(quantile(&sorted(sample), 0.75), 5.0);
        assert_eq!(ranks(&[5.0, 1.0, 5.0]), [0.625, 0.25, 0.625]);
    }

    #[test]
    fn rank_correlation_sees_only_order() {
        assert!((rank_correlation(&[(1.0, 9e9), (2.0, 5.0), (3.0, 4.0)]) + 1.0).abs() < 1e-12);
    }
}
