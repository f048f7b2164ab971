//! What the exchange and the desk's limits allow an offer to be.

use std::ops::Range;

use super::{Offers, Outlook, PlantDay, Terms};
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

/// The places within the day of each product's periods.
pub fn places<'a>(outlooks: &'a [Outlook], terms: &Terms) -> impl Iterator<Item = Range<usize>> + use<'a> {
    let (length, period) = (terms.dials.product, terms.period);
    let number = move |outlook: &Outlook| number(outlook.period, length, period);
    outlooks.chunk_by(move |a, b| number(a) == number(b)).scan(0, |end, periods| {
        *end += periods.len();
        Some(*end - periods.len()..*end)
    })
}

/// For each plant and product, the nearest volume that may be offered to the one that is `wanted`.
pub fn offers(plants: &[PlantDay], terms: &Terms, wanted: impl Fn(usize, &Product) -> Mwh) -> Offers {
    let capacity: Mw = plants.iter().map(PlantDay::capacity).sum();
    let of_plant = |(index, plant): (usize, &PlantDay)| {
        let share = if capacity > Mw::ZERO { plant.capacity() / capacity } else { 1.0 };
        let mut volumes = vec![Mwh::ZERO; plant.outlooks.len()];
        for product in products(&plant.outlooks, terms, share) {
            volumes[product.places.clone()].fill(product.nearest(wanted(index, &product), terms));
        }
        volumes
    };
    Offers(plants.iter().enumerate().map(of_plant).collect())
}

/// The desk's limits are for all plants together, and these outlooks get a `share` of them.
pub fn products(outlooks: &[Outlook], terms: &Terms, share: f64) -> impl Iterator<Item = Product> {
    let leeway = terms.dials.max_imbalance_mwh.map_or(Mwh(f64::MAX), |leeway| leeway * share);
    let most = terms.dials.max_offer_mw.map_or(Mw(f64::MAX), |most| most * share);
    places(outlooks, terms).map(move |places| {
        let periods = &outlooks[places.clone()];
        let forecasts = || periods.iter().map(|outlook| outlook.production.mean * terms.period);
        let (lowest, highest) = (forecasts().fold(Mwh(f64::MAX), Mwh::min), forecasts().fold(Mwh::ZERO, Mwh::max));
        // Where the forecasts lie too far apart for any one volume, their middle passes the leeway least.
        let middle = (lowest + highest) * 0.5;
        let ceiling = periods.iter().fold(most, |most, outlook| most.min(outlook.production.capacity));
        let high = (ceiling * terms.period).min((lowest + leeway).max(middle));
        Product { places, low: (highest - leeway).min(middle).within(Mwh::ZERO, high), high }
    })
}

impl Product {
    /// The nearest volume to `wanted` that may be offered.
    /// Where no step lies within the bounds, it is the step below them.
    pub fn nearest(&self, wanted: Mwh, terms: &Terms) -> Mwh {
        let (mut offer, step) = (wanted.within(self.low, self.high), terms.dials.volume_step_mw * terms.period);
        if step > Mwh::ZERO {
            let (fewest, most) = ((self.low / step - 1e-9).ceil(), (self.high / step + 1e-9).floor());
            offer = step * (offer / step).round().max(fewest).min(most);
        }
        offer
    }
}

#[cfg(test)]
mod tests {
    use crate::desks::day_ahead::rules::tests::{outlook, plant};
    use crate::desks::day_ahead::{Outlook, Terms, rules};
    use crate::market::{Minutes, Mw, Mwh, Period};
    use crate::settings::ProductLength;

    #[test]
    fn hours_steps_and_limits_match_a_case_worked_by_hand() {
        let mut outlooks = [0, 1, 2].map(|i| Outlook { period: Period(i), ..outlook(0.2, [50.0, 80.0, 40.0]) });
        outlooks[1].production.mean = Mw(60.0);
        let decide = |outlooks: &[Outlook], terms: &Terms| rules::offers(&[plant(outlooks)], terms).0.concat();
        let mut terms = Terms::hourly();
        terms.period = Minutes(30);
        (terms.dials.eta, terms.dials.product, terms.dials.volume_step_mw) = (0.5, ProductLength::Hour, Mw(4.0));
        // The rule gives 30, 45 and 30 MWh, and a step is 2 MWh.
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
