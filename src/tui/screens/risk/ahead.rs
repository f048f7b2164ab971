//! The Risk screen's panels on the day ahead.

use ratatui::text::Line;

use super::Risk;
use crate::market::Money;
use crate::output::{Cell, Table};
use crate::risk::{Figure, Part};
use crate::stats::histogram::Histogram;
use crate::text::{grouped, percent};
use crate::tui::chart::{Chart, Stroke};
use crate::tui::ui::{Ui, strong, tinted};

pub fn answer(screen: &Risk, ui: &mut Ui<'_>) {
    let (scene, theme, risk) = (ui.scene, ui.theme, &ui.scene.settings.risk);
    let title = format!(
        "{}, the whole day, {}; VaR and CVaR are losses in the {} tail",
        scene.day.short(),
        scene.currency(),
        percent(risk.level)
    );
    ui.panel(title, screen.is_tomorrow_fresh() || screen.tomorrow(scene).is_err(), Ok(()), |ui, ()| {
        let label = |text: &str| tinted(format!(" {text:15}"), theme.muted);
        match screen.tomorrow(scene) {
            Ok(tomorrow) => {
                let (stated, whole) = (tomorrow.stated, |money: Money| grouped(money.0, 0));
                ui.line(
                    0,
                    vec![
                        label(""),
                        tinted(format!("{:>11}{:>12}{:10}{:>12}", "expected", "VaR", "", "CVaR"), theme.muted),
                    ],
                );
                let rows = [
                    ("profit", stated.expected, stated.profit),
                    ("imbalance cost", stated.expected_cost, stated.imbalance_cost),
                ];
                for (row, (name, expected, Figure { var, cvar, var_error, cvar_error })) in (1..).zip(rows) {
                    let [var, cvar] = [(var, var_error), (cvar, cvar_error)].map(|(loss, error)| {
                        [
                            strong(format!("{:>12}", whole(loss)), theme.text),
                            tinted(format!(" ±{:8}", whole(error)), theme.muted),
                        ]
                    });
                    ui.line(
                        row,
                        Line::from_iter(
                            [label(name), strong(format!("{:>11}", whole(expected)), theme.text)]
                                .into_iter()
                                .chain(var)
                                .chain(cvar),
                        ),
                    );
                }
            }
            Err(reason) => ui.line(1, tinted(format!(" {reason}"), theme.muted)),
        }
        let limits = match screen.review().shown().map(|review| review.breaches()) {
            _ if !risk.limits.any_set() => tinted("none set; add [risk.limits] to tradewind.toml", theme.muted),
            Ok(None) => strong(if screen.review().is_fresh() { "all hold" } else { "all held (stale)" }, theme.good),
            Ok(Some(breaches)) => strong(breaches, theme.bad),
            Err(reason) => tinted(reason, theme.muted),
        };
        ui.line(3, vec![label("limits"), limits]);
        for (measure, name) in ["VaR of profit", "VaR of cost"].into_iter().enumerate() {
            let verdict = screen.replay.shown().map(|replay| {
                let it = replay.coverage()[measure];
                let colour = if it.verdict().starts_with("failed") {
                    theme.bad
                } else if it.verdict() == "held" {
                    theme.good
                } else {
                    theme.warning
                };
                let stale = if screen.replay.is_fresh() { "" } else { " (stale)" };
                vec![
                    strong(it.verdict(), colour),
                    tinted(
                        format!(": breached on {} of {} days, {:.1} due{stale}", it.breaches, it.periods, it.expected),
                        theme.text,
                    ),
                ]
            });
            let verdict = verdict.unwrap_or_else(|reason| vec![tinted(reason, theme.muted)]);
            ui.line(4 + measure, Line::from_iter([label(name)].into_iter().chain(verdict)));
        }
    });
}

/// Profits in narrow bins, the tail in the strongest shade.
pub fn histogram(ui: &mut Ui<'_>, profits: &[f64], var: f64, cvar: f64) {
    let histogram = Histogram::of_the_bulk(profits, -cvar, usize::from(ui.area.width.saturating_sub(8)).max(10));
    // The tail is made of rare outcomes, and a bar that holds any must show.
    let lowest = histogram.tallest() / f64::from(3 * ui.area.height.max(1));
    let bars =
        histogram.bins().filter(|(.., count)| *count > 0.0).map(|(from, to, count)| (from, to, 0.0, count.max(lowest)));
    Chart::default()
        .band(1, bars.clone().filter(|bar| bar.1 > -var))
        .band(2, bars.filter(|bar| bar.1 <= -var))
        .upright("CVaR", ui.theme.bad, '┃', -cvar)
        .upright("VaR", ui.theme.warning, '┆', -var)
        .key("ends hold outliers", ui.theme.muted)
        .draw(ui);
}

pub fn distribution(screen: &Risk, ui: &mut Ui<'_>) {
    let title = format!("Scenarios by profit, {}", ui.scene.currency());
    ui.panel(title, screen.is_tomorrow_fresh(), screen.tomorrow(ui.scene), |ui, it| {
        histogram(ui, &it.profits, it.stated.profit.var.0, it.stated.profit.cvar.0);
    });
}

pub fn contributions(screen: &Risk, ui: &mut Ui<'_>) {
    ui.panel("Shortfall in the tail", screen.is_tomorrow_fresh(), screen.tomorrow(ui.scene), |ui, tomorrow| {
        // Each split's largest parts, as many as there is room for.
        let (splits, room) = (&tomorrow.contributions.splits, usize::from(ui.area.height.saturating_sub(1)));
        let mut ranked = Vec::new();
        for (split, (by, parts)) in splits.iter().enumerate() {
            let mut parts: Vec<&Part> = parts.iter().collect();
            parts.sort_by(|a, b| b.shortfall().abs().0.total_cmp(&a.shortfall().abs().0));
            ranked.extend(parts.into_iter().enumerate().map(|(rank, part)| (rank * (1 + split / 2), split, *by, part)));
        }
        ranked.sort_by_key(|(rank, ..)| *rank);
        ranked.truncate(room);
        ranked.sort_by_key(|(rank, split, ..)| (*split, *rank));
        let rows = ranked.into_iter().map(|(_, _, by, part)| {
            [
                ("by", by.into()),
                ("part", part.name.as_str().into()),
                ("shortfall", Cell::Number(part.shortfall().0, 0)),
                ("of CVaR", Cell::Number(part.cvar.0, 0)),
            ]
        });
        ui.table(&Table::of(rows), None, |_| None);
        let netting = tomorrow.contributions.netting;
        ui.footnote(
            (netting >= Money(0.5)).then(|| tinted(format!("netting saves {}", grouped(netting.0, 0)), ui.theme.good)),
        );
    });
}

pub fn frontier(screen: &Risk, ui: &mut Ui<'_>) {
    let (theme, lack) = (ui.theme, || "only plants have a risk weight".to_owned());
    let drawn = screen.frontier.shown().and_then(|it| Some(it).filter(|it| !it.is_empty()).ok_or_else(lack));
    let both = screen.tomorrow(ui.scene).and_then(|tomorrow| Ok((drawn?, tomorrow)));
    ui.panel("Expected profit against CVaR", screen.frontier.is_fresh(), both, |ui, (frontier, tomorrow)| {
        let points = frontier.iter().map(|(_, it)| (it.profit.cvar.0, it.expected.0));
        Chart::default()
            .path("w from 1 to 0", theme.text, Stroke::Solid, points)
            .mark((tomorrow.stated.profit.cvar.0, tomorrow.stated.expected.0), '◆', theme.accent)
            .key("◆ now", theme.accent)
            .draw(ui);
    });
}

pub fn stress(screen: &Risk, ui: &mut Ui<'_>) {
    ui.panel("Stresses", screen.is_tomorrow_fresh(), screen.tomorrow(ui.scene), |ui, tomorrow| {
        let columns = ["stress", "profit", "change"].map(String::from).into();
        ui.table(&Table { columns, ..tomorrow.stress_table() }, None, |_| None);
    });
}
