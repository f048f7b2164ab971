//! The price maker's lower level (Toubeau 2021, equations 19 to 39), in closed form.
//!
//! Counted by level, reserve is a set of separate products. Given the energy price λ, each
//! is supplied by the rival for whom its cost, its expected activation and the energy margin
//! forgone add up to least. So all prices follow from λ, the clearing's dual has one variable,
//! and its optimum lies at one of a few values. Each of those is a [`Regime`], whose limits
//! are the signs of the dual's slope on its two sides.

use serde::{Deserialize, Serialize};

use super::problem::{Limit, Prices, Regime};
use crate::book::Battery;

/// The value of lost load, at which demand steps back.
const PRICE_CAP: f64 = 3000.0;

/// A rival in one period.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RivalBid {
    pub capacity: f64,
    pub cost: f64,
    pub reserve_cost: [f64; 2],
}

/// One period's market without us.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stack {
    pub demand: f64,
    pub rivals: Vec<RivalBid>,
    pub level_size: [f64; 2],
    /// By direction, the chance that each level is reached.
    pub reached: [Vec<f64>; 2],
}

const WAY: [f64; 2] = [1.0, -1.0];

impl RivalBid {
    /// The price of holding a MW, with the margin that it forgoes or the loss that it runs at.
    fn holding(&self, side: usize, energy_price: f64) -> f64 {
        self.reserve_cost[side] + (WAY[side] * (energy_price - self.cost)).max(0.0)
    }
}

impl Stack {
    /// The closed form needs each provider to be able to hold all the reserve, so smaller rivals sell only energy.
    fn providers(&self) -> impl Iterator<Item = &RivalBid> + Clone {
        self.rivals
            .iter()
            .filter(|rival| rival.capacity >= (self.level_size[0] + self.level_size[1]) * self.reached[0].len() as f64)
    }

    fn cheapest(&self, side: usize, level: usize, energy_price: f64) -> Option<&RivalBid> {
        let total =
            |rival: &RivalBid| rival.holding(side, energy_price) + WAY[side] * self.reached[side][level] * rival.cost;
        self.providers().min_by(|a, b| total(a).total_cmp(&total(b)))
    }

    /// The energy prices at which the dual can bend: the rivals' costs, and where a level changes hands.
    fn bends(&self) -> Vec<f64> {
        let mut bends: Vec<f64> = self.rivals.iter().map(|rival| rival.cost).chain([PRICE_CAP]).collect();
        let lowest = bends.iter().copied().fold(PRICE_CAP, f64::min);
        for (side, reached) in (0..2).flat_map(|side| self.reached[side].iter().map(move |reached| (side, reached))) {
            for (a, b) in self.providers().flat_map(|a| self.providers().map(move |b| (a, b))) {
                bends.push(
                    a.cost + WAY[side] * (b.reserve_cost[side] - a.reserve_cost[side]) + reached * (b.cost - a.cost),
                );
            }
        }
        bends.retain(|price| (lowest..=PRICE_CAP).contains(price));
        bends.sort_by(f64::total_cmp);
        bends.dedup_by(|a, b| *a - *b < 1e-9);
        bends
    }

    /// At a price between two bends the dual rises while our net output plus the weighted reserve is under the bound.
    fn slope(&self, energy_price: f64) -> Option<Limit> {
        let mut bound = self.demand
            - self.rivals.iter().filter(|rival| rival.cost < energy_price).map(|rival| rival.capacity).sum::<f64>();
        let mut weights = [Vec::new(), Vec::new()];
        for (side, level) in (0..2).flat_map(|side| (0..self.reached[side].len()).map(move |level| (side, level))) {
            let displaces_energy = WAY[side] * (energy_price - self.cheapest(side, level, energy_price)?.cost) > 0.0;
            weights[side].push(WAY[side] * f64::from(displaces_energy));
            bound += WAY[side] * f64::from(displaces_energy) * self.level_size[side];
        }
        Some(Limit { weights, bound })
    }

    /// The regimes that `unit` can bring about. `None` if no rival is large enough to hold the reserve.
    pub fn regimes(&self, unit: &Battery) -> Option<Vec<Regime>> {
        let bends = self.bends();
        let slopes =
            bends.windows(2).map(|pair| self.slope((pair[0] + pair[1]) / 2.0)).collect::<Option<Vec<Limit>>>()?;
        // Upward reserve takes room from discharging, so together they stay within the unit's power; likewise downward.
        let can = |limit: &Limit, way: f64| {
            way * limit.bound >= -(if way > 0.0 { unit.charge.0 } else { unit.discharge.0 }) - 1e-9
        };
        let mut regimes = Vec::new();
        for (i, &energy) in bends.iter().enumerate() {
            let limits = [i.checked_sub(1).map(|i| slopes[i].clone()), slopes.get(i).cloned()];
            let straight =
                matches!(&limits, [Some(a), Some(b)] if a.weights == b.weights && (a.bound - b.bound).abs() < 1e-9);
            if straight
                || !limits.iter().zip(WAY).all(|(limit, way)| limit.as_ref().is_none_or(|limit| can(limit, way)))
            {
                continue;
            }
            let prices = |side: usize| {
                (0..self.reached[side].len())
                    .map(|level| {
                        self.cheapest(side, level, energy).map(|rival| (rival.holding(side, energy), rival.cost))
                    })
                    .collect::<Option<Vec<_>>>()
            };
            regimes.push(Regime { prices: Prices { energy, reserve: [prices(0)?, prices(1)?] }, limits });
        }
        Some(regimes)
    }
}

#[cfg(test)]
mod tests {
    use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};

    use super::*;
    use crate::desks::storage::problem::{Problem, Slot};
    use crate::desks::storage::solve::solve;
    use crate::testing::{Fixture, assert_close};

    /// Clears one period as an LP with our bids, shaded by a hair. Returns its cost and what is taken of each bid.
    fn clear(stack: &Stack, slot: &Slot) -> (f64, Vec<f64>) {
        const SHADE: f64 = 1e-4;
        let (mut variables, mut rules) = (ProblemVariables::new(), Vec::new());
        let (way, mut taken) = (slot.output.signum(), vec![variables.add(variable().min(0.0).max(slot.output.abs()))]);
        let (mut supply, mut cost) = (way * taken[0], (way * slot.prices.energy - SHADE) * taken[0]);
        let mut room: Vec<[Expression; 2]> = Vec::new();
        for rival in &stack.rivals {
            let output = variables.add(variable().min(0.0));
            (supply, cost) = (supply + output, cost + rival.cost * output);
            room.push([rival.capacity - output, output.into()]);
        }
        for (side, (level, reached)) in
            (0..2).flat_map(|side| stack.reached[side].iter().enumerate().map(move |level| (side, level)))
        {
            let (ours, (capacity, energy)) =
                (variables.add(variable().min(0.0).max(slot.reserve[side][level])), slot.prices.reserve[side][level]);
            let mut held = Expression::from(ours);
            cost += (capacity + WAY[side] * reached * energy - SHADE) * ours;
            for (rival, room) in stack.rivals.iter().zip(&mut room) {
                let theirs = variables.add(variable().min(0.0));
                (held, room[side]) = (held + theirs, room[side].clone() - theirs);
                cost += (rival.reserve_cost[side] + WAY[side] * reached * rival.cost) * theirs;
            }
            rules.push(constraint!(held == stack.level_size[side]));
            taken.push(ours);
        }
        rules.extend(
            room.into_iter()
                .flatten()
                .map(|room| constraint!(room >= 0.0))
                .chain([constraint!(supply == stack.demand)]),
        );
        let solution = variables.minimise(cost.clone()).using(microlp).with_all(rules).solve().unwrap();
        (solution.eval(cost), taken.into_iter().map(|bid| solution.value(bid)).collect())
    }

    #[test]
    fn profit_equals_the_literal_kkt_models_and_clearing_the_bids_again_gives_the_same_market() {
        let mut moved_a_price = false;
        for case in Fixture::load("storage_maker").cases() {
            let (mut problem, stacks): (Problem, Vec<Stack>) = (case.parse("problem"), case.parse("stacks"));
            problem.regimes = stacks.iter().map(|stack| stack.regimes(&problem.unit).unwrap()).collect();
            moved_a_price |= problem.regimes.iter().any(|regimes| regimes.len() > 1);
            let plan = solve(&problem).unwrap();
            assert_close(plan.expected_profit(), case.number("profit"), 0.5);
            for (stack, slot) in stacks.iter().zip(&plan.slots) {
                let (cost, taken) = clear(stack, slot);
                taken
                    .iter()
                    .zip([slot.output.abs()].iter().chain(slot.reserve.iter().flatten()))
                    .for_each(|(taken, bid)| assert_close(*taken, *bid, 1e-3));
                // By strong duality, our prices clear the market exactly if their dual value is its cost.
                let rents: f64 =
                    stack.rivals.iter().map(|rival| rival.capacity * (slot.prices.energy - rival.cost).max(0.0)).sum();
                let reserve = (0..2).flat_map(|side| {
                    slot.prices.reserve[side].iter().zip(&stack.reached[side]).map(
                        move |((capacity, energy), reached)| {
                            stack.level_size[side] * (capacity + WAY[side] * reached * energy)
                        },
                    )
                });
                assert_close(stack.demand * slot.prices.energy - rents + reserve.sum::<f64>(), cost, 0.1);
            }
        }
        assert!(moved_a_price);
    }
}
