//! The one door through which an outturn reaches a strategy.
//!
//! A yardstick of perfect foresight is an ordinary trader whose forecasts have been replaced here by what happened.

use crate::book::{ImbalancePrice, Impact};
use crate::desks::Mandate;
use crate::desks::day_ahead::DayAhead;
use crate::desks::real_time::RealTime;
use crate::desks::reserve::{Reserve, prices_for};
use crate::forecast::prices;
use crate::forecast::reserve_prices::Conditions;
use crate::market::{Column, Mw, Price, PricePair, Probability, Side, View};
use crate::note::Note;

pub fn label() -> Note {
    Note::warning("the strategy `perfect` reads the outturn: it is a YARDSTICK, and no trader could have earned this")
}

/// It knows what each plant will make.
pub fn true_production(desk: &DayAhead, view: View<'_>) -> DayAhead {
    desk.changed(|plant, outlooks| {
        let meter = view.of(&plant.name).series(&Column::PRODUCTION_OUTTURN);
        outlooks.iter_mut().for_each(|it| it.production.mean = meter.get(it.period).map_or(it.production.mean, Mw));
    })
}

/// It knows which side the system will be on.
pub fn true_length(desk: &DayAhead, view: View<'_>) -> DayAhead {
    let certain =
        |period| view.imbalance_prices().side(period).map(|side| Probability::new(f64::from(side == Side::Short)));
    desk.changed(|_, outlooks| outlooks.iter_mut().for_each(|it| it.p_short = certain(it.period).unwrap_or(it.p_short)))
}

/// It knows the three prices. A side that the day never saw keeps its forecast.
pub fn true_prices(desk: &DayAhead, view: View<'_>) -> DayAhead {
    desk.changed(|_, outlooks| {
        let observed = prices::observed(view, view.market().day_of(outlooks[0].period));
        for (outlook, seen) in outlooks.iter_mut().zip(observed) {
            outlook.prices =
                seen.filter(|seen| seen.expected_spread(outlook.p_short).0.is_finite()).unwrap_or(outlook.prices);
        }
    })
}

/// It knows every imbalance price, and how its position moves it. Where they are not out yet, no trade pays.
pub fn real_time(desk: &RealTime, mandate: &Mandate, view: View<'_>) -> RealTime {
    let (short, prices) = (view.series(&Column::SYSTEM_SHORT), view.imbalance_prices());
    desk.with_foresight(|outlook| {
        let impact = match outlook.system.as_ref().filter(|_| mandate.alone) {
            Some(system) => short.get(outlook.period).map(|short| system.moving_from(Mw(short), view.market().period)),
            None => Some(outlook.expected.impact.clone()),
        };
        let closed = ImbalancePrice {
            published: PricePair { long: Price(-1e6), short: Price(1e6) },
            impact: Impact::PerMwh(0.0),
        };
        prices
            .pair(outlook.period)
            .zip(impact)
            .map_or(closed, |(published, impact)| ImbalancePrice { published, impact })
    })
}

/// It knows the prices of each period in which all are published, but not the production.
pub fn reserve(desk: &Reserve, mandate: &Mandate, view: View<'_>) -> Reserve {
    let (mut desk, actual) = (desk.clone(), Conditions::reader(view));
    for (asset, outlooks) in &mut desk.plants {
        let plant = mandate.assets[asset.0].plant().copied().unwrap_or_default();
        for outlook in outlooks {
            let known = Some(actual(outlook.period)).filter(Conditions::is_whole);
            outlook.prices = known.map_or(outlook.prices, |prices| prices_for(&plant, prices));
        }
    }
    desk
}
