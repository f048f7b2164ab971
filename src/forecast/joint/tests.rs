use super::*;
use crate::demo;
use crate::market::Column;
use crate::stats::describe::{correlation, deviation, mean, quantile, sorted};
use crate::testing::{Desktop, assert_close, day, gb};

const SETTINGS: &str = "forecast = { production = 'climatology', prices = 'simple', length = 'empirical' }
assets.farm = { kind = 'wind', capacity_mw = 120 }
assets.field = { kind = 'solar', capacity_mw = 60 }";

fn drawn(desktop: &Desktop) -> (Joint, Scenarios) {
    let (context, day) = (desktop.context(), day("2024-09-20"));
    let joint = Joint::new(context, context.settings.plants().iter(), Days::single(day)).unwrap();
    let scenarios = joint.draw(day, &gb(), 4000, 0).unwrap();
    (joint, scenarios)
}

#[test]
fn scenarios_follow_the_fans_keep_the_past_s_dependence_and_reach_beyond_it() {
    let (joint, scenarios) = drawn(&Desktop::of(SETTINGS, demo::simulate(3, 85)));
    let at = |place: usize| scenarios.output[0].iter().skip(place).step_by(48).map(|made| made.0);
    let (fan, made) = (joint.plants[0].1.day(day("2024-09-20")).unwrap().values[24].fan, sorted(at(24)));
    for level in [0.25, 0.5, 0.75] {
        assert_close(fan.level_of(quantile(&made, level)), level, 0.1);
    }
    assert!(made[0] >= 0.0 && made[3999] <= 120.0);
    let (pairs, past) = (Vec::from_iter(at(20).zip(at(30))), scenarios.days.len());
    assert!(correlation(&pairs) > 0.4);
    assert_close(correlation(&pairs), correlation(&pairs[..past]), 0.08);

    let spread =
        |scenario| mean(scenarios.places(scenario).map(|at| (scenarios.imbalance[at].long - scenarios.auction[at]).0));
    let daily = Vec::from_iter((0..scenarios.len()).map(spread));
    assert_close(deviation(daily.iter().copied()) / deviation(daily[..past].iter().copied()), 1.0, 0.05);
    assert!(sorted(daily.iter().copied())[0] < sorted(daily[..past].iter().copied())[0]);
    assert!(scenarios.imbalance.iter().all(|pair| pair.long == pair.short));
}

#[test]
fn dual_prices_stay_on_their_sides_of_the_auction_price() {
    let mut reading = demo::simulate(3, 85);
    let (single, auction) =
        (reading.series.remove(&Column::IMBALANCE_PRICE).unwrap(), reading.series[&Column::DAY_AHEAD_PRICE].clone());
    for (column, pick) in
        [(Column::IMBALANCE_PRICE_LONG, f64::min as fn(f64, f64) -> f64), (Column::IMBALANCE_PRICE_SHORT, f64::max)]
    {
        let rows = single
            .iter()
            .zip(&auction)
            .map(|(row, auction)| crate::read::Observation { value: pick(row.value, auction.value), ..*row });
        reading.series.insert(column, rows.collect());
    }
    let (_, Scenarios { auction, imbalance, .. }) = drawn(&Desktop::of(SETTINGS, reading));
    assert!(auction.iter().zip(&imbalance).all(|(auction, pair)| pair.long <= *auction && *auction <= pair.short));
    assert!(mean(imbalance.iter().map(|pair| (pair.short - pair.long).0)) > 1.0);
}
