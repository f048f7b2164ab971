//! The places where a book trades, as data.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use chrono::NaiveTime;
use serde::{Deserialize, Serialize};

use super::product::ProductSettings;
use super::{Column, Minutes, Mw, Price, Product, ProductId, clock};
use crate::choice::choice;
use crate::error::{Error, Result, bail};
use crate::text::{plain, quoted};

/// A venue's place in its market's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VenueId(pub usize);

impl VenueId {
    pub const DAY_AHEAD: Self = Self(0);
    pub const AFRR: Self = Self(1);
    pub const IMBALANCE: Self = Self(2);
    pub const FCR: Self = Self(3);
    pub const RESPONSE: Self = Self(4);
    pub const INTRADAY: Self = Self(5);
}

/// The venues that the constants of [`VenueId`] stand for. All others follow, by name.
const FIRST: [&str; 6] = ["day-ahead", "afrr", "imbalance", "fcr", "response", "intraday"];

choice! {
    /// What a venue trades, and so under which columns of a statement its trades are booked.
    Account {
        DayAhead = "day-ahead",
        Intraday = "intraday",
        /// Capacity whose activated energy is published and paid for.
        Reserve = "reserve",
        /// Capacity that answers the frequency.
        Response = "response",
        Imbalance = "imbalance",
    }
}

impl Account {
    pub fn is_capacity(self) -> bool {
        matches!(self, Self::Reserve | Self::Response)
    }
}

/// When orders are due.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GateRule {
    /// For a whole delivery day, at this local time on the day before.
    DayBefore(NaiveTime),
    /// For each period, this long before it starts.
    BeforeDelivery(Minutes),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Venue {
    pub id: VenueId,
    pub name: String,
    pub account: Account,
    pub gate: GateRule,
    /// From the gate to the publication of its results.
    pub results: Minutes,
    /// What it clears at: one column for energy, or the upward and the downward one for reserve.
    pub prices: Vec<Column>,
    /// For response, each with its own price.
    pub products: Vec<Product>,
    /// Capacity is sold in blocks of this many hours, and in whole lots.
    pub block_hours: u8,
    pub lot: Mw,
    /// Otherwise every winner gets the clearing price.
    pub pays_as_bid: bool,
    pub lowest_price: Price,
    pub highest_price: Price,
    pub tick: Price,
    /// Whether the market's rules let a book trade here.
    pub allowed: bool,
    /// Whether the market has it. One that it lacks is still traded if the data has its prices.
    pub offered: bool,
}

/// Only its times can change a forecast, and the cache's keys are all that this hash is for.
impl Hash for Venue {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.gate, self.results).hash(state);
    }
}

impl Venue {
    /// Whether it closes once for a whole day, and not period by period.
    pub fn is_auction(&self) -> bool {
        matches!(self.gate, GateRule::DayBefore(_))
    }

    /// The whole lots within `power`, which a solver may have left a hair short of one.
    pub fn lots_within(&self, power: Mw) -> Mw {
        if self.lot > Mw::ZERO { self.lot * (power / self.lot + 1e-4).floor() } else { power }
    }

    /// The lowest limit that this venue takes and that is no lower than `price`.
    pub fn limit_from(&self, price: Price) -> Price {
        let on_tick =
            if self.tick > Price::ZERO { (price / self.tick - 1e-6).ceil() / self.tick.0.recip() } else { price.0 };
        Price(on_tick + 0.0).within(self.lowest_price, self.highest_price)
    }
}

/// A venue's entry in the data, or the changes that a profile or a user makes to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VenueSettings {
    pub account: Option<Account>,
    pub gate: Option<String>,
    pub gate_minutes: Option<Minutes>,
    pub results_minutes: Option<Minutes>,
    pub prices: Option<Vec<Column>>,
    pub products: Option<BTreeMap<String, ProductSettings>>,
    pub block_hours: Option<u8>,
    pub lot_mw: Option<Mw>,
    pub pays_as_bid: Option<bool>,
    pub lowest_price: Option<Price>,
    pub highest_price: Option<Price>,
    pub tick: Option<Price>,
    pub allowed: Option<bool>,
    pub offered: Option<bool>,
}

pub type VenueTable = BTreeMap<String, VenueSettings>;

static COMMON: LazyLock<VenueTable> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/venues.toml")).expect("embedded venues are valid"));

/// The common venues under these changes, of which the first that sets a key wins.
pub fn build(changes: &[&VenueTable]) -> Result<Vec<Venue>> {
    let tables = [changes, &[&*COMMON]].concat();
    let mut names = Vec::from_iter(tables.iter().flat_map(|table| table.keys()));
    names.sort_by_key(|name| (FIRST.iter().position(|first| first == name).unwrap_or(FIRST.len()), *name));
    names.dedup();
    let mut ids = (0..).map(ProductId);
    let venue = |(place, name): (usize, &String)| {
        let entries = Vec::from_iter(tables.iter().filter_map(|table| table.get(name)));
        merged(VenueId(place), name, &entries, &mut ids)
            .map_err(|error| error.within(format!("market.venues.{}", plain(name))))
    };
    names.into_iter().enumerate().map(venue).collect()
}

fn merged(
    id: VenueId,
    name: &str,
    entries: &[&VenueSettings],
    ids: &mut impl Iterator<Item = ProductId>,
) -> Result<Venue> {
    macro_rules! first {
        ($key:ident) => {
            entries.iter().find_map(|entry| entry.$key.clone())
        };
    }
    let unknown =
        || Error::new(format!("{} is not a venue; use {}, or describe it whole", quoted(name), FIRST.join(", ")));
    let gate = match (first!(gate), first!(gate_minutes)) {
        (Some(time), None) => GateRule::DayBefore(clock("gate", &time)?),
        (None, Some(minutes @ Minutes(0..=1440))) => GateRule::BeforeDelivery(minutes),
        (None, None) => return Err(unknown()),
        _ => bail!("it closes either at `gate` on the day before, or `gate_minutes` (0 to 1440) before each period"),
    };
    let product = |((name, product), id): ((String, ProductSettings), ProductId)| {
        product.build(id, &name).map_err(|error| error.within(format!("products.{}", plain(&name))))
    };
    let venue = Venue {
        id,
        name: name.to_owned(),
        account: first!(account).ok_or_else(unknown)?,
        gate,
        results: first!(results_minutes).unwrap_or_default(),
        prices: first!(prices).unwrap_or_default(),
        products: first!(products).into_iter().flatten().zip(ids).map(product).collect::<Result<_>>()?,
        block_hours: first!(block_hours).unwrap_or(4),
        lot: first!(lot_mw).unwrap_or_default(),
        pays_as_bid: first!(pays_as_bid).unwrap_or(false),
        lowest_price: first!(lowest_price).unwrap_or(Price(-9999.0)),
        highest_price: first!(highest_price).unwrap_or(Price(9999.0)),
        tick: first!(tick).unwrap_or_default(),
        allowed: first!(allowed).unwrap_or(true),
        offered: first!(offered).unwrap_or(true),
    };
    let columns = match venue.account {
        Account::DayAhead | Account::Intraday => 1,
        Account::Reserve => 2,
        Account::Response | Account::Imbalance => 0,
    };
    if COMMON.get(name).is_some_and(|common| common.account != Some(venue.account)) {
        bail!("the account of a built-in venue cannot change; remove `account`");
    }
    if venue.prices.len() != columns {
        bail!("`prices` must name {columns} of the price columns for the account {}", venue.account);
    }
    if venue.products.is_empty() == (venue.account == Account::Response) {
        bail!("`products` belongs to the account response, which needs at least one");
    }
    if venue.account.is_capacity() && !matches!(gate, GateRule::DayBefore(_)) {
        bail!("capacity is sold on the day before; give `gate` instead of `gate_minutes`");
    }
    if !24u8.is_multiple_of(venue.block_hours) || !(0.0..=1000.0).contains(&venue.lot.0) {
        bail!("block_hours must divide the day, and lot_mw be from 0 to 1000");
    }
    let soonest = i32::from(matches!(gate, GateRule::DayBefore(_)));
    if !(soonest..=600).contains(&venue.results.0) {
        bail!("results_minutes: {} is out of range; use {soonest} to 600", venue.results.0);
    }
    if !(venue.lowest_price < venue.highest_price && (0.0..=100.0).contains(&venue.tick.0)) {
        bail!("lowest_price must be below highest_price, and tick from 0 to 100");
    }
    Ok(venue)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::MarketSettings;
    use crate::testing::{day, gb, time};

    #[test]
    fn a_limit_goes_up_to_a_tick_and_stays_within_the_venue_s_prices() {
        let limits =
            [-35.0, 12.341, -0.001, -900.0].map(|price| gb().venue(VenueId::DAY_AHEAD).limit_from(Price(price)).0);
        assert_eq!(limits, [-35.0, 12.35, 0.0, -500.0]);
    }

    #[test]
    fn each_venue_has_its_own_gate_and_time_of_results() {
        let build = |text: &str| toml::from_str::<MarketSettings>(&format!("profile = 'GB'\n{text}")).unwrap().build();
        let market = build("auction_minutes = 40\nvenues.afrr = { gate = '07:30', results_minutes = 15 }").unwrap();
        assert_eq!(market.reserve_gate(day("2024-01-10")), time("2024-01-09T07:30:00Z"));
        assert_eq!([VenueId::DAY_AHEAD, VenueId::AFRR].map(|id| market.venue(id).results.0), [40, 15]);
        assert!(build("venues.afr.tick = 1").unwrap_err().to_string().contains("`afr` is not a venue"));
    }
}
