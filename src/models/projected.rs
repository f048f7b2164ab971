//! Minimises a smooth convex function within a box, by the spectral projected gradient of Birgin, Martínez and Raydan (2000).

/// A step may be worse than the last, but not than all of this many before it.
const MEMORY: usize = 6;

/// Starts from `point`, and evaluates `function` at most `budget` times. That gives its value and fills in its gradient.
pub fn minimise(
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
    mut point: Vec<f64>,
    bounds: &[(f64, f64)],
    budget: usize,
) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut gradient, mut next_gradient) = (vec![0.0; point.len()], vec![0.0; point.len()]);
    let mut values = vec![function(&point, &mut gradient)];
    let (mut best, widest) =
        ((values[0], point.clone()), bounds.iter().map(|(low, high)| high - low).fold(0.0, f64::max));
    let (mut length, mut shrink) =
        (0.05 * widest / gradient.iter().fold(1e-12, |most, slope| slope.abs().max(most)), 1.0);
    for _ in 1..budget {
        let towards = |((at, slope), (low, high)): ((&f64, &f64), &(f64, f64))| {
            shrink * ((at - length * slope).max(*low).min(*high) - at)
        };
        let step = Vec::from_iter(point.iter().zip(&gradient).zip(bounds).map(towards));
        if step.iter().all(|change| change.abs() <= 1e-6 * widest) {
            break;
        }
        let next = Vec::from_iter(point.iter().zip(&step).map(|(at, change)| at + change));
        let (value, allowed) =
            (function(&next, &mut next_gradient), values.iter().rev().take(MEMORY).copied().fold(f64::MIN, f64::max));
        if value > allowed + 1e-4 * dot(&gradient, &step) {
            shrink *= 0.3;
            continue;
        }
        let curvature = dot(&step, &next_gradient) - dot(&step, &gradient);
        (length, shrink) = (if curvature > 0.0 { dot(&step, &step) / curvature } else { 10.0 * length }, 1.0);
        std::mem::swap(&mut gradient, &mut next_gradient);
        point = next;
        values.push(value);
        if value < best.0 {
            best = (value, point.clone());
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn a_narrow_valley_is_followed_to_the_wall() {
        let valley = |at: &[f64], gradient: &mut [f64]| {
            let (across, along) = (at[0] - at[1], at[0] + at[1] - 6.0);
            gradient.copy_from_slice(&[200.0 * across + 2.0 * along, -200.0 * across + 2.0 * along]);
            100.0 * across * across + along * along
        };
        // With y at its bound of 2, the slope in x is zero at 408 / 202.
        assert_all_close(
            &minimise(valley, vec![0.0, 1.0], &[(-5.0, 5.0), (0.0, 2.0)], 200),
            &[408.0 / 202.0, 2.0],
            1e-3,
        );
    }
}
