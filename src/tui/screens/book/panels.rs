//! The Book screen's panels.

use super::{Book, Planned, Traded, days};
use crate::book::{Line, Order};
use crate::market::{Day, Minutes, Money, Mw, Periods, Venue, VenueId};
use crate::output::{Cell, Table};
use crate::read::parse_instant;
use crate::text::{count, grouped};
use crate::trading::standing::Held;
use crate::tui::chart::{Chart, Stroke};
use crate::tui::scene::Scene;
use crate::tui::ui::{Ui, strong, tinted};

/// The two days, with a line between them and one at the present.
fn axis(ui: &Ui<'_>) -> (Periods, Chart) {
    let (market, days) = (ui.scene.market(), days(ui.scene));
    let (span, now) = (market.span(days), market.period_at(ui.scene.now));
    let chart =
        Chart::over(span).including(0.0).upright("", ui.theme.border, '│', market.periods(days.first).len() as f64);
    (
        span,
        if span.contains(now) {
            chart.upright("now", ui.theme.warning, '┆', (now.0 - span.start.0) as f64 + 0.5)
        } else {
            chart
        },
    )
}

fn summed(traded: &Traded, scene: &Scene, span: Periods, part: impl Fn(&Held) -> Mw) -> Vec<f64> {
    span.iter().map(|period| traded.at(period, scene).map(&part).sum::<Mw>().0).collect()
}

pub fn position(screen: &Book, ui: &mut Ui<'_>) {
    let (scene, theme, days) = (ui.scene, ui.theme, days(ui.scene));
    let whose = scene.plant.as_ref().map_or_else(String::new, |name| format!(" of {name}"));
    let title = format!("Position{whose}, MW: {} and {}", days.first.short(), days.last.short());
    ui.panel(title, screen.traded.is_fresh(), screen.traded(scene), |ui, traded| {
        let (span, chart) = axis(ui);
        let planned = screen.planned(scene).ok().filter(|_| !traded.actual.days.contains(&days.last));
        let ordered = span.iter().map(|period| {
            let Some(Planned { orders, .. }) = planned.filter(|_| scene.market().periods(days.last).contains(period))
            else {
                return f64::NAN;
            };
            let is_shown = |order: &&Order| {
                scene.plant.as_ref().is_none_or(|name| orders.mandate.assets[order.asset.0].name == *name)
            };
            let due = orders.all.iter().filter(|it| it.venue == VenueId::DAY_AHEAD && it.delivery.contains(period));
            due.filter(is_shown).map(Order::volume).sum::<Mw>().0
        });
        let assumed = if traded.actual.assumed.is_empty() { "" } else { ", partly ASSUMED" };
        chart
            .bars(1, summed(traded, scene, span, Held::sold))
            .key(format!("▒ sold{assumed}"), theme.band_inner)
            .line("forecast", theme.text, Stroke::Solid, summed(traded, scene, span, |held| held.forecast))
            .steps("orders", theme.auction, Stroke::Solid, ordered)
            .draw(ui);
    });
}

pub fn open(screen: &Book, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let traded = screen.traded(scene).and_then(|it| {
        Some(it).filter(|it| !it.actual.days.is_empty()).ok_or("nothing is traded for these days yet".into())
    });
    ui.panel("Open, MW: long is above zero", screen.traded.is_fresh(), traded, |ui, traded| {
        let (span, chart) = axis(ui);
        let is_traded = |period| traded.actual.days.contains(&scene.market().day_of(period));
        let open = span
            .iter()
            .zip(summed(traded, scene, span, Held::open))
            .map(|(at, open)| if is_traded(at) { open } else { f64::NAN });
        let mark = |volume: f64| match volume {
            0.0 => (' ', theme.muted),
            ..0.0 => ('▼', theme.short),
            _ => ('▲', theme.long),
        };
        let proposals = summed(traded, scene, span, |held| traded.proposed(held)).into_iter().map(mark);
        chart.bars(2, open).strip(proposals).key("▲ sell", theme.long).key("▼ buy", theme.short).draw(ui);
    });
}

fn countdown(Minutes(left): Minutes) -> String {
    format!("closes in {}:{:02}", left / 60, left % 60)
}

/// What is known of a closed auction.
fn outcome(traded: &Traded, venue: &Venue, day: Day, scene: &Scene) -> &'static str {
    let (market, deals) = (scene.market(), &traded.standing.deals);
    let deal = deals.iter().find(|deal| deal.venue == venue.id && market.periods(day).contains(deal.fill.period));
    match deal.map(|deal| deal.assumed) {
        None => "closed, no trades",
        Some(false) => "confirmed",
        Some(true) if market.gate_of(venue.id, day) + venue.results > scene.now => "awaiting results",
        Some(true) => "ASSUMED cleared",
    }
}

pub fn gates(screen: &Book, ui: &mut Ui<'_>) {
    let (scene, market) = (ui.scene, ui.scene.market());
    ui.panel("Gates", screen.traded.is_fresh(), screen.traded(scene), |ui, traded| {
        let planned = screen.planned(scene).map_or(&[VenueId::DAY_AHEAD][..], |it| &it.orders.mandate.venues);
        let is_used =
            |venue: &&Venue| planned.contains(&venue.id) || traded.standing.deals.iter().any(|it| it.venue == venue.id);
        let mut gates = Vec::new();
        for (day, venue) in traded.days.iter().flat_map(|day| market.venues.iter().map(move |venue| (day, venue))) {
            let gate = market.gate_of(venue.id, day);
            let state =
                if gate >= scene.now { countdown(gate - scene.now) } else { outcome(traded, venue, day, scene).into() };
            gates.extend((venue.is_auction() && is_used(&venue)).then(|| (gate, venue, day.short(), state)));
        }
        let (next, venue) = (market.first_open(VenueId::INTRADAY, scene.now), market.venue(VenueId::INTRADAY));
        if market.span(traded.days).contains(next) && traded.actual.mandate.plants().next().is_some() {
            let gate = market.gate_for(venue.id, next);
            gates.push((gate, venue, market.clock(next), countdown(gate - scene.now)));
        }
        gates.sort_by_key(|(gate, ..)| *gate);
        let next = gates.iter().position(|(gate, ..)| *gate >= scene.now);
        let rows = gates.into_iter().map(|(gate, venue, delivery, state)| {
            [
                ("venue", venue.name.as_str().into()),
                ("for", delivery.into()),
                ("state", state.into()),
                ("gate", market.local(gate).format("%a %H:%M").to_string().into()),
            ]
        });
        ui.table(&Table::of(rows), next, |_| None);
    });
}

pub fn assets(screen: &Book, ui: &mut Ui<'_>) {
    let scene = ui.scene;
    let title = format!("{} {}, MW", scene.day.short(), scene.market().clock(scene.cursor));
    ui.panel(title, screen.traded.is_fresh(), screen.traded(scene), |ui, traded| {
        let rows = traded.at(scene.cursor, scene).map(|held| {
            let parts = [
                ("forecast", held.forecast),
                ("day-ahead", held.day_ahead),
                ("intraday", held.intraday),
                ("open", held.open()),
                ("propose", traded.proposed(held)),
                ("up", held.tied[0]),
                ("down", held.tied[1]),
            ];
            let name = ("asset", traded.standing.mandate.assets[held.asset.0].label.as_str().into());
            [name].into_iter().chain(parts.map(|(column, power)| (column, Cell::Number(power.0, 1))))
        });
        ui.table(&Table::of(rows), None, |_| None);
    });
}

pub fn profit(screen: &Book, ui: &mut Ui<'_>) {
    let scene = ui.scene;
    let settled = screen.traded(scene).and_then(|it| {
        Some(&it.actual)
            .filter(|it| !it.statement.0.is_empty())
            .ok_or("no traded period has its meter and prices yet".into())
    });
    ui.panel(format!("Profit so far, {}", scene.currency()), screen.traded.is_fresh(), settled, |ui, actual| {
        let line: Line = actual.statement.0.iter().map(|(.., line)| *line).sum();
        let named = [
            ("day-ahead", line.day_ahead_revenue),
            ("intraday", line.intraday_revenue),
            ("capacity", line.capacity_revenue + line.activation_revenue),
            ("imbalance", line.imbalance_revenue),
        ];
        let rest = ("support, costs", line.profit() - named.iter().map(|(_, money)| *money).sum());
        let figures = [("profit", line.profit())].into_iter().chain(named).chain([rest]);
        ui.figures(&Vec::from_iter(figures.map(|(label, Money(amount))| (label.to_owned(), grouped(amount, 2)))));
        let provisional = (!actual.provisional.is_empty()).then(|| tinted("provisional", ui.theme.warning));
        ui.footnote(
            provisional
                .into_iter()
                .chain([tinted(count(actual.statement.by_period().count(), "period"), ui.theme.muted)]),
        );
    });
}

pub fn orders(screen: &Book, ui: &mut Ui<'_>) {
    let (scene, theme) = (ui.scene, ui.theme);
    let title = format!("Orders for {} since the last export", days(scene).last.short());
    ui.panel(title, screen.planned.is_fresh(), screen.planned(scene), |ui, Planned { orders, last }| {
        match (&orders.refusals[..], last) {
            ([], None) => ui.notice("not exported yet; all checks pass"),
            ([], Some((changes, _))) if changes.rows.is_empty() => ui.notice("nothing has changed"),
            ([], Some((changes, _))) => ui.table(changes, None, |_| None),
            (refusals, _) => {
                ui.text(refusals.iter().map(|it| strong(format!("REFUSED: {it}"), theme.bad).into()).collect())
            }
        }
        let when = last.as_ref().and_then(|(_, entry)| Some((parse_instant(&entry.as_of, None).ok()?, &entry.user)));
        ui.footnote(when.map(|(time, user)| {
            tinted(format!("exported {} {user}", scene.market().local(time).format("%a %H:%M")), theme.muted)
        }));
    });
}
