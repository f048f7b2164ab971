//! What a panel draws with.

mod lists;

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Paragraph, Widget, Wrap};
use unicode_width::UnicodeWidthStr;

use super::keys::Action;
use super::look::Look;
use super::scene::Scene;
use super::theme::Theme;
use crate::market::Periods;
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

/// Text broken at spaces into lines of at most `width`, unless a word is longer.
pub fn wrapped(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.width() + 1 + word.width() <= width => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

pub fn rows<const N: usize>(area: Rect, heights: [Constraint; N]) -> [Rect; N] {
    Layout::vertical(heights).areas(area)
}

pub fn columns<const N: usize>(area: Rect, widths: [Constraint; N]) -> [Rect; N] {
    Layout::horizontal(widths).areas(area)
}

impl Ui<'_> {
    /// Draws the border and title. A figure that is being recomputed is marked stale.
    fn frame(&mut self, title: impl AsRef<str>, fresh: bool) {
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
        let lines = wrapped(text, usize::from(self.area.width.saturating_sub(2).min(72)));
        let top = usize::from(self.area.height).saturating_sub(lines.len()) / 2;
        for (row, line) in (top..).zip(lines) {
            self.line(row, Line::from(tinted(line, self.theme.muted)).centered());
        }
    }

    pub fn line(&mut self, row: usize, line: impl Into<Line<'static>>) {
        if row < usize::from(self.area.height) {
            line.into().render(self.row(row), self.buffer);
        }
    }

    /// Says so if a tail holds less than one outcome.
    pub fn warn_if_thin(&mut self, tail: crate::stats::tail::Tail) {
        self.footnote(tail.thin.then(|| tinted("too little history for this tail", self.theme.warning)));
    }

    /// Lines that wrap.
    pub fn text(&mut self, lines: Vec<Line<'static>>) {
        Paragraph::new(lines).wrap(Wrap { trim: false }).render(self.area.inner(Margin::new(1, 0)), self.buffer);
    }

    fn row(&self, row: usize) -> Rect {
        Rect { y: self.area.y + row as u16, height: 1, ..self.area }
    }
}
