//! Each desk as the commands `offer` and `backtest` see it.

mod day_ahead;
mod real_time;
mod reserve;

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
}

/// A day's offers, with notes.
pub fn offers(desk: Desk, context: Context<'_>, occasion: Occasion) -> Result<(Table, Vec<String>)> {
    match desk {
        Desk::DayAhead => day_ahead::offers(context, occasion.day),
        Desk::RealTime => real_time::offers(context, occasion),
        Desk::Reserve => reserve::offers(context, occasion.day),
    }
}

/// A backtest's summary and ledger. `tables` adds those of the desk's paper.
pub fn backtest(desk: Desk, context: Context<'_>, days: Days, tables: bool) -> Result<(Report, Table)> {
    match desk {
        Desk::DayAhead => day_ahead::backtest(context, days, tables),
        Desk::RealTime => real_time::backtest(context, days, tables),
        Desk::Reserve => reserve::backtest(context, days, tables),
    }
}
