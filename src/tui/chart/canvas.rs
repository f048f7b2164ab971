//! The plot area in sub-cell detail: eighths of a row for bands, braille dots for lines.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

use super::axis::Range;
use crate::settings::Glyphs;
use crate::tui::look::Look;
use crate::tui::ui::tinted;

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

/// A cell filled from the bottom, by eighths.
pub const EIGHTHS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// The signs of the three shades, faintest first.
const HATCHES: [char; 3] = ['░', '▒', '▓'];

/// A legend entry, with its signs changed to what really draws the line or the bands.
pub fn sampled(label: &str, colour: Color, look: &Look) -> Line<'static> {
    let sign = |symbol: char| {
        let stroke = Stroke::ALL.into_iter().find(|stroke| stroke.sample() == symbol);
        match (stroke, HATCHES.iter().position(|hatch| *hatch == symbol)) {
            (Some(stroke), _) if look.glyphs != Glyphs::Braille => tinted(stroke.letter().to_string(), colour),
            (_, Some(shade)) if look.can_tint() => Span::raw(" ").bg(tint(look, shade as u8 + 1)),
            _ => tinted(symbol.to_string(), colour),
        }
    };
    let (signs, words) = label.split_at(label.find(' ').unwrap_or(0));
    signs.chars().map(sign).chain([tinted(words, colour)]).collect()
}

fn tint(look: &Look, shade: u8) -> Color {
    let theme = &look.theme;
    [theme.background, theme.band_outer, theme.band_middle, theme.band_inner]
        [if look.can_tint() { usize::from(shade) } else { 0 }]
}

/// A tint under the cursor: as far from itself as the cursor's colour is from the background.
fn lit(look: &Look, tint: Color) -> Color {
    match (tint, look.theme.background, look.theme.cursor) {
        (Color::Rgb(r, g, b), Color::Rgb(r0, g0, b0), Color::Rgb(r1, g1, b1)) => {
            let shift =
                |own: u8, from: u8, to: u8| (i16::from(own) + i16::from(to) - i16::from(from)).clamp(0, 255) as u8;
            Color::Rgb(shift(r, r0, r1), shift(g, g0, g1), shift(b, b0, b1))
        }
        _ => look.theme.cursor,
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

impl Cell {
    /// Its shade if it can have only one. An edge right through the middle counts as outside.
    fn shade(&self) -> u8 {
        self.shades[3].min(self.shades[4])
    }
}

pub struct Canvas {
    area: Rect,
    x: Range,
    y: Range,
    cells: Vec<Cell>,
    /// The column of the time cursor.
    pub cursor: Option<u16>,
}

fn share(value: f64, (low, high): Range) -> f64 {
    (value - low) / (high - low)
}

fn index(share: f64, count: u16) -> Option<u16> {
    (-1e-9..=1.0 + 1e-9).contains(&share).then(|| ((share * f64::from(count)) as u16).min(count - 1))
}

impl Canvas {
    pub fn new(area: Rect, x: Range, y: Range) -> Self {
        Self { area, x, y, cells: vec![Cell::default(); area.area() as usize], cursor: None }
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

    fn cell(&self, (column, row): (u16, u16)) -> &Cell {
        &self.cells[usize::from(row) * usize::from(self.area.width) + usize::from(column)]
    }

    fn colour(&self, look: &Look, column: u16, shade: u8) -> Color {
        if look.can_tint() && self.cursor == Some(column) { lit(look, tint(look, shade)) } else { tint(look, shade) }
    }

    /// Puts a symbol in a cell, over whatever band is there.
    pub fn stamp(&self, buffer: &mut Buffer, look: &Look, place: (u16, u16), symbol: char, colour: Color) {
        buffer[(self.area.x + place.0, self.area.y + place.1)].set_char(symbol).set_fg(colour).set_bg(self.colour(
            look,
            place.0,
            self.cell(place).shade(),
        ));
    }

    /// A vertical line, which passes behind the edges of bands.
    pub fn upright(&self, buffer: &mut Buffer, look: &Look, column: u16, symbol: char, colour: Color) {
        for place in (0..self.area.height).map(|row| (column, row)) {
            let Cell { shades, dots, .. } = self.cell(place);
            if *dots == 0 && (!look.can_tint() || shades.iter().all(|shade| *shade == shades[0])) {
                self.stamp(buffer, look, place, symbol, colour);
            }
        }
    }

    /// A cell with a line in it has one shade. So has the whole of a level edge that runs through one, to spare it a notch.
    fn level_edges(&mut self) {
        let rows = self.cells.chunks_mut(self.area.width.into());
        for run in rows.flat_map(|row| row.chunk_by_mut(|a, b| a.shades == b.shades)) {
            if run.iter().any(|cell| cell.dots > 0) {
                run.iter_mut().for_each(|cell| cell.shades = [cell.shade(); 8]);
            }
        }
    }

    pub fn paint(&mut self, buffer: &mut Buffer, look: &Look) {
        if look.can_tint() {
            self.level_edges();
        }
        for (position, cell) in self.area.positions().zip(&self.cells) {
            let place = (position.x - self.area.x, position.y - self.area.y);
            let (bottom, middle) = (cell.shades[0], usize::from(cell.shades[4]));
            let filled = cell.shades.iter().take_while(|shade| **shade == bottom).count();
            let (symbol, colour) = match (cell.dots, look.glyphs) {
                (1.., Glyphs::Braille) => (char::from_u32(0x2800 + u32::from(cell.dots)).unwrap_or('*'), cell.colour),
                (1.., _) => (cell.stroke.letter(), cell.colour),
                (0, Glyphs::Ascii) if !look.can_tint() && middle > 0 => (HATCHES[middle - 1], look.theme.muted),
                (0, _) if !look.can_tint() && middle > 0 => (HATCHES[middle - 1], look.theme.border),
                // A sliver that reaches neither the top nor the bottom, like a low bar on an axis.
                (0, Glyphs::Braille)
                    if look.can_tint() && filled < 8 && bottom == 0 && cell.shades[(filled + 8) / 2] == 0 =>
                {
                    ('━', self.colour(look, place.0, cell.shades[filled]))
                }
                (0, Glyphs::Braille) if look.can_tint() && filled < 8 => {
                    buffer[position]
                        .set_char(EIGHTHS[filled - 1])
                        .set_fg(self.colour(look, place.0, bottom))
                        .set_bg(self.colour(look, place.0, cell.shades[(filled + 8) / 2]));
                    continue;
                }
                (0, _) => (' ', look.theme.text),
            };
            self.stamp(buffer, look, place, symbol, colour);
        }
        if let Some(column) = self.cursor.filter(|_| !look.can_tint()) {
            self.upright(buffer, look, column, '│', look.theme.muted);
        }
    }
}
