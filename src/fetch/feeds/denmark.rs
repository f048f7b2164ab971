//! Denmark, from Energinet.

use super::{AFRR_ACTIVATED, AFRR_CAPACITY, AFRR_ENERGY_PRICES, IMBALANCE, MARGINAL_PRICES, ahead, date, since, until};
use crate::fetch::answer;
use crate::fetch::feed::Feed;
use crate::fetch::service::{Call, ENERGINET};
use crate::market::{Column, Day, Days};

const REVISED_DAYS: i64 = 30;

/// `area` is `None` for a set that has only one.
fn feed(
    (name, dataset): (&str, &'static str),
    area: Option<&str>,
    gives: &[Column],
    serves: impl Fn(Day) -> Days + 'static,
) -> Feed {
    let filter = area.map(|area| ("filter", format!(r#"{{"PriceArea":["{area}"]}}"#)));
    let calls = move |days: Days| {
        let span = [("start", days.first), ("end", days.last + 1)].map(|(key, day)| (key, format!("{day}T00:00")));
        let query = span.into_iter().chain([("timezone", "UTC".into()), ("limit", "0".into())]).chain(filter.clone());
        vec![Call::new(format!("/dataset/{dataset}"), query.collect())]
    };
    Feed::new((&format!("energinet-{name}"), &ENERGINET), gives, (190, serves), calls, |body, market, _| {
        answer::energinet(body, market)
    })
}

pub fn feeds(market: &str) -> Vec<Feed> {
    // The last days of the hourly sets.
    let (hourly_auction, hourly_imbalance) = (date(2025, 9, 30), date(2025, 3, 3));
    let (area, auction) = (Some(market), [Column::DAY_AHEAD_PRICE]);
    let balancing = [IMBALANCE, MARGINAL_PRICES, AFRR_ACTIVATED, AFRR_ENERGY_PRICES].concat();
    let afrr_began = if market == "DK1" { date(2024, 10, 1) } else { date(2022, 12, 8) };
    let mut feeds = vec![
        feed(("hourly-auction", "Elspotprices"), area, &auction, move |today| until(hourly_auction.min(today + 1))),
        feed(("auction", "DayAheadPrices"), area, &auction, since(hourly_auction, 1)),
        feed(("hourly-imbalance", "RegulatingBalancePowerdata"), area, &balancing[..4], move |today| {
            until(hourly_imbalance.min(today))
        })
        .revised_for(REVISED_DAYS),
        feed(("imbalance", "ImbalancePrice"), area, &balancing, since(hourly_imbalance, 0)).revised_for(REVISED_DAYS),
        feed(("afrr-capacity", "AfrrReservesNordic"), area, &AFRR_CAPACITY, since(afrr_began, 1)),
        feed(("forecasts", "Forecasts_Hour"), area, &[Column::WIND_FORECAST, Column::SOLAR_FORECAST], ahead),
    ];
    let fcr = feed(("fcr", "FcrDK1"), None, &[Column::FCR_CAPACITY_PRICE], since(date(2021, 1, 18), 1));
    feeds.extend((market == "DK1").then(|| fcr.with(|feed| feed.for_batteries = true)));
    feeds
}
