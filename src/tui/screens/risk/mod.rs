//! The risk manager's screen: the book and each desk, their limits, and tomorrow under stress.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::Screen;
use crate::choice::Choice;
use crate::market::Day;
use crate::progress::Progress;
use crate::risk::{Account, Review};
use crate::settings::{RiskSettings, Shown};
use crate::stats::tail::Tail;
use crate::text::{grouped, percent};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};
use crate::workspace::journal;

const SHARE: Stops = Stops::Steps(&[(0.0, 0.1)], 1.0);
const DIALS: &[Dial] = &[
    Dial::new("risk.show", "", "show", Stops::Names(Shown::NAMES)),
    RISK_LEVEL,
    WINDOW,
    Dial::new("risk.reserve_share", "", "reserve share", SHARE),
    Dial::new("risk.storage_share", "", "storage share", SHARE),
];

#[derive(Default)]
pub struct Risk {
    /// The review of any other day on show.
    other: Background<Review>,
    /// The review for the next gate, which is kept while limits are set, and its day.
    watched: Background<Review>,
    watched_day: Option<Day>,
    shows_watched: bool,
    /// The name of the account in the charts.
    shown: String,
}

impl Risk {
    fn review(&self) -> &Background<Review> {
        if self.shows_watched { &self.watched } else { &self.other }
    }

    fn account(&self) -> Result<&Account, String> {
        let review = self.review().shown()?;
        let reason = || {
            review
                .notes
                .iter()
                .find(|note| note.text.starts_with(&self.shown))
                .map(ToString::to_string)
                .unwrap_or_else(|| "is not in the book".into())
        };
        review.accounts.iter().find(|account| account.name == self.shown).ok_or_else(reason)
    }
}

fn request(review: &mut Background<Review>, scene: &Scene) {
    let (day, folder, settings) = (scene.day, scene.workspace.root.clone(), &scene.settings);
    let risk = RiskSettings { show: Shown::Book, ..settings.risk.clone() };
    let inputs = (
        risk,
        &settings.day_ahead,
        &settings.real_time,
        &settings.reserve,
        &settings.storage,
        &settings.battery,
        &settings.forecast,
    );
    // The journal only grows, and other users add to it too.
    let recorded = folder.as_ref().and_then(|folder| folder.join(journal::FILE).metadata().ok()).map(|file| file.len());
    review.request(scene, (inputs, recorded), move |context| Review::new(context, day, folder.as_deref()));
}

impl Screen for Risk {
    fn sync(&mut self, scene: &Scene) {
        self.shown = scene.settings.risk.show.to_string();
        self.shows_watched = scene.settings.risk.limits.any_set() && self.watched_day == Some(scene.day);
        if !self.shows_watched {
            request(&mut self.other, scene);
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.review().progress()
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let accounts = self.review().value().map_or(5, |review| review.accounts.len() as u16) + 3;
        if !roomy {
            let [desks, rest] = rows(area, [Length(accounts), Fill(1)]);
            let ([left, chart], none) = (columns(rest, [Length(26), Fill(1)]), Rect::ZERO);
            let [dials, worst] = rows(left, [Length(7), Fill(1)]);
            return vec![desks, dials, chart, none, worst, none, none, none, none];
        }
        let (table, last) = (Length(accounts.max(7)), Length((area.height / 6).max(5)));
        if area.width >= 196 && area.height >= 36 {
            let [main, side] = columns(area, [Fill(1), Length(42)]);
            let [tables, charts, journal] = rows(main, [table, Fill(1), last]);
            let [[desks, checks], [distribution, breaches]] = [tables, charts].map(|row| columns(row, [Fill(1); 2]));
            let [dials, worst, stress, limits] = rows(side, [table, Length(13), Length(7), Fill(1)]);
            return vec![desks, dials, distribution, breaches, worst, checks, stress, journal, limits];
        }
        let [top, charts, lower, bottom] = rows(area, [table, Fill(1), table, last]);
        let [[desks, dials], [charts, worst]] = [top, charts].map(|row| columns(row, [Fill(1), Length(26)]));
        let [distribution, breaches] = columns(charts, [Fill(1); 2]);
        let [[checks, stress], [journal, limits]] = [lower, bottom].map(|row| columns(row, [Fill(3), Fill(2)]));
        vec![desks, dials, distribution, breaches, worst, checks, stress, journal, limits]
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        let dials = |_: &Self, ui: &mut Ui<'_>| ui.dials("Book", DIALS);
        [
            panels::desks,
            dials,
            panels::distribution,
            panels::breaches,
            panels::worst,
            panels::checks,
            panels::stress,
            panels::journal,
            panels::limits,
        ][panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let (Some(review), Ok(account)) = (self.review().value(), self.account()) else { return String::new() };
        let money = |amount: f64| format!("{}{}", scene.currency(), grouped(amount.abs(), 0));
        let (Tail { var, cvar, .. }, level) = (account.tail, percent(review.level));
        let edge =
            if var > 0.0 { format!("lost {} or more", money(var)) } else { format!("made {} or less", money(var)) };
        let mean = format!("{} {}", if cvar > 0.0 { "lost" } else { "made" }, money(cvar));
        let notes =
            if review.cautions.is_empty() { String::new() } else { format!(" Note: {}.", review.cautions.join("; ")) };
        let verdict = account.coverage.verdict();
        format!(
            "{}: the worst {level} of periods {edge}, and on average {mean}. Its VaR {verdict}.{notes}",
            account.name
        )
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("book", "the desks added up, each at its share, so that the plant and the battery count once"),
            ("share", "the part of the plant that sells reserve; of the battery that the storage desk runs"),
            ("day VaR", "VaR and CVaR of whole days, not periods; a negative loss is a profit"),
            ("drawdown", "the deepest fall of the running profit from a peak"),
            ("gain", "over offering the forecast, selling energy only, or an idle battery"),
            ("low, high", "the ends of the gain's 90% interval"),
            ("breach", "a period that lost more than the VaR given for it in advance"),
            ("Kupiec", "p-value of the number of breaches; under 0.05 the VaR is wrong"),
            ("Christ.", "Christoffersen's p-value; under 0.05 breaches come in runs"),
            ("stress", "the day's revenue in a bad case, and its change from the expected"),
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
        request(&mut self.watched, scene);
    }

    fn breach(&self) -> Option<String> {
        self.watched.shown().map_or_else(|reason| Some(format!("not checked: {reason}")), Review::breaches)
    }
}
