//! Belgium, from Elia.

use super::{Feed, Service, date, midnight, until};
use crate::fetch::answer;
use crate::market::{Day, Days, Market};

const ELIA: Service = Service::new("Elia", "TRADEWIND_ELIA_URL", "https://opendata.elia.be/api/explore/v2.1", 100);

fn current(today: Day) -> Days {
    Days { first: today - 1, last: today + 1 }
}

pub fn feeds() -> Vec<Feed> {
    // Each subject with the fields that its answers must have.
    type Subject = (&'static str, &'static [&'static str]);
    const IMBALANCE: Subject = ("imbalance", &["systemimbalance", "imbalanceprice"]);
    const LOAD: Subject = ("load", &["totalload|measured", "dayaheadforecast"]);
    const WIND: Subject = ("wind", &["measured|realtime", "dayahead11h"]);
    const SOLAR: Subject = ("solar", WIND.1);
    let feed = |(subject, fields): Subject, dataset: &'static str, serves: fn(Day) -> Days| {
        let calls = move |days: Days| {
            let range =
                format!("datetime >= date'{}' and datetime < date'{}'", midnight(days.first), midnight(days.last + 1));
            let query = vec![("where", range), ("timezone", "UTC".into())];
            vec![(format!("/catalog/datasets/{dataset}/exports/csv"), query)]
        };
        let read = move |body: &[u8], market: &Market, _| answer::elia(body, fields, market);
        let name = format!("elia-{subject}-{dataset}");
        Feed { folder: format!("elia-{subject}"), ..Feed::new(&name, &ELIA, 31, serves, calls, read) }
    };
    // A retired set shares its last day with its successor, so each keeps its own record of complete days.
    let retired = |feed: Feed| Feed { folder: feed.name.clone(), ..feed };
    // The current sets come first, so that the settled ones overwrite them.
    vec![
        feed(IMBALANCE, "ods162", current),
        feed(LOAD, "ods002", current),
        feed(WIND, "ods086", current),
        feed(SOLAR, "ods210", current),
        retired(feed(IMBALANCE, "ods047", |_| until(date(2024, 5, 21)))),
        feed(IMBALANCE, "ods134", |today| Days { first: date(2024, 5, 21), last: today }),
        feed(LOAD, "ods001", until),
        feed(WIND, "ods031", until),
        retired(feed(SOLAR, "ods032", |today| until(today.min(date(2026, 10, 25))))),
        feed(SOLAR, "ods209", |today| Days { first: date(2026, 10, 25), last: today }),
    ]
}
