//! The report's charts, as wide as its page.

use quick_xml::escape::escape;

use crate::market::{Day, Days};
use crate::stats::histogram::Histogram;
use crate::text::{grouped, plain};

const WIDTH: f64 = 960.0;
const LEFT: f64 = 84.0;
const RIGHT: f64 = 930.0;
const TOP: f64 = 12.0;

/// Round values that cover these, about `count` steps apart.
fn ticks(values: impl IntoIterator<Item = f64>, count: f64) -> Vec<f64> {
    let known = values.into_iter().filter(|value| value.is_finite());
    let (low, high) = known.fold((0f64, 0f64), |(low, high), value| (low.min(value), high.max(value)));
    let least = ((high - low) / count).max(1.0);
    let steps = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * 10f64.powf(least.log10().floor()));
    let step = steps.into_iter().find(|step| *step >= least).unwrap_or(least);
    let first = (low / step).floor() as i64;
    (first..=((high / step).ceil() as i64).max(first + 1)).map(|i| i as f64 * step).collect()
}

/// Maps the range of some ticks onto two edges.
fn scale(ticks: &[f64], from: f64, to: f64) -> impl Fn(f64) -> f64 + use<> {
    let (low, high) = (ticks[0], ticks[ticks.len() - 1]);
    move |value| from + (to - from) * (value - low) / (high - low)
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(plain(text)))
}

fn rule(class: &str, [x0, y0, x1, y1]: [f64; 4]) -> String {
    format!(r#"<path class="{class}" d="M{x0:.1} {y0:.1}L{x1:.1} {y1:.1}"/>"#)
}

fn bar(is_bad: bool, [x0, y0, x1, y1]: [f64; 4]) -> String {
    let (class, width, height) =
        (if is_bad { "bad" } else { "bar" }, (x1 - x0).abs().max(0.6), (y1 - y0).abs().max(0.6));
    format!(
        r#"<rect class="{class}" x="{:.1}" y="{:.1}" width="{width:.1}" height="{height:.1}"/>"#,
        x0.min(x1),
        y0.min(y1)
    )
}

fn picture(height: f64, parts: impl IntoIterator<Item = String>) -> String {
    format!(r#"<svg viewBox="0 0 {WIDTH} {height}" role="img">{}</svg>"#, String::from_iter(parts))
}

/// One day of a chart. A value that is not known is NaN.
#[derive(Clone, Copy)]
pub struct Daily {
    pub day: Day,
    pub bar: f64,
    pub is_bad: bool,
    pub line: f64,
}

/// Bars and a line over consecutive days.
pub fn by_day(days: &[Daily]) -> String {
    const BOTTOM: f64 = 230.0;
    let (Some(first), Some(last)) = (days.first(), days.last()) else { return String::new() };
    let (span, ticks) =
        (Days { first: first.day, last: last.day }, ticks(days.iter().flat_map(|it| [it.bar, it.line]), 5.0));
    let (y, step) = (scale(&ticks, BOTTOM, TOP), (RIGHT - LEFT) / span.len() as f64);
    let x = |day: Day, part: f64| LEFT + step * ((day.number() - span.first.number()) as f64 + part);
    let grid = ticks.iter().map(|at| {
        rule("grid", [LEFT, y(*at), RIGHT, y(*at)]) + &label(LEFT - 8.0, y(*at) + 4.0, "end", &grouped(*at, 0))
    });
    let dates = span
        .iter()
        .step_by(span.len().div_ceil(9))
        .map(|day| label(x(day, 0.5), BOTTOM + 20.0, "middle", &day.short()));
    let bars = days
        .iter()
        .filter(|it| it.bar.is_finite())
        .map(|it| bar(it.is_bad, [x(it.day, 0.12), y(0.0), x(it.day, 0.88), y(it.bar)]));
    let runs = days.split(|it| !it.line.is_finite()).filter(|run| !run.is_empty()).map(|run| {
        let points = run.iter().map(|it| format!("{:.1} {:.1}H{:.1}", x(it.day, 0.0), y(it.line), x(it.day, 1.0)));
        format!(r#"<path class="line" d="M{}"/>"#, Vec::from_iter(points).join("L"))
    });
    picture(BOTTOM + 28.0, grid.chain(dates).chain(bars).chain(runs))
}

/// A histogram of profits, with the tail beyond the VaR marked.
pub fn distribution(profits: &[f64], var: f64, cvar: f64) -> String {
    const BOTTOM: f64 = 170.0;
    let histogram = Histogram::of_the_bulk(profits, -cvar, 90);
    let ends = [histogram.low, histogram.low + histogram.width * 90.0];
    let (x, y) = (scale(&ends, LEFT, RIGHT), scale(&[0.0, histogram.tallest()], BOTTOM, TOP + 16.0));
    let bins = histogram.bins().filter(|(.., count)| *count > 0.0);
    let bars =
        bins.map(|(from, to, count)| bar(to <= -var, [x(from), BOTTOM, x(to) - 1.0, y(count).min(BOTTOM - 2.0)]));
    let step = ticks([ends[1] - ends[0]], 7.0)[1];
    let values = ((ends[0] / step).ceil() as i64..=(ends[1] / step).floor() as i64).map(|i| i as f64 * step);
    let axis = values.map(|at| label(x(at), BOTTOM + 20.0, "middle", &grouped(at, 0)));
    let marks = [("CVaR ", cvar, "end"), (" VaR", var, "start")].map(|(name, loss, anchor)| {
        rule("line", [x(-loss), TOP, x(-loss), BOTTOM])
            + &label(x(-loss) + if anchor == "end" { -5.0 } else { 5.0 }, TOP + 10.0, anchor, name)
    });
    picture(BOTTOM + 28.0, bars.chain(axis).chain(marks).chain([rule("grid", [LEFT, BOTTOM, RIGHT, BOTTOM])]))
}

/// A bar for each name, across the page. One below zero offsets the others.
pub fn across(parts: &[(&str, f64)]) -> String {
    let x = scale(&ticks(parts.iter().map(|(_, value)| *value), 20.0), 230.0, RIGHT - 50.0);
    let row = |(place, (name, value)): (u32, &(&str, f64))| {
        let top = 4.0 + 22.0 * f64::from(place);
        let name = String::from_iter(name.chars().take(28));
        label(220.0, top + 13.0, "end", &name)
            + &bar(*value > 0.0, [x(0.0), top, x(*value), top + 17.0])
            + &label(x(value.max(0.0)) + 6.0, top + 13.0, "start", &grouped(*value, 0))
    };
    picture(8.0 + 22.0 * parts.len() as f64, (0..).zip(parts).map(row))
}

/// A bar for each name, side by side.
pub fn upright(parts: &[(&str, f64)]) -> String {
    const BOTTOM: f64 = 130.0;
    let ticks = ticks(parts.iter().map(|(_, value)| *value), 3.0);
    let (y, x) = (scale(&ticks, BOTTOM, TOP), scale(&[0.0, parts.len() as f64], LEFT, RIGHT));
    let grid = ticks.iter().map(|at| {
        rule("grid", [LEFT, y(*at), RIGHT, y(*at)]) + &label(LEFT - 8.0, y(*at) + 4.0, "end", &grouped(*at, 0))
    });
    let column = |(place, (name, value)): (u32, &(&str, f64))| {
        let at = f64::from(place);
        bar(*value > 0.0, [x(at + 0.1), y(0.0), x(at + 0.9), y(*value)])
            + &label(x(at + 0.5), BOTTOM + 20.0, "middle", if place % 2 == 0 { name } else { "" })
    };
    picture(BOTTOM + 28.0, grid.chain((0..).zip(parts).map(column)))
}

/// A curve through labelled points, and one more point apart from it.
pub fn curve(points: &[(String, [f64; 2])], own: (&str, [f64; 2])) -> String {
    const BOTTOM: f64 = 200.0;
    let range = |axis: usize| {
        let values = points.iter().map(|(_, at)| at[axis]).chain([own.1[axis]]);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let step = ticks([high - low], 4.0)[1];
        Vec::from_iter(((low / step - 0.2).floor() as i64..=(high / step + 0.2).ceil() as i64).map(|i| i as f64 * step))
    };
    let (xs, ys) = (range(0), range(1));
    let (x, y) = (scale(&xs, LEFT, RIGHT), scale(&ys, BOTTOM, TOP));
    let grid = ys.iter().map(|at| {
        rule("grid", [LEFT, y(*at), RIGHT, y(*at)]) + &label(LEFT - 8.0, y(*at) + 4.0, "end", &grouped(*at, 0))
    });
    let axis = xs.iter().map(|at| label(x(*at), BOTTOM + 20.0, "middle", &grouped(*at, 0)));
    let lines = points.array_windows().map(|[(_, a), (_, b)]| rule("line", [x(a[0]), y(a[1]), x(b[0]), y(b[1])]));
    let dot = |class: &str, at: [f64; 2]| {
        format!(r#"<circle class="{class}" cx="{:.1}" cy="{:.1}" r="4.5"/>"#, x(at[0]), y(at[1]))
    };
    let mut last = [f64::MIN; 2];
    let dots = points.iter().map(|(name, at)| {
        let place = [x(at[0]), y(at[1])];
        let has_room = (place[0] - last[0]).abs() > 60.0 || (place[1] - last[1]).abs() > 16.0;
        last = if has_room { place } else { last };
        dot("bar", *at) + &label(place[0] - 8.0, place[1] - 6.0, "end", if has_room { name } else { "" })
    });
    let own = dot("bad", own.1) + &label(x(own.1[0]) + 9.0, y(own.1[1]) + 14.0, "start", own.0);
    picture(BOTTOM + 28.0, grid.chain(axis).chain(lines).chain(dots).chain([own]))
}
