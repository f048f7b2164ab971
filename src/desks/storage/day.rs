//! From what is known at a gate to that day's problem, its schedule, and how past days would have treated it.

use super::problem::{Guard, Plan, Problem, Regime, Slot};
use super::replay::{Player, Takings};
use super::solve::solve;
use super::{forecasts, rivals, taker_prices, unit};
use crate::error::{Error, Result};
use crate::forecast::activation::{ByLevel, History};
use crate::forecast::cache::Key;
use crate::forecast::reserve_prices::{Conditions, Quantity};
use crate::forecast::{Context, Walked};
use crate::health;
use crate::market::{Auction, Column, Day, Days, Minutes, Money, Mwh, Period, Periods, Time, View};
use crate::settings::{Guarantee, Settings, Sharing};
use crate::stats::Fan;
use crate::stats::describe::{mean, sorted};

/// Everything about a day that does not depend on ε.
pub struct Tomorrow<'a> {
    context: Context<'a>,
    pub history: History,
    /// The charge at the gate, and what is already committed from then until the day starts.
    stored: f64,
    committed: Vec<Slot>,
    pub problem: Problem,
    pub notes: Vec<String>,
}

/// Where the commitments between the gate and the delivery day come from.
#[derive(Clone, Copy)]
pub(super) enum Today<'a> {
    /// The user's `battery_schedule_mw`, and the reserve that the settings say is sold.
    Declared,
    /// A backtest's own schedule of the day before. Without one, the unit idles with that reserve.
    Planned(&'a [Slot]),
}

/// A schedule played against each past day.
pub struct Trial {
    /// The share of them on which it delivered in full.
    pub reliability: f64,
    /// Their totals, and the number of them.
    pub takings: Takings,
    pub days: usize,
    /// Mean profit, with the final charge's distance from the target valued at the day's mean price.
    pub net_profit: Money,
    pub charge: Vec<Fan>,
}

fn of_the_day(table: &ByLevel, lead: usize) -> ByLevel {
    table.each_ref().map(|side| side[lead..].to_vec())
}

/// The output that the user's schedule has for a period.
fn declared(view: View<'_>, settings: &Settings, period: Period) -> f64 {
    view.series(&Column::BATTERY_SCHEDULE).get(period).map_or(0.0, |power| power * settings.storage.size)
}

/// Names a hole within the user's schedule for `span`. Before and after its rows, the battery is simply idle.
fn schedule_gap(view: View<'_>, span: Periods) -> Option<String> {
    let schedule = view.series(&Column::BATTERY_SCHEDULE);
    let given = Vec::from_iter(span.iter().filter(|period| schedule.get(*period).is_some()));
    let [before, _] = given.array_windows().find(|[a, b]| *a + 1 < *b)?;
    Some(format!("battery_schedule_mw has a gap from {}, in which 0 MW is ASSUMED", view.market().end(*before)))
}

impl<'a> Tomorrow<'a> {
    /// The day on its own: from the metered or initial charge, with today's schedule and the reserve already sold.
    pub fn alone(context: Context<'a>, day: Day) -> Result<Self> {
        let (settings, gate, market) =
            (context.settings, context.view.before(Auction::Reserve, day), context.view.market());
        let (latest, now) = (gate.series(&Column::BATTERY_STORED).latest(), gate.time().min(Time::now()));
        let metered = latest.filter(|(period, _)| now - market.end(*period) <= Minutes(120));
        let stored = metered
            .map_or(settings.battery.initial().0, |(_, stored)| stored.clamp(0.0, settings.battery.energy_mwh.0));
        let mut battery = Player::new(context, stored * settings.storage.size);
        // The schedule has gone on between the reading and the gate.
        let end = market.period_at(gate.time());
        let unmetered = Periods { start: metered.map_or(end, |(period, _)| period + 1), end };
        let missed = battery.follow(unmetered.iter().map(|period| declared(gate, settings, period)));
        let forecasts = forecasts(context, Days::single(day))?;
        let mut tomorrow = Self::new(context, day, forecasts.as_ref(), battery.stored, Today::Declared)?;
        let missed = missed + battery.follow(tomorrow.committed.iter().map(|slot| slot.output));
        if missed > Mwh::ZERO {
            tomorrow.notes.push(format!(
                "the battery cannot keep battery_schedule_mw today, by {:.1} MWh; the day starts from where it runs full or empty",
                missed.0
            ));
        }
        tomorrow.notes.extend(schedule_gap(gate, Periods { end: market.periods(day).start, ..unmetered }));
        if latest.is_some() && metered.is_none() {
            tomorrow.notes.push("battery_stored_mwh is over two hours old, so the initial charge is ASSUMED".into());
        }
        tomorrow.notes.extend(health::reserve_signs(context.view));
        Ok(tomorrow)
    }

    pub(super) fn new(
        context: Context<'a>,
        day: Day,
        forecasts: Option<&Walked<Conditions>>,
        stored: f64,
        today: Today<'_>,
    ) -> Result<Self> {
        let (view, settings, market) =
            (context.view.before(Auction::Reserve, day), context.settings, context.view.market());
        let (storage, unit, levels) = (&settings.storage, unit(settings), settings.storage.levels);
        let history = History::new(view, market.periods(day), storage.requirement_mw)?;
        let start = market.periods(day).start;
        let standing = |back: usize| Slot {
            output: match today {
                Today::Declared => declared(view, settings, start - (back as i64 + 1)),
                Today::Planned(_) => 0.0,
            },
            reserve: [storage.sold_up_mw, storage.sold_down_mw]
                .map(|sold| [vec![sold.0], vec![0.0; levels - 1]].concat()),
            ..Slot::default()
        };
        let planned = if let Today::Planned(slots) = today { slots } else { &[] };
        let committed: Vec<Slot> = (0..history.lead)
            .rev()
            .map(|back| planned.iter().rev().nth(back).cloned().unwrap_or_else(|| standing(back)))
            .collect();
        let (hours, lead, mut battery) = (market.period.hours(), history.lead, Player::new(context, stored));
        battery.follow(committed.iter().map(|slot| slot.output));

        let means = history.usages(levels, storage.sharing).means();
        let whole = storage.whole_levels || forecasts.is_none();
        let paid =
            of_the_day(&if whole { history.reaches(levels, storage.sharing).means() } else { means.clone() }, lead);
        let level_size = history.requirement.map(|reserve| reserve.0 / levels as f64);
        let mut notes = Vec::from_iter((history.step > Minutes(1)).then(|| {
            format!(
                "activation is known by the {}, not by the minute, which understates the upper levels' use",
                history.step
            )
        }));
        let regimes = match forecasts {
            Some(forecasts) => {
                let forecast =
                    forecasts.day(day).map_err(|lack| Error::new(format!("the price forecast for {day} {lack}")))?;
                let lacks = |quantities: [Quantity; 2]| {
                    quantities.iter().any(|quantity| forecast.values[0][*quantity].is_nan())
                };
                notes.extend(lacks([Quantity::UpCapacity, Quantity::DownCapacity]).then(|| {
                    format!(
                        "there are no aFRR capacity prices, so storage.capacity_price = {} is ASSUMED",
                        storage.capacity_price.0
                    )
                }));
                notes.extend(
                    lacks([Quantity::UpEnergy, Quantity::DownEnergy])
                        .then(|| "there are no aFRR energy prices, so the day-ahead price is ASSUMED".to_owned()),
                );
                notes.extend(forecast.note.iter().map(|note| format!("the price forecast {note}")));
                forecast
                    .values
                    .iter()
                    .map(|conditions| vec![Regime { prices: taker_prices(conditions, storage), ..Regime::default() }])
                    .collect()
            }
            None => rivals::regimes(view, day, storage, &unit, level_size, &paid)?,
        };
        let per_product = market.periods_per_hour() as usize * usize::from(storage.product_hours);
        let mut tomorrow = Self {
            problem: Problem {
                hours,
                unit,
                start: battery.stored,
                drift: 0.0,
                target: storage.target_mwh.unwrap_or(settings.battery.initial()).0.max(settings.battery.floor_mwh.0)
                    * storage.size,
                products: numbered(market.slotted(day).map(|(slot, _)| slot / per_product)),
                level_size,
                regimes,
                paid,
                used: of_the_day(&means, lead),
                guard: Guard::Scenarios(Vec::new()),
                netted: storage.strategy == Guarantee::WorstCase,
                time_limit: storage.time_limit_seconds,
            },
            context,
            history,
            stored,
            committed,
            notes,
        };
        tomorrow.problem.drift = tomorrow.drift(&means);
        Ok(tomorrow)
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

    fn solved(&self, problem: &Problem) -> Result<Plan> {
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
    pub fn plan(&self, epsilon: f64) -> Result<Plan> {
        let storage = &self.context.settings.storage;
        let cumulative = || self.history.usages(storage.levels, storage.sharing).cumulative();
        match storage.strategy {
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

    /// Says so if `plan` would have failed on more of the past days than its guarantee suggests.
    pub fn caution(&self, plan: &Plan) -> Option<String> {
        let storage = &self.context.settings.storage;
        let reliability = self.trial(plan).reliability;
        (storage.strategy == Guarantee::Chance && reliability < 1.0 - storage.epsilon - 1e-9).then(|| {
            format!(
                "this schedule delivers in full on only {:.0}% of past days; --strategy calibrated holds it to 1 − ε",
                100.0 * reliability
            )
        })
    }

    pub fn trial(&self, plan: &Plan) -> Trial {
        let target = self.problem.target;
        let (mut charges, mut days, mut value) = (vec![Vec::new(); plan.slots.len()], Vec::new(), 0.0);
        for signal in &self.history.signals {
            let mut player = Player::new(self.context, self.stored);
            let mut steps = signal.shares.chunks(signal.steps_per_period);
            for (slot, steps) in self.committed.iter().zip(&mut steps) {
                player.play(slot, steps, &plan.slots[0].prices);
            }
            let play = |((slot, steps), charges): ((&Slot, _), &mut Vec<f64>)| {
                let takings = player.play(slot, steps, &slot.prices);
                charges.push(player.stored);
                takings
            };
            days.push(plan.slots.iter().zip(steps).zip(&mut charges).map(play).sum::<Takings>());
            value += (player.stored - target) * mean(plan.slots.iter().map(|slot| slot.prices.energy));
        }
        let takings: Takings = days.iter().copied().sum();
        Trial {
            reliability: mean(days.iter().map(|day| f64::from(day.undelivered.0 == 0.0))),
            net_profit: (takings.total() + Money(value)) * (days.len() as f64).recip(),
            takings,
            days: days.len(),
            charge: charges.into_iter().map(|charges| Fan::of_sample(&sorted(charges))).collect(),
        }
    }
}

/// Numbers runs of equal labels from 0, so that a clock change can neither skip nor revisit a product.
fn numbered(labels: impl Iterator<Item = usize>) -> Vec<usize> {
    let labels: Vec<usize> = labels.collect();
    labels.chunk_by(|a, b| a == b).enumerate().flat_map(|(number, run)| vec![number; run.len()]).collect()
}
