//! The popups: help, the notes, the palette, and the box for typing a value.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::Length;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Clear, Padding, Paragraph, Widget};

use super::app::{App, Asked, Page, Popup};
use super::keys::Action;
use super::theme::Theme;
use super::ui::{strong, tinted, wrapped};
use crate::choice::Choice;
use crate::note::{Note, Severity};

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
    let width = if let Some(Popup::Entry { .. }) = app.popup { 58 } else { 104 }.min(area.width);
    let (room, [up, down, back]) = (
        usize::from(width) - 4,
        [Action::Up, Action::Down, Action::Back].map(|action| app.keymap.first(action).to_owned()),
    );
    let (title, lines) = match &app.popup.clone() {
        None => return,
        Some(Popup::Page { page: Page::Help, .. }) => {
            (format!("Help: {}", Action::SCREENS[app.tab].help()), help(app, room))
        }
        Some(Popup::Page { page: Page::Notes, .. }) => ("Notes".into(), notes(&app.notes(), theme, room)),
        Some(Popup::Palette { .. }) => ("Find".into(), palette(app, room)),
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
    if let Some(Popup::Page { scroll, .. }) = &mut app.popup {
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

pub fn colour_of(severity: Severity, theme: Theme) -> Color {
    match severity {
        Severity::Remark => theme.muted,
        Severity::Warning => theme.warning,
        Severity::Error => theme.bad,
    }
}

/// Each with its remedy, which is what follows its last semicolon, on a line of its own.
fn notes(notes: &[Note], theme: Theme, room: usize) -> Vec<Line<'static>> {
    const MARGIN: usize = 9;
    let of_note = |note: &Note| {
        let (what, remedy) = note.text.rsplit_once("; ").unwrap_or((&note.text, ""));
        let [what, remedy] = [what, remedy].map(|text| wrapped(text, room - MARGIN));
        let heads = |first: &'static str| std::iter::once(first).chain(std::iter::repeat(""));
        let what = heads(note.severity.label()).zip(what).map(|(head, text)| (head, text, theme.text));
        let lines = what.chain(heads("       →").zip(remedy).map(|(head, text)| (head, text, theme.accent)));
        Vec::from_iter(lines.map(|(head, text, colour)| {
            Line::from(vec![strong(format!("{head:MARGIN$}"), colour_of(note.severity, theme)), tinted(text, colour)])
        }))
    };
    if notes.is_empty() {
        vec![tinted("There is nothing to bear in mind here.", theme.muted).into()]
    } else {
        notes.iter().flat_map(of_note).collect()
    }
}

/// What is typed, then the matches around the chosen one. Its height stays the same as they change.
fn palette(app: &mut App, room: usize) -> Vec<Line<'static>> {
    const SHOWN: usize = 10;
    let (theme, Some(Popup::Palette { text, .. })) = (app.look.theme, &app.popup) else { return Vec::new() };
    let matches = app.matches(text);
    let Some(Popup::Palette { text, chosen, problem }) = &mut app.popup else { return Vec::new() };
    *chosen = matches.len().saturating_sub(1).min(*chosen);
    let mut lines = vec![Line::from(strong(format!("{text}_"), theme.text))];
    lines.extend(matches.iter().enumerate().skip((*chosen + 1).saturating_sub(SHOWN)).take(SHOWN).map(
        |(place, it)| {
            let label = if place == *chosen {
                strong(format!("▸{}", it.label), theme.accent)
            } else {
                tinted(format!(" {}", it.label), theme.text)
            };
            let detail = tinted(format!(" {:>1$}", it.detail, room.saturating_sub(label.width() + 1)), theme.muted);
            Line::from(vec![label, detail])
        },
    ));
    lines.extend(problem.iter().flat_map(|problem| wrapped(problem, room)).map(|line| tinted(line, theme.bad).into()));
    lines.resize(SHOWN + 1, Line::default());
    lines.push(tinted("↑↓ pick · enter does it · KEY = VALUE sets it · esc leaves", theme.muted).into());
    lines
}

/// The screen's symbols, then the keys, in lines no wider than `room`.
fn help(app: &App, room: usize) -> Vec<Line<'static>> {
    const TERM: usize = 14;
    const KEY_HELP: usize = 36;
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
