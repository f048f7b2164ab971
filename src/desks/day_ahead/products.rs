//! What the exchange and the desk's limits allow an offer to be.

use std::ops::Range;

use super::{Outlook, Terms};
use crate::market::{Minutes, Mw, Mwh, Period};
use crate::settings::ProductLength;

/// Periods that are offered the same volume, and the bounds of that volume in each.
pub struct Product {
    pub places: Range<usize>,
    pub low: Mwh,
    pub high: Mwh,
}

/// The product that a period of this `length` belongs to.
pub fn number(period: Period, product: ProductLength, length: Minutes) -> i64 {
    match product {
        ProductLength::Period => period.0,
        ProductLength::Hour => period.0.div_euclid((Minutes::HOUR.seconds() / length.seconds()).max(1)),
    }
}

/// An offer for each outlook: the nearest to its product's `wish` that may be offered.
pub fn offers(outlooks: &[Outlook], terms: &Terms, wish: impl Fn(&Product) -> Mwh) -> Vec<Mwh> {
    let mut offers = vec![Mwh::ZERO; outlooks.len()];
    products(outlooks, terms)
        .for_each(|product| offers[product.places.clone()].fill(product.nearest(wish(&product), terms)));
    offers
}

pub fn products(outlooks: &[Outlook], terms: &Terms) -> impl Iterator<Item = Product> {
    let (leeway, most) =
        (terms.dials.max_imbalance_mwh.unwrap_or(Mwh(f64::MAX)), terms.dials.max_offer_mw.unwrap_or(Mw(f64::MAX)));
    let mut start = 0;
    let product = move |periods: &[Outlook]| {
        let forecasts = || periods.iter().map(|outlook| outlook.production.mean * terms.period);
        let (lowest, highest) = (forecasts().fold(Mwh(f64::MAX), Mwh::min), forecasts().fold(Mwh::ZERO, Mwh::max));
        // Where the forecasts lie too far apart for any one volume, their middle passes the leeway least.
        let middle = (lowest + highest) * 0.5;
        let ceiling = periods.iter().fold(most, |most, outlook| most.min(outlook.production.capacity));
        let high = (ceiling * terms.period).min((lowest + leeway).max(middle));
        start += periods.len();
        Product {
            places: start - periods.len()..start,
            low: (highest - leeway).min(middle).within(Mwh::ZERO, high),
            high,
        }
    };
    let number = |outlook: &Outlook| number(outlook.period, terms.dials.product, terms.period);
    outlooks.chunk_by(move |a, b| number(a) == number(b)).map(product)
}

impl Product {
    /// The nearest volume to `wish` that may be offered.
    /// Where no step lies within the bounds, it is the step below them.
    pub fn nearest(&self, wish: Mwh, terms: &Terms) -> Mwh {
        let (mut offer, step) = (wish.within(self.low, self.high), terms.dials.volume_step_mw * terms.period);
        if step > Mwh::ZERO {
            let (fewest, most) = ((self.low / step - 1e-9).ceil(), (self.high / step + 1e-9).floor());
            offer = step * (offer / step).round().max(fewest).min(most);
        }
        offer
    }
}

#[cfg(test)]
mod tests {
    use crate::desks::day_ahead::rules::tests::outlook;
    use crate::desks::day_ahead::tests::terms;
    use crate::desks::day_ahead::{Outlook, Terms, decide};
    use crate::market::{Minutes, Mw, Mwh, Period};
    use crate::settings::ProductLength;

    #[test]
    fn hours_steps_and_limits_match_a_case_worked_by_hand() {
        let mut outlooks = [0, 1, 2].map(|i| Outlook { period: Period(i), ..outlook(0.2, [50.0, 80.0, 40.0]) });
        outlooks[1].production.mean = Mw(60.0);
        let mut terms = Terms { period: Minutes(30), ..terms() };
        (terms.dials.eta, terms.dials.product, terms.dials.volume_step_mw) = (0.5, ProductLength::Hour, Mw(4.0));
        // The wishes are 30, 45 and 30 MWh, and a step is 2 MWh.
        assert_eq!(decide(&outlooks, &terms), [38.0, 38.0, 30.0].map(Mwh));
        // The forecasts are 20, 30 and 20 MWh.
        terms.dials.max_imbalance_mwh = Some(Mwh(7.0));
        assert_eq!(decide(&outlooks, &terms), [Mwh(26.0); 3]);
        terms.dials.max_imbalance_mwh = Some(Mwh(2.0));
        assert_eq!(decide(&outlooks, &terms), [24.0, 24.0, 22.0].map(Mwh));
        terms.dials.max_offer_mw = Some(Mw(22.0));
        assert_eq!(decide(&outlooks, &terms), [Mwh(10.0); 3]);
    }
}
