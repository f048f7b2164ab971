//! The plot area in sub-cell detail: eighths of a row for bands, braille dots for lines.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::axis::Range;
use crate::tui::look::Look;
use crate::workspace::settings::Glyphs;

/// How a line is drawn, so that lines differ by more than colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stroke {
    #[default]
    Solid,
    Dashed,
    Dotted,
    /// The points alone.
    Points,
}

impl Stroke {
    const ALL: [Self; 4] = [Self::Solid, Self::Dashed, Self::Dotted, Self::Points];

    /// Its sign in a legend.
    pub fn sample(self) -> char {
        ['━', '╌', '·', '•'][self as usize]
    }

    /// The character that draws it where there is no braille.
    fn letter(self) -> char {
        ['*', '-', '+', 'o'][self as usize]
    }
}

/// A legend entry, with its sign changed to the character that really draws the line.
pub fn sampled(label: &str, look: &Look) -> String {
    match Stroke::ALL.into_iter().find(|stroke| label.starts_with(stroke.sample()) && look.glyphs != Glyphs::Braille) {
        Some(stroke) => label.replacen(stroke.sample(), &stroke.letter().to_string(), 1),
        None => label.to_owned(),
    }
}

#[derive(Clone, Copy, Default)]
struct Cell {
    /// From the bottom eighth up: 0 for no band, else 1 + its shade.
    shades: [u8; 8],
    dots: u8,
    /// A cell has one colour: that of the last line through it.
    colour: Color,
    stroke: Stroke,
}

pub struct Canvas {
    area: Rect,
    x: Range,
    y: Range,
    cells: Vec<Cell>,
}

fn share(value: f64, (low, high): Range) -> f64 {
    (value - low) / (high - low)
}

fn index(share: f64, count: u16) -> Option<u16> {
    (-1e-9..=1.0 + 1e-9).contains(&share).then(|| ((share * f64::from(count)) as u16).min(count - 1))
}

impl Canvas {
    pub fn new(area: Rect, x: Range, y: Range) -> Self {
        Self { area, x, y, cells: vec![Cell::default(); area.area() as usize] }
    }

    pub fn column(&self, x: f64) -> Option<u16> {
        index(share(x, self.x), self.area.width)
    }

    pub fn row(&self, y: f64) -> Option<u16> {
        index(1.0 - share(y, self.y), self.area.height)
    }

    /// Shades the columns whose middle lies in the range of x.
    pub fn fill(&mut self, shade: usize, (from, to, low, high): (f64, f64, f64, f64)) {
        let (width, eighths) = (usize::from(self.area.width), 8 * usize::from(self.area.height));
        let column = |x: f64| ((share(x, self.x) * width as f64).round() as usize).min(width);
        let level = |y: f64| ((share(y, self.y) * eighths as f64).round() as usize).min(eighths);
        for column in column(from)..column(to) {
            for level in level(low)..level(high) {
                self.cells[(eighths - 1 - level) / 8 * width + column].shades[level % 8] = shade as u8 + 1;
            }
        }
    }

    pub fn trace(&mut self, points: &[(f64, f64)], colour: Color, stroke: Stroke) {
        const BITS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
        let (width, height) = (self.area.width, self.area.height);
        let at: Vec<(f64, f64)> = points.iter().map(|&(x, y)| (share(x, self.x), 1.0 - share(y, self.y))).collect();
        let (mut last, mut travelled) = (None, 0u32);
        for (i, &from) in at.iter().enumerate().filter(|(_, point)| (point.0 + point.1).is_finite()) {
            let to = at
                .get(i + 1)
                .copied()
                .filter(|next| (next.0 + next.1).is_finite() && stroke != Stroke::Points)
                .unwrap_or(from);
            let dots = ((to.0 - from.0).abs() * f64::from(2 * width))
                .max((to.1 - from.1).abs() * f64::from(4 * height))
                .ceil()
                .clamp(1.0, 4000.0);
            for part in (0..=dots as u32).map(|dot| f64::from(dot) / dots) {
                let dot = index(from.0 + part * (to.0 - from.0), 2 * width)
                    .zip(index(from.1 + part * (to.1 - from.1), 4 * height));
                let Some((x, y)) = dot.filter(|dot| last.replace(*dot) != Some(*dot)) else { continue };
                travelled += 1;
                if (stroke == Stroke::Dashed && travelled % 5 >= 3) || (stroke == Stroke::Dotted && travelled % 2 == 0)
                {
                    continue;
                }
                let cell = &mut self.cells[usize::from(y / 4) * usize::from(width) + usize::from(x / 2)];
                *cell =
                    Cell { dots: cell.dots | BITS[usize::from(y % 4)][usize::from(x % 2)], colour, stroke, ..*cell };
            }
        }
    }

    fn tint(look: &Look, shade: u8) -> Color {
        let theme = &look.theme;
        [theme.background, theme.band_outer, theme.band_middle, theme.band_inner]
            [if look.can_tint() { usize::from(shade) } else { 0 }]
    }

    /// Puts a symbol in a cell, over whatever band is there.
    pub fn stamp(&self, buffer: &mut Buffer, look: &Look, (column, row): (u16, u16), symbol: char, colour: Color) {
        let shade = self.cells[usize::from(row) * usize::from(self.area.width) + usize::from(column)].shades[4];
        buffer[(self.area.x + column, self.area.y + row)]
            .set_char(symbol)
            .set_fg(colour)
            .set_bg(Self::tint(look, shade));
    }

    pub fn paint(&self, buffer: &mut Buffer, look: &Look, cursor: Option<u16>) {
        for (position, cell) in self.area.positions().zip(&self.cells) {
            let place = (position.x - self.area.x, position.y - self.area.y);
            let (bottom, middle) = (cell.shades[0], cell.shades[4]);
            let filled = cell.shades.iter().take_while(|shade| **shade == bottom).count();
            match (cell.dots, look.glyphs) {
                (1.., Glyphs::Braille) => self.stamp(
                    buffer,
                    look,
                    place,
                    char::from_u32(0x2800 + u32::from(cell.dots)).unwrap_or('*'),
                    cell.colour,
                ),
                (0, _) if cursor == Some(place.0) => self.stamp(buffer, look, place, '│', look.theme.muted),
                (0, _) if !look.can_tint() => self.stamp(
                    buffer,
                    look,
                    place,
                    [' ', '░', '▒', '▓'][usize::from(middle)],
                    if look.glyphs == Glyphs::Ascii { look.theme.muted } else { look.theme.border },
                ),
                (0, Glyphs::Braille) if filled < 8 => {
                    let block = ['▁', '▂', '▃', '▄', '▅', '▆', '▇'][filled - 1];
                    buffer[position]
                        .set_char(block)
                        .set_fg(Self::tint(look, bottom))
                        .set_bg(Self::tint(look, cell.shades[(filled + 8) / 2]));
                }
                (0, _) => self.stamp(buffer, look, place, ' ', look.theme.text),
                _ => self.stamp(buffer, look, place, cell.stroke.letter(), cell.colour),
            }
        }
    }
}
