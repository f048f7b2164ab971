//! The risk manager's view: each desk and the whole book over a trailing window, and the day ahead.

mod account;
pub mod html;
mod recorded;
mod svg;
mod tomorrow;

use std::path::Path;

pub use account::Account;
pub use tomorrow::Tomorrow;

use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::day_ahead::{Book, Plan, Terms};
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Day, Days};
use crate::output::{Cell, Report, Table};
use crate::text::{grouped, percent};
use crate::workspace::journal;
use crate::workspace::settings::Limits;

/// One limit, and the figure that it binds.
pub struct Check {
    pub name: &'static str,
    pub limit: f64,
    /// NaN if the data cannot give it.
    pub value: f64,
}

impl Check {
    /// A limit that cannot be checked has not been shown to hold.
    pub fn is_breached(&self) -> bool {
        self.value.is_nan() || self.value > self.limit
    }
}

pub struct Review {
    pub day: Day,
    pub window: Days,
    pub level: f64,
    /// The whole book, then each desk as if it had the whole plant or battery.
    pub accounts: Vec<Account>,
    pub tomorrow: Result<Tomorrow, String>,
    pub checks: Vec<Check>,
    /// The journal's newest entry for each desk and day.
    pub recorded: Table,
    pub notes: Vec<String>,
}

impl Review {
    /// Looks back from `day`, which is the next to be traded.
    pub fn new(context: Context<'_>, day: Day, folder: Option<&Path>) -> Result<Self> {
        let (market, risk) = (context.view.market(), &context.settings.risk);
        let (window, terms) = (Days::before(day, risk.window_days.into()), Terms::new(context.settings, market));
        let book = Book::with_memory(context, Days { last: day, ..window })?;
        let (outlooks, plan) = (book.within(market.span(window)), Plan::new(&book, context, window, &terms)?);
        let (entries, mut notes) = folder.map(journal::read).transpose()?.unwrap_or_default();
        let mut desks = Vec::new();
        for &desk in Desk::ALL {
            match Account::of_desk(desk, context, window, (outlooks, &plan)) {
                Ok(account) => desks.push((desk, account)),
                Err(reason) => notes.push(format!("{desk} is left out: {reason}")),
            }
            context.progress.check()?;
        }
        if desks.is_empty() {
            bail!("no desk has settled periods from {window}; `tradewind check` shows what each needs");
        }
        let whole = Account::of_book(&desks, market, risk);
        if whole.daily_tail.thin {
            let (days, level) = (whole.daily.len(), percent(risk.level));
            notes.push(format!(
                "{days} days are too few for a {level} tail: the daily VaR and CVaR are just the worst day"
            ));
        }
        if whole.tail.thin {
            notes.push("too few periods for this tail: VaR and CVaR are just the worst period".into());
        }
        let tomorrow = Tomorrow::new(&book, context, day, &terms);
        notes
            .extend(tomorrow.as_ref().map_or_else(|lack| vec![format!("the day ahead {lack}")], |it| it.notes.clone()));
        Ok(Self {
            day,
            window,
            level: risk.level,
            checks: checks(&risk.limits, &whole, tomorrow.as_ref().ok()),
            accounts: [whole].into_iter().chain(desks.into_iter().map(|(_, account)| account)).collect(),
            recorded: recorded::settle(&entries, outlooks, &plan.offers, &terms, context.view),
            tomorrow,
            notes,
        })
    }

    /// The limits that do not hold, in a sentence.
    pub fn breaches(&self) -> Option<String> {
        let tell = |Check { name, limit, value }: &Check| {
            if value.is_nan() {
                format!("{name} cannot be checked")
            } else {
                format!("{name} {} is over its limit of {}", grouped(*value, 0), grouped(*limit, 0))
            }
        };
        let breaches: Vec<String> = self.checks.iter().filter(|check| check.is_breached()).map(tell).collect();
        (!breaches.is_empty()).then(|| breaches.join("; "))
    }

    pub fn limit_table(&self) -> Table {
        Table::of(self.checks.iter().map(|check| {
            [
                ("name", check.name.into()),
                ("breached", check.is_breached().into()),
                ("value", Cell::Number(check.value, 0)),
                ("limit", Cell::Number(check.limit, 0)),
            ]
        }))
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
        let tables = [
            ("limits", "Limits", self.limit_table()),
            ("desks", "Profit and risk; losses are positive", Table::of(self.accounts.iter().map(Account::risk_cells))),
            (
                "checks",
                "Gains with their 90% interval, and whether VaR held",
                Table::of(self.accounts.iter().map(Account::check_cells)),
            ),
            ("worst_days", "The book's worst days", self.accounts[0].worst_table()),
            ("stress", "Stress tests of tomorrow's day-ahead offers", stresses),
            ("journal", "Recorded offers against the model's", self.recorded.clone()),
        ];
        let filled = tables.into_iter().filter(|(_, _, table)| !table.rows.is_empty());
        filled.fold(report, |report, (key, heading, table)| report.table(key, heading, table))
    }
}

fn checks(limits: &Limits, book: &Account, tomorrow: Option<&Tomorrow>) -> Vec<Check> {
    [
        ("var", limits.var, book.tail.var),
        ("cvar", limits.cvar, book.tail.cvar),
        ("daily_var", limits.daily_var, book.daily_tail.var),
        ("daily_cvar", limits.daily_cvar, book.daily_tail.cvar),
        ("drawdown", limits.drawdown, book.earnings.drawdown().0),
        ("tomorrow_cvar", limits.tomorrow_cvar, tomorrow.map_or(f64::NAN, |it| it.prospect.daily.cvar)),
        ("position_mwh", limits.position_mwh, tomorrow.map_or(f64::NAN, |it| it.position.0)),
    ]
    .into_iter()
    .filter_map(|(name, limit, value)| Some(Check { name, limit: limit?, value }))
    .collect()
}
