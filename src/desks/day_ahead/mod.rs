//! The day-ahead desk: how much of tomorrow's wind and solar to sell in the auction (Browell 2018).

mod book;
mod rules;
mod settle;
pub mod study;

pub use book::{Book, Forecasts, Outlook};
pub use rules::Lean;
pub use settle::{Outturn, Performance};

use crate::market::{Market, Minutes, Mwh};
use crate::output::{Cell, Table};
use crate::workspace::settings::{DayAheadSettings, Settings};

/// What is needed besides forecasts to make and settle offers.
#[derive(Clone, Debug)]
pub struct Terms {
    pub dials: DayAheadSettings,
    pub period: Minutes,
    pub price_impact: f64,
    pub risk_level: f64,
}

impl Terms {
    pub fn new(settings: &Settings, market: &Market) -> Self {
        Self {
            dials: settings.day_ahead.clone(),
            period: market.period,
            price_impact: settings.portfolio.price_impact,
            risk_level: settings.risk.level,
        }
    }
}

/// An offer for each outlook.
pub fn decide(outlooks: &[Outlook], terms: &Terms) -> Vec<Mwh> {
    outlooks.iter().map(|outlook| rules::offer(outlook, &terms.dials) * terms.period).collect()
}

/// Why an offer is what it is, in a sentence.
pub fn explain(outlook: &Outlook, offer: Mwh, market: &Market) -> String {
    let (forecast, money) = (outlook.production.mean * market.period, market.currency_symbol());
    let against = match (offer - forecast).0 {
        gap if gap.abs() < 0.05 => "the forecast".to_owned(),
        gap => format!("{:.1} {} the forecast", gap.abs(), if gap > 0.0 { "above" } else { "below" }),
    };
    let spread = outlook.prices.expected_spread(outlook.p_short).0;
    format!(
        "{}: offer {:.1} MWh, {against}. With φ {:.2} against break-even Φ {:.2}, imbalance should pay {money}{:.1}/MWh {} than the auction.",
        market.clock(outlook.period),
        offer.0,
        outlook.p_short.get(),
        outlook.prices.cost_loss_ratio(),
        spread.abs(),
        if spread < 0.0 { "less" } else { "more" }
    )
}

fn offer_cells(outlook: &Outlook, offer: Mwh, market: &Market) -> Vec<(&'static str, Cell)> {
    vec![
        ("time", market.start(outlook.period).into()),
        ("offer_mwh", offer.into()),
        ("forecast_mwh", (outlook.production.mean * market.period).into()),
        ("p_short", outlook.p_short.into()),
        ("cost_loss_ratio", Cell::Number(outlook.prices.cost_loss_ratio(), 3)),
    ]
}

/// The offers, as `offer` prints and the workstation exports them.
pub fn offer_table(outlooks: &[Outlook], offers: &[Mwh], market: &Market) -> Table {
    Table::of(outlooks.iter().zip(offers).map(|(outlook, offer)| offer_cells(outlook, *offer, market)))
}

/// The offers that can be settled, with what they earned.
pub fn ledger(outlooks: &[Outlook], offers: &[Mwh], terms: &Terms, market: &Market) -> Table {
    Table::of(outlooks.iter().zip(offers).filter_map(|(outlook, &offer)| {
        let outturn = outlook.outturn?;
        let mut cells = offer_cells(outlook, offer, market);
        cells.extend([
            ("production_mwh", outturn.production.into()),
            ("day_ahead_price", outturn.day_ahead.into()),
            ("imbalance_price", outturn.imbalance.for_surplus(outturn.production - offer).into()),
            ("revenue", outturn.revenue(offer, terms.price_impact).into()),
        ]);
        Some(cells)
    }))
}
