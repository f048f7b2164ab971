//! The Risk screen's panels.

use super::{DIALS, Risk};
use crate::market::Day;
use crate::output::Table;
use crate::risk::{Account, Review};
use crate::stats::describe::{quantile, sorted};
use crate::stats::histogram::Histogram;
use crate::text::percent;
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
        format!("Last {} days, {}; VaR, CVaR and drawdown are losses", ui.scene.window().len(), ui.scene.currency());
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
    table(screen, ui, "Gain with its 90% interval; has VaR held?", "", |review| {
        let columns = ["desk", "gain", "low", "high", "breach %", "Kupiec", "Christ."].map(String::from).to_vec();
        Table { columns, ..Table::of(review.accounts.iter().map(Account::check_cells)) }
    });
}

pub fn distribution(screen: &Risk, ui: &mut Ui<'_>) {
    let (theme, title) = (ui.theme, format!("{}: periods by profit, {}", screen.shown, ui.scene.currency()));
    ui.panel(title, screen.review().is_fresh(), screen.account(), |ui, account| {
        // A few outliers would squeeze the rest into a corner, so the end bars take them.
        let (profits, tail) = (sorted(account.earnings.0.iter().map(|(_, money)| money.0)), account.tail);
        let (low, high) = (quantile(&profits, 0.002).min(-tail.cvar), quantile(&profits, 0.995).max(-tail.var));
        let bins = usize::from(ui.area.width / 2).clamp(10, 60);
        let histogram = Histogram::of(profits.iter().map(|profit| profit.max(low).min(high)), bins);
        // The tail is made of rare periods, and a bar that holds any must show.
        let lowest = histogram.tallest() / f64::from(4 * ui.area.height.max(1));
        let bars = histogram.bins().filter(|(.., count)| *count > 0.0);
        Chart::default()
            .band(2, bars.map(|(from, to, count)| (from, to, 0.0, count.max(lowest))))
            .upright("CVaR", theme.bad, '┃', -tail.cvar)
            .upright("VaR", theme.warning, '┆', -tail.var)
            .key("ends hold outliers", theme.muted)
            .draw(ui);
    });
}

pub fn breaches(screen: &Risk, ui: &mut Ui<'_>) {
    let (theme, scene) = (ui.theme, ui.scene);
    let judged = |account: &&Account| !account.breaches.is_empty();
    let account =
        screen.account().and_then(|account| Some(account).filter(judged).ok_or("needs more settled days".into()));
    ui.panel(format!("{}: VaR breaches so far", screen.shown), screen.review().is_fresh(), account, |ui, account| {
        let (window, level) = (scene.window(), scene.settings.risk.level);
        let on = |day: Day| {
            let span = scene.market().periods(day);
            account.breaches.iter().filter(move |(period, _)| span.contains(*period))
        };
        let (due, seen) =
            (|day| level * on(day).count() as f64, |day| on(day).filter(|breach| breach.1).count() as f64);
        Chart::over_days(window.first, window.len())
            .running_total(&format!("due at {}", percent(level)), theme.muted, Stroke::Dotted, window.iter().map(due))
            .running_total("seen", theme.bad, Stroke::Solid, window.iter().map(seen))
            .draw(ui);
    });
}

pub fn worst(screen: &Risk, ui: &mut Ui<'_>) {
    ui.panel("Worst days", screen.review().is_fresh(), screen.account(), |ui, account| {
        let marked = ui.selected.checked_sub(DIALS.len());
        ui.table(&account.worst_table(), marked, |row| Some(Target::Row(row + DIALS.len())));
        ui.footnote(vec![tinted("enter replays one", ui.theme.muted)]);
    });
}

pub fn stress(screen: &Risk, ui: &mut Ui<'_>) {
    let stresses = |review: &Review| review.tomorrow.as_ref().map(|it| it.stress_table()).unwrap_or_default();
    table(screen, ui, "Stress: day-ahead offers", "needs day-ahead offers and 14 settled days", stresses);
}

pub fn journal(screen: &Risk, ui: &mut Ui<'_>) {
    table(screen, ui, "Journal against the model", "nothing has been exported yet", |review| review.recorded.clone());
}

pub fn limits(screen: &Risk, ui: &mut Ui<'_>) {
    table(screen, ui, "Limits", "none set: add [risk.limits] to tradewind.toml", |review| review.limit_table(true));
}
