//! Fills a workspace from the operators' and exchanges' services.

mod answer;
mod client;
mod feed;
mod feeds;
mod revisions;
mod service;
mod store;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use client::Client;
pub use client::Pacing;
use feed::{Feed, Revisions};
pub use feeds::lacking;
use store::{Arrival, Store};

use crate::error::{Error, Result, bail};
use crate::market::{Day, Days, Market, Time};
use crate::progress::Progress;
use crate::read::Reading;
use crate::settings::{Config, Override, Settings};

/// The history that a first fetch asks for.
const FIRST_DAYS: i64 = 365;

/// Days this recent are asked for again, since their values may still come or change.
const SETTLING_DAYS: i64 = 3;

/// The hours of a UTC day that make it complete. A service's own day can end two hours earlier.
const WHOLE_DAY_HOURS: usize = 22;

/// The usual pause between rounds, and the longest wait for an answer.
pub const INTERVAL: Duration = Duration::from_mins(5);
pub const TIMEOUT: Duration = Duration::from_mins(1);

/// What to fetch.
pub struct Request {
    folder: PathBuf,
    pub market: Market,
    settings: Settings,
    pub from: Option<Day>,
    pub to: Option<Day>,
    pub timeout: Duration,
}

impl Request {
    /// A top-up of the workspace in `folder`.
    pub fn new(folder: &Path, overrides: &[Override]) -> Result<Self> {
        let (settings, name) = (Config::read(folder)?.with(overrides).resolve()?, folder.display());
        if !settings.market.is_given() {
            bail!("{name}: which market is this? Run `tradewind init {name} --market GB` first, with your market");
        }
        if settings.data.simulated {
            bail!("{name} holds simulated data, which must not be mixed with real; fetch into another folder");
        }
        let market = settings.market.build()?;
        if feeds::chosen(&market, &settings).is_empty() {
            let profiles = Market::profiles();
            bail!("nothing to fetch: set market.profile to one of {profiles}, or name a site under [portfolio]");
        }
        Ok(Self { folder: folder.into(), market, settings, from: None, to: None, timeout: TIMEOUT })
    }

    /// What cannot be fetched, and what to know about the rest.
    pub fn notes(&self, now: Time) -> Vec<String> {
        let (feeds, today) = (feeds::chosen(&self.market, &self.settings), self.market.day_at(now));
        let (mut notes, mut cautions) = (Vec::new(), BTreeSet::new());
        for feed in &feeds {
            notes.extend(feed.caution.filter(|it| cautions.insert(*it)).map(|it| format!("{}: {it}", feed.name)));
            // Of a chain of datasets, only the oldest sets a limit.
            let alike = feeds.iter().filter(|other| other.gives.iter().any(|column| feed.gives.contains(column)));
            let first = (feed.serves)(today).first;
            if self.from.is_some_and(|from| from < first)
                && alike.into_iter().all(|it| (it.serves)(today).first >= first)
            {
                notes.push(format!("{}: it has nothing before {first}", feed.name));
            }
        }
        let is_fetched = |column: &_| feeds.iter().any(|feed| feed.gives.contains(column));
        for supply in feeds::supplies(&self.market, &self.settings, today, is_fetched) {
            let columns = Vec::from_iter(supply.columns.iter().map(ToString::to_string)).join(", ");
            notes.extend(supply.obstacle.map(|obstacle| format!("for {columns}, {obstacle}")));
        }
        if self.settings.portfolio.sites.is_empty() && !self.settings.plants().is_empty() {
            notes.push("for a plant's own weather, add sites.NAME = [latitude, longitude] under [portfolio]".into());
        }
        notes
    }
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
/// and what was stored before a failure is not asked for again.
pub fn fetch(request: &Request, now: Time, pacing: &mut Pacing, progress: &Progress) -> Result<Vec<Outcome>> {
    let mut feeds = feeds::chosen(&request.market, &request.settings);
    // Services count days in UTC or from local midnight, and a delivery day can begin the evening before.
    let today = Day(request.market.local(now).date()).max(utc_day(now));
    let stored =
        feeds.iter().filter_map(|feed| Store::new(&request.folder, &feed.folder).complete_days().ok()?.pop_first());
    let earliest = stored.min().filter(|first| request.to.is_none_or(|last| *first <= last));
    let first = request.from.map(|from| from - 1).or(earliest).unwrap_or(request.to.unwrap_or(today) - FIRST_DAYS);
    let round = Round { request, now, today, wanted: Days { first, last: request.to.unwrap_or(today + 2) } };
    feeds.retain(|feed| pacing.admits(&feed.name, feed.rest));
    let mut client = Client::new(request.timeout, pacing, progress);
    let mut outcomes = Vec::new();
    for feed in &feeds {
        let mut outcome = Outcome { feed: feed.name.clone(), requests: 0, values: 0, lacking: Vec::new(), error: None };
        outcome.error = round.top_up(feed, &mut client, &mut outcome).err().map(|error| error.within(&feed.name));
        progress.check()?;
        outcomes.push(outcome);
    }
    Ok(outcomes)
}

fn utc_day(time: Time) -> Day {
    Day(time.utc().date_naive())
}

/// One pass over the feeds.
struct Round<'a> {
    request: &'a Request,
    now: Time,
    today: Day,
    wanted: Days,
}

impl Round<'_> {
    fn top_up(&self, feed: &Feed, client: &mut Client<'_>, outcome: &mut Outcome) -> Result<()> {
        let (store, market) = (Store::new(&self.request.folder, &feed.folder), &self.request.market);
        let (complete, wanted) = (store.complete_days()?, self.wanted.overlap((feed.serves)(self.today)));
        let revised_days = if let Revisions::DatedFor(days) = feed.revisions { days } else { SETTLING_DAYS };
        // Between their settling and their last revision, days are asked for once a day.
        let revisable = wanted.overlap(Days { first: self.today - revised_days + 1, last: self.today - SETTLING_DAYS });
        let asked = store.asked(self.today).map(|asked| asked.overlap(revisable));
        let is_done = |day: &Day| complete.contains(day) || asked.is_some_and(|it| (it.first..=it.last).contains(day));
        let mut spans: Vec<Days> = Vec::new();
        for day in wanted.iter().filter(|day| !is_done(day)) {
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
            let (mut done, lacking): (Vec<Day>, Vec<Day>) = settled.partition(|day| given.contains(day));
            done.retain(|day| *day <= self.today - revised_days);
            store.add(&reading, &done, Arrival { market, now: self.now, revisions: feed.revisions })?;
            outcome.requests += 1;
            outcome.values += reading.series.values().map(Vec::len).sum::<usize>();
            // A set that begins late on its first day never fills it.
            outcome.lacking.extend(lacking.into_iter().filter(|day| *day != (feed.serves)(self.today).first));
            client.progress.step()?;
        }
        if revisable.first <= revisable.last && outcome.lacking.is_empty() {
            store.note_asked(self.today, revisable)?;
        }
        Ok(())
    }
}

/// The days that an answer covers, as opposed to those that it skips or only spills into.
fn days_given(feed: &Feed, reading: &Reading) -> BTreeSet<Day> {
    let rows = reading.series.values().flatten();
    if feed.by_issue {
        return rows.filter_map(|row| row.issued.time()).map(utc_day).collect();
    }
    let mut hours: BTreeMap<Day, BTreeSet<i64>> = BTreeMap::new();
    for hour in rows.flat_map(|row| row.start.0 / 3600..=((row.start + row.length).0 - 1) / 3600) {
        hours.entry(utc_day(Time(hour * 3600))).or_default().insert(hour);
    }
    hours.into_iter().filter(|(_, hours)| hours.len() >= WHOLE_DAY_HOURS).map(|(day, _)| day).collect()
}
