//! The popups: help, and the box for typing a value.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::Length;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Padding, Paragraph, Widget};

use super::app::{App, Asked, Popup};
use super::keys::Action;
use super::ui::{strong, tinted, wrapped};
use crate::choice::Choice;

/// The terms that screens share.
const COMMON: &[(&str, &str)] = &[
    ("VaR", "value at risk: the loss that only the tail's share of outcomes exceed"),
    ("CVaR", "the mean loss in that tail. Both are losses, so lower is better"),
    ("tail, days", "the tail's share of outcomes; the trailing days behind the figures"),
    ("short, long", "the system lacks energy; it has too much"),
    ("98/90/50%", "a fan's bands, faint to strong: each should hold that share of outcomes"),
    ("outturn", "what really happened"),
    ("gate", "when the day's offers are due"),
    ("rule", "the strategy that makes the offers"),
    ("● ○", "a dial of the rule in force; a dial of another rule"),
    ("stale", "being recomputed, or made from data that has stopped arriving"),
];

pub fn draw(app: &mut App, area: Rect, buffer: &mut Buffer) {
    let theme = app.look.theme;
    let width = if let Some(Popup::Help { .. }) = app.popup { 104 } else { 58 }.min(area.width);
    let (room, [up, down, back]) =
        (usize::from(width) - 4, [Action::Up, Action::Down, Action::Back].map(|action| app.keymap.first(action)));
    let (title, lines) = match &app.popup {
        None => return,
        Some(Popup::Help { .. }) => (format!("Help: {}", Action::SCREENS[app.tab].help()), help(app, room)),
        Some(Popup::Entry { asked, text, problem }) => {
            let Some(scene) = &app.scene else { return };
            let clock = scene.market().clock(scene.cursor);
            let (title, hint) = match asked {
                Asked::Dial(dial) => {
                    let dial = app.tabs[app.tab].screen.dials()[*dial];
                    (format!("{}, now {}", dial.key, dial.shown(scene)), "`auto` undoes your turns")
                }
                Asked::Offer => (format!("The offer for {clock}, in MWh"), "blank is the model's"),
                Asked::Trade => (format!("A trade from {} {clock}", scene.day.short()), super::trade::HINT),
                Asked::Reason => ("Refused. To export anyway, say why".into(), "the reason goes into the journal"),
                Asked::Outage => {
                    (format!("Outage{} from {} {clock}", scene.whose(), scene.day.short()), super::outage::HINT)
                }
            };
            let (note, colour) = match problem {
                Some(problem) => (problem.clone(), theme.bad),
                None => (format!("enter sets it, esc leaves it; {hint}"), theme.muted),
            };
            let notes = wrapped(&note, room).into_iter().map(|line| tinted(line, colour));
            // The end of a long text stays in sight.
            let text = String::from_iter(text.chars().skip((text.chars().count() + 1).saturating_sub(room)));
            (title, [strong(format!("{text}_"), theme.text)].into_iter().chain(notes).map(Line::from).collect())
        }
    };
    let place = area.centered(Length(width), Length((lines.len() as u16 + 2).min(area.height)));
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
        let keys = if hidden > 0 { format!(" {up}{down} scroll · {back} close ") } else { format!(" {back} close ") };
        block = block.title_bottom(tinted(keys, theme.muted));
    }
    Clear.render(place, buffer);
    Paragraph::new(lines)
        .scroll((offset, 0))
        .style(Style::new().fg(theme.text).bg(theme.background))
        .block(block)
        .render(place, buffer);
}

/// The screen's symbols, then the keys, in lines no wider than `room`.
fn help(app: &App, room: usize) -> Vec<Line<'static>> {
    const TERM: usize = 14;
    const KEY_HELP: usize = 34;
    let theme = app.look.theme;
    let term = |text: &str| strong(format!("{text:TERM$}"), theme.accent);
    let define = |&(symbol, meaning): &(&'static str, &str)| {
        let terms = [symbol].into_iter().chain(std::iter::repeat(""));
        terms
            .zip(wrapped(meaning, room - TERM))
            .map(|(symbol, line)| Line::from(vec![term(symbol), tinted(line, theme.text)]))
    };
    let heading = |text: &str| [Line::default(), tinted(text, theme.muted).into()];
    let mut lines = Vec::from_iter(app.tabs[app.tab].screen.glossary().iter().flat_map(define));
    lines.extend(heading("On every screen").into_iter().chain(COMMON.iter().flat_map(define)).chain(heading("Keys")));
    let entry = |action: &Action| {
        [
            term(&Vec::from_iter(app.keymap.keys(*action)).join(" ")),
            tinted(format!("{:KEY_HELP$}", action.help()), theme.text),
        ]
    };
    let height = Action::ALL.len().div_ceil((room / (TERM + KEY_HELP)).max(1));
    lines.extend(
        (0..height).map(|row| Action::ALL.iter().skip(row).step_by(height).flat_map(entry).collect::<Line<'_>>()),
    );
    lines.extend(define(&("mouse", "click a tab, panel, dial or period; the wheel turns the dial under it")));
    lines
}
