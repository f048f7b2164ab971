//! A schedule tried against the activation of each past day, at the prices that it counts on.

use super::Scheduler;
use super::problem::{Schedule, Slot};
use crate::book::{Activation, Award, ImbalancePrice, Line, Position, ReserveBid, settle};
use crate::market::{Money, Mw, Mwh, Price};
use crate::stats::Fan;
use crate::stats::describe::{mean, sorted};

pub struct Trial {
    /// The share of the days on which it delivered in full.
    pub reliability: f64,
    /// Their total, and the number of them.
    pub total: Line,
    pub days: usize,
    /// Mean profit, with the final charge's distance from the target valued at the day's mean price.
    pub net_profit: Money,
    pub charge: Vec<Fan>,
}

impl Scheduler<'_> {
    pub fn trial(&self, schedule: &Schedule) -> Trial {
        let (battery, settings, period) =
            (&self.problem.unit, self.context.settings, self.context.view.market().period);
        let position = |slot: &Slot, priced: bool| {
            let award = |bid: ReserveBid| Award { bid, price: bid.prices.map_or(Price::ZERO, |(holding, _)| holding) };
            Position::sold_at(Mw(slot.output), Price(slot.prices.energy), slot.bids(priced).map(award).collect())
        };
        let before = Vec::from_iter(self.committed.iter().map(|slot| position(slot, false)));
        let positions = Vec::from_iter(schedule.slots.iter().map(|slot| position(slot, true)));
        let mean_price = Price(mean(schedule.slots.iter().map(|slot| slot.prices.energy)));
        let (mut charges, mut days, mut value) = (vec![Vec::new(); positions.len()], Vec::new(), Money::ZERO);
        for signal in &self.history.signals {
            let (mut stored, mut steps) = (self.stored, signal.shares.chunks(signal.steps_per_period));
            let mut deliver = |position: &Position, called| {
                let mut line = position.line(period, &settings.fees);
                let activation = Activation { awards: &position.awards, called, ..Activation::NONE };
                battery.deliver(&mut line, stored, position.scheduled(), activation, settings.storage.penalty, period);
                stored = line.stored;
                line
            };
            for (position, called) in before.iter().zip(&mut steps) {
                deliver(position, called);
            }
            let mut day = Line::default();
            for ((position, called), charges) in positions.iter().zip(steps).zip(&mut charges) {
                let mut lines = [deliver(position, called)];
                settle(&mut lines, &ImbalancePrice::single(position.day_ahead_price()), &settings.fees);
                charges.push(lines[0].stored.0);
                day = day + lines[0];
            }
            days.push(day);
            value += (stored - Mwh(self.problem.target)) * mean_price;
        }
        let total: Line = days.iter().copied().sum();
        Trial {
            reliability: mean(days.iter().map(|day| f64::from(day.undelivered == Mwh::ZERO))),
            net_profit: (total.profit() + value) * (days.len() as f64).recip(),
            total,
            days: days.len(),
            charge: charges.into_iter().map(|charges| Fan::of_sample(&sorted(charges))).collect(),
        }
    }
}
