//! The reserve desk: how much of a wind and solar plant's output to promise as aFRR (Camal 2018).

mod offers;

pub use offers::{ReserveOffer, decide};

use super::{Decision, Desk, Gate, Mandate, Trader};
use crate::book::{Asset, AssetId, Order, Plant, ReserveBid, Step};
use crate::choice::Choice;
use crate::error::{Result, bail};
use crate::forecast::production::{self, Production};
use crate::forecast::reserve_prices::{self, Conditions, Quantity, Spreads};
use crate::forecast::{Context, Walked, spreads};
use crate::market::{Column, Day, Days, Direction, Minutes, Mw, Period, Periods, Price, VenueId};
use crate::note::Note;
use crate::settings::{ReserveSettings, Sides};
use crate::stats::Fan;
use crate::stats::fan::LEVELS;

/// One plant in one period.
#[derive(Clone, Debug)]
pub struct Outlook {
    pub day: Day,
    pub period: Period,
    /// Hours since the delivery day began, by the clock, which place it in a product.
    pub hour: u8,
    pub production: Production,
    /// The prices of energy in both include the plant's support, less its running cost.
    pub prices: Conditions,
    pub persisted: Conditions,
    pub dependence: Option<Box<Dependence>>,
}

/// What the copula says of the spreads.
#[derive(Clone, Debug)]
pub struct Dependence {
    /// The spreads expected at each of production's quantiles.
    pub by_level: [Spreads; LEVELS.len()],
    pub revenue: Fan,
}

/// Each plant's outlooks on the days that have their forecasts, in order.
#[derive(Clone)]
pub struct Reserve {
    pub plants: Vec<(AssetId, Vec<Outlook>)>,
    notes: Vec<Note>,
}

/// What a MWh made brings besides its price, which upward reserve forgoes too.
fn margin(plant: &Plant, prices: &Conditions) -> Price {
    plant.support_per_mwh(Price(prices[Quantity::DayAhead]), Minutes(0)) - plant.running_cost
}

/// The market's prices as they are for one plant.
pub fn prices_for(plant: &Plant, mut prices: Conditions) -> Conditions {
    let margin = margin(plant, &prices);
    [Quantity::DayAhead, Quantity::Imbalance].into_iter().for_each(|quantity| prices.0[quantity as usize] += margin.0);
    prices
}

impl Reserve {
    /// The copula's forecasts are made only if `with_copula`, since they need two more months of the others.
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days, with_copula: bool) -> Result<Self> {
        super::require(Desk::Reserve, context)?;
        let prices = reserve_prices::forecast(context, days)?;
        let persisted = reserve_prices::forecast_with(context, reserve_prices::Model::Persistence, days)?;
        let (mut desk, mut failure) = (Self { plants: Vec::new(), notes: Vec::new() }, None);
        for (id, asset, _) in mandate.plants() {
            let production = production::forecast(context, asset, VenueId::AFRR, days)?;
            let spreads = with_copula.then(|| spreads::forecast(context.of(&asset.name), days)).transpose()?;
            let stand_in = spreads.iter().flat_map(|spreads| spreads.notes(days));
            let stand_in = stand_in.map(|note| format!("copula uses the optimal quantile where the {note}"));
            let notes = production.notes(days).into_iter().chain(stand_in);
            desk.notes.extend(notes.map(|note| mandate.about(asset, Note::warning(note))));
            desk.plants.push((id, outlooks(context, asset, &production, [&prices, &persisted], spreads.as_ref())));
            failure = failure.or(production.required().err());
        }
        desk.notes.extend(prices.notes(days).into_iter().map(Note::warning));
        if desk.plants.iter().all(|(_, outlooks)| outlooks.is_empty()) {
            failure.map_or(Ok(()), Err)?;
            let prices = prices.required()?;
            if let Some((day, quantity)) =
                prices.days().filter_map(|(day, it)| Some((day, unknown(&it.values[0])?))).last()
            {
                let columns = Vec::from_iter(quantity.columns().iter().map(Column::to_string));
                bail!("the reserve desk needs {} within the 14 days before {day}", columns.join(" and "));
            }
        }
        Ok(desk)
    }

    /// Each plant's outlooks in `span`.
    pub fn within(&self, span: Periods) -> impl Iterator<Item = (AssetId, &[Outlook])> + Clone {
        self.plants.iter().map(move |(id, outlooks)| (*id, super::within(outlooks, span, |outlook| outlook.period)))
    }
}

/// The capacity price at which a MW of reserve earns just what it would as energy.
fn forgone(product: &[Outlook], direction: Direction) -> Price {
    let of_period =
        |Outlook { prices, .. }: &Outlook| prices.capacity_price(direction) - prices.spreads(direction, 0.0).revenue;
    Price(crate::stats::mean(product.iter().map(|outlook| of_period(outlook).0)))
}

fn unknown(prices: &Conditions) -> Option<Quantity> {
    Quantity::ALL.iter().copied().find(|quantity| prices[*quantity].is_nan())
}

fn outlooks(
    context: Context<'_>,
    asset: &Asset,
    production: &Walked<Production>,
    [prices, persisted]: [&Walked<Conditions>; 2],
    spreads: Option<&Walked<spreads::SpreadFans>>,
) -> Vec<Outlook> {
    let (market, plant, mut outlooks) = (context.view.market(), asset.plant().copied().unwrap_or_default(), Vec::new());
    for (day, production) in production.days() {
        let (Ok(prices), Ok(persisted)) = (prices.day(day), persisted.day(day)) else { continue };
        if unknown(&prices.values[0]).is_some() {
            continue;
        }
        let spreads = spreads.and_then(|spreads| spreads.day(day).ok());
        outlooks.extend(market.slotted(day).enumerate().map(|(i, (slot, period))| {
            let margin = margin(&plant, &prices.values[i]);
            let dependence = |fans: &spreads::SpreadFans| {
                let given = production.values[i].fan.quantiles().map(|power| fans.given(power));
                let by_level = given.map(|it| Spreads { revenue: it.revenue - margin, penalty: it.penalty - margin });
                Box::new(Dependence { by_level, revenue: fans.fans[0].map(|spread| spread - margin.0) })
            };
            Outlook {
                day,
                period,
                hour: (slot as i64 / market.periods_per_hour()) as u8,
                production: production.values[i],
                prices: prices_for(&plant, prices.values[i]),
                persisted: prices_for(&plant, persisted.values[i]),
                dependence: spreads.map(|spreads| dependence(&spreads.values[i])),
            }
        }));
    }
    outlooks
}

impl Trader for Reserve {
    fn venues(&self) -> Vec<VenueId> {
        vec![VenueId::AFRR]
    }

    fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Alone, it also sells the energy. In the book the day-ahead desk does, no MW backs reserve both ways, and a bid
    /// has the venue's blocks and lots, and a price.
    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        let (set, alone) = (&gate.context.settings.reserve, gate.mandate.alone);
        let sides = if set.sides == Sides::Symmetric && !alone { Sides::Strict } else { set.sides };
        let product_hours = if alone { set.product_hours } else { gate.venue.block_hours };
        let dials = ReserveSettings { sides, product_hours, ..set.clone() };
        for (asset, outlooks) in self.within(gate.delivery) {
            let unsold = |outlook: &Outlook| Outlook {
                production: outlook.production.less(gate.book.position(asset, outlook.period).sold()),
                ..outlook.clone()
            };
            let left = gate.follows(VenueId::DAY_AHEAD).then(|| Vec::from_iter(outlooks.iter().map(unsold)));
            let offers = decide(left.as_deref().unwrap_or(outlooks), &dials);
            let mut first = 0;
            for product in offers::products(outlooks, &dials) {
                let delivery = Periods::before(product[product.len() - 1].period + 1, product.len() as i64);
                let bids = Direction::BOTH.into_iter().zip([offers[first].up, offers[first].down]);
                let bids = bids.map(|(direction, power)| match ReserveBid::new(direction, power) {
                    bid if alone => bid,
                    bid => ReserveBid {
                        power: gate.venue.lots_within(power),
                        limit: Some(gate.asking_price_of_reserve(direction, delivery, forgone(product, direction))),
                        ..bid
                    },
                });
                let bids = bids.filter(|bid| bid.power > Mw::ZERO);
                decision.orders.extend(bids.map(|bid| Order::reserve(asset, VenueId::AFRR, delivery, bid)));
                first += product.len();
            }
            if alone {
                let venue = gate.context.view.market().venue(VenueId::DAY_AHEAD);
                let limit = gate.mandate.assets[asset.0]
                    .plant()
                    .and_then(Plant::break_even)
                    .map(|price| venue.limit_from(price));
                decision.orders.extend(outlooks.iter().zip(&offers).map(|(outlook, offer)| {
                    let steps = Step::above(offer.energy, limit, offer.down);
                    Order::energy(asset, VenueId::DAY_AHEAD, Periods::single(outlook.period), steps)
                }));
            }
        }
        Ok(())
    }
}
