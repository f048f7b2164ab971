//! What activation does to the charge, and the limits on it (Toubeau 2021, equations 9 to 13 and 18, and the appendix).

use good_lp::{Expression, constraint, variable};

use super::Program;
use crate::desks::storage::arbitrage::SLACK_COST;
use crate::desks::storage::problem::{Guard, Problem};
use crate::forecast::activation::ByLevel;
use crate::market::{Mw, Mwh, Price};

impl Program<'_> {
    /// The stored energy that one level of a product moves in a period if it is called in full (equations 9 and 10).
    fn moved(&self, product: usize, side: usize, level: usize) -> Expression {
        let (efficiency, hours, [a, b]) =
            (self.problem.unit.efficiency, self.problem.hours, self.reserve[product][side][level]);
        let by_charging = if side == 1 && self.problem.netted { efficiency.recip() } else { efficiency };
        hours * by_charging * a + hours / efficiency * b
    }

    /// What activation adds to the charge in period `t`.
    fn gained(&self, usage: &ByLevel, t: usize) -> Expression {
        let mut gained = Expression::default();
        for (side, way) in [-1.0, 1.0].into_iter().enumerate() {
            for (level, share) in usage[side][t].iter().enumerate().filter(|(_, share)| **share > 0.0) {
                gained.add_mul(way * share, self.moved(self.problem.products[t], side, level));
            }
        }
        gained
    }

    /// The charge at the end of each period under one pattern of usage.
    fn path(&mut self, usage: &ByLevel, drift: f64) -> Vec<Expression> {
        let (mut before, mut path) = (Expression::from(drift), Vec::new());
        for t in 0..self.stored.len() {
            before = self.variable_for(before + self.gained(usage, t));
            path.push(self.stored[t] + before.clone());
        }
        path
    }

    /// Keeps `room` from being negative. It gives way only where it is so for an idle unit, and by no more than that,
    /// so that one limit is never broken to mend another. Once anything is sold the unit cannot idle, and any limit may.
    pub(super) fn keep(&mut self, mut room: Expression, when_idle: f64) {
        let most = if self.is_committed { f64::INFINITY } else { -when_idle };
        if most > 0.0 {
            let slack = self.variables.add(variable().min(0.0).max(most));
            self.penalties += SLACK_COST * slack;
            self.outside_limits.push(slack);
            room += slack;
        }
        self.rules.push(room.geq(0.0));
    }

    /// Equations 11, 12 and 18.
    pub(super) fn guard(&mut self) {
        let (problem, unit) = (self.problem, self.problem.unit);
        self.backed_from_the_start();
        match &problem.guard {
            Guard::Quantiles(quantiles, sold) => {
                for (side, (way, limit)) in [(1.0, unit.floor.0), (-1.0, unit.top.0)].into_iter().enumerate() {
                    // By level, the energy of all reserve so far if it were called in full.
                    let mut held = vec![Expression::default(); sold[side].len()];
                    for (t, &product) in problem.products.iter().enumerate() {
                        if t > 0 && problem.products[t - 1] != product {
                            held.iter_mut().for_each(|energy| *energy = self.named(std::mem::take(energy)));
                        }
                        let shares = &quantiles[side][t];
                        let earlier: f64 = sold[side].iter().zip(shares).map(|(energy, share)| energy * share).sum();
                        let mut room = way * (self.stored[t] - limit) - earlier;
                        for (level, (energy, share)) in held.iter_mut().zip(shares).enumerate() {
                            *energy += self.moved(product, side, level);
                            if *share > 0.0 {
                                room.add_mul(-share, &*energy);
                            }
                        }
                        self.keep_backed(t, side, room, way * (problem.start - limit) - earlier);
                    }
                }
            }
            Guard::Scenarios(scenarios) => {
                for (usage, drift) in scenarios {
                    for (t, charge) in self.path(usage, *drift).into_iter().enumerate() {
                        self.keep_backed(t, 0, charge.clone() - unit.floor.0, problem.start + drift - unit.floor.0);
                        self.keep_backed(t, 1, unit.top.0 - charge, unit.top.0 - problem.start - drift);
                    }
                }
            }
        }
    }

    /// Keeps what the schedule and the mean upward activation draw from store within the day's cycles.
    pub(super) fn cycles(&mut self) {
        let (problem, Some(most)) = (self.problem, self.problem.unit.daily_draw) else { return };
        let mut drawn = Expression::default();
        for (t, &product) in problem.products.iter().enumerate() {
            drawn += self.discharge[t];
            for ([_, by_discharging], used) in self.reserve[product][0].iter().zip(&problem.used[0][t]) {
                drawn.add_mul(*used, *by_discharging);
            }
        }
        self.keep(most.0 - drawn * (problem.hours / problem.unit.efficiency), most.0);
    }

    /// What rests on the charge under mean activation: the day's target (13) and the appendix's battery.
    pub(super) fn expected_charge(&mut self, degrading: bool) {
        let (problem, unit, periods) = (self.problem, self.problem.unit, self.stored.len());
        let gained: Expression = (0..periods).map(|t| self.gained(&problem.used, t)).sum();
        let last = self.stored[periods - 1] + problem.drift + gained;
        if let Some(worth) = &problem.after {
            // The dearest parts fill first. Activation may leave the mean charge beyond either end.
            let [under, over] = [(); 2].map(|()| self.variables.add(variable().min(0.0)));
            let mut parts = over - under;
            for (width, price) in &worth.0 {
                let part = self.variables.add(variable().min(0.0).max(*width));
                self.penalties -= *price * part;
                parts += part;
            }
            self.penalties += SLACK_COST * (under + over);
            self.rules.push(constraint!(last.clone() == parts));
        }
        self.rules.push(constraint!(last + self.below_target >= problem.target));
        self.penalties += SLACK_COST * self.below_target;

        let degradation = unit.degradation.filter(|_| degrading);
        if unit.taper.is_none() && degradation.is_none() {
            return;
        }
        let start = problem.start + problem.drift;
        let (mut before, mut worn) = (Expression::from(start), Expression::from(unit.degraded(Mwh(start)).0));
        for (t, charge) in self.path(&problem.used, problem.drift).into_iter().enumerate() {
            if let Some((Mwh(knee), Mw(last))) = unit.taper {
                let (slope, overfull) = ((last - unit.charge.0) / (unit.top.0 - knee), (start - unit.top.0).max(0.0));
                self.rules.push(constraint!(self.charge[t] <= unit.charge.0 + slope * (before - knee - overfull)));
            }
            if let Some((Mwh(knee), Price(shallow), Price(deep))) = degradation {
                let is_deep = self.binary();
                let [under, over, cost] = [(); 3].map(|()| self.variables.add(variable().min(0.0)));
                let now = shallow * (unit.top.0 - knee - over) + deep * under;
                self.rules.extend([
                    constraint!(charge.clone() == knee + over - under),
                    constraint!(under <= 2.0 * unit.top.0 * is_deep),
                    constraint!(over <= 2.0 * unit.top.0 * (1.0 - is_deep)),
                    constraint!(cost >= now.clone() - worn),
                ]);
                self.profits[t] -= cost;
                worn = now;
            }
            before = charge;
        }
    }

    /// Whether standing still would meet the target.
    pub fn can_idle_to_target(&self) -> bool {
        let Problem { unit, guard, start, drift, target, .. } = self.problem;
        let is_free = matches!(guard, Guard::Quantiles(_, sold) if sold.iter().flatten().all(|it| *it == 0.0));
        is_free && !self.is_committed && (unit.floor.0..=unit.top.0).contains(start) && start + drift >= *target
    }

    pub fn hold_target(&mut self) {
        self.rules.push(constraint!(self.below_target <= 1e-5));
    }
}
