//! The Storage screen's panels.

use super::Storage;
use crate::desks::storage::problem::Slot;
use crate::output::{Cell, Table};
use crate::reports::storage::energy_profit;
use crate::stats::mean;
use crate::text::grouped;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::ui::Ui;

pub fn schedule(screen: &Storage, ui: &mut Ui<'_>) {
    let theme = ui.theme;
    ui.panel("Schedule, MW discharging", screen.solved.is_fresh(), screen.shown(ui.scene), |ui, solved| {
        let slots = &solved.schedule.slots;
        let reserve = |side: usize, way: f64| {
            (0..).map(f64::from).zip(slots).map(move |(x, slot)| {
                (
                    x,
                    x + 1.0,
                    slot.output + (way * slot.held(side)).min(0.0),
                    slot.output + (way * slot.held(side)).max(0.0),
                )
            })
        };
        Chart::over(ui.scene.periods())
            .including(0.0)
            .band(2, reserve(0, 1.0))
            .band(1, reserve(1, -1.0))
            .steps("output", theme.offer, Stroke::Solid, slots.iter().map(|slot| slot.output))
            .key("▓ reserve up", theme.forecast)
            .key("▒ down", theme.forecast)
            .draw(ui);
    });
}

pub fn prices(screen: &Storage, ui: &mut Ui<'_>) {
    let (theme, kind) = (ui.theme, if ui.scene.settings.storage.rivals.is_empty() { "Forecast" } else { "Cleared" });
    ui.panel(
        format!("{kind} prices, {}/MWh", ui.scene.currency()),
        screen.solved.is_fresh(),
        screen.shown(ui.scene),
        |ui, solved| {
            let each = |price: fn(&Slot) -> f64| solved.schedule.slots.iter().map(price);
            Chart::over(ui.scene.periods())
                .steps("holding up", theme.short, Stroke::Dashed, each(|slot| slot.prices.reserve[0][0].0))
                .steps("holding down", theme.long, Stroke::Dotted, each(|slot| slot.prices.reserve[1][0].0))
                .steps("energy", theme.auction, Stroke::Solid, each(|slot| slot.prices.energy))
                .clipped()
                .draw(ui);
        },
    );
}

pub fn charge(screen: &Storage, ui: &mut Ui<'_>) {
    let theme = ui.theme;
    ui.panel("State of charge, MWh", screen.solved.is_fresh(), screen.shown(ui.scene), |ui, solved| {
        let (slots, unit) = (&solved.schedule.slots, solved.problem.unit);
        Chart::over(ui.scene.periods())
            .fan(0, solved.trial.charge.iter())
            .fan_key(theme.forecast)
            .steps("limits", theme.bad, Stroke::Dotted, slots.iter().map(|_| unit.floor.0))
            .steps("", theme.bad, Stroke::Dotted, slots.iter().map(|_| unit.top.0))
            .line("without activation", theme.offer, Stroke::Solid, slots.iter().map(|slot| slot.stored))
            .draw(ui);
    });
}

pub fn activation(screen: &Storage, ui: &mut Ui<'_>) {
    ui.panel(
        "Share activated, and our MW, by level",
        screen.solved.is_fresh(),
        screen.shown(ui.scene),
        |ui, solved| {
            let (slots, used) = (&solved.schedule.slots, &solved.problem.used);
            let shares = Vec::from_iter(
                (0..used[0][0].len())
                    .map(|level| [0, 1].map(|side| mean(used[side].iter().map(|levels| levels[level])))),
            );
            let most = shares.iter().flatten().fold(1e-9f64, |most, share| most.max(*share));
            let room = f64::from((ui.area.width.saturating_sub(41) / 2).clamp(1, 30));
            let bar = |share: f64| Cell::from("▆".repeat((room * share / most).round() as usize));
            let table = Table::of(shares.iter().enumerate().map(|(level, &[up, down])| {
                let held = |side: usize| Cell::Number(mean(slots.iter().map(|slot| slot.reserve[side][level])), 1);
                [
                    ("level", (level + 1).into()),
                    ("up %", Cell::Number(100.0 * up, 1)),
                    ("", bar(up)),
                    ("MW up", held(0)),
                    ("down %", Cell::Number(100.0 * down, 1)),
                    ("", bar(down)),
                    ("MW down", held(1)),
                ]
            }));
            ui.table(&table, None, |_| None);
        },
    );
}

pub fn profit(screen: &Storage, ui: &mut Ui<'_>) {
    ui.panel(
        format!("Profit by market, {} a day", ui.scene.currency()),
        screen.solved.is_fresh(),
        screen.shown(ui.scene),
        |ui, solved| {
            let (trial, total) = (&solved.trial, &solved.trial.total);
            let parts = [
                ("energy", energy_profit(total)),
                ("reserve capacity", total.capacity_revenue),
                ("balancing", total.activation_revenue),
                ("wear and penalties", total.wear + total.penalties),
            ];
            let mut figures: Vec<(String, String)> =
                parts.iter().map(|(name, money)| ((*name).into(), grouped(money.0 / trial.days as f64, 0))).collect();
            figures.extend([
                ("in all, final charge valued".into(), grouped(trial.net_profit.0, 0)),
                match screen.record.value().filter(|_| screen.record.is_fresh()) {
                    Some(record) if record.0.is_empty() => ("in full".into(), "no reserve held".into()),
                    Some(record) => (
                        format!("in full, last {} days", record.0.len()),
                        format!("{:.0}%", 100.0 * record.share_in_full()),
                    ),
                    None => ("in full, walking forward".into(), "…".into()),
                },
                ("not delivered, MWh".into(), grouped(total.undelivered.0 / trial.days as f64, 1)),
            ]);
            ui.figures(&figures);
        },
    );
}

pub fn frontier(screen: &Storage, ui: &mut Ui<'_>) {
    let (theme, content) = (ui.theme, screen.shown(ui.scene).and_then(|solved| Ok((solved, screen.frontier.shown()?))));
    ui.panel(
        format!("Profit, {} a day, against fitted reliability, %", ui.scene.currency()),
        screen.solved.is_fresh() && screen.frontier.is_fresh(),
        content,
        |ui, (solved, points)| {
            Chart::default()
                .path("ε from 0 to 0.5", theme.forecast, Stroke::Solid, points.iter().copied())
                .mark((100.0 * solved.trial.reliability, solved.trial.net_profit.0), '◆', theme.offer)
                .key("◆ dials", theme.offer)
                .draw(ui);
        },
    );
}
