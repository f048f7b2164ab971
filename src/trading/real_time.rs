//! The book with only the real-time desk in it. Its batteries keep the user's schedule, whose money is not counted.

use super::outside::Outside;
use super::run::Delivered;
use super::{Earnings, Run, Setup, mandate, yardstick};
use crate::book::{AssetId, Impact, Line, Order};
use crate::desks::real_time::{RealTime, fixed_period};
use crate::desks::{Charge, Desk};
use crate::error::{Result, bail};
use crate::forecast::{Context, imbalance};
use crate::market::{Column, Day, Days, Market, Money, Mw, Mwh, Period, Periods, Price, View};
use crate::note::Note;
use crate::settings::Dispatch;
use crate::text::count;

/// The desk, and beside it the yardstick that knows the imbalance.
pub struct Traders {
    pub desk: RealTime,
    foresight: RealTime,
}

/// One period's decision and, once it is known, its result.
#[derive(Clone, Copy, Debug)]
pub struct Trade {
    pub period: Period,
    /// The departure from the schedule, positive when discharging.
    pub position: Mw,
    /// The part of it that the batteries' limits forced.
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

#[derive(Clone, Debug, Default)]
pub struct Trades {
    pub trades: Vec<Trade>,
    /// The change in stored energy at the last reference price.
    pub stored_value: Money,
}

pub const STORED_IS_LIVE: &str =
    "--stored is the charge now, and is not used here; whole days start from battery.initial_mwh";

pub fn prepare(context: Context<'_>, days: Days) -> Result<Setup<Traders>> {
    let mandate = mandate::alone(Desk::RealTime, context)?;
    let desk = RealTime::prepare(context, &mandate, days)?;
    Ok(setup(context, mandate, desk, days))
}

/// Its price moves along the ladder, from the system's imbalance.
pub(super) fn setup(
    context: Context<'_>,
    mandate: crate::desks::Mandate,
    desk: RealTime,
    days: Days,
) -> Setup<Traders> {
    let traders = Traders { foresight: yardstick::real_time(&desk, context.view), desk };
    let (mut setup, short) = (Setup::new(context, mandate, traders, days), context.view.series(&Column::SYSTEM_SHORT));
    setup.outturns.retain(|period, outturn| {
        let Some((outlook, short)) = setup.trader.desk.outlook(period).zip(short.get(period)) else { return false };
        let (ladder, period) = (outlook.curve.ladder.clone(), context.view.market().period);
        outturn.imbalance.impact = Impact::Ladder { ladder, system_short: Mw(short), period };
        outturn.imbalance.published.long.0.is_finite()
    });
    setup
}

impl Setup<Traders> {
    fn run<'a>(&'a self, context: Context<'a>) -> Run<'a> {
        let is_perfect = context.settings.real_time.strategy == Dispatch::Perfect;
        self.run_of(context, vec![if is_perfect { &self.trader.foresight } else { &self.trader.desk }])
    }

    pub fn notes(&self, context: Context<'_>) -> Vec<Note> {
        let label = (context.settings.real_time.strategy == Dispatch::Perfect).then(yardstick::label);
        self.run(context).notes(&Default::default()).into_iter().chain(label).collect()
    }

    /// Trades through `span` from the initial charge, which for the first battery a known `charge` replaces.
    pub fn trades(&self, context: Context<'_>, span: Periods, charge: Option<Charge>) -> Result<Trades> {
        let length = context.view.market().period;
        let (mut trades, mut results, mut gained) = (Vec::<Trade>::new(), Vec::new(), Mwh::ZERO);
        let decided = |orders: &[Order]| {
            trades.extend(orders.first().map(|first| Trade {
                period: first.delivery.start,
                position: orders.iter().map(Order::volume).sum(),
                forced: orders.iter().map(|order| order.steps()[0].volume).sum(),
                stored: Mwh::ZERO,
                expected: orders.iter().filter_map(|order| order.expected).sum(),
                settled: None,
                wrong_way: false,
            }))
        };
        let delivered = |done: &Delivered<'_>| {
            let (total, mut scheduled_wear): (Line, _) = (done.lines.iter().copied().sum(), Money::ZERO);
            for (battery, line) in
                done.assets.iter().filter_map(|id| self.mandate.assets[id.0].battery()).zip(done.lines)
            {
                gained += battery.gain(line.metered / length, length) - battery.gain(line.day_ahead / length, length);
                scheduled_wear += battery.wear_of(line.day_ahead);
            }
            let (price, surplus) = (&done.outturn.imbalance, total.imbalance);
            let moved = price.published.for_surplus(surplus) + price.moved_by(surplus);
            let is_wrong = matches!(price.impact, Impact::Ladder { system_short, .. } if (system_short - surplus / length).0 * surplus.0 < 0.0);
            let settled = done.settled.then(|| (moved, total.profit() + scheduled_wear));
            results.extend((!done.lines.is_empty()).then_some((total.stored, settled, is_wrong && done.settled)));
        };
        let outside = Outside::Schedules(charge.map(|charge| (AssetId(0), charge)));
        Run { outside, ..self.run(context).within(span) }.go(decided, delivered)?;
        for (trade, result) in trades.iter_mut().zip(results) {
            (trade.stored, trade.settled, trade.wrong_way) = result;
        }
        let last = trades.last().and_then(|trade| self.trader.desk.outlook(trade.period));
        Ok(Trades { trades, stored_value: last.map_or(Money::ZERO, |last| gained * last.reference) })
    }

    /// The same from the initial charge, under another strategy and band.
    pub fn trades_as(
        &self,
        context: Context<'_>,
        span: Periods,
        strategy: Dispatch,
        risk_quantile: f64,
    ) -> Result<Trades> {
        let turn = |settings: &mut crate::settings::Settings| {
            (settings.real_time.strategy, settings.real_time.risk_quantile) = (strategy, risk_quantile)
        };
        context.turned(turn, |context| self.trades(context, span, None))
    }

    /// The net profit of perfect foresight.
    pub fn perfect(&self, context: Context<'_>, span: Periods) -> Result<Money> {
        Ok(self.trades_as(context, span, Dispatch::Perfect, 0.5)?.net())
    }

    pub fn capacity(&self) -> Mwh {
        self.mandate.batteries().map(|(.., battery)| battery.top).sum()
    }
}

impl Trades {
    pub fn earnings(&self) -> Earnings {
        self.trades.iter().filter_map(|trade| Some((trade.period, trade.settled?.1))).collect()
    }

    /// Profit with the change in stored energy valued, so that selling off the initial charge is no gain.
    pub fn net(&self) -> Money {
        self.earnings().total() + self.stored_value
    }

    /// Says so where a battery had to be brought back within its limits.
    pub fn note(&self, market: &Market) -> Option<Note> {
        let forced: Vec<&Trade> = self.trades.iter().filter(|trade| trade.forced.abs() > Mw(1e-6)).collect();
        let (periods, first) = (count(forced.len(), "period"), market.start(forced.first()?.period));
        Some(Note::warning(format!(
            "a unit is below its floor or cannot keep its schedule, so it recovers as fast as it can whatever the price ({periods} from {first})"
        )))
    }
}

/// Where the trading behind an offer begins, and what is known of the charge.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub start: Period,
    pub charge: Option<Charge>,
}

impl Opening {
    /// The start of `day`, or of the day of the `live` period. A reading from just before then begins it that much earlier.
    pub fn new(context: Context<'_>, day: Day, live: Option<Period>) -> Self {
        let (market, charge) = (context.view.market(), live.and_then(|period| live_charge(context, period)));
        let start = market.periods(live.map_or(day, |period| market.day_of(period))).start;
        Self { start: charge.map_or(start, |charge| charge.at.min(start)), charge }
    }
}

/// The first battery's newest real charge, if the user has typed it or a file gives it for the hour before `now`.
fn live_charge(context: Context<'_>, now: Period) -> Option<Charge> {
    let mandate = mandate::alone(Desk::RealTime, context).ok()?;
    let (_, asset, battery) = mandate.batteries().next()?;
    let meter = context.view.of(&asset.name).series(&Column::BATTERY_STORED);
    let metered = || {
        (0..context.view.market().periods_per_hour())
            .find_map(|age| Some((now - age, Mwh(meter.get(now - (age + 1))?))))
    };
    let (at, stored) = context.settings.real_time.stored_mwh.map(|typed| (now, typed)).or_else(metered)?;
    Some(Charge { at, stored: stored.within(Mwh::ZERO, battery.top) })
}

/// The position that is fixed during the `live` period, or else those of `day` from the initial charge.
pub fn offer(context: Context<'_>, day: Day, live: Option<Period>) -> Result<(Trades, Vec<Note>)> {
    let (market, settings, opening) = (context.view.market(), context.settings, Opening::new(context, day, live));
    let fixed = live.map(|period| fixed_period(settings, period));
    let days = Days { first: market.day_of(opening.start), last: fixed.map_or(day, |period| market.day_of(period)) };
    let (setup, end) = (prepare(context, days)?, fixed.map_or(market.span(days).end, |period| period + 1));
    let mut run = setup.trades(context, Periods { start: opening.start, end }, opening.charge)?;
    run.trades.retain(|trade| fixed.is_none_or(|period| trade.period == period));
    if run.trades.is_empty() {
        bail!(
            "the real-time desk needs system_short_mw and imbalance_price from the 24 hours before; for {} there are none",
            days.first
        );
    }
    let doubt = match (live, opening.charge) {
        (Some(_), None) => Some(
            "the charge is simulated from the start of the day; give the real one with --stored or the column battery_stored_mwh".into(),
        ),
        (Some(live), Some(known)) => (known.at < live).then(|| {
            let age = market.start(live) - market.start(known.at);
            format!("battery_stored_mwh is {age} old, so the desk's positions since are taken to have been kept; give the charge now with --stored")
        }),
        (None, _) => settings.real_time.stored_mwh.map(|_| STORED_IS_LIVE.into()),
    };
    let doubts = doubt.into_iter().chain(live.and_then(|now| blindness(context.view, now))).map(Note::warning);
    let notes = setup.notes(context).into_iter().chain(run.note(market)).chain(doubts).collect();
    Ok((run, notes))
}

/// Says so if the imbalance is older than the models can make up for, though not yet stale by the settings.
pub fn blindness(view: View<'_>, now: Period) -> Option<String> {
    let (market, newest) = (view.market(), view.span(&Column::SYSTEM_SHORT)?.end);
    (now.0 - newest.0 >= imbalance::BRIDGED_PERIODS).then(|| {
        format!(
            "system_short_mw is {} old, so the forecast is little more than the usual",
            market.start(now) - market.start(newest)
        )
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::book::{Asset, AssetKind, Battery};
    use crate::choice::Choice;
    use crate::desks::Mandate;
    use crate::desks::real_time::Outlook;
    use crate::forecast::lead::Lead;
    use crate::market::{Ladder, VenueId};
    use crate::stats::Fan;
    use crate::testing::{Desktop, assert_all_close, day, gb, seeded};

    /// Half hours with a sure imbalance, and one price on each side of the ladder.
    fn run(strategy: Dispatch, batteries: &[Battery], shorts: &[f64], [down, up]: [f64; 2]) -> Trades {
        let (day, ladder) =
            (day("2024-01-10"), Ladder::new(vec![(Mw(-999.0), Price(down)), (Mw(999.0), Price(up))]).unwrap());
        let (prices, span) = (Vec::from_iter(shorts.iter().map(|short| ladder.price(Mw(*short)).0)), gb().periods(day));
        let desktop = Desktop::new(
            &format!("real_time.strategy = '{strategy}'"),
            span.start,
            [("system_short_mw", shorts), ("imbalance_price", &prices)],
        );
        let (curve, reference) = (ladder.into(), Price((down + up) / 2.0));
        let outlook = |(period, short): (Period, &f64)| Outlook {
            day,
            period,
            fan: Fan::from_fn(|_| *short),
            curve: Clone::clone(&curve),
            reference,
        };
        let assets = batteries.iter().map(|battery| Asset::new("battery", AssetKind::Battery(*battery))).collect();
        let (mandate, context) =
            (Mandate { assets, venues: vec![VenueId::IMBALANCE], alone: true, notes: Vec::new() }, desktop.context());
        let desk = RealTime::new(span.iter().zip(shorts).map(outlook).collect(), day, &mandate, context.view, Lead(1));
        setup(context, mandate, desk, Days::single(day)).trades(context, span, None).unwrap()
    }

    #[test]
    fn a_full_battery_at_a_negative_price_burns_no_energy() {
        let full = Battery { initial: Mwh(20.0), efficiency: 0.9f64.sqrt(), ..Battery::ideal() };
        for &strategy in Dispatch::ALL {
            assert_eq!(run(strategy, &[full], &[-300.0], [-100.0, 80.0]).trades[0].position, Mw::ZERO);
        }
    }

    #[test]
    fn a_battery_below_its_floor_recovers_as_fast_as_it_can_and_says_so() {
        let low = Battery { initial: Mwh::ZERO, floor: Mwh(8.0), ..Battery::ideal() };
        let run = run(Dispatch::Robust, &[low], &[300.0; 3], [0.0, 900.0]);
        assert_all_close(&Vec::from_iter(run.trades.iter().map(|trade| trade.position.0)), &[-10.0, -6.0, 0.0], 1e-9);
        assert!(run.note(&gb()).unwrap().text.contains("below its floor"));
    }

    #[test]
    fn nothing_cycles_for_less_than_its_wear() {
        for &strategy in Dispatch::ALL {
            let traded = |wear| {
                let run = run(
                    strategy,
                    &[Battery { wear: [Price(wear); 2], ..Battery::ideal() }],
                    &[300.0, -300.0],
                    [48.0, 52.0],
                );
                run.trades.iter().any(|trade| trade.position != Mw::ZERO)
            };
            assert!(traded(1.0) && !traded(3.0), "{strategy}");
        }
    }

    #[test]
    fn a_position_that_flips_the_system_settles_on_the_other_side() {
        let trade = run(Dispatch::PriceTaker, &[Battery::ideal()], &[4.0], [10.0, 90.0]).trades[0];
        assert_eq!((trade.position, trade.settled), (Mw(10.0), Some((Price(10.0), Money(50.0)))));
        assert!(trade.wrong_way);
    }

    #[test]
    fn optimal_cuts_a_scheduled_discharge_whose_wear_costs_more_than_it_earns() {
        let battery = Battery { schedule: Mw(10.0), wear: [Price(300.0); 2], ..Battery::ideal() };
        assert_eq!(run(Dispatch::Optimal, &[battery], &[-300.0], [48.0, 52.0]).trades[0].position, Mw(-10.0));
    }

    #[test]
    fn no_more_is_drawn_in_a_day_than_its_cycles_allow() {
        let battery = Battery { daily_draw: Some(Mwh(12.0)), ..Battery::ideal() };
        let run = run(Dispatch::Robust, &[battery], &[300.0, -300.0].repeat(4), [10.0, 90.0]);
        assert_all_close(
            &Vec::from_iter(run.trades.iter().step_by(2).map(|trade| trade.position.0)),
            &[10.0, 10.0, 4.0, 0.0],
            1e-9,
        );
    }

    proptest! {
        #![proptest_config(seeded(60))]
        #[test]
        fn units_keep_their_limits_and_energy_is_conserved(shorts in prop::collection::vec(-60.0..60.0f64, 48), schedule in -5.0..5.0f64, strategy in 0usize..4) {
            let second = Battery { ramp: Some(0.2), schedule: Mw(schedule), floor: Mwh(2.0), initial: Mwh(11.0), ..Battery::ideal() };
            let mut stored = 21.0;
            for trade in run(Dispatch::ALL[strategy], &[Battery::ideal(), second], &shorts, [10.0, 90.0]).trades {
                stored -= (trade.position.0 + schedule) / 2.0;
                prop_assert!((trade.stored.0 - stored).abs() < 1e-6 && (2.0 - 1e-6..=40.0 + 1e-6).contains(&stored) && trade.position.abs() <= Mw(16.0 + 1e-9));
            }
        }
    }
}
