//! Typed results as tables and pages. The released columns and the papers' tables are all made here.

mod book;
pub mod check;
pub mod day_ahead;
pub mod exchange;
mod grouping;
pub mod html;
pub mod orders;
pub mod pnl;
pub mod position;
pub mod real_time;
pub mod reserve;
pub mod storage;
mod svg;

pub use grouping::Grouping;

use crate::choice::choice;
use crate::desks::Desk;
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Days, Period};
use crate::note::Note;
use crate::output::{Report, Table};

choice! {
    /// What `offer` and `backtest` run: the whole book, or one desk alone.
    Traded {
        Book = "book",
        DayAhead = "day-ahead",
        RealTime = "real-time",
        Reserve = "reserve",
        Storage = "storage",
    }
}

/// What to make offers for.
#[derive(Clone, Copy)]
pub struct OfferRequest {
    pub day: Day,
    /// The period under way, if the user named no day and the data is current.
    pub live: Option<Period>,
    /// Whether the storage desk lists price-quantity bids instead of its schedule.
    pub bids: bool,
}

/// What a backtest is to give besides its summary.
#[derive(Clone, Copy)]
pub struct Extras {
    pub ledger: bool,
    pub tables: bool,
    pub levels: bool,
    /// The book's stated risk beside each day's outcome.
    pub days: bool,
}

pub struct Backtested {
    pub summary: Report,
    /// It may be empty unless it was asked for.
    pub ledger: Table,
    pub periods: usize,
    pub days: Table,
}

impl Backtested {
    /// With a ledger that has one row for each period.
    fn new(summary: Report, ledger: Table) -> Self {
        Self { summary, periods: ledger.rows.len(), ledger, days: Table::default() }
    }
}

/// The offers of one desk alone.
pub fn offers(desk: Desk, context: Context<'_>, request: OfferRequest) -> Result<(Table, Vec<Note>)> {
    match desk {
        Desk::DayAhead => day_ahead::offers(context, request.day),
        Desk::RealTime => real_time::offers(context, request),
        Desk::Reserve => reserve::offers(context, request.day),
        Desk::Storage => storage::offers(context, request),
    }
}

impl Traded {
    /// The kinds of series that have no part in its decisions.
    pub fn ignores(self) -> &'static [crate::market::Scope] {
        use crate::market::Scope::{Battery, Plant};
        self.desk().map_or(&[], |desk| if desk.trades_the_battery() { &[Plant] } else { &[Battery] })
    }

    pub fn desk(self) -> Option<Desk> {
        match self {
            Self::Book => None,
            Self::DayAhead => Some(Desk::DayAhead),
            Self::RealTime => Some(Desk::RealTime),
            Self::Reserve => Some(Desk::Reserve),
            Self::Storage => Some(Desk::Storage),
        }
    }

    pub fn backtest(self, context: Context<'_>, days: Days, extras: Extras) -> Result<Backtested> {
        match self {
            Self::Book => book::backtest(context, days, extras),
            Self::DayAhead => day_ahead::backtest(context, days, extras.tables),
            Self::RealTime => real_time::backtest(context, days, extras.tables),
            Self::Reserve => reserve::backtest(context, days, extras.tables),
            Self::Storage => storage::backtest(context, days, extras),
        }
    }
}
