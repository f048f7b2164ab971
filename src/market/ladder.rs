//! One period's balancing merit order.

use serde::{Deserialize, Serialize};

use super::{Mw, Price};

/// Marginal prices by activated volume, positive upward.
///
/// A rung's price holds from the rung nearer to zero out to its own volume;
/// beyond the outermost rung its price goes on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ladder {
    rungs: Vec<(Mw, Price)>,
}

impl Ladder {
    /// `None` without rungs. Of two at one volume, the later stands.
    pub fn new(mut rungs: Vec<(Mw, Price)>) -> Option<Self> {
        rungs.reverse();
        rungs.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        rungs.dedup_by(|later, kept| later.0 == kept.0);
        (!rungs.is_empty()).then_some(Self { rungs })
    }

    /// The rungs by rising volume.
    pub fn rungs(&self) -> &[(Mw, Price)] {
        &self.rungs
    }

    /// The marginal price when `volume` is activated. Zero counts as downward.
    pub fn price(&self, volume: Mw) -> Price {
        let index = if volume > Mw::ZERO {
            self.rungs.partition_point(|rung| rung.0 < volume).min(self.rungs.len() - 1)
        } else {
            self.rungs.partition_point(|rung| rung.0 <= volume).saturating_sub(1)
        };
        self.rungs[index].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rung_holds_out_to_its_own_volume() {
        let rungs = [(200.0, 90.0), (100.0, 60.0), (-100.0, 20.0), (-200.0, -5.0)];
        let ladder = Ladder::new(rungs.map(|(v, p)| (Mw(v), Price(p))).to_vec()).unwrap();
        let prices = [-900.0, -100.1, -100.0, 0.0, 0.1, 100.0, 100.1, 900.0].map(|v| ladder.price(Mw(v)).0);
        assert_eq!(prices, [-5.0, -5.0, 20.0, 20.0, 60.0, 60.0, 90.0, 90.0]);
    }
}
