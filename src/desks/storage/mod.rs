//! The storage desk: tomorrow's arbitrage and reserve, with a chosen chance of failing to deliver (Toubeau 2021).

mod backtest;
mod day;
pub mod problem;
mod program;
mod replay;
mod rivals;
pub mod solve;
pub mod stack;
pub mod study;

pub use backtest::Backtest;
pub use day::{Tomorrow, Trial};
use problem::{Plan, Prices, Slot, Unit};

use crate::error::Result;
use crate::forecast::reserve_prices::{self, Conditions, Quantity};
use crate::forecast::{Context, Walked};
use crate::market::{Day, Days, Direction, Market, Mw, Mwh, Period, Price};
use crate::output::{Cell, Table};
use crate::settings::{Settings, StorageSettings};
use crate::stats::describe::finite_or;

fn unit(settings: &Settings) -> Unit {
    let (battery, storage) = (&settings.battery, &settings.storage);
    let (charge, top) = (battery.charge_power().0 * storage.size, battery.energy_mwh.0 * storage.size);
    Unit {
        charge,
        discharge: battery.power_mw.0 * storage.size,
        floor: battery.floor_mwh.0 * storage.size,
        top,
        efficiency: battery.efficiency(),
        wear: [battery.wear_cost.0, battery.discharge_wear().0],
        taper: storage.taper.map(|(knee, last)| (knee * top, last * charge)),
        degradation: storage.degradation.map(|(knee, shallow, deep)| (knee * top, shallow.0, deep.0)),
    }
}

/// The price taker's forecasts; a price maker works its prices out.
fn forecasts(context: Context<'_>, days: Days) -> Result<Option<Walked<Conditions>>> {
    let taker = context.settings.storage.rivals.is_empty();
    taker
        .then(|| {
            super::require(super::Desk::Storage, context)
                .and_then(|()| reserve_prices::forecast(context, days)?.required())
        })
        .transpose()
}

/// A price taker's prices, the same for every level. Missing reserve prices get the stand-ins that [`Tomorrow::notes`] names.
fn taker_prices(conditions: &Conditions, storage: &StorageSettings) -> Prices {
    let energy = conditions[Quantity::DayAhead];
    let of = |direction| {
        (
            finite_or(conditions.capacity_price(direction).0, storage.capacity_price.0),
            finite_or(conditions.energy_price(direction).0, energy),
        )
    };
    Prices { energy, reserve: Direction::BOTH.map(|direction| vec![of(direction); storage.levels]) }
}

impl Slot {
    pub fn held(&self, side: usize) -> f64 {
        self.reserve[side].iter().sum()
    }

    /// The stored power that one level moves when it is called in full. Lower levels are called first, and undo
    /// the scheduled flow before they start the opposite one (equations 9 and 10).
    fn drawn(&self, side: usize, level: usize, unit: &Unit) -> f64 {
        let (held, lower) = (self.reserve[side][level], self.reserve[side][..level].iter().sum::<f64>());
        let (flow, loss) =
            if side == 0 { (-self.output, unit.efficiency) } else { (self.output, unit.efficiency.recip()) };
        let undone = (flow - lower).clamp(0.0, held.max(0.0));
        undone * loss + (held - undone) / loss
    }

    fn cells(&self, period: Period, stored: f64, market: &Market) -> Vec<(&'static str, Cell)> {
        vec![
            ("time", market.start(period).into()),
            ("charge_mw", Mw((-self.output).max(0.0)).into()),
            ("discharge_mw", Mw(self.output.max(0.0)).into()),
            ("reserve_up_mw", Mw(self.held(0)).into()),
            ("reserve_down_mw", Mw(self.held(1)).into()),
            ("stored_mwh", Mwh(stored.max(0.0)).into()),
        ]
    }
}

impl Plan {
    pub fn offer_table(&self, day: Day, market: &Market) -> Table {
        Table::of(
            market.periods(day).iter().zip(&self.slots).map(|(period, slot)| slot.cells(period, slot.stored, market)),
        )
    }

    /// Each quantity with its price: the price maker's bids, or the forecasts that a price taker counts on.
    pub fn bid_table(&self, day: Day, market: &Market) -> Table {
        let bids = market.periods(day).iter().zip(&self.slots).flat_map(|(period, slot)| {
            let energy = (
                if slot.output > 0.0 { "discharge" } else { "charge" },
                None,
                slot.output.abs(),
                slot.prices.energy,
                f64::NAN,
            );
            let reserve = (0..2).flat_map(move |side| {
                slot.reserve[side].iter().zip(&slot.prices.reserve[side]).enumerate().map(
                    move |(level, (held, price))| {
                        (["reserve_up", "reserve_down"][side], Some(level + 1), *held, price.0, price.1)
                    },
                )
            });
            [energy].into_iter().chain(reserve).filter(|bid| bid.2 > 0.0).map(
                move |(product, level, power, price, activation)| {
                    let stamp =
                        [("time", market.start(period).into()), ("product", product.into()), ("level", level.into())];
                    stamp.into_iter().chain([
                        ("quantity_mw", Mw(power).into()),
                        ("price", Price(price).into()),
                        ("activation_price", Price(activation).into()),
                    ])
                },
            )
        });
        Table::of(bids)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn sold_reserve_undoes_the_scheduled_flow_first() {
        let mut settings = Settings::default();
        settings.battery.round_trip_efficiency = 0.64;
        let slot = Slot { output: 5.0, reserve: [vec![4.0, 0.0], vec![4.0, 4.0]], ..Slot::default() };
        let drawn = [(0, 0), (1, 0), (1, 1)].map(|(side, level)| slot.drawn(side, level, &unit(&settings)));
        assert_all_close(&drawn, &[4.0 / 0.8, 4.0 / 0.8, 1.0 / 0.8 + 3.0 * 0.8], 1e-9);
    }
}
