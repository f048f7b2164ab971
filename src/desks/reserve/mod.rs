//! The reserve desk: how much of a wind and solar plant's output to promise as aFRR (Camal 2018).

mod offers;
mod settle;
pub mod study;

pub use offers::{Offer, decide};
pub use settle::Performance;

use crate::choice::Choice;
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::forecast::production::{self, Production};
use crate::forecast::reserve_prices::{self, Conditions, Quantity};
use crate::forecast::spreads::{self, SpreadFans};
use crate::health;
use crate::market::{Auction, Column, Day, Days, Market, Mw, Period, Periods, PricePair};
use crate::output::{Cell, Table};
use crate::settings::{ReserveSettings, Settings};
use crate::stats::fan::LEVELS;

/// Everything about one period.
#[derive(Clone, Debug)]
pub struct Outlook {
    pub day: Day,
    pub period: Period,
    /// Hours since the delivery day began, by the clock, which place it in a product.
    pub hour: u8,
    pub production: Production,
    pub prices: Conditions,
    pub persisted: Conditions,
    /// The spreads expected at each of production's quantiles, and the fan of the revenue spread.
    pub given: Option<Box<([reserve_prices::Spreads; LEVELS.len()], crate::stats::Fan)>>,
    /// For settling and for `perfect` alone.
    pub outturn: Option<Outturn>,
}

/// What happened in one period.
#[derive(Clone, Copy, Debug)]
pub struct Outturn {
    pub production: Mw,
    pub prices: Conditions,
    pub imbalance: PricePair,
}

pub type Terms = super::Terms<ReserveSettings>;

impl Terms {
    pub fn new(settings: &Settings, market: &Market) -> Self {
        Self::of(&settings.reserve, settings, market)
    }
}

/// The outlooks of the days that have their forecasts, in order.
pub struct Book {
    outlooks: Vec<Outlook>,
    pub notes: Vec<String>,
}

impl Book {
    /// The copula's forecasts are made only if `with_copula`, since they need two more months of the others.
    pub fn new(context: Context<'_>, days: Days, with_copula: bool) -> Result<Self> {
        let (view, market) = (context.view, context.view.market());
        super::require(super::Desk::Reserve, context)?;
        let production = production::forecast_for(context, Auction::Reserve, days)?.required()?;
        let prices = reserve_prices::forecast(context, days)?.required()?;
        let persisted = reserve_prices::forecast_with(context, reserve_prices::Model::Persistence, days)?;
        let spreads = with_copula.then(|| spreads::forecast(context, days)).transpose()?;
        let (metered, actual, pairs) =
            (view.series(&Column::PRODUCTION_OUTTURN), Conditions::reader(view), view.imbalance_prices());
        let outturn = |period: Period| {
            let prices = Some(actual(period)).filter(|prices| prices.symmetric_spreads(1.0).revenue.0.is_finite())?;
            Some(Outturn { production: Mw(metered.get(period)?), prices, imbalance: pairs.pair(period)? })
        };
        let (mut outlooks, mut lacking) = (Vec::new(), None);
        for (day, production) in production.days() {
            let (Ok(prices), Ok(persisted)) = (prices.day(day), persisted.day(day)) else { continue };
            if let Some(quantity) = Quantity::ALL.iter().find(|quantity| prices.values[0][**quantity].is_nan()) {
                lacking = Some((day, quantity.columns()));
                continue;
            }
            let spreads = spreads.as_ref().and_then(|spreads| spreads.day(day).ok());
            outlooks.extend(market.slotted(day).enumerate().map(|(i, (slot, period))| {
                let given = |fans: &SpreadFans| {
                    Box::new((production.values[i].fan.quantiles().map(|power| fans.given(power)), fans.fans[0]))
                };
                Outlook {
                    day,
                    period,
                    hour: (slot as i64 / market.periods_per_hour()) as u8,
                    production: production.values[i],
                    prices: prices.values[i],
                    persisted: persisted.values[i],
                    given: spreads.map(|spreads| given(&spreads.values[i])),
                    outturn: outturn(period),
                }
            }));
        }
        if let Some((day, columns)) = lacking.filter(|_| outlooks.is_empty()) {
            bail!(
                "the reserve desk needs {} within the 14 days before {day}",
                columns.iter().map(Column::name).collect::<Vec<_>>().join(" and ")
            );
        }
        let stand_in = spreads
            .iter()
            .flat_map(|spreads| spreads.notes(days))
            .map(|note| format!("copula uses the optimal quantile where the {note}"));
        let notes = [production.notes(days), prices.notes(days), stand_in.collect(), health::reserve_signs(view)];
        Ok(Self { outlooks, notes: notes.concat() })
    }

    pub fn within(&self, span: Periods) -> &[Outlook] {
        super::within(&self.outlooks, span, |outlook| outlook.period)
    }
}

fn offer_cells(outlook: &Outlook, offer: &Offer, market: &Market) -> Vec<(&'static str, Cell)> {
    vec![
        ("time", market.start(outlook.period).into()),
        ("reserve_mw", offer.up.max(offer.down).into()),
        ("energy_mw", offer.energy.into()),
    ]
}

fn side_cells(offer: &Offer) -> [(&'static str, Cell); 2] {
    [("reserve_up_mw", offer.up.into()), ("reserve_down_mw", offer.down.into())]
}

pub fn offer_table(outlooks: &[Outlook], offers: &[Offer], market: &Market) -> Table {
    Table::of(
        outlooks
            .iter()
            .zip(offers)
            .map(|(outlook, offer)| offer_cells(outlook, offer, market).into_iter().chain(side_cells(offer))),
    )
}

pub fn ledger(outlooks: &[Outlook], offers: &[Offer], terms: &Terms, market: &Market) -> Table {
    Table::of(outlooks.iter().zip(offers).filter_map(|(outlook, offer)| {
        let outturn = outlook.outturn.as_ref()?;
        let settled = outturn.settle(offer, terms);
        let result = [("production_mw", outturn.production.into()), ("revenue", settled.total().into())];
        Some(
            offer_cells(outlook, offer, market)
                .into_iter()
                .chain(result)
                .chain(side_cells(offer))
                .chain(settled.cells())
                .chain([("under_fulfilled", settled.failed.into())]),
        )
    }))
}
