//! The Reserve screen's panels.

use super::Reserve;
use crate::choice::Choice;
use crate::forecast::production::metered;
use crate::market::Direction;
use crate::models::copula::CELLS;
use crate::output::{Cell, Table};
use crate::settings::{ReserveStrategy, Sides};
use crate::text::{percent, signed};
use crate::tui::chart::heat::HeatMap;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::ui::{Ui, tinted};

pub fn fan(screen: &Reserve, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    ui.panel(
        format!("Production and reserve, MW{}", scene.whose()),
        screen.today.is_fresh(),
        screen.outlooks(scene),
        |ui, outlooks| {
            let (metered, offers) = (metered(scene.view(), &scene.plants()), &screen.offers);
            let apart = offers.iter().any(|offer| offer.up != offer.down);
            Chart::over(scene.periods())
                .including(0.0)
                .fan(0, outlooks.iter().map(|outlook| &outlook.production.fan))
                .fan_key(theme.forecast)
                .line(
                    "outturn",
                    theme.outturn,
                    Stroke::Dashed,
                    scene.periods().iter().map(|period| metered(period).unwrap_or(f64::NAN)),
                )
                .line("energy", theme.auction, Stroke::Dotted, offers.iter().map(|offer| offer.energy.0))
                .steps(
                    "+ down",
                    theme.long,
                    Stroke::Dashed,
                    offers.iter().filter(|_| apart).map(|offer| (offer.up + offer.down).0),
                )
                .steps(
                    if apart { "up" } else { "reserve" },
                    theme.offer,
                    Stroke::Solid,
                    offers.iter().map(|offer| offer.up.0),
                )
                .draw(ui);
        },
    );
}

pub fn spreads(screen: &Reserve, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    ui.panel(
        format!("Reserve over energy, {}/MWh", scene.currency()),
        screen.today.is_fresh(),
        screen.outlooks(scene),
        |ui, outlooks| {
            let (factor, zero) = (scene.settings.reserve.penalty_factor, outlooks.iter().map(|_| 0.0));
            if scene.settings.reserve.sides == Sides::Separate {
                let spreads = |way| outlooks.iter().map(move |outlook| outlook.prices.spreads(way, factor).revenue.0);
                return Chart::over(scene.periods())
                    .line("", theme.muted, Stroke::Dotted, zero)
                    .line("Δ revenue down", theme.long, Stroke::Dashed, spreads(Direction::Down))
                    .line("Δ revenue up", theme.forecast, Stroke::Solid, spreads(Direction::Up))
                    .clipped()
                    .draw(ui);
            }
            let spreads = || outlooks.iter().map(|outlook| outlook.prices.symmetric_spreads(factor));
            let bands = (0..).map(f64::from).zip(outlooks).filter_map(|(x, outlook)| {
                outlook
                    .dependence
                    .as_ref()
                    .map(|given| (x, x + 1.0, given.revenue.quantile(0.1), given.revenue.quantile(0.9)))
            });
            Chart::over(scene.periods())
                .band(1, bands)
                .line("", theme.muted, Stroke::Dotted, zero)
                .line("Δ penalty", theme.short, Stroke::Dashed, spreads().map(|spreads| spreads.penalty.0))
                .line("Δ revenue", theme.forecast, Stroke::Solid, spreads().map(|spreads| spreads.revenue.0))
                .key("▒ its 80%", theme.forecast)
                .draw(ui);
        },
    );
}

pub fn level(screen: &Reserve, ui: &mut Ui<'_>) {
    ui.panel("Quantile α sold, %", screen.today.is_fresh(), screen.outlooks(ui.scene), |ui, _| {
        let levels = || screen.offers.iter().map(|offer| 100.0 * offer.level);
        let label = match ui.scene.settings.reserve.strategy {
            ReserveStrategy::EnergyOnly => "none: this rule sells energy only",
            _ if levels().all(|level| level == 0.0) => "none: reserve is not expected to pay",
            _ => "by product",
        };
        Chart::over(ui.scene.periods())
            .including(0.0)
            .including(2.0)
            .bars(1, levels())
            .steps(label, ui.theme.offer, Stroke::Solid, levels())
            .draw(ui);
    });
}

pub fn copula(screen: &Reserve, ui: &mut Ui<'_>) {
    let content =
        screen.today.shown().and_then(|today| today.1.first().ok_or_else(|| "needs past days of production_mw".into()));
    ui.panel("Copula: Δ revenue by production", screen.today.is_fresh(), content, |ui, fit| {
        let values: Vec<Vec<f64>> =
            (0..CELLS).map(|spread| fit.kernel.density.iter().map(|row| row[spread].powi(2)).collect()).collect();
        HeatMap {
            values: &values,
            x_ends: ["low output".into(), "high".into()],
            y_ends: ["low".into(), "high".into()],
            marked: None,
        }
        .draw(ui);
        ui.footnote(vec![tinted(
            format!("misfit {:.2}, {} {:.2}", fit.distances[0], fit.family, fit.distances[1]),
            ui.theme.muted,
        )]);
    });
}

pub fn strategies(screen: &Reserve, ui: &mut Ui<'_>) {
    let scene = ui.scene;
    let settled =
        screen.results.as_ref().map(|(_, results)| results).filter(|results| !results[0].earnings.0.is_empty());
    let content = screen
        .today
        .shown()
        .and(screen.history.shown())
        .and_then(|_| settled.ok_or_else(|| "needs past days with outturns".into()));
    let title = format!("Against energy only, last {} days", scene.window().len());
    ui.panel(title, screen.today.is_fresh() && screen.history.is_fresh(), content, |ui, results| {
        let (energy_only, cvar, wide) =
            (&results[results.len() - 1], format!("CVaR {}", percent(scene.settings.risk.level)), ui.area.width > 80);
        let table = Table::of(results.iter().zip(ReserveStrategy::NAMES).map(|(result, name)| {
            let interval = wide.then(|| result.earnings.less(&energy_only.earnings).interval(scene.market())).flatten();
            [
                ("rule", (*name).into()),
                ("gain %", Cell::Number(result.percent_over(energy_only), 2)),
                ("MW", Cell::Number(result.mean_reserve.0, 1)),
                ("failed %", Cell::Number(100.0 * result.failures, 2)),
                (&cvar[..], Cell::Number(result.earnings.tail(scene.settings.risk.level).cvar, 0)),
                ("revenue", Cell::Number(result.earnings.total().0, 0)),
                (
                    "gain, 90% interval",
                    interval.map(|(low, high)| format!("{} to {}", signed(low.0, 0), signed(high.0, 0))).into(),
                ),
            ]
        }));
        ui.table(&table, Some(scene.settings.reserve.strategy as usize), |_| None);
        ui.warn_if_thin(energy_only.earnings.tail(scene.settings.risk.level));
    });
}
