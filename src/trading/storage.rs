//! The book with only the storage desk in it. Each schedule is made at its gate from the charge as it then stands.

use super::{Earnings, Setup, mandate};
use crate::book::{Bid, Clearing, Line, Outturn};
use crate::desks::Desk;
use crate::desks::storage::problem::{Problem, Schedule};
use crate::desks::storage::{Scheduler, Storage, Trial};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::reserve_prices::{self, Conditions};
use crate::market::{Day, Days, Direction, Money, Mw, Period, Price, Time, VenueId};
use crate::note::Note;
use crate::settings::StorageSettings;
use crate::stats::mean;

/// One day's schedule, ready to submit, and how past days would have treated it.
pub struct Solved {
    pub day: Day,
    pub gate: Time,
    pub problem: Problem,
    pub schedule: Schedule,
    pub trial: Trial,
    pub notes: Vec<Note>,
}

/// One settled period.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub day: Day,
    pub period: Period,
    /// Upward and downward.
    pub reserve: [Mw; 2],
    pub expected: Money,
    /// The auction's, or a price maker's own.
    price: Price,
    pub line: Line,
}

pub struct Backtest {
    pub periods: Vec<Delivery>,
    /// The change in charge over the whole run, at the last day's mean price.
    pub stored_value: Money,
    pub notes: Vec<Note>,
}

fn prepare(context: Context<'_>, days: Days) -> Result<Setup<Storage>> {
    let mandate = mandate::alone(Desk::Storage, context)?;
    let desk = Storage::prepare(context, &mandate, days)?;
    Setup::new(context, mandate, desk, days).rehearsed(context)
}

/// Shows `look` the scheduler of `day`'s gate, from the metered or initial charge.
fn at_gate<T>(context: Context<'_>, day: Day, look: impl FnOnce(Scheduler<'_>) -> Result<T>) -> Result<(T, Vec<Note>)> {
    let setup = prepare(context, Days::single(day))?;
    let ((asset, battery), run) = (setup.trader.batteries[0], setup.run(context).live());
    let (seen, notes) = run.first_gate(|gate| look(Scheduler::new(&setup.trader, gate, asset, battery)?))?;
    Ok((seen, [run.notes(&Default::default()), notes].concat()))
}

pub fn solve(context: Context<'_>, day: Day) -> Result<Solved> {
    let (solved, notes) = at_gate(context, day, |scheduler| {
        let schedule = scheduler.schedule(context.settings.storage.epsilon)?;
        let (trial, notes) = (scheduler.trial(&schedule), scheduler.notes_on(&schedule, true));
        Ok(Solved { day, gate: scheduler.gate(), problem: scheduler.problem, schedule, trial, notes })
    })?;
    Ok(Solved { notes: Note::ranked(solved.notes.into_iter().chain(notes)), ..solved })
}

/// The trial of the day's schedule at each ε.
pub fn frontier(context: Context<'_>, day: Day, epsilons: &[f64]) -> Result<Vec<Trial>> {
    let trials = |scheduler: Scheduler<'_>| {
        epsilons.iter().map(|epsilon| Ok(scheduler.trial(&scheduler.schedule(*epsilon)?))).collect()
    };
    Ok(at_gate(context, day, trials)?.0)
}

/// Gives a market that has no reserve prices at all those that the user has assumed. Says no where a price is only in a gap.
fn assume_prices(outturn: &mut Outturn, expected: Option<&Conditions>, storage: &StorageSettings) -> bool {
    let (auction, mut whole) = (outturn.auction(), true);
    for (side, way) in Direction::BOTH.into_iter().enumerate() {
        let is_called = outturn.called_by_step.iter().flatten().any(|step| step[side] > 0.0);
        let mut assume = |actual: &mut Price, expected: Option<Price>, assumed: Price, needed: bool| {
            if actual.0.is_nan() {
                whole &= !(needed && expected.is_some_and(|price| price.0.is_finite()));
                *actual = assumed;
            }
        };
        assume(
            &mut outturn.prices[VenueId::AFRR.0][side],
            expected.map(|it| it.capacity_price(way)),
            storage.capacity_price.unwrap_or(Price::UNKNOWN),
            true,
        );
        assume(&mut outturn.activation_price[side], expected.map(|it| it.energy_price(way)), auction, is_called);
    }
    whole && auction.0.is_finite()
}

impl Backtest {
    pub fn run(context: Context<'_>, days: Days) -> Result<Self> {
        Self::planned_with(context, days, &context.settings.storage)
    }

    /// Plans under other `[storage]` settings, and plays the schedules on the battery of the workspace's own.
    pub fn planned_with(context: Context<'_>, days: Days, storage: &StorageSettings) -> Result<Self> {
        let real = mandate::alone(Desk::Storage, context)?;
        context.turned(
            |settings| settings.storage = storage.clone(),
            |context| Self::of(context, Setup { mandate: real, ..prepare(context, days)? }),
        )
    }

    fn of(context: Context<'_>, mut setup: Setup<Storage>) -> Result<Self> {
        let (market, outturns) = (context.view.market(), &mut setup.outturns);
        outturns.buys_back = true;
        let sells_reserve = setup.mandate.trades(VenueId::AFRR);
        outturns.retain(|_, outturn| !sells_reserve || outturn.called_by_step.is_some());
        if setup.trader.makes_prices {
            outturns.clearing = Clearing::OwnPrices;
        } else if sells_reserve {
            let forecasts = reserve_prices::forecast(context, setup.days)?;
            let expected = |period| forecasts.day(market.day_of(period)).ok()?.get(period);
            outturns.retain(|period, outturn| assume_prices(outturn, expected(period), &context.settings.storage));
        }
        let record = setup.run(context).record()?.required()?;
        let delivery = |&(period, _, line): &(Period, _, Line)| {
            let price = setup.outturns.at(period).auction();
            Delivery { day: market.day_of(period), period, reserve: [Mw::ZERO; 2], expected: Money::ZERO, price, line }
        };
        let mut periods = Vec::from_iter(record.statement.0.iter().map(delivery));
        for (order, period) in
            record.orders.iter().flat_map(|order| order.delivery.iter().map(move |period| (order, period)))
        {
            let Ok(place) = periods.binary_search_by_key(&period, |it| it.period) else { continue };
            let it = &mut periods[place];
            match &order.bid {
                Bid::Reserve(bid) => it.reserve[bid.direction as usize] += bid.power,
                Bid::Response(_) => {}
                Bid::Energy(steps) => {
                    (it.expected, it.price) = (order.expected.unwrap_or_default(), steps[0].limit.unwrap_or(it.price))
                }
            }
        }
        let initial = setup.trader.batteries[0].1.initial;
        let value = |day: &[Delivery]| {
            (day[day.len() - 1].line.stored - initial) * Price(mean(day.iter().map(|it| it.price.0)))
        };
        let stored_value = periods.chunk_by(|a, b| a.day == b.day).next_back().map_or(Money::ZERO, value);
        Ok(Self { periods, stored_value, notes: record.notes })
    }

    pub fn earnings(&self) -> Earnings {
        self.periods.iter().map(|it| (it.period, it.line.profit())).collect()
    }
}
