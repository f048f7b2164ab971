//! The intraday desk: at each period's gate, it closes the plants' open position or keeps it. It never widens one.

use super::{Decision, Gate, Mandate, Trader};
use crate::book::{AssetId, Fees, Order, Plant, Step};
use crate::error::Result;
use crate::forecast::Context;
use crate::forecast::intraday::{Nowcast, Spreads};
use crate::market::{Column, Day, Days, Mw, Mwh, Price, PricePair, VenueId};
use crate::note::Note;

pub struct Intraday {
    plants: Vec<(AssetId, Plant, Nowcast)>,
    spreads: Spreads,
    first: Day,
    /// The price impact on each day from the first.
    impacts: Vec<f64>,
}

impl Intraday {
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let plants =
            mandate.plants().map(|(id, asset, plant)| Ok((id, *plant, Nowcast::prepare(context, asset, days)?)));
        Ok(Self {
            plants: plants.collect::<Result<_>>()?,
            spreads: Spreads::default(),
            first: days.first,
            impacts: days.iter().map(|day| mandate.price_impact(context, day)).collect(),
        })
    }
}

/// The part of an `open` position that is worth keeping: as much as is expected to gain more than the `premium` over
/// closing it, once it has moved the imbalance price against itself.
fn kept(open: Mwh, spreads: PricePair, impact: f64, premium: Price, fees: &Fees) -> Mwh {
    let gain = spreads.for_surplus(open) * open.0.signum() + fees.intraday - fees.imbalance - premium;
    if gain > Price::ZERO { open * (gain.0 / (2.0 * impact * open.0.abs())).min(1.0) } else { Mwh::ZERO }
}

impl Trader for Intraday {
    fn venues(&self) -> Vec<VenueId> {
        vec![VenueId::INTRADAY]
    }

    fn notes(&self) -> &[Note] {
        &[]
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        let (Context { view, settings, .. }, period) = (gate.context, gate.delivery.start);
        let (auction, mut open) = (Price(view.series(&Column::DAY_AHEAD_PRICE).or_nan(period)), Vec::new());
        for (id, plant, nowcast) in &self.plants {
            let (position, available) =
                (gate.book.position(*id, period), nowcast.of(gate.context, gate.day, gate.delivery)?);
            open.extend(available.map(|all| (*id, plant.output(position, all[0], auction) - position.sold())));
        }
        let (net, length) = (open.iter().map(|(_, own)| *own).sum::<Mw>(), view.market().period);
        let (spreads, impact) =
            (self.spreads.of(view, period), self.impacts[(gate.day.number() - self.first.number()) as usize]);
        let closed = net - kept(net * length, spreads, impact, settings.intraday.risk_premium, &settings.fees) / length;
        // Only the plants on the book's side trade, so that none pays a fee for what another nets away.
        open.retain(|(_, own)| own.0 * net.0 > 0.0);
        let on_side: Mw = open.iter().map(|(_, own)| *own).sum();
        for (asset, own) in open {
            let volume = gate.venue.lots_within((closed * (own / on_side)).abs()) * net.0.signum();
            let curve = Step::above(volume, None, Mw::ZERO);
            decision
                .orders
                .extend((volume != Mw::ZERO).then(|| Order::energy(asset, gate.venue.id, gate.delivery, curve)));
        }
        if !gate.live {
            let note =
                "intraday trades are SIMULATED at the market index plus the fee, which stands in for an order book";
            decision.notes.push(Note::warning(note));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn no_other_part_of_a_position_is_better_kept(
            open in -50.0..50.0f64, long in -30.0..30.0f64, wider in 0.0..20.0f64, impact in prop_oneof![Just(0.0), 0.0..1.0f64],
        ) {
            let (spreads, fees) = (
                PricePair { long: Price(long), short: Price(long + wider) },
                Fees { intraday: Price(0.5), imbalance: Price(0.2), ..Fees::default() },
            );
            let worth = |kept: f64| {
                let price = if kept > 0.0 { long } else { long + wider } - impact * kept;
                kept * price - (0.2 + 3.0) * kept.abs() - 0.5 * (open - kept).abs()
            };
            let ours = kept(Mwh(open), spreads, impact, Price(3.0), &fees).0;
            prop_assert!((0.0..=1.0).contains(&(ours / open)));
            prop_assert!((0..=200).all(|step| worth(open * f64::from(step) / 200.0) <= worth(ours) + 1e-9));
        }
    }
}
