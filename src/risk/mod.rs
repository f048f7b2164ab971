//! The risk manager's view: each desk and the whole book over a trailing window, and the day ahead.

mod account;
mod limits;
mod recorded;
mod tomorrow;

use std::path::Path;

pub use account::{Account, coverage_cells};
pub use limits::Check;
pub use tomorrow::Tomorrow;

use crate::choice::Choice;
use crate::desks::Desk;
use crate::error::{Fault, Result, bail};
use crate::forecast::{self, Context};
use crate::market::{Day, Days, Market};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::settings::BatterySettings;
use crate::text::{count, percent};
use crate::trading::day_ahead;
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
    pub notes: Vec<Note>,
    /// The notes that change what the figures mean, in few words.
    pub cautions: Vec<String>,
}

impl Review {
    /// Looks back from `day`, which is the next to be traded.
    pub fn new(context: Context<'_>, day: Day, folder: Option<&Path>) -> Result<Self> {
        forecast::validate(&context.settings.forecast)?;
        let (market, risk) = (context.view.market(), &context.settings.risk);
        let window = Days::before(day, risk.window_days.into());
        let plants = day_ahead::prepare(context, window, true);
        let (entries, unread) = folder.map(journal::read).transpose()?.unwrap_or_default();
        let (entries, hidden) = recorded::known(entries, context.view);
        let mut cautions = Vec::from_iter(unread.into_iter().chain(hidden));
        let (mut desks, mut notes) = (Vec::new(), Vec::from_iter(cautions.iter().map(Note::warning)));
        for &desk in Desk::ALL.iter().filter(|desk| risk.battery || !desk.trades_the_battery()) {
            match Account::of_desk(desk, context, window, &plants) {
                Ok((account, own)) => {
                    notes.extend(own.into_iter().map(|note| note.about(desk)));
                    desks.push((desk, account));
                }
                Err(reason) if reason.fault == Fault::Data => {
                    notes.push(Note::warning(format!("{desk} is left out: {reason}")));
                    cautions.push(format!("{desk} lacks data"));
                }
                Err(error) => return Err(error),
            }
            context.progress.check()?;
        }
        if desks.is_empty() {
            bail!("no desk has settled periods from {window}; `tradewind check` shows what each needs");
        }
        let (_, battery) = context.settings.battery_sections()[0];
        if *battery == BatterySettings::default() && desks.iter().any(|(desk, _)| desk.trades_the_battery()) {
            notes.push(Note::warning(format!(
                "the book holds the default battery of {} MW, which is ASSUMED; describe yours under [battery], or set risk.battery = false",
                battery.model(&context.settings.storage, 1.0).discharge.0
            )));
            cautions.push("the battery is ASSUMED".into());
        }
        let (whole, partial) = Account::of_book(&desks, market, risk);
        if partial > 0 {
            let lack = format!("the book lacks a desk's result for {}", count(partial, "day"));
            notes
                .push(Note::warning(format!("{lack}; such a day counts among its daily figures only if it is a loss")));
            cautions.push(lack);
        }
        if whole.daily_tail.thin {
            let (days, level) = (whole.daily.len(), percent(risk.level));
            notes.push(Note::warning(format!(
                "{days} days are too few for a {level} tail: the daily VaR and CVaR are just the worst day"
            )));
        }
        if whole.tail.thin {
            notes.push(Note::warning("too few periods for this tail: VaR and CVaR are just the worst period"));
            cautions.extend(notes.last().map(Note::to_string));
        }
        let tomorrow = match Tomorrow::new(context, day, &entries) {
            Err(error) if error.fault != Fault::Data => return Err(error),
            tomorrow => tomorrow.map_err(|lack| lack.to_string()),
        };
        let ahead = tomorrow
            .as_ref()
            .map_or_else(|lack| vec![Note::warning(format!("the day ahead: {lack}"))], |it| it.notes.clone());
        cautions.extend(ahead.iter().map(Note::to_string));
        notes.extend(ahead);
        let model = desks.iter().find(|(desk, _)| *desk == Desk::DayAhead).map(|(_, account)| account.earnings.clone());
        Ok(Self {
            day,
            window,
            level: risk.level,
            checks: limits::checks(risk, &whole, tomorrow.as_ref().ok()),
            limit_level: risk.limit_level(),
            accounts: [whole].into_iter().chain(desks.into_iter().map(|(_, account)| account)).collect(),
            recorded: recorded::settle(context, &entries, plants.as_ref().ok().zip(model.as_ref()))?,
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
