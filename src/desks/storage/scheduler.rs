//! From what is known at a gate to that day's problem and its schedule.

use super::problem::{Fixed, Guard, Problem, Schedule, Slot};
use super::response::{self, Block};
use super::solve::solve;
use super::{Storage, rivals};
use crate::book::{AssetId, Battery};
use crate::desks::{DeliveryRecord, Gate};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::activation::{ByLevel, History};
use crate::forecast::cache::Key;
use crate::market::{Minutes, Mw, Mwh, Period, Periods, Time, VenueId};
use crate::note::Note;
use crate::settings::{Guarantee, Sharing};

/// The share of ε that `calibrated` leaves beyond each quantile, before its margin.
const CALIBRATED_TAIL: f64 = 0.2;

/// The share of a level's use that its margin also scales, so that a level never called so far gets room too.
const UNSEEN_USE: f64 = 0.01;

/// Everything about one battery's day that does not depend on ε.
pub struct Scheduler<'a> {
    pub(super) context: Context<'a>,
    pub(super) history: History,
    /// The charge at the gate, and what is already committed from then until the day starts.
    pub(super) stored: Mwh,
    pub(super) committed: Vec<Slot>,
    pub problem: Problem,
    /// One for each of the problem's holds.
    pub(super) blocks: Vec<Block<'a>>,
    pub(super) makes_prices: bool,
    /// The factor by which `calibrated` widens its quantiles.
    margin: f64,
    gate: Time,
    notes: Vec<Note>,
}

/// Each miss widens the margin and each day in full narrows it, by steps that balance when a little under ε of the days
/// miss. So that share holds in the long run whatever the activation does (Gibbs and Candès 2021).
fn margin(record: &DeliveryRecord, epsilon: f64) -> f64 {
    let next = |log: f64, in_full: &bool| (log + 0.15 * (f64::from(!in_full) - 0.7 * epsilon)).clamp(-0.7, 3.0);
    record.0.iter().fold(0.3, next).exp()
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
fn fixed(gate: &Gate<'_>, asset: AssetId, products: &[usize], sells_reserve: bool) -> Fixed {
    let levels = gate.context.settings.storage.levels;
    let slots = || gate.delivery.iter().map(|period| Slot::of(gate.book.position(asset, period), levels));
    let firsts = || slots().enumerate().filter(|(t, _)| *t == 0 || products[t - 1] != products[*t]);
    let energy_is_closed = gate.follows(VenueId::DAY_AHEAD) && !gate.mandate.alone;
    Fixed {
        output: (energy_is_closed || !gate.mandate.trades(VenueId::DAY_AHEAD))
            .then(|| slots().map(|slot| slot.output).collect()),
        reserve: (!sells_reserve || gate.follows(VenueId::AFRR))
            .then(|| firsts().map(|(_, slot)| slot.reserve).collect()),
    }
}

impl<'a> Scheduler<'a> {
    pub fn new(desk: &Storage, gate: &Gate<'a>, asset: AssetId, unit: Battery) -> Result<Self> {
        let Context { view, settings, .. } = gate.context;
        let (market, storage, levels) = (view.market(), &settings.storage, settings.storage.levels);
        let prices = desk.forecasts.as_ref().map(|forecasts| forecasts.at(gate)).transpose()?;
        let mut notes = prices.as_ref().map_or_else(Vec::new, |prices| prices.notes.clone());
        let history =
            match gate.mandate.trades(VenueId::AFRR).then(|| History::new(view, gate.delivery, storage.requirement_mw))
            {
                Some(Err(lack)) if !desk.makes_prices => {
                    notes.push(Note::warning(format!("no aFRR is sold: {lack}")));
                    None
                }
                history => history.transpose()?,
            };
        let sells_reserve = history.is_some() && prices.as_ref().is_none_or(|prices| prices.has_reserve());
        let history = history.unwrap_or_else(|| History::quiet(view, gate.delivery));
        let before = Periods::before(gate.delivery.start, history.lead as i64);
        let committed = Vec::from_iter(before.iter().map(|period| committed(gate, asset, period)));
        let (stored, unmetered) = gate.charge_at(asset, &unit, before.start);
        let mut start = stored;
        let missed = unmetered + unit.follow(&mut start, committed.iter().map(|slot| Mw(slot.output)), market.period);

        if sells_reserve && history.step > Minutes(1) {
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
        let regimes = match &prices {
            Some(prices) => prices.regimes(gate),
            None => rivals::regimes(view, gate.day, storage, &unit, level_size, &paid)?,
        };
        let (blocks, holds) =
            prices.as_ref().map(|it| response::holds(gate, asset, &unit, &it.energy)).unwrap_or_default();
        let hours = if gate.mandate.alone { storage.product_hours } else { market.venue(VenueId::AFRR).block_hours };
        let products =
            market.blocks(gate.day, hours).into_iter().enumerate().flat_map(|(number, it)| vec![number; it.len()]);
        let products = Vec::from_iter(products);
        // The paper's desk ends each day where it began. Otherwise tomorrow's prices choose, above what tomorrow's capacity needs.
        let follows_paper = gate.mandate.alone && gate.mandate.trades(VenueId::AFRR);
        let target = match storage.target_mwh.filter(|_| gate.mandate.is_main_battery(asset, settings)) {
            Some(target) => target * if gate.mandate.alone { storage.size } else { 1.0 },
            None if follows_paper => unit.initial,
            None if sells_reserve => (unit.floor + unit.top) * 0.5,
            None => response::opening_charge(gate, &unit),
        };
        let problem = Problem {
            hours: market.period.hours(),
            unit,
            start: start.0,
            drift: 0.0,
            target: target.max(unit.floor).0,
            fixed: fixed(gate, asset, &products, sells_reserve),
            products,
            level_size,
            regimes,
            paid,
            used: of_the_day(&means, history.lead),
            guard: Guard::Scenarios(Vec::new()),
            netted: storage.strategy() == Guarantee::WorstCase,
            time_limit: storage.time_limit_seconds,
            fee: settings.fees.day_ahead.0,
            holds,
            after: prices.filter(|_| !follows_paper).map(|prices| prices.worth_after(gate, &unit)),
        };
        let mut scheduler = Self {
            context: gate.context,
            history,
            stored,
            committed,
            problem,
            blocks,
            makes_prices: desk.makes_prices,
            margin: margin(&gate.records[asset.0], storage.epsilon),
            gate: market.gate_of(gate.venue.id, gate.day),
            notes,
        };
        scheduler.problem.drift = scheduler.drift(&means);
        Ok(scheduler)
    }

    pub fn gate(&self) -> Time {
        self.gate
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

    pub(super) fn solved(&self, problem: &Problem) -> Result<Schedule> {
        self.context.progress.check()?;
        if problem.given_capacity().is_some() {
            return solve(problem);
        }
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

    /// The problem under the workspace's guarantee, at this ε.
    pub(super) fn posed(&self, epsilon: f64) -> Problem {
        let storage = &self.context.settings.storage;
        let quantiles = |tail: f64| self.history.usages(storage.levels, storage.sharing).cumulative().quantiles(tail);
        match storage.strategy() {
            // Without reserve, there is nothing to guarantee.
            _ if self.history.requirement == [Mw::ZERO; 2] => self.guarded(quantiles(0.0)),
            Guarantee::Chance => self.guarded(quantiles(epsilon / storage.levels as f64)),
            Guarantee::WorstCase => {
                self.guarded(self.problem.used.each_ref().map(|side| vec![vec![1.0; storage.levels]; side.len()]))
            }
            Guarantee::Scenarios => {
                let clusters = self.history.usages(storage.levels, Sharing::Hourly).clusters(storage.scenarios);
                let scenarios =
                    clusters.iter().map(|usage| (of_the_day(usage, self.history.lead), self.drift(usage))).collect();
                Problem { guard: Guard::Scenarios(scenarios), ..self.problem.clone() }
            }
            Guarantee::Calibrated => {
                let mut quantiles = quantiles(epsilon * CALIBRATED_TAIL);
                let widened = |share: f64| ((share + UNSEEN_USE) * self.margin - UNSEEN_USE).clamp(0.0, 1.0);
                quantiles.iter_mut().flatten().flatten().for_each(|share| *share = widened(*share));
                self.guarded(quantiles)
            }
        }
    }

    pub fn schedule(&self, epsilon: f64) -> Result<Schedule> {
        self.solved(&self.posed(epsilon))
    }

    /// What to bear in mind of a schedule. One that is `live` is also held against its guarantee on the past days.
    pub fn notes_on(&self, schedule: &Schedule, live: bool) -> Vec<Note> {
        let storage = &self.context.settings.storage;
        let reliability = (live && storage.strategy() == Guarantee::Chance).then(|| self.trial(schedule).reliability);
        let caution = reliability.filter(|share| *share < 1.0 - storage.epsilon - 1e-9).map(|share| {
            Note::warning(format!(
                "this schedule delivers in full on only {:.0}% of past days; --strategy calibrated learns to keep 1 − ε",
                100.0 * share
            ))
        });
        self.notes.iter().cloned().chain(schedule.notes()).chain(caution).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_margin_keeps_the_promise_when_activation_doubles() {
        let (random, mut record) = (&mut crate::models::random(7), DeliveryRecord::default());
        for day in 0..400 {
            let needed = random.random_range(0.0..1.5) * if day < 100 { 1.0 } else { 2.0 };
            record.0.push(needed <= margin(&record, 0.1));
        }
        assert!((0.9..0.95).contains(&record.share_in_full()), "{}", record.share_in_full());
    }
}
