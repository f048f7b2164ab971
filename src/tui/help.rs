//! The popups: help, and the box for typing a value.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::Length;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Padding, Paragraph, Widget, Wrap};

use super::app::{App, Popup};
use super::keys::Action;
use super::ui::{strong, tinted};
use crate::choice::Choice;

/// What every screen's risk figures mean.
const COMMON: &[(&str, &str)] = &[
    ("VaR", "value at risk: the loss that only the tail's share of outcomes exceed"),
    ("CVaR", "the mean loss in that tail. Both are losses, so lower is better"),
    ("tail, days", "the tail's share of outcomes; the trailing days behind the figures"),
    ("short, long", "the system lacks energy; it has too much"),
    ("stale", "being recomputed, or made from data that has stopped arriving"),
];

pub fn popup(app: &mut App, area: Rect, buffer: &mut Buffer) {
    let theme = app.look.theme;
    let (title, lines, width) = match &app.popup {
        None => return,
        Some(Popup::Help { .. }) => {
            (format!("Help: {}", Action::SCREENS[app.tab].help()), help(app, area.width >= 96), 104)
        }
        Some(Popup::Entry { dial, text, problem }) => {
            let title = dial.map_or_else(
                || "This period's offer in MWh; blank for the model's".into(),
                |dial| app.tabs[app.tab].screen.dials()[dial].key.to_owned(),
            );
            let hint = problem.as_ref().map_or_else(
                || tinted("enter sets it, esc leaves it", theme.muted),
                |problem| tinted(problem, theme.bad),
            );
            (title, vec![strong(format!("{text}_"), theme.text).into(), hint.into(), Line::default()], 58)
        }
    };
    let place = area.centered(Length(width.min(area.width)), Length((lines.len() as u16 + 2).min(area.height)));
    let hidden = lines.len().saturating_sub(usize::from(place.height) - 2);
    let mut block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(theme.accent)
        .padding(Padding::horizontal(1))
        .title(strong(format!(" {title} "), theme.accent));
    let mut offset = 0;
    if let Some(Popup::Help { scroll }) = &mut app.popup {
        *scroll = hidden.min(*scroll);
        offset = *scroll as u16;
        block =
            block.title_bottom(tinted(if hidden > 0 { " ↑↓ scroll · esc close " } else { " esc close " }, theme.muted));
    }
    Clear.render(place, buffer);
    Paragraph::new(lines)
        .wrap(Wrap { trim: false })
        .scroll((offset, 0))
        .style(Style::new().fg(theme.text).bg(theme.background))
        .block(block)
        .render(place, buffer);
}

/// The screen's symbols, then the keys. No line is wider than an 80-column window shows.
fn help(app: &App, wide: bool) -> Vec<Line<'static>> {
    let theme = app.look.theme;
    let room = if wide { 76 } else { 60 };
    let mut lines = Vec::new();
    for (symbol, meaning) in app.tabs[app.tab].screen.glossary().iter().chain(COMMON) {
        let cut = if meaning.chars().count() > room {
            meaning[..meaning.floor_char_boundary(room)].rfind(' ').unwrap_or(0)
        } else {
            meaning.len()
        };
        lines.push(Line::from(vec![strong(format!("{symbol:14}"), theme.accent), tinted(&meaning[..cut], theme.text)]));
        lines.extend(
            (cut < meaning.len()).then(|| Line::from(tinted(format!("{:13}{}", "", &meaning[cut..]), theme.text))),
        );
    }
    lines.push(Line::default());
    let entry = |action: &Action| {
        [
            strong(format!("{:14}", app.keymap.keys(*action).collect::<Vec<_>>().join(" ")), theme.accent),
            tinted(format!("{:32}", action.help()), theme.text),
        ]
    };
    let height = if wide { Action::ALL.len().div_ceil(2) } else { Action::ALL.len() };
    lines.extend(
        (0..height).map(|row| Action::ALL.iter().skip(row).step_by(height).flat_map(entry).collect::<Line<'_>>()),
    );
    lines.push(tinted("Click a tab, panel, dial or period. The wheel turns the dial under it.", theme.muted).into());
    lines
}
