//! The relative operating characteristic of probability forecasts.

/// The ROC curve and the area under it.
#[derive(Clone, Debug, PartialEq)]
pub struct Roc {
    /// False and true positive rates, from (0, 0) to (1, 1).
    pub curve: Vec<(f64, f64)>,
    pub auc: f64,
}

impl Roc {
    /// `None` unless the event both happened and failed to.
    pub fn of(cases: &[(f64, bool)]) -> Option<Self> {
        let events = cases.iter().filter(|case| case.1).count();
        let others = cases.len() - events;
        if events == 0 || others == 0 {
            return None;
        }
        let mut ranked = cases.to_vec();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (mut seen, mut hits, mut curve) = (0, 0, vec![(0.0, 0.0)]);
        for tied in ranked.chunk_by(|a, b| a.0 == b.0) {
            seen += tied.len();
            hits += tied.iter().filter(|case| case.1).count();
            curve.push(((seen - hits) as f64 / others as f64, hits as f64 / events as f64));
        }
        let auc = curve.windows(2).map(|w| (w[1].0 - w[0].0) * (w[0].1 + w[1].1) / 2.0).sum();
        Some(Self { curve, auc })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::stats::mean;
    use crate::testing::{assert_close, seeded};

    proptest! {
        #![proptest_config(seeded(100))]
        #[test]
        fn the_area_is_the_chance_of_ranking_a_pair_rightly(cases in prop::collection::vec((0u8..8, any::<bool>()), 2..60)) {
            let pairs = cases.iter().filter(|a| a.1).flat_map(|a| cases.iter().filter(|b| !b.1).map(move |b| a.0.cmp(&b.0)));
            let chance = mean(pairs.map(|order| (f64::from(order as i8) + 1.0) / 2.0));
            match Roc::of(&cases.iter().map(|&(k, hit)| (f64::from(k), hit)).collect::<Vec<_>>()) {
                Some(roc) => assert_close(roc.auc, chance, 1e-12),
                None => prop_assert!(chance.is_nan()),
            }
        }
    }
}
