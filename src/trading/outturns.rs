//! What happened on a span of days, in dense arrays. A run clears and settles against it, and shows it to no trader.

use crate::book::{Clearing, ImbalancePrice, Impact, Outturn, negative_runs};
use crate::desks::Mandate;
use crate::forecast::reserve_prices::{Conditions, Quantity};
use crate::forecast::{Context, activation};
use crate::market::{Column, Days, Direction, Mw, Mwh, Period, Periods, Price, PricePair, Venue, VenueId};

/// A run of negative prices is followed this far beyond the span: as far as a support scheme may ask.
const LONGEST_RUN_HOURS: i64 = 168;

#[derive(Clone)]
pub struct Outturns {
    pub span: Periods,
    pub market: Vec<Outturn>,
    /// By asset and period, what the weather let a plant make. A battery has none.
    pub available: Vec<Vec<Mw>>,
    /// The periods that a desk alone leaves unsettled, since its paper's figures need every price.
    withheld: Vec<bool>,
    pub clearing: Clearing,
    /// Whether energy that was sold and not delivered loses its own price instead of settling as imbalance,
    /// as in Toubeau (2021).
    pub buys_back: bool,
}

impl Outturns {
    pub fn read(context: Context<'_>, mandate: &Mandate, days: Days) -> Self {
        let (view, market) = (context.view, context.view.market());
        let (span, reach) = (market.span(days), LONGEST_RUN_HOURS * market.periods_per_hour());
        let auction = view.series(&Column::DAY_AHEAD_PRICE);
        let around = Vec::from_iter(
            (Periods { start: span.start - reach, end: span.end + reach }).iter().map(|at| Price(auction.or_nan(at))),
        );
        let mut runs = negative_runs(&around, market.period).skip(reach as usize);
        let is_priced =
            |venue: &Venue| venue.id == VenueId::AFRR || (!venue.prices.is_empty() && mandate.trades(venue.id));
        let priced = market.venues.iter().rposition(is_priced).map_or(0, |last| last + 1);
        let venues = Vec::from_iter(
            market.venues[..priced].iter().map(|venue| Vec::from_iter(venue.prices.iter().map(|it| view.series(it)))),
        );
        let sells_response = mandate.venues.iter().any(|venue| !market.venue(*venue).products.is_empty());
        let products = market.venues.iter().flat_map(|venue| &venue.products).filter(|_| sells_response);
        let response = Vec::from_iter(products.map(|product| view.series(&product.price)));
        let marginal = Column::AFRR_MARGINAL_PRICES.map(|column| view.series(&column));
        let (imbalance, conditions) = (view.imbalance_prices(), Conditions::reader(view));
        let holds_reserve = mandate.trades(VenueId::AFRR) && mandate.batteries().next().is_some();
        let mut outturns = Vec::with_capacity(span.len());
        for day in days.iter() {
            let impact = Impact::PerMwh(mandate.price_impact(context, day));
            let requirement =
                || activation::requirement(view.before(VenueId::AFRR, day), context.settings.storage.requirement_mw);
            let steps = holds_reserve.then(|| activation::reader(view, requirement()));
            outturns.extend(market.periods(day).iter().zip(&mut runs).map(|(period, negative_run)| {
                let (actual, unknown) = (conditions(period), PricePair { long: Price::UNKNOWN, short: Price::UNKNOWN });
                let prices = |columns: &Vec<crate::market::Known<'_>>| {
                    [0, 1].map(|side| columns.get(side).map_or(Price::UNKNOWN, |known| Price(known.or_nan(period))))
                };
                Outturn {
                    prices: venues.iter().map(prices).collect(),
                    marginal: marginal.map(|known| Price(known.or_nan(period))),
                    response: response.iter().map(|known| Price(known.or_nan(period))).collect(),
                    negative_run,
                    imbalance: ImbalancePrice {
                        published: imbalance.pair(period).unwrap_or(unknown),
                        impact: impact.clone(),
                    },
                    activation_price: Direction::BOTH.map(|direction| actual.energy_price(direction)),
                    called: [actual[Quantity::UpActivation], actual[Quantity::DownActivation]],
                    called_by_step: steps.as_ref().and_then(|read| read(period)),
                }
            }));
        }
        let available = mandate.assets.iter().map(|asset| {
            let [meter, held] =
                [Column::PRODUCTION_OUTTURN, Column::CURTAILED].map(|it| view.of(&asset.name).series(&it));
            // In a backtest, a plant that can stop is curtailed by the book's own orders instead.
            let made = |period, curtailable| {
                Mw(meter.or_nan(period) + held.get(period).filter(|_| curtailable).unwrap_or(0.0))
            };
            asset
                .plant()
                .map_or_else(Vec::new, |plant| span.iter().map(|period| made(period, plant.curtailable)).collect())
        });
        let withheld = vec![false; span.len()];
        Self {
            span,
            market: outturns,
            available: available.collect(),
            withheld,
            clearing: Clearing::Published,
            buys_back: false,
        }
    }

    /// Where a period of the span stands in the arrays.
    pub fn place(&self, period: Period) -> usize {
        (period.0 - self.span.start.0) as usize
    }

    pub fn at(&self, period: Period) -> &Outturn {
        &self.market[self.place(period)]
    }

    pub fn of(&self, periods: Periods) -> &[Outturn] {
        &self.market[self.place(periods.start)..self.place(periods.end)]
    }

    /// Lets `adapt` change each period, and leaves those unsettled for which it says no.
    pub fn retain(&mut self, mut adapt: impl FnMut(Period, &mut Outturn) -> bool) {
        for ((period, outturn), withheld) in self.span.iter().zip(&mut self.market).zip(&mut self.withheld) {
            *withheld |= !adapt(period, outturn);
        }
    }

    /// The mean over the periods of how far a MWh of the book's imbalance moves its price.
    pub fn mean_price_impact(&self) -> f64 {
        crate::stats::mean(self.market.iter().map(|outturn| -outturn.imbalance.moved_by(Mwh(1.0)).0))
    }

    pub fn is_withheld(&self, period: Period) -> bool {
        self.withheld[self.place(period)]
    }
}
