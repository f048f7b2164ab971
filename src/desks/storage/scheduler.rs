//! From what is known at a gate to that day's problem and its schedule.

use super::problem::{Fixed, Guard, Prices, Problem, Regime, Schedule, Slot};
use super::solve::solve;
use super::{Storage, rivals};
use crate::book::{AssetId, Battery};
use crate::desks::Gate;
use crate::error::{Error, Result};
use crate::forecast::Context;
use crate::forecast::activation::{ByLevel, History};
use crate::forecast::cache::Key;
use crate::forecast::reserve_prices::{self, Conditions, Quantity};
use crate::market::{Days, Direction, Minutes, Mw, Mwh, Period, Periods, VenueId};
use crate::note::Note;
use crate::settings::{Guarantee, Sharing, StorageSettings};
use crate::stats::describe::finite_or;

/// Everything about one battery's day that does not depend on ε.
pub struct Scheduler<'a> {
    pub(super) context: Context<'a>,
    pub(super) history: History,
    /// The charge at the gate, and what is already committed from then until the day starts.
    pub(super) stored: Mwh,
    pub(super) committed: Vec<Slot>,
    pub problem: Problem,
    notes: Vec<Note>,
}

fn of_the_day(table: &ByLevel, lead: usize) -> ByLevel {
    table.each_ref().map(|side| side[lead..].to_vec())
}

/// What the book holds of a battery's period. Before it has traded any, that is the reserve that the settings say is sold.
fn committed(gate: &Gate<'_>, asset: AssetId, period: Period) -> Slot {
    let (storage, position) = (&gate.context.settings.storage, gate.book.position(asset, period));
    let mut slot = Slot::of(position, storage.levels);
    if !position.has_energy_order
        && position.awards.is_empty()
        && gate.mandate.is_main_battery(asset, gate.context.settings)
    {
        (slot.reserve[0][0], slot.reserve[1][0]) = (storage.sold_up_mw.0, storage.sold_down_mw.0);
    }
    slot
}

/// The side of the schedule that this gate cannot change.
fn fixed(desk: &Storage, gate: &Gate<'_>, asset: AssetId, products: &[usize]) -> Fixed {
    let levels = gate.context.settings.storage.levels;
    let slots = || gate.delivery.iter().map(|period| Slot::of(gate.book.position(asset, period), levels));
    let firsts = || slots().enumerate().filter(|(t, _)| *t == 0 || products[t - 1] != products[*t]);
    Fixed {
        output: (!desk.sells_energy || (gate.follows(VenueId::DAY_AHEAD) && !desk.alone))
            .then(|| slots().map(|slot| slot.output).collect()),
        reserve: (!desk.sells_reserve || gate.follows(VenueId::AFRR))
            .then(|| firsts().map(|(_, slot)| slot.reserve).collect()),
    }
}

/// A price taker's one regime in each period, with notes on the stand-ins for missing reserve prices.
fn taker_regimes(desk: &Storage, gate: &Gate<'_>, notes: &mut Vec<Note>) -> Result<Vec<Vec<Regime>>> {
    let (storage, day) = (&gate.context.settings.storage, gate.day);
    let walked = reserve_prices::forecast(gate.context, Days::single(day))?;
    let forecast = walked.day(day).map_err(|lack| Error::new(format!("the price forecast for {day} {lack}")))?;
    let lacks =
        |quantities: [Quantity; 2]| desk.sells_reserve && quantities.iter().any(|it| forecast.values[0][*it].is_nan());
    // Only the desk alone counts on an assumed price. The book does not sell what it cannot value.
    let capacity_price = if desk.alone { storage.capacity_price.0 } else { 0.0 };
    if lacks([Quantity::UpCapacity, Quantity::DownCapacity]) {
        let text =
            format!("there are no aFRR capacity prices, so storage.capacity_price = {capacity_price} is ASSUMED");
        notes.push(Note::warning(if desk.alone {
            &text
        } else {
            "there are no recent aFRR capacity prices, so none is counted on"
        }));
    }
    if lacks([Quantity::UpEnergy, Quantity::DownEnergy]) {
        notes.push(Note::warning("there are no aFRR energy prices, so the day-ahead price is ASSUMED"));
    }
    notes.extend(forecast.note.iter().map(|note| Note::warning(format!("the price forecast {note}"))));
    let regime = |conditions: &Conditions| {
        vec![Regime { prices: taker_prices(conditions, capacity_price, storage), ..Regime::default() }]
    };
    Ok(forecast.values.iter().map(regime).collect())
}

/// The same for every level.
fn taker_prices(conditions: &Conditions, capacity_price: f64, storage: &StorageSettings) -> Prices {
    let energy = conditions[Quantity::DayAhead];
    let of = |way| {
        (finite_or(conditions.capacity_price(way).0, capacity_price), finite_or(conditions.energy_price(way).0, energy))
    };
    Prices { energy, reserve: Direction::BOTH.map(|direction| vec![of(direction); storage.levels]) }
}

impl<'a> Scheduler<'a> {
    pub fn new(desk: &Storage, gate: &Gate<'a>, asset: AssetId, unit: Battery) -> Result<Self> {
        let Context { view, settings, .. } = gate.context;
        let (market, storage, levels) = (view.market(), &settings.storage, settings.storage.levels);
        let history = match desk.sells_reserve.then(|| History::new(view, gate.delivery, storage.requirement_mw)) {
            // Without past activation no reserve was sold, and energy still can be.
            Some(Err(_)) if gate.follows(VenueId::AFRR) => None,
            history => history.transpose()?,
        };
        let history = history.unwrap_or_else(|| History::quiet(view, gate.delivery));
        let before = Periods::before(gate.delivery.start, history.lead as i64);
        let committed = Vec::from_iter(before.iter().map(|period| committed(gate, asset, period)));
        let (stored, unmetered) = gate.charge_at(asset, &unit, before.start);
        let mut start = stored;
        let missed = unmetered + unit.follow(&mut start, committed.iter().map(|slot| Mw(slot.output)), market.period);

        let mut notes = Vec::new();
        if desk.sells_reserve && history.step > Minutes(1) {
            let step = history.step;
            notes.push(Note::warning(format!(
                "activation is known by the {step}, not by the minute, which understates the upper levels' use"
            )));
        }
        if gate.live && missed > Mwh::ZERO {
            notes.push(Note::warning(format!(
                "the battery cannot keep battery_schedule_mw today, by {:.1} MWh; the day starts from where it runs full or empty",
                missed.0
            )));
        }
        let means = history.usages(levels, storage.sharing).means();
        let reaches =
            (storage.whole_levels || desk.makes_prices).then(|| history.reaches(levels, storage.sharing).means());
        let paid = of_the_day(reaches.as_ref().unwrap_or(&means), history.lead);
        let level_size = history.requirement.map(|reserve| reserve.0 / levels as f64);
        let regimes = match desk.makes_prices {
            true => rivals::regimes(view, gate.day, storage, &unit, level_size, &paid)?,
            false => taker_regimes(desk, gate, &mut notes)?,
        };
        let per_product = market.periods_per_hour() as usize * usize::from(storage.product_hours);
        let products = numbered(market.slotted(gate.day).map(|(slot, _)| slot / per_product));
        let target = storage.target_mwh.filter(|_| gate.mandate.is_main_battery(asset, settings));
        let size = if desk.alone { storage.size } else { 1.0 };
        let problem = Problem {
            hours: market.period.hours(),
            unit,
            start: start.0,
            drift: 0.0,
            target: target.map_or(unit.initial, |target| target * size).max(unit.floor).0,
            fixed: fixed(desk, gate, asset, &products),
            products,
            level_size,
            regimes,
            paid,
            used: of_the_day(&means, history.lead),
            guard: Guard::Scenarios(Vec::new()),
            netted: storage.strategy == Guarantee::WorstCase,
            time_limit: storage.time_limit_seconds,
            fee: settings.fees.day_ahead.0,
        };
        let mut scheduler = Self { context: gate.context, history, stored, committed, problem, notes };
        scheduler.problem.drift = scheduler.drift(&means);
        Ok(scheduler)
    }

    /// By direction and level, the stored energy that committed reserve moves when `used` by period and level.
    fn committed_energy(&self, used: impl Fn(usize, usize, usize) -> f64) -> [Vec<f64>; 2] {
        let Problem { unit, hours, .. } = self.problem;
        [0, 1].map(|side| {
            let of_level = |level: usize| {
                let of_slot = |(t, slot): (usize, &Slot)| hours * slot.drawn(side, level, &unit) * used(side, t, level);
                self.committed.iter().enumerate().map(of_slot).sum()
            };
            (0..self.context.settings.storage.levels).map(of_level).collect()
        })
    }

    fn drift(&self, usage: &ByLevel) -> f64 {
        let [taken, given] =
            self.committed_energy(|side, t, level| usage[side][t][level]).map(|levels| levels.iter().sum::<f64>());
        given - taken
    }

    /// The problem under a guarantee of quantiles.
    fn guarded(&self, quantiles: ByLevel) -> Problem {
        Problem { guard: Guard::Quantiles(quantiles, self.committed_energy(|_, _, _| 1.0)), ..self.problem.clone() }
    }

    fn solved(&self, problem: &Problem) -> Result<Schedule> {
        self.context.progress.check()?;
        let (cache, key) = (self.context.cache, Key::of(postcard::to_stdvec(problem).ok()));
        cache.get(key).map_or_else(
            || {
                solve(problem).inspect(|plan| {
                    if !plan.timed_out {
                        cache.put(key, plan)
                    }
                })
            },
            Ok,
        )
    }

    /// The schedule under the workspace's guarantee, at this ε.
    pub fn schedule(&self, epsilon: f64) -> Result<Schedule> {
        let storage = &self.context.settings.storage;
        let cumulative = || self.history.usages(storage.levels, storage.sharing).cumulative();
        match storage.strategy {
            // Without reserve, there is nothing to guarantee.
            _ if self.history.requirement == [Mw::ZERO; 2] => self.solved(&self.guarded(cumulative().quantiles(0.0))),
            Guarantee::Chance => self.solved(&self.guarded(cumulative().quantiles(epsilon / storage.levels as f64))),
            Guarantee::WorstCase => self.solved(
                &self.guarded(self.problem.used.each_ref().map(|side| vec![vec![1.0; storage.levels]; side.len()])),
            ),
            Guarantee::Scenarios => {
                let clusters = self.history.usages(storage.levels, Sharing::Hourly).clusters(storage.scenarios);
                let scenarios =
                    clusters.iter().map(|usage| (of_the_day(usage, self.history.lead), self.drift(usage))).collect();
                self.solved(&Problem { guard: Guard::Scenarios(scenarios), ..self.problem.clone() })
            }
            Guarantee::Calibrated => {
                // Bisection over one scale: above zero a share of past days is left out, below it the worst of them is scaled up.
                let cumulative = cumulative();
                let at = |tail: f64| {
                    self.solved(&self.guarded(cumulative.quantiles(tail.max(0.0)).map(|side| {
                        side.iter()
                            .map(|levels| {
                                levels.iter().map(|share| (share * (1.0 - 10.0 * tail.min(0.0))).min(1.0)).collect()
                            })
                            .collect()
                    })))
                };
                let (mut safe, mut unsafe_, mut best) = (-0.3, 0.5, None);
                for _ in 0..6 {
                    let (tail, plan) = ((safe + unsafe_) / 2.0, at((safe + unsafe_) / 2.0)?);
                    if self.trial(&plan).reliability >= 1.0 - epsilon {
                        (safe, best) = (tail, Some(plan))
                    } else {
                        unsafe_ = tail
                    }
                }
                best.map_or_else(|| at(safe), Ok)
            }
        }
    }

    /// What to bear in mind of a schedule. One that is `live` is also held against its guarantee on the past days.
    pub fn notes_on(&self, schedule: &Schedule, live: bool) -> Vec<Note> {
        let storage = &self.context.settings.storage;
        let reliability = (live && storage.strategy == Guarantee::Chance).then(|| self.trial(schedule).reliability);
        let caution = reliability.filter(|share| *share < 1.0 - storage.epsilon - 1e-9).map(|share| {
            Note::warning(format!(
                "this schedule delivers in full on only {:.0}% of past days; --strategy calibrated holds it to 1 − ε",
                100.0 * share
            ))
        });
        self.notes.iter().cloned().chain(schedule.notes()).chain(caution).collect()
    }
}

/// Numbers runs of equal labels from 0, so that a clock change can neither skip nor revisit a product.
fn numbered(labels: impl Iterator<Item = usize>) -> Vec<usize> {
    let labels: Vec<usize> = labels.collect();
    labels.chunk_by(|a, b| a == b).enumerate().flat_map(|(number, run)| vec![number; run.len()]).collect()
}
