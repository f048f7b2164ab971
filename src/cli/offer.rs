//! `tradewind offer`.

use std::path::PathBuf;

use clap::Args;

use super::dials::Dials;
use super::session::Session;
use super::{Common, Named, print, tell, tell_all};
use crate::choice::choice;
use crate::desks::real_time::fixed_period;
use crate::error::{Error, Fault, Result};
use crate::market::{Day, Days, Time, VenueId};
use crate::note::Note;
use crate::output::{Format, Table};
use crate::reports::exchange::CurveOrder;
use crate::reports::orders::Orders;
use crate::reports::{self, OfferRequest, Traded};
use crate::risk::pretrade;
use crate::workspace::journal::{self, Entry, Overridden};

choice! {
    /// The forms in which orders leave for another system.
    Exchange {
        NordPool = "nord-pool",
        Sheet = "sheet",
    }
}

/// Print the book's orders, or one desk's offers, for one delivery day
#[derive(Args)]
#[command(after_help = "Examples:
  tradewind offer book my-desk
  tradewind offer book my-desk --exchange nord-pool --record > order.json
  tradewind offer book my-desk --venues intraday
  tradewind offer day-ahead my-desk --eta 0.2
  tradewind offer day-ahead my-desk --day 2024-05-19 --format json")]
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
    /// book: print the day-ahead curve order as Nord Pool takes it, or all orders as a sheet in local time
    #[arg(long, value_parser = Named::<Exchange>::new())]
    exchange: Option<Exchange>,
    /// Also add the offers to the workspace's journal
    #[arg(long)]
    record: bool,
    /// book: export orders that break a rule or a limit, and record them with this reason
    #[arg(long = "override", value_name = "REASON", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    reason: Option<String>,
    #[command(flatten)]
    dials: Dials,
}

impl Offer {
    pub fn run(self, common: &Common) -> Result<()> {
        if self.desk != Traded::Book && (self.exchange.is_some() || self.reason.is_some()) {
            return Err(Error::usage(
                "--exchange and --override are for the book's orders; name `book` instead of a desk",
            ));
        }
        if self.exchange == Some(Exchange::NordPool) && common.format.is_some_and(|format| format != Format::Json) {
            return Err(Error::usage("Nord Pool takes JSON; leave out --format"));
        }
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
        let is_intraday = self.desk == Traded::Book
            && session.workspace.settings.book.venues == [market.venue(VenueId::INTRADAY).name.clone()];
        let day = if is_intraday && current {
            market.day_of(market.first_open(VenueId::INTRADAY, session.now()))
        } else {
            day
        };
        let is_within_the_day = is_intraday || self.desk == Traded::RealTime;
        let view = if is_within_the_day {
            session.view().at(market.day_start(day + 1))
        } else {
            session.view().day_ahead(day)
        };
        tell_all(session.examine(view, Days::single(day), self.desk.ignores())?);
        session.warn_if_stale(view)?;
        let Some(desk) = self.desk.desk() else { return self.export(&session, day, current) };
        let request = OfferRequest { day, bids: self.bids, live: current.then(|| market.period_at(session.now())) };
        let (table, notes) = session.compute(|context| reports::offers(desk, context, request))?;
        session.insist_on_whole(&notes)?;
        let day = match (self.desk, request.live) {
            (Traded::RealTime, Some(live)) => market.day_of(fixed_period(&session.workspace.settings, live)),
            _ => day,
        };
        self.record(&session, day, &table, None)?;
        session.print_rows(&table, notes)
    }

    /// The book's orders. They are only looked at unless they go to an exchange or the journal, and then they must pass.
    fn export(&self, session: &Session<'_>, day: Day, current: bool) -> Result<()> {
        let (market, settings, blotter) = (session.market(), &session.workspace.settings, session.blotter()?);
        let leaves = self.exchange.is_some() || self.record || self.reason.is_some();
        let mut orders = session.compute(|context| {
            let mut orders = Orders::of(context, day, &blotter, current)?.required()?;
            orders.refusals.extend(if leaves { pretrade::of_risk(context, day, &blotter)? } else { Vec::new() });
            Ok(orders)
        })?;
        let curves = (self.exchange == Some(Exchange::NordPool))
            .then(|| CurveOrder::of(&mut orders, market, settings))
            .transpose()?;
        session.insist_on_whole(&orders.notes)?;
        let checks = std::mem::take(&mut orders.refusals);
        if leaves && self.reason.is_none() && !checks.is_empty() {
            tell_all(orders.notes);
            let refusal =
                format!("the orders are refused: {}; mend that, or give a reason with --override", checks.join("; "));
            return Err(Error::new(refusal).with_fault(Fault::LimitBreached));
        }
        let notes = [orders.notes.clone(), checks.iter().map(Note::warning).collect()].concat();
        let overridden = self.reason.clone().filter(|_| !checks.is_empty()).map(|reason| Overridden { checks, reason });
        self.record(session, day, &orders.table(market), overridden)?;
        match (curves, self.exchange) {
            (Some(curves), _) => {
                tell_all(notes);
                print(|out| Ok(out.write_all(&curves.json()?)?))?;
                session.finish()
            }
            (None, Some(_)) => session.print_rows(&orders.sheet(market, settings.exchange.lot_mw), notes),
            (None, None) => session.print_rows(&orders.table(market), notes),
        }
    }

    fn record(&self, session: &Session<'_>, day: Day, table: &Table, overridden: Option<Overridden>) -> Result<()> {
        if !self.record && overridden.is_none() {
            return Ok(());
        }
        let entry =
            Entry::new(&self.desk.to_string(), day, table, session.view(), &session.workspace.settings, Time::now())?;
        journal::append(&self.workspace, &Entry { overridden, ..entry })
    }
}
