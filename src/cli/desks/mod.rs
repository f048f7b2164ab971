//! Each desk as the commands `offer` and `backtest` see it.

mod day_ahead;
mod real_time;
mod reserve;
mod storage;

use crate::desks::Desk;
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Days, Period};
use crate::output::{Report, Table};

/// What to make offers for.
#[derive(Clone, Copy)]
pub struct Occasion {
    pub day: Day,
    /// The period under way, if the user named no day and the data is current.
    pub live: Option<Period>,
    /// Whether the storage desk lists price-quantity bids instead of its schedule.
    pub bids: bool,
}

/// What a backtest adds to its summary.
#[derive(clap::Args, Clone, Copy)]
pub struct Studies {
    /// Also print the tables of the desk's paper, which compare strategies
    #[arg(long)]
    tables: bool,
    /// storage: also compare 1, 3, 5 and 10 levels, and show each level's share of the activated energy
    #[arg(long = "study-levels", id = "study_levels")]
    levels: bool,
}

/// A day's offers, with notes.
pub fn offers(desk: Desk, context: Context<'_>, occasion: Occasion) -> Result<(Table, Vec<String>)> {
    match desk {
        Desk::DayAhead => day_ahead::offers(context, occasion.day),
        Desk::RealTime => real_time::offers(context, occasion),
        Desk::Reserve => reserve::offers(context, occasion.day),
        Desk::Storage => storage::offers(context, occasion),
    }
}

/// A backtest's summary and ledger.
pub fn backtest(desk: Desk, context: Context<'_>, days: Days, studies: Studies) -> Result<(Report, Table)> {
    match desk {
        Desk::DayAhead => day_ahead::backtest(context, days, studies.tables),
        Desk::RealTime => real_time::backtest(context, days, studies.tables),
        Desk::Reserve => reserve::backtest(context, days, studies.tables),
        Desk::Storage => storage::backtest(context, days, studies),
    }
}
