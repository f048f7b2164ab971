//! The dependence between two variables, apart from their distributions (Camal 2018, equations 9 and 10).

use serde::{Deserialize, Serialize};

use crate::stats::describe::ranks;

/// The cells along each side of a copula's grid.
pub const CELLS: usize = 20;

/// Pairs as shares of their ranks.
pub fn uniform(pairs: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let (xs, ys): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    ranks(&xs).into_iter().zip(ranks(&ys)).collect()
}

/// A copula's density on a grid: `density[i][j]` for cell i of the first variable and j of the second.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Copula {
    pub density: Vec<Vec<f64>>,
}

impl Copula {
    /// Epanechnikov kernels with Scott's bandwidth, mirrored at the edges so that no mass leaks out.
    pub fn kernel(sample: &[(f64, f64)]) -> Self {
        // A uniform variable's deviation is 1/√12, and this kernel reaches √5 of its own.
        let reach = (5.0f64 / 12.0).sqrt() * (sample.len() as f64).powf(-1.0 / 6.0);
        let below = |z: f64| 0.75 * (z.clamp(-1.0, 1.0) - z.clamp(-1.0, 1.0).powi(3) / 3.0);
        let masses = |u: f64| -> [f64; CELLS] {
            let up_to = |cell: usize| {
                [u, -u, 2.0 - u].iter().map(|centre| below((cell as f64 / CELLS as f64 - centre) / reach)).sum::<f64>()
            };
            std::array::from_fn(|cell| up_to(cell + 1) - up_to(cell))
        };
        let (mut density, scale) = (vec![vec![1e-9; CELLS]; CELLS], (CELLS * CELLS) as f64 / sample.len() as f64);
        for (across, along) in sample.iter().map(|&(u, v)| (masses(u), masses(v))) {
            density
                .iter_mut()
                .zip(across)
                .for_each(|(row, a)| row.iter_mut().zip(along).for_each(|(cell, b)| *cell += scale * a * b));
        }
        Self { density }
    }

    /// Each cell holds the family's mass within it.
    pub fn parametric(family: Parametric) -> Self {
        let below = |i: usize, j: usize| match (i, j) {
            (0, _) | (_, 0) => 0.0,
            _ => family.cdf(i as f64 / CELLS as f64, j as f64 / CELLS as f64),
        };
        let mass = |i, j| below(i + 1, j + 1) - below(i + 1, j) - below(i, j + 1) + below(i, j);
        let row = |i| (0..CELLS).map(|j| (mass(i, j) * (CELLS * CELLS) as f64).max(1e-9)).collect();
        Self { density: (0..CELLS).map(row).collect() }
    }

    /// The mean of the second variable, given one value for each of its cells, when the first is at `u`.
    pub fn expectation(&self, u: f64, values: &[f64]) -> f64 {
        let row = &self.density[((u * CELLS as f64) as usize).min(CELLS - 1)];
        row.iter().zip(values).map(|(density, value)| density * value).sum::<f64>() / row.iter().sum::<f64>()
    }

    pub fn cdf(&self, u: f64, v: f64) -> f64 {
        let share = |limit: f64, cell: usize| (limit * CELLS as f64 - cell as f64).clamp(0.0, 1.0) / CELLS as f64;
        self.density
            .iter()
            .enumerate()
            .map(|(i, row)| share(u, i) * row.iter().enumerate().map(|(j, density)| share(v, j) * density).sum::<f64>())
            .sum()
    }
}

/// A copula of one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Parametric {
    Frank(f64),
    Clayton(f64),
    Gumbel(f64),
}

impl Parametric {
    fn candidates() -> impl Iterator<Item = Self> {
        (0..30)
            .map(|i| 0.02 * 1.25f64.powi(i))
            .flat_map(|size| [Self::Frank(size), Self::Frank(-size), Self::Clayton(size), Self::Gumbel(1.0 + size)])
    }

    /// The candidate with the highest likelihood.
    pub fn fit(sample: &[(f64, f64)]) -> Self {
        let likelihood = |copula: Self| sample.iter().map(|&(u, v)| copula.density(u, v).max(1e-300).ln()).sum::<f64>();
        Self::candidates()
            .map(|copula| (likelihood(copula), copula))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(Self::Gumbel(1.0), |best| best.1)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Frank(_) => "Frank",
            Self::Clayton(_) => "Clayton",
            Self::Gumbel(_) => "Gumbel",
        }
    }

    pub fn cdf(self, u: f64, v: f64) -> f64 {
        match self {
            Self::Frank(t) => -((-t * u).exp_m1() * (-t * v).exp_m1() / (-t).exp_m1()).ln_1p() / t,
            Self::Clayton(t) => (u.powf(-t) + v.powf(-t) - 1.0).powf(-t.recip()),
            Self::Gumbel(t) => (-((-u.ln()).powf(t) + (-v.ln()).powf(t)).powf(t.recip())).exp(),
        }
    }

    fn density(self, u: f64, v: f64) -> f64 {
        const STEP: f64 = 1e-5;
        (self.cdf(u + STEP, v + STEP) - self.cdf(u + STEP, v - STEP) - self.cdf(u - STEP, v + STEP)
            + self.cdf(u - STEP, v - STEP))
            / (4.0 * STEP * STEP)
    }
}

/// The Cramér-von Mises distance of a copula from the sample's own.
pub fn cramer_von_mises(sample: &[(f64, f64)], cdf: impl Fn(f64, f64) -> f64) -> f64 {
    let empirical = |u: f64, v: f64| {
        sample.iter().filter(|other| other.0 <= u && other.1 <= v).count() as f64 / sample.len() as f64
    };
    sample.iter().map(|&(u, v)| (cdf(u, v) - empirical(u, v)).powi(2)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, assert_all_close, assert_close};

    #[test]
    fn the_families_match_statsmodels_and_the_right_one_is_chosen() {
        let case = Fixture::load("copulas");
        let families = [Parametric::Frank(-3.0), Parametric::Clayton(2.0), Parametric::Gumbel(1.5)];
        assert_all_close(&families.map(|copula| copula.cdf(0.3, 0.6)), &case.vector("cdfs"), 1e-7);
        assert_all_close(&families.map(|copula| copula.density(0.3, 0.6)), &case.vector("densities"), 1e-4);
        let gridded = families.map(|family| Copula::parametric(family).cdf(0.3, 0.6));
        assert_all_close(&gridded, &case.vector("cdfs"), 1e-7);
        let sample = uniform(&case.matrix("clayton_sample").rows().map(|row| (row[0], row[1])).collect::<Vec<_>>());
        assert!(matches!(Parametric::fit(&sample), Parametric::Clayton(1.5..2.7)));
    }

    #[test]
    fn every_family_keeps_uniform_margins_on_the_grid() {
        for family in Parametric::candidates() {
            let grid = Copula::parametric(family);
            assert_all_close(&[grid.cdf(1.0, 0.35), grid.cdf(0.8, 1.0), grid.cdf(1.0, 1.0)], &[0.35, 0.8, 1.0], 1e-6);
        }
    }

    #[test]
    fn the_kernel_copula_sees_a_shape_that_no_family_has() {
        let sample = uniform(
            &(0..800)
                .map(|i| f64::from(i) / 400.0 - 1.0)
                .map(|x| (x, x * x + 0.1 * (x * 997.0).sin()))
                .collect::<Vec<_>>(),
        );
        let (kernel, parametric, levels) = (
            Copula::kernel(&sample),
            Parametric::fit(&sample),
            Vec::from_iter((0..20).map(|j| (f64::from(j) + 0.5) / 20.0)),
        );
        assert_close(kernel.cdf(1.0, 0.4), 0.4, 0.01);
        assert!(kernel.expectation(0.5, &levels) < 0.3 && kernel.expectation(0.0, &levels) > 0.7);
        assert!(
            cramer_von_mises(&sample, |u, v| kernel.cdf(u, v))
                < 0.3 * cramer_von_mises(&sample, |u, v| parametric.cdf(u, v))
        );
    }
}
