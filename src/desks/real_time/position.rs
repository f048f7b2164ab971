//! One period's position, from a band or from the worth of the charge, shared among the batteries.

use super::dispatch::{Band, on_prices, price_taker, robust};
use super::fleet::Unit;
use super::horizon::Horizon;
use super::value::{Leeway, Sample};
use super::{Flexibility, Outlook, RealTime};
use crate::book::{Order, Step};
use crate::desks::Gate;
use crate::market::{Mw, Price, VenueId};
use crate::settings::{Dispatch, RealTimeSettings};

/// An order for each battery. Its first step is what the battery's limits force, and its second what the desk chose.
pub fn orders(desk: &RealTime, gate: &Gate<'_>, outlook: &Outlook, orders: &mut Vec<Order>) {
    let (period, dials) = (gate.context.view.market().period, &gate.context.settings.real_time);
    let values_charge = matches!(dials.strategy(), Dispatch::Optimal | Dispatch::Perfect);
    let unit = |(asset, _, battery)| Unit::at(gate, asset, battery, !values_charge);
    let units = Vec::from_iter(gate.mandate.batteries().map(unit));
    let flexibility = Flexibility::of(&units, outlook.reference, period);
    let (parts, counted_on) = match values_charge {
        true => (by_worth(desk, gate, outlook, &units, &flexibility), None),
        false => by_band(outlook, dials, &flexibility),
    };
    let position = flexibility.forced() + parts.iter().copied().sum();
    let price = counted_on.unwrap_or_else(|| match outlook.system.as_ref().filter(|_| !values_charge) {
        Some(system) => system.curve.price(Mw(system.fan.median()), position),
        None => outlook.expected.paid_for(position * period),
    });
    for ((unit, &forced), part) in units.iter().zip(&flexibility.forced).zip(parts) {
        let wear = |output: Mw| unit.battery.wear_of(output * period);
        let expected = (forced + part) * period * price - (wear(unit.schedule + forced + part) - wear(unit.schedule));
        let steps = [forced, part].map(|volume| Step { volume, limit: None });
        orders.push(Order {
            expected: Some(expected),
            ..Order::energy(unit.asset, VenueId::IMBALANCE, gate.delivery, steps.into())
        });
    }
}

/// Each battery's position beyond the forced one, and the price that they count on.
fn by_band(outlook: &Outlook, dials: &RealTimeSettings, flexibility: &Flexibility) -> (Vec<Mw>, Option<Price>) {
    let (position, margin) = match &outlook.system {
        Some(system) => {
            let band = Band::of(&system.fan, dials.risk_quantile);
            let mut cases = system.curve.worst_cases(band.low, band.high);
            cases.iter_mut().for_each(|case| case.0 = case.0 - flexibility.forced());
            let rule = if dials.strategy() == Dispatch::Robust { robust } else { price_taker };
            rule(&cases, &system.curve.ladder, flexibility)
        }
        None => on_prices(&outlook.prices, dials.risk_quantile, flexibility),
    };
    let (mut parts, mut costs) = (vec![Mw::ZERO; flexibility.forced.len()], 0.0);
    for (block, part) in flexibility.share(position) {
        parts[block.unit] += part;
        costs += block.cost.0 * part.0;
    }
    (parts, (position != Mw::ZERO).then(|| Price((margin + costs) / position.0)))
}

/// Each battery in turn takes its best position, given how far those before it have moved the price.
fn by_worth(
    desk: &RealTime,
    gate: &Gate<'_>,
    outlook: &Outlook,
    units: &[Unit<'_>],
    flexibility: &Flexibility,
) -> Vec<Mw> {
    let (sample, mut taken) = (Sample { price: &outlook.expected, shift: Price::ZERO }, flexibility.forced());
    let part = |(index, unit): (usize, &Unit<'_>)| {
        let (forced, [up, down]) = (flexibility.forced[index], flexibility.room(index));
        let planned = unit.schedule + forced;
        let leeway = Leeway { schedule: unit.schedule, low: planned - down, high: planned + up };
        if up + down == Mw::ZERO {
            return Mw::ZERO;
        }
        let valuation = Horizon { desk, gate, asset: unit.asset, battery: unit.battery }.valuation(outlook.reference);
        let part = valuation.best_output(outlook.period, unit.stored, leeway, sample, taken - forced) - planned;
        taken += part;
        if part.abs() < Mw(1e-9) { Mw::ZERO } else { part }
    };
    units.iter().enumerate().map(part).collect()
}
