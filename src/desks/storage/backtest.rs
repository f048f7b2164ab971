//! Day after day out of sample. Each schedule is made at its gate from the charge as it then
//! stands, knowing the reserve still to be delivered that day.

use std::collections::BTreeMap;

use super::day::Today;
use super::problem::{Slot, Unit};
use super::replay::{Player, Takings};
use super::{Tomorrow, forecasts, taker_prices, unit};
use crate::desks::Earnings;
use crate::error::{Fault, Result};
use crate::forecast::reserve_prices::Conditions;
use crate::forecast::{Context, activation};
use crate::health;
use crate::market::{Day, Days, Direction, Market, Money, Mw, Period, Price};
use crate::output::{Cell, Table};
use crate::stats::mean;
use crate::text::count;

/// One settled period.
pub struct Played {
    pub day: Day,
    pub period: Period,
    pub slot: Slot,
    /// The real charge at its end.
    stored: f64,
    pub takings: Takings,
}

/// The periods that could be settled.
#[derive(Default)]
pub struct Backtest {
    pub played: Vec<Played>,
    /// The change in charge over the whole run, at the last day's mean price.
    stored_value: Money,
    pub notes: Vec<String>,
}

/// Whether a reserve price that the period needs is in a gap. Only a market that has none settles at the assumed ones.
fn lacks_a_price(actual: &Conditions, expected: &Conditions, steps: &[[f32; 2]]) -> bool {
    Direction::BOTH.into_iter().enumerate().any(|(side, way)| {
        let gap = |price: fn(&Conditions, Direction) -> Price| {
            price(expected, way).0.is_finite() && !price(actual, way).0.is_finite()
        };
        gap(Conditions::capacity_price) || (gap(Conditions::energy_price) && steps.iter().any(|step| step[side] > 0.0))
    })
}

impl Backtest {
    pub fn run(context: Context<'_>, days: Days) -> Result<Self> {
        Self::run_on(unit(context.settings), context, days)
    }

    /// Plays the schedules on a `real` unit, which may differ from the one in the settings.
    pub(super) fn run_on(real: Unit, context: Context<'_>, days: Days) -> Result<Self> {
        let (view, market, settings) = (context.view, context.view.market(), context.settings);
        let (forecasts, storage, actual) = (forecasts(context, days)?, &settings.storage, Conditions::reader(view));
        let initial = settings.battery.initial().0 * storage.size;
        let mut player = Player { unit: real, ..Player::new(context, initial) };
        let (mut result, mut notes, mut today, mut at_gate, mut failure) =
            (Self::default(), BTreeMap::<String, usize>::new(), Vec::new(), initial, None);
        context.progress.begin("storage schedule", days.len());
        for day in days.iter() {
            let made = Tomorrow::new(context, day, forecasts.as_ref(), at_gate, Today::Planned(&today))
                .and_then(|tomorrow| Ok((tomorrow.plan(storage.epsilon)?, tomorrow)));
            context.progress.step()?;
            let (plan, tomorrow) = match made {
                Ok(made) => made,
                Err(error) if error.fault == Fault::Data => {
                    *notes.entry("no schedule could be made".into()).or_default() += 1;
                    (today, at_gate, failure) = (Vec::new(), player.stored, Some(error));
                    continue;
                }
                Err(error) => return Err(error),
            };
            tomorrow.notes.iter().cloned().chain(plan.notes()).for_each(|note| *notes.entry(note).or_default() += 1);
            let (read, next_gate) = (
                activation::reader(view, tomorrow.history.requirement),
                market.period_at(market.reserve_gate(day + 1)),
            );
            let before = result.played.len();
            for (period, slot) in market.periods(day).iter().zip(&plan.slots) {
                at_gate = if period <= next_gate { player.stored } else { at_gate };
                // A price maker is paid what it cleared at.
                let prices =
                    if forecasts.is_some() { taker_prices(&actual(period), storage) } else { slot.prices.clone() };
                let steps = read(period);
                let expected = forecasts.as_ref().and_then(|forecasts| forecasts.day(day).ok()?.get(period));
                let known = steps.as_deref().is_some_and(|steps| {
                    expected.is_none_or(|expected| !lacks_a_price(&actual(period), expected, steps))
                });
                let takings = player.play(slot, steps.as_deref().unwrap_or(&[[0.0; 2]]), &prices);
                result.played.extend((known && takings.total().0.is_finite()).then(|| Played {
                    day,
                    period,
                    slot: Slot { prices, ..slot.clone() },
                    stored: player.stored,
                    takings,
                }));
            }
            if result.played.len() > before {
                result.stored_value = Money(
                    (player.stored - initial)
                        * mean(result.played[before..].iter().map(|played| played.slot.prices.energy)),
                );
            }
            today = plan.slots;
        }
        result.notes = notes.into_iter().map(|(note, n)| format!("{note} ({})", count(n, "day"))).collect();
        result.notes.extend(health::reserve_signs(view));
        failure.filter(|_| result.played.is_empty()).map_or(Ok(result), Err)
    }

    pub fn earnings(&self) -> Earnings {
        self.played.iter().map(|played| (played.period, played.takings.total())).collect()
    }

    pub fn cells(&self, risk_level: f64) -> Vec<(&'static str, Cell)> {
        let takings: Takings = self.played.iter().map(|played| played.takings).sum();
        let delivered = self
            .played
            .chunk_by(|a, b| a.day == b.day)
            .map(|day| f64::from(day.iter().all(|played| played.takings.undelivered.0 == 0.0)));
        let held = |side: usize| Mw(mean(self.played.iter().map(|played| played.slot.held(side)))).into();
        let mut cells = vec![
            ("profit", takings.total().into()),
            ("expected_profit", Money(self.played.iter().map(|played| played.slot.expected_profit).sum()).into()),
            ("stored_energy_value", self.stored_value.into()),
            ("reliability", Cell::Number(mean(delivered), 3)),
            ("undelivered_mwh", takings.undelivered.into()),
            ("mean_reserve_up_mw", held(0)),
            ("mean_reserve_down_mw", held(1)),
        ];
        cells.extend(takings.cells());
        cells.extend(self.earnings().tail_cells(risk_level));
        cells
    }

    pub fn ledger(&self, market: &Market) -> Table {
        Table::of(self.played.iter().map(|played| {
            let result =
                [("undelivered_mwh", played.takings.undelivered.into()), ("profit", played.takings.total().into())];
            played
                .slot
                .cells(played.period, played.stored, market)
                .into_iter()
                .chain(result)
                .chain(played.takings.cells())
        }))
    }
}
