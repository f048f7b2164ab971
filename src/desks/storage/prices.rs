//! The prices that a price taker counts on at a gate: for the day, and for the day after it.

use super::arbitrage::{Arbitrage, Opening, Worth};
use super::problem::{Prices, Regime};
use crate::book::Battery;
use crate::desks::{Gate, Mandate};
use crate::error::{Error, Result};
use crate::forecast::capacity::CapacityPrice;
use crate::forecast::reserve_prices::{self, Conditions, Quantity};
use crate::forecast::{Context, Walked, activation, auction};
use crate::market::{Column, Day, Days, Direction, Periods, Price, VenueId};
use crate::note::Note;
use crate::stats::Fan;
use crate::stats::describe::{finite_or, mean};

/// The past days over which the premium of activation is averaged.
const PREMIUM_DAYS: i64 = 56;

/// The forecasts of a span of days.
pub enum Forecasts {
    /// The auction price, as forecast at each gate. Empty where no energy is sold.
    Auction(Vec<(VenueId, Walked<Fan>)>),
    /// Those of the paper's price taker, for the desk alone with aFRR.
    Paper(Walked<Conditions>),
}

/// One day's.
pub struct DayPrices {
    pub energy: Vec<Price>,
    /// `None` where aFRR is not sold, or has no price that may be counted on.
    reserve: Option<Vec<Conditions>>,
    pub notes: Vec<Note>,
}

fn of_day<'a, T>(walked: &'a Walked<T>, day: Day, notes: &mut Vec<Note>) -> Result<&'a [T]> {
    let forecast = walked.day(day).map_err(|lack| Error::new(format!("the price forecast for {day} {lack}")))?;
    notes.extend(forecast.note.iter().map(|note| Note::warning(format!("the price forecast {note}"))));
    Ok(&forecast.values)
}

impl Forecasts {
    pub fn new(context: Context<'_>, mandate: &Mandate, gates: &[VenueId], days: Days) -> Result<Self> {
        if mandate.alone && mandate.trades(VenueId::AFRR) {
            return Ok(Self::Paper(reserve_prices::forecast(context, days)?.required()?));
        }
        let at_gate = |gate: &VenueId| Ok((*gate, auction::forecast(context, *gate, days)?.required()?));
        let gates = gates.iter().filter(|_| mandate.trades(VenueId::DAY_AHEAD));
        Ok(Self::Auction(gates.map(at_gate).collect::<Result<_>>()?))
    }

    /// A schedule's volumes are fixed, so its mean profit over the price scenarios is its profit at their mean.
    pub fn at(&self, gate: &Gate<'_>) -> Result<DayPrices> {
        let mut notes = Vec::new();
        let (energy, reserve) = match self {
            Self::Paper(walked) => {
                let reserve = of_day(walked, gate.day, &mut notes)?;
                (Vec::from_iter(reserve.iter().map(|it| Price(it[Quantity::DayAhead]))), Some(reserve.to_vec()))
            }
            Self::Auction(by_gate) => {
                let energy: Vec<Price> = match by_gate.iter().find(|(venue, _)| *venue == gate.venue.id) {
                    Some((_, fans)) => {
                        of_day(fans, gate.day, &mut notes)?.iter().map(|fan| Price(fan.mean())).collect()
                    }
                    None => usual(gate).map(|price| Price(finite_or(price, 0.0))).collect(),
                };
                let reserve = gate.mandate.trades(VenueId::AFRR).then(|| expected_reserve(gate, &energy));
                (energy, reserve)
            }
        };
        let reserve = reserve.filter(|reserve| is_priced(gate, reserve, &mut notes));
        Ok(DayPrices { energy, reserve, notes })
    }
}

/// The book's prices of aFRR. They are means, since much of its pay comes in spikes that a median would miss. Activation
/// stands as far from the auction as it has lately, weighted by the energy activated.
fn expected_reserve(gate: &Gate<'_>, energy: &[Price]) -> Vec<Conditions> {
    let (view, venue) = (gate.context.view, gate.context.view.market().venue(VenueId::AFRR));
    let (past, auction) =
        (view.market().span(Days::before(gate.day, PREMIUM_DAYS)), view.series(&Column::DAY_AHEAD_PRICE));
    let premium = |way: Direction, price: &Column| {
        let (activated, price) = (view.series(&activation::columns(way).0), view.series(price));
        let called = || past.iter().filter_map(|at| Some((activated.get(at)?, price.get(at)? - auction.get(at)?)));
        called().map(|(power, premium)| power * premium).sum::<f64>() / called().map(|(power, _)| power).sum::<f64>()
    };
    let premiums = [
        premium(Direction::Up, &Column::AFRR_UP_ENERGY_PRICE),
        premium(Direction::Down, &Column::AFRR_DOWN_ENERGY_PRICE),
    ];
    let of_block = |block: Periods| {
        let expected =
            |side: usize| CapacityPrice::of(view, &venue.prices[side], block).map_or(f64::NAN, |it| it.expected().0);
        std::iter::repeat_n([0, 1].map(expected), block.len())
    };
    let capacity = view.market().blocks(gate.day, venue.block_hours).into_iter().flat_map(of_block);
    let conditions = |([up, down], &Price(energy)): ([f64; 2], &Price)| {
        Conditions([energy, f64::NAN, up, down, energy + premiums[0], energy + premiums[1], f64::NAN, f64::NAN])
    };
    capacity.zip(energy).map(conditions).collect()
}

/// Whether aFRR has its prices. Only the desk alone counts on assumed ones, and only if the user has set one.
fn is_priced(gate: &Gate<'_>, conditions: &[Conditions], notes: &mut Vec<Note>) -> bool {
    let lacks = |quantities: [Quantity; 2]| {
        quantities.iter().any(|quantity| conditions.iter().any(|it| it[*quantity].is_nan()))
    };
    let (capacity, energy) =
        (lacks([Quantity::UpCapacity, Quantity::DownCapacity]), lacks([Quantity::UpEnergy, Quantity::DownEnergy]));
    let Some(Price(assumed)) = gate.context.settings.storage.capacity_price.filter(|_| gate.mandate.alone) else {
        notes.extend((capacity || energy).then(|| Note::warning("aFRR lacks recent prices, so none is sold")));
        return !(capacity || energy);
    };
    let text = format!("there are no aFRR capacity prices, so storage.capacity_price = {assumed} is ASSUMED");
    notes.extend(capacity.then(|| Note::warning(text)));
    notes.extend(energy.then(|| Note::warning("there are no aFRR energy prices, so the day-ahead price is ASSUMED")));
    true
}

/// For each period of the day, last week's mean auction price at that time.
fn usual<'a>(gate: &Gate<'a>) -> impl Iterator<Item = f64> + use<'a> {
    let (market, prices) = (gate.context.view.market(), gate.context.view.series(&Column::DAY_AHEAD_PRICE));
    gate.delivery.iter().map(move |period| mean((1..=7).map(|back| prices.or_nan(market.days_earlier(period, back)))))
}

impl DayPrices {
    pub fn has_reserve(&self) -> bool {
        self.reserve.is_some()
    }

    /// One regime in each period, with the same prices for every level.
    pub fn regimes(&self, gate: &Gate<'_>) -> Vec<Vec<Regime>> {
        let storage = &gate.context.settings.storage;
        let regime = |(t, &Price(energy)): (usize, &Price)| {
            let of = |way: Direction| {
                self.reserve.as_ref().map_or((0.0, energy), |reserve| {
                    let capacity =
                        finite_or(reserve[t].capacity_price(way).0, storage.capacity_price.unwrap_or_default().0);
                    (capacity, finite_or(reserve[t].energy_price(way).0, energy))
                })
            };
            let prices =
                Prices { energy, reserve: Direction::BOTH.map(|direction| vec![of(direction); storage.levels]) };
            vec![Regime { prices, ..Regime::default() }]
        };
        self.energy.iter().enumerate().map(regime).collect()
    }

    /// What each charge at midnight would earn on the next day, taken to lie halfway between this one and the last week.
    pub fn worth_after(&self, gate: &Gate<'_>, battery: &Battery) -> Worth {
        let next =
            self.energy.iter().zip(usual(gate)).map(|(own, usual)| Price((own.0 + finite_or(usual, own.0)) / 2.0));
        let periods = Vec::from_iter(next.map(|price| Opening::whole(battery, price)));
        let after = &Worth::flat(battery, Price(mean(periods.iter().map(|period| period.price.0))));
        let (hours, fee) = (gate.context.view.market().period.hours(), gate.context.settings.fees.day_ahead);
        Arbitrage { battery, hours, fee, periods: &periods, after }.worth()
    }
}
