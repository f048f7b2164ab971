//! The risk manager's screen. It opens with the answer: tomorrow's risk, the limits, and whether VaR has held.

mod ahead;
mod record;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::Screen;
use crate::choice::Choice;
use crate::error::Result;
use crate::forecast::Context;
use crate::market::{Day, Money};
use crate::note::Note;
use crate::progress::Progress;
use crate::risk::{self, Account, Check, Frontier, Prepared, Replay, Review, Tomorrow, as_reviewed};
use crate::settings::{DayAheadSettings, Settings, Shown, Strategy};
use crate::text::{grouped, percent};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, RISK_WEIGHT, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};
use crate::workspace::Blotter;

const SHARE: Stops = Stops::Steps(&[(0.0, 0.1)], 1.0);
const DIALS: &[Dial] = &[
    RISK_WEIGHT,
    RISK_LEVEL,
    WINDOW,
    Dial::new("risk.show", "", "show", Stops::Names(Shown::NAMES)),
    Dial::new("risk.reserve_share", "", "reserve share", SHARE),
    Dial::new("risk.storage_share", "", "storage share", SHARE),
];

#[derive(Default)]
pub struct Risk {
    /// A hedging dial needs only `tomorrow` again, which learns from the last replay until the next is there.
    prepared: Background<Prepared>,
    tomorrow: Background<Tomorrow>,
    replay: Background<Replay>,
    frontier: Background<Frontier>,
    /// The review of any other day on show.
    other: Background<Review>,
    /// The review for the next gate, which is kept while limits are set, and its day.
    watched: Background<Review>,
    watched_day: Option<Day>,
    shows_watched: bool,
    /// The name of the account whose periods and worst days are shown.
    shown: String,
}

/// Asks for `work` on the book that is reviewed, again whenever `inputs` or the journal change.
fn request<T: Send + 'static>(
    job: &mut Background<T>,
    scene: &Scene,
    inputs: impl std::fmt::Debug,
    work: impl FnOnce(Context<'_>, &Blotter) -> Result<T> + Send + 'static,
) {
    let workspace = scene.workspace.clone();
    job.request(scene, (inputs, scene.journal_size()), move |context| {
        let blotter = workspace.blotter(context.view.time())?;
        as_reviewed(context, |context| work(context, &blotter))
    });
}

fn request_review(job: &mut Background<Review>, scene: &Scene) {
    let day = scene.day;
    request(job, scene, scene.dials(), move |context, blotter| Review::new(context, day, blotter));
}

/// The dials less those that only hedge, as text.
fn slow_dials(scene: &Scene) -> String {
    let Settings { day_ahead, reserve, storage, forecast, risk, .. } = &*scene.settings;
    let DayAheadSettings { product, volume_step_mw, scenarios, .. } = day_ahead;
    format!("{:?}", (product, volume_step_mw, scenarios, reserve, storage, forecast, risk.level))
}

impl Risk {
    fn review(&self) -> &Background<Review> {
        if self.shows_watched { &self.watched } else { &self.other }
    }

    fn tomorrow(&self, scene: &Scene) -> Result<&Tomorrow, String> {
        self.prepared.shown()?;
        Some(self.tomorrow.shown()?).filter(|it| it.day == scene.day).ok_or_else(|| "working…".into())
    }

    fn is_tomorrow_fresh(&self) -> bool {
        self.prepared.is_fresh() && self.tomorrow.is_fresh() && self.replay.version().is_some()
    }

    fn account(&self) -> Result<&Account, String> {
        let review = self.review().shown()?;
        let reason = || {
            review
                .notes
                .iter()
                .find(|note| note.text.starts_with(&self.shown))
                .map_or("is not in the book".into(), Note::to_string)
        };
        review.accounts.iter().find(|account| account.name == self.shown).ok_or_else(reason)
    }
}

impl Screen for Risk {
    fn sync(&mut self, scene: &Scene) {
        let (day, window, dials) = (scene.day, scene.window(), &scene.settings.day_ahead);
        self.shown = scene.settings.risk.show.to_string();
        self.shows_watched = scene.settings.risk.limits.any_set() && self.watched_day == Some(day);
        let memory = (dials.strategy.learns(), dials.strategy == Strategy::Optimal && dials.risk_weight > 0.0);
        request(&mut self.prepared, scene, (slow_dials(scene), memory), move |context, blotter| {
            Prepared::new(context, day, blotter)
        });
        if let Some(prepared) = self.prepared.value().filter(|_| self.prepared.is_fresh()).cloned() {
            let (replay, inputs) =
                (self.replay.value().cloned(), (self.prepared.version(), self.replay.version(), scene.dials()));
            self.tomorrow.request(scene, inputs, move |context| {
                prepared.tomorrow(context, &replay.map(|it| it.calibration(context, day)).unwrap_or_default())
            });
        }
        // Each waits for the one before, so that the answer comes first.
        if self.prepared.is_fresh() && self.tomorrow.progress().is_none() || self.replay.progress().is_some() {
            request(&mut self.replay, scene, scene.dials(), move |context, blotter| {
                Replay::new(context, window, blotter)
            });
        }
        if self.replay.is_fresh() && self.tomorrow.progress().is_none() {
            let (replay, inputs) = (self.replay.value().cloned(), (self.replay.version(), self.prepared.version()));
            request(&mut self.frontier, scene, inputs, move |context, blotter| {
                risk::frontier(
                    context,
                    day,
                    blotter,
                    &replay.map(|it| it.calibration(context, day)).unwrap_or_default(),
                )
            });
        }
        if self.shows_watched
            || !(self.replay.is_fresh() && self.frontier.is_fresh() && self.tomorrow.progress().is_none())
        {
            self.other.hold();
        } else {
            request_review(&mut self.other, scene);
        }
    }

    fn progress(&self) -> Option<&Progress> {
        let jobs =
            [self.prepared.progress(), self.tomorrow.progress(), self.replay.progress(), self.frontier.progress()];
        jobs.into_iter().flatten().next().or(self.review().progress())
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let none = Rect::ZERO;
        if !roomy {
            let [answer, rest] = rows(area, [Length(8), Fill(1)]);
            let [left, days] = columns(rest, [Length(26), Fill(1)]);
            let [dials, worst] = rows(left, [Length(5), Fill(1)]);
            return vec![answer, dials, none, days, worst, none, none, none, none, none, none, none, none];
        }
        let (is_tall, accounts) = (area.height >= 41, self.review().value().map_or(5, |it| it.accounts.len() as u16));
        let [top, charts, parts, desks, last] = rows(
            area,
            [
                Length(8),
                Fill(1),
                Length(9),
                Length(u16::from(is_tall) * (accounts + 3)),
                Length(u16::from(is_tall) * 6),
            ],
        );
        let [[answer, dials], [charts, worst]] = [top, charts].map(|row| columns(row, [Fill(1), Length(26)]));
        let ([tomorrow, days], [sources, frontier, stress]) =
            (columns(charts, [Fill(2), Fill(3)]), columns(parts, [Fill(1); 3]));
        let ([desks, checks], [journal, limits]) = (columns(desks, [Fill(1); 2]), columns(last, [Fill(3), Fill(2)]));
        vec![answer, dials, tomorrow, days, worst, sources, frontier, stress, desks, checks, journal, limits, none]
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        let dials = |_: &Self, ui: &mut Ui<'_>| ui.dials("Book", DIALS);
        [
            ahead::answer,
            dials,
            ahead::distribution,
            record::days,
            record::worst,
            ahead::contributions,
            ahead::frontier,
            ahead::stress,
            record::desks,
            record::checks,
            record::journal,
            record::limits,
            record::periods,
        ][panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let Ok(Tomorrow { stated, .. }) = self.tomorrow(scene) else { return String::new() };
        let result = |Money(loss): Money| {
            format!("{} {}{}", if loss > 0.0 { "loses" } else { "makes" }, scene.currency(), grouped(loss.abs(), 0))
        };
        format!(
            "On {} the book {} on average. On the worst {} of such days it {} or does worse, and on average {}.",
            scene.day.short(),
            result(-stated.expected),
            percent(scene.settings.risk.level),
            result(stated.profit.var),
            result(stated.profit.cvar)
        )
    }

    fn notes(&self, scene: &Scene) -> Vec<Note> {
        self.review()
            .value()
            .map(|review| &review.notes)
            .or(self.tomorrow(scene).ok().map(|it| &it.notes))
            .cloned()
            .unwrap_or_default()
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("imbalance cost", "what the day loses against selling its metered output at the auction price"),
            ("±", "the sampling error, from having only so many past days"),
            ("breach", "a day, or a period, that lost more than the VaR stated for it at its gate"),
            ("shortfall", "how far a part falls below its expected profit in the book's tail; the parts add up"),
            ("w", "optimal: from 0 for the most profit to 1 for the least CVaR of the day; ◆ is the present dials"),
            ("stress", "the day's profit in a bad case, and its change from the expected"),
            ("show", "whose periods and worst days are drawn: the book's, or one desk's alone"),
            (
                "share",
                "above 0, the row `book` adds up the desks alone: reserve's part of the plant, storage's of the battery",
            ),
            ("drawdown", "the deepest fall of the running profit from a peak"),
            ("gain", "over offering the forecast with the battery idle; low and high end its 90% interval"),
            ("Kupiec", "p-value of the number of breaches; under 0.05 the VaR is wrong"),
            ("Christ.", "Christoffersen's p-value; under 0.05 breaches come in runs"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        DIALS
    }

    fn rows(&self) -> usize {
        DIALS.len() + self.account().map_or(0, |account| account.worst_days().len())
    }

    fn day_of_row(&self, row: usize) -> Option<Day> {
        self.account().ok()?.worst_days().get(row.checked_sub(DIALS.len())?).map(|(day, _)| *day)
    }

    fn watch_limits(&mut self, scene: &Scene) {
        self.watched_day = Some(scene.day);
        request_review(&mut self.watched, scene);
    }

    fn breach(&self) -> Option<String> {
        let breach =
            self.watched.shown().map_or_else(|reason| Some(format!("not checked: {reason}")), Review::breaches);
        if self.watched.is_fresh() || self.watched.value().is_none() {
            breach
        } else {
            breach.map(|it| format!("(stale) {it}"))
        }
    }

    fn refusals(&self) -> Vec<String> {
        match self.watched.shown() {
            Ok(review) if self.watched.is_fresh() => {
                review.checks.iter().filter(|it| it.binds_new_orders()).filter_map(Check::breach).collect()
            }
            Ok(_) => vec!["the limits are still being checked".into()],
            Err(reason) => vec![format!("the limits are not checked: {reason}")],
        }
    }
}
