//! The variables of a schedule, its profit and its limits of power (Toubeau 2021, equations 2 to 8).

mod charge;
mod response;

use good_lp::{Constraint, Expression, ProblemVariables, Variable, constraint, variable};

use super::arbitrage::TIE_BREAK;
use super::problem::{Prices, Problem, Regime};

/// What is fixed is held to this share of itself, since the answer that it came from lay on its limits only within rounding.
const KEPT: f64 = 1.0 - 1e-6;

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
    /// Each period's, without the cost of slack and of breaking ties.
    pub profits: Vec<Expression>,
    pub penalties: Expression,
    pub charge: Vec<Variable>,
    pub discharge: Vec<Variable>,
    pub stored: Vec<Variable>,
    /// By product, direction and level: the part given by changing the charging, and by changing the discharging.
    pub reserve: Vec<[Vec<[Variable; 2]>; 2]>,
    /// The MW of each hold.
    pub held: Vec<Expression>,
    /// For each period that has a choice of regimes, a binary for each.
    pub regimes: Vec<Vec<Variable>>,
    /// How far each limit that an idle unit would break is broken.
    pub outside_limits: Vec<Variable>,
    pub below_target: Variable,
    pub has_binaries: bool,
    is_committed: bool,
    /// The current product's reserve by direction and part, summed over the levels.
    totals: [[Expression; 2]; 2],
}

const WAY: [f64; 2] = [1.0, -1.0];

impl<'a> Program<'a> {
    /// `degrading` adds the appendix's degradation, which needs a binary for each period.
    pub fn new(problem: &'a Problem, modes: &[Mode], degrading: bool) -> Self {
        let (mut variables, levels) = (ProblemVariables::new(), problem.paid[0][0].len());
        let has_binaries = modes.contains(&Mode::Either)
            || problem.regimes.iter().any(|regimes| regimes.len() > 1)
            || (degrading && problem.unit.degradation.is_some());
        let mut positive = || variables.add(variable().min(0.0));
        let [charge, discharge] = [(); 2].map(|()| modes.iter().map(|_| positive()).collect::<Vec<_>>());
        let reserve = (0..=problem.products[modes.len() - 1])
            .map(|_| [(); 2].map(|()| (0..levels).map(|_| [positive(), positive()]).collect()))
            .collect();
        let (below_target, stored) = (positive(), variables.add_vector(variable(), modes.len()));
        let (profits, penalties) = (vec![Expression::default(); modes.len()], Expression::default());
        let mut program = Self {
            problem,
            variables,
            rules: Vec::new(),
            profits,
            penalties,
            charge,
            discharge,
            stored,
            reserve,
            held: Vec::new(),
            regimes: Vec::new(),
            outside_limits: Vec::new(),
            below_target,
            has_binaries,
            is_committed: problem.is_committed(),
            totals: Default::default(),
        };
        program.response();
        for (t, mode) in modes.iter().enumerate() {
            program.power(t, *mode);
            program.room_for_response(t);
            program.earnings(t);
        }
        program.expected_charge(degrading);
        program.guard();
        program.cycles();
        program
    }

    fn binary(&mut self) -> Variable {
        self.variables.add(variable().binary())
    }

    fn levels(&self, t: usize, side: usize) -> &[[Variable; 2]] {
        &self.reserve[self.problem.products[t]][side]
    }

    /// A variable that stands for a sum which many rows use. That keeps the interior-point method's factors sparse,
    /// but the simplex would lose more by the extra row.
    fn named(&mut self, sum: Expression) -> Expression {
        if self.has_binaries {
            return sum;
        }
        self.variable_for(sum)
    }

    fn variable_for(&mut self, sum: Expression) -> Expression {
        let name = self.variables.add(variable());
        self.rules.push(constraint!(name == sum));
        name.into()
    }

    /// Starts the product of period `t`. No level holds more than its size (equations 36 to 39).
    fn product(&mut self, t: usize) {
        let Problem { unit, level_size, .. } = *self.problem;
        for (side, size) in level_size.into_iter().enumerate() {
            let levels = self.levels(t, side).to_vec();
            if let Some(fixed) = &self.problem.fixed.reserve {
                let held = levels.iter().zip(&fixed[self.problem.products[t]][side]);
                self.rules.extend(held.map(|([a, b], held)| constraint!(*a + *b == KEPT * held)));
            } else if size < unit.charge.0 + unit.discharge.0 {
                self.rules.extend(levels.iter().map(|[a, b]| constraint!(*a + *b <= size)));
            }
            self.totals[side] = [0, 1].map(|part| self.named(levels.iter().map(|parts| parts[part]).sum()));
        }
    }

    /// Equations 3 to 6 and 8: room for the schedule and its reserve, and the charge that follows.
    fn power(&mut self, t: usize, mode: Mode) {
        let (unit, hours, (charge, discharge)) =
            (self.problem.unit, self.problem.hours, (self.charge[t], self.discharge[t]));
        if t == 0 || self.problem.products[t - 1] != self.problem.products[t] {
            self.product(t);
        }
        let total = |side: usize, part: usize| self.totals[side][part].clone();
        let before = t.checked_sub(1).map_or(self.problem.start.into(), |t| Expression::from(self.stored[t]));
        let mut rules = vec![
            constraint!(total(0, 0) <= charge),
            constraint!(discharge + total(0, 1) <= unit.discharge.0),
            constraint!(total(1, 1) <= discharge),
            constraint!(charge + total(1, 0) <= unit.charge.0),
            constraint!(
                self.stored[t] == before + hours * unit.efficiency * charge - hours / unit.efficiency * discharge
            ),
        ];
        rules.extend(self.problem.fixed.output.iter().map(|fixed| constraint!(discharge - charge == KEPT * fixed[t])));
        match mode {
            Mode::Open => rules.push(constraint!(charge / unit.charge.0 + discharge / unit.discharge.0 <= 1.0)),
            Mode::Charge => rules.push(constraint!(discharge == 0.0)),
            Mode::Discharge => rules.push(constraint!(charge == 0.0)),
            Mode::Either => {
                let charging = self.binary();
                rules.extend([
                    constraint!(charge <= unit.charge.0 * charging),
                    constraint!(discharge <= unit.discharge.0 * (1.0 - charging)),
                ]);
            }
        }
        self.rules.extend(rules);
    }

    /// Keeps a position inside the regime whose prices it counts on. A period's only regime needs no choosing.
    fn confine(&mut self, regime: &Regime, net: &Expression, held: &[Vec<Expression>; 2], is_chosen: Option<Variable>) {
        let (unit, share) = (self.problem.unit, is_chosen.map_or(1.0.into(), Expression::from));
        for (limit, way) in regime.limits.iter().zip(WAY).filter_map(|(limit, way)| Some((limit.as_ref()?, way))) {
            // Net output with its reserve stays within the unit's power, so a bound beyond that never binds.
            if way * limit.bound >= if way > 0.0 { unit.discharge.0 } else { unit.charge.0 } && is_chosen.is_none() {
                continue;
            }
            let parts = limit.weights.iter().flatten().zip(held.iter().flatten());
            let weighted: Expression = parts.map(|(weight, part)| *weight * part.clone()).sum();
            self.rules.push(constraint!(way * (net.clone() + weighted - limit.bound * share.clone()) <= 0.0));
        }
    }

    /// Equation 2. Where the prices depend on the position, it is split over the regimes, of which one is chosen.
    fn earnings(&mut self, t: usize) {
        let problem = self.problem;
        let (unit, hours) = (problem.unit, problem.hours);
        let net = self.discharge[t] - self.charge[t];
        let held = [0, 1].map(|side| self.levels(t, side).iter().map(|[a, b]| *a + *b).collect::<Vec<_>>());
        self.profits[t] -= hours * (unit.wear[0].0 * self.charge[t] + unit.wear[1].0 * self.discharge[t]);
        self.profits[t] -= hours * problem.fee * (self.charge[t] + self.discharge[t]);
        self.penalties += hours * TIE_BREAK * (self.charge[t] + self.discharge[t]);
        for (side, way) in WAY.into_iter().enumerate() {
            for ([by_charging, by_discharging], paid) in
                self.levels(t, side).to_vec().into_iter().zip(&problem.paid[side][t])
            {
                self.profits[t] +=
                    hours * paid * way * (unit.wear[0].0 * by_charging - unit.wear[1].0 * by_discharging);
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
            self.confine(only, &net, &held, None);
            self.profits[t] += revenue(&only.prices, net, &held);
            return self.regimes.push(Vec::new());
        }
        let (mut chosen, mut net_left, mut held_left) = (Vec::new(), net, held);
        for regime in &problem.regimes[t] {
            let (is_chosen, net) =
                (self.binary(), self.variables.add(variable().min(-unit.charge.0).max(unit.discharge.0)));
            let held = [0, 1].map(|side| {
                self.variables
                    .add_vector(variable().min(0.0), held_left[side].len())
                    .into_iter()
                    .map(Expression::from)
                    .collect::<Vec<_>>()
            });
            for side in 0..2 {
                held[side].iter().zip(&mut held_left[side]).for_each(|(part, left)| *left -= part);
                // Reserve takes the room that the position leaves it. Without the regime there is none either way.
                let room = [unit.discharge.0, unit.charge.0][side] * is_chosen - WAY[side] * net;
                self.rules.push(constraint!(held[side].iter().sum::<Expression>() <= room));
            }
            self.confine(regime, &net.into(), &held, Some(is_chosen));
            self.profits[t] += revenue(&regime.prices, net.into(), &held);
            net_left -= net;
            chosen.push(is_chosen);
        }
        self.rules.push(constraint!(chosen.iter().sum::<Expression>() == 1.0));
        self.rules.extend(held_left.into_iter().flatten().chain([net_left]).map(|left| constraint!(left == 0.0)));
        self.regimes.push(chosen);
    }
}
