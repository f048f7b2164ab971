//! Fills a workspace from the operators' and exchanges' services.

mod client;
mod feeds;
mod store;
mod weather;

use std::path::Path;
use std::time::Duration;

use client::Client;
use feeds::{Feed, feeds};
use store::Store;

use super::settings::Settings;
use crate::error::{Error, Result};
use crate::market::{Day, Days, Market, Time};
use crate::progress::Progress;

/// The history that a first fetch asks for.
const FIRST_DAYS: i64 = 365;

/// Days this recent are asked for again, since their values may still come or change.
const SETTLING_DAYS: i64 = 3;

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
    pub error: Option<Error>,
}

/// Asks every feed for the days that it lacks. One that fails does not stop the others,
/// and what was stored before a failure is not asked for again. Also returns what cannot be fetched.
pub fn fetch(request: &Request<'_>, now: Time, progress: &Progress) -> Result<(Vec<Outcome>, Vec<String>)> {
    let (feeds, missing) = feeds(request.market, request.settings);
    let mut client = Client::new(request.timeout, progress);
    let mut outcomes = Vec::new();
    for feed in &feeds {
        let mut outcome = Outcome { feed: feed.name.clone(), requests: 0, values: 0, error: None };
        outcome.error =
            top_up(feed, request, now, &mut client, &mut outcome).err().map(|error| error.within(&feed.name));
        progress.check()?;
        outcomes.push(outcome);
    }
    Ok((outcomes, missing))
}

fn top_up(feed: &Feed, request: &Request<'_>, now: Time, client: &mut Client<'_>, outcome: &mut Outcome) -> Result<()> {
    let store = Store::new(request.folder, &feed.name);
    let (complete, today) = (store.complete_days()?, Day(now.utc().date_naive()));
    let first = request.from.or(complete.first().copied()).unwrap_or(request.to.unwrap_or(today) - FIRST_DAYS);
    // Services count days in UTC or from midnight, and a delivery day can begin the evening before.
    let wanted = Days { first: first - i64::from(request.from.is_some()), last: request.to.unwrap_or(today + 2) }
        .overlap((feed.serves)(today));
    let lacking: Vec<Day> = wanted.iter().filter(|day| !complete.contains(day)).collect();
    let runs = lacking.chunk_by(|a, b| *a + 1 == *b).flat_map(|run| run.chunks(feed.days_per_request));
    let spans: Vec<Days> = runs.map(|run| Days { first: run[0], last: run[run.len() - 1] }).collect();
    client.progress.begin(&feed.name, spans.len());
    for days in spans {
        let reading = feed.download(days, request.market, client).map_err(|error| error.within(days))?;
        let rows = || reading.series.values().flatten();
        let newest = rows().map(|row| Day(row.start.utc().date_naive())).max();
        outcome.requests += 1;
        outcome.values += rows().count();
        if let Some(newest) = newest {
            store.add(&reading, days.overlap(Days { first: days.first, last: newest.min(today - SETTLING_DAYS) }))?;
        }
        client.progress.step()?;
    }
    Ok(())
}
