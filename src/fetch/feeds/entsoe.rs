//! The continent, from ENTSO-E's Transparency Platform.

use super::{Feed, Service, ahead, midnight, until};
use crate::fetch::answer;
use crate::market::{Day, Days, Market};

const ENTSOE: Service = Service::new("ENTSO-E", "TRADEWIND_ENTSOE_URL", "https://web-api.tp.entsoe.eu/api", 200);

pub fn feeds(market: &str, zone: &'static str, token: &str) -> Vec<Feed> {
    type Query = Vec<(&'static str, &'static str)>;
    let feed = |name: &str, days_per_request, serves, queries: Vec<Query>| {
        let token = token.to_owned();
        let calls = move |days: Days| {
            let stamp = |day: Day| midnight(day).utc().format("%Y%m%d%H%M").to_string();
            let span = [
                ("periodStart", stamp(days.first)),
                ("periodEnd", stamp(days.last + 1)),
                ("securityToken", token.clone()),
            ];
            queries
                .iter()
                .map(|query| {
                    (
                        String::new(),
                        query.iter().map(|(name, value)| (*name, (*value).to_owned())).chain(span.clone()).collect(),
                    )
                })
                .collect()
        };
        let read = |body: &[u8], market: &Market, _| answer::tables(body, market);
        Feed::new(&format!("entsoe-{name}"), &ENTSOE, days_per_request, serves, calls, read)
    };
    let mut feeds = vec![feed(
        "auction",
        28,
        ahead,
        vec![vec![("documentType", "A44"), ("in_Domain", zone), ("out_Domain", zone)]],
    )];
    if market == "BE" {
        return feeds;
    }
    let parts = Vec::from_iter(crate::read::areas::parts(market).iter().map(String::as_str));
    let areas = if parts.is_empty() { vec![zone] } else { parts };
    let load = |process| vec![vec![("documentType", "A65"), ("processType", process), ("outBiddingZone_Domain", zone)]];
    feeds.extend([
        // Germany has one imbalance price, and the sum of four imbalances.
        feed("imbalance-price", 10, until, vec![vec![("documentType", "A85"), ("controlArea_Domain", areas[0])]]),
        feed(
            "imbalance",
            10,
            until,
            areas.iter().map(|area| vec![("documentType", "A86"), ("controlArea_Domain", *area)]).collect(),
        ),
        feed("load-forecast", 28, ahead, load("A01")),
        feed("load", 28, until, load("A16")),
        feed(
            "wind-solar-forecast",
            28,
            ahead,
            vec![vec![("documentType", "A69"), ("processType", "A01"), ("in_Domain", zone)]],
        ),
    ]);
    feeds
}
