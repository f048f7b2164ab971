//! The review as one page that loads nothing and runs nothing.

use std::collections::BTreeMap;

use quick_xml::escape::escape;

use super::svg;
use crate::market::Market;
use crate::output::{Cell, Table};
use crate::risk::{Account, Review};
use crate::text::{percent, plain};

const STYLE: &str = "
:root { color-scheme: light dark; --bad: #d1453b; --bar: #3b82b8; --rule: #8884 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
.alert { border-left: 4px solid var(--bad); background: #d1453b22; padding: .5rem 1rem; font-weight: 600 }
.wide { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .8rem; border-bottom: 1px solid var(--rule); text-align: left; white-space: nowrap }
.number { text-align: right }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(19rem, 1fr)); gap: 1rem }
figure { margin: 0; break-inside: avoid } figcaption { opacity: .75; font-size: .9rem }
text { font-size: 11px; fill: currentColor } path { stroke: var(--rule) }
.bar { fill: var(--bar) } .bad { fill: var(--bad) }";

fn text(words: &str) -> String {
    escape(plain(words)).into_owned()
}

fn table(table: &Table) -> String {
    let class = |column: usize| if table.rows.iter().any(|row| row[column].is_number()) { " class=number" } else { "" };
    let row = |tag: &str, cells: Vec<String>| {
        let cells = cells.iter().enumerate().map(|(i, cell)| format!("<{tag}{}>{}</{tag}>", class(i), text(cell)));
        format!("<tr>{}</tr>\n", String::from_iter(cells))
    };
    let head = row(
        "th",
        table.columns.iter().map(|name| name.replace('_', " ").replace("var", "VaR").replace("cVaR", "CVaR")).collect(),
    );
    let body = String::from_iter(table.rows.iter().map(|cells| row("td", cells.iter().map(Cell::shown).collect())));
    format!("<div class=wide><table>{head}{body}</table></div>")
}

fn charts(heading: &str, charts: &[(&str, String)]) -> String {
    let figures =
        charts.iter().map(|(caption, chart)| format!("<figure><figcaption>{caption}</figcaption>{chart}</figure>"));
    format!("<h2>{}</h2><div class=charts>{}</div>\n", text(heading), String::from_iter(figures))
}

fn account_charts(account: &Account, market: &Market) -> String {
    let mut breaches = BTreeMap::new();
    for (period, breached) in &account.breaches {
        *breaches.entry(market.day_of(*period)).or_default() += f64::from(*breached);
    }
    let (profits, daily) = (account.earnings.0.iter().map(|(_, money)| money.0), account.daily.iter());
    charts(
        &format!("Charts: {}", account.name),
        &[
            ("Periods by profit, the tail in red", svg::distribution(profits, account.tail.var)),
            ("Profit by day", svg::by_day(&daily.map(|(day, money)| (*day, money.0)).collect(), |profit| profit < 0.0)),
            ("VaR breaches by day", svg::by_day(&breaches, |_| true)),
        ],
    )
}

pub fn page(review: &Review, market: &Market, simulated: bool) -> String {
    let report = review.report();
    let title =
        text(&format!("{}Risk report for {}, {}", if simulated { "SIMULATED: " } else { "" }, market.name, review.day));
    let scope = format!(
        "Trailing figures cover {}. Amounts are in {}; the tail is {}. VaR and CVaR are losses, so a negative one is a profit.",
        review.window,
        market.currency,
        percent(review.level)
    );
    let mut body = vec![format!("<h1>{title}</h1><p>{}</p>", text(&scope))];
    body.extend(review.breaches().map(|breaches| format!("<p class=alert>Limit breached: {}</p>", text(&breaches))));
    let (verdicts, others): (Vec<_>, Vec<_>) = report.tables.iter().partition(|(key, ..)| *key == "var_held");
    let section = |(_, heading, rows): &(&str, String, Table)| format!("<h2>{}</h2>{}", text(heading), table(rows));
    body.extend(verdicts.into_iter().map(section));
    body.push(format!(
        "<ul>{}</ul>",
        String::from_iter(report.notes.iter().map(|note| format!("<li>{}</li>", text(&note.text))))
    ));
    if let Ok(tomorrow) = &review.tomorrow {
        let chart = svg::distribution(tomorrow.prospect.totals.iter().copied(), tomorrow.prospect.daily.var);
        body.push(charts("Tomorrow's day-ahead revenue", &[("Scenarios by revenue, the tail in red", chart)]));
        body.push(table(&Table::of([tomorrow.cells()])));
    }
    body.extend(others.into_iter().map(section));
    body.extend(review.accounts.iter().map(|account| account_charts(account, market)));
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\
         <title>{title}</title><style>{STYLE}</style>\n{}</html>\n",
        body.join("\n")
    )
}
