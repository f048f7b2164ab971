//! `tradewind fetch`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::interrupt::with_progress;
use super::{Common, Span, print, tell};
use crate::error::{Error, Result};
use crate::fetch::{INTERVAL, Pacing, Request, TIMEOUT, fetch};
use crate::market::Time;
use crate::output::Table;
use crate::text::count;

/// Fill or top up a workspace from the grid operators' and weather services
#[derive(Args)]
#[command(after_help = "Without --from, a first fetch takes a year. Most feeds need no key; the others read
ENTSOE_TOKEN, TENNET_API_KEY and OPEN_METEO_API_KEY.

Examples:\n  tradewind fetch my-desk --from 2025-01-01\n  tradewind fetch my-desk --follow")]
pub struct Fetch {
    /// A folder made by `tradewind init`
    workspace: PathBuf,
    #[command(flatten)]
    span: Span,
    /// Keep running, and top up again and again
    #[arg(long, conflicts_with = "to")]
    follow: bool,
    /// With --follow, the seconds between rounds
    #[arg(long, value_name = "SECONDS", default_value_t = INTERVAL.as_secs(), value_parser = clap::value_parser!(u64).range(1..=86_400))]
    interval: u64,
    /// The seconds to wait for an answer
    #[arg(long, value_name = "SECONDS", default_value_t = TIMEOUT.as_secs(), value_parser = clap::value_parser!(u64).range(1..=3600))]
    timeout: u64,
}

impl Fetch {
    pub fn run(self, common: &Common) -> Result<()> {
        let mut request = Request::new(&self.workspace, &common.overrides())?;
        self.span.or(request.market.next_gate_day(Time::now()), 1)?;
        (request.from, request.to, request.timeout) = (self.span.from, self.span.to, Duration::from_secs(self.timeout));
        request.notes(Time::now()).iter().for_each(|note| tell("note", note));
        let mut pacing = Pacing::default();
        for round in 0.. {
            // A clock set ahead would mark days as complete whose values may still change.
            let now = common.time(&request.market)?.unwrap_or(Time::END).min(Time::now());
            let outcomes = with_progress(|progress| fetch(&request, now, &mut pacing, progress))?;
            for outcome in outcomes.iter().filter(|_| round == 0) {
                if let Some(first) = outcome.lacking.first() {
                    let days = count(outcome.lacking.len(), "day");
                    tell(
                        "warning",
                        format!(
                            "{}: little or no data for {days}, first {first}; the next fetch asks again",
                            outcome.feed
                        ),
                    );
                }
            }
            let table = Table::of(outcomes.iter().map(|outcome| {
                [
                    ("feed", outcome.feed.as_str().into()),
                    ("requests", outcome.requests.into()),
                    ("values", outcome.values.into()),
                    ("complete", (outcome.error.is_none() && outcome.lacking.is_empty()).into()),
                ]
            }));
            print(|out| Ok(table.write(common.format.unwrap_or_default(), out)?))?;
            let failures = outcomes
                .iter()
                .filter_map(|outcome| outcome.error.as_ref())
                .inspect(|error| tell("error", error))
                .count();
            match (self.follow, failures) {
                (true, _) => std::thread::sleep(Duration::from_secs(self.interval)),
                (false, 0) => break,
                (false, _) => {
                    return Err(Error::new(format!(
                        "{failures} of {} feeds failed; what was fetched is kept",
                        outcomes.len()
                    )));
                }
            }
        }
        Ok(())
    }
}
