//! What happened in the market. Clearing and settlement read this; no strategy is given it.

use smallvec::SmallVec;

use super::ImbalancePrice;
use crate::market::{Minutes, Price, VenueId};

/// One period. Wherever there are two of a thing, upward comes first.
#[derive(Clone, Debug)]
pub struct Outturn {
    /// By venue: the price of energy, or the two prices of reserve capacity.
    pub prices: SmallVec<[[Price; 2]; 3]>,
    /// The dearest accepted bids for aFRR capacity, where they are published apart from the mean ones.
    pub marginal: [Price; 2],
    /// By product, the price of response. Empty where the book trades none.
    pub response: Vec<Price>,
    /// The length of the run of negative auction prices that the period lies in.
    pub negative_run: Minutes,
    pub imbalance: ImbalancePrice,
    /// Per MWh of reserve activated. Downward, the provider pays.
    pub activation_price: [Price; 2],
    /// The share of the system's reserve that was called on: in the whole period, and in each of its finest steps.
    pub called: [f64; 2],
    pub called_by_step: Option<Vec<[f32; 2]>>,
}

impl Outturn {
    /// A venue's price of energy, or that of its reserve on one side.
    pub fn price(&self, venue: VenueId, side: usize) -> Price {
        self.prices.get(venue.0).map_or(Price::UNKNOWN, |prices| prices[side])
    }

    pub fn auction(&self) -> Price {
        self.prices[VenueId::DAY_AHEAD.0][0]
    }

    /// A market of energy alone.
    #[cfg(test)]
    pub fn at_prices(auction: f64, long: f64, short: f64) -> Self {
        let mut prices = SmallVec::from_buf([[Price::UNKNOWN; 2]; 3]);
        prices[0][0] = Price(auction);
        let published = crate::market::PricePair { long: Price(long), short: Price(short) };
        Self {
            prices,
            marginal: [Price::UNKNOWN; 2],
            response: Vec::new(),
            negative_run: Minutes(if auction < 0.0 { 60 } else { 0 }),
            imbalance: ImbalancePrice { published, impact: super::Impact::PerMwh(0.0) },
            activation_price: [Price::UNKNOWN; 2],
            called: [f64::NAN; 2],
            called_by_step: None,
        }
    }
}
