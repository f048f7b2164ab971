//! A schedule played against real activation, step by step.

use super::problem::{Prices, Slot, Unit};
use crate::forecast::Context;
use crate::forecast::activation::usage;
use crate::market::{Money, Mwh, Price};
use crate::output::Cell;

/// Money by market. Costs are negative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Takings {
    pub energy: Money,
    pub capacity: Money,
    pub balancing: Money,
    pub wear: Money,
    pub penalties: Money,
    pub undelivered: Mwh,
}

impl Takings {
    pub fn parts(&self) -> [(&'static str, Money); 5] {
        [
            ("energy_profit", self.energy),
            ("capacity_profit", self.capacity),
            ("balancing_profit", self.balancing),
            ("wear", self.wear),
            ("penalties", self.penalties),
        ]
    }

    pub fn cells(&self) -> [(&'static str, Cell); 5] {
        self.parts().map(|(name, money)| (name, money.into()))
    }

    pub fn total(&self) -> Money {
        self.parts().into_iter().map(|(_, money)| money).sum()
    }
}

impl std::iter::Sum for Takings {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self {
            energy: a.energy + b.energy,
            capacity: a.capacity + b.capacity,
            balancing: a.balancing + b.balancing,
            wear: a.wear + b.wear,
            penalties: a.penalties + b.penalties,
            undelivered: a.undelivered + b.undelivered,
        })
    }
}

/// A unit and its charge as time passes.
#[derive(Clone, Copy)]
pub struct Player {
    pub unit: Unit,
    pub stored: f64,
    /// The length of a period.
    pub hours: f64,
    pub penalty: Price,
}

impl Player {
    /// The unit of the settings, at this charge.
    pub fn new(context: Context<'_>, stored: f64) -> Self {
        let (settings, hours) = (context.settings, context.view.market().period.hours());
        Self { unit: super::unit(settings), stored, hours, penalty: settings.storage.penalty }
    }

    /// Keeps a schedule without any activation, and returns the energy that the unit could not give or take.
    pub fn follow(&mut self, outputs: impl Iterator<Item = f64>) -> Mwh {
        let play = |output| self.play(&Slot { output, ..Slot::default() }, &[[0.0; 2]], &Prices::default()).undelivered;
        outputs.map(play).sum()
    }

    /// Plays one period. Energy that the unit cannot give or take loses its price and pays the penalty.
    pub fn play(&mut self, slot: &Slot, steps: &[[f32; 2]], prices: &Prices) -> Takings {
        let (unit, step) = (self.unit, self.hours / steps.len() as f64);
        let capacity = slot
            .reserve
            .iter()
            .flatten()
            .zip(prices.reserve.iter().flatten())
            .map(|(held, price)| held * price.0)
            .sum::<f64>();
        let mut takings = Takings {
            energy: Money(self.hours * slot.output * prices.energy),
            capacity: Money(self.hours * capacity),
            ..Takings::default()
        };
        let (at_start, charge_limit) = (self.stored, unit.charge_limit(self.stored));
        for shares in steps {
            let [(up, earned), (down, paid)] = [0, 1].map(|side| {
                let called = slot.reserve[side]
                    .iter()
                    .enumerate()
                    .map(|(level, held)| held * usage(shares[side], level, slot.reserve[side].len()));
                called
                    .zip(&prices.reserve[side])
                    .filter(|(power, _)| *power > 0.0)
                    .fold((0.0, 0.0), |(total, cash), (power, price)| (total + power, cash + power * price.1))
            });
            let wanted = slot.output + up - down;
            let output = wanted
                .min((self.stored - unit.floor).max(0.0) * unit.efficiency / step)
                .max(-((unit.top - self.stored).max(0.0) / unit.efficiency / step).min(charge_limit));
            self.stored -= step * if output > 0.0 { output / unit.efficiency } else { output * unit.efficiency };
            takings.balancing += Money(step * (earned - paid));
            takings.wear += Money(-step * output.abs() * unit.wear[usize::from(output > 0.0)]);
            // Less than this is the solver's rounding.
            let missed = wanted - output;
            if missed.abs() * step > 1e-5 * unit.top {
                let (called, cash) = if missed > 0.0 { (up, earned) } else { (down, paid) };
                let of_reserve = missed.abs().min(called);
                takings.balancing +=
                    Money(-step * missed.signum() * if called > 0.0 { cash * of_reserve / called } else { 0.0 });
                takings.energy += Money(-step * missed.signum() * (missed.abs() - of_reserve) * prices.energy);
                takings.undelivered += Mwh(step * missed.abs());
            }
        }
        takings.wear += Money(-(unit.worn(self.stored) - unit.worn(at_start)).max(0.0));
        Takings { penalties: -(takings.undelivered * self.penalty), ..takings }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn running_empty_in_mid_period_matches_a_case_worked_by_hand() {
        let unit = Unit {
            charge: 10.0,
            discharge: 10.0,
            floor: 0.0,
            top: 20.0,
            efficiency: 1.0,
            wear: [0.0, 2.0],
            taper: None,
            degradation: None,
        };
        let prices = Prices { energy: 50.0, reserve: [vec![(5.0, 80.0); 2], vec![(0.0, 0.0); 2]] };
        let slot = Slot { output: 2.0, reserve: [vec![4.0, 4.0], vec![0.0; 2]], ..Slot::default() };
        let mut player = Player { unit, stored: 6.0, hours: 1.0, penalty: Price(200.0) };
        // The first half hour calls 4 + 2 MW and takes 4 MWh; the second wants 5 MWh, and 2 are left.
        let takings = player.play(&slot, &[[0.75, 0.0], [1.0, 0.0]], &prices);
        let expected = Takings {
            energy: Money(100.0),
            capacity: Money(40.0),
            balancing: Money(80.0 * 4.0),
            wear: Money(-12.0),
            penalties: Money(-600.0),
            undelivered: Mwh(3.0),
        };
        assert_eq!((takings, player.stored), (expected, 0.0));
    }
}
