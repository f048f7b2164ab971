//! One period's position, from the band or the whole fan, shared among the batteries.

use super::dispatch::{Band, price_taker, robust};
use super::fleet::Unit;
use super::value::Valuation;
use super::{Flexibility, Outlook};
use crate::book::{Order, Step};
use crate::desks::Gate;
use crate::market::{Minutes, Money, Mw, Mwh, Price, VenueId};
use crate::settings::{Dispatch, RealTimeSettings};

/// An order for each battery. Its first step is what the battery's limits force, and its second what the desk chose.
pub fn orders(gate: &Gate<'_>, outlook: &Outlook, valuation: &Valuation, orders: &mut Vec<Order>) {
    let period = gate.context.view.market().period;
    let units = Vec::from_iter(gate.mandate.batteries().map(|(asset, _, battery)| Unit::at(gate, asset, battery)));
    let flexibility = Flexibility::of(&units, outlook.reference, period);
    let (chosen, counted_on) =
        choose(outlook, valuation, &gate.context.settings.real_time, &units, &flexibility, period);
    let price =
        counted_on.unwrap_or_else(|| outlook.curve.price(Mw(outlook.fan.median()), flexibility.forced() + chosen));
    for (index, (unit, &forced)) in units.iter().zip(&flexibility.forced).enumerate() {
        let part: Mw = flexibility.share(chosen).filter(|(block, _)| block.unit == index).map(|(_, part)| part).sum();
        let wear = |output: Mw| unit.battery.wear_of(output * period);
        let expected = (forced + part) * period * price - (wear(unit.schedule + forced + part) - wear(unit.schedule));
        let steps = [forced, part].map(|volume| Step { volume, limit: None });
        orders.push(Order {
            expected: Some(expected),
            ..Order::energy(unit.asset, VenueId::IMBALANCE, gate.delivery, steps.into())
        });
    }
}

/// The position beyond the forced one, and the price that it counts on.
fn choose(
    outlook: &Outlook,
    valuation: &Valuation,
    dials: &RealTimeSettings,
    units: &[Unit<'_>],
    flexibility: &Flexibility,
    period: Minutes,
) -> (Mw, Option<Price>) {
    let (band, forced) = (Band::of(&outlook.fan, dials.risk_quantile), flexibility.forced());
    let rule = match dials.strategy {
        // The yardstick is the robust rule, on forecasts that are the outturn.
        Dispatch::Robust | Dispatch::Perfect => robust,
        Dispatch::PriceTaker => price_taker,
        Dispatch::Optimal => {
            let best = optimal(valuation, units, flexibility, period);
            let trades = best != Mw::ZERO && forced + best != Mw::ZERO;
            return (best, trades.then(|| Money(valuation.revenue(forced + best)) / ((forced + best) * period)));
        }
    };
    let mut cases = outlook.curve.worst_cases(band.low, band.high);
    cases.iter_mut().for_each(|case| case.0 = case.0 - forced);
    let (position, margin) = rule(&cases, &outlook.curve.ladder, flexibility);
    let costs: f64 = flexibility.share(position).map(|(block, part)| block.cost.0 * part.0).sum();
    (position, (position != Mw::ZERO).then(|| Price((margin + costs) / position.0)))
}

/// The position whose expected revenue, less wear, plus the worth of the charge that it leaves, is highest.
fn optimal(valuation: &Valuation, units: &[Unit<'_>], flexibility: &Flexibility, period: Minutes) -> Mw {
    let planned = |unit: usize| units[unit].schedule + flexibility.forced[unit];
    let idle: Mwh =
        units.iter().enumerate().map(|(index, unit)| unit.stored + unit.battery.gain(planned(index), period)).sum();
    let value = |position: Mw| {
        let (mut stored, mut wear) = (idle, Money::ZERO);
        for (block, part) in flexibility.share(position) {
            let (battery, before) = (units[block.unit].battery, planned(block.unit));
            stored += battery.gain(before + part, period) - battery.gain(before, period);
            wear += battery.wear_of((before + part) * period) - battery.wear_of(before * period);
        }
        valuation.revenue(flexibility.forced() + position) - wear.0 + valuation.worth(stored)
    };
    let (low, high) = flexibility.reach();
    let candidates =
        valuation.positions().map(|position| position.within(low, high)).map(|position| (position, value(position)));
    candidates
        .into_iter()
        .fold((Mw::ZERO, value(Mw::ZERO) + 1e-6), |best, next| if next.1 > best.1 { next } else { best })
        .0
}
