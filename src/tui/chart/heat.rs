//! Heat maps.

use ratatui::style::Color;

use crate::tui::ui::{Ui, tinted};

/// A grid of non-negative values, `values[row][column]` with row 0 at the bottom.
pub struct HeatMap<'a> {
    pub values: &'a [Vec<f64>],
    /// The labels at the low and high end of each axis.
    pub x_ends: [String; 2],
    pub y_ends: [String; 2],
    /// A column to point at.
    pub marked: Option<usize>,
}

fn mix(from: Color, to: Color, share: f64) -> Color {
    let (Color::Rgb(a, b, c), Color::Rgb(x, y, z)) = (from, to) else { return if share < 0.5 { from } else { to } };
    let part = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from))) as u8;
    Color::Rgb(part(a, x), part(b, y), part(c, z))
}

impl HeatMap<'_> {
    pub fn draw(&self, ui: &mut Ui<'_>) {
        let (area, theme) = (ui.area, ui.theme);
        let gutter = self.y_ends.iter().map(|label| label.chars().count() as u16 + 1).max().unwrap_or(0);
        let (width, height) = (area.width.saturating_sub(gutter + 1), area.height.saturating_sub(1));
        let columns = self.values.first().map_or(0, Vec::len);
        if width < 8 || height < 2 || columns == 0 {
            return;
        }
        let top = self.values.iter().flatten().fold(1e-12f64, |top, value| top.max(*value));
        let pick = |at: u16, of: u16, count: usize| (2 * usize::from(at) + 1) * count / (2 * usize::from(of));
        // Twelve shades are enough to read, and keep runs of one colour long for a slow link.
        let heat = |x: u16, half_row: u16| {
            (12.0
                * (self.values[pick(2 * height - 1 - half_row, 2 * height, self.values.len())]
                    [pick(x, width, columns)]
                    / top)
                    .sqrt())
            .round()
                / 12.0
        };
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let (cell, upper, lower) =
                (&mut ui.buffer[(area.x + gutter + x, area.y + y)], heat(x, 2 * y), heat(x, 2 * y + 1));
            if ui.look.can_tint() && ui.look.glyphs != crate::settings::Glyphs::Ascii {
                let colour = |heat: f64| mix(theme.background, theme.forecast, heat * heat.sqrt());
                cell.set_char('▄').set_fg(colour(lower)).set_bg(colour(upper));
            } else {
                cell.set_char([' ', '░', '▒', '▓', '█'][((upper + lower) * 2.2) as usize]).set_fg(theme.forecast);
            }
        }
        let [left, right] = &self.x_ends;
        let pad = usize::from(gutter) - 1;
        ui.line(0, tinted(format!("{:>pad$}", self.y_ends[1]), theme.muted));
        ui.line(usize::from(height) - 1, tinted(format!("{:>pad$}", self.y_ends[0]), theme.muted));
        let rest = usize::from(width).saturating_sub(left.chars().count());
        ui.line(height.into(), tinted(format!("{:pad$} {left}{right:>rest$}", ""), theme.muted));
        if let Some(column) = self.marked {
            ui.buffer[(area.x + gutter + pick(column as u16, columns as u16, width.into()) as u16, area.y + height)]
                .set_char('▲')
                .set_fg(theme.offer);
        }
    }
}
