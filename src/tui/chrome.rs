//! What is on every screen: the tabs, the state of the data, alerts and the keys.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::app::App;
use super::clock::Clock;
use super::keys::Action;
use super::popups::colour_of;
use super::ui::{Target, strong, tinted};
use crate::note::Note;
use crate::text::count;

/// The width from which every tab has its name.
const ALL_NAMED: u16 = 116;

/// The last step of the status's brevity.
const BRIEFEST: usize = 4;

fn badge(text: &str, colour: Color) -> Span<'static> {
    strong(format!(" {text} "), colour).reversed()
}

pub fn header(app: &App, area: Rect, buffer: &mut Buffer, targets: &mut Vec<(Rect, Target)>) {
    let theme = app.look.theme;
    let label = |index: usize| {
        let (screen, named) = (Action::SCREENS[index], index == app.tab || area.width >= ALL_NAMED);
        let name = if named { format!("{} ", screen.help()) } else { String::new() };
        format!(" {} {name}", app.keymap.first(screen))
    };
    let mut x = area.x;
    for index in 0..app.tabs.len() {
        let text = label(index);
        let span = if index == app.tab { strong(text, theme.accent).reversed() } else { tinted(text, theme.muted) };
        let place = Rect { x, width: span.width() as u16, ..area }.intersection(area);
        targets.push((place, Target::Key(Action::SCREENS[index])));
        span.render(place, buffer);
        x = place.right();
    }
    let mut statuses = (0..BRIEFEST).map(|brevity| status(app, brevity));
    let fitting = statuses.find(|status| status.width() < usize::from(area.right() - x));
    fitting
        .unwrap_or_else(|| status(app, BRIEFEST))
        .right_aligned()
        .render(Rect { x, width: area.right() - x, ..area }, buffer);
}

/// The market, the day, its gate, and above all whether this is now.
/// The steps of `brevity` leave out the weekday, then also the market or the gate, then both.
fn status(app: &App, brevity: usize) -> Line<'static> {
    let theme = app.look.theme;
    let Some(scene) = &app.scene else {
        return Line::from_iter(app.folder.is_none().then(|| badge("SIMULATED", theme.warning)));
    };
    let (market, clock) = (scene.market(), app.clock());
    let gate = app.tabs[app.tab].screen.gate(scene).map(|gate| match (gate - scene.now).0 {
        left @ 0.. => format!("gate in {}:{:02}", left / 60, left % 60),
        _ => "gate closed".into(),
    });
    let (weekday, year) = (if brevity < 1 { "%a " } else { "" }, if let Clock::Old(_) = clock { " %Y" } else { "" });
    let day = scene.day.0.format(&format!("{weekday}%-d %b{year}")).to_string();
    let parts =
        [matches!(brevity, 0 | 1 | 3).then(|| market.name.to_string()), Some(day), gate.filter(|_| brevity < 3)];
    let mut line = Line::from(tinted(Vec::from_iter(parts.into_iter().flatten()).join(" · ") + " ", theme.text));
    let time = market.local(scene.now).format("%H:%M");
    line.push_span(match clock {
        Clock::Replay(_) => badge("REPLAY", theme.auction),
        Clock::Old(_) => badge("OLD DATA", theme.warning),
        _ if app.is_doubtful() => badge("STALE", theme.bad),
        Clock::Demo(_) => tinted(format!("· {time} "), theme.text),
        Clock::Live => tinted(format!("● live {time} "), theme.good),
    });
    line.extend(scene.settings.data.simulated.then(|| badge("SIMULATED", theme.warning)));
    line
}

/// The lines under the header, worst first.
pub fn alerts(app: &App) -> Vec<Line<'static>> {
    let (theme, Some(scene)) = (app.look.theme, &app.scene) else { return Vec::new() };
    let alert = |label: &str, text: String, colour: Color| {
        Line::from(vec![badge(label, colour), tinted(format!(" {text}"), colour)])
    };
    let [data, notes] = [Action::Screen7, Action::Notes].map(|action| app.keymap.first(action));
    let mut alerts = Vec::new();
    if let Some(error) = app.failure.iter().chain(&scene.workspace.inventory.errors).next() {
        alerts.push(alert("LAST GOOD DATA", error.to_string(), theme.bad));
    }
    alerts.extend(app.absent.iter().map(|note| alert("ASSET", note.to_string(), theme.bad)));
    if let Some([first, others @ ..]) = app.doubts.value().map(|doubts| &doubts[..]) {
        let label = if others.is_empty() { "INPUT".into() } else { format!("{} INPUTS", 1 + others.len()) };
        alerts.push(alert(&label, format!("({notes} says more) {first}"), theme.warning));
    }
    if scene.settings.risk.limits.any_set() {
        alerts.extend(
            app.tabs.iter().filter_map(|tab| tab.screen.breach()).map(|breach| alert("LIMIT", breach, theme.bad)),
        );
    }
    match (app.clock(), &app.stale) {
        (Clock::Replay(time), stale) => {
            let keys = format!(
                "{} {} step, {} leaves",
                app.keymap.first(Action::Rewind),
                app.keymap.first(Action::Advance),
                app.keymap.first(Action::Today)
            );
            let stale = stale.as_ref().map_or_else(String::new, |stale| format!("; stale then: {stale}"));
            alerts.push(alert(
                "REPLAY",
                format!("as of {}; {keys}{stale}", scene.market().local(time).format("%a %-d %b %Y %H:%M")),
                theme.auction,
            ));
        }
        (Clock::Old(_), _) => {}
        (_, Some(stale)) => alerts.push(alert(
            "STALE",
            format!("{stale}; offers may be out of date ({data} shows the data)"),
            theme.bad,
        )),
        (_, None) => {}
    }
    alerts
}

/// The visible screen's gravest note, as much of it as fits, and how many there are in all.
pub fn note(app: &App, width: u16) -> Option<Line<'static>> {
    let (theme, screen) = (app.look.theme, &app.tabs[app.tab].screen);
    let gravest = Note::ranked(screen.notes(app.scene.as_ref()?)).into_iter().next()?;
    let head =
        strong(format!(" {} {} ", app.keymap.first(Action::Notes), count(app.notes().len(), "note")), theme.accent);
    let room = usize::from(width).saturating_sub(head.width() + 2);
    let cut = if gravest.text.chars().count() > room { "…" } else { "" };
    let text = format!("{}{cut}", String::from_iter(gravest.text.chars().take(room)));
    Some(Line::from(vec![head, tinted(text, colour_of(gravest.severity, theme))]))
}

pub fn footer(app: &App, area: Rect, buffer: &mut Buffer, targets: &mut Vec<(Rect, Target)>) {
    let theme = app.look.theme;
    let note = match (app.busy().map(|progress| progress.status()), &app.message) {
        (_, (text, bad)) if !text.is_empty() => tinted(format!(" {text} "), if *bad { theme.bad } else { theme.good }),
        (Some((stage, done, total @ 1..)), _) => tinted(
            format!(" {stage} {}{} {done}/{total} ", "█".repeat(8 * done / total), "░".repeat(8 - 8 * done / total)),
            theme.warning,
        ),
        (Some(_), _) => tinted(" working… ", theme.warning),
        (None, _) => Span::raw(""),
    };
    use Action::*;
    let tab = &app.tabs[app.tab];
    let (trades, panel) = (tab.screen.trades(), format!("panel {}/{}", tab.panel + 1, tab.screen.panels()));
    // In order of need: the last are dropped first.
    let mut hints: Vec<(&[Action], &str)> = vec![(&[Help], "help"), (&[Find], "find"), (&[Quit], "quit")];
    match tab.screen.dials() {
        [] if trades => {}
        [] => hints.push((&[Up, Down], "row")),
        [only] => hints.push((&[More, Less], only.label)),
        _ => hints.extend([(&[Up, Down][..], "dial"), (&[More, Less], "adjust")]),
    }
    let is_book = trades && tab.screen.desk().is_none();
    hints.extend(is_book.then_some((&[Trade][..], "trade")));
    let shows_plants = is_book || tab.screen.desk().is_some_and(|desk| !desk.trades_the_battery());
    let has_several = app.scene.as_ref().is_some_and(|scene| scene.settings.plants().len() > 1);
    hints.extend((shows_plants && has_several).then_some((&[NextAsset][..], "plant")));
    hints.push((&[NextPanel], &panel));
    hints.extend(trades.then_some((&[Earlier, Later][..], "period")));
    hints.push((&[PreviousDay, NextDay], "day"));
    hints.extend(trades.then_some((&[Export][..], "export")));
    hints.extend(app.turned.first().and(app.folder.as_ref()).map(|_| (&[Save][..], "save")));
    hints.extend([
        (&[Zoom][..], if tab.zoomed { "unzoom" } else { "zoom" }),
        (&[Replay], "replay"),
        (&[Theme], "theme"),
    ]);
    let (mut x, room) = (area.x, area.right().saturating_sub(note.width() as u16));
    for (actions, label) in hints {
        let keys: String = actions.iter().map(|action| app.keymap.first(*action)).collect();
        let hint =
            Line::from(vec![strong(format!(" {keys}"), theme.accent), tinted(format!(" {label} "), theme.muted)]);
        let place = Rect { x, width: hint.width() as u16, ..area };
        if place.right() <= room {
            // Of a pair, each key is its own button and the label is neither's.
            let mut key = Rect { x: x + 1, width: 0, ..area };
            for &action in actions {
                key = Rect { x: key.right(), width: Span::raw(app.keymap.first(action)).width() as u16, ..area };
                targets.push((if actions.len() == 1 { place } else { key }, Target::Key(action)));
            }
            hint.render(place, buffer);
            x = place.right();
        }
    }
    note.render(Rect { x: room, width: area.right() - room, ..area }, buffer);
}
