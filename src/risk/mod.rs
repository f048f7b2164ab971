//! The risk manager's view: each desk and the whole book over a trailing window, and the day ahead.

mod account;
pub mod html;
mod limits;
mod recorded;
mod svg;
mod tomorrow;

use std::path::Path;

pub use account::Account;
pub use limits::Check;
pub use tomorrow::Tomorrow;

use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::day_ahead::{Book, Forecasts, Plan, Terms};
use crate::error::{Fault, Result, bail};
use crate::forecast::{self, Context};
use crate::market::{Day, Days, Market};
use crate::output::{Cell, Report, Table};
use crate::settings::Battery;
use crate::text::{count, percent};
use crate::workspace::journal;

pub struct Review {
    pub day: Day,
    pub window: Days,
    pub level: f64,
    /// The whole book, then each desk as if it had the whole plant or battery.
    pub accounts: Vec<Account>,
    pub tomorrow: Result<Tomorrow, String>,
    pub checks: Vec<Check>,
    /// The tail in which the limits are measured.
    limit_level: f64,
    /// The journal's newest entry for each desk and day.
    pub recorded: Table,
    pub notes: Vec<String>,
    /// The notes that change what the figures mean, in few words.
    pub cautions: Vec<String>,
}

impl Review {
    /// Looks back from `day`, which is the next to be traded.
    pub fn new(context: Context<'_>, day: Day, folder: Option<&Path>) -> Result<Self> {
        forecast::validate(&context.settings.forecast)?;
        let (market, risk) = (context.view.market(), &context.settings.risk);
        let (window, terms) = (Days::before(day, risk.window_days.into()), Terms::new(context.settings, market));
        let book = Book::with_memory(context, Days { last: day, ..window })?;
        let (outlooks, plan) = (book.within(market.span(window)), Plan::new(&book, context, window, &terms)?);
        let (entries, mut notes) = folder.map(journal::read).transpose()?.unwrap_or_default();
        let (entries, hidden) = recorded::known(entries, context.view);
        notes.extend(hidden);
        let (mut desks, mut cautions) = (Vec::new(), notes.clone());
        for &desk in Desk::ALL.iter().filter(|desk| risk.battery || !desk.trades_the_battery()) {
            match Account::of_desk(desk, context, window, (outlooks, &plan)) {
                Ok((account, own)) => {
                    notes.extend(own.into_iter().map(|note| format!("{desk}: {note}")));
                    desks.push((desk, account));
                }
                Err(reason) if reason.fault == Fault::Data => {
                    notes.push(format!("{desk} is left out: {reason}"));
                    cautions.push(format!("{desk} lacks data"));
                }
                Err(error) => return Err(error),
            }
            context.progress.check()?;
        }
        if desks.is_empty() {
            bail!("no desk has settled periods from {window}; `tradewind check` shows what each needs");
        }
        let battery = &context.settings.battery;
        if *battery == Battery::default() && desks.iter().any(|(desk, _)| desk.trades_the_battery()) {
            notes.push(format!(
                "the book holds the default battery of {} MW, which is ASSUMED; describe yours under [battery], or set risk.battery = false",
                battery.power_mw.0
            ));
            cautions.push("the battery is ASSUMED".into());
        }
        let (whole, partial) = Account::of_book(&desks, market, risk);
        if partial > 0 {
            let lack = format!("the book lacks a desk's result for {}", count(partial, "day"));
            notes.push(format!("{lack}; such a day counts among its daily figures only if it is a loss"));
            cautions.push(lack);
        }
        if whole.daily_tail.thin {
            let (days, level) = (whole.daily.len(), percent(risk.level));
            notes.push(format!(
                "{days} days are too few for a {level} tail: the daily VaR and CVaR are just the worst day"
            ));
        }
        if whole.tail.thin {
            notes.push("too few periods for this tail: VaR and CVaR are just the worst period".into());
            cautions.extend(notes.last().cloned());
        }
        let tomorrow = Tomorrow::new(&book, context, day, &terms, &entries);
        let mut ahead =
            tomorrow.as_ref().map_or_else(|lack| vec![format!("the day ahead {lack}")], |it| it.notes.clone());
        if tomorrow.is_ok() {
            let doubts = Forecasts::walk(context, Days::single(day))?.notes(Days::single(day));
            ahead.extend(doubts.into_iter().map(|doubt| format!("tomorrow's {doubt}")));
        }
        notes.extend(ahead.clone());
        cautions.extend(ahead);
        Ok(Self {
            day,
            window,
            level: risk.level,
            checks: limits::checks(risk, &whole, tomorrow.as_ref().ok()),
            limit_level: risk.limit_level(),
            accounts: [whole].into_iter().chain(desks.into_iter().map(|(_, account)| account)).collect(),
            recorded: recorded::settle(&entries, outlooks, &plan.offers, &terms, context.view),
            tomorrow,
            notes,
            cautions,
        })
    }

    /// The limits that do not hold, in a sentence.
    pub fn breaches(&self) -> Option<String> {
        let breaches: Vec<String> = self.checks.iter().filter_map(Check::breach).collect();
        (!breaches.is_empty()).then(|| breaches.join("; "))
    }

    pub fn limit_table(&self, breaches_first: bool) -> Table {
        let mut checks = Vec::from_iter(&self.checks);
        checks.sort_by_key(|check| breaches_first && check.breach().is_none());
        Table::of(checks.into_iter().map(Check::cells))
    }

    /// Every period that was given a VaR in advance, so that the breaches can be counted again.
    pub fn ledger(&self, market: &Market) -> Table {
        Table::of(self.accounts.iter().flat_map(|account| account.ledger_rows(market)))
    }

    pub fn report(&self) -> Report {
        let mut report = Report::new("Risk report").notes(self.notes.clone()).figures([
            ("from", self.window.first.into()),
            ("to", self.window.last.into()),
            ("tomorrow", self.day.into()),
            ("risk_level", Cell::Exact(self.level)),
            ("limits_breached", self.breaches().is_some().into()),
        ]);
        let mut stresses = Table::default();
        if let Ok(tomorrow) = &self.tomorrow {
            (report, stresses) = (report.figures(tomorrow.cells()), tomorrow.stress_table());
        }
        let limits =
            format!("Limits, in the {} tail of {}", percent(self.limit_level), count(self.window.len(), "day"));
        let tables = [
            ("limits", limits.as_str(), self.limit_table(false)),
            (
                "desks",
                "Profit and risk; var and cvar are of one period, and a negative loss is a profit",
                Table::of(self.accounts.iter().map(Account::risk_cells)),
            ),
            (
                "checks",
                "Gains with their 90% interval, and the tests of VaR: a p-value under 0.05 rejects it",
                Table::of(self.accounts.iter().map(Account::check_cells)),
            ),
            ("worst_days", "The book's worst days", self.accounts[0].worst_table()),
            ("stress", "Stress tests of tomorrow's day-ahead offers", stresses),
            ("journal", "Recorded offers against the model's", self.recorded.clone()),
            ("var_held", "Has VaR held?", Table::of(self.accounts.iter().map(Account::verdict_cells))),
            (
                "stress_meanings",
                "What happens in each stress",
                self.tomorrow.as_ref().map(Tomorrow::stress_meanings).unwrap_or_default(),
            ),
        ];
        let filled = tables.into_iter().filter(|(_, _, table)| !table.rows.is_empty());
        filled.fold(report, |report, (key, heading, table)| report.table(key, heading, table))
    }
}
