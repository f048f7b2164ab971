//! The report's charts. Their only text is numbers and dates.

use std::collections::BTreeMap;

use crate::market::Day;
use crate::stats::histogram::Histogram;
use crate::text::grouped;

const PLOT: [f64; 4] = [70.0, 10.0, 280.0, 140.0];

/// Equal bars from zero, each with whether it is bad, between two labels.
fn bars(values: &[(f64, bool)], [first, last]: [String; 2]) -> String {
    let [left, top, width, height] = PLOT;
    let (low, high) = values.iter().fold((0f64, 0f64), |(low, high), (value, _)| (low.min(*value), high.max(*value)));
    let (y, step) = (|value: f64| top + height * (high - value) / (high - low).max(1e-9), width / values.len() as f64);
    let mut parts = Vec::from_iter(values.iter().enumerate().map(|(i, &(value, bad))| {
        let (x, size) = (left + step * i as f64, (y(value) - y(0.0)).abs().max(f64::from(value != 0.0)));
        let class = if bad { "bad" } else { "bar" };
        format!(
            r#"<rect class="{class}" x="{x:.1}" y="{:.1}" width="{:.1}" height="{size:.1}"/>"#,
            y(value.max(0.0)),
            0.85 * step
        )
    }));
    let label = |x: f64, y: f64, anchor: &str, text: &str| {
        format!(r#"<text x="{x}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
    };
    parts.extend([low, high].map(|value| label(left - 6.0, y(value) + 4.0, "end", &grouped(value, 0))));
    parts.extend([
        label(left, top + height + 18.0, "start", &first),
        label(left + width, top + height + 18.0, "end", &last),
    ]);
    format!(
        r#"<svg viewBox="0 0 360 176" role="img"><path d="M{left} {:.1}h{width}"/>{}</svg>"#,
        y(0.0),
        parts.concat()
    )
}

/// A histogram, with the bins at or beyond the VaR marked.
pub fn distribution(outcomes: impl Iterator<Item = f64> + Clone, var: f64) -> String {
    let histogram = Histogram::of(outcomes, 50);
    let ends = [0.0, 50.0].map(|bins| grouped(histogram.low + bins * histogram.width, 0));
    bars(&Vec::from_iter(histogram.bins().map(|(from, _, count)| (count, from <= -var))), ends)
}

/// One bar for each day from the first to the last.
pub fn by_day(values: &BTreeMap<Day, f64>, is_bad: impl Fn(f64) -> bool) -> String {
    let (Some(&first), Some(&last)) = (values.keys().next(), values.keys().next_back()) else {
        return "<p>Too little history.</p>".into();
    };
    let days = crate::market::Days { first, last }.iter().map(|day| values.get(&day).copied().unwrap_or(0.0));
    bars(&Vec::from_iter(days.map(|value| (value, is_bad(value)))), [first, last].map(|day| day.to_string()))
}
