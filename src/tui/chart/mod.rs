//! The one way to draw a chart: filled bands under braille lines, on axes with round ticks.

mod axis;
mod canvas;
pub mod heat;

use axis::Axis;
use canvas::Canvas;
pub use canvas::{EIGHTHS, Stroke};
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::ui::{Target, Ui, tinted};
use crate::market::{Day, Market, Period, Periods};
use crate::stats::Fan;
use crate::text::grouped;

type Point = (f64, f64);
/// From and to along x, then along y.
type Patch = (f64, f64, f64, f64);

/// A chart under construction. A point with a NaN is a gap.
#[derive(Default)]
pub struct Chart {
    /// Set where x counts periods from the first of these.
    periods: Option<Periods>,
    x: Axis,
    y: Axis,
    /// For each band, its shade and its x ranges with their bounds.
    bands: Vec<(usize, Vec<Patch>)>,
    lines: Vec<(Vec<Point>, Color, Stroke)>,
    marks: Vec<(f64, f64, char, Color)>,
    uprights: Vec<(f64, char, Color)>,
    /// Each entry with the line whose value at the cursor it gives.
    legend: Vec<(String, Color, Option<usize>)>,
    /// A row of symbols under the plot, one for each unit of x.
    strip: Vec<(char, Color)>,
}

impl Chart {
    /// A chart over periods, with market time along the bottom and the shared cursor.
    pub fn over(periods: Periods) -> Self {
        Self { periods: Some(periods), ..Self::default() }.x_range(0.0, periods.len() as f64)
    }

    /// The unit square with its diagonal.
    pub fn square(diagonal: Color) -> Self {
        Self::default().x_range(0.0, 1.0).y_range(0.0, 1.0).path("", diagonal, Stroke::Dotted, [(0.0, 0.0), (1.0, 1.0)])
    }

    /// A chart with one unit of x for each day from `first`.
    pub fn over_days(first: Day, days: usize) -> Self {
        let mut chart = Self::default().x_range(0.0, days as f64);
        chart.x.first_day = Some(first);
        chart
    }

    pub fn x_range(mut self, low: f64, high: f64) -> Self {
        self.x.fixed = Some((low, high));
        self
    }

    pub fn y_range(mut self, low: f64, high: f64) -> Self {
        self.y.fixed = Some((low, high));
        self
    }

    /// Makes sure that the y axis reaches `value`.
    pub fn including(mut self, value: f64) -> Self {
        self.y.cover(value);
        self
    }

    pub fn key(mut self, label: impl Into<String>, colour: Color) -> Self {
        self.legend.push((label.into(), colour, None));
        self
    }

    /// Fills between two bounds over ranges of x. Shade 0 is the faintest of three.
    pub fn band(mut self, shade: usize, parts: impl IntoIterator<Item = Patch>) -> Self {
        let parts: Vec<_> = parts.into_iter().filter(|part| (part.0 + part.1 + part.2 + part.3).is_finite()).collect();
        for &(from, to, low, high) in &parts {
            [from, to].into_iter().for_each(|x| self.x.cover(x));
            [low, high].into_iter().for_each(|y| self.y.cover(y));
        }
        self.bands.push((shade, parts));
        self
    }

    /// One bar from zero for each unit of x.
    pub fn bars(self, shade: usize, values: impl IntoIterator<Item = f64>) -> Self {
        self.band(
            shade,
            (0..)
                .map(f64::from)
                .zip(values)
                .filter(|(_, y)| !y.is_nan())
                .map(|(x, y)| (x, x + 1.0, y.min(0.0), y.max(0.0))),
        )
    }

    /// The 98, 90 and 50% bands of one fan for each unit of x from `start`.
    pub fn fan<'a>(self, start: usize, fans: impl Iterator<Item = &'a Fan> + Clone) -> Self {
        [0.01, 0.05, 0.25].into_iter().enumerate().fold(self, |chart, (shade, tail)| {
            chart.band(
                shade,
                (start..)
                    .zip(fans.clone())
                    .map(|(x, fan)| (x as f64, x as f64 + 1.0, fan.quantile(tail), fan.quantile(1.0 - tail))),
            )
        })
    }

    /// The legend of [`Chart::fan`].
    pub fn fan_key(self, colour: Color) -> Self {
        self.key("░▒▓ 98/90/50%", colour)
    }

    /// A line through points. It has a place in the legend if it has a label and anything to show.
    pub fn path(
        mut self,
        label: &str,
        colour: Color,
        stroke: Stroke,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points: Vec<(f64, f64)> = points.into_iter().collect();
        let mut seen = false;
        for &(x, y) in points.iter().filter(|(x, y)| (x + y).is_finite()) {
            self.x.cover(x);
            self.y.cover(y);
            seen = true;
        }
        let entry = || (format!("{} {label}", stroke.sample()), colour, Some(self.lines.len()));
        self.legend.extend((seen && !label.is_empty()).then(entry));
        self.lines.push((points, colour, stroke));
        self
    }

    /// A line through the middle of each unit of x.
    pub fn line(self, label: &str, colour: Color, stroke: Stroke, values: impl IntoIterator<Item = f64>) -> Self {
        self.path(label, colour, stroke, (0..).map(|x| f64::from(x) + 0.5).zip(values))
    }

    /// A line through the sum of the values so far.
    pub fn running_total(
        self,
        label: &str,
        colour: Color,
        stroke: Stroke,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        let totals = values.into_iter().scan(0.0, |total, value| {
            *total += value;
            Some(*total)
        });
        self.line(label, colour, stroke, totals)
    }

    /// A line that holds each value for its unit of x.
    pub fn steps(self, label: &str, colour: Color, stroke: Stroke, values: impl IntoIterator<Item = f64>) -> Self {
        self.path(label, colour, stroke, (0..).map(f64::from).zip(values).flat_map(|(x, y)| [(x, y), (x + 1.0, y)]))
    }

    pub fn mark(mut self, (x, y): (f64, f64), symbol: char, colour: Color) -> Self {
        self.x.cover(x);
        self.y.cover(y);
        self.marks.push((x, y, symbol, colour));
        self
    }

    /// A vertical line at `x`, drawn with `symbol`.
    pub fn upright(mut self, label: &str, colour: Color, symbol: char, x: f64) -> Self {
        self.uprights.push((x, symbol, colour));
        if label.is_empty() { self } else { self.key(format!("{symbol} {label}"), colour) }
    }

    pub fn strip(mut self, symbols: impl IntoIterator<Item = (char, Color)>) -> Self {
        self.strip = symbols.into_iter().collect();
        self
    }

    /// Keeps a few spikes from flattening the rest: the axis ends at the usual values, and an arrow marks what lies beyond.
    /// It must come after the lines and bands.
    pub fn clipped(mut self) -> Self {
        let of_lines = self.lines.iter().flat_map(|(points, ..)| points.iter().map(|point| point.1));
        let of_bands = self.bands.iter().flat_map(|(_, parts)| parts.iter().flat_map(|part| [part.2, part.3]));
        let Some((low, high)) = axis::usual_range(of_lines.chain(of_bands)) else { return self };
        for (points, colour, _) in &self.lines {
            let beyond = points.iter().filter(|(_, y)| *y < low || *y > high);
            self.marks
                .extend(beyond.map(|&(x, y)| if y > high { (x, high, '↑', *colour) } else { (x, low, '↓', *colour) }));
        }
        self.y_range(low, high)
    }

    /// A line's value in the unit of x that the cursor is in, to as many decimals as the axis can show.
    fn value_at(&self, line: usize, cursor: f64) -> Option<String> {
        let (_, value) = self.lines[line].0.iter().rfind(|(x, _)| (cursor - 0.5..=cursor).contains(x))?;
        let (low, high) = self.y.range();
        value
            .is_finite()
            .then(|| format!(" {}", grouped(*value, usize::from(high - low < 40.0) + usize::from(high - low < 4.0))))
    }

    pub fn draw(self, ui: &mut Ui<'_>) {
        let (area, theme, market) = (ui.area, ui.theme, ui.scene.market());
        let below = 1 + u16::from(!self.strip.is_empty());
        if area.height < below + 2 || area.width < 14 {
            return;
        }
        let height = area.height - below;
        let (y_range, y_ticks) = self.y.ticks_by_row(height);
        let gutter = y_ticks
            .iter()
            .map(|(_, label)| label.chars().count() as u16)
            .max()
            .unwrap_or(0)
            .max(if self.periods.is_some() { 4 } else { 0 })
            + 1;
        let plot = Rect { x: area.x + gutter, y: area.y, width: area.width.saturating_sub(gutter + 1).max(1), height }
            .intersection(area);
        let (x_range, x_ticks) = match self.periods {
            Some(periods) => (self.x.range(), clock_ticks(market, periods, plot.width)),
            None => self.x.ticks(plot.width / 7),
        };
        let mut canvas = Canvas::new(plot, x_range, y_range);
        self.bands.iter().for_each(|(shade, parts)| parts.iter().for_each(|part| canvas.fill(*shade, *part)));
        self.lines.iter().for_each(|(points, colour, stroke)| canvas.trace(points, *colour, *stroke));
        let at_cursor = self
            .periods
            .filter(|periods| periods.contains(ui.scene.cursor))
            .map(|periods| (ui.scene.cursor.0 - periods.start.0) as f64 + 0.5);
        canvas.cursor = at_cursor.and_then(|x| canvas.column(x));
        canvas.paint(ui.buffer, ui.look);
        for &(x, symbol, colour) in &self.uprights {
            if let Some(column) = canvas.column(x) {
                canvas.upright(ui.buffer, ui.look, column, symbol, colour);
            }
        }
        for &(x, y, symbol, colour) in &self.marks {
            if let (Some(column), Some(row)) = (canvas.column(x), canvas.row(y)) {
                canvas.stamp(ui.buffer, ui.look, (column, row), symbol, colour);
            }
        }

        let mut write = |x: u16, y: u16, text: &str, colour: Color| {
            ui.buffer.set_span(x, y, &tinted(text, colour), area.right().saturating_sub(x));
        };
        (0..height).for_each(|row| write(plot.x - 1, plot.y + row, "│", theme.border));
        for (row, label) in y_ticks.iter().filter_map(|(value, label)| Some((canvas.row(*value)?, label))) {
            write(area.x, plot.y + row, &format!("{label:>0$}", usize::from(gutter - 1)), theme.muted);
            write(plot.x - 1, plot.y + row, "┤", theme.border);
        }
        for column in (0..plot.width).filter(|_| !self.strip.is_empty()) {
            let (symbol, colour) =
                self.strip[((f64::from(column) + 0.5) / f64::from(plot.width) * self.strip.len() as f64) as usize];
            write(plot.x + column, plot.bottom(), &symbol.to_string(), colour);
        }
        // The cursor's time comes first, and a label that would touch an earlier one is left out.
        let ticks = x_ticks.into_iter().filter_map(|(value, label)| Some((canvas.column(value)?, label, theme.muted)));
        let cursor = canvas.cursor.map(|column| (column, market.clock(ui.scene.cursor), theme.accent));
        let mut taken: Vec<(u16, u16)> = Vec::new();
        for (column, label, colour) in cursor.into_iter().chain(ticks) {
            let width = label.chars().count() as u16;
            let x = (plot.x + column).saturating_sub(width / 2).min(area.right().saturating_sub(width)).max(area.x);
            if taken.iter().all(|&(from, to)| x > to || x + width < from) {
                write(x, area.bottom() - 1, &label, colour);
                taken.push((x, x + width));
            }
        }
        ui.targets.extend(self.periods.map(|periods| (plot, Target::Time(periods))));
        let look = ui.look;
        ui.footnote(self.legend.iter().map(|(label, colour, line)| {
            let value = line.zip(at_cursor).and_then(|(line, cursor)| self.value_at(line, cursor));
            canvas::sampled(&format!("{label}{}", value.unwrap_or_default()), *colour, look)
        }));
    }
}

/// Whole local hours, as many as have room.
fn clock_ticks(market: &Market, periods: Periods, width: u16) -> Vec<(f64, String)> {
    use chrono::Timelike;
    let hours = periods.len() as f64 / market.periods_per_hour() as f64;
    let every =
        [1, 2, 3, 4, 6, 12].into_iter().find(|every| hours / f64::from(*every) * 8.0 <= f64::from(width)).unwrap_or(24);
    let on_the_hour =
        |period: &Period| market.local(market.start(*period)).num_seconds_from_midnight().is_multiple_of(every * 3600);
    periods
        .iter()
        .filter(on_the_hour)
        .map(|period| ((period.0 - periods.start.0) as f64, market.clock(period)))
        .collect()
}
