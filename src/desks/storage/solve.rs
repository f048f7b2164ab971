//! Solving a schedule without ever charging and discharging in one period.
//!
//! Plain arbitrage needs no solver. Otherwise the relaxation is solved first. A price taker then fixes each period that did both to its net
//! direction, which costs one or two more LPs and very little profit. A problem that has binaries
//! anyway gets one for each such period, and stays exact.

use std::time::Instant;

use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::{Expression, ResolutionError, Solution, SolverModel, Variable, clarabel, microlp};

use super::problem::{Problem, Schedule, Slot};
use super::program::{Mode, Program};
use crate::error::{Error, Result};

/// Less than this share of the unit's power is the solver's rounding.
const NOISE: f64 = 2e-6;

pub fn solve(problem: &Problem) -> Result<Schedule> {
    if let Some((held, reserve)) = problem.given_capacity() {
        return Ok(problem.trade_energy(held, reserve));
    }
    let started = Instant::now();
    let failed = |error| {
        Error::new(format!(
            "the storage schedule could not be solved ({error}); raise storage.time_limit_seconds, or use fewer levels"
        ))
    };
    match attempt(problem, true, started) {
        // Out of time before any schedule: do without what needs binaries, within each period's regime for an idle unit.
        Err(ResolutionError::Other(_)) if started.elapsed().as_secs_f64() >= problem.time_limit => {
            let mut plain = problem.clone();
            for regimes in &mut plain.regimes {
                let idle = regimes.iter().position(|regime| {
                    let [most, least] = &regime.limits;
                    most.as_ref().is_none_or(|most| most.bound >= 0.0)
                        && least.as_ref().is_none_or(|least| least.bound <= 0.0)
                });
                *regimes = vec![regimes.swap_remove(idle.unwrap_or(regimes.len() / 2))];
            }
            attempt(&plain, false, started).map(|plan| Schedule { timed_out: true, ..plan }).map_err(failed)
        }
        result => result.map_err(failed),
    }
}

fn attempt(problem: &Problem, degrading: bool, started: Instant) -> Result<Schedule, ResolutionError> {
    let (mut modes, mut bound, mut is_firm) = (vec![Mode::Open; problem.products.len()], None, false);
    loop {
        let mut program = Program::new(problem, &modes, degrading);
        if is_firm {
            program.hold_target();
        }
        let (exact, can_idle) = (program.has_binaries, program.can_idle_to_target());
        let (mut plan, flows) =
            run(program, problem, (problem.time_limit - started.elapsed().as_secs_f64()).max(1e-3))?;
        // Reserve that is rarely called pays more than any cost of missing the target.
        if plan.below_target > 1e-3 && can_idle && !is_firm {
            is_firm = true;
            continue;
        }
        plan.bound = *bound.get_or_insert(plan.expected_profit());
        let both = |(charge, discharge): &(f64, f64)| charge.min(*discharge) > 0.0;
        if !flows.iter().zip(&modes).any(|(flows, mode)| both(flows) && *mode == Mode::Open) {
            return Ok(plan);
        }
        for (mode, flow) in modes.iter_mut().zip(&flows).filter(|(mode, _)| **mode == Mode::Open) {
            *mode = match (exact && !plan.timed_out, both(flow)) {
                (true, true) => Mode::Either,
                (true, false) => Mode::Open,
                // Its other periods keep their direction too, or the same trick would only move there.
                (false, _) if flow.0 + flow.1 == 0.0 => Mode::Open,
                (false, _) => {
                    if flow.0 * problem.unit.round_trip() > flow.1 {
                        Mode::Charge
                    } else {
                        Mode::Discharge
                    }
                }
            };
        }
    }
}

/// The plan, and each period's charging and discharging.
fn run(
    mut program: Program<'_>,
    problem: &Problem,
    seconds: f64,
) -> Result<(Schedule, Vec<(f64, f64)>), ResolutionError> {
    let profit: Expression = program.profits.iter().sum();
    let objective = std::mem::take(&mut program.variables).maximise(profit - program.penalties.clone());
    let rules = std::mem::take(&mut program.rules);
    if program.has_binaries {
        Ok(read(&program, problem, &objective.using(microlp).with_time_limit(seconds).with_all(rules).solve()?))
    } else {
        let mut model = objective.using(clarabel);
        model.settings().tol_gap_rel(1e-9).iterative_refinement_enable(false);
        Ok(read(&program, problem, &model.with_all(rules).solve()?))
    }
}

fn read(program: &Program<'_>, problem: &Problem, solution: &impl Solution) -> (Schedule, Vec<(f64, f64)>) {
    let unit = &problem.unit;
    let power = |variable: Variable| {
        Some(solution.value(variable)).filter(|value| *value > NOISE * unit.discharge.0).unwrap_or(0.0)
    };
    let flows: Vec<(f64, f64)> = program
        .charge
        .iter()
        .zip(&program.discharge)
        .map(|(charge, discharge)| (power(*charge).min(unit.charge.0), power(*discharge).min(unit.discharge.0)))
        .collect();
    let slot = |(t, (charge, discharge)): (usize, &(f64, f64))| Slot {
        output: discharge - charge,
        reserve: program.reserve[problem.products[t]]
            .each_ref()
            .map(|levels| levels.iter().map(|[a, b]| power(*a) + power(*b)).collect()),
        stored: solution.value(program.stored[t]),
        expected_profit: solution.eval(&program.profits[t]),
        prices: problem.regimes[t]
            [program.regimes[t].iter().position(|chosen| solution.value(*chosen) > 0.5).unwrap_or(0)]
        .prices
        .clone(),
    };
    let plan = Schedule {
        slots: flows.iter().enumerate().map(slot).collect(),
        held: program.held.iter().map(|held| solution.eval(held).max(0.0)).collect(),
        bound: f64::NAN,
        outside_limits: program.outside_limits.iter().map(|slack| solution.value(*slack)).fold(0.0, f64::max),
        below_target: solution.value(program.below_target),
        timed_out: matches!(solution.status(), SolutionStatus::TimeLimit),
    };
    (plan, flows)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::book::Battery;
    use crate::desks::storage::arbitrage::Worth;
    use crate::desks::storage::problem::{Fixed, Guard, Hold, Prices, Regime};
    use crate::market::{Mw, Mwh, Price};
    use crate::testing::{Fixture, assert_all_close, assert_close, seeded};

    /// Hours of arbitrage alone: reserve pays nothing.
    fn hours_of(unit: Battery, start: f64, target: f64, prices: &[f64]) -> Problem {
        let none = || [(); 2].map(|()| vec![vec![0.0]; prices.len()]);
        let regime = |energy: &f64| {
            vec![Regime {
                prices: Prices { energy: *energy, reserve: [vec![(0.0, 0.0)], vec![(0.0, 0.0)]] },
                ..Regime::default()
            }]
        };
        let guard = Guard::Quantiles(none(), [vec![0.0], vec![0.0]]);
        let (products, regimes) = (vec![0; prices.len()], prices.iter().map(regime).collect());
        Problem {
            hours: 1.0,
            unit,
            start,
            drift: 0.0,
            target,
            products,
            level_size: [9.0; 2],
            regimes,
            paid: none(),
            used: none(),
            guard,
            netted: false,
            time_limit: 60.0,
            fixed: Fixed::default(),
            fee: 0.0,
            holds: Vec::new(),
            after: None,
        }
    }

    fn traded(unit: Battery, start: f64, target: f64, prices: &[f64]) -> Schedule {
        solve(&hours_of(unit, start, target, prices)).unwrap()
    }

    fn outputs(plan: &Schedule) -> Vec<f64> {
        plan.slots.iter().map(|slot| slot.output).collect()
    }

    #[test]
    fn the_optimum_equals_that_of_highs() {
        for case in Fixture::load("storage_taker").cases() {
            let plan = solve(&case.parse("problem")).unwrap();
            assert_close(plan.bound / case.number("relaxed"), 1.0, 1e-5);
            assert!(
                (0.99..1.0 + 1e-5).contains(&(plan.expected_profit() / case.number("exclusive"))),
                "{} of {}",
                plan.expected_profit(),
                case.number("exclusive")
            );
        }
    }

    #[test]
    fn a_full_battery_at_a_negative_price_burns_no_energy() {
        let plan = traded(Battery { efficiency: 0.9f64.sqrt(), ..Battery::ideal() }, 20.0, 20.0, &[-100.0]);
        assert!(plan.bound > 1.0);
        assert_close(plan.expected_profit(), 0.0, 1e-3);
        assert_eq!(outputs(&plan), [0.0]);
    }

    #[test]
    fn below_its_floor_and_short_of_its_target_it_recovers_as_fast_as_it_can_and_says_so() {
        let plan =
            traded(Battery { charge: Mw(4.0), floor: Mwh(6.0), ..Battery::ideal() }, 0.0, 20.0, &[900.0, 900.0, 10.0]);
        assert_all_close(&outputs(&plan), &[-4.0; 3], 1e-4);
        assert_eq!(plan.notes().len(), 2);
    }

    #[test]
    fn reserve_sold_beyond_the_floor_never_lifts_the_top() {
        let mut problem = hours_of(Battery::ideal(), 10.0, 10.0, &[50.0; 4]);
        problem.guard = Guard::Quantiles([(); 2].map(|()| vec![vec![1.0]; 4]), [vec![45.0], vec![0.0]]);
        let plan = solve(&problem).unwrap();
        assert_all_close(&outputs(&plan), &[-10.0, 0.0, 0.0, 0.0], 1e-3);
        assert_close(plan.outside_limits, 25.0, 1e-3);
    }

    #[test]
    fn out_of_time_it_still_gives_a_schedule_and_says_so() {
        let prices = Vec::from_iter((0..96).map(|t| f64::from(t * 37 % 23) * 5.0));
        let problem = hours_of(
            Battery { degradation: Some((Mwh(12.0), Price(1.0), Price(30.0))), ..Battery::ideal() },
            15.0,
            15.0,
            &prices,
        );
        let plan = solve(&Problem { time_limit: 0.0, ..problem }).unwrap();
        assert!(plan.notes()[0].text.contains("ran out of time"));
        assert!(plan.slots.iter().all(|slot| (-1e-4..20.0001).contains(&slot.stored)) && plan.expected_profit() > 0.0);
    }

    #[test]
    fn nothing_cycles_for_less_than_its_wear() {
        assert_eq!(
            outputs(&traded(Battery { wear: [Price(2.0); 2], ..Battery::ideal() }, 10.0, 10.0, &[50.0, 53.0])),
            [0.0, 0.0]
        );
        assert_all_close(
            &outputs(&traded(Battery { wear: [Price(1.0); 2], ..Battery::ideal() }, 10.0, 10.0, &[50.0, 53.0])),
            &[-10.0, 10.0],
            1e-3,
        );
    }

    #[test]
    fn fees_cycles_and_reserve_already_sold_each_take_their_part() {
        let hours = |unit| hours_of(unit, 10.0, 10.0, &[50.0, 53.0]);
        let solved = |problem| outputs(&solve(&problem).unwrap());
        assert_eq!(solved(Problem { fee: 2.0, ..hours(Battery::ideal()) }), [0.0, 0.0]);
        assert_all_close(
            &solved(hours(Battery { daily_draw: Some(Mwh(3.0)), ..Battery::ideal() })),
            &[-3.0, 3.0],
            1e-3,
        );
        let fixed = Fixed { output: None, reserve: Some(vec![[vec![4.0], vec![0.0]]]) };
        assert_all_close(&solved(Problem { fixed, ..hours(Battery::ideal()) }), &[-6.0, 6.0], 1e-3);
    }

    #[test]
    fn charging_tapers_and_deep_discharge_costs_more() {
        let tapered = traded(Battery { taper: Some((Mwh(10.0), Mw::ZERO)), ..Battery::ideal() }, 16.0, 0.0, &[-50.0]);
        assert_all_close(&outputs(&tapered), &[-4.0], 1e-3);
        let worn = traded(
            Battery { degradation: Some((Mwh(12.0), Price(1.0), Price(30.0))), ..Battery::ideal() },
            15.0,
            15.0,
            &[60.0, 40.0],
        );
        assert_all_close(&outputs(&worn), &[3.0, -3.0], 1e-6);
        assert_close(worn.expected_profit(), 57.0, 1e-6);
    }

    /// The same day with reserve closed, which takes it from the solver.
    fn closed(problem: Problem) -> Problem {
        Problem { fixed: Fixed { output: None, reserve: Some(vec![[vec![0.0], vec![0.0]]]) }, ..problem }
    }

    #[test]
    fn arbitrage_without_a_solver_equals_that_of_highs() {
        for case in Fixture::load("arbitrage").cases() {
            let day = hours_of(case.parse("unit"), case.number("start"), case.number("start"), &case.vector("prices"));
            let problem = closed(Problem { hours: case.number("hours"), ..day });
            assert!(problem.given_capacity().is_some());
            let share = solve(&problem).unwrap().expected_profit() / case.number("profit");
            let has_negative_prices = case.vector("prices").iter().any(|price| *price < 0.0);
            assert!(share < 1.0 + 1e-6 && share > if has_negative_prices { 0.995 } else { 1.0 - 1e-5 }, "{share}");
        }
    }

    #[test]
    fn response_is_held_where_it_pays_more_than_the_trades_that_it_blocks() {
        let hold = |periods, margin| Hold { periods, power: [1.25; 2], backing: [0.5; 2], margin, sold: None };
        let day = hours_of(Battery::ideal(), 10.0, 10.0, &[50.0, 50.0, 10.0, 90.0]);
        let plan = solve(&closed(Problem { holds: vec![hold(0..2, 40.0), hold(2..4, 40.0)], ..day })).unwrap();
        // A MW of it earns 80 in either block, and in the second blocks 1.25 MWh of a spread of 80.
        assert_all_close(&plan.held, &[8.0, 0.0], 1e-3);
        assert_all_close(&outputs(&plan), &[0.0, 0.0, -10.0, 10.0], 1e-3);
    }

    #[test]
    fn the_day_ends_full_if_tomorrow_is_dearer() {
        let day = closed(hours_of(Battery::ideal(), 10.0, 0.0, &[50.0]));
        let output = |worth| outputs(&solve(&Problem { after: Some(Worth(worth)), ..day.clone() }).unwrap())[0];
        assert_eq!([output(vec![(20.0, 70.0)]), output(vec![(4.0, 70.0), (16.0, 30.0)])], [-10.0, 6.0]);
    }

    proptest! {
        #![proptest_config(seeded(80))]
        #[test]
        fn so_does_energy_around_reserve_that_counts_on_a_flow(
            prices in prop::collection::vec(0.0..200.0f64, 6), up in 0.0..13.0f64, down in 0.0..5.0f64, share in 0.0..0.2f64,
        ) {
            let day = hours_of(Battery::ideal(), 10.0, 10.0, &prices);
            let reserve = vec![[vec![0.0], vec![down]], [vec![up], vec![down]], [vec![down], vec![up]]];
            let guard = Guard::Quantiles([(); 2].map(|()| vec![vec![share]; 6]), [vec![3.0], vec![1.0]]);
            let fixed = Fixed { output: None, reserve: Some(reserve) };
            let problem = Problem { products: vec![0, 0, 1, 1, 2, 2], guard, fixed, ..day };
            let (plan, program) = (solve(&problem).unwrap(), attempt(&problem, false, Instant::now()).unwrap());
            if program.outside_limits + program.below_target < 1e-4 {
                assert_close(plan.expected_profit(), program.expected_profit(), 0.2);
            }
            prop_assert!(plan.slots.iter().all(|it| it.output + it.held(0) < 10.0 + 1e-9 && it.held(1) - it.output < 10.0 + 1e-9));
        }

        #[test]
        fn arbitrage_equals_the_linear_program(
            prices in prop::collection::vec(0.0..200.0f64, 12), start in 5.0..15.0f64, wear in 0.0..9.0f64,
            draw in prop::option::of(3.0..30.0f64), sold in 0.0..6.0f64, worth in 20.0..150.0f64,
        ) {
            let unit = Battery { efficiency: 0.9, floor: Mwh(1.0), charge: Mw(8.0), wear: [Price(wear); 2], daily_draw: draw.map(Mwh), ..Battery::ideal() };
            let holds = vec![Hold { periods: 4..8, power: [1.25; 2], backing: [0.5, 0.4], margin: 0.0, sold: Some(sold) }];
            let after = Worth(vec![(12.0, worth), (8.0, worth / 2.0)]);
            let problem = closed(Problem { holds, after: Some(after.clone()), fee: 0.3, ..hours_of(unit, start, 4.0, &prices) });
            let value = |plan: Schedule| plan.expected_profit() + after.of(plan.slots[11].stored);
            assert_close(value(solve(&problem).unwrap()), value(attempt(&problem, false, Instant::now()).unwrap()), 0.2);
        }
    }
}
