//! Panels made of rows: figures, tables and dials.

use ratatui::style::Color;
use ratatui::text::Line;
use unicode_width::UnicodeWidthStr;

use super::{Target, Ui, strong, tinted};
use crate::output::{Cell, Table};
use crate::tui::chart::EIGHTHS;
use crate::tui::dial::Dial;

/// The least and the most room between a table's columns.
const GAPS: (usize, usize) = (2, 12);

impl Ui<'_> {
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

    /// A table spread over the panel, without the columns on the right that do not fit, scrolled to keep `marked` in sight.
    pub fn table(&mut self, table: &Table, marked: Option<usize>, target: impl Fn(usize) -> Option<Target>) {
        let (room, height) =
            (usize::from(self.area.width).saturating_sub(1), usize::from(self.area.height).saturating_sub(1));
        let mut widths = table.widths();
        while widths.len() > 1 && widths.iter().sum::<usize>() + GAPS.0 * (widths.len() - 1) > room {
            widths.pop();
        }
        let spare = room.saturating_sub(widths.iter().sum::<usize>() + 1);
        let gap = (spare / widths.len().saturating_sub(1).max(1)).clamp(GAPS.0, GAPS.1);
        let numeric = Vec::from_iter((0..widths.len()).map(|j| table.rows.iter().all(|row| row[j].is_number())));
        let placed = |(j, text): (usize, &String)| {
            let (before, width) = (if j == 0 { 0 } else { gap }, widths[j]);
            let space = width.saturating_sub(text.width());
            let (left, right) = if numeric[j] { (before + space, 0) } else { (before, space) };
            format!("{:left$}{text}{:right$}", "", "")
        };
        let header = String::from_iter(table.columns.iter().enumerate().take(widths.len()).map(placed));
        self.line(0, tinted(format!(" {header}"), self.theme.muted));
        let first = marked.map_or(0, |row| row.saturating_sub(height / 2)).min(table.rows.len().saturating_sub(height));
        for (row, (index, cells)) in (1..).zip(table.rows.iter().enumerate().skip(first).take(height)) {
            let texts = Vec::from_iter(cells.iter().take(widths.len()).map(Cell::shown));
            let cells = texts.iter().enumerate().map(placed);
            let line: Line<'_> = if marked == Some(index) {
                strong(format!("▸{}", String::from_iter(cells)), self.theme.accent).into()
            } else {
                [" ".to_owned()].into_iter().chain(cells).map(|text| tinted(&text, self.colour_of(&text))).collect()
            };
            self.line(row, line);
            let area = self.row(row);
            self.targets.extend(target(index).map(|target| (area, target)));
        }
        self.scrollbar(first, height, table.rows.len());
    }

    /// Bars and arrows in a table have the colours that they have in charts.
    fn colour_of(&self, cell: &str) -> Color {
        match cell.trim() {
            "▲" => self.theme.long,
            "▼" => self.theme.short,
            bars if bars.contains(EIGHTHS) && self.look.can_tint() => self.theme.band_inner,
            _ => self.theme.text,
        }
    }

    /// Shows on the right border which rows are in sight, if not all are.
    fn scrollbar(&mut self, first: usize, shown: usize, all: usize) {
        if shown == 0 || all <= shown {
            return;
        }
        let height = usize::from(self.area.height);
        let length = (height * shown / all).max(1);
        let top = (height - length) * first / (all - shown);
        for row in top..top + length {
            if let Some(cell) = self.buffer.cell_mut((self.area.right(), self.area.y + row as u16)) {
                cell.set_char('┃').set_fg(self.theme.muted);
            }
        }
    }

    /// The dials. One that belongs to another strategy than the current is dimmed and hollow.
    pub fn dials(&mut self, title: &str, dials: &[Dial]) {
        self.frame(title, true);
        let height = usize::from(self.area.height);
        let first = (self.selected + 1).min(dials.len()).saturating_sub(height);
        let symbols = dials.iter().map(|dial| dial.symbol.width() + 1).max().filter(|width| *width > 1).unwrap_or(0);
        for (row, (index, dial)) in dials.iter().enumerate().skip(first).take(height).enumerate() {
            let (live, selected) = (dial.is_live(self.scene), index == self.selected);
            let head = format!("{}{:symbols$}{}", if selected { "▸" } else { " " }, dial.symbol, dial.label);
            let lamp = dial.strategy.map_or("", |_| if live { "● " } else { "○ " });
            let value = format!("{lamp}{} ", dial.shown(self.scene));
            let text = format!("{head}{value:>0$}", usize::from(self.area.width).saturating_sub(head.width()));
            let colour = if live { self.theme.text } else { self.theme.muted };
            self.line(row, if selected { strong(text, self.theme.accent) } else { tinted(text, colour) });
            self.targets.push((self.row(row), Target::Row(index)));
        }
        self.scrollbar(first, height, dials.len());
    }
}
