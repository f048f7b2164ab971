//! Great Britain, from Elexon and NESO.

use super::{Feed, Service, ahead, midnight, until};
use crate::fetch::answer;
use crate::market::{Days, Market, Minutes};

const ELEXON: Service = Service::new("Elexon", "TRADEWIND_ELEXON_URL", "https://data.elexon.co.uk/bmrs/api/v1", 50);
const NESO: Service = Service::new("NESO", "TRADEWIND_NESO_URL", "https://api.neso.energy/api/3/action", 30_000);

pub fn feeds() -> Vec<Feed> {
    let elexon = |body: &[u8], market: &Market, _| answer::elexon(body, market);
    let published = |name, dataset: &'static str, days_per_request| {
        let calls = move |days: Days| {
            let (from, to) = (midnight(days.first), midnight(days.last + 1) - Minutes(1));
            let query = vec![
                ("publishDateTimeFrom", from.to_string()),
                ("publishDateTimeTo", to.to_string()),
                ("format", "json".into()),
            ];
            vec![(format!("/datasets/{dataset}"), query)]
        };
        Feed { by_issue: true, ..Feed::new(name, &ELEXON, days_per_request, until, calls, elexon) }
    };
    let prices = |days: Days| {
        vec![(format!("/balancing/settlement/system-prices/{}", days.first), vec![("format", "json".into())])]
    };
    let auction = |days: Days| {
        let (table, columns) = ("4f27eea5-7038-4f73-9740-e3e4ad47c26a", r#""Date", "Delivery Period", "Price""#);
        let sql = format!(
            r#"SELECT {columns} FROM "{table}" WHERE "Date" >= '{}' AND "Date" <= '{}'"#,
            days.first, days.last
        );
        vec![("/datastore_search_sql".to_owned(), vec![("sql", sql)])]
    };
    vec![
        Feed::new("neso-auction", &NESO, 400, ahead, auction, |body, market, _| answer::neso(body, market)),
        Feed::new("elexon-prices", &ELEXON, 1, until, prices, elexon),
        published("elexon-load-forecast", "NDF", 1),
        published("elexon-wind-forecast", "WINDFOR", 6),
        published("elexon-load", "INDO", 1),
    ]
}
