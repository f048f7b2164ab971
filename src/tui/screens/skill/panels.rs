//! The day-ahead forecasts' scores.

use super::{LEAGUE_DAYS, League, Skill};
use crate::forecast::skill::LengthSkill;
use crate::output::{Cell, Table};
use crate::stats::fan::LEVELS;
use crate::tui::background::Background;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::ui::Ui;

impl Skill {
    fn lengths(&self) -> Result<&[(crate::forecast::length::Model, LengthSkill)], String> {
        Some(&self.scores.shown()?.length[..])
            .filter(|all| all[0].1.periods > 0)
            .ok_or_else(|| "needs past days of system_short_mw".into())
    }
}

pub fn roc(screen: &Skill, ui: &mut Ui<'_>) {
    ui.panel("ROC of φ: hits by false alarms", screen.scores.is_fresh(), screen.lengths(), |ui, models| {
        let styles =
            [(ui.theme.forecast, Stroke::Solid), (ui.theme.auction, Stroke::Dashed), (ui.theme.muted, Stroke::Dotted)];
        let curves = models
            .iter()
            .zip(styles)
            .rev()
            .filter_map(|((model, skill), style)| Some((model, skill.roc.as_ref()?, style)));
        curves
            .fold(Chart::square(ui.theme.muted), |chart, (model, roc, (colour, stroke))| {
                chart.path(&model.to_string(), colour, stroke, roc.curve.iter().copied())
            })
            .draw(ui);
    });
}

pub fn reliability(screen: &Skill, ui: &mut Ui<'_>) {
    ui.panel("Reliability: share short by φ", screen.scores.is_fresh(), screen.lengths(), |ui, models| {
        let bins = &models[0].1.brier.bins;
        let most = bins.iter().map(|bin| bin.count).max().unwrap_or(1) as f64;
        Chart::square(ui.theme.muted)
            .band(
                1,
                bins.iter()
                    .map(|bin| (bin.forecast - 0.025, bin.forecast + 0.025, 0.0, 0.25 * bin.count as f64 / most)),
            )
            .path(
                "observed",
                ui.theme.forecast,
                Stroke::Solid,
                bins.iter().filter(|bin| bin.count >= 10).map(|bin| (bin.forecast, bin.observed)),
            )
            .key("▒ how often", ui.theme.forecast)
            .draw(ui);
    });
}

pub fn calibration(screen: &Skill, ui: &mut Ui<'_>) {
    let content = screen.scores.shown().and_then(|scores| {
        Some(&scores.production)
            .filter(|fans| !fans.0.is_empty())
            .ok_or_else(|| "needs past days of production_mw".into())
    });
    ui.panel("Production: share below quantile", screen.scores.is_fresh(), content, |ui, fans| {
        Chart::square(ui.theme.muted)
            .path("", ui.theme.forecast, Stroke::Solid, fans.calibration())
            .key(format!("pinball {:.2} MW", fans.pinball(&LEVELS)), ui.theme.text)
            .key(format!("90% holds {:.0}%", 100.0 * fans.coverage(0.9)), ui.theme.text)
            .draw(ui);
    });
}

pub fn brier(screen: &Skill, ui: &mut Ui<'_>) {
    ui.panel("Brier score of φ and its parts", screen.scores.is_fresh(), screen.lengths(), |ui, models| {
        let mut table = Table::of(models.iter().map(|(model, skill)| {
            [("model", model.to_string().into())].into_iter().chain(skill.cells().into_iter().skip(1))
        }));
        table.columns = ["model", "Brier", "reliab.", "resol.", "uncert.", "AUC"].map(str::to_owned).to_vec();
        ui.table(&table, Some(0), |_| None);
    });
}

pub fn prices(screen: &Skill, ui: &mut Ui<'_>) {
    let content = screen.scores.shown().and_then(|scores| {
        Some(&scores.prices)
            .filter(|all| all[0].1.day_ahead.count > 0)
            .ok_or_else(|| "needs past days of day_ahead_price and imbalance_price".into())
    });
    ui.panel(
        format!("Mean absolute price errors, {}/MWh", ui.scene.currency()),
        screen.scores.is_fresh(),
        content,
        |ui, models| {
            let table = Table::of(models.iter().map(|(model, skill)| {
                [
                    ("model", model.to_string().into()),
                    ("πᶜ", Cell::Number(skill.day_ahead.mae, 2)),
                    ("π⁺", Cell::Number(skill.if_short.mae, 2)),
                    ("π⁻", Cell::Number(skill.if_long.mae, 2)),
                    ("Φ", Cell::Number(skill.cost_loss_ratio.mae, 3)),
                    ("Φ RMSE", Cell::Number(skill.cost_loss_ratio.rmse, 3)),
                ]
            }));
            ui.table(&table, Some(0), |_| None);
        },
    );
}

pub fn league(ranked: &Background<Table>, league: &League, ui: &mut Ui<'_>) {
    let content = ranked.shown().and_then(|table| {
        Some(table).filter(|table| !table.rows.is_empty()).ok_or_else(|| format!("needs past days of {}", league.needs))
    });
    let lead = if league.has_lead { format!(" lead {},", ui.scene.settings.real_time.lead) } else { String::new() };
    let title = format!("{} models,{lead} {} days", league.title, ui.scene.window().len().min(LEAGUE_DAYS as usize));
    ui.panel(title, ranked.is_fresh(), content, |ui, table| {
        let columns =
            ["model", "pinball", "p", "90%", "Winkler", "CRPS"].into_iter().chain((!league.has_lead).then_some("MAE"));
        ui.table(&Table { columns: columns.map(str::to_owned).collect(), rows: table.rows.clone() }, Some(0), |_| None);
    });
}
