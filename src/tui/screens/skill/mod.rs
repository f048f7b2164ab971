//! The Skill screen: how good the forecasts have been over the trailing window.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::Screen;
use crate::choice::Choice;
use crate::error::Result;
use crate::forecast::lead::Lead;
use crate::forecast::skill::{self, LengthSkill, PriceSkill};
use crate::forecast::{Context, imbalance, length, prices, production, scorecard};
use crate::market::Days;
use crate::output::Table;
use crate::progress::Progress;
use crate::stats::pinball::Verified;
use crate::trading::mandate;
use crate::tui::background::Background;
use crate::tui::dial::{Dial, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};

/// The most days that the league tables cover.
const LEAGUE_DAYS: i64 = 28;

/// A target whose models are ranked.
struct League {
    title: &'static str,
    needs: &'static str,
    has_lead: bool,
    rank: fn(Context<'_>, Lead, Days) -> Result<Table>,
}

const LEAGUES: [League; 3] = [
    League {
        title: "Auction price",
        needs: "day_ahead_price",
        has_lead: false,
        rank: |context, _, days| scorecard::auction_league(context, days),
    },
    League { title: "Imbalance", needs: "system_short_mw", has_lead: true, rank: imbalance::search::league },
    League {
        title: "Imbalance price",
        needs: "imbalance_price",
        has_lead: true,
        rank: scorecard::imbalance_price_league,
    },
];

/// The scores of every day-ahead model, the one in use first.
struct Scores {
    length: Vec<(length::Model, LengthSkill)>,
    prices: Vec<(prices::Model, PriceSkill)>,
    production: Verified,
}

fn in_use_first<M: Choice + Default>(key: &str, name: &Option<String>) -> Result<Vec<M>> {
    let used: M = crate::forecast::model(key, name)?;
    Ok([used].into_iter().chain(M::ALL.iter().copied().filter(|model| *model != used)).collect())
}

impl Scores {
    fn new(context: Context<'_>, days: Days) -> Result<Self> {
        let (view, names) = (context.view, &context.settings.forecast);
        let length = |model| Ok((model, skill::length(view, &length::forecast_with(context, model, days)?, days)));
        let prices = |model| Ok((model, skill::prices(view, &prices::forecast_with(context, model, days)?, days)));
        Ok(Self {
            length: in_use_first("length", &names.length)?.into_iter().map(length).collect::<Result<_>>()?,
            prices: in_use_first("prices", &names.prices)?.into_iter().map(prices).collect::<Result<_>>()?,
            production: match &mandate::plants(view, context.settings).0[..] {
                [] => Verified::default(),
                plants => skill::production(view, plants, &production::portfolio(context, plants, days)?, days),
            },
        })
    }
}

#[derive(Default)]
pub struct Skill {
    scores: Background<Scores>,
    /// One for each of [`LEAGUES`], which train networks and so come last.
    leagues: [Background<Table>; 3],
}

impl Screen for Skill {
    fn sync(&mut self, scene: &Scene) {
        let window = scene.window();
        self.scores.request(scene, window, move |context| Scores::new(context, window));
        let (days, lead) =
            (Days::before(scene.day, LEAGUE_DAYS.min(window.len() as i64)), Lead(scene.settings.real_time.lead.into()));
        let mut ready = self.scores.is_fresh();
        for (slot, League { rank, .. }) in self.leagues.iter_mut().zip(LEAGUES) {
            if ready {
                slot.request(scene, (days, lead, &scene.settings.forecast), move |context| rank(context, lead, days));
            }
            ready &= slot.is_fresh();
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.scores.progress().or_else(|| self.leagues.iter().find_map(Background::progress))
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        if !roomy {
            let [top, auction] = rows(area, [Fill(1), Length(9)]);
            let [roc, reliability] = columns(top, [Fill(1); 2]);
            return vec![roc, reliability, Rect::ZERO, Rect::ZERO, Rect::ZERO, auction, Rect::ZERO, Rect::ZERO];
        }
        let [left, right] = columns(area, [Fill(1); 2]);
        let [charts, brier, prices] = rows(left, [Fill(1), Length(6), Length(8)]);
        let [of_length, calibration] = rows(charts, [Fill(1); 2]);
        let [roc, reliability] = columns(of_length, [Fill(1); 2]);
        [&[roc, reliability, calibration, brier, prices][..], &rows(right, [Length(9), Fill(1), Length(10)])].concat()
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        match [panels::roc, panels::reliability, panels::calibration, panels::brier, panels::prices].get(panel) {
            Some(draw) => draw(self, ui),
            None => panels::league(&self.leagues[panel - 5], &LEAGUES[panel - 5], ui),
        }
    }

    fn explain(&self, scene: &Scene) -> String {
        let window = scene.window();
        format!(
            "The forecasts of {} days, {} to {}, each made with only what was known when it was due.",
            window.len(),
            window.first.long(),
            window.last.long()
        )
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("φ", "the chance that the system is short"),
            ("ROC, AUC", "hits against false alarms as φ's threshold falls; the area under that"),
            ("Brier", "the squared error of φ: reliability − resolution + uncertainty"),
            ("reliability", "how far φ is from the share of times it came true; lower is better"),
            ("resolution", "how well φ tells short periods from long; higher is better"),
            ("uncertainty", "the Brier score of always giving the overall share"),
            ("diagonal", "chance on the ROC; a perfect forecast on the other two charts"),
            ("pinball", "the error of a fan over its quantiles; lower is better"),
            ("p", "a Diebold-Mariano test against the best model: under 0.05 is surely worse"),
            ("90%, Winkler", "the share of outcomes in the 90% band; its width plus its misses"),
            ("CRPS", "the error of the whole distribution; lower is better"),
            ("πᶜ π⁺ π⁻", "the auction price; the imbalance price if short; if long"),
            ("Φ", "the cost-loss ratio (πᶜ−π⁻)/(π⁺−π⁻)"),
            ("RMSE", "the root of the mean squared error"),
            ("lead", "how many periods ahead the forecast is made"),
            ("▸", "the model in use; in a league table, the best"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        &[WINDOW]
    }
}
