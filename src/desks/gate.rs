//! What a trader is given at a gate, and what it gives back.

use crate::book::{Asset, AssetId, Battery, Book, Order, Plant};
use crate::error::{Error, Result};
use crate::forecast::Context;
use crate::forecast::capacity::CapacityPrice;
use crate::forecast::depth::Depth;
use crate::market::{AssetName, Column, Day, Direction, Minutes, Money, Mwh, Period, Periods, Price, Venue, VenueId};
use crate::note::Note;
use crate::settings::Settings;

/// Which assets may trade where.
#[derive(Clone, Debug)]
pub struct Mandate {
    pub assets: Vec<Asset>,
    pub venues: Vec<VenueId>,
    /// Whether one desk has the assets to itself, and trades and settles by the conventions of its paper.
    pub alone: bool,
    /// What was left out, and why.
    pub notes: Vec<Note>,
}

impl Mandate {
    pub fn numbered(&self) -> impl Iterator<Item = (AssetId, &Asset)> + Clone {
        (0..).map(AssetId).zip(&self.assets)
    }

    pub fn id_of(&self, name: &AssetName) -> Option<AssetId> {
        self.assets.iter().position(|asset| asset.name == *name).map(AssetId)
    }

    pub fn plants(&self) -> impl Iterator<Item = (AssetId, &Asset, &Plant)> + Clone {
        self.numbered().filter_map(|(id, asset)| Some((id, asset, asset.plant()?)))
    }

    pub fn batteries(&self) -> impl Iterator<Item = (AssetId, &Asset, &Battery)> + Clone {
        self.numbered().filter_map(|(id, asset)| Some((id, asset, asset.battery()?)))
    }

    /// Whether it is the battery that the one-battery keys of `[storage]` and `[real_time]` are about.
    pub fn is_main_battery(&self, asset: AssetId, settings: &Settings) -> bool {
        self.assets[asset.0].label == settings.battery_sections()[0].0
    }

    pub fn trades(&self, venue: VenueId) -> bool {
        self.venues.contains(&venue)
    }

    /// A note on one asset, which names it unless it is the only one.
    pub fn about(&self, asset: &Asset, note: Note) -> Note {
        if self.assets.len() > 1 { note.about(&asset.label) } else { note }
    }

    /// How far a MWh of the book's imbalance moves its price on `day`. Where it is not set, the book takes the estimate
    /// of that day's gate, and a desk alone takes none.
    pub fn price_impact(&self, context: Context<'_>, day: Day) -> f64 {
        let estimate = || Depth::before(context.view, day).map(|depth| depth.slope);
        context.settings.portfolio.price_impact.or_else(|| if self.alone { None } else { estimate() }).unwrap_or(0.0)
    }
}

/// A battery's stored energy as a period starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Charge {
    pub at: Period,
    pub stored: Mwh,
}

/// For each day on which a battery held capacity, oldest first: whether it delivered in full.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DeliveryRecord(pub Vec<bool>);

impl DeliveryRecord {
    /// NaN without any such day.
    pub fn share_in_full(&self) -> f64 {
        crate::stats::mean(self.0.iter().map(|in_full| f64::from(*in_full)))
    }
}

/// One venue's gate for some periods: the data, the positions and the charges as they stand at that instant.
#[derive(Clone, Copy)]
pub struct Gate<'a> {
    /// Its view ends at the gate, and its settings hold the dials.
    pub context: Context<'a>,
    pub mandate: &'a Mandate,
    pub venue: &'a Venue,
    pub day: Day,
    pub delivery: Periods,
    pub book: &'a Book,
    /// By asset, the newest that is known.
    pub charges: &'a [Charge],
    /// By asset, how its past days were delivered.
    pub records: &'a [DeliveryRecord],
    /// Whether the orders are for submitting, so that what the trader has typed applies.
    pub live: bool,
}

impl Gate<'_> {
    /// A battery's charge as `period` starts, if it keeps its positions until then, and the energy by which it cannot.
    pub fn charge_at(&self, asset: AssetId, battery: &Battery, period: Period) -> (Mwh, Mwh) {
        let Charge { at, mut stored } = self.charges[asset.0];
        let outputs =
            Periods { start: at, end: period }.iter().map(|period| self.book.position(asset, period).scheduled());
        let missed = battery.follow(&mut stored, outputs, self.context.view.market().period);
        (stored, missed)
    }

    /// The price to bid for a block of capacity that would earn `cost` elsewhere, and that must beat the price in `bar`.
    /// Where every winner gets the clearing price, nothing is gained by asking more than the cost.
    pub fn asking_price(&self, bar: &Column, block: Periods, cost: Price) -> Price {
        let expected = self.venue.pays_as_bid.then(|| CapacityPrice::of(self.context.view, bar, block)).flatten();
        self.venue.limit_from(expected.map_or(cost, |price| price.best_bid(cost)))
    }

    /// The same for reserve, which must beat the marginal price where one is published.
    pub fn asking_price_of_reserve(&self, direction: Direction, block: Periods, cost: Price) -> Price {
        let (marginal, published) =
            (&Column::AFRR_MARGINAL_PRICES[direction as usize], &self.venue.prices[direction as usize]);
        let is_published = CapacityPrice::of(self.context.view, marginal, block).is_some();
        self.asking_price(if is_published { marginal } else { published }, block, cost)
    }

    /// Whether the book's orders at another venue for this day were due before this gate.
    pub fn follows(&self, venue: VenueId) -> bool {
        let market = self.context.view.market();
        let turn = |venue: VenueId| (market.gate_of(venue, self.day), std::cmp::Reverse(venue.0));
        self.mandate.trades(venue) && turn(venue) < turn(self.venue.id)
    }
}

#[derive(Debug, Default)]
pub struct Decision {
    /// For this venue, or for one whose gate is still to come.
    pub orders: Vec<Order>,
    pub notes: Vec<Note>,
    /// Why an asset got no orders. The other assets' stand.
    pub failures: Vec<(AssetId, Error)>,
    /// The VaR of each period, where the desk has scenarios.
    pub var: Vec<(Period, Money)>,
    /// The furthest that the plants' day-ahead offers stand from their forecast.
    pub largest_position: Option<Mwh>,
}

/// A desk with its forecasts made.
pub trait Trader: Send + Sync {
    /// The venues at whose gates it decides.
    fn venues(&self) -> Vec<VenueId>;

    /// How long before each gate it decides.
    fn notice(&self, _settings: &Settings, _period: Minutes) -> Minutes {
        Minutes(0)
    }

    /// What to bear in mind of its forecasts.
    fn notes(&self) -> &[Note];

    /// The same gate always gives the same decision.
    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()>;
}
