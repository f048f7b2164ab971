//! `tradewind offer`.

use std::path::PathBuf;

use clap::Args;

use super::dials::Dials;
use super::session::Session;
use super::{Common, Named, tell, tell_all};
use crate::desks::real_time::fixed_period;
use crate::error::Result;
use crate::market::{Day, Days, Time};
use crate::reports::{OfferRequest, Traded};
use crate::workspace::journal::{self, Entry};

/// Print the book's orders, or one desk's offers, for one delivery day
#[derive(Args)]
#[command(
    after_help = "Examples:\n  tradewind offer book my-desk\n  tradewind offer day-ahead my-desk --eta 0.2\n  tradewind offer day-ahead my-desk --day 2024-05-19 --format json"
)]
pub struct Offer {
    #[arg(value_parser = Named::<Traded>::new())]
    desk: Traded,
    /// A folder of market files
    workspace: PathBuf,
    /// The delivery day [default: that of the next gate; on old data, the newest that can be forecast]
    #[arg(long)]
    day: Option<Day>,
    /// storage: list price-quantity bids instead of the schedule
    #[arg(long)]
    bids: bool,
    /// Also add the offers to the workspace's journal
    #[arg(long)]
    record: bool,
    #[command(flatten)]
    dials: Dials,
}

impl Offer {
    pub fn run(self, common: &Common) -> Result<()> {
        let session = Session::open(&self.workspace, common, self.dials.overrides(self.desk)?)?;
        let (market, day) = (session.market(), self.day.unwrap_or_else(|| session.default_day()));
        let current = self.day.is_none() && market.gate(day) >= session.now();
        if self.day.is_none() && !current {
            tell("warning", format!("the data is old: these offers are for {day}, whose gate has closed"));
        }
        if current && matches!(self.desk, Traded::Reserve | Traded::Storage) && market.reserve_gate(day) < session.now()
        {
            tell("warning", format!("the reserve auction for {day} has closed; --day {} offers in the next", day + 1));
        }
        let view = match self.desk {
            Traded::RealTime => session.view().at(market.day_start(day + 1)),
            _ => session.view().day_ahead(day),
        };
        tell_all(session.examine(view, Days::single(day), self.desk.ignores())?);
        session.warn_if_stale(view)?;
        let request = OfferRequest { day, bids: self.bids, live: current.then(|| market.period_at(session.now())) };
        let (table, notes) = session.compute(|context| self.desk.offers(context, request))?;
        session.insist_on_whole(&notes)?;
        if self.record {
            let day = match (self.desk, request.live) {
                (Traded::RealTime, Some(live)) => market.day_of(fixed_period(&session.workspace.settings, live)),
                _ => day,
            };
            let entry = Entry::new(
                &self.desk.to_string(),
                day,
                &table,
                session.view(),
                &session.workspace.settings,
                Time::now(),
            )?;
            journal::append(&self.workspace, &entry)?;
        }
        session.print_rows(&table, notes)
    }
}
