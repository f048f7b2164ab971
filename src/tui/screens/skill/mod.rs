//! The Skill screen: how good the forecasts have been over the trailing window.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::Screen;
use crate::choice::Choice;
use crate::error::Result;
use crate::forecast::skill::{self, LengthSkill, PriceSkill};
use crate::forecast::{Context, length, prices, production};
use crate::market::Days;
use crate::progress::Progress;
use crate::stats::pinball::Verified;
use crate::tui::background::Background;
use crate::tui::dial::{Dial, WINDOW};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, columns, rows};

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
            production: skill::production(view, &production::forecast(context, days)?, days),
        })
    }
}

#[derive(Default)]
pub struct Skill {
    scores: Background<Scores>,
}

impl Screen for Skill {
    fn sync(&mut self, scene: &Scene) {
        let window = scene.window();
        self.scores.request(scene, window, move |context| Scores::new(context, window));
    }

    fn progress(&self) -> Option<&Progress> {
        self.scores.progress()
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        if !roomy {
            let [top, brier, prices] = rows(area, [Fill(1), Length(6), Length(0)]);
            return vec![top, Rect::ZERO, Rect::ZERO, brier, prices];
        }
        let [top, middle] = rows(area, [Fill(1), Length(7)]);
        [&columns(top, [Fill(1); 3])[..], &columns(middle, [Fill(1); 2])].concat()
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        [panels::roc, panels::reliability, panels::calibration, panels::brier, panels::prices][panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let window = scene.window();
        format!(
            "Forecasts for {} to {}, each made with only what was known when it was due. The dial sets the {} days.",
            window.first.long(),
            window.last.long(),
            window.len()
        )
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("φ", "the chance that the system is short"),
            ("ROC, AUC", "hits against false alarms as φ's threshold falls; the area under that"),
            ("Brier", "the squared error of φ: reliability − resolution + uncertainty"),
            ("reliability", "how far φ is from the share of times it came true; lower is better"),
            ("resolution", "how well φ tells short periods from long; higher is better"),
            ("pinball", "the error of a fan over its quantiles; lower is better"),
            ("πᶜ π⁺ π⁻", "the auction price; the imbalance price if short; if long"),
            ("Φ", "the cost-loss ratio (πᶜ−π⁻)/(π⁺−π⁻)"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        &[WINDOW]
    }
}
