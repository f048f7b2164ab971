//! BFGS on numerical gradients, for the few parameters of a likelihood.

/// A local minimum of `cost` near `start`, with its value. Stops when a step gains less than `tolerance`.
pub fn minimise(mut cost: impl FnMut(&[f64]) -> f64, start: &[f64], tolerance: f64) -> (Vec<f64>, f64) {
    let n = start.len();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut point = start.to_vec();
    let mut value = cost(&point);
    let mut slope = gradient(&mut cost, &point, value);
    let mut inverse_hessian: Vec<f64> = (0..n * n).map(|i| f64::from(i % (n + 1) == 0)).collect();
    let mut stalled = 0;
    for _ in 0..if n == 0 { 0 } else { 100 } {
        let direction: Vec<f64> = inverse_hessian.chunks(n).map(|row| -dot(row, &slope)).collect();
        let descent = dot(&direction, &slope);
        let longest = direction.iter().fold(1.0f64, |most, d| most.max(d.abs()));
        let accepted = (0..12).map(|i| 0.3f64.powi(i) / longest).find_map(|length| {
            let trial: Vec<f64> = point.iter().zip(&direction).map(|(x, d)| x + length * d).collect();
            let reached = cost(&trial);
            (reached < value + 1e-4 * length * descent.min(0.0)).then_some((trial, reached))
        });
        let Some((next, reached)) = accepted else { break };
        let step: Vec<f64> = next.iter().zip(&point).map(|(a, b)| a - b).collect();
        stalled = if value - reached < tolerance { stalled + 1 } else { 0 };
        (point, value) = (next, reached);
        if stalled == 2 {
            break;
        }
        let next_slope = gradient(&mut cost, &point, value);
        let change: Vec<f64> = next_slope.iter().zip(&slope).map(|(a, b)| a - b).collect();
        slope = next_slope;
        let curvature = dot(&step, &change);
        if curvature > 1e-14 {
            let bent: Vec<f64> = inverse_hessian.chunks(n).map(|row| dot(row, &change)).collect();
            let stretch = 1.0 + dot(&change, &bent) / curvature;
            for (k, cell) in inverse_hessian.iter_mut().enumerate() {
                let (i, j) = (k / n, k % n);
                *cell += (stretch * step[i] * step[j] - bent[i] * step[j] - step[i] * bent[j]) / curvature;
            }
        }
    }
    (point, value)
}

fn gradient(cost: &mut impl FnMut(&[f64]) -> f64, point: &[f64], value: f64) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let mut nudged = point.to_vec();
    let partial = |i: usize| {
        nudged[i] += STEP;
        let slope = (cost(&nudged) - value) / STEP;
        nudged[i] = point[i];
        if slope.is_finite() { slope } else { 0.0 }
    };
    (0..point.len()).map(partial).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn finds_the_bottom_of_rosenbrocks_valley() {
        let (point, _) = minimise(|p| (1.0 - p[0]).powi(2) + 100.0 * (p[1] - p[0] * p[0]).powi(2), &[-1.2, 1.0], 1e-12);
        assert_all_close(&point, &[1.0, 1.0], 2e-3);
    }
}
