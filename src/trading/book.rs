//! The whole book: every asset, at every venue that it may trade.

use super::{Record, Run, Setup, desks, mandate};
use crate::desks::Trader;
use crate::error::{Result, bail};
use crate::forecast::{self, Context};
use crate::market::{Day, Days};
use crate::note::Note;

pub type Desks = Vec<Box<dyn Trader>>;

fn prepare(context: Context<'_>, days: Days, orders: bool) -> Result<Setup<Desks>> {
    // A misnamed model must not pass for a desk that lacks data.
    forecast::validate(&context.settings.forecast)?;
    let mut mandate = mandate::book(context, orders)?;
    let traders = desks::open(context, &mut mandate, days)?;
    if traders.is_empty() {
        bail!("no desk can trade the book's assets{}", mandate::reasons(&mandate.notes));
    }
    Ok(Setup::new(context, mandate, traders, days))
}

impl Setup<Desks> {
    pub fn run_all<'a>(&'a self, context: Context<'a>) -> Run<'a> {
        self.run_of(context, self.trader.iter().map(|trader| &**trader).collect())
    }
}

/// One day's orders, each as of its own gate or as of now if that is earlier.
pub fn orders(context: Context<'_>, day: Day) -> Result<(Setup<Desks>, Record)> {
    let setup = prepare(context, Days::single(day), true)?;
    let record = setup.run_all(context).live().record()?.required()?;
    Ok((setup, record))
}

pub fn backtest(context: Context<'_>, days: Days) -> Result<(Setup<Desks>, Record)> {
    let setup = prepare(context, days, false)?;
    let mut record = setup.run_all(context).record()?.required()?;
    if context.settings.portfolio.price_impact.is_none()
        && record.statement.0.iter().any(|(.., line)| line.imbalance.0 != 0.0)
    {
        record.notes.push(Note::warning(match setup.outturns.mean_price_impact() {
            0.0 => "no price impact could be estimated, which needs system_short_mw, so none is ASSUMED; set portfolio.price_impact".into(),
            slope => format!("the price impact is ESTIMATED at each gate, at {slope:.4} per MWh on average; portfolio.price_impact sets it"),
        }));
    }
    Ok((setup, record))
}
