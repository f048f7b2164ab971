//! The review as one page for a committee, which loads nothing and runs nothing. It opens with the answer.

use quick_xml::escape::escape;

use super::svg::{self, Daily};
use crate::market::{Market, Money};
use crate::note::Severity;
use crate::output::{Cell, Table};
use crate::risk::{Figure, Part, PastDay, Replay, Review, Tomorrow};
use crate::text::{count, grouped, percent, plain};

const STYLE: &str = "
:root { --bad: #c0392f; --bar: #3b7cae; --ink: #1c2430; --rule: #d5d9df; --soft: #596373 }
@page { size: A4; margin: 14mm }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: #fff; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; margin-bottom: 0 } h2 { font-size: 1.2rem; margin: 2rem 0 .4rem; border-bottom: 2px solid var(--ink) }
h3 { font-size: 1rem; margin: 1.3rem 0 .3rem } h2, h3 { break-after: avoid } p { margin: .4rem 0 }
.soft, figcaption { color: var(--soft) }
.alert, .calm { border-left: 4px solid var(--bad); background: #fbeceb; padding: .5rem 1rem; font-weight: 600 }
.calm { border-color: var(--bar); background: #edf4f9; font-weight: 400 }
.wide { overflow-x: auto } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid var(--rule); text-align: left } th { color: var(--soft); font-weight: 600 }
.number { text-align: right; white-space: nowrap }
figure { margin: .8rem 0 } figure, tr, section { break-inside: avoid } svg { width: 100%; display: block }
text { font-size: 13px; fill: var(--soft) } .grid { stroke: var(--rule) } .line { stroke: var(--ink); stroke-width: 1.5; fill: none }
.bar { fill: var(--bar) } .bad { fill: var(--bad) }
@media print { body { font-size: 10pt; margin: 0; max-width: none; print-color-adjust: exact } .wide { overflow: visible } }";

/// The released tables that go into the appendix, in their order there.
const APPENDIX: [&str; 5] = ["worst_days", "desks", "checks", "var_held", "journal"];

fn text(words: &str) -> String {
    escape(plain(words)).into_owned()
}

fn paragraph(class: &str, words: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", text(words))
}

fn table(table: &Table) -> String {
    let class = |column: usize| if table.rows.iter().any(|row| row[column].is_number()) { " class=number" } else { "" };
    let row = |tag: &str, cells: Vec<String>| {
        let cells = cells.iter().enumerate().map(|(i, cell)| format!("<{tag}{}>{}</{tag}>", class(i), text(cell)));
        format!("<tr>{}</tr>\n", String::from_iter(cells))
    };
    let words =
        |name: &String| name.replace('_', " ").replace("var", "VaR").replace("cVaR", "CVaR").replace("percent", "%");
    let body = String::from_iter(table.rows.iter().map(|cells| row("td", cells.iter().map(Cell::shown).collect())));
    format!("<div class=wide><table>{}{body}</table></div>", row("th", table.columns.iter().map(words).collect()))
}

fn figure(heading: &str, caption: &str, chart: String) -> String {
    format!(
        "<section><h3>{}</h3><figure><figcaption>{}</figcaption>{chart}</figure></section>\n",
        text(heading),
        text(caption)
    )
}

struct Page<'a> {
    review: &'a Review,
    market: &'a Market,
}

impl Page<'_> {
    fn money(&self, amount: Money) -> String {
        format!("{}{}", self.market.currency_symbol(), grouped(amount.0.abs(), 0))
    }

    /// A loss in words, since one that is negative is a profit.
    fn result(&self, loss: Money) -> String {
        format!("a {} of {}", if loss > Money::ZERO { "loss" } else { "profit" }, self.money(loss))
    }

    fn answer(&self) -> String {
        let Review { tomorrow, replay, checks, level, day, .. } = self.review;
        let ahead = tomorrow.as_ref().map_or_else(|lack| paragraph("alert", &format!("No risk can be stated for {}: {lack}.", day.long())), |it| {
            let (stated, whole) = (it.stated, |money: Money| Cell::Number(money.0, 0));
            let words = format!(
                "For {} the book expects {}. On the worst {} of such days it has {} or worse, and on average {}. On as many days, imbalance costs {} or more.",
                day.long(),
                self.result(-stated.expected),
                percent(*level),
                self.result(stated.profit.var),
                self.result(stated.profit.cvar),
                self.money(stated.imbalance_cost.var.max(Money::ZERO))
            );
            let row = |(name, expected, Figure { var, cvar, var_error, cvar_error }): (&str, Money, Figure)| {
                [("", name.into()), ("expected", whole(expected)), ("var", whole(var)), ("± error", whole(var_error)), ("cvar", whole(cvar)), ("± error", whole(cvar_error))]
            };
            let rows = [("Profit", stated.expected, stated.profit), ("Imbalance cost", stated.expected_cost, stated.imbalance_cost)];
            paragraph("calm", &words) + &table(&Table::of(rows.map(row)))
        });
        let limits = match self.review.breaches() {
            Some(breaches) => paragraph("alert", &format!("Limit breached: {breaches}")),
            None if checks.is_empty() => paragraph("calm", "No limits are set."),
            None => paragraph("calm", "Every limit holds."),
        };
        let held = replay
            .iter()
            .flat_map(|replay| ["profit", "the imbalance cost"].into_iter().zip(replay.coverage()))
            .map(|(of, it)| {
                let counts = format!(
                    ": it was breached on {} of {}, where {:.1} were due",
                    it.breaches,
                    count(it.periods, "day"),
                    it.expected
                );
                let words =
                    format!("The daily VaR of {of} {}{}.", it.verdict(), if it.periods > 0 { &counts } else { "" });
                paragraph(if it.verdict().starts_with("failed") { "alert" } else { "calm" }, &words)
            });
        let limit_table = if checks.is_empty() { String::new() } else { table(&self.review.limit_table(true)) };
        format!("<h2>The answer</h2>{ahead}{limits}{limit_table}{}", String::from_iter(held))
    }

    fn record(&self, replay: &Replay) -> String {
        let amount = |money: Option<Money>| money.map_or(f64::NAN, |money| money.0);
        let chart = |measure: usize, values: &dyn Fn(&PastDay) -> [Option<Money>; 2]| {
            svg::by_day(&Vec::from_iter(replay.days().iter().map(|past| {
                let [bar, line] = values(past).map(amount);
                Daily { day: past.day, bar, line, is_bad: past.breaches().is_some_and(|both| both[measure]) }
            })))
        };
        let running = replay.days().iter().scan(Money::ZERO, |total, past| {
            *total += past.profit().unwrap_or_default();
            Some(Daily { day: past.day, bar: f64::NAN, line: total.0, is_bad: false })
        });
        [
            "<h2>Has the VaR held?</h2>".into(),
            paragraph("soft", &format!("Here {}.", replay.provenance())),
            figure("Daily profit against VaR", "The line is the VaR stated at each gate. A red day fell below it.", chart(0, &|it| [it.profit(), it.stated.map(|it| -it.profit.var)])),
            figure(
                "Daily imbalance cost against VaR",
                "What each day lost against selling its metered output at the auction price. A red day rose above its line.",
                chart(1, &|it| [it.imbalance_cost(), it.stated.map(|it| it.imbalance_cost.var)]),
            ),
            table(&replay.verdict_table()),
            paragraph("soft", "A p-value under 0.05 rejects the VaR: Kupiec's for the number of breaches, Christoffersen's for their coming in runs."),
            figure("Cumulative profit", &format!("{} in all.", self.result(-replay.earnings().total()).replacen('a', "A", 1)), svg::by_day(&Vec::from_iter(running))),
        ]
        .concat()
    }

    fn ahead(&self, tomorrow: &Tomorrow) -> String {
        fn shortfalls(parts: &[Part]) -> Vec<(&str, f64)> {
            parts.iter().map(|part| (part.name.as_str(), part.shortfall().0)).collect()
        }
        let (stated, [(_, assets), (_, venues), (_, hours)]) = (tomorrow.stated, &tomorrow.contributions.splits);
        let gap = format!(
            "In its tail the day falls {} short of its expected profit. The bars add up to that, and a blue one offsets the others.",
            self.money(stated.expected + stated.profit.cvar)
        );
        let netting = format!(
            "As one book, the CVaR is {} less than those of the assets each on its own.",
            self.money(tomorrow.contributions.netting)
        );
        let hours = Vec::from_iter(shortfalls(hours).into_iter().filter(|(name, _)| name.contains(':')));
        let points = Vec::from_iter(
            self.review
                .frontier
                .iter()
                .map(|(weight, it)| (format!("w = {weight}"), [it.profit.cvar.0, it.expected.0])),
        );
        let frontier = (!points.is_empty()).then(|| {
            let caption = "Expected profit, upward, against the day's CVaR, as the strategy optimal weighs risk more.";
            figure(
                "What less risk would cost",
                caption,
                svg::curve(&points, ("present dials", [stated.profit.cvar.0, stated.expected.0])),
            )
        });
        let mut stresses = tomorrow.stress_table();
        stresses.columns[1] = "profit".into();
        stresses.add_column("what happens", tomorrow.stresses.iter().map(|it| it.meaning.as_str().into()));
        [
            "<h2>Where tomorrow's risk comes from</h2>".into(),
            figure("Tomorrow's profit", "Each scenario is one way in which the day may go. The tail is red, and the end bars hold the outliers.", svg::distribution(&tomorrow.profits, stated.profit.var.0, stated.profit.cvar.0)),
            figure("By asset", &gap, svg::across(&shortfalls(assets))),
            if self.review.replay.as_ref().is_ok_and(|it| it.mandate.assets.len() > 1) { paragraph("", &netting) } else { String::new() },
            figure("By venue", "The same, by where the money comes from.", svg::across(&shortfalls(venues))),
            figure("By hour", "The same for the gate's orders, by local hour.", svg::upright(&hours)),
            frontier.unwrap_or_default(),
            format!("<section><h3>Stresses</h3>{}</section>", table(&stresses)),
        ]
        .concat()
    }
}

pub fn page(review: &Review, market: &Market, simulated: bool) -> String {
    let (page, report) = (Page { review, market }, review.report());
    let title =
        text(&format!("{}Risk report for {}, {}", if simulated { "SIMULATED: " } else { "" }, market.name, review.day));
    let scope = format!(
        "Amounts are in {}. VaR is the loss at the edge of the worst {} of outcomes, and CVaR their mean loss; a negative loss is a profit. The record covers {}.",
        market.currency,
        percent(review.level),
        review.window
    );
    let notes = report.notes.iter().map(|note| {
        format!("<li{}>{}.</li>", if note.severity == Severity::Remark { " class=soft" } else { "" }, text(&note.text))
    });
    let appendix = APPENDIX.iter().filter_map(|key| report.tables.iter().find(|table| table.0 == *key));
    let missing =
        report.notes.iter().filter(|note| note.severity == Severity::Error).map(|note| paragraph("alert", &note.text));
    let body = [
        format!("<h1>{title}</h1>{}", paragraph("soft", &scope)),
        page.answer(),
        missing.collect(),
        review.replay.as_ref().map(|replay| page.record(replay)).unwrap_or_default(),
        review.tomorrow.as_ref().map(|tomorrow| page.ahead(tomorrow)).unwrap_or_default(),
        format!("<h2>What to bear in mind</h2><ul>{}</ul>", String::from_iter(notes)),
        "<h2>Appendix: the window in detail</h2>".into(),
        appendix
            .map(|(_, heading, rows)| format!("<section><h3>{}</h3>{}</section>\n", text(heading), table(rows)))
            .collect(),
    ];
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\
         <title>{title}</title><style>{STYLE}</style>\n{}</html>\n",
        body.join("\n")
    )
}
