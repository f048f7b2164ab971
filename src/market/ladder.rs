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

    /// Whether it has no rung upward, or none downward.
    pub fn is_one_sided(&self) -> bool {
        self.rungs[0].0 > Mw::ZERO || self.rungs[self.rungs.len() - 1].0 <= Mw::ZERO
    }

    /// With any side that it lacks taken from `other`, at prices that keep it rising.
    pub fn completed_by(&self, other: &Self) -> Self {
        let (first, last) = (self.rungs[0], self.rungs[self.rungs.len() - 1]);
        let down = other.rungs.iter().filter(|rung| first.0 > Mw::ZERO && rung.0 <= Mw::ZERO);
        let up = other.rungs.iter().filter(|rung| last.0 <= Mw::ZERO && rung.0 > Mw::ZERO);
        let (down, up) = (down.map(|rung| (rung.0, rung.1.min(first.1))), up.map(|rung| (rung.0, rung.1.max(last.1))));
        Self { rungs: down.chain(self.rungs.iter().copied()).chain(up).collect() }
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

    #[test]
    fn only_a_missing_side_is_taken_from_another_ladder() {
        let ladder =
            |rungs: &[(f64, f64)]| Ladder::new(rungs.iter().map(|&(v, p)| (Mw(v), Price(p))).collect()).unwrap();
        let other = ladder(&[(-200.0, 10.0), (-50.0, 70.0), (50.0, 75.0)]);
        let (up, down) = (ladder(&[(100.0, 60.0)]), ladder(&[(-100.0, 20.0)]));
        assert_eq!(up.completed_by(&other), ladder(&[(-200.0, 10.0), (-50.0, 60.0), (100.0, 60.0)]));
        assert_eq!(down.completed_by(&other), ladder(&[(-100.0, 20.0), (50.0, 75.0)]));
        assert_eq!(other.completed_by(&up), other);
        assert_eq!([up, down, other].map(|ladder| ladder.is_one_sided()), [true, true, false]);
    }
}
