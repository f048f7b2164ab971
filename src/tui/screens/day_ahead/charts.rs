//! The chosen day's forecasts.

use super::DayAhead;
use crate::desks::day_ahead::Lean;
use crate::forecast::production::{Production, metered};
use crate::stats::Fan;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::ui::Ui;

pub fn production(screen: &DayAhead, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let forecasts = screen.productions(scene);
    let joint = screen.history.value().and_then(|history| history.together.day(scene.day).ok());
    let (several, joint) = (forecasts.as_ref().is_ok_and(|all| all.len() > 1), joint.filter(|_| scene.plant.is_none()));
    // Until their joint fan is ready, several plants are drawn as if they erred alike.
    let fresh = screen.today.is_fresh() && (!several || screen.history.is_fresh());
    ui.panel(format!("Production and offer, MW{}", scene.whose()), fresh, forecasts, |ui, forecasts| {
        let fan = |place: usize| match joint.filter(|_| several) {
            Some(joint) => joint.values[place].fan,
            None => Production::in_step(forecasts.iter().map(|forecast| &forecast.values[place])).fan,
        };
        let (fans, metered) =
            (Vec::from_iter((0..scene.periods().len()).map(fan)), metered(scene.view(), &scene.plants()));
        let offers = screen.offers(scene).unwrap_or_default().iter().map(|row| (row.offer / scene.market().period).0);
        Chart::over(scene.periods())
            .including(0.0)
            .fan(0, fans.iter())
            .fan_key(theme.forecast)
            .line("median", theme.forecast, Stroke::Dotted, fans.iter().map(|fan| fan.median()))
            .line(
                "outturn",
                theme.outturn,
                Stroke::Dashed,
                scene.periods().iter().map(|period| metered(period).unwrap_or(f64::NAN)),
            )
            .steps("offer", theme.offer, Stroke::Solid, offers)
            .draw(ui);
    });
}

pub fn prices(screen: &DayAhead, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let fans = screen.auction.shown().and_then(|fans| fans.day(scene.day));
    let sides = screen.forecasts().and_then(|forecasts| forecasts.prices.day(scene.day));
    let armax = screen.armax.shown().and_then(|armax| armax.day(scene.day));
    let [sides, armax] = [sides, armax].map(|day| day.map_or(&[][..], |day| &day.values));
    ui.panel(
        format!("Prices, {}/MWh: auction πᶜ, if short π⁺, if long π⁻", scene.currency()),
        screen.auction.is_fresh(),
        fans,
        |ui, fans| {
            let settled = scene.view().imbalance_prices();
            let settled =
                scene.periods().iter().map(|period| settled.marginal(period).map_or(f64::NAN, |price| price.0));
            Chart::over(scene.periods())
                .fan(0, fans.values.iter())
                .line("ARMAX", theme.muted, Stroke::Points, armax.iter().map(|price| price.day_ahead.0))
                .line("π⁺", theme.short, Stroke::Solid, sides.iter().map(|price| price.if_short.0))
                .line("π⁻", theme.long, Stroke::Solid, sides.iter().map(|price| price.if_long.0))
                .line("πᶜ", theme.auction, Stroke::Solid, fans.values.iter().map(Fan::median))
                .line("settled", theme.outturn, Stroke::Points, settled)
                .clipped()
                .draw(ui);
        },
    );
}

pub fn length(screen: &DayAhead, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let forecast = screen
        .forecasts()
        .and_then(|forecasts| Ok((forecasts.length.day(scene.day)?, forecasts.prices.day(scene.day).ok())));
    ui.panel("P(short) φ against cost-loss Φ", screen.today.is_fresh(), forecast, |ui, (length, prices)| {
        let prices = prices.map_or(&[][..], |prices| &prices.values);
        let lean = |(prices, p_short)| {
            if Lean::of(prices, p_short) == Lean::SellMore { ('▲', theme.long) } else { ('▼', theme.short) }
        };
        Chart::over(scene.periods())
            .including(0.3)
            .including(0.7)
            .line(
                "Φ",
                theme.auction,
                Stroke::Dotted,
                prices.iter().map(|price| price.cost_loss_ratio().clamp(0.0, 1.0)),
            )
            .line("φ", theme.forecast, Stroke::Solid, length.values.iter().map(|chance| chance.get()))
            .strip(prices.iter().zip(length.values.iter().copied()).map(lean))
            .key("▲ sell more", theme.long)
            .key("▼ sell less", theme.short)
            .draw(ui);
    });
}
