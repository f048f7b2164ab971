//! The day-ahead desk: how much of tomorrow's wind and solar to sell in the auction (Browell 2018).

mod book;
mod depth;
mod evidence;
mod optimal;
mod products;
mod rules;
mod scenarios;
mod settle;
pub mod study;

pub use book::{Book, Forecasts, Outlook};
pub use depth::{Depth, largest_position};
pub use evidence::{Evidence, Plan};
pub use rules::Lean;
pub use scenarios::{Prospect, Scenarios};
pub use settle::{Outturn, Performance};

use super::Earnings;
use crate::error::{Result, bail};
use crate::market::{Market, Money, Mwh, Period, Time, View};
use crate::output::{Cell, Table};
use crate::settings::{DayAheadSettings, ProductLength, Settings};

pub type Terms = super::Terms<DayAheadSettings>;

impl Terms {
    pub fn new(settings: &Settings, market: &Market) -> Self {
        Self::of(&settings.day_ahead, settings, market)
    }

    /// The part of an offer that the auction takes: none if its product clears below the limit price.
    pub fn accepted(&self, outturn: &Outturn, offer: Mwh) -> Mwh {
        let price = if self.dials.product == ProductLength::Hour { outturn.hour_price } else { outturn.day_ahead };
        if self.dials.limit_price.is_some_and(|limit| price < limit) { Mwh::ZERO } else { offer }
    }

    pub fn revenue(&self, outturn: &Outturn, offer: Mwh) -> Money {
        outturn.revenue(self.accepted(outturn, offer), self.price_impact)
    }
}

/// An offer for each outlook, by one of the paper's rules. [`Evidence`] decides for the strategies that learn.
pub fn decide(outlooks: &[Outlook], terms: &Terms) -> Vec<Mwh> {
    products::offers(outlooks, terms, |product| {
        let wishes =
            outlooks[product.places.clone()].iter().map(|outlook| rules::offer(outlook, &terms.dials) * terms.period);
        wishes.sum::<Mwh>() * (product.places.len() as f64).recip()
    })
}

/// Makes one day's offers ready to submit: the trader's own replace the model's. Warns of the position that results.
pub fn finalise(outlooks: &[Outlook], offers: &mut [Mwh], terms: &Terms, view: View<'_>) -> Result<Option<String>> {
    apply_manual(outlooks, offers, terms, view.market())?;
    let depth = outlooks.first().and_then(|first| Depth::before(view, first.day));
    Ok(depth.and_then(|depth| depth.warning(largest_position(outlooks, offers, terms), terms)))
}

/// Replaces the offer of each product for which the trader typed one.
fn apply_manual<'a>(outlooks: &'a [Outlook], offers: &mut [Mwh], terms: &Terms, market: &Market) -> Result<()> {
    let start = |time| market.start(market.period_at(time));
    if let Some((time, _)) = terms.dials.manual_offers().find(|(time, _)| start(*time) != *time) {
        bail!("day_ahead.manual: no period starts at {time}; write {}", start(time));
    }
    for product in products::products(outlooks, terms) {
        let manual = |outlook: &'a Outlook| Some((outlook, terms.dials.manual_at(market.start(outlook.period))?));
        let all = Vec::from_iter(outlooks[product.places.clone()].iter().filter_map(manual));
        if let Some([(first, _), (second, _)]) = all.array_windows().find(|[a, b]| a.1 != b.1) {
            let [first, second] = [first, second].map(|outlook| market.start(outlook.period));
            bail!("day_ahead.manual gives {first} and {second} different volumes in one hourly product; keep one");
        }
        for (outlook, typed) in all {
            let capacity = outlook.production.capacity * terms.period;
            if typed > capacity {
                let (time, most) = (market.start(outlook.period), capacity.0);
                bail!("day_ahead.manual offers {} MWh at {time}; lower it to the plant's {most} MWh or less", typed.0);
            }
            let unlimited = products::Product { places: product.places.clone(), low: Mwh::ZERO, high: capacity };
            offers[product.places.clone()].fill(unlimited.nearest(typed, terms));
        }
    }
    Ok(())
}

/// The time under which the trader typed an offer for the product that `period` is in.
pub fn manual_time(period: Period, dials: &DayAheadSettings, market: &Market) -> Option<Time> {
    let product = |period| products::number(period, dials.product, market.period);
    dials.manual_offers().map(|(time, _)| time).find(|time| product(market.period_at(*time)) == product(period))
}

/// What the offers earned in each settled period.
pub fn earnings(outlooks: &[Outlook], offers: &[Mwh], terms: &Terms) -> Earnings {
    let settle = |(outlook, offer): (&Outlook, &Mwh)| Some((outlook.period, terms.revenue(&outlook.outturn?, *offer)));
    outlooks.iter().zip(offers).filter_map(settle).collect()
}

/// What offering the forecast earned.
pub fn unhedged_earnings(outlooks: &[Outlook], terms: &Terms) -> Earnings {
    earnings(outlooks, &decide(outlooks, &terms.unhedged()), terms)
}

/// Why an offer is what it is, in a sentence.
pub fn explain(outlook: &Outlook, offer: Mwh, by_hand: bool, market: &Market) -> String {
    let (forecast, money) = (outlook.production.mean * market.period, market.currency_symbol());
    let against = match (offer - forecast).0 {
        gap if gap.abs() < 0.05 => "the forecast".to_owned(),
        gap => format!("{:.1} {} the forecast", gap.abs(), if gap > 0.0 { "above" } else { "below" }),
    };
    let spread = outlook.prices.expected_spread(outlook.p_short).0;
    format!(
        "{}: offer {:.1} MWh{}, {against}. With φ {:.2} against break-even Φ {:.2}, imbalance should pay {money}{:.1}/MWh {} than the auction.",
        market.clock(outlook.period),
        offer.0,
        if by_hand { " set by hand" } else { "" },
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
pub fn offer_table(outlooks: &[Outlook], offers: &[Mwh], terms: &Terms, market: &Market) -> Table {
    let limit = || terms.dials.limit_price.map(|limit| ("limit_price", Cell::Number(limit.0, 2)));
    Table::of(
        outlooks
            .iter()
            .zip(offers)
            .map(|(outlook, offer)| offer_cells(outlook, *offer, market).into_iter().chain(limit())),
    )
}

/// The offers that can be settled, with what they earned.
pub fn ledger(outlooks: &[Outlook], offers: &[Mwh], terms: &Terms, market: &Market) -> Table {
    Table::of(outlooks.iter().zip(offers).filter_map(|(outlook, &offer)| {
        let outturn = outlook.outturn?;
        let (mut cells, accepted) = (offer_cells(outlook, offer, market), terms.accepted(&outturn, offer));
        cells.extend([
            ("production_mwh", outturn.production.into()),
            ("day_ahead_price", outturn.day_ahead.into()),
            ("imbalance_price", outturn.imbalance.for_surplus(outturn.production - accepted).into()),
            ("revenue", terms.revenue(&outturn, offer).into()),
        ]);
        cells.extend(terms.dials.limit_price.map(|_| ("accepted_mwh", accepted.into())));
        Some(cells)
    }))
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::market::{Minutes, Price, PricePair};

    pub fn terms() -> Terms {
        Terms { dials: DayAheadSettings::default(), period: Minutes::HOUR, price_impact: 0.0, risk_level: 0.01 }
    }

    #[test]
    fn nothing_is_sold_below_the_limit_price() {
        let (mut terms, imbalance) = (terms(), PricePair { long: Price(5.0), short: Price(5.0) });
        let at = |price| Outturn { production: Mwh(10.0), day_ahead: Price(price), hour_price: Price(0.0), imbalance };
        terms.dials.limit_price = Some(Price(-20.0));
        assert_eq!(terms.revenue(&at(-20.0), Mwh(8.0)), Money(-160.0 + 10.0));
        assert_eq!(terms.revenue(&at(-500.0), Mwh(8.0)), Money(50.0));
        terms.dials.product = ProductLength::Hour;
        assert_eq!(terms.revenue(&at(-500.0), Mwh(8.0)), Money(-4000.0 + 10.0));
    }
}
