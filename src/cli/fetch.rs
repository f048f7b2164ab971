//! `tradewind fetch`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::interrupt::with_progress;
use super::{Common, Span, print, tell};
use crate::error::{Error, Result, bail};
use crate::fetch::{Pacing, Request, fetch};
use crate::market::Time;
use crate::output::Table;
use crate::settings::Config;
use crate::text::count;

/// Fill or top up a workspace from Elexon, NESO, Elia, ENTSO-E and Open-Meteo
#[derive(Args)]
#[command(after_help = "Without --from, a first fetch takes a year. ENTSO-E needs your token in ENTSOE_TOKEN.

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
    #[arg(long, value_name = "SECONDS", default_value_t = 300, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    interval: u64,
    /// The seconds to wait for an answer
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..=3600))]
    timeout: u64,
}

impl Fetch {
    pub fn run(self, common: &Common) -> Result<()> {
        let settings = Config::read(&self.workspace)?.with(&common.overrides()).resolve()?;
        if !settings.market.is_given() {
            bail!(
                "{0}: which market is this? Run `tradewind init {0} --market GB` first, with your market",
                self.workspace.display()
            );
        }
        if settings.data.simulated {
            bail!(
                "{} holds simulated data, which must not be mixed with real; fetch into another folder",
                self.workspace.display()
            );
        }
        let market = settings.market.build()?;
        self.span.or(market.next_gate_day(Time::now()), 1)?;
        let Span { from, to } = self.span;
        let request = Request {
            folder: &self.workspace,
            market: &market,
            settings: &settings,
            from,
            to,
            timeout: Duration::from_secs(self.timeout),
        };
        let mut pacing = Pacing::default();
        for round in 0.. {
            // A clock set ahead would mark days as complete whose values may still change.
            let now = common.time(&market)?.unwrap_or(Time::END).min(Time::now());
            let (outcomes, missing) = with_progress(|progress| fetch(&request, now, &mut pacing, progress))?;
            if outcomes.is_empty() {
                bail!("nothing to fetch: {}", missing.join("; "));
            }
            missing.iter().filter(|_| round == 0).for_each(|missing| tell("note", missing));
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
