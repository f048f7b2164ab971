//! The main screen: tomorrow's forecasts side by side, the hedge, and what it does to risk.

mod charts;
mod decision;
mod figures;
mod history;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use self::decision::{Decision, Row};
use self::history::History;
use super::{NOT_READY, Screen};
use crate::choice::Choice;
use crate::desks::Desk;
use crate::desks::day_ahead::{DayAhead as Trader, Forecasts, typed_key};
use crate::error::{Result, bail};
use crate::forecast::cache::Key;
use crate::forecast::prices::{self, Prices};
use crate::forecast::production::Production;
use crate::forecast::{DayForecast, Walked, auction};
use crate::market::{Days, Time, VenueId};
use crate::note::Note;
use crate::progress::Progress;
use crate::reports;
use crate::settings::{Override, Strategy, TypedOffer};
use crate::stats::Fan;
use crate::trading::Setup;
use crate::trading::day_ahead::{self, Performance};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, RISK_LEVEL, RISK_WEIGHT, Stops, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::screens::Export;
use crate::tui::ui::{Ui, columns, rows};

const DIALS: &[Dial] = &[
    Dial::new("day_ahead.strategy", "", "rule", Stops::Names(Strategy::NAMES)),
    Dial::new("day_ahead.nu", "ν", "additive", Stops::Steps(&[(0.0, 0.01), (0.2, 0.05)], 1.0)).of_strategy("additive"),
    Dial::new("day_ahead.eta", "η", "multiply", Stops::Steps(&[(0.0, 0.05), (1.0, 0.5)], 10.0))
        .of_strategy("multiplicative"),
    Dial::new("day_ahead.alpha", "α′", "quantile", Stops::Steps(&[(0.5, 0.05), (0.95, 0.01)], 0.99))
        .of_strategy("quantile"),
    RISK_WEIGHT,
    RISK_LEVEL,
    WINDOW,
];

#[derive(Default)]
pub struct DayAhead {
    /// The chosen day comes first and alone, so that its offers need not wait for the history.
    today: Background<(Setup<Trader>, Forecasts)>,
    /// Its auction price, which needs no plant, and ARMAX's view of it.
    auction: Background<Walked<Fan>>,
    armax: Background<Walked<Prices>>,
    history: Background<History>,
    /// The chosen day again, with its scenarios.
    evidence: Background<Setup<Trader>>,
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

    fn forecasts(&self) -> Result<&Forecasts, String> {
        self.today.shown().map(|(_, forecasts)| forecasts)
    }

    /// The chosen day's forecast of each plant on show that has one, or else what the first needs.
    fn productions(&self, scene: &Scene) -> Result<Vec<&DayForecast<Production>>, String> {
        let (setup, forecasts) = self.today.shown()?;
        let plants = setup.mandate.assets.iter().zip(&forecasts.production);
        let shown = plants.filter(|(plant, _)| scene.plant.as_ref().is_none_or(|name| plant.name == *name));
        let days = Vec::from_iter(shown.map(|(_, walked)| walked.day(scene.day)));
        match Vec::from_iter(days.iter().flatten().copied()) {
            made if made.is_empty() => Err(days.into_iter().find_map(Result::err).unwrap_or_else(|| "working…".into())),
            made => Ok(made),
        }
    }

    /// The chosen day's offers, or the first thing that they need.
    fn offers(&self, scene: &Scene) -> Result<&[Row], String> {
        let forecasts = self.forecasts()?;
        self.productions(scene).and(forecasts.length.day(scene.day)).and(forecasts.prices.day(scene.day))?;
        self.decision().map(|decision| &decision.rows[..]).ok_or_else(|| "working…".into())
    }
}

impl Screen for DayAhead {
    fn sync(&mut self, scene: &Scene) {
        let (day, window, settings) = (scene.day, scene.window(), &scene.settings);
        self.today.request(scene, (), move |context| day_ahead::prepare_rules(context, Days::single(day)));
        if self.today.is_fresh() {
            let days = Days::single(day);
            self.auction.request(scene, (), move |context| auction::forecast(context, VenueId::DAY_AHEAD, days));
            self.armax.request(scene, (), move |context| prices::forecast_with(context, prices::Model::Spread, days));
            self.history.request(scene, (window, settings.risk.level), move |context| History::new(context, window));
        }
        if self.history.is_fresh() {
            self.evidence
                .request(scene, settings.day_ahead.scenarios, move |context| day_ahead::prepare_day(context, day));
        }
        let (learns, dials) =
            (settings.day_ahead.strategy.learns(), format!("{:?}", (&settings.day_ahead, settings.risk.level)));
        if learns && self.evidence.is_fresh() {
            self.learned.request(scene, (window, &dials), move |context| {
                let setup = day_ahead::prepare(context, window, true)?;
                Ok(setup.measure(context, &Vec::from_iter(setup.run(context).record()?.statement.by_period())))
            });
        }
        let current = self.today.is_fresh() && self.history.is_fresh() && self.evidence.is_fresh();
        let decided = Key::of((self.today.version(), self.evidence.version(), current, day, &dials, &scene.plant));
        let settled = Key::of((self.history.version(), self.learned.version(), dials));
        let (history, learned) = (self.history.value(), self.learned.value());
        let settle = || {
            let history = history?;
            let by_rule = || scene.at_once(|context| history.setup.performance(context)).ok();
            Some((settled, [if learns { **learned? } else { by_rule()? }, history.unhedged]))
        };
        // The window is settled beside the day, on a thread of its own: a dial must not queue in the thread pool.
        std::thread::scope(|scope| {
            if self.settled.is_none_or(|(key, _)| key != settled) {
                self.settled = None;
                if history.is_some() {
                    scope.spawn(|| self.settled = settle());
                }
            }
            if self.decision.as_ref().is_none_or(|(key, _)| *key != decided) {
                // The paper's rules decide at once; the strategies that learn, and the prospects, wait for the evidence.
                let (setup, lack) = match if current { self.evidence.shown() } else { Err("working…".into()) } {
                    Ok(setup) => (Some(setup), None),
                    Err(lack) => (self.today.value().map(|today| &today.0).filter(|_| !learns), Some(lack)),
                };
                let setup = setup.filter(|setup| !setup.trader.plants(day).is_empty() && setup.days.last == day);
                self.decision = setup.and_then(|setup| {
                    Some((decided, scene.at_once(|context| Decision::new(setup, lack, context, scene))?))
                });
            }
        });
        self.learns = learns;
    }

    fn progress(&self) -> Option<&Progress> {
        let learned = self.learned.progress().filter(|_| self.learns);
        let prices = self.auction.progress().or(self.armax.progress());
        self.today.progress().or(prices).or(self.history.progress()).or(self.evidence.progress()).or(learned)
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
        let row = self.offers(scene).ok().and_then(|rows| rows.get(scene.place()));
        row.map(|row| row.explain(scene)).unwrap_or_default()
    }

    fn notes(&self, _: &Scene) -> Vec<Note> {
        self.decision().map(|decision| decision.day.notes.clone()).unwrap_or_default()
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("φ", "the chance that the system is short"),
            ("πᶜ π⁺ π⁻", "the auction price; the imbalance price if short; if long"),
            ("Φ", "cost-loss ratio (πᶜ−π⁻)/(π⁺−π⁻): with φ above it, sell less"),
            ("▲ ▼ *", "sell more than the forecast; sell less; an offer set by hand"),
            ("all plants", "risk is always that of all plants, whose imbalance is netted"),
            ("ν", "additive hedge: the forecast plus or minus ν × capacity"),
            ("η", "multiplicative hedge: the forecast plus or minus η × itself"),
            ("α′", "quantile hedge: offer the α′ quantile of production, or its mirror"),
            ("w", "optimal: from 0 for the most revenue to 1 for the least CVaR"),
            ("day", "the chosen day's revenue over the scenarios, with its histogram and tail"),
            ("◆ ○", "on the curves of revenue against risk: the dials; no hedge"),
            ("Δ", "hedged less unhedged, where unhedged offers the forecast"),
            ("imbal.", "the mean gap between offer and production in a period"),
            ("ARMAX", "the paper's forecast of the auction price, for comparison with the fan"),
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
        let (plant, market) = (scene.plant.as_ref(), scene.market());
        let earlier = typed_key(plant, scene.cursor, &scene.settings.day_ahead, market);
        let key = earlier.unwrap_or_else(|| TypedOffer::key(plant, market.start(scene.cursor)));
        let key = format!("day_ahead.manual.{}", toml_edit::Key::new(key));
        Some(Override::new(&key, if typed.is_empty() { "model" } else { typed }))
    }

    fn refusal(&self) -> Option<String> {
        self.decision()?.fault.clone()
    }

    fn export(&self, scene: &Scene) -> Result<Export> {
        match (self.decision(), self.offers(scene)) {
            _ if !self.today.is_fresh() => bail!("{NOT_READY}"),
            (Some(Decision { fault: Some(fault), .. }), _) => bail!("{fault}"),
            (Some(decision), _) => Ok(Export::of(
                Desk::DayAhead,
                scene.day,
                reports::day_ahead::offer_table(&decision.day, scene.market()),
            )),
            (None, Err(lack)) if lack != "working…" => bail!("nothing to export: the desk {lack}"),
            (None, _) => bail!("{NOT_READY}"),
        }
    }
}
