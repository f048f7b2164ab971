//! One period of a schedule as a position, and back.

use super::problem::Slot;
use crate::book::{Battery, Level, Position, ReserveBid};
use crate::market::{Direction, Mw, Price};

impl Slot {
    /// What a position has promised, over this many levels.
    pub fn of(position: &Position, levels: usize) -> Self {
        let mut reserve = [vec![0.0; levels], vec![0.0; levels]];
        for bid in position.awards.iter().map(|award| award.bid) {
            reserve[bid.direction as usize][bid.level.map_or(0, |level| usize::from(level.index).min(levels - 1))] +=
                bid.power.0;
        }
        Self { output: position.scheduled().0, reserve, ..Self::default() }
    }

    /// A bid for each level that holds anything. If `priced`, each names the slot's prices.
    pub fn bids(&self, priced: bool) -> impl Iterator<Item = ReserveBid> {
        Direction::BOTH.into_iter().flat_map(move |direction| {
            let levels = &self.reserve[direction as usize];
            levels.iter().enumerate().filter(|(_, held)| **held > 0.0).map(move |(index, held)| ReserveBid {
                direction,
                power: Mw(*held),
                level: Some(Level { index: index as u8, of: levels.len() as u8 }),
                limit: None,
                prices: priced
                    .then(|| self.prices.reserve[direction as usize][index])
                    .map(|(holding, energy)| (Price(holding), Price(energy))),
            })
        })
    }

    pub fn held(&self, side: usize) -> f64 {
        self.reserve[side].iter().sum()
    }

    /// The stored power that one level moves when it is called in full. Lower levels are called first, and undo
    /// the scheduled flow before they start the opposite one (equations 9 and 10).
    pub(super) fn drawn(&self, side: usize, level: usize, battery: &Battery) -> f64 {
        let (held, lower) = (self.reserve[side][level], self.reserve[side][..level].iter().sum::<f64>());
        let (flow, loss) =
            if side == 0 { (-self.output, battery.efficiency) } else { (self.output, battery.efficiency.recip()) };
        let undone = (flow - lower).clamp(0.0, held.max(0.0));
        undone * loss + (held - undone) / loss
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn sold_reserve_undoes_the_scheduled_flow_first() {
        let battery = Battery { efficiency: 0.8, ..Battery::ideal() };
        let slot = Slot { output: 5.0, reserve: [vec![4.0, 0.0], vec![4.0, 4.0]], ..Slot::default() };
        let drawn = [(0, 0), (1, 0), (1, 1)].map(|(side, level)| slot.drawn(side, level, &battery));
        assert_all_close(&drawn, &[4.0 / 0.8, 4.0 / 0.8, 1.0 / 0.8 + 3.0 * 0.8], 1e-9);
    }
}
