//! The variables and constraints of a schedule (Toubeau 2021, equations 2 to 13 and 18).

use good_lp::{Constraint, Expression, ProblemVariables, Variable, constraint, variable};

use super::problem::{Guard, Prices, Problem, Regime};
use crate::forecast::activation::ByLevel;

/// Per MWh and period beyond a limit: above any price, so that limits give way only where they must.
pub const SLACK_COST: f64 = 1e4;

/// A cost on every MWh that is too small to matter, but breaks ties in favour of standing still.
pub const TIE_BREAK: f64 = 1e-3;

/// What a period may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Both at once, which is a relaxation.
    Open,
    Charge,
    Discharge,
    /// One or the other, by a binary variable.
    Either,
}

/// A program under construction, and handles on its variables.
pub struct Program<'a> {
    problem: &'a Problem,
    pub variables: ProblemVariables,
    pub rules: Vec<Constraint>,
    /// Without the cost of slack and of breaking ties.
    pub profit: Expression,
    pub penalties: Expression,
    pub charge: Vec<Variable>,
    pub discharge: Vec<Variable>,
    pub stored: Vec<Variable>,
    /// By product, direction and level: the part given by changing the charging, and by changing the discharging.
    pub reserve: Vec<[Vec<[Variable; 2]>; 2]>,
    /// For each period that has a choice of regimes, a binary for each.
    pub regimes: Vec<Vec<Variable>>,
    pub outside_limits: Vec<Variable>,
    pub below_target: Variable,
    pub has_binaries: bool,
}

const WAY: [f64; 2] = [1.0, -1.0];

impl<'a> Program<'a> {
    /// `degrading` adds the appendix's degradation, which needs a binary for each period.
    pub fn new(problem: &'a Problem, modes: &[Mode], degrading: bool) -> Self {
        let (mut variables, levels) = (ProblemVariables::new(), problem.paid[0][0].len());
        let mut positive = || variables.add(variable().min(0.0));
        let [charge, discharge, outside_limits] =
            [(); 3].map(|()| modes.iter().map(|_| positive()).collect::<Vec<_>>());
        let reserve = (0..=problem.products[modes.len() - 1])
            .map(|_| [(); 2].map(|()| (0..levels).map(|_| [positive(), positive()]).collect()))
            .collect();
        let (below_target, stored) = (positive(), variables.add_vector(variable(), modes.len()));
        let (profit, penalties) = (Expression::default(), Expression::default());
        let mut program = Self {
            problem,
            variables,
            rules: Vec::new(),
            profit,
            penalties,
            charge,
            discharge,
            stored,
            reserve,
            regimes: Vec::new(),
            outside_limits,
            below_target,
            has_binaries: false,
        };
        for (t, mode) in modes.iter().enumerate() {
            program.power(t, *mode);
            program.earnings(t);
        }
        program.guard();
        program.expected_charge(degrading);
        program
    }

    fn binary(&mut self) -> Variable {
        self.has_binaries = true;
        self.variables.add(variable().binary())
    }

    fn levels(&self, t: usize, side: usize) -> &[[Variable; 2]] {
        &self.reserve[self.problem.products[t]][side]
    }

    /// Equations 3 to 6 and 8: room for the schedule and its reserve, and the charge that follows.
    fn power(&mut self, t: usize, mode: Mode) {
        let (unit, hours, (charge, discharge)) =
            (self.problem.unit, self.problem.hours, (self.charge[t], self.discharge[t]));
        let total = |side: usize, part: usize| self.levels(t, side).iter().map(|parts| parts[part]).sum::<Expression>();
        let before = t.checked_sub(1).map_or(self.problem.start.into(), |t| Expression::from(self.stored[t]));
        let mut rules = vec![
            constraint!(total(0, 0) <= charge),
            constraint!(discharge + total(0, 1) <= unit.discharge),
            constraint!(total(1, 1) <= discharge),
            constraint!(charge + total(1, 0) <= unit.charge),
            constraint!(
                self.stored[t] == before + hours * unit.efficiency * charge - hours / unit.efficiency * discharge
            ),
        ];
        if t == 0 || self.problem.products[t - 1] != self.problem.products[t] {
            for (side, size) in
                self.problem.level_size.into_iter().enumerate().filter(|(_, size)| *size < unit.charge + unit.discharge)
            {
                rules.extend(self.levels(t, side).iter().map(|[a, b]| constraint!(*a + *b <= size)));
            }
        }
        match mode {
            Mode::Open => rules.push(constraint!(charge / unit.charge + discharge / unit.discharge <= 1.0)),
            Mode::Charge => rules.push(constraint!(discharge == 0.0)),
            Mode::Discharge => rules.push(constraint!(charge == 0.0)),
            Mode::Either => {
                let charging = self.binary();
                rules.extend([
                    constraint!(charge <= unit.charge * charging),
                    constraint!(discharge <= unit.discharge * (1.0 - charging)),
                ]);
            }
        }
        self.rules.extend(rules);
    }

    /// Keeps a position inside the regime whose prices it counts on.
    fn confine(&mut self, regime: &Regime, net: &Expression, held: &[Vec<Expression>; 2], is_chosen: Expression) {
        for (limit, way) in regime.limits.iter().zip(WAY).filter_map(|(limit, way)| Some((limit.as_ref()?, way))) {
            let parts = limit.weights.iter().flatten().zip(held.iter().flatten());
            let weighted: Expression = parts.map(|(weight, part)| *weight * part.clone()).sum();
            self.rules.push(constraint!(way * (net.clone() + weighted - limit.bound * is_chosen.clone()) <= 0.0));
        }
    }

    /// Equation 2. Where the prices depend on the position, it is split over the regimes, of which one is chosen.
    fn earnings(&mut self, t: usize) {
        let problem = self.problem;
        let (unit, hours) = (problem.unit, problem.hours);
        let net = self.discharge[t] - self.charge[t];
        let held = [0, 1].map(|side| self.levels(t, side).iter().map(|[a, b]| *a + *b).collect::<Vec<_>>());
        self.profit -= hours * (unit.wear[0] * self.charge[t] + unit.wear[1] * self.discharge[t]);
        self.penalties +=
            hours * TIE_BREAK * (self.charge[t] + self.discharge[t]) + SLACK_COST * self.outside_limits[t];
        for (side, way) in WAY.into_iter().enumerate() {
            for ([by_charging, by_discharging], paid) in
                self.levels(t, side).to_vec().into_iter().zip(&problem.paid[side][t])
            {
                self.profit += hours * paid * way * (unit.wear[0] * by_charging - unit.wear[1] * by_discharging);
                self.penalties += hours * TIE_BREAK * (by_charging + by_discharging);
            }
        }
        let revenue = |prices: &Prices, net: Expression, held: &[Vec<Expression>; 2]| {
            let reserve = (0..2).flat_map(|side| {
                held[side].iter().zip(&prices.reserve[side]).zip(&problem.paid[side][t]).map(
                    move |((held, (capacity, energy)), paid)| (capacity + WAY[side] * paid * energy) * held.clone(),
                )
            });
            hours * (prices.energy * net + reserve.sum::<Expression>())
        };
        if let [only] = &problem.regimes[t][..] {
            self.confine(only, &net, &held, 1.0.into());
            self.profit += revenue(&only.prices, net, &held);
            return self.regimes.push(Vec::new());
        }
        let (mut chosen, mut net_left, mut held_left) = (Vec::new(), net, held);
        for regime in &problem.regimes[t] {
            let (is_chosen, net) =
                (self.binary(), self.variables.add(variable().min(-unit.charge).max(unit.discharge)));
            let held = [0, 1].map(|side| {
                self.variables
                    .add_vector(variable().min(0.0), held_left[side].len())
                    .into_iter()
                    .map(Expression::from)
                    .collect::<Vec<_>>()
            });
            self.rules
                .extend([constraint!(net <= unit.discharge * is_chosen), constraint!(net >= -unit.charge * is_chosen)]);
            for side in 0..2 {
                for (part, left) in held[side].iter().zip(&mut held_left[side]) {
                    self.rules.push(constraint!(part.clone() <= problem.level_size[side] * is_chosen));
                    *left -= part.clone();
                }
            }
            self.confine(regime, &net.into(), &held, is_chosen.into());
            self.profit += revenue(&regime.prices, net.into(), &held);
            net_left -= net;
            chosen.push(is_chosen);
        }
        self.rules.push(constraint!(chosen.iter().sum::<Expression>() == 1.0));
        self.rules.extend(held_left.into_iter().flatten().chain([net_left]).map(|left| constraint!(left == 0.0)));
        self.regimes.push(chosen);
    }

    /// The stored energy that a product's reserve moves in one period, with each level used by `shares` (equations 9 and 10).
    fn moved(&self, product: usize, side: usize, shares: &[f64], periods: f64) -> Expression {
        let (efficiency, hours) = (self.problem.unit.efficiency, self.problem.hours * periods);
        self.reserve[product][side]
            .iter()
            .zip(shares)
            .filter(|(_, share)| **share > 0.0)
            .map(|([a, b], share)| hours * share * (efficiency * *a + *b / efficiency))
            .sum()
    }

    /// The charge at the end of each period under one pattern of usage.
    fn path(&mut self, usage: &ByLevel, drift: f64) -> Vec<Expression> {
        let (mut before, mut path) = (Expression::from(drift), Vec::new());
        for (t, &product) in self.problem.products.iter().enumerate() {
            let change = self.variables.add(variable());
            self.rules.push(constraint!(
                change
                    == before + self.moved(product, 1, &usage[1][t], 1.0) - self.moved(product, 0, &usage[0][t], 1.0)
            ));
            path.push(self.stored[t] + change);
            before = change.into();
        }
        path
    }

    /// Equations 11, 12 and 18.
    fn guard(&mut self) {
        let (problem, unit) = (self.problem, self.problem.unit);
        let keep = |program: &mut Self, t: usize, lowest: Expression, highest: Expression| {
            let slack = program.outside_limits[t];
            program.rules.extend([constraint!(lowest + slack >= unit.floor), constraint!(highest - slack <= unit.top)]);
        };
        match &problem.guard {
            Guard::Quantiles(quantiles, sold) => {
                let mut elapsed = vec![0.0; self.reserve.len()];
                for (t, &product) in problem.products.iter().enumerate() {
                    elapsed[product] += 1.0;
                    let [taken, given] = [0, 1].map(|side| {
                        let earlier: f64 =
                            sold[side].iter().zip(&quantiles[side][t]).map(|(energy, share)| energy * share).sum();
                        (0..=product)
                            .map(|past| self.moved(past, side, &quantiles[side][t], elapsed[past]))
                            .sum::<Expression>()
                            + earlier
                    });
                    keep(self, t, self.stored[t] - taken, self.stored[t] + given);
                }
            }
            Guard::Scenarios(scenarios) => {
                for (usage, drift) in scenarios {
                    self.path(usage, *drift)
                        .into_iter()
                        .enumerate()
                        .for_each(|(t, charge)| keep(self, t, charge.clone(), charge));
                }
            }
        }
    }

    /// What rests on the charge under mean activation: the day's target (13) and the appendix's battery.
    fn expected_charge(&mut self, degrading: bool) {
        let (problem, unit) = (self.problem, self.problem.unit);
        let path = self.path(&problem.used, problem.drift);
        self.rules.push(constraint!(path[path.len() - 1].clone() + self.below_target >= problem.target));
        self.penalties += SLACK_COST * self.below_target;
        let (mut before, mut worn) = (
            Expression::from(problem.start + problem.drift),
            Expression::from(unit.worn(problem.start + problem.drift)),
        );
        for (t, charge) in path.into_iter().enumerate() {
            if let Some((knee, last)) = unit.taper {
                let slope = (last - unit.charge) / (unit.top - knee);
                self.rules.push(constraint!(
                    self.charge[t] <= unit.charge + slope * (before - knee - self.outside_limits[t])
                ));
            }
            if let Some((knee, shallow, deep)) = unit.degradation.filter(|_| degrading) {
                let is_deep = self.binary();
                let [under, over, cost] = [(); 3].map(|()| self.variables.add(variable().min(0.0)));
                let now = shallow * (unit.top - knee - over) + deep * under;
                self.rules.extend([
                    constraint!(charge.clone() == knee + over - under),
                    constraint!(under <= 2.0 * unit.top * is_deep),
                    constraint!(over <= 2.0 * unit.top * (1.0 - is_deep)),
                    constraint!(cost >= now.clone() - worn),
                ]);
                self.profit -= cost;
                worn = now;
            }
            before = charge;
        }
    }
}
