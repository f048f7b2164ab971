//! The risk manager's screen: the book and each desk, their limits, and tomorrow under stress.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::Screen;
use crate::choice::Choice;
use crate::market::Day;
use crate::progress::Progress;
use crate::risk::{Account, Review};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};
use crate::workspace::journal;
use crate::workspace::settings::{RiskSettings, Shown};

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
    review: Background<Review>,
    /// The name of the account in the charts.
    shown: String,
}

impl Risk {
    fn account(&self) -> Result<&Account, String> {
        let review = self.review.shown()?;
        let reason = || review.notes.iter().find(|note| note.starts_with(&self.shown)).cloned().unwrap_or_default();
        review.accounts.iter().find(|account| account.name == self.shown).ok_or_else(reason)
    }
}

impl Screen for Risk {
    fn sync(&mut self, scene: &Scene) {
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
        self.shown = settings.risk.show.to_string();
        // The journal only grows, and other users add to it too.
        let recorded =
            folder.as_ref().and_then(|folder| folder.join(journal::FILE).metadata().ok()).map(|file| file.len());
        self.review.request(scene, (inputs, recorded), move |context| Review::new(context, day, folder.as_deref()));
    }

    fn progress(&self) -> Option<&Progress> {
        self.review.progress()
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let [top, middle, bottom] =
            rows(area, [Length(8), Fill(1), Length(if roomy { (area.height / 6).max(5) } else { 0 })]);
        if !roomy {
            let ([left, chart], none) = (columns(middle, [Length(28), Fill(1)]), Rect::ZERO);
            let [dials, worst] = rows(left, [Length(7), Fill(1)]);
            return vec![top, dials, chart, none, worst, none, none, none, none];
        }
        let [charts, lower] = rows(middle, [Fill(1), Length(8)]);
        let [desks, dials] = columns(top, [Fill(1), Length(30)]);
        let [distribution, breaches, worst] = columns(charts, [Fill(1), Fill(1), Length(30)]);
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

    fn explain(&self, _scene: &Scene) -> String {
        let brief = |note: &String| {
            note.split_once(" is left out").map_or(note.clone(), |(desk, _)| format!("{desk} lacks data"))
        };
        let notes = Vec::from_iter(self.review.value().iter().flat_map(|review| review.notes.iter().rev().map(brief)))
            .join("; ");
        format!(
            "The book counts the plant and the battery once each{}{notes}.",
            if notes.is_empty() { "" } else { "; " }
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

    fn watches_limits(&self) -> bool {
        true
    }

    fn breach(&self) -> Option<String> {
        self.review.value()?.breaches()
    }
}
