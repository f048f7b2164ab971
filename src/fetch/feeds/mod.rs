//! Which feeds a workspace has.

mod belgium;
mod denmark;
mod entsoe;
mod germany;
mod great_britain;
mod netherlands;
mod weather;

use chrono::NaiveDate;

use super::feed::Feed;
use crate::market::{Column, Day, Days, Market, Time, View};
use crate::settings::Settings;

const AFRR_CAPACITY: [Column; 4] = [
    Column::AFRR_UP_CAPACITY_PRICE,
    Column::AFRR_DOWN_CAPACITY_PRICE,
    Column::AFRR_UP_PROCURED,
    Column::AFRR_DOWN_PROCURED,
];
const AFRR_ENERGY_PRICES: [Column; 2] = [Column::AFRR_UP_ENERGY_PRICE, Column::AFRR_DOWN_ENERGY_PRICE];
const AFRR_ACTIVATED: [Column; 2] = [Column::AFRR_UP_ACTIVATED, Column::AFRR_DOWN_ACTIVATED];
const IMBALANCE: [Column; 2] = [Column::IMBALANCE_PRICE, Column::SYSTEM_SHORT];
const MARGINAL_PRICES: [Column; 2] = [Column::MARGINAL_UP_PRICE, Column::MARGINAL_DOWN_PRICE];

fn date(year: i32, month: u32, day: u32) -> Day {
    Day(NaiveDate::from_ymd_opt(year, month, day).expect("a real date"))
}

fn midnight(day: Day) -> Time {
    day.0.and_time(chrono::NaiveTime::MIN).and_utc().into()
}

fn until(last: Day) -> Days {
    Days { first: date(2015, 1, 1), last }
}

fn ahead(today: Day) -> Days {
    until(today + 1)
}

/// From `first` to this many days after today.
fn since(first: Day, reach: i64) -> impl Fn(Day) -> Days + Copy {
    move |today| Days { first, last: today + reach }
}

/// Every feed of the market, in order of preference.
fn catalogue(market: &Market, settings: &Settings) -> Vec<Feed> {
    let name = market.name.as_str();
    let mut feeds = match name {
        "GB" => great_britain::feeds(settings),
        "BE" => Vec::from_iter(belgium::feeds().into_iter().chain(entsoe::energy(name).into_iter().take(1))),
        "DK1" | "DK2" => Vec::from_iter(entsoe::energy(name).into_iter().chain(denmark::feeds(name))),
        "NL" => Vec::from_iter(entsoe::energy(name).into_iter().chain(netherlands::feeds())),
        _ => entsoe::energy(name),
    };
    feeds.extend(germany::feeds(name).into_iter().chain(entsoe::afrr(name)).chain(weather::feeds(market, settings)));
    feeds.retain(|feed| !settings.data.skip_feeds.iter().any(|start| feed.name.starts_with(start)));
    feeds
}

/// What must be done before a feed is asked.
fn obstacle(feed: &Feed, settings: &Settings) -> Option<String> {
    let battery = (feed.for_batteries && !settings.owns_main_battery()).then(|| "add a battery".into());
    battery.or_else(|| feed.service.missing_key().map(|variable| format!("set {variable}")))
}

/// The feeds to ask. A series comes from one service alone: the first that is open and has it.
pub(super) fn chosen(market: &Market, settings: &Settings) -> Vec<Feed> {
    let mut chosen: Vec<Feed> = Vec::new();
    for mut feed in catalogue(market, settings).into_iter().filter(|feed| obstacle(feed, settings).is_none()) {
        let others = || chosen.iter().filter(|other| other.service.name != feed.service.name);
        feed.gives.retain(|column| !others().any(|other| other.gives.contains(column)));
        chosen.extend((!feed.gives.is_empty()).then_some(feed));
    }
    chosen
}

/// Columns that a feed would bring.
pub struct Supply {
    pub columns: Vec<Column>,
    pub feed: String,
    /// What to do before fetching, if anything.
    pub obstacle: Option<String>,
}

/// The feed for each column that `has` denies. One that is open goes before one that is not.
pub(super) fn supplies(market: &Market, settings: &Settings, today: Day, has: impl Fn(&Column) -> bool) -> Vec<Supply> {
    let mut feeds = catalogue(market, settings);
    feeds.retain(|feed| (feed.serves)(today).last >= today - 14);
    feeds.sort_by_cached_key(|feed| obstacle(feed, settings).is_some());
    let mut supplies: Vec<Supply> = Vec::new();
    for feed in feeds {
        let is_wanted = |column: &&Column| !has(column) && !supplies.iter().any(|it| it.columns.contains(column));
        let (columns, obstacle) =
            (Vec::from_iter(feed.gives.iter().filter(is_wanted).cloned()), obstacle(&feed, settings));
        supplies.extend((!columns.is_empty()).then_some(Supply { columns, feed: feed.name, obstacle }));
    }
    supplies
}

/// The feed for each column that a workspace lacks.
pub fn lacking(view: View<'_>, settings: &Settings, now: Time) -> Vec<Supply> {
    let has = |column: &Column| {
        view.has(column) || (*column == Column::IMBALANCE_PRICE && view.has(&Column::IMBALANCE_PRICE_LONG))
    };
    supplies(view.market(), settings, view.market().day_at(now), has)
}
