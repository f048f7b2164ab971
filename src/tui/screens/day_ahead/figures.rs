//! The offers, and what the dials would have done over the trailing window.

use ratatui::text::Line;

use super::DayAhead;
use super::decision::Row;
use super::history::History;
use crate::desks::day_ahead::Prospect;
use crate::market::Periods;
use crate::output::{Cell, Table};
use crate::stats::histogram::Histogram;
use crate::text::{grouped, percent, signed};
use crate::trading::day_ahead::Performance;
use crate::tui::chart::{Chart, EIGHTHS, Stroke};
use crate::tui::theme::Theme;
use crate::tui::ui::{Target, Ui, strong, tinted};

impl DayAhead {
    fn history_is_fresh(&self) -> bool {
        self.today.is_fresh()
            && self.history.is_fresh()
            && (!self.learns || (self.evidence.is_fresh() && self.learned.is_fresh()))
    }

    fn settled(&self, ui: &Ui<'_>) -> Result<(&History, [Performance; 2]), String> {
        let (history, results) = (self.history.shown()?, self.settled.filter(|(_, [hedged, _])| hedged.periods > 0));
        results.map(|(_, results)| (history, results)).ok_or_else(|| {
            let waiting = self.learned.shown().err().filter(|_| self.learns);
            self.offers(ui.scene)
                .err()
                .or(waiting)
                .unwrap_or_else(|| "needs past days with prices and production_mw".into())
        })
    }
}

pub fn skill(screen: &DayAhead, ui: &mut Ui<'_>) {
    let theme = ui.theme;
    let content = screen
        .history
        .shown()
        .and_then(|history| Ok((history, history.skill.roc.as_ref().ok_or("needs past days of system_short_mw")?)));
    ui.panel(
        format!("ROC of φ, last {} days", ui.scene.window().len()),
        screen.history_is_fresh(),
        content,
        |ui, (history, roc)| {
            let scores = [format!("Brier {:.3}", history.skill.brier.score), format!("hist. {:.3}", history.benchmark)];
            let chart = Chart::square(theme.muted).path(
                "",
                theme.forecast,
                Stroke::Solid,
                roc.curve.iter().copied().step_by(roc.curve.len() / 200 + 1).chain([(1.0, 1.0)]),
            );
            chart.key(&scores[0], theme.text).key(&scores[1], theme.muted).draw(ui);
            let row = usize::from(ui.area.height).saturating_sub(2);
            ui.line(row, Line::from(strong(format!("AUC {:.2} ", roc.auc), theme.text)).right_aligned());
        },
    );
}

pub fn frontier(screen: &DayAhead, ui: &mut Ui<'_>) {
    let (theme, money) = (ui.theme, ui.scene.currency());
    ui.panel(
        format!("{money}/MWh against CVaR, {money}"),
        screen.history_is_fresh(),
        screen.settled(ui),
        |ui, (history, [hedged, unhedged])| {
            let point = |result: &Performance| (result.tail.cvar, result.per_mwh().0);
            // The far ends of the curves would squeeze the part that a trader works in into one corner.
            let cvars = || history.curves.iter().flatten().map(|result| result.tail.cvar);
            let furthest = cvars().fold(f64::MIN, f64::max) - unhedged.tail.cvar;
            let reach = unhedged.tail.cvar + (furthest / 5.0).max(1.3 * (hedged.tail.cvar - unhedged.tail.cvar));
            let mut chart = Chart::default();
            for (curve, (label, colour, stroke)) in history.curves.iter().zip([
                ("ν", theme.long, Stroke::Dotted),
                ("η", theme.forecast, Stroke::Solid),
                ("α′", theme.auction, Stroke::Dashed),
            ]) {
                let points: Vec<(f64, f64)> = curve.iter().map(point).collect();
                let inside = points.iter().take_while(|point| point.0 <= reach).count();
                let edge = inside
                    .checked_sub(1)
                    .zip(points.get(inside))
                    .map(|(last, b)| (points[last], b))
                    .map(|(a, b)| (reach, a.1 + (b.1 - a.1) * (reach - a.0) / (b.0 - a.0)));
                chart = chart.path(label, colour, stroke, points[..inside].iter().copied().chain(edge));
            }
            chart
                .mark(point(&unhedged), '○', theme.text)
                .mark(point(&hedged), '◆', theme.offer)
                .key("◆ dials", theme.offer)
                .draw(ui);
        },
    );
}

pub fn risk(screen: &DayAhead, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let (money, level) = (scene.currency(), percent(scene.settings.risk.level));
    ui.panel(
        format!("Risk: last {} days, and this day", scene.window().len()),
        screen.history_is_fresh(),
        screen.settled(ui),
        |ui, (_, [hedged, unhedged])| {
            // Each row with its decimals, and the sign that makes a rise good.
            let past = |read: fn(&Performance) -> f64| [read(&hedged), read(&unhedged)];
            let prospects = screen.decision().and_then(|decision| decision.prospects.as_ref().ok());
            let ahead = |read: fn(&Prospect) -> f64| {
                prospects.map_or([f64::NAN; 2], |both| both.each_ref().map(|it| read(it) / 1e3))
            };
            let mut rows = vec![
                (format!("{money}/MWh"), past(|result| result.per_mwh().0), 2, 1.0),
                (format!("revenue k{money}"), past(|result| result.revenue.0 / 1e3), 1, 1.0),
                (format!("VaR {level}"), past(|result| result.tail.var), 0, -1.0),
                (format!("CVaR {level}"), past(|result| result.tail.cvar), 0, -1.0),
                ("imbal. MWh".into(), past(|result| result.imbalance.0), 1, 0.0),
                (format!("day mean k{money}"), ahead(|prospect| prospect.expected.0), 1, 1.0),
                (format!("day VaR k{money}"), ahead(|prospect| prospect.daily.var), 1, -1.0),
                (format!("day CVaR k{money}"), ahead(|prospect| prospect.daily.cvar), 1, -1.0),
            ];
            if usize::from(ui.area.height) <= rows.len() {
                rows.remove(4);
            }
            let width = (usize::from(ui.area.width).saturating_sub(13) / 3).min(24);
            ui.line(
                0,
                tinted(format!("{:12}{:>width$}{:>width$}{:>width$}", "", "hedged", "unhedged", "Δ"), theme.muted),
            );
            for (row, (label, [with, without], decimals, good)) in (1..).zip(rows) {
                let cell = |text: String| format!("{text:>width$}");
                let figures = [
                    strong(cell(grouped(with, decimals)), theme.text),
                    tinted(cell(grouped(without, decimals)), theme.text),
                    tinted(cell(signed(with - without, decimals)), theme.gain(good * (with - without))),
                ];
                ui.line(
                    row,
                    [tinted(format!(" {label:11}"), theme.muted)].into_iter().chain(figures).collect::<Line<'_>>(),
                );
            }
            let mut notes = Vec::from_iter(
                hedged.tail.thin.then(|| Line::from(tinted("too few periods for this tail", theme.warning))),
            );
            match screen.decision().map(|decision| &decision.prospects) {
                Some(Ok([prospect, _])) => {
                    notes.push(sparkline(prospect, &theme));
                    notes.extend(prospect.daily.thin.then(|| tinted("few days for its tail", theme.warning).into()));
                }
                Some(Err(lack)) => notes.push(tinted(lack, theme.muted).into()),
                None => {}
            }
            ui.footnote(notes);
        },
    );
}

/// The distribution of the day's revenue: its tail, then the rest.
fn sparkline(prospect: &Prospect, theme: &Theme) -> Line<'static> {
    let histogram = Histogram::of(prospect.totals.iter().copied(), 14);
    let part = |tail: bool| {
        let bins = histogram.bins().filter(|(from, ..)| (*from <= -prospect.daily.var) == tail);
        String::from_iter(bins.map(|(.., count)| EIGHTHS[(5.0 * count / histogram.tallest()).round() as usize]))
    };
    Line::from(vec![tinted("day ", theme.muted), tinted(part(true), theme.bad), tinted(part(false), theme.forecast)])
}

pub fn offers(screen: &DayAhead, ui: &mut Ui<'_>) {
    let (scene, market) = (ui.scene, ui.scene.market());
    ui.panel(format!("Offers, MWh{}", scene.whose()), screen.today.is_fresh(), screen.offers(scene), |ui, rows| {
        let mut table = Table::of(rows.iter().map(|&Row { ref outlook, offer, by_hand, result, .. }| {
            let forecast = outlook.production.mean * market.period;
            let lean = if by_hand {
                "*"
            } else if offer > forecast {
                "▲"
            } else if offer < forecast {
                "▼"
            } else {
                " "
            };
            [
                ("time", market.clock(outlook.period).into()),
                ("forecast", Cell::Number(forecast.0, 1)),
                ("offer", Cell::Number(offer.0, 1)),
                ("", lean.into()),
                ("φ", Cell::Number(outlook.p_short.get(), 2)),
                ("Φ", Cell::Number(outlook.prices.cost_loss_ratio(), 2)),
                ("πᶜ", Cell::Number(outlook.prices.day_ahead.0, 0)),
                ("outturn", result.map(|(metered, _)| Cell::Number(metered.0, 1)).into()),
                ("revenue", result.map(|(_, revenue)| Cell::Number(revenue.0, 0)).into()),
                ("π⁺", Cell::Number(outlook.prices.if_short.0, 0)),
                ("π⁻", Cell::Number(outlook.prices.if_long.0, 0)),
            ]
        }));
        if rows.iter().all(|row| row.result.is_none()) {
            table = table.select(&["time", "forecast", "offer", "", "φ", "Φ", "πᶜ", "π⁺", "π⁻"]);
        }
        let start = scene.periods().start;
        ui.table(&table, Some(scene.place()), |row| Some(Target::Time(Periods::before(start + row as i64 + 1, 1))));
    });
}
