//! Values that cannot be true are left out before any model or settlement sees them.
//!
//! Each is judged by its column's limits and by the values before it, never by later ones.

use crate::book::{Asset, AssetKind};
use crate::market::{Column, Market, Mw, Mwh, Scope, Time, Unit, VenueId};

/// What services and loggers write for a missing value, with either sign.
const CODES: [f64; 14] = [
    999.0,
    999.9,
    999.99,
    9999.0,
    9999.9,
    9999.99,
    99_999.0,
    999_999.0,
    9_999_999.0,
    8888.0,
    32_767.0,
    32_768.0,
    65_535.0,
    4_294_967_295.0,
];

/// No balancing market has allowed a price of this size.
const DEAREST: f64 = 1e5;

/// A power this many times all before it is a fault. Once it has lasted `PERSISTS`, it is the series' new size.
const LEAP: f64 = 20.0;
const PERSISTS: i64 = 2 * 86_400;
const WEEK: i64 = 7 * 86_400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Code,
    PriceLimit,
    Capacity(Mw),
    Storage(Mwh),
    Unphysical,
    Leap,
}

#[derive(Clone, Copy, Debug)]
pub struct LeftOut {
    pub start: Time,
    pub value: f64,
    pub reason: Reason,
}

/// Judges one column's values, in order of time.
pub struct Sieve {
    limits: Option<(f64, f64, Reason)>,
    may_leap: bool,
    /// Traders bid 999, and auctions have cleared there.
    is_price: bool,
    /// The first value's time, and the lowest and highest that were kept.
    seen: Option<(Time, f64, f64)>,
    leaping_since: Option<Time>,
    pub left_out: Vec<LeftOut>,
}

fn limits(column: &Column, asset: Option<&Asset>, market: &Market) -> Option<(f64, f64, Reason)> {
    // The venues' limits are in euros or pounds, and are raised now and then.
    let money = if ["EUR", "GBP"].contains(&market.currency.as_str()) { 1.0 } else { 15.0 };
    let (auction, plain) = (market.venue(VenueId::DAY_AHEAD), column.unowned());
    let variable = column.weather().map_or("", |(_, variable)| variable.trim_end_matches(|c: char| c.is_ascii_digit()));
    Some(match (asset.map(|asset| asset.kind), column.unit()) {
        _ if plain == Column::DAY_AHEAD_PRICE => {
            let [low, high] = [auction.lowest_price.0.min(-500.0), auction.highest_price.0.max(3000.0)];
            (1.5 * money * low, 2.0 * money * high, Reason::PriceLimit)
        }
        (_, Unit::EnergyPrice | Unit::CapacityPrice) => (-DEAREST * money, DEAREST * money, Reason::PriceLimit),
        (Some(AssetKind::Battery(it)), Unit::Energy) => (-0.02 * it.top.0, 1.02 * it.top.0, Reason::Storage(it.top)),
        (Some(AssetKind::Battery(it)), _) => (-3.0 * it.charge.0, 3.0 * it.discharge.0, Reason::Capacity(it.discharge)),
        (Some(AssetKind::Plant(plant)), _) => {
            plant.capacity.map(|it| (-1.1 * it.0, 3.0 * it.0, Reason::Capacity(it)))?
        }
        // Even in km/h.
        _ if ["u", "v"].contains(&variable) => (-300.0, 300.0, Reason::Unphysical),
        _ if variable == "ws" => (0.0, 300.0, Reason::Unphysical),
        _ if ["ghi", "ssrd"].contains(&variable) => (-50.0, f64::MAX, Reason::Unphysical),
        _ if [Column::LOAD_OUTTURN, Column::LOAD_FORECAST].contains(&plain) => (1e-9, f64::MAX, Reason::Unphysical),
        _ => return None,
    })
}

impl Sieve {
    pub fn new(column: &Column, asset: Option<&Asset>, market: &Market) -> Self {
        let limits = limits(column, asset, market);
        let is_bounded = matches!(limits, Some((.., Reason::Capacity(_))));
        let may_leap = column.unit() == Unit::Power && column.scope() != Scope::Battery && !is_bounded;
        let is_price = matches!(column.unit(), Unit::EnergyPrice | Unit::CapacityPrice);
        Self { limits, may_leap, is_price, seen: None, leaping_since: None, left_out: Vec::new() }
    }

    fn fault(&mut self, start: Time, value: f64) -> Option<Reason> {
        let (first, low, high) = self.seen.unwrap_or((start, 0.0, 0.0));
        let is_far =
            || if value < 0.0 { value < 1.5 * low.min(0.0) } else { value > 1.5 * high && start.0 - first.0 >= WEEK };
        let beyond = self.limits.filter(|(low, high, _)| !(*low..=*high).contains(&value)).map(|(.., reason)| reason);
        let is_bid = self.is_price && (0.0..1000.0).contains(&value);
        let is_code = !is_bid && value.abs() >= CODES[0] && CODES.contains(&value.abs()) && is_far();
        match beyond {
            None | Some(Reason::Unphysical) if is_code => return Some(Reason::Code),
            Some(reason) => return Some(reason),
            None => {}
        }
        let size = high.max(-low);
        if !(self.may_leap && value.abs() > LEAP * size && size > 0.0 && start.0 - first.0 >= WEEK) {
            self.leaping_since.take_if(|since| start.0 - since.0 > 2 * PERSISTS);
            return None;
        }
        (start.0 - self.leaping_since.get_or_insert(start).0 < PERSISTS).then_some(Reason::Leap)
    }

    pub fn keeps(&mut self, start: Time, value: f64) -> bool {
        if let Some(reason) = self.fault(start, value) {
            self.left_out.push(LeftOut { start, value, reason });
            return false;
        }
        let (_, low, high) = self.seen.get_or_insert((start, value, value));
        (*low, *high) = (low.min(value), high.max(value));
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gb;

    /// Why a value is left out after ten days of hourly values from 0 to `usual`.
    fn judged(column: &str, usual: f64, value: f64) -> Option<Reason> {
        let mut sieve = Sieve::new(&Column::parse(column).unwrap(), None, &gb());
        assert!((0..240).all(|hour| sieve.keeps(Time(3600 * hour), usual * ((hour % 4 + 1) as f64) / 4.0)));
        sieve.fault(Time(3600 * 240), value)
    }

    #[test]
    fn a_spike_stays_and_a_code_counts_only_far_from_the_series() {
        assert_eq!(
            [999.0, 5400.0, 9999.0, -999.0].map(|it| judged("day_ahead_price", 90.0, it)),
            [None, None, Some(Reason::PriceLimit), Some(Reason::PriceLimit)]
        );
        assert_eq!(
            [-4000.0, 15_000.0, -9999.0].map(|it| judged("imbalance_price", 90.0, it)),
            [None, None, Some(Reason::Code)]
        );
        assert_eq!([999.0, -999.0].map(|it| judged("weather_park_ghi", 900.0, it)), [None, Some(Reason::Code)]);
        assert_eq!(
            [9999.0, 0.0, 4e5].map(|it| judged("load_mw", 9000.0, it)),
            [None, Some(Reason::Unphysical), Some(Reason::Leap)]
        );
    }
}
