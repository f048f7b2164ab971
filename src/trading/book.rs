//! The whole book: every asset, at every venue that it may trade.

use super::deals::Deals;
use super::{Record, Run, Setup, desks, mandate};
use crate::book::Statement;
use crate::desks::Trader;
use crate::error::{Result, bail};
use crate::forecast::{self, Context};
use crate::market::{Day, Days, Market, Money, Mwh, Price, VenueId};
use crate::note::Note;
use crate::settings::Settings;
use crate::workspace::Blotter;

pub type Desks = Vec<Box<dyn Trader>>;

fn prepare(context: Context<'_>, days: Days, orders: bool) -> Result<Setup<Desks>> {
    // A misnamed model must not pass for a desk that lacks data.
    forecast::validate(&context.settings.forecast)?;
    let mut mandate = mandate::book(context, orders)?;
    let traders = desks::open(context, &mut mandate, days)?;
    if traders.is_empty() {
        bail!("no desk can trade the book's assets{}", mandate::reasons(&mandate.notes));
    }
    Setup::new(context, mandate, traders, days).rehearsed(context)
}

impl Setup<Desks> {
    pub fn run_all<'a>(&'a self, context: Context<'a>) -> Run<'a> {
        self.run_of(context, self.trader.iter().map(|trader| &**trader).collect())
    }

    /// Its orders, each as of its own gate or as of now if that is earlier.
    pub fn orders(&self, context: Context<'_>) -> Result<Record> {
        context.turned(Settings::turn_to_book, |context| self.run_all(context).live().record()?.required())
    }

    /// The change in the batteries' charge over a statement, at the mean auction price of its last day.
    pub fn stored_value(&self, statement: &Statement, market: &Market) -> Money {
        let Some((last, ..)) = statement.0.last() else { return Money::ZERO };
        let prices = self.outturns.of(market.periods(market.day_of(*last))).iter().map(|outturn| outturn.auction().0);
        let gained = self.mandate.batteries().filter_map(|(id, _, battery)| {
            statement.0.iter().rfind(|(_, asset, _)| *asset == id).map(|(.., line)| line.stored - battery.initial)
        });
        gained.sum::<Mwh>().at(Price(crate::stats::mean(prices)))
    }
}

/// For one day's orders, on top of what was really traded.
pub fn prepare_orders(context: Context<'_>, day: Day, blotter: &Blotter) -> Result<Setup<Desks>> {
    let mut setup = context.turned(Settings::turn_to_book, |context| prepare(context, Days::single(day), true))?;
    let Deals { all, notes } = Deals::of(context, &setup.mandate, blotter, Days { first: day - 1, last: day });
    let is_unsold = !setup.mandate.trades(VenueId::DAY_AHEAD)
        && setup.mandate.trades(VenueId::INTRADAY)
        && all.iter().all(|deal| !setup.outturns.span.contains(deal.fill.period));
    let unsold =
        is_unsold.then(|| Note::warning(format!("no trade or export is known for {day}, so it counts as unsold")));
    setup.mandate.notes.extend(notes.into_iter().chain(unsold));
    Ok(Setup { deals: all, ..setup })
}

pub fn orders(context: Context<'_>, day: Day, blotter: &Blotter) -> Result<(Setup<Desks>, Record)> {
    let setup = prepare_orders(context, day, blotter)?;
    setup.orders(context).map(|record| (setup, record))
}

pub fn backtest(context: Context<'_>, days: Days) -> Result<(Setup<Desks>, Record)> {
    let (setup, mut record) = context.turned(Settings::turn_to_book, |context| {
        let setup = prepare(context, days, false)?;
        setup.run_all(context).record()?.required().map(|record| (setup, record))
    })?;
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
