//! The continent, from ENTSO-E's Transparency Platform.

use super::{AFRR_ACTIVATED, AFRR_CAPACITY, AFRR_ENERGY_PRICES, ahead, midnight, until};
use crate::fetch::answer;
use crate::fetch::feed::Feed;
use crate::fetch::service::{Call, ENTSOE};
use crate::market::{Column, Day, Days};
use crate::read::areas;

/// Germany's prices are the last to be final, on the 20th working day of the next month.
const REVISED_DAYS: i64 = 65;

/// A kind of document, by its codes and the parameters that name its area. Several areas are added up.
struct Document<'a> {
    codes: &'static [(&'static str, &'static str)],
    domains: &'static [&'static str],
    areas: &'a [&'static str],
}

fn feed(name: &str, gives: &[Column], reach: (usize, fn(Day) -> Days), document: Document<'_>) -> Feed {
    let (Document { codes, domains, .. }, areas) = (&document, document.areas.to_vec());
    let (codes, domains) = (*codes, *domains);
    let calls = move |days: Days| {
        let stamp = |day: Day| midnight(day).utc().format("%Y%m%d%H%M").to_string();
        let call = |area: &&'static str| {
            let named = codes.iter().copied().chain(domains.iter().map(|domain| (*domain, *area)));
            let span = [("periodStart", stamp(days.first)), ("periodEnd", stamp(days.last + 1))];
            Call::new("", named.map(|(name, value)| (name, value.to_owned())).chain(span).collect()).of_part(area)
        };
        areas.iter().map(call).collect()
    };
    Feed::new((&format!("entsoe-{name}"), &ENTSOE), gives, reach, calls, |body, market, _| answer::tables(body, market))
}

/// A market's bidding zone, and its control areas. Germany has four, with one price and the sum of their volumes.
fn zone_and_areas(market: &str) -> Option<([&'static str; 1], Vec<&'static str>)> {
    let (zone, parts) = ([areas::eic(market)?], Vec::from_iter(areas::parts(market).iter().map(String::as_str)));
    Some((zone, if parts.is_empty() { zone.into() } else { parts }))
}

const CONTROL_AREA: &[&str] = &["controlArea_Domain"];

/// The auction comes first.
pub fn energy(market: &str) -> Vec<Feed> {
    let Some((zone, areas)) = zone_and_areas(market) else { return Vec::new() };
    let of_zone = |codes, domains| Document { codes, domains, areas: &zone };
    // Without the contract, the intraday auctions come too.
    let auction =
        of_zone(&[("documentType", "A44"), ("contract_MarketAgreement.type", "A01")], &["in_Domain", "out_Domain"]);
    let price = Document { codes: &[("documentType", "A85")], domains: CONTROL_AREA, areas: &areas[..1] };
    let volume = Document { codes: &[("documentType", "A86")], domains: CONTROL_AREA, areas: &areas };
    let expected_load = of_zone(&[("documentType", "A65"), ("processType", "A01")], &["outBiddingZone_Domain"]);
    let load = of_zone(&[("documentType", "A65"), ("processType", "A16")], &["outBiddingZone_Domain"]);
    let renewables = of_zone(&[("documentType", "A69"), ("processType", "A01")], &["in_Domain"]);
    vec![
        feed("auction", &[Column::DAY_AHEAD_PRICE], (28, ahead), auction),
        feed("imbalance-price", &[Column::IMBALANCE_PRICE], (10, until), price).revised_for(REVISED_DAYS),
        feed("imbalance", &[Column::SYSTEM_SHORT], (10, until), volume).revised_for(REVISED_DAYS),
        feed("load-forecast", &[Column::LOAD_FORECAST], (28, ahead), expected_load),
        feed("load", &[Column::LOAD_OUTTURN], (28, until), load),
        feed("wind-solar-forecast", &[Column::WIND_FORECAST, Column::SOLAR_FORECAST], (28, ahead), renewables),
    ]
}

/// For the markets whose operators do not give all of it without a key.
pub fn afrr(market: &str) -> Vec<Feed> {
    let Some((_, areas)) = zone_and_areas(market).filter(|_| ["NL", "DE", "FR"].contains(&market)) else {
        return Vec::new();
    };
    let priced = |codes| Document { codes, domains: CONTROL_AREA, areas: &areas[..1] };
    let bought = priced(&[
        ("documentType", "A81"),
        ("businessType", "B95"),
        ("processType", "A51"),
        ("type_MarketAgreement.Type", "A01"),
    ]);
    let prices = priced(&[("documentType", "A84"), ("businessType", "A96"), ("processType", "A16")]);
    let volumes = Document {
        codes: &[("documentType", "A24"), ("processType", "A51")],
        domains: &["area_Domain"],
        areas: &areas,
    };
    let unit = "its prices are read as per MW and hour, but some operators give them per period; compare one with the operator's own";
    vec![
        // An answer is cut at 100 series, and a day of hourly products has 48.
        feed("afrr-capacity", &AFRR_CAPACITY, (2, ahead), bought).with(|feed| feed.caution = Some(unit)),
        feed("afrr-prices", &AFRR_ENERGY_PRICES, (10, until), prices),
        feed("afrr-volumes", &AFRR_ACTIVATED, (10, until), volumes),
    ]
}
