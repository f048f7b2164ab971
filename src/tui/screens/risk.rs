//! The risk manager's screen: the book and each desk, their limits, and tomorrow under stress.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::Screen;
use crate::choice::Choice;
use crate::market::Day;
use crate::output::Table;
use crate::progress::Progress;
use crate::risk::{Account, Review};
use crate::stats::histogram::Histogram;
use crate::text::percent;
use crate::tui::background::Background;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::dial::{Dial, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Target, Ui, columns, rows, tinted};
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

    fn table(&self, ui: &mut Ui<'_>, title: &str, empty: &str, make: impl Fn(&Review) -> Table) {
        let table = self
            .review
            .shown()
            .map(make)
            .and_then(|table| if table.rows.is_empty() { Err(empty.into()) } else { Ok(table) });
        ui.panel(title, self.review.is_fresh(), table, |ui, table| ui.table(&table, None, |_| None));
    }

    fn desks(&self, ui: &mut Ui<'_>) {
        let title = format!("Last {} days, {}; losses are positive", ui.scene.window().len(), ui.scene.currency());
        self.table(ui, &title, "", |review| {
            let columns =
                ["desk", "profit", "VaR", "CVaR", "day VaR", "day CVaR", "drawdown", "days"].map(String::from).to_vec();
            Table { columns, ..Table::of(review.accounts.iter().map(Account::risk_cells)) }
        });
        if self.account().is_ok_and(|account| account.daily_tail.thin) {
            ui.footnote(vec![tinted("too few days for the daily tail: it is the worst day", ui.theme.warning)]);
        }
    }

    fn checks(&self, ui: &mut Ui<'_>) {
        self.table(ui, "Gain with its 90% interval; has VaR held?", "", |review| {
            let columns = ["desk", "gain", "low", "high", "breach %", "Kupiec", "Christ."].map(String::from).to_vec();
            Table { columns, ..Table::of(review.accounts.iter().map(Account::check_cells)) }
        });
    }

    fn distribution(&self, ui: &mut Ui<'_>) {
        let (theme, title) = (ui.theme, format!("{}: periods by profit", self.shown));
        ui.panel(title, self.review.is_fresh(), self.account(), |ui, account| {
            let histogram = Histogram::of(account.earnings.0.iter().map(|(_, money)| money.0), 40);
            let upright = |loss: f64| [(-loss, 0.0), (-loss, histogram.tallest())];
            Chart::default()
                .x_range(histogram.low, histogram.low + 40.0 * histogram.width)
                .band(2, histogram.bins().map(|(from, to, count)| (from, to, 0.0, count)))
                .path("VaR", theme.warning, Stroke::Dashed, upright(account.tail.var))
                .path("CVaR", theme.bad, Stroke::Solid, upright(account.tail.cvar))
                .draw(ui);
        });
    }

    fn breaches(&self, ui: &mut Ui<'_>) {
        let (theme, scene) = (ui.theme, ui.scene);
        let judged = |account: &&Account| !account.breaches.is_empty();
        let account =
            self.account().and_then(|account| Some(account).filter(judged).ok_or("needs more settled days".into()));
        ui.panel(format!("{}: VaR breaches so far", self.shown), self.review.is_fresh(), account, |ui, account| {
            let (window, level) = (scene.window(), scene.settings.risk.level);
            let on = |day: Day| {
                let span = scene.market().periods(day);
                account.breaches.iter().filter(move |(period, _)| span.contains(*period))
            };
            let (due, seen) =
                (|day| level * on(day).count() as f64, |day| on(day).filter(|breach| breach.1).count() as f64);
            Chart::over_days(window.first, window.len())
                .running_total(
                    &format!("due at {}", percent(level)),
                    theme.muted,
                    Stroke::Dotted,
                    window.iter().map(due),
                )
                .running_total("seen", theme.bad, Stroke::Solid, window.iter().map(seen))
                .draw(ui);
        });
    }

    fn worst(&self, ui: &mut Ui<'_>) {
        ui.panel("Worst days", self.review.is_fresh(), self.account(), |ui, account| {
            let marked = ui.selected.checked_sub(DIALS.len());
            ui.table(&account.worst_table(), marked, |row| Some(Target::Row(row + DIALS.len())));
            ui.footnote(vec![tinted("enter replays one", ui.theme.muted)]);
        });
    }

    fn stress(&self, ui: &mut Ui<'_>) {
        let stresses = |review: &Review| review.tomorrow.as_ref().map(|it| it.stress_table(false)).unwrap_or_default();
        self.table(ui, "Stress: day-ahead offers", "needs day-ahead offers and 14 settled days", stresses);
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
        match panel {
            0 => self.desks(ui),
            1 => ui.dials("Book", DIALS),
            2 => self.distribution(ui),
            3 => self.breaches(ui),
            4 => self.worst(ui),
            5 => self.checks(ui),
            6 => self.stress(ui),
            7 => self.table(ui, "Journal against the model", "nothing has been exported yet", |review| {
                review.recorded.clone()
            }),
            _ => self.table(ui, "Limits", "none set: add [risk.limits] to tradewind.toml", Review::limit_table),
        }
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
            ("book", "the desks added up, each at its share of the plant or battery"),
            ("drawdown", "the deepest fall of the running profit from a peak"),
            ("gain", "over offering the forecast, selling energy only, or an idle battery"),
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

    fn watches_limits(&self) -> bool {
        true
    }

    fn breach(&self) -> Option<String> {
        self.review.value()?.breaches()
    }
}
