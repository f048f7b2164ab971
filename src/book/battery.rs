//! The one battery model: its limits, losses and wear, and what it delivers of a position.

use serde::{Deserialize, Serialize};

use super::{Award, Line};
use crate::market::{Minutes, Money, Mw, Mwh, Price};

/// A shortfall under this share of the capacity is a solver's rounding.
const ROUNDING: f64 = 1e-5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Battery {
    pub charge: Mw,
    pub discharge: Mw,
    pub floor: Mwh,
    pub top: Mwh,
    /// The charge that a run starts with.
    pub initial: Mwh,
    /// Each way.
    pub efficiency: f64,
    /// Per MWh charged and discharged.
    pub wear: [Price; 2],
    /// The charge from which charging power falls, and that power when full (Toubeau 2021, equations A.6 and A.7).
    pub taper: Option<(Mwh, Mw)>,
    /// A charge, and the cost of drawing a MWh above and below it (equations A.8 and A.9).
    pub degradation: Option<(Mwh, Price, Price)>,
    /// The most that may be drawn from store in a delivery day.
    pub daily_draw: Option<Mwh>,
    /// How fast it may depart from its schedule, in MW a minute.
    pub ramp: Option<f64>,
    /// Its owner's fixed prices for trading in real time.
    pub sell_above: Option<Price>,
    pub buy_below: Option<Price>,
    /// A constant output that is sold outside the book.
    pub schedule: Mw,
}

/// The reserve that a battery holds in a period, and how the system called on it.
#[derive(Clone, Copy)]
pub struct Activation<'a> {
    pub awards: &'a [Award],
    /// For each step of the period, the share of the system's reserve that was called upward and downward.
    pub called: &'a [[f32; 2]],
    pub prices: [Price; 2],
    /// Whether all that is called counts as activated, so that a shortfall is imbalance. In Toubeau (2021) it only goes unpaid.
    pub is_owed: bool,
}

impl Activation<'_> {
    pub const NONE: Self = Self { awards: &[], called: &[[0.0; 2]], prices: [Price::ZERO; 2], is_owed: false };

    /// By direction, the power that is called of us in one step, and its worth for an hour.
    fn of_step(&self, shares: [f32; 2]) -> [(Mw, Money); 2] {
        let mut sides = [(Mw::ZERO, Money::ZERO); 2];
        for Award { bid, .. } in self.awards {
            let side = bid.direction as usize;
            let power = bid.power * bid.level.map_or(shares[side].into(), |level| level.usage(shares[side]));
            sides[side].0 += power;
            sides[side].1 += (power * Minutes::HOUR).at(bid.prices.map_or(self.prices[side], |(_, own)| own));
        }
        sides
    }
}

impl Battery {
    pub fn round_trip(&self) -> f64 {
        self.efficiency * self.efficiency
    }

    pub fn charge_limit(&self, stored: Mwh) -> Mw {
        self.taper.map_or(self.charge, |(knee, last)| {
            self.charge + (last - self.charge) * ((stored - knee) / (self.top - knee)).max(0.0)
        })
    }

    /// The change in stored energy from an output.
    pub fn gain(&self, output: Mw, span: Minutes) -> Mwh {
        self.gain_from(output * span)
    }

    fn gain_from(&self, given: Mwh) -> Mwh {
        -given * if given > Mwh::ZERO { self.efficiency.recip() } else { self.efficiency }
    }

    /// The output that changes the stored energy by `gain`.
    pub fn output_for(&self, gain: Mwh, span: Minutes) -> Mw {
        -(gain / span) * if gain < Mwh::ZERO { self.efficiency } else { self.efficiency.recip() }
    }

    /// The cost of wear from giving this energy, or from taking it if negative.
    pub fn wear_of(&self, given: Mwh) -> Money {
        given.abs() * self.wear[usize::from(given > Mwh::ZERO)]
    }

    /// The degradation of going from full down to `stored`.
    pub fn degraded(&self, stored: Mwh) -> Money {
        self.degradation.map_or(Money::ZERO, |(knee, shallow, deep)| {
            (self.top - stored.max(knee)) * shallow + (knee - stored).max(Mwh::ZERO) * deep
        })
    }

    /// Adds to a position's `line` what the battery did in a period that it began with `stored`, step by step.
    /// What it cannot give or take comes off the reserve first, and then off its schedule. A MWh of either pays the `penalty`.
    pub fn deliver(
        &self,
        line: &mut Line,
        stored: Mwh,
        scheduled: Mw,
        activation: Activation<'_>,
        penalty: Price,
        period: Minutes,
    ) {
        let hours = period.hours() / activation.called.len() as f64;
        let in_a_step = |power: Mw| Mwh(power.0 * hours);
        let (most_given, most_taken) = (in_a_step(self.discharge), in_a_step(self.charge_limit(stored)));
        line.stored = stored;
        for shares in activation.called {
            let [(up, earned), (down, paid)] = activation.of_step(*shares);
            let wanted = in_a_step(scheduled + up - down);
            let can_give = ((line.stored - self.floor).max(Mwh::ZERO) * self.efficiency).min(most_given);
            let can_take = ((self.top - line.stored).max(Mwh::ZERO) * self.efficiency.recip()).min(most_taken);
            let given = wanted.within(-can_take, can_give);
            let missed = Some(wanted - given).filter(|missed| missed.abs() > self.top * ROUNDING).unwrap_or_default();
            let kept = |called: Mw, missed: Mwh| {
                if missed > Mwh::ZERO && called > Mw::ZERO && !activation.is_owed {
                    (1.0 - missed / in_a_step(called)).max(0.0)
                } else {
                    1.0
                }
            };
            let (kept_up, kept_down) = (kept(up, missed), kept(down, -missed));
            line.stored += self.gain_from(given);
            line.metered += wanted - missed;
            line.undelivered += missed.abs();
            line.penalties += -(missed.abs() * penalty);
            line.activated += in_a_step(up * kept_up - down * kept_down);
            line.activation_revenue += (earned * kept_up - paid * kept_down) * hours;
            line.wear += -self.wear_of(given);
        }
        line.wear += -(self.degraded(line.stored) - self.degraded(stored)).max(Money::ZERO);
    }

    /// Keeps a schedule from `stored` on, with no reserve called. Returns the energy that it could not give or take.
    pub fn follow(&self, stored: &mut Mwh, outputs: impl Iterator<Item = Mw>, period: Minutes) -> Mwh {
        let keep = |output| {
            let mut line = Line::default();
            self.deliver(&mut line, *stored, output, Activation::NONE, Price::ZERO, period);
            *stored = line.stored;
            line.undelivered
        };
        outputs.map(keep).sum()
    }

    /// 10 MW and 20 MWh, half full, without losses.
    #[cfg(test)]
    pub fn ideal() -> Self {
        let (power, top) = (Mw(10.0), Mwh(20.0));
        Self { charge: power, discharge: power, top, initial: top * 0.5, efficiency: 1.0, ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::{Level, ReserveBid};
    use crate::market::Direction;
    use crate::testing::assert_all_close;

    #[test]
    fn running_empty_in_mid_period_matches_a_case_worked_by_hand() {
        let battery = Battery { wear: [Price::ZERO, Price(2.0)], ..Battery::ideal() };
        let bid = |index| ReserveBid { level: Some(Level { index, of: 2 }), ..ReserveBid::new(Direction::Up, Mw(4.0)) };
        let awards = [0, 1].map(|index| Award { bid: bid(index), price: Price(5.0) });
        // The first half hour calls 4 + 2 MW and takes 4 MWh; the second wants 5 MWh, and 2 are left.
        let activation = Activation {
            awards: &awards,
            called: &[[0.75, 0.0], [1.0, 0.0]],
            prices: [Price(80.0); 2],
            is_owed: false,
        };
        let mut line = Line::default();
        battery.deliver(&mut line, Mwh(6.0), Mw(2.0), activation, Price(200.0), Minutes::HOUR);
        let found = [
            line.metered.0,
            line.activated.0,
            line.undelivered.0,
            line.stored.0,
            line.activation_revenue.0,
            line.wear.0,
            line.penalties.0,
        ];
        assert_all_close(&found, &[6.0, 4.0, 3.0, 0.0, 320.0, -12.0, -600.0], 1e-9);
        let (mut owed, activation) = (Line::default(), Activation { is_owed: true, ..activation });
        battery.deliver(&mut owed, Mwh(6.0), Mw(2.0), activation, Price(200.0), Minutes::HOUR);
        assert_all_close(&[owed.metered.0, owed.activated.0, owed.activation_revenue.0], &[6.0, 7.0, 560.0], 1e-9);
    }
}
