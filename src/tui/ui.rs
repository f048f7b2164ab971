//! What a panel draws with.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Paragraph, Widget, Wrap};
use unicode_width::UnicodeWidthStr;

use super::dial::Dial;
use super::keys::Action;
use super::look::Look;
use super::scene::Scene;
use super::theme::Theme;
use crate::market::Periods;
use crate::output::Table;
use crate::text::plain;

/// What a part of the screen does when clicked.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Key(Action),
    Panel(usize),
    /// A dial, or a row of a list.
    Row(usize),
    /// These periods, from left to right.
    Time(Periods),
}

pub struct Ui<'a> {
    pub buffer: &'a mut Buffer,
    /// The whole panel until [`Ui::frame`] is called, and its inside after.
    pub area: Rect,
    pub look: &'a Look,
    pub theme: Theme,
    pub scene: &'a Scene,
    pub focused: bool,
    /// The selected dial or row.
    pub selected: usize,
    pub targets: &'a mut Vec<(Rect, Target)>,
}

/// Text in one colour, safe whatever file it came from.
pub fn tinted(text: impl AsRef<str>, colour: Color) -> Span<'static> {
    Span::styled(plain(text.as_ref()), Style::new().fg(colour))
}

pub fn strong(text: impl AsRef<str>, colour: Color) -> Span<'static> {
    Span::styled(plain(text.as_ref()), Style::new().fg(colour).add_modifier(Modifier::BOLD))
}

pub fn rows<const N: usize>(area: Rect, heights: [Constraint; N]) -> [Rect; N] {
    Layout::vertical(heights).areas(area)
}

pub fn columns<const N: usize>(area: Rect, widths: [Constraint; N]) -> [Rect; N] {
    Layout::horizontal(widths).areas(area)
}

impl Ui<'_> {
    /// Draws the border and title. A figure that is being recomputed is marked stale.
    pub fn frame(&mut self, title: impl AsRef<str>, fresh: bool) {
        let (border, text) =
            if self.focused { (self.theme.accent, self.theme.accent) } else { (self.theme.border, self.theme.text) };
        let title = format!("{}{} ", if self.focused { "▸" } else { " " }, title.as_ref());
        let mut block =
            Block::bordered().border_type(BorderType::Rounded).border_style(border).title(strong(title, text));
        if !fresh {
            block = block.title(Line::from(tinted(" stale ", self.theme.warning)).right_aligned());
        }
        let inside = block.inner(self.area);
        block.render(self.area, self.buffer);
        self.area = inside;
    }

    /// Draws the frame, then the content or the reason why there is none.
    pub fn panel<T>(
        &mut self,
        title: impl AsRef<str>,
        fresh: bool,
        content: Result<T, String>,
        draw: impl FnOnce(&mut Self, T),
    ) {
        self.frame(title, fresh || content.is_err());
        match content {
            Ok(content) => draw(self, content),
            Err(reason) => self.notice(&reason),
        }
    }

    /// Writes on the bottom border, as much as fits.
    pub fn footnote(&mut self, notes: impl IntoIterator<Item = impl Into<Line<'static>>>) {
        let (notes, room) = (Vec::from_iter(notes.into_iter().map(Into::into)), usize::from(self.area.width));
        let roomy = notes.iter().map(|note| note.width() + 2).sum::<usize>() <= room;
        let mut line = Line::default();
        for note in notes {
            let gap = if roomy && line.width() > 0 { "  " } else { " " };
            if line.width() + gap.len() + note.width() < room {
                line.push_span(gap);
                line.extend(note);
            }
        }
        if line.width() > 0 && self.area.height > 0 {
            line.push_span(" ");
            line.render(Rect { y: self.area.bottom(), height: 1, ..self.area }, self.buffer);
        }
    }

    /// A sentence in the middle of the panel.
    pub fn notice(&mut self, text: &str) {
        let lines = (text.width() as u16).div_ceil(self.area.width.saturating_sub(6).max(1));
        let top = self.area.height.saturating_sub(lines) / 2;
        let area = Rect { y: self.area.y + top, height: self.area.height - top, ..self.area };
        Paragraph::new(tinted(text, self.theme.muted)).centered().wrap(Wrap { trim: true }).render(area, self.buffer);
    }

    pub fn line(&mut self, row: usize, line: impl Into<Line<'static>>) {
        if row < usize::from(self.area.height) {
            line.into().render(self.row(row), self.buffer);
        }
    }

    /// Labels on the left with their figures on the right.
    pub fn figures(&mut self, figures: &[(String, String)]) {
        for (row, (label, figure)) in figures.iter().enumerate() {
            let room = usize::from(self.area.width.min(56)).saturating_sub(label.width() + 2);
            self.line(
                row,
                vec![
                    tinted(format!(" {label}"), self.theme.muted),
                    strong(format!("{figure:>room$}"), self.theme.text),
                ],
            );
        }
    }

    /// Says so if a tail holds less than one outcome.
    pub fn warn_if_thin(&mut self, tail: crate::stats::tail::Tail) {
        self.footnote(tail.thin.then(|| tinted("too little history for this tail", self.theme.warning)));
    }

    /// Lines that wrap.
    pub fn text(&mut self, lines: Vec<Line<'static>>) {
        Paragraph::new(lines)
            .wrap(Wrap { trim: false })
            .render(self.area.inner(ratatui::layout::Margin::new(1, 0)), self.buffer);
    }

    fn row(&self, row: usize) -> Rect {
        Rect { y: self.area.y + row as u16, height: 1, ..self.area }
    }

    /// A table, without the columns on the right that do not fit, scrolled to keep `marked` in sight.
    pub fn table(&mut self, table: &Table, marked: Option<usize>, target: impl Fn(usize) -> Option<Target>) {
        let (width, height) = (usize::from(self.area.width), usize::from(self.area.height).saturating_sub(1));
        let widths = table.widths();
        let fitting =
            (1..=widths.len()).rev().find(|&n| widths[..n].iter().sum::<usize>() + 2 * n <= width + 1).unwrap_or(1);
        let lines = table.lines_of(&widths[..fitting.min(widths.len())]);
        let first = marked.map_or(0, |row| row.saturating_sub(height / 2)).min(table.rows.len().saturating_sub(height));
        self.line(0, tinted(format!(" {}", lines[0]), self.theme.muted));
        for (row, (index, text)) in (1..).zip(lines[1..].iter().enumerate().skip(first).take(height)) {
            let line = if marked == Some(index) {
                strong(format!("▸{text}"), self.theme.accent)
            } else {
                tinted(format!(" {text}"), self.theme.text)
            };
            self.line(row, line);
            self.targets.extend(
                target(index).map(|target| (Rect { y: self.area.y + row as u16, height: 1, ..self.area }, target)),
            );
        }
    }

    /// The dials. One that belongs to another strategy than the current is dimmed and hollow.
    pub fn dials(&mut self, title: &str, dials: &[Dial]) {
        self.frame(title, true);
        let height = usize::from(self.area.height);
        for (row, (index, dial)) in
            dials.iter().enumerate().skip((self.selected + 1).saturating_sub(height)).take(height).enumerate()
        {
            let (live, selected) = (dial.is_live(self.scene), index == self.selected);
            let head = format!("{}{:2} {}", if selected { "▸" } else { " " }, dial.symbol, dial.label);
            let value = format!(
                "{} {}",
                dial.shown(self.scene),
                if dial.strategy.is_none() {
                    " "
                } else if live {
                    "●"
                } else {
                    "○"
                }
            );
            let gap = " ".repeat(usize::from(self.area.width).saturating_sub(head.width() + value.width()));
            let colour = if live { self.theme.text } else { self.theme.muted };
            self.line(
                row,
                if selected {
                    strong(head + &gap + &value, self.theme.accent)
                } else {
                    tinted(head + &gap + &value, colour)
                },
            );
            self.targets.push((self.row(row), Target::Row(index)));
        }
        if dials.len() > height {
            self.footnote(vec![tinted(format!("{} of {}", self.selected + 1, dials.len()), self.theme.muted)]);
        }
    }
}
