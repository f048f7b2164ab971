//! The blocks of response: their pay, and the power and energy that they tie up.

use good_lp::{Expression, constraint, variable};

use super::{KEPT, Program, WAY};
use crate::desks::storage::arbitrage::TIE_BREAK;
use crate::desks::storage::problem::Hold;

impl Program<'_> {
    pub(super) fn response(&mut self) {
        for hold in &self.problem.holds {
            let held = match hold.sold {
                Some(power) => Expression::from(KEPT * power),
                None => self.variables.add(variable().min(0.0)).into(),
            };
            hold.periods.clone().for_each(|t| self.profits[t].add_mul(self.problem.hours * hold.margin, &held));
            self.penalties.add_mul(TIE_BREAK, &held);
            self.held.push(held);
        }
    }

    /// The sum over the holds of period `t`, each times its own factor. `None` without any.
    fn tied(&self, t: usize, factor: impl Fn(&Hold) -> f64) -> Option<Expression> {
        let active = self.problem.holds.iter().zip(&self.held).filter(|(hold, _)| hold.periods.contains(&t));
        active.map(|(hold, held)| factor(hold) * held.clone()).reduce(|sum, part| sum + part)
    }

    /// Response fits beside the schedule and its reserve. It also fits a unit that stands still, since the schedule may change.
    pub(super) fn room_for_response(&mut self, t: usize) {
        let problem = self.problem;
        let starts_a_block = problem.holds.iter().any(|hold| hold.periods.start == t && hold.sold.is_none());
        for (side, most) in [problem.unit.discharge.0, problem.unit.charge.0].into_iter().enumerate() {
            let Some(tied) = self.tied(t, |hold| hold.power[side]) else { return };
            let [by_charging, by_discharging] = self.totals[side].clone();
            let output = WAY[side] * (self.discharge[t] - self.charge[t]);
            self.rules.push(constraint!(output + by_charging + by_discharging + tied.clone() <= most));
            if starts_a_block {
                self.rules.push(constraint!(tied <= most));
            }
        }
    }

    /// Keeps the `room` on one side at the end of period `t` from falling under the backing of that period or the next.
    pub(super) fn keep_backed(&mut self, t: usize, side: usize, room: Expression, when_idle: f64) {
        let backing = |t: usize| self.tied(t, |hold| hold.backing[side]);
        let next_differs = self.problem.holds.iter().any(|hold| hold.periods.start == t + 1);
        let (own, next) = (backing(t).unwrap_or_default(), backing(t + 1).filter(|_| next_differs));
        next.into_iter().for_each(|next| self.keep(room.clone() - next, when_idle));
        self.keep(room - own, when_idle);
    }

    /// The first block is backed by the charge that the day starts with.
    pub(super) fn backed_from_the_start(&mut self) {
        let problem = self.problem;
        let start = problem.start + problem.drift;
        for (side, room) in [start - problem.unit.floor.0, problem.unit.top.0 - start].into_iter().enumerate() {
            if let Some(backing) = self.tied(0, |hold| hold.backing[side]) {
                self.keep(room.max(0.0) - backing, 0.0);
            }
        }
    }
}
