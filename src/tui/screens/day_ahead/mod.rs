//! The main screen: tomorrow's forecasts side by side, the hedge, and what it does to risk.

mod charts;
mod figures;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::{NOT_READY, Screen};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::day_ahead::{self, Book, Forecasts, Outlook, Performance, Terms, study};
use crate::error::{Result, bail};
use crate::forecast::cache::Key;
use crate::market::{Days, Mwh, Time};
use crate::output::Table;
use crate::progress::Progress;
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};
use crate::workspace::settings::Strategy;

const DIALS: &[Dial] = &[
    Dial::new("day_ahead.strategy", "", "rule", Stops::Names(Strategy::NAMES)),
    Dial::new("day_ahead.nu", "ν", "additive", Stops::Steps(&[(0.0, 0.01), (0.2, 0.05)], 1.0)).of_strategy("additive"),
    Dial::new("day_ahead.eta", "η", "multiply", Stops::Steps(&[(0.0, 0.05), (1.0, 0.5)], 10.0))
        .of_strategy("multiplicative"),
    Dial::new("day_ahead.alpha", "α′", "quantile", Stops::Steps(&[(0.5, 0.05), (0.95, 0.01)], 0.99))
        .of_strategy("quantile"),
    RISK_LEVEL,
    WINDOW,
];

#[derive(Default)]
pub struct DayAhead {
    /// The chosen day comes first and alone, so that its offers need not wait for the history.
    today: Background<(Forecasts, Book)>,
    history: Background<figures::History>,
    offers: Vec<Mwh>,
    /// The window with and without the hedge, and the inputs that they were settled for.
    settled: Option<(Key, [Performance; 2])>,
}

impl DayAhead {
    fn forecasts(&self) -> Result<&Forecasts, String> {
        self.today.shown().map(|(forecasts, _)| forecasts)
    }

    /// The chosen day's outlooks, or the first thing that they need.
    fn outlooks(&self, scene: &Scene) -> Result<&[Outlook], String> {
        let (forecasts, book) = self.today.shown()?;
        forecasts
            .production
            .day(scene.day)
            .and(forecasts.length.day(scene.day))
            .and(forecasts.prices.day(scene.day))?;
        Ok(book.within(scene.periods()))
    }
}

impl Screen for DayAhead {
    fn sync(&mut self, scene: &Scene) {
        let (day, window, terms) = (scene.day, scene.window(), Terms::new(&scene.settings, scene.market()));
        self.today.request(scene, (), move |context| {
            let forecasts = Forecasts::walk(context, Days::single(day))?;
            let book = Book::new(&forecasts, context.view);
            Ok((forecasts, book))
        });
        if self.today.is_fresh() {
            self.history
                .request(scene, (window, terms.risk_level), move |context| figures::History::new(context, window));
        }
        self.offers = self.outlooks(scene).map(|outlooks| day_ahead::decide(outlooks, &terms)).unwrap_or_default();
        let key = Key::of((self.history.version(), format!("{terms:?}")));
        if self.settled.is_none_or(|(settled, _)| settled != key) {
            self.settled =
                self.history.value().map(|history| (key, [study::run(history.outlooks(), &terms), history.unhedged]));
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.today.progress().or(self.history.progress())
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        if !roomy {
            let [fan, bottom] = rows(area, [Fill(1), Length(8)]);
            let [dials, risk] = columns(bottom, [Length(28), Fill(1)]);
            return vec![fan, Rect::ZERO, Rect::ZERO, Rect::ZERO, Rect::ZERO, dials, risk, Rect::ZERO];
        }
        let [top, middle, bottom] = rows(area, [Fill(6), Fill(5), Length((area.height / 4).clamp(9, 14))]);
        let [[fan, prices], [length, right], [left, offers]] =
            [top, middle, bottom].map(|row| columns(row, [Fill(1), Fill(1)]));
        let [skill, frontier] = columns(right, [Fill(1), Fill(1)]);
        let [dials, risk, offers] = columns(left.union(offers), [Length(27), Length(46.max(left.width - 27)), Fill(1)]);
        vec![fan, prices, length, skill, frontier, dials, risk, offers]
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        let dials = |_: &Self, ui: &mut Ui<'_>| ui.dials("Hedge", DIALS);
        [
            charts::production,
            charts::prices,
            charts::length,
            figures::skill,
            figures::frontier,
            dials,
            figures::risk,
            figures::offers,
        ][panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let at = scene.place();
        let Some((outlook, offer)) =
            self.outlooks(scene).ok().and_then(|outlooks| outlooks.get(at).zip(self.offers.get(at)))
        else {
            return String::new();
        };
        let notes = self.forecasts().map(|forecasts| forecasts.notes(Days::single(scene.day))).unwrap_or_default();
        let notes: String = notes.iter().map(|note| format!(" The {note}.")).collect();
        format!("{}{notes}", day_ahead::explain(outlook, *offer, scene.market()))
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("φ", "the chance that the system is short"),
            ("πᶜ π⁺ π⁻", "the auction price; the imbalance price if short; if long"),
            ("Φ", "cost-loss ratio (πᶜ−π⁻)/(π⁺−π⁻): with φ above it, sell less"),
            ("▲ ▼", "sell more than the forecast; sell less"),
            ("ν", "additive hedge: the forecast ± ν × capacity"),
            ("η", "multiplicative hedge: the forecast × (1 ± η)"),
            ("α′", "quantile hedge: offer the α′ quantile of production, or its mirror"),
            ("● ○ ◆", "the dial in force; one of another rule; the dials on the curves"),
            ("Δ", "hedged less unhedged, where unhedged offers the forecast"),
            ("Brier, AUC", "the squared error of φ, lower is better; its ranking, 0.5 is chance"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        DIALS
    }

    fn desk(&self) -> Option<Desk> {
        Some(Desk::DayAhead)
    }

    fn gate(&self, scene: &Scene) -> Option<Time> {
        Some(scene.market().gate(scene.day))
    }

    fn export(&self, scene: &Scene) -> Result<(Desk, Table)> {
        match self.outlooks(scene) {
            _ if !self.today.is_fresh() => bail!("{NOT_READY}"),
            Ok(outlooks) => Ok((Desk::DayAhead, day_ahead::offer_table(outlooks, &self.offers, scene.market()))),
            Err(lack) => bail!("nothing to export: the desk {lack}"),
        }
    }
}
