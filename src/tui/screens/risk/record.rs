//! The Risk screen's panels on the past days.

use super::{DIALS, Risk};
use crate::market::Money;
use crate::output::Table;
use crate::risk::{Account, Review};
use crate::tui::chart::{Chart, Stroke};
use crate::tui::ui::{Target, Ui, tinted};

fn table(screen: &Risk, ui: &mut Ui<'_>, title: &str, empty: &str, make: impl Fn(&Review) -> Table) {
    let table = screen
        .review()
        .shown()
        .map(make)
        .and_then(|table| if table.rows.is_empty() { Err(empty.into()) } else { Ok(table) });
    ui.panel(title, screen.review().is_fresh(), table, |ui, table| ui.table(&table, None, |_| None));
}

pub fn desks(screen: &Risk, ui: &mut Ui<'_>) {
    let title =
        format!("Last {} days, {}; VaR and CVaR are of one period", ui.scene.window().len(), ui.scene.currency());
    table(screen, ui, &title, "", |review| {
        let columns =
            ["desk", "profit", "VaR", "CVaR", "day VaR", "day CVaR", "drawdown", "days"].map(String::from).to_vec();
        Table { columns, ..Table::of(review.accounts.iter().map(Account::risk_cells)) }
    });
    if screen.account().is_ok_and(|account| account.daily_tail.thin) {
        ui.footnote(vec![tinted("too few days for the daily tail: it is the worst day", ui.theme.warning)]);
    }
}

pub fn checks(screen: &Risk, ui: &mut Ui<'_>) {
    table(screen, ui, "Gain with its 90% interval; has a period's VaR held?", "", |review| {
        let columns = ["desk", "gain", "low", "high", "breach %", "Kupiec", "Christ."].map(String::from).to_vec();
        Table { columns, ..Table::of(review.accounts.iter().map(Account::check_cells)) }
    });
}

pub fn periods(screen: &Risk, ui: &mut Ui<'_>) {
    let title = format!("{}: single periods by profit, {}", screen.shown, ui.scene.currency());
    ui.panel(title, screen.review().is_fresh(), screen.account(), |ui, account| {
        let profits = Vec::from_iter(account.earnings.0.iter().map(|(_, money)| money.0));
        super::ahead::histogram(ui, &profits, account.tail.var, account.tail.cvar);
    });
}

pub fn days(screen: &Risk, ui: &mut Ui<'_>) {
    let (theme, title) = (ui.theme, format!("Daily profit against its VaR, {}", ui.scene.currency()));
    ui.panel(title, screen.replay.is_fresh(), screen.replay.shown(), |ui, replay| {
        let (days, amount) = (replay.days(), |money: Option<Money>| money.map_or(f64::NAN, |money| money.0));
        let chart = Chart::over_days(days.first().map_or(ui.scene.day, |past| past.day), days.len())
            .bars(1, days.iter().map(|past| amount(past.profit())))
            .steps(
                "VaR",
                theme.warning,
                Stroke::Solid,
                days.iter().map(|past| amount(past.stated.map(|it| -it.profit.var))),
            )
            .key("× breach", theme.bad);
        let breaches = (0..).zip(days).filter(|(_, past)| past.breaches().is_some_and(|[profit, _]| profit));
        let traded = days.iter().filter(|past| past.is_traded).count();
        let source = if traded == 0 {
            "all REPLAYED".into()
        } else {
            format!("{traded} traded, {} REPLAYED", days.len() - traded)
        };
        let marked = breaches.fold(chart, |chart, (place, past)| {
            chart.mark((f64::from(place) + 0.5, amount(past.profit())), '×', theme.bad)
        });
        marked.key(source, theme.muted).draw(ui);
    });
}

pub fn worst(screen: &Risk, ui: &mut Ui<'_>) {
    ui.panel("Worst days", screen.review().is_fresh(), screen.account(), |ui, account| {
        let marked = ui.selected.checked_sub(DIALS.len());
        ui.table(&account.worst_table(), marked, |row| Some(Target::Row(row + DIALS.len())));
        ui.footnote(vec![tinted("enter replays one", ui.theme.muted)]);
    });
}

pub fn journal(screen: &Risk, ui: &mut Ui<'_>) {
    table(screen, ui, "Journal against the model", "nothing has been exported yet", |review| review.recorded.clone());
}

pub fn limits(screen: &Risk, ui: &mut Ui<'_>) {
    table(screen, ui, "Limits", "none set: add [risk.limits] to tradewind.toml", |review| review.limit_table(true));
}
