//! What the units can do in one period (Bottieau 2020, equations 8e to 8g and the appendix).

use super::Moment;
use crate::market::{Minutes, Mw, Mwh, Price};
use crate::settings::Battery;

/// Power that one unit can add or take, and the price at which that starts to pay.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub unit: usize,
    pub power: Mw,
    pub cost: Price,
}

/// The fleet's room to depart from its schedule, best block first.
#[derive(Clone, Debug, Default)]
pub struct Flexibility {
    pub up: Vec<Block>,
    pub down: Vec<Block>,
    /// Each unit's schedule, and the departure that it must make whatever the price to stay within or return to its limits.
    pub planned: Vec<(Mw, Mw)>,
}

impl Flexibility {
    /// Fills in the room at these charges. A unit has one net output, so it never charges and discharges at once.
    pub fn measure(&mut self, units: &[Battery], stored: &[Mwh], moment: &Moment, period: Minutes) {
        self.up.clear();
        self.down.clear();
        self.planned.clear();
        for (index, (unit, &stored)) in units.iter().zip(stored).enumerate() {
            let schedule = moment
                .schedule
                .filter(|_| index == 0)
                .unwrap_or(unit.schedule_mw)
                .within(-unit.charge_power(), unit.power_mw);
            let ramp = Mw(unit.ramp_mw_per_minute.map_or(f64::INFINITY, |rate| rate * f64::from(period.0)));
            let (lowest, highest) =
                ((-unit.charge_power() - schedule).max(-ramp), (unit.power_mw - schedule).min(ramp));
            let to_reach = |level: Mwh| (unit.output_for(level - stored, period) - schedule).within(lowest, highest);
            let (low, high) = (to_reach(unit.energy_mwh), to_reach(unit.floor_mwh));
            let forced = Mw::ZERO.within(low, high);
            // A round trip must pay for its losses, also when prices are negative.
            let (losing, gaining) =
                (moment.reference * unit.efficiency().recip(), moment.reference * unit.efficiency());
            self.up.push(Block {
                unit: index,
                power: high - forced,
                cost: unit.sell_above.unwrap_or(losing.max(gaining) + unit.discharge_wear()),
            });
            self.down.push(Block {
                unit: index,
                power: forced - low,
                cost: unit.buy_below.unwrap_or(losing.min(gaining) - unit.wear_cost),
            });
            self.planned.push((schedule, forced));
        }
        self.up.sort_by(|a, b| a.cost.0.total_cmp(&b.cost.0));
        self.down.sort_by(|a, b| b.cost.0.total_cmp(&a.cost.0));
    }

    pub fn forced(&self) -> Mw {
        self.planned.iter().map(|(_, forced)| *forced).sum()
    }

    pub fn blocks(&self, upward: bool) -> &[Block] {
        if upward { &self.up } else { &self.down }
    }

    /// Shares out a position beyond the forced one, giving each block its signed part.
    pub fn share(&self, position: Mw) -> impl Iterator<Item = (&Block, Mw)> {
        self.blocks(position > Mw::ZERO).iter().scan(position.abs(), move |left, block| {
            let part = block.power.min(*left);
            *left = *left - part;
            Some((block, part * position.0.signum()))
        })
    }

    /// The furthest that the fleet can go each way.
    pub fn reach(&self) -> (Mw, Mw) {
        let total = |blocks: &[Block]| blocks.iter().map(|block| block.power).sum::<Mw>();
        (-total(&self.down), total(&self.up))
    }
}
