//! Whether a VaR has held: the likelihood-ratio tests of Kupiec (1995) and Christoffersen (1998).

const FEWEST: usize = 20;

/// A small p-value rejects the VaR.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub periods: usize,
    pub breaches: usize,
    /// The breaches that a true VaR would have.
    pub expected: f64,
    pub share: f64,
    /// The p-value of the number of breaches.
    pub kupiec: f64,
    /// The p-value of their independence from one period to the next.
    pub christoffersen: f64,
}

/// The log-likelihood of these counts of passes and breaches, at a chance of a breach or else at their own.
fn likelihood([passes, breaches]: [f64; 2], chance: Option<f64>) -> f64 {
    let chance = chance.unwrap_or(breaches / (passes + breaches));
    let term = |count: f64, chance: f64| if count > 0.0 { count * chance.ln() } else { 0.0 };
    term(passes, 1.0 - chance) + term(breaches, chance)
}

impl Coverage {
    /// The share and the p-values are NaN without periods.
    pub fn of(breaches: impl Iterator<Item = bool>, level: f64) -> Self {
        let (mut all, mut after, mut previous) = ([0.0; 2], [[0.0; 2]; 2], None::<usize>);
        for breach in breaches.map(usize::from) {
            all[breach] += 1.0;
            if let Some(previous) = previous.replace(breach) {
                after[previous][breach] += 1.0;
            }
        }
        // Twice the gain in log-likelihood is χ² with one degree of freedom.
        let p_value = |gain: f64| previous.map_or(f64::NAN, |_| libm::erfc(gain.max(0.0).sqrt()));
        let pooled = likelihood([0, 1].map(|to| after[0][to] + after[1][to]), None);
        Self {
            periods: (all[0] + all[1]) as usize,
            breaches: all[1] as usize,
            expected: level * (all[0] + all[1]),
            share: all[1] / (all[0] + all[1]),
            kupiec: p_value(likelihood(all, None) - likelihood(all, Some(level))),
            christoffersen: p_value(likelihood(after[0], None) + likelihood(after[1], None) - pooled),
        }
    }

    /// What the tests find at the usual 5% significance, in words.
    pub fn verdict(&self) -> &'static str {
        let (wrong_count, in_runs) = (self.kupiec < 0.05, self.christoffersen < 0.05);
        match (wrong_count, self.breaches as f64 > self.expected, in_runs) {
            // So few would pass whatever the VaR was.
            (false, ..) if self.periods < FEWEST => "is not tested, for too few days",
            (false, _, false) => "held",
            (false, _, true) => "held, but breaches come in runs",
            (true, true, false) => "failed, with too many breaches",
            (true, true, true) => "failed, with too many breaches, in runs",
            (true, false, false) => "was too cautious, with too few breaches",
            (true, false, true) => "was too cautious, with too few breaches, in runs",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_tests_match_scipy_s_g_tests() {
        // power_divergence([90, 10], [95, 5], lambda_=0) and chi2_contingency([[85, 4], [5, 5]], False, 0).
        let coverage = Coverage::of((0..100).map(|i| i % 20 < 2), 0.05);
        assert_eq!(coverage.share, 0.1);
        assert!((coverage.kupiec - 0.042108350).abs() < 1e-8, "{coverage:?}");
        assert!((coverage.christoffersen - 0.000201312).abs() < 1e-8, "{coverage:?}");
    }

    #[test]
    fn the_verdict_tells_too_many_breaches_from_too_few() {
        let verdict = |breached: fn(i32) -> bool| Coverage::of((1..=200).map(breached), 0.05).verdict();
        assert_eq!(verdict(|i| i % 20 == 0), "held");
        assert_eq!(verdict(|i| i % 40 < 5), "failed, with too many breaches, in runs");
        assert_eq!(verdict(|_| false), "was too cautious, with too few breaches");
    }
}
