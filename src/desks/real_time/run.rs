//! Deciding and settling period after period, with the charge carried along.

use super::dispatch::{Band, price_taker, robust};
use super::value::Valuation;
use super::{Book, Flexibility, Moment};
use crate::market::{Market, Money, Mw, Mwh, Period, Periods, Price, Side};
use crate::output::{Cell, Table};
use crate::settings::{Dispatch, RealTimeSettings};

/// One period's decision and, once it is known, its result.
#[derive(Clone, Copy, Debug)]
pub struct Trade {
    pub period: Period,
    /// The departure from the schedule, positive when discharging.
    pub position: Mw,
    /// The part of it that the units' limits forced.
    pub forced: Mw,
    /// At the end of the period.
    pub stored: Mwh,
    /// The cash that the decision counted on, less wear.
    pub expected: Money,
    /// The price as our position moved it, and the cash less wear.
    pub settled: Option<(Price, Money)>,
    /// Whether it ended on the side of the system's imbalance, by adding to it or by flipping it.
    pub wrong_way: bool,
}

/// A run of trades.
#[derive(Clone, Debug, Default)]
pub struct Run {
    pub trades: Vec<Trade>,
    /// The change in stored energy at the last reference price.
    pub stored_value: Money,
}

impl Moment {
    /// The published price, moved by what the position changes on the ladder.
    fn settled_price(&self, position: Mw) -> Option<Price> {
        let (short, prices) = self.outturn?;
        let ladder = &self.curve.ladder;
        Some(prices.on(Side::of(-position)) + ladder.price(short - position) - ladder.price(short))
    }
}

impl Book {
    /// Trades through `span` from the initial charge. `live` replaces the main battery's charge as a period starts.
    pub fn run(&self, span: Periods, dials: &RealTimeSettings, mut live: Option<(Period, Mwh)>) -> Run {
        let mut stored: Vec<Mwh> = self.units.iter().map(|unit| unit.initial()).collect();
        let (mut flexibility, mut outputs, mut gained) = (Flexibility::default(), Vec::new(), Mwh::ZERO);
        let range = self.range(span);
        let trade = |(moment, valuation): (&Moment, &Valuation)| {
            stored[0] = live.take_if(|(period, _)| *period <= moment.period).map_or(stored[0], |(_, charge)| charge);
            flexibility.measure(&self.units, &stored, moment, self.period);
            let forced = flexibility.forced();
            let (chosen, counted_on) = self.choose(moment, valuation, dials, &flexibility, &stored);
            outputs.clear();
            outputs.extend(flexibility.planned.iter().map(|(schedule, forced)| *schedule + *forced));
            flexibility.share(chosen).for_each(|(block, part)| outputs[block.unit] += part);
            let mut wear = Money::ZERO;
            for ((unit, stored), (output, (schedule, _))) in
                self.units.iter().zip(&mut stored).zip(outputs.iter().zip(&flexibility.planned))
            {
                *stored = (*stored + unit.gain(*output, self.period)).within(Mwh::ZERO, unit.energy_mwh);
                // The schedule's own energy and wear are another desk's business.
                gained += unit.gain(*output, self.period) - unit.gain(*schedule, self.period);
                wear += unit.wear(*output, self.period) - unit.wear(*schedule, self.period);
            }
            let position = forced + chosen;
            let cash = |price: Price| position * self.period * price - wear;
            Trade {
                period: moment.period,
                position,
                forced,
                stored: stored.iter().copied().sum(),
                expected: cash(counted_on.unwrap_or_else(|| moment.curve.price(Mw(moment.fan.median()), position))),
                settled: moment.settled_price(position).map(|price| (price, cash(price))),
                wrong_way: moment.outturn.is_some_and(|(short, _)| (short - position).0 * position.0 < 0.0),
            }
        };
        let trades = self.moments[range.clone()].iter().zip(&self.values[range.clone()]).map(trade).collect();
        Run { trades, stored_value: self.moments[range].last().map_or(Money::ZERO, |last| gained * last.reference) }
    }

    /// The position beyond the forced one, and the price that it counts on.
    fn choose(
        &self,
        moment: &Moment,
        valuation: &Valuation,
        dials: &RealTimeSettings,
        flexibility: &Flexibility,
        stored: &[Mwh],
    ) -> (Mw, Option<Price>) {
        let forced = flexibility.forced();
        let (band, ladder) = (Band::of(&moment.fan, dials.risk_quantile), &moment.curve.ladder);
        let mut cases = moment.curve.worst_cases(band.low, band.high);
        cases.iter_mut().for_each(|case| case.0 = case.0 - forced);
        let (position, margin) = match (dials.strategy, moment.outturn) {
            (Dispatch::Robust, _) => robust(&cases, ladder, flexibility),
            (Dispatch::PriceTaker, _) => price_taker(&cases, ladder, flexibility),
            (Dispatch::Perfect, None) => (Mw::ZERO, 0.0),
            (Dispatch::Perfect, Some((short, prices))) => {
                let shift = prices.on(Side::of(-short)) - ladder.price(short);
                robust(&[(short - forced, shift); 2], ladder, flexibility)
            }
            (Dispatch::Optimal, _) => {
                let ((low, high), now) = (flexibility.reach(), stored.iter().copied().sum::<Mwh>());
                let planned: Mwh = self
                    .units
                    .iter()
                    .zip(&flexibility.planned)
                    .map(|(unit, (schedule, forced))| unit.gain(*schedule + *forced, self.period))
                    .sum();
                let value = |position: Mw| {
                    let (mut gain, mut wear) = (planned, 0.0);
                    for (block, part) in flexibility.share(position) {
                        let (unit, (schedule, forced)) = (&self.units[block.unit], flexibility.planned[block.unit]);
                        let (before, after) = (schedule + forced, schedule + forced + part);
                        gain += unit.gain(after, self.period) - unit.gain(before, self.period);
                        wear += (unit.wear(after, self.period) - unit.wear(before, self.period)).0;
                    }
                    valuation.revenue(forced + position) - wear + valuation.worth(now + gain)
                };
                let candidates = valuation
                    .positions()
                    .map(|position| position.within(low, high))
                    .map(|position| (position, value(position)));
                let best = candidates
                    .into_iter()
                    .fold((Mw::ZERO, value(Mw::ZERO) + 1e-6), |best, next| if next.1 > best.1 { next } else { best })
                    .0;
                return (
                    best,
                    (best != Mw::ZERO && forced + best != Mw::ZERO)
                        .then(|| Money(valuation.revenue(forced + best)) / ((forced + best) * self.period)),
                );
            }
        };
        let costs: f64 = flexibility.share(position).map(|(block, part)| block.cost.0 * part.0).sum();
        (position, (position != Mw::ZERO).then(|| Price((margin + costs) / position.0)))
    }
}

impl Run {
    pub fn profits(&self) -> impl Iterator<Item = (Period, Money)> + Clone {
        self.trades.iter().filter_map(|trade| Some((trade.period, trade.settled?.1)))
    }

    pub fn profit(&self) -> Money {
        self.profits().map(|(_, profit)| profit).sum()
    }

    /// Profit with the change in stored energy valued, so that selling off the initial charge is no gain.
    pub fn net(&self) -> Money {
        self.profit() + self.stored_value
    }

    /// Says so where a unit had to be brought back within its limits.
    pub fn note(&self, market: &Market) -> Option<String> {
        let forced: Vec<&Trade> = self.trades.iter().filter(|trade| trade.forced.abs() > Mw(1e-6)).collect();
        let (periods, first) = (crate::text::count(forced.len(), "period"), market.start(forced.first()?.period));
        Some(format!(
            "a unit is below its floor or cannot keep its schedule, so it recovers as fast as it can whatever the price ({periods} from {first})"
        ))
    }

    pub fn offer_table(&self, market: &Market) -> Table {
        Table::of(
            self.trades
                .iter()
                .map(|trade| [("time", market.start(trade.period).into()), ("position_mw", trade.position.into())]),
        )
    }

    pub fn ledger(&self, market: &Market) -> Table {
        Table::of(self.trades.iter().filter_map(|trade| {
            let (price, profit) = trade.settled?;
            let cells: [(&str, Cell); 5] = [
                ("time", market.start(trade.period).into()),
                ("position_mw", trade.position.into()),
                ("stored_mwh", trade.stored.into()),
                ("settled_price", price.into()),
                ("profit", profit.into()),
            ];
            Some(cells)
        }))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::choice::Choice;
    use crate::desks::real_time::value::valuations;
    use crate::forecast::lead::Lead;
    use crate::market::{Dataset, Ladder, Minutes, PricePair, Time};
    use crate::settings::Battery;
    use crate::stats::Fan;
    use crate::testing::{assert_all_close, day, gb, seeded};

    /// Half hours with a sure imbalance, and one price on each side of the ladder.
    fn run(strategy: Dispatch, units: Vec<Battery>, shorts: &[f64], [down, up]: [f64; 2]) -> Run {
        let (day, data) = (day("2024-01-10"), Dataset::new(gb()));
        let ladder = Ladder::new(vec![(Mw(-999.0), Price(down)), (Mw(999.0), Price(up))]).unwrap();
        let moment = |(period, short): (Period, &f64)| {
            let price = ladder.price(Mw(*short));
            let outturn = Some((Mw(*short), PricePair { long: price, short: price }));
            Moment {
                day,
                period,
                fan: Fan::from_fn(|_| *short),
                curve: ladder.clone().into(),
                reference: Price((down + up) / 2.0),
                schedule: None,
                outturn,
            }
        };
        let moments: Vec<Moment> = gb().periods(day).iter().zip(shorts).map(moment).collect();
        let values = valuations(&moments, 0, &units, data.as_of(Time::END), Lead(1));
        Book { moments, values, units, period: Minutes(30), notes: Vec::new() }.run(
            gb().periods(day),
            &RealTimeSettings { strategy, ..RealTimeSettings::default() },
            None,
        )
    }

    #[test]
    fn a_full_battery_at_a_negative_price_burns_no_energy() {
        let full = Battery { initial_mwh: Some(Mwh(20.0)), ..Battery::default() };
        for &strategy in Dispatch::ALL {
            assert_eq!(run(strategy, vec![full.clone()], &[-300.0], [-100.0, 80.0]).trades[0].position, Mw::ZERO);
        }
    }

    #[test]
    fn a_battery_below_its_floor_recovers_as_fast_as_it_can_and_says_so() {
        let low = Battery {
            initial_mwh: Some(Mwh::ZERO),
            floor_mwh: Mwh(8.0),
            round_trip_efficiency: 1.0,
            ..Battery::default()
        };
        let run = run(Dispatch::Robust, vec![low], &[300.0; 3], [0.0, 900.0]);
        assert_all_close(
            &run.trades.iter().map(|trade| trade.position.0).collect::<Vec<_>>(),
            &[-10.0, -6.0, 0.0],
            1e-9,
        );
        assert!(run.note(&gb()).unwrap().contains("below its floor"));
    }

    #[test]
    fn nothing_cycles_for_less_than_its_wear() {
        let worn = |wear| vec![Battery { wear_cost: Price(wear), round_trip_efficiency: 1.0, ..Battery::default() }];
        for &strategy in Dispatch::ALL {
            let traded = |wear| {
                run(strategy, worn(wear), &[300.0, -300.0], [48.0, 52.0])
                    .trades
                    .iter()
                    .any(|trade| trade.position != Mw::ZERO)
            };
            assert!(traded(1.0) && !traded(3.0), "{strategy}");
        }
    }

    #[test]
    fn a_position_that_flips_the_system_settles_on_the_other_side() {
        let trade = run(Dispatch::PriceTaker, vec![Battery::default()], &[4.0], [10.0, 90.0]).trades[0];
        assert_eq!((trade.position, trade.settled), (Mw(10.0), Some((Price(10.0), Money(50.0)))));
        assert!(trade.wrong_way);
    }

    #[test]
    fn optimal_cuts_a_scheduled_discharge_whose_wear_costs_more_than_it_earns() {
        let unit = Battery { schedule_mw: Mw(10.0), wear_cost: Price(300.0), ..Battery::default() };
        assert_eq!(run(Dispatch::Optimal, vec![unit], &[-300.0], [48.0, 52.0]).trades[0].position, Mw(-10.0));
    }

    proptest! {
        #![proptest_config(seeded(60))]
        #[test]
        fn units_keep_their_limits_and_energy_is_conserved(shorts in prop::collection::vec(-60.0..60.0f64, 48), schedule in -5.0..5.0f64, strategy in 0usize..4) {
            let second = Battery { ramp_mw_per_minute: Some(0.2), schedule_mw: Mw(schedule), floor_mwh: Mwh(2.0), round_trip_efficiency: 1.0, ..Battery::default() };
            let units = vec![Battery { round_trip_efficiency: 1.0, ..Battery::default() }, second];
            let mut stored = 21.0;
            for trade in run(Dispatch::ALL[strategy], units, &shorts, [10.0, 90.0]).trades {
                stored -= (trade.position.0 + schedule) / 2.0;
                prop_assert!((trade.stored.0 - stored).abs() < 1e-6 && (2.0 - 1e-6..=40.0 + 1e-6).contains(&stored) && trade.position.abs() <= Mw(16.0 + 1e-9));
            }
        }
    }
}
