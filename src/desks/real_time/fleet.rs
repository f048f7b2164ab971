//! What the units can do in one period (Bottieau 2020, equations 8e to 8g and the appendix).

use crate::book::{AssetId, Battery, Position};
use crate::desks::Gate;
use crate::market::{Minutes, Mw, Mwh, Periods, Price};

/// One battery as its period starts.
pub struct Unit<'a> {
    pub asset: AssetId,
    pub battery: &'a Battery,
    pub stored: Mwh,
    pub schedule: Mw,
    /// The power that capacity ties up, upward and downward.
    tied: [Mw; 2],
    /// The lowest and highest output that leave room for all else that it has sold.
    free: (Mw, Mw),
}

impl<'a> Unit<'a> {
    /// The capacity that the book has sold must stay deliverable, even if all its reserve is called. So must its energy if
    /// the strategy `keeps_schedule`; one that values its charge prices a later departure instead.
    pub fn at(gate: &Gate<'_>, asset: AssetId, battery: &'a Battery, keeps_schedule: bool) -> Self {
        let (market, now, span) = (gate.context.view.market(), gate.delivery.start, gate.context.view.market().period);
        let ((stored, _), position) = (gate.charge_at(asset, battery, now), gate.book.position(asset, now));
        let (mut falling, mut rising, mut floor, mut top) = (Mwh::ZERO, Mwh::ZERO, battery.floor, battery.top);
        let mut keep = |position: &Position, falling: Mwh, rising: Mwh| {
            let [energy, room] = battery.backing_of(position);
            (floor, top) = (floor.max(battery.floor + energy - falling), top.min(battery.top - room - rising));
        };
        keep(position, falling, rising);
        for later in
            (Periods { start: now + 1, end: gate.book.end() }).iter().map(|period| gate.book.position(asset, period))
        {
            if !later.response.is_empty() {
                keep(later, falling, rising);
            }
            let [up, down] = later.reserve();
            falling += battery.gain(later.sold() + up, span);
            rising += battery.gain(later.sold() - down, span);
            if keeps_schedule || later.holds_capacity() {
                keep(later, falling, rising);
            }
        }
        let (schedule, [up, down]) = (position.scheduled(), position.reserve());
        let lowest = battery.output_for(top - stored, span).max(-battery.charge) + down;
        let mut highest = battery.output_for(floor - stored, span).min(battery.discharge) - up;
        if let Some(most) = battery.daily_draw {
            let drawn = |period| -battery.gain(gate.book.position(asset, period).scheduled().max(Mw::ZERO), span);
            let left = (most - market.periods(gate.day).iter().map(drawn).sum()).max(Mwh::ZERO);
            highest = highest.min(schedule.max(Mw::ZERO) + battery.output_for(-left, span));
        }
        Self { asset, battery, stored, schedule, tied: position.tied(), free: (lowest, highest) }
    }
}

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
    /// The departure that each unit must make whatever the price, to stay within or return to its limits.
    pub forced: Vec<Mw>,
}

impl Flexibility {
    /// A unit has one net output, so it never charges and discharges at once. Energy has lately been worth `reference`.
    pub fn of(units: &[Unit<'_>], reference: Price, period: Minutes) -> Self {
        let mut fleet = Self::default();
        for (unit, &Unit { battery, stored, schedule, tied, free, .. }) in units.iter().enumerate() {
            let ramp = Mw(battery.ramp.map_or(f64::INFINITY, |rate| rate * f64::from(period.0)));
            let lowest = ((-battery.charge_limit(stored)).max(tied[1] - battery.charge) - schedule).max(-ramp);
            let highest = (battery.discharge - tied[0] - schedule).min(ramp).max(lowest);
            let to_reach = |level: Mwh| (battery.output_for(level - stored, period) - schedule).within(lowest, highest);
            let (low, high) = (to_reach(battery.top), to_reach(battery.floor));
            let forced = Mw::ZERO.within(low, high);
            let (low, high) = (low.max(free.0 - schedule).min(forced), high.min(free.1 - schedule).max(forced));
            // A round trip must pay for its losses, also when prices are negative.
            let (losing, gaining) = (reference * battery.efficiency.recip(), reference * battery.efficiency);
            let sell_above = battery.sell_above.unwrap_or(losing.max(gaining) + battery.wear[1]);
            let buy_below = battery.buy_below.unwrap_or(losing.min(gaining) - battery.wear[0]);
            fleet.up.push(Block { unit, power: high - forced, cost: sell_above });
            fleet.down.push(Block { unit, power: forced - low, cost: buy_below });
            fleet.forced.push(forced);
        }
        fleet.up.sort_by(|a, b| a.cost.0.total_cmp(&b.cost.0));
        fleet.down.sort_by(|a, b| b.cost.0.total_cmp(&a.cost.0));
        fleet
    }

    pub fn forced(&self) -> Mw {
        self.forced.iter().copied().sum()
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

    /// How far one unit can go beyond its forced departure, upward and downward.
    pub fn room(&self, unit: usize) -> [Mw; 2] {
        [&self.up, &self.down].map(|blocks| blocks.iter().filter(|it| it.unit == unit).map(|it| it.power).sum())
    }
}
