//! The desks of the book. A new desk is one more entry here.

use super::yardstick;
use crate::desks::day_ahead::DayAhead;
use crate::desks::intraday::Intraday;
use crate::desks::real_time::RealTime;
use crate::desks::reserve::Reserve;
use crate::desks::storage::Storage;
use crate::desks::{Mandate, Trader};
use crate::error::{Fault, Result};
use crate::forecast::Context;
use crate::market::{Account, Days, Scope};
use crate::note::Note;
use crate::settings::{Dispatch, ReserveStrategy};

type Open = fn(Context<'_>, &mut Mandate, Days) -> Result<Box<dyn Trader>>;

/// Each desk with the assets that it trades, the kinds of venue at which it does, and how it is prepared.
const DESKS: &[(&str, Scope, &[Account], Open)] = &[
    ("day-ahead", Scope::Plant, &[Account::DayAhead], |context, mandate, days| {
        Ok(Box::new(DayAhead::prepare(context, mandate, days, false)?))
    }),
    ("intraday", Scope::Plant, &[Account::Intraday], |context, mandate, days| {
        Ok(Box::new(Intraday::prepare(context, mandate, days)?))
    }),
    ("reserve", Scope::Plant, &[Account::Reserve], reserve),
    ("storage", Scope::Battery, &[Account::DayAhead, Account::Reserve, Account::Response], |context, mandate, days| {
        Ok(Box::new(Storage::prepare(context, mandate, days)?))
    }),
    ("real-time", Scope::Battery, &[Account::Imbalance], real_time),
];

fn reserve(context: Context<'_>, mandate: &mut Mandate, days: Days) -> Result<Box<dyn Trader>> {
    let strategy = context.settings.reserve.strategy;
    let desk = Reserve::prepare(context, mandate, days, strategy == ReserveStrategy::Copula)?;
    if strategy != ReserveStrategy::Perfect {
        return Ok(Box::new(desk));
    }
    mandate.notes.push(yardstick::label());
    Ok(Box::new(yardstick::reserve(&desk, mandate, context.view)))
}

fn real_time(context: Context<'_>, mandate: &mut Mandate, days: Days) -> Result<Box<dyn Trader>> {
    let desk = RealTime::prepare(context, mandate, days)?;
    if context.settings.real_time.strategy() != Dispatch::Perfect {
        return Ok(Box::new(desk));
    }
    mandate.notes.push(yardstick::label());
    Ok(Box::new(yardstick::real_time(&desk, mandate, context.view)))
}

/// Prepares each desk that has an asset and a venue. One that lacks data is left out, with a note in the mandate.
pub fn open(context: Context<'_>, mandate: &mut Mandate, days: Days) -> Result<Vec<Box<dyn Trader>>> {
    let (market, mut traders) = (context.view.market(), Vec::new());
    for (name, scope, accounts, open) in DESKS {
        let has_assets = if *scope == Scope::Plant {
            mandate.plants().next().is_some()
        } else {
            mandate.batteries().next().is_some()
        };
        if has_assets && mandate.venues.iter().any(|venue| accounts.contains(&market.venue(*venue).account)) {
            match open(context, mandate, days) {
                Ok(trader) => traders.push(trader),
                Err(error) if error.fault == Fault::Data => {
                    mandate.notes.push(Note::warning(format!("the {name} desk is left out: {error}")))
                }
                Err(error) => return Err(error),
            }
        }
    }
    Ok(traders)
}
