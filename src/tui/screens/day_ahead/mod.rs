//! The main screen: tomorrow's forecasts side by side, the hedge, and what it does to risk.

mod charts;
mod decision;
mod figures;
mod history;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use self::decision::Decision;
use self::history::History;
use super::{NOT_READY, Screen};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::day_ahead::{self, Book, Evidence, Forecasts, Outlook, Performance, Plan, Terms, study};
use crate::error::{Result, bail};
use crate::forecast::cache::Key;
use crate::market::{Days, Mwh, Time};
use crate::output::Table;
use crate::progress::Progress;
use crate::settings::{Override, Strategy};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};

const DIALS: &[Dial] = &[
    Dial::new("day_ahead.strategy", "", "rule", Stops::Names(Strategy::NAMES)),
    Dial::new("day_ahead.nu", "ν", "additive", Stops::Steps(&[(0.0, 0.01), (0.2, 0.05)], 1.0)).of_strategy("additive"),
    Dial::new("day_ahead.eta", "η", "multiply", Stops::Steps(&[(0.0, 0.05), (1.0, 0.5)], 10.0))
        .of_strategy("multiplicative"),
    Dial::new("day_ahead.alpha", "α′", "quantile", Stops::Steps(&[(0.5, 0.05), (0.95, 0.01)], 0.99))
        .of_strategy("quantile"),
    Dial::new("day_ahead.risk_weight", "w", "optimal", Stops::Steps(&[(0.0, 0.01), (0.1, 0.05)], 1.0))
        .of_strategy("optimal"),
    RISK_LEVEL,
    WINDOW,
];

#[derive(Default)]
pub struct DayAhead {
    /// The chosen day comes first and alone, so that its offers need not wait for the history.
    today: Background<(Forecasts, Book)>,
    history: Background<History>,
    evidence: Background<Evidence>,
    /// The window under a strategy that learns, which is too slow for the main thread.
    learned: Background<Performance>,
    learns: bool,
    decision: Option<(Key, Decision)>,
    /// The window with and without the hedge, and the inputs that they were settled for.
    settled: Option<(Key, [Performance; 2])>,
}

impl DayAhead {
    fn decision(&self) -> Option<&Decision> {
        self.decision.as_ref().map(|(_, decision)| decision)
    }

    fn offers(&self) -> &[Mwh] {
        self.decision().map_or(&[], |decision| &decision.offers)
    }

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
            self.history.request(scene, (window, terms.risk_level), move |context| History::new(context, window));
        }
        if self.history.is_fresh() {
            let terms = terms.clone();
            self.evidence.request(scene, terms.dials.scenarios, move |context| {
                Ok(Evidence::new(&Book::with_memory(context, Days::single(day))?, context.view, day, &terms))
            });
        }
        let (learns, dials) = (terms.dials.strategy.learns(), format!("{terms:?}"));
        if learns && self.evidence.is_fresh() {
            let terms = terms.clone();
            self.learned.request(scene, (window, &dials), move |context| {
                let book = Book::with_memory(context, window)?;
                let offers = Plan::new(&book, context, window, &terms)?.offers;
                Ok(Performance::of(book.within(context.view.market().span(window)), &offers, &terms))
            });
        }
        let current = self.today.is_fresh() && self.history.is_fresh() && self.evidence.is_fresh();
        let key = Key::of((self.today.version(), self.evidence.version(), current, day, &dials));
        if self.decision.as_ref().is_none_or(|(decided, _)| *decided != key) {
            let evidence = if current { self.evidence.shown() } else { Err("working…".into()) };
            self.decision =
                self.outlooks(scene).ok().map(|outlooks| (key, Decision::new(outlooks, evidence, &terms, scene)));
        }
        let key = Key::of((self.history.version(), self.learned.version(), dials));
        if self.settled.is_none_or(|(settled, _)| settled != key) {
            self.settled = self.history.value().and_then(|history| {
                let hedged = if learns { **self.learned.value()? } else { study::run(history.outlooks(), &terms) };
                Some((key, [hedged, history.unhedged]))
            });
        }
        self.learns = learns;
    }

    fn progress(&self) -> Option<&Progress> {
        let learned = self.learned.progress().filter(|_| self.learns);
        self.today.progress().or(self.history.progress()).or(self.evidence.progress()).or(learned)
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        if !roomy {
            let [fan, bottom] = rows(area, [Fill(1), Length(10)]);
            let [dials, risk] = columns(bottom, [Length(28), Fill(1)]);
            return vec![fan, Rect::ZERO, Rect::ZERO, Rect::ZERO, Rect::ZERO, dials, risk, Rect::ZERO];
        }
        let [top, middle, bottom] = rows(area, [Fill(6), Fill(5), Length(11)]);
        let [[fan, prices], [length, right], [left, offers]] =
            [top, middle, bottom].map(|row| columns(row, [Fill(1), Fill(1)]));
        let [skill, frontier] = columns(right, [Fill(1), Fill(1)]);
        let [dials, risk, offers] =
            columns(left.union(offers), [Length(27), Length(46.max(left.width.saturating_sub(27))), Fill(1)]);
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
            self.outlooks(scene).ok().and_then(|outlooks| outlooks.get(at).zip(self.offers().get(at)))
        else {
            return String::new();
        };
        let notes = self.forecasts().map(|forecasts| forecasts.notes(Days::single(scene.day))).unwrap_or_default();
        let notes: String = notes.iter().map(|note| format!(" The {note}.")).collect();
        let first =
            self.decision().into_iter().flat_map(|decision| &decision.notes).map(|note| format!("Note: {note}. "));
        let by_hand = day_ahead::manual_time(outlook.period, &scene.settings.day_ahead, scene.market()).is_some();
        format!("{}{}{notes}", String::from_iter(first), day_ahead::explain(outlook, *offer, by_hand, scene.market()))
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("φ", "the chance that the system is short"),
            ("πᶜ π⁺ π⁻", "the auction price; the imbalance price if short; if long"),
            ("Φ", "cost-loss ratio (πᶜ−π⁻)/(π⁺−π⁻): with φ above it, sell less"),
            ("▲ ▼ *", "sell more than the forecast; sell less; an offer set by hand"),
            ("ν", "additive hedge: the forecast plus or minus ν × capacity"),
            ("η", "multiplicative hedge: the forecast plus or minus η × itself"),
            ("α′", "quantile hedge: offer the α′ quantile of production, or its mirror"),
            ("w", "optimal: from 0 for the most revenue to 1 for the least CVaR"),
            ("day", "the chosen day's revenue over the scenarios, with its histogram and tail"),
            ("◆ ○", "on the curves of revenue against risk: the dials; no hedge"),
            ("Δ", "hedged less unhedged, where unhedged offers the forecast"),
            ("imbal.", "the mean gap between offer and production in a period"),
            ("settled", "the imbalance price as it turned out"),
            ("ROC", "hits (up) against false alarms (across) as φ's threshold falls"),
            ("Brier, AUC", "the squared error of φ, lower is better; its ranking, 0.5 is chance"),
            ("hist.", "the Brier score of past proportions alone, which φ should beat"),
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

    fn by_hand(&self, scene: &Scene, typed: &str) -> Option<Override> {
        let earlier = day_ahead::manual_time(scene.cursor, &scene.settings.day_ahead, scene.market());
        let key = format!("day_ahead.manual.\"{}\"", earlier.unwrap_or(scene.market().start(scene.cursor)));
        Some(Override::new(&key, if typed.is_empty() { "model" } else { typed }))
    }

    fn refusal(&self) -> Option<String> {
        self.decision().filter(|decision| !decision.offers.is_empty())?.fault.clone()
    }

    fn export(&self, scene: &Scene) -> Result<(Desk, Table)> {
        match self.outlooks(scene) {
            _ if !self.today.is_fresh() => bail!("{NOT_READY}"),
            _ if let Some(fault) = self.decision().and_then(|decision| decision.fault.as_ref()) => bail!("{fault}"),
            Ok(outlooks) => {
                let terms = Terms::new(&scene.settings, scene.market());
                Ok((Desk::DayAhead, day_ahead::offer_table(outlooks, self.offers(), &terms, scene.market())))
            }
            Err(lack) => bail!("nothing to export: the desk {lack}"),
        }
    }
}
