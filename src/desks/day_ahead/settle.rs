//! What offers earned.

use super::{Outlook, Terms};
use crate::market::{Column, Money, Mw, Mwh, Period, Price, PricePair, View};
use crate::output::Cell;
use crate::stats::mean;
use crate::stats::tail::Tail;

/// What happened in one period.
#[derive(Clone, Copy, Debug)]
pub struct Outturn {
    pub production: Mwh,
    pub day_ahead: Price,
    /// The mean auction price of its hour, at which an hourly product clears.
    pub hour_price: Price,
    pub imbalance: PricePair,
}

impl Outturn {
    pub fn reader(view: View<'_>) -> impl Fn(Period) -> Option<Self> {
        let (metered, auction, imbalance) =
            (view.series(&Column::PRODUCTION_OUTTURN), view.series(&Column::DAY_AHEAD_PRICE), view.imbalance_prices());
        move |period| {
            Some(Self {
                production: Mw(metered.get(period)?) * view.market().period,
                day_ahead: Price(auction.get(period)?),
                hour_price: Price(mean(auction.values(view.market().hour_of(period)))),
                imbalance: imbalance.pair(period)?,
            })
        }
    }

    /// The offer at the auction price, and the surplus at the imbalance price that it has itself moved.
    pub fn revenue(&self, offer: Mwh, price_impact: f64) -> Money {
        let surplus = self.production - offer;
        offer * self.day_ahead + surplus * (self.imbalance.for_surplus(surplus) - Price(price_impact * surplus.0))
    }
}

/// The result of a run of offers. Risk is that of one period's revenue.
#[derive(Clone, Copy, Debug)]
pub struct Performance {
    pub periods: usize,
    pub revenue: Money,
    pub production: Mwh,
    pub tail: Tail,
    /// The mean of |offer − production| (equation 31), and the same as a share of capacity.
    pub imbalance: Mwh,
    pub imbalance_share: f64,
}

impl Performance {
    pub fn of(outlooks: &[Outlook], offers: &[Mwh], terms: &Terms) -> Self {
        let (mut revenues, mut production, mut imbalance, mut capacity) =
            (Vec::with_capacity(offers.len()), Mwh::ZERO, Mwh::ZERO, Mwh::ZERO);
        for (outlook, &offer) in outlooks.iter().zip(offers) {
            let Some(outturn) = &outlook.outturn else { continue };
            revenues.push(terms.revenue(outturn, offer).0);
            production += outturn.production;
            imbalance += (terms.accepted(outturn, offer) - outturn.production).abs();
            capacity += outlook.production.capacity * terms.period;
        }
        Self {
            periods: revenues.len(),
            revenue: Money(revenues.iter().sum()),
            production,
            imbalance: imbalance * (revenues.len() as f64).recip(),
            imbalance_share: imbalance / capacity,
            tail: Tail::of(revenues, terms.risk_level),
        }
    }

    pub fn per_mwh(&self) -> Price {
        self.revenue / self.production
    }

    pub fn cells(&self) -> [(&'static str, Cell); 6] {
        [
            ("revenue", self.revenue.into()),
            ("revenue_per_mwh", self.per_mwh().into()),
            ("var", Money(self.tail.var).into()),
            ("cvar", Money(self.tail.cvar).into()),
            ("mean_absolute_imbalance_mwh", self.imbalance.into()),
            ("imbalance_percent", Cell::Number(100.0 * self.imbalance_share, 1)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dual_prices_and_price_impact_match_a_case_worked_by_hand() {
        let outturn = Outturn {
            production: Mwh(10.0),
            day_ahead: Price(50.0),
            hour_price: Price(50.0),
            imbalance: PricePair { long: Price(30.0), short: Price(90.0) },
        };
        assert_eq!(outturn.revenue(Mwh(6.0), 0.5), Money(300.0 + 4.0 * 28.0));
        assert_eq!(outturn.revenue(Mwh(14.0), 0.5), Money(700.0 - 4.0 * 92.0));
    }
}
