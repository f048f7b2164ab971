//! The only assembly: which desks trade which assets, the step that runs them, and what comes of it.
//!
//! [`Setup`] is the slow part, and [`Run`] the fast one. Live orders, a replay and a backtest are all one run, over
//! one day or many. Each of the four desks alone is a setup with one trader in it.

pub mod actual;
pub mod attribution;
pub mod book;
pub mod day_ahead;
pub mod deals;
mod desks;
mod earnings;
pub mod mandate;
mod outside;
mod outturns;
pub mod real_time;
mod record;
pub mod reliability;
pub mod reserve;
mod run;
pub mod standing;
pub mod storage;
mod submitted;
#[cfg(test)]
mod tests;
pub mod yardstick;

pub use earnings::Earnings;
pub use outturns::Outturns;
pub use record::Record;
pub use run::Run;

use crate::book::Deal;
use crate::desks::{DeliveryRecord, Mandate, Trader};
use crate::forecast::Context;
use crate::market::Days;
use outside::Outside;

/// All that a run needs and that no fast dial changes.
#[derive(Clone)]
pub struct Setup<T> {
    pub mandate: Mandate,
    pub trader: T,
    pub days: Days,
    pub outturns: Outturns,
    /// By asset, how the weeks before its days were delivered, where a strategy learns from that.
    pub records: Vec<DeliveryRecord>,
    /// What was really traded for its days and the one before, in the order in which it became known.
    pub deals: Vec<Deal>,
}

impl<T> Setup<T> {
    pub fn new(context: Context<'_>, mandate: Mandate, trader: T, days: Days) -> Self {
        let outturns = Outturns::read(context, &mandate, days);
        Self { outturns, mandate, trader, days, records: Vec::new(), deals: Vec::new() }
    }

    /// A backtest of its days by these traders, at the dials in `context`.
    fn run_of<'a>(&'a self, context: Context<'a>, traders: Vec<&'a dyn Trader>) -> Run<'a> {
        let span = context.view.market().span(self.days);
        Run {
            context,
            mandate: &self.mandate,
            traders,
            span,
            outturns: &self.outturns,
            outside: Outside::Nothing,
            live: false,
            records: &self.records,
            deals: &self.deals,
        }
    }
}

impl<T: Trader> Setup<T> {
    pub fn run<'a>(&'a self, context: Context<'a>) -> Run<'a> {
        self.run_of(context, vec![&self.trader])
    }
}
