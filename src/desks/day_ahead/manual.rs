//! The volumes that the trader typed, which replace the model's.

use super::offers::Shares;
use super::products::{self, Product};
use super::{Offers, PlantDay, Terms};
use crate::error::{Result, bail};
use crate::market::{AssetName, Market, Mwh, Period};
use crate::settings::{DayAheadSettings, TypedOffer};

/// The key of `day_ahead.manual` under which a volume stands for the product that `period` is in.
pub fn typed_key(
    asset: Option<&AssetName>,
    period: Period,
    dials: &DayAheadSettings,
    market: &Market,
) -> Option<String> {
    let product = |period| products::number(period, dials.product, market.period);
    let is_it =
        |typed: &TypedOffer| typed.asset.as_ref() == asset && product(market.period_at(typed.start)) == product(period);
    dials.typed_offers().find(is_it).map(|typed| TypedOffer::key(asset, typed.start))
}

/// A volume for all plants is shared among them, and then one for a single plant replaces that plant's.
pub fn apply(plants: &[PlantDay], offers: &mut Offers, terms: &Terms, market: &Market) -> Result<()> {
    let all = Vec::from_iter(terms.dials.typed_offers());
    let start = |time| market.start(market.period_at(time));
    if let Some(TypedOffer { start: time, .. }) = all.iter().find(|typed| start(typed.start) != typed.start) {
        bail!("day_ahead.manual: no period starts at {time}; write {}", start(*time));
    }
    let owners =
        [(None, 0..plants.len())].into_iter().chain((0..plants.len()).map(|i| (Some(&plants[i].name), i..i + 1)));
    for (owner, among) in owners.filter(|(owner, _)| all.iter().any(|typed| typed.asset.as_ref() == *owner)) {
        for places in products::places(&plants[0].outlooks, terms) {
            let periods = || plants[0].outlooks[places.clone()].iter().map(|outlook| market.start(outlook.period));
            let own = Vec::from_iter(
                periods().filter_map(|start| all.iter().find(|it| it.start == start && it.asset.as_ref() == owner)),
            );
            if let Some([first, second]) = own.array_windows().find(|[a, b]| a.volume != b.volume) {
                let (first, second) = (first.start, second.start);
                bail!("day_ahead.manual gives {first} and {second} different volumes in one hourly product; keep one");
            }
            let Some(typed) = own.first() else { continue };
            let capacity = |plant: &PlantDay| plant.outlooks[places.start].production.capacity * terms.period;
            let most: Mwh = plants[among.clone()].iter().map(capacity).sum();
            if typed.volume > most {
                let (volume, time, most) = (typed.volume.0, typed.start, most.0);
                bail!("day_ahead.manual offers {volume} MWh at {time}; lower it to the plant's {most} MWh or less");
            }
            let shares = Shares::new(&plants[among.clone()], places.clone(), terms.period).of(typed.volume);
            for (plant, volume) in among.clone().zip(shares) {
                let unlimited = Product { places: places.clone(), low: Mwh::ZERO, high: capacity(&plants[plant]) };
                offers.0[plant][places.clone()].fill(unlimited.nearest(volume, terms));
            }
        }
    }
    Ok(())
}
