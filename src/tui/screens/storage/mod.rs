//! The Storage screen: tomorrow's schedule, and what a promise of delivery costs.

mod panels;

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;

use super::{NOT_READY, Screen, has_failed};
use crate::choice::Choice;
use crate::desks::{DeliveryRecord, Desk};
use crate::error::{Error, Result, bail};
use crate::market::Time;
use crate::note::Note;
use crate::progress::Progress;
use crate::reports;
use crate::settings::{Guarantee, StorageSettings};
use crate::trading::reliability;
use crate::trading::storage::{self, Solved};
use crate::tui::background::Background;
use crate::tui::dial::{Dial, PRODUCT_HOURS, Stops};
use crate::tui::scene::Scene;
use crate::tui::screens::Export;
use crate::tui::ui::{Ui, columns, rows};

const EPSILONS: [f64; 7] = [0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5];

const DIALS: &[Dial] = &[
    Dial::new("storage.epsilon", "ε", "may fail", Stops::Numbers(&EPSILONS)),
    Dial::new("storage.levels", "L", "levels", Stops::Steps(&[(1.0, 1.0)], 10.0)),
    Dial::new(
        "storage.size",
        "",
        "unit size ×",
        Stops::Numbers(&[0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0]),
    ),
    Dial::new("storage.strategy", "", "rule", Stops::Names(Guarantee::NAMES)),
    Dial::new("storage.product_hours", "", "product, hours", PRODUCT_HOURS),
];

#[derive(Default)]
pub struct Storage {
    solved: Background<Solved>,
    /// Reliability in percent and profit, at each ε.
    frontier: Background<Vec<(f64, f64)>>,
    /// The last weeks at these dials, walking forward.
    record: Background<DeliveryRecord>,
}

impl Storage {
    fn shown(&self, scene: &Scene) -> Result<&Solved, String> {
        Some(self.solved.shown()?).filter(|solved| solved.day == scene.day).ok_or_else(|| "working…".into())
    }
}

impl Screen for Storage {
    fn sync(&mut self, scene: &Scene) {
        let (day, dials) = (scene.day, &scene.settings.storage);
        self.solved.request(scene, dials, move |context| storage::solve(context, day));
        if self.solved.is_fresh() {
            self.record.request(scene, dials, move |context| reliability::of_the_storage_desk(context, day));
            self.frontier.request(scene, StorageSettings { epsilon: 0.0, ..dials.clone() }, move |context| {
                let trials = storage::frontier(context, day, &EPSILONS)?;
                Ok(trials.iter().map(|trial| (100.0 * trial.reliability, trial.net_profit.0)).collect())
            });
        }
    }

    fn progress(&self) -> Option<&Progress> {
        self.solved.progress().or(self.record.progress()).or(self.frontier.progress())
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let levels = self.solved.value().filter(|_| roomy).map_or(0, |solved| solved.problem.used[0][0].len() as u16);
        let [charts, bottom] = rows(area, [Fill(1), Length((levels + 3).max(9))]);
        if !roomy || has_failed(&self.solved) {
            let [dials, profit] = columns(bottom, [Length(27), Fill(1)]);
            return vec![charts, Rect::ZERO, Rect::ZERO, Rect::ZERO, dials, profit, Rect::ZERO];
        }
        let [top, middle] = rows(charts, [Fill(1); 2]).map(|row| columns(row, [Fill(1); 2]));
        [&top[..], &middle, &columns(bottom, [Length(27), Length((area.width / 4).clamp(40, 58)), Fill(1)])].concat()
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        let dials = |_: &Self, ui: &mut Ui<'_>| ui.dials("Guarantee", DIALS);
        [panels::schedule, panels::prices, panels::charge, panels::frontier, dials, panels::profit, panels::activation]
            [panel](self, ui);
    }

    fn explain(&self, scene: &Scene) -> String {
        let Ok(Solved { schedule, .. }) = self.shown(scene) else { return String::new() };
        let slot = &schedule.slots[scene.place()];
        let action = if slot.output == 0.0 {
            "stand still".into()
        } else {
            format!("{} {:.1} MW", if slot.output > 0.0 { "discharge" } else { "charge" }, slot.output.abs())
        };
        let (clock, money) = (scene.market().clock(scene.cursor), scene.currency());
        format!(
            "{clock}: {action} at {money}{:.0}/MWh, and hold {:.1} MW up and {:.1} down.",
            slot.prices.energy,
            slot.held(0),
            slot.held(1)
        )
    }

    fn notes(&self, scene: &Scene) -> Vec<Note> {
        self.shown(scene).map(|solved| solved.notes.clone()).unwrap_or_default()
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("ε", "the chance that the charge runs out or over, so that reserve is not delivered"),
            ("L, level", "the merit order in L equal parts: level 1 is called first and most"),
            ("up, down", "reserve to add power, and to take it; drawn above and below the output"),
            ("holding", "the price of keeping a MW ready for an hour, at level 1"),
            ("up %, down %", "the mean share of a level that is activated; beside it, the MW that we hold there"),
            ("product", "the hours for which one amount of reserve is sold"),
            ("charge fan", "the schedule played against the activation of each of the last 150 days"),
            ("in full", "the share of the last weeks' days with everything delivered, each scheduled at its own gate"),
            ("fitted", "the same share for this one schedule on those 150 days, which it was fitted to"),
            ("balancing", "the pay for activated energy"),
            ("◆", "the dials, on the curve that ε traces"),
        ]
    }

    fn dials(&self) -> &'static [Dial] {
        DIALS
    }

    fn desk(&self) -> Option<Desk> {
        Some(Desk::Storage)
    }

    fn gate(&self, scene: &Scene) -> Option<Time> {
        Some(self.shown(scene).map_or_else(|_| scene.market().reserve_gate(scene.day), |solved| solved.gate))
    }

    fn export(&self, scene: &Scene) -> Result<Export> {
        if !self.solved.is_fresh() {
            bail!("{NOT_READY}");
        }
        Ok(Export::of(
            Desk::Storage,
            scene.day,
            reports::storage::offer_table(self.shown(scene).map_err(Error::new)?, scene.market()),
        ))
    }
}
