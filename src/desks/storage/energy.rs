//! A day's energy trades around capacity that is given, which is plain arbitrage within narrower limits.

use super::arbitrage::{Arbitrage, Opening, Worth};
use super::problem::{Guard, Problem, Schedule, Slot};
use crate::book::Battery;
use crate::market::{Mw, Mwh, Price};

/// By product, direction and level.
pub type Reserve = [[Vec<f64>; 2]];

impl Problem {
    /// The capacity that is sold, if only the energy is left to choose and the battery's limits do not depend on its charge.
    pub fn given_capacity(&self) -> Option<(Vec<f64>, &Reserve)> {
        let is_plain = matches!(self.guard, Guard::Quantiles(..))
            && self.fixed.output.is_none()
            && self.regimes.iter().all(|regimes| regimes.len() == 1)
            && self.unit.taper.is_none()
            && self.unit.degradation.is_none();
        let reserve = self.fixed.reserve.as_deref().filter(|_| is_plain)?;
        Some((self.holds.iter().map(|hold| hold.sold).collect::<Option<_>>()?, reserve))
    }

    /// The stored energy that a MW of reserve moves in a period. It is the most that it can be, whatever the schedule.
    fn moved(&self) -> f64 {
        self.hours / self.unit.efficiency
    }

    /// The day's periods with what is left free beside these MW of each hold, and this reserve.
    fn openings(&self, held: &[f64], reserve: &Reserve) -> Vec<Opening> {
        let (mut power, mut backing) = (vec![[0.0; 2]; self.products.len()], vec![[0.0; 2]; self.products.len() + 1]);
        for (hold, held) in self.holds.iter().zip(held) {
            for (t, side) in hold.periods.clone().flat_map(|t| [(t, 0), (t, 1)]) {
                power[t][side] += hold.power[side] * held;
                backing[t][side] += hold.backing[side] * held;
            }
        }
        let (quantiles, mut so_far) = match &self.guard {
            Guard::Quantiles(quantiles, sold) => (Some(quantiles), sold.clone()),
            Guard::Scenarios(_) => Default::default(),
        };
        let of_period = |(t, product): (usize, &usize)| {
            let [(up, energy), (down, room)] = [0, 1].map(|side| {
                let levels = &reserve[*product][side];
                so_far[side].iter_mut().zip(levels).for_each(|(energy, held)| *energy += held * self.moved());
                let shares = quantiles.iter().flat_map(|quantiles| &quantiles[side][t]);
                let guarded: f64 = shares.zip(&so_far[side]).map(|(share, energy)| share * energy).sum();
                // A period's end is the next one's start.
                (
                    Mw(power[t][side] + levels.iter().sum::<f64>()),
                    Mwh(guarded + backing[t][side].max(backing[t + 1][side])),
                )
            });
            Opening {
                price: Price(self.regimes[t][0].prices.energy),
                power: [self.unit.discharge - up, self.unit.charge - down],
                band: [self.unit.floor + energy, self.unit.top - room],
            }
        };
        self.products.iter().enumerate().map(of_period).collect()
    }

    /// The best schedule beside that capacity. Its expected profit is that of the energy alone.
    pub fn trade_energy(&self, held: Vec<f64>, reserve: &Reserve) -> Schedule {
        let [taken, given] = [0, 1].map(|side| {
            let levels = |(product, used): (&usize, &Vec<f64>)| {
                reserve[*product][side].iter().zip(used).map(|(a, b)| a * b).sum::<f64>()
            };
            self.products.iter().zip(&self.used[side]).map(levels).sum::<f64>() * self.moved()
        });
        let target = self.target - self.drift + taken - given * self.unit.round_trip();
        let mut after = self.after.clone().unwrap_or_else(|| Worth::flat(&self.unit, Price::ZERO));
        after.confine(target, self.unit.top.0);
        let battery = Battery { daily_draw: self.unit.daily_draw.map(|most| most - Mwh(taken)), ..self.unit };
        let periods = self.openings(&held, reserve);
        let day =
            Arbitrage { battery: &battery, hours: self.hours, fee: Price(self.fee), periods: &periods, after: &after };
        let path = day.path(self.start);
        let slot = |(t, (output, earned)): (usize, (Mw, f64))| Slot {
            output: output.0,
            reserve: reserve[self.products[t]].clone(),
            stored: path[t],
            prices: self.regimes[t][0].prices.clone(),
            expected_profit: earned,
        };
        let outside = periods.iter().zip(&path).map(|(it, stored)| (it.band[0].0 - stored).max(stored - it.band[1].0));
        Schedule {
            slots: day.trades(self.start, &path).enumerate().map(slot).collect(),
            held,
            bound: f64::NAN,
            outside_limits: outside.fold(0.0, f64::max),
            below_target: (target - path[path.len() - 1]).max(0.0),
            timed_out: false,
        }
    }

    /// What those trades earn, with the worth of the charge that they leave.
    pub fn energy_value(&self, held: &[f64], reserve: &Reserve) -> f64 {
        let schedule = self.trade_energy(held.to_vec(), reserve);
        let last = schedule.slots[schedule.slots.len() - 1].stored;
        schedule.expected_profit() + self.after.as_ref().map_or(0.0, |worth| worth.of(last.max(0.0)))
    }
}
