//! The desk alone, on half hours whose imbalance is sure.

use proptest::prelude::*;

use super::*;
use crate::book::{Asset, AssetKind, Battery, ImbalancePrice};
use crate::choice::Choice;
use crate::desks::Mandate;
use crate::desks::real_time::{Outlook, System};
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
    let outlook = |(period, short): (Period, &f64)| {
        let system = System { fan: Fan::from_fn(|_| *short), curve: Clone::clone(&curve) };
        let price = system.curve.price(Mw(*short), Mw::ZERO);
        let expected =
            ImbalancePrice { impact: system.moving_from(Mw(*short), gb().period), ..ImbalancePrice::single(price) };
        Outlook { day, period, prices: [Fan::from_fn(|_| price.0); 2], system: Some(system), expected, reference }
    };
    let assets = batteries.iter().map(|battery| Asset::new("battery", AssetKind::Battery(*battery))).collect();
    let (mandate, context) =
        (Mandate { assets, venues: vec![VenueId::IMBALANCE], alone: true, notes: Vec::new() }, desktop.context());
    let desk = RealTime::new(span.iter().zip(shorts).map(outlook).collect(), day);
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

#[test]
fn perfect_foresight_equals_the_optimum_of_highs() {
    for case in crate::testing::Fixture::load("arbitrage").cases().iter().filter(|case| case.number("hours") == 0.5) {
        let (day, prices, battery): (_, _, Battery) = (day("2024-01-10"), case.vector("prices"), case.parse("unit"));
        let (span, battery) = (gb().periods(day), Battery { initial: Mwh(case.number("start")), ..battery });
        let desktop = Desktop::new("real_time.strategy = 'perfect'", span.start, [("imbalance_price", &prices[..])]);
        let (expected, reference) = (ImbalancePrice::single(Price::ZERO), Price(case.number("reference")));
        let outlook = |period| Outlook {
            day,
            period,
            prices: [Fan::from_fn(|_| 0.0); 2],
            system: None,
            expected: expected.clone(),
            reference,
        };
        let assets = vec![Asset::new("battery", AssetKind::Battery(battery))];
        let mandate = Mandate { assets, venues: vec![VenueId::IMBALANCE], alone: true, notes: Vec::new() };
        let (desk, context) = (RealTime::new(span.iter().map(outlook).collect(), day), desktop.context());
        let share = setup(context, mandate, desk, Days::single(day)).perfect(context, span).unwrap().0
            / case.number("open_ended");
        assert!((if battery.daily_draw.is_some() { 0.97 } else { 0.995 }..1.0 + 1e-6).contains(&share), "{share}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]
    #[test]
    fn no_strategy_beats_perfect_foresight(shorts in prop::collection::vec(-30.0..30.0f64, 48), wear in 0.0..9.0f64, top in 4.0..60.0f64) {
        let battery = Battery { efficiency: 0.93, wear: [Price(wear); 2], top: Mwh(top), initial: Mwh(top / 3.0), ..Battery::ideal() };
        let net = |strategy| run(strategy, &[battery], &shorts, [10.0, 90.0]).net();
        let perfect = net(Dispatch::Perfect);
        for strategy in [Dispatch::Robust, Dispatch::PriceTaker, Dispatch::Optimal] {
            prop_assert!(net(strategy) <= perfect * 1.001, "{strategy}: {:?} over {perfect:?}", net(strategy));
        }
    }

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
