//! The Real-time screen's panels.

use super::{Fans, RealTime, days};
use crate::desks::real_time::Band;
use crate::forecast::Walked;
use crate::forecast::imbalance_price::two_step::regulation;
use crate::forecast::lead::Lead;
use crate::market::{Column, Money, Mw, Period, Periods};
use crate::stats::Fan;
use crate::text::{grouped, percent, signed};
use crate::trading::real_time::{Traders, Trades};
use crate::trading::{Earnings, Setup};
use crate::tui::chart::heat::HeatMap;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, tinted};

/// Six hours to each side of the cursor.
fn shown(scene: &Scene) -> Periods {
    let reach = 6 * scene.market().periods_per_hour();
    Periods { start: scene.cursor - reach, end: scene.cursor + reach }
}

impl RealTime {
    fn fresh(&self) -> bool {
        self.setup.is_fresh() && self.fans.is_fresh()
    }

    fn results(&self) -> Result<(&Setup<Traders>, Money, &Trades), String> {
        let (setup, perfect) = self.setup.shown()?;
        Ok((setup, *perfect, &self.reviewed))
    }

    /// Before the cursor, each fan as it was at the chosen lead; from it on, as known when the cursor's was made.
    fn fan_chart<T>(
        &self,
        scene: &Scene,
        pick: fn(&Fans, usize) -> &Walked<T>,
        fan: fn(&T) -> Fan,
    ) -> Result<(Chart, Vec<f64>), String> {
        let (fans, lead) = (self.fans.shown()?, i64::from(scene.settings.real_time.lead));
        let at = |period: Period| {
            let index = fans
                .by_lead
                .iter()
                .position(|(own, ..)| *own >= Lead(lead + (period.0 - scene.cursor.0).max(0)))
                .ok_or("")?;
            pick(fans, index)
                .day(scene.market().day_of(period))?
                .get(period)
                .map(fan)
                .ok_or_else(|| "is not due yet".to_owned())
        };
        at(scene.cursor)
            .map_err(|lack| if lack.starts_with("is ") { format!("this period's forecast {lack}") } else { lack })?;
        let all: Vec<Option<Fan>> = shown(scene).iter().map(|period| at(period).ok()).collect();
        let chart = all.iter().enumerate().fold(Chart::over(shown(scene)), |chart, (x, fan)| chart.fan(x, fan.iter()));
        Ok((chart, all.iter().map(|fan| fan.map_or(f64::NAN, |fan| fan.median())).collect()))
    }
}

pub fn imbalance(screen: &RealTime, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    ui.panel(
        "System imbalance, MW short",
        screen.fresh(),
        screen.fan_chart(scene, |fans, i| &fans.by_lead[i].1, |fan| *fan),
        |ui, (chart, medians)| {
            let short = scene.view().series(&Column::SYSTEM_SHORT);
            chart
                .fan_key(theme.forecast)
                .line("median", theme.forecast, Stroke::Dotted, medians)
                .line("outturn", theme.outturn, Stroke::Dashed, shown(scene).iter().map(|period| short.or_nan(period)))
                .steps(
                    "position",
                    theme.offer,
                    Stroke::Solid,
                    shown(scene).iter().map(|period| screen.trade(period).map_or(f64::NAN, |trade| trade.position.0)),
                )
                .draw(ui);
        },
    );
}

pub fn price(screen: &RealTime, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let content = screen.fan_chart(scene, |fans, i| &fans.by_lead[i].2, |price| price.fan);
    ui.panel(format!("Imbalance price, {}/MWh", scene.currency()), screen.fresh(), content, |ui, (chart, medians)| {
        let prices = scene.view().imbalance_prices();
        chart
            .fan_key(theme.forecast)
            .line("median", theme.forecast, Stroke::Dotted, medians)
            .line(
                "outturn",
                theme.outturn,
                Stroke::Dashed,
                shown(scene).iter().map(|period| {
                    prices
                        .marginal(period)
                        .or(prices.pair(period).map(|pair| pair.long))
                        .map_or(f64::NAN, |price| price.0)
                }),
            )
            .clipped()
            .draw(ui);
    });
}

pub fn ladder(screen: &RealTime, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let content = screen.results().and_then(|(setup, ..)| {
        let decided = setup.trader.desk.outlook(scene.cursor).zip(screen.trade(scene.cursor));
        let (outlook, trade) = decided.ok_or("no decision is due for this period")?;
        Ok((outlook.system.as_ref().ok_or("needs system_short_mw from the last 24 hours")?, trade))
    });
    let kind = if scene.view().ladder(scene.cursor).is_some() { "Ladder" } else { "Ladder (ESTIMATED)" };
    ui.panel(
        format!("{kind}, {}/MWh by MW short", scene.currency()),
        screen.setup.is_fresh(),
        content,
        |ui, (system, trade)| {
            let Band { low, high } = Band::of(&system.fan, scene.settings.real_time.risk_quantile);
            let reach = 1.2
                * (system.fan.quantile(0.01).abs().max(system.fan.quantile(0.99).abs()) + trade.position.0.abs())
                    .max(1.0);
            let on_ladder = |volume: f64| (volume, system.curve.price(Mw(volume), Mw::ZERO).0);
            let (cheapest, dearest) = (on_ladder(-reach).1, on_ladder(reach).1);
            let edge = if trade.position < Mw::ZERO { high } else { low };
            Chart::default()
                .x_range(-reach, reach)
                .band(1, [(low.0, high.0, cheapest.min(dearest), dearest.max(cheapest))])
                .key("▒ band", theme.forecast)
                .path(
                    "ladder",
                    theme.auction,
                    Stroke::Solid,
                    (-200..=200).map(|i| on_ladder(reach * f64::from(i) / 200.0)),
                )
                .mark(on_ladder((edge - trade.position).0), '◆', theme.offer)
                .key(format!("◆ with our {} MW", signed(trade.position.0, 0)), theme.offer)
                .draw(ui);
        },
    );
}

pub fn transitions(screen: &RealTime, ui: &mut Ui<'_>) {
    let (scene, lead) = (ui.scene, Lead(ui.scene.settings.real_time.lead.into()));
    let content = screen
        .fans
        .shown()
        .and_then(|fans| fans.transitions.as_ref().ok_or_else(|| "needs past days of system_short_mw".into()));
    ui.panel("Transitions, MW", screen.fresh(), content, |ui, matrix| {
        let values: Vec<Vec<f64>> =
            (0..matrix.centres.len()).map(|to| matrix.chances.iter().map(|row| row[to]).collect()).collect();
        let ends = [matrix.centres[0], matrix.centres[matrix.centres.len() - 1]].map(|centre| format!("{centre:+.0}"));
        let marked = regulation(scene.view())(lead.origin(scene.cursor)).map(|volume| matrix.state(volume));
        HeatMap { values: &values, x_ends: ends.clone(), y_ends: ends, marked }.draw(ui);
        ui.footnote(vec![tinted("▲ now", ui.theme.offer), tinted("rows: next", ui.theme.muted)]);
    });
}

pub fn charge(screen: &RealTime, ui: &mut Ui<'_>) {
    let day = Periods::before(ui.scene.cursor + 1, ui.scene.market().slots() as i64);
    ui.panel("State of charge, MWh", screen.setup.is_fresh(), screen.results(), |ui, (setup, ..)| {
        let stored = || day.iter().map(|period| screen.trade(period).map_or(f64::NAN, |trade| trade.stored.0));
        Chart::over(day)
            .y_range(0.0, setup.capacity().0)
            .bars(1, stored())
            .line("the last 24 hours", ui.theme.forecast, Stroke::Solid, stored())
            .draw(ui);
    });
}

pub fn result(screen: &RealTime, ui: &mut Ui<'_>) {
    let (scene, money, level) = (ui.scene, ui.scene.currency(), ui.scene.settings.risk.level);
    ui.panel(
        format!("Result, last {} days", scene.window().len()),
        screen.setup.is_fresh(),
        screen.results(),
        |ui, (_, perfect, run)| {
            let tail = run.earnings().tail(level);
            let offers = || run.trades.iter().filter(|trade| trade.settled.is_some() && trade.position != Mw::ZERO);
            let wrong = 100.0 * offers().filter(|trade| trade.wrong_way).count() as f64 / offers().count() as f64;
            ui.figures(&[
                (format!("net profit, {money}"), grouped(run.net().0, 0)),
                ("of perfect foresight".into(), format!("{}%", grouped(100.0 * (run.net() / perfect), 0))),
                (format!("VaR {}, {money} a period", percent(level)), grouped(tail.var, 0)),
                (format!("CVaR {}", percent(level)), grouped(tail.cvar, 0)),
                ("wrong way".into(), format!("{}%", grouped(wrong, 1))),
                (format!("expected profit, {money}"), grouped(offers().map(|trade| trade.expected.0).sum(), 0)),
                (
                    "traded, MWh".into(),
                    grouped(offers().map(|trade| (trade.position.abs() * scene.market().period).0).sum(), 0),
                ),
            ]);
            ui.warn_if_thin(tail);
        },
    );
}

pub fn profit(screen: &RealTime, ui: &mut Ui<'_>) {
    let scene = ui.scene;
    ui.panel(
        format!("Cumulative profit, {}", scene.currency()),
        screen.setup.is_fresh(),
        screen.results(),
        |ui, (.., run)| {
            let today = screen.today.earnings().0.into_iter().filter(|(period, _)| *period >= scene.periods().start);
            let daily = run.earnings().0.into_iter().chain(today).collect::<Earnings>().daily(scene.market());
            Chart::over_days(days(scene).first, days(scene).len())
                .including(0.0)
                .running_total(
                    "",
                    ui.theme.offer,
                    Stroke::Solid,
                    days(scene).iter().map(|day| daily.get(&day).map_or(0.0, |money| money.0)),
                )
                .draw(ui);
        },
    );
}
