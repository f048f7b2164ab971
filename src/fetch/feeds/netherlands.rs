//! The Netherlands, from TenneT.

use std::time::Duration;

use super::{AFRR_ACTIVATED, MARGINAL_PRICES, date, since};
use crate::fetch::answer;
use crate::fetch::feed::Feed;
use crate::fetch::service::{Call, Service, TENNET, TENNET_SETTLED};
use crate::market::{Column, Days};

const REVISED_DAYS: i64 = 28;

/// A day's series come out on the next.
fn feed(name: &str, path: &'static str, (service, days): (&'static Service, usize), gives: &[Column]) -> Feed {
    let calls = move |days: Days| {
        let span = [("date_from", days.first), ("date_to", days.last + 1)];
        vec![Call::new(path, span.map(|(name, day)| (name, day.0.format("%d-%m-%Y 00:00:00").to_string())).into())]
    };
    Feed::new(
        (&format!("tennet-{name}"), service),
        gives,
        (days, since(date(2018, 1, 1), -1)),
        calls,
        |body, market, _| answer::tables(body, market),
    )
    // The settled series allow 25 calls a day.
    .with(|feed| feed.rest = Duration::from_hours(3))
}

pub fn feeds() -> Vec<Feed> {
    let (settled, prices) = ((&TENNET_SETTLED, 28), [&[Column::IMBALANCE_PRICE][..], &MARGINAL_PRICES].concat());
    let activated = [&[Column::NET_REGULATION][..], &AFRR_ACTIVATED].concat();
    vec![
        feed("prices", "/settlement-prices", settled, &prices).revised_for(REVISED_DAYS),
        feed("imbalance", "/settled-imbalance-volumes", settled, &[Column::SYSTEM_SHORT]).revised_for(REVISED_DAYS),
        feed("afrr", "/frequency-restoration-reserve-activations", (&TENNET, 1), &activated),
    ]
}
