//! Fills a workspace from the operators' and exchanges' services.

mod answer;
mod client;
mod feeds;
mod store;
mod weather;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use client::Client;
pub use client::Pacing;
use feeds::{Feed, feeds};
use store::Store;

use crate::error::{Error, Result};
use crate::market::{Day, Days, Market, Time};
use crate::progress::Progress;
use crate::read::Reading;
use crate::settings::Settings;

/// The history that a first fetch asks for.
const FIRST_DAYS: i64 = 365;

/// Days this recent are asked for again, since their values may still come or change.
const SETTLING_DAYS: i64 = 3;

/// The hours of a UTC day that make it complete. A service's own day can end two hours earlier.
const WHOLE_DAY_HOURS: usize = 22;

/// What to fetch.
pub struct Request<'a> {
    pub folder: &'a Path,
    pub market: &'a Market,
    pub settings: &'a Settings,
    pub from: Option<Day>,
    pub to: Option<Day>,
    pub timeout: Duration,
}

/// How one feed fared.
pub struct Outcome {
    pub feed: String,
    pub requests: usize,
    pub values: usize,
    /// Past days that the service has not given in full.
    pub lacking: Vec<Day>,
    pub error: Option<Error>,
}

/// Asks every feed for the days that it lacks. One that fails does not stop the others,
/// and what was stored before a failure is not asked for again. Also returns what cannot be fetched.
pub fn fetch(
    request: &Request<'_>,
    now: Time,
    pacing: &mut Pacing,
    progress: &Progress,
) -> Result<(Vec<Outcome>, Vec<String>)> {
    let (feeds, missing) = feeds(request.market, request.settings);
    // Services count days in UTC or from local midnight, and a delivery day can begin the evening before.
    let today = Day(request.market.local(now).date()).max(utc_day(now));
    let stored =
        feeds.iter().filter_map(|feed| Store::new(request.folder, &feed.folder).complete_days().ok()?.pop_first());
    let earliest = stored.min().filter(|first| request.to.is_none_or(|last| *first <= last));
    let first = request.from.map(|from| from - 1).or(earliest).unwrap_or(request.to.unwrap_or(today) - FIRST_DAYS);
    let round = Round { request, now, today, wanted: Days { first, last: request.to.unwrap_or(today + 2) } };
    let mut client = Client::new(request.timeout, pacing, progress);
    let mut outcomes = Vec::new();
    for feed in &feeds {
        let mut outcome = Outcome { feed: feed.name.clone(), requests: 0, values: 0, lacking: Vec::new(), error: None };
        outcome.error = round.top_up(feed, &mut client, &mut outcome).err().map(|error| error.within(&feed.name));
        progress.check()?;
        outcomes.push(outcome);
    }
    Ok((outcomes, missing))
}

fn utc_day(time: Time) -> Day {
    Day(time.utc().date_naive())
}

/// One pass over the feeds.
struct Round<'a> {
    request: &'a Request<'a>,
    now: Time,
    today: Day,
    wanted: Days,
}

impl Round<'_> {
    fn top_up(&self, feed: &Feed, client: &mut Client<'_>, outcome: &mut Outcome) -> Result<()> {
        let (store, market) = (Store::new(self.request.folder, &feed.folder), self.request.market);
        let complete = store.complete_days()?;
        let mut spans: Vec<Days> = Vec::new();
        for day in self.wanted.overlap((feed.serves)(self.today)).iter().filter(|day| !complete.contains(day)) {
            match spans.last_mut() {
                Some(span) if day < span.first + feed.days_per_request as i64 => span.last = day,
                _ => spans.push(Days::single(day)),
            }
        }
        client.progress.begin(&feed.name, spans.len());
        for days in spans {
            let reading = feed.download(days, market, self.now, client).map_err(|error| error.within(days))?;
            let given = days_given(feed, &reading);
            let settled = days.iter().filter(|day| *day <= self.today - SETTLING_DAYS && !complete.contains(day));
            let (done, lacking): (Vec<Day>, Vec<Day>) = settled.partition(|day| given.contains(day));
            store.add(&reading, &done, market)?;
            outcome.requests += 1;
            outcome.values += reading.series.values().map(Vec::len).sum::<usize>();
            // A set that begins late on its first day never fills it.
            outcome.lacking.extend(lacking.into_iter().filter(|day| *day != (feed.serves)(self.today).first));
            client.progress.step()?;
        }
        Ok(())
    }
}

/// The days that an answer covers, as opposed to those that it skips or only spills into.
fn days_given(feed: &Feed, reading: &Reading) -> BTreeSet<Day> {
    let rows = reading.series.values().flatten();
    if feed.by_issue {
        return rows.filter_map(|row| row.issued).map(utc_day).collect();
    }
    let mut hours: BTreeMap<Day, BTreeSet<i64>> = BTreeMap::new();
    for row in rows {
        hours.entry(utc_day(row.start)).or_default().insert(row.start.0 / 3600);
    }
    hours.into_iter().filter(|(_, hours)| hours.len() >= WHOLE_DAY_HOURS).map(|(day, _)| day).collect()
}
