//! A day's volumes for each plant, and the orders that they make.

use std::ops::Range;

use super::{PlantDay, Terms, products};
use crate::book::{Book, Order, Step};
use crate::market::{Minutes, Mw, Mwh, Periods, VenueId};

/// By plant, in the order of the day's plants, and then by period.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Offers(pub Vec<Vec<Mwh>>);

impl Offers {
    /// What these plants' day-ahead orders offer. Orders for other days are passed over.
    pub fn of(orders: &[Order], plants: &[PlantDay], period: Minutes) -> Self {
        let mut offers = Vec::from_iter(plants.iter().map(|plant| vec![Mwh::ZERO; plant.outlooks.len()]));
        for order in orders.iter().filter(|order| order.venue == VenueId::DAY_AHEAD) {
            let Ok(plant) = plants.binary_search_by_key(&order.asset, |plant| plant.asset) else { continue };
            let first = usize::try_from(order.delivery.start.0 - plants[plant].outlooks[0].period.0).ok();
            if let Some(volumes) = first.and_then(|first| offers[plant].get_mut(first..first + order.delivery.len())) {
                volumes.fill(order.volume() * period);
            }
        }
        Self(offers)
    }

    /// All plants' together, in one period.
    pub fn total(&self, place: usize) -> Mwh {
        self.0.iter().map(|volumes| volumes[place]).sum()
    }

    /// The furthest that the plants' offers together stand from their forecast.
    pub fn largest_position(&self, plants: &[PlantDay], period: Minutes) -> Mwh {
        let forecast =
            |place: usize| plants.iter().map(|plant| plant.outlooks[place].production.mean * period).sum::<Mwh>();
        let places = 0..self.0.first().map_or(0, Vec::len);
        places.map(|place| (self.total(place) - forecast(place)).abs()).fold(Mwh::ZERO, Mwh::max)
    }

    /// One price curve for each plant and product. What its downward reserve needs it to make is sold at any price.
    pub fn write(&self, plants: &[PlantDay], terms: &Terms, book: &Book, orders: &mut Vec<Order>) {
        for (plant, volumes) in plants.iter().zip(&self.0) {
            let limit = terms.limit(&plant.plant);
            for places in products::places(&plant.outlooks, terms) {
                let start = plant.outlooks[places.start].period;
                let (delivery, volume) =
                    (Periods { start, end: start + places.len() as i64 }, volumes[places.start] / terms.period);
                let down = delivery
                    .iter()
                    .map(|period| book.position(plant.asset, period).reserve()[1])
                    .fold(Mw::ZERO, Mw::max);
                orders.push(Order::energy(plant.asset, VenueId::DAY_AHEAD, delivery, Step::above(volume, limit, down)));
            }
        }
    }
}

/// Shares one volume for all plants among them. Up to their forecast it goes by their forecasts, and beyond it by
/// the capacity that each has to spare.
pub struct Shares(Vec<(Mwh, Mwh)>);

impl Shares {
    /// For the product at these `places` of the day.
    pub fn new(plants: &[PlantDay], places: Range<usize>, period: Minutes) -> Self {
        let of_plant = |plant: &PlantDay| {
            let productions = || plant.outlooks[places.clone()].iter().map(|outlook| &outlook.production);
            let capacity = productions().map(|production| production.capacity).fold(Mw(f64::MAX), Mw::min);
            let forecast = (productions().map(|production| production.mean).sum::<Mw>()
                * (places.len() as f64).recip())
            .min(capacity);
            (forecast * period, (capacity - forecast) * period)
        };
        Self(plants.iter().map(of_plant).collect())
    }

    pub fn of(&self, total: Mwh) -> Vec<Mwh> {
        if self.0.len() == 1 {
            return vec![total];
        }
        let forecast: Mwh = self.0.iter().map(|(forecast, _)| *forecast).sum();
        let spare: Mwh = self.0.iter().map(|(_, spare)| *spare).sum();
        let share = |part: Mwh, whole: Mwh| if whole > Mwh::ZERO { (part / whole).clamp(0.0, 1.0) } else { 0.0 };
        self.0.iter().map(|own| own.0 * share(total, forecast) + own.1 * share(total - forecast, spare)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_is_shared_as_worked_by_hand() {
        let shares = Shares(vec![(Mwh(30.0), Mwh(10.0)), (Mwh(10.0), Mwh(30.0))]);
        assert_eq!(shares.of(Mwh(20.0)), [Mwh(15.0), Mwh(5.0)]);
        assert_eq!(shares.of(Mwh(60.0)), [Mwh(35.0), Mwh(25.0)]);
    }
}
