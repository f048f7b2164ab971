//! The risk manager's view: the day ahead, the book's past days, and each desk alone over the same window.

use super::{Account, Check, Frontier, Prepared, Replay, Tomorrow, frontier, frontier_table, limits, recorded};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::error::{Fault, Result, bail};
use crate::forecast::{self, Context};
use crate::market::{Day, Days, Market, VenueId};
use crate::note::{Note, Severity};
use crate::output::{Cell, Report, Table};
use crate::settings::Settings;
use crate::text::{count, percent};
use crate::trading::{self, Earnings, day_ahead};
use crate::workspace::Blotter;

pub struct Review {
    pub day: Day,
    pub window: Days,
    pub level: f64,
    pub replay: Result<Replay, String>,
    /// The whole book, then each desk as if it had the whole plant or battery.
    pub accounts: Vec<Account>,
    pub tomorrow: Result<Tomorrow, String>,
    /// Empty until it is drawn.
    pub frontier: Frontier,
    pub checks: Vec<Check>,
    /// The tail in which the limits are measured.
    limit_level: f64,
    /// The journal's newest entry for each desk and day.
    pub recorded: Table,
    pub notes: Vec<Note>,
}

/// Does `work` on the book that is reviewed: without its batteries if `risk.battery` says so.
pub fn as_reviewed<T>(context: Context<'_>, work: impl FnOnce(Context<'_>) -> T) -> T {
    if context.settings.risk.battery { work(context) } else { context.turned(select_plants, work) }
}

fn select_plants(settings: &mut Settings) {
    let plants = settings.plants().into_iter().filter(|plant| settings.selects(&plant.name)).map(|plant| plant.label);
    // An empty list would select every asset.
    settings.book.assets = plants.chain([String::new()]).collect();
}

/// A lack of data as words, since it takes away only its own part of the review.
fn unless_lacking<T>(result: Result<T>) -> Result<Result<T, String>> {
    match result {
        Err(error) if error.fault != Fault::Data => Err(error),
        result => Ok(result.map_err(|lack| lack.to_string())),
    }
}

/// What the book's gain is over: the plants offering their forecast, and the batteries idle.
fn benchmark(context: Context<'_>, window: Days) -> Result<Earnings> {
    let plainly = |settings: &mut Settings| {
        select_plants(settings);
        settings.book.venues = vec![context.view.market().venue(VenueId::DAY_AHEAD).name.clone()];
        settings.day_ahead = day_ahead::unhedged(context);
    };
    let run = unless_lacking(context.turned(plainly, |context| trading::book::backtest(context, window)))?;
    Ok(run.map(|(_, record)| record.earnings()).unwrap_or_default())
}

impl Review {
    /// Looks back from `day`, which is the next to be traded.
    pub fn new(context: Context<'_>, day: Day, blotter: &Blotter) -> Result<Self> {
        forecast::validate(&context.settings.forecast)?;
        let (market, settings, risk) = (context.view.market(), context.settings, &context.settings.risk);
        let (window, mut notes) = (Days::before(day, risk.window_days.into()), blotter.notes.clone());
        let (plants, mut desks, mut alone) = (day_ahead::prepare(context, window, true), Vec::new(), Vec::new());
        for &desk in Desk::ALL.iter().filter(|desk| risk.battery || !desk.trades_the_battery()) {
            match unless_lacking(Account::of_desk(desk, context, window, &plants))? {
                Ok((account, own)) => {
                    alone.extend(own.into_iter().map(|note| note.about(desk)));
                    desks.push((desk, account));
                }
                Err(reason) => alone.push(Note::remark(format!("{desk} is left out: {reason}"))),
            }
            context.progress.check()?;
        }
        let replay = unless_lacking(as_reviewed(context, |context| Replay::new(context, window, blotter)))?;
        let settled = replay.as_ref().ok().filter(|replay| !replay.earnings().0.is_empty());
        let desk = desks.iter().find(|(desk, _)| *desk == Desk::DayAhead).map(|(_, account)| account);
        let (whole, partial) = match settled.filter(|_| risk.reserve_share + risk.storage_share == 0.0) {
            Some(replay) => Account::of_book(replay, desk, &benchmark(context, window)?, market, risk.level),
            None if desks.is_empty() => {
                bail!("no desk has settled periods from {window}; `tradewind check` shows what each needs")
            }
            None => {
                notes.push(Note::remark(
                    "the row `book` adds up the desks alone, each at its share of the plant or the battery",
                ));
                Account::of_shares(&desks, market, risk)
            }
        };
        if !settings.owns_main_battery() && desks.iter().any(|(desk, _)| desk.trades_the_battery()) {
            alone.push(Note::warning(format!(
                "the battery desks alone trade the default battery of {} MW, which is ASSUMED; describe yours under [battery], or set risk.battery = false",
                settings.battery.model(&settings.storage, 1.0).discharge.0
            )));
        }
        notes.extend(cautions(&whole, partial, risk.level));
        notes.extend(settled.map(|replay| Note::remark(replay.provenance())));
        notes.extend(replay.iter().flat_map(|it| &it.notes).filter(|note| note.severity > Severity::Remark).cloned());
        let calibration = replay.as_ref().map(|replay| replay.calibration(context, day)).unwrap_or_default();
        let tomorrow = unless_lacking(as_reviewed(context, |context| {
            Prepared::new(context, day, blotter)?.tomorrow(context, &calibration)
        }))?;
        notes.extend(
            tomorrow
                .as_ref()
                .map_or_else(|lack| vec![Note::warning(format!("the day ahead: {lack}"))], |it| it.notes.clone()),
        );
        notes.append(&mut alone);
        let model = desk.map(|account| account.earnings.clone());
        Ok(Self {
            day,
            window,
            level: risk.level,
            checks: limits::checks(risk, &whole, tomorrow.as_ref().ok()),
            limit_level: risk.limit_level(),
            accounts: [whole].into_iter().chain(desks.into_iter().map(|(_, account)| account)).collect(),
            recorded: recorded::settle(context, &blotter.entries, plants.as_ref().ok().zip(model.as_ref()))?,
            replay,
            tomorrow,
            frontier: Vec::new(),
            notes,
        })
    }

    /// With the frontier, which no limit needs.
    pub fn with_frontier(self, context: Context<'_>, blotter: &Blotter) -> Result<Self> {
        let calibration = self.replay.as_ref().map(|replay| replay.calibration(context, self.day)).unwrap_or_default();
        let drawn = unless_lacking(as_reviewed(context, |context| frontier(context, self.day, blotter, &calibration)))?;
        Ok(Self { frontier: drawn.unwrap_or_default(), ..self })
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
        if let Ok([profit, cost]) = self.replay.as_ref().map(Replay::coverage) {
            report = report.figures([
                ("daily_var_verdict", profit.verdict().into()),
                ("imbalance_cost_var_verdict", cost.verdict().into()),
            ]);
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
            ("stress", "Stress tests of tomorrow's book", stresses),
            ("journal", "Recorded offers against the model's", self.recorded.clone()),
            (
                "var_held",
                "Has the VaR of single periods held?",
                Table::of(self.accounts.iter().map(Account::verdict_cells)),
            ),
            (
                "stress_meanings",
                "What happens in each stress",
                self.tomorrow.as_ref().map(Tomorrow::stress_meanings).unwrap_or_default(),
            ),
            (
                "daily_var_held",
                "Has the book's daily VaR held?",
                self.replay.as_ref().map(Replay::verdict_table).unwrap_or_default(),
            ),
            (
                "contributions",
                "Contributions to tomorrow's CVaR; the shortfall is how far a part falls below its expected profit in the tail",
                self.tomorrow.as_ref().map(|it| it.contributions.table()).unwrap_or_default(),
            ),
            ("frontier", "What the strategy optimal would make of tomorrow", frontier_table(&self.frontier)),
        ];
        let filled = tables.into_iter().filter(|(_, _, table)| !table.rows.is_empty());
        filled.fold(report, |report, (key, heading, table)| report.table(key, heading, table))
    }
}

/// What weakens the book's figures of the window.
fn cautions(book: &Account, partial: usize, level: f64) -> impl Iterator<Item = Note> + use<> {
    let (lacking, days) = (count(partial, "day"), book.daily.len());
    let cautions = [
        (
            partial > 0,
            format!(
                "the book lacks a part's result for {lacking}; such a day counts among its daily figures only if it is a loss"
            ),
        ),
        (
            book.daily_tail.thin,
            format!(
                "{days} days are too few for a {} tail: the window's daily_var and daily_cvar are just its worst day",
                percent(level)
            ),
        ),
        (book.tail.thin, "too few periods for this tail: var and cvar are just the worst period".into()),
    ];
    cautions.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| Note::warning(text))
}
