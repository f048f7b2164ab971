//! One battery's best trades at given prices, without a general solver.
//!
//! What a charge is worth from some period on is concave and piecewise linear, so it is a short list of falling slopes.
//! Going back one period merges that period's two prices into the list. The best trade then charges up to the level where
//! the worth falls below the buying price, or discharges down to where it rises above the selling price.

use serde::{Deserialize, Serialize};

use crate::book::Battery;
use crate::market::{Mw, Mwh, Price};

/// Per MWh and period beyond a limit: above any price, so that limits give way only where they must.
pub const SLACK_COST: f64 = 1e4;

/// A cost on every MWh that is too small to matter, but breaks ties in favour of standing still.
pub const TIE_BREAK: f64 = 1e-3;

/// What a stored MWh is worth, from empty to full: widths in MWh, each with its price, dearest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Worth(pub Vec<(f64, f64)>);

impl Worth {
    pub fn flat(battery: &Battery, price: Price) -> Self {
        Self(vec![(battery.top.0, price.0)])
    }

    /// The whole worth of a charge.
    pub fn of(&self, stored: f64) -> f64 {
        let part = |left: &mut f64, &(width, price): &(f64, f64)| {
            let used = width.min(*left);
            *left -= used;
            Some(used * price)
        };
        self.0.iter().scan(stored, part).sum()
    }

    /// The charge up to which a MWh is worth more than `price`.
    fn level(&self, price: f64) -> f64 {
        self.0.iter().take_while(|part| part.1 > price).map(|part| part.0).sum()
    }

    fn insert(&mut self, width: f64, price: f64) {
        match self.0.partition_point(|part| part.1 > price) {
            _ if width <= 0.0 => {}
            place if self.0.get(place).is_some_and(|part| part.1 == price) => self.0[place].0 += width,
            place => self.0.insert(place, (width, price)),
        }
    }

    /// The place of the part that starts at `level`, which is split off if need be.
    fn split(&mut self, mut level: f64) -> usize {
        for place in 0..self.0.len() {
            let (width, price) = self.0[place];
            if level < 1e-12 {
                return place;
            }
            if level < width - 1e-12 {
                self.0[place].0 = level;
                self.0.insert(place + 1, (width - level, price));
                return place + 1;
            }
            level -= width;
        }
        self.0.len()
    }

    /// Makes it costly to hold less than `floor` or more than `top`.
    pub fn confine(&mut self, floor: f64, top: f64) {
        let below = self.split(floor);
        self.0[..below].iter_mut().for_each(|part| part.1 += SLACK_COST);
        let above = self.split(top);
        self.0[above..].iter_mut().for_each(|part| part.1 -= SLACK_COST);
    }
}

/// One period's price, and what capacity that is sold leaves free.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub price: Price,
    /// To discharge, and to charge. One is negative where reserve counts on the opposite flow.
    pub power: [Mw; 2],
    /// The least and most that may be stored as it ends.
    pub band: [Mwh; 2],
}

impl Opening {
    pub fn whole(battery: &Battery, price: Price) -> Self {
        Self { price, power: [battery.discharge, battery.charge], band: [battery.floor, battery.top] }
    }
}

/// A run of periods for one battery.
#[derive(Clone, Copy)]
pub struct Arbitrage<'a> {
    pub battery: &'a Battery,
    pub hours: f64,
    /// Per MWh bought or sold.
    pub fee: Price,
    pub periods: &'a [Opening],
    /// Of the charge that is left at the end.
    pub after: &'a Worth,
}

/// The most that a period can draw from store and add to it.
type Reach = [f64; 2];

impl Arbitrage<'_> {
    fn reach(&self, period: &Opening) -> Reach {
        let ([out, into], efficiency) = (period.power.map(|power| power.0 * self.hours), self.battery.efficiency);
        let drawn = |given: f64| if given > 0.0 { given / efficiency } else { given * efficiency };
        [drawn(out), -drawn(-into.max(-out))]
    }

    /// What a stored MWh brings if sold, and costs if bought.
    fn prices(&self, period: &Opening) -> [f64; 2] {
        let (Battery { efficiency, wear, .. }, cost) = (*self.battery, self.fee.0 + TIE_BREAK);
        [(period.price.0 - wear[1].0 - cost) * efficiency, (period.price.0 + wear[0].0 + cost) / efficiency]
    }

    /// The worth as the first period starts, and for each period the levels to discharge down to and to charge up to.
    /// Each MWh drawn costs a `toll`.
    fn backward(&self, toll: f64) -> (Worth, Vec<[f64; 2]>) {
        let (mut worth, mut levels) = (self.after.clone(), vec![[0.0; 2]; self.periods.len()]);
        for (period, levels) in self.periods.iter().zip(&mut levels).rev() {
            worth.confine(period.band[0].0, period.band[1].0);
            let ([out, into], [mut sell, mut buy]) = (self.reach(period), self.prices(period));
            sell -= toll;
            // At a negative price, losses would pay for charging and discharging at once. One price between the two forbids it.
            if sell > buy && out > 0.0 && into > 0.0 {
                sell = (out * sell + into * buy) / (out + into);
                buy = sell;
            }
            *levels = [worth.level(sell), worth.level(buy)];
            worth.insert(out + into.min(0.0), sell);
            worth.insert(into + out.min(0.0), buy);
            // A flow that is forced needs its energy or its room.
            worth.insert(-into, worth.0[0].1 + SLACK_COST);
            worth.insert(-out, worth.0[worth.0.len() - 1].1 - SLACK_COST);
            let first = worth.split(into);
            worth.0.drain(..first);
            let last = worth.split(self.battery.top.0);
            worth.0.truncate(last);
        }
        (worth, levels)
    }

    pub fn worth(&self) -> Worth {
        self.backward(0.0).0
    }

    fn path_at(&self, start: f64, toll: f64) -> Vec<f64> {
        let step = |stored: &mut f64, (period, [high, low]): (&Opening, [f64; 2])| {
            let [out, into] = self.reach(period);
            *stored = stored.min(high).max(low).max(*stored - out).min(*stored + into);
            Some(*stored)
        };
        self.periods.iter().zip(self.backward(toll).1).scan(start, step).collect()
    }

    /// The charge at the end of each period. A limit on cycles is met by the toll at which it just holds.
    pub fn path(&self, start: f64) -> Vec<f64> {
        let drawn = |path: &[f64]| changes(start, path).map(|change| (-change).max(0.0)).sum::<f64>();
        let mut over = self.path_at(start, 0.0);
        let Some(Mwh(most)) = self.battery.daily_draw.filter(|most| drawn(&over) > most.0) else { return over };
        let ([mut low, mut high], mut under) = ([0.0, SLACK_COST], self.path_at(start, SLACK_COST));
        while high - low > 1e-6 {
            let toll = (low + high) / 2.0;
            match self.path_at(start, toll) {
                path if drawn(&path) > most => (low, over) = (toll, path),
                path => (high, under) = (toll, path),
            }
        }
        let share = ((most - drawn(&under)) / (drawn(&over) - drawn(&under)).max(1e-12)).clamp(0.0, 1.0);
        under.iter().zip(over).map(|(under, over)| under + share * (over - under)).collect()
    }

    /// Each period's output along a path, with what it earns.
    pub fn trades<'a>(&'a self, start: f64, path: &'a [f64]) -> impl Iterator<Item = (Mw, f64)> + 'a {
        changes(start, path).zip(self.periods).map(|(change, period)| {
            let efficiency = if change < 0.0 { self.battery.efficiency } else { self.battery.efficiency.recip() };
            let given = Mwh(if change.abs() < 1e-9 { 0.0 } else { -change * efficiency });
            (Mw(given.0 / self.hours), (given * period.price - given.abs() * self.fee - self.battery.wear_of(given)).0)
        })
    }
}

fn changes(start: f64, path: &[f64]) -> impl Iterator<Item = f64> {
    path.iter().scan(start, |before, stored| Some(stored - std::mem::replace(before, *stored)))
}
