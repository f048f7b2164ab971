//! What is on every screen: the tabs, the state of the data, alerts and the keys.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::app::App;
use super::clock::Clock;
use super::keys::Action;
use super::ui::{Target, strong, tinted};

fn badge(text: &str, colour: Color) -> Span<'static> {
    strong(format!(" {text} "), colour).reversed()
}

pub fn header(app: &App, area: Rect, buffer: &mut Buffer, targets: &mut Vec<(Rect, Target)>) {
    let theme = app.look.theme;
    let status = status(app, area.width >= 110);
    let label = |index: usize, named: bool| {
        format!(
            " {}{}{}",
            app.keymap.first(Action::SCREENS[index]),
            if named { format!(" {}", Action::SCREENS[index].help()) } else { String::new() },
            if index == app.tab || area.width >= 130 { " " } else { "" }
        )
    };
    let all_named: usize = (0..app.tabs.len()).map(|index| label(index, true).len()).sum();
    let mut x = area.x;
    for index in 0..app.tabs.len() {
        let text = label(index, index == app.tab || all_named + status.width() <= usize::from(area.width));
        let span = if index == app.tab { strong(text, theme.accent).reversed() } else { tinted(text, theme.muted) };
        let place = Rect { x, width: span.width() as u16, ..area }.intersection(area);
        targets.push((place, Target::Key(Action::SCREENS[index])));
        span.render(place, buffer);
        x = place.right();
    }
    status.right_aligned().render(Rect { x, width: area.right() - x, ..area }, buffer);
}

/// The market, the day, its gate, and above all whether this is now.
fn status(app: &App, wide: bool) -> Line<'static> {
    let theme = app.look.theme;
    let Some(scene) = &app.scene else {
        return Line::from_iter(app.folder.is_none().then(|| badge("SIMULATED", theme.warning)));
    };
    let (market, clock) = (scene.market(), app.clock());
    let gate = match app.tabs[app.tab].screen.gate(scene).map(|gate| (gate - scene.now).0) {
        Some(left @ 0..) => format!("gate in {}:{:02} · ", left / 60, left % 60),
        Some(_) => "gate closed · ".into(),
        None => String::new(),
    };
    let day = scene.day.0.format(if wide && matches!(clock, Clock::Old(_)) { "%a %-d %b %Y" } else { "%a %-d %b" });
    let mut line = Line::from(tinted(format!("{} · {day} · {gate}", market.name), theme.text));
    let time = market.local(scene.now).format("%H:%M");
    line.extend(match clock {
        Clock::Replay(_) => vec![badge("REPLAY", theme.auction)],
        Clock::Old(_) => vec![badge("OLD DATA", theme.warning)],
        _ if app.is_doubtful() => {
            vec![badge("STALE", theme.bad)]
        }
        Clock::Demo(_) => vec![tinted(format!("{time} "), theme.text)],
        Clock::Live => vec![tinted(format!("● live {time} "), theme.good)],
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
    let data = app.keymap.first(Action::Screen7);
    let mut alerts = Vec::new();
    if let Some(error) = app.failure.iter().chain(&scene.workspace.inventory.errors).next() {
        alerts.push(alert("LAST GOOD DATA", error.to_string(), theme.bad));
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
    let screen = &app.tabs[app.tab].screen;
    let dialled = !screen.dials().is_empty();
    // In order of need: the last are dropped first.
    let mut hints: Vec<(&[Action], &str)> =
        vec![(&[Help], "help"), (&[Quit], "quit"), (&[Up, Down], if dialled { "dial" } else { "row" })];
    hints.extend(dialled.then_some((&[More, Less][..], "adjust")));
    hints.extend([
        (&[NextPanel][..], "panel"),
        (&[Earlier, Later], "period"),
        (&[PreviousDay, NextDay], "day"),
        (&[Zoom], "zoom"),
    ]);
    hints.extend(screen.desk().map(|_| (&[Export][..], "export")));
    let (mut x, room) = (area.x, area.right().saturating_sub(note.width() as u16));
    for (actions, label) in hints {
        let keys: String = actions.iter().map(|action| app.keymap.first(*action)).collect();
        let hint =
            Line::from(vec![strong(format!(" {keys}"), theme.accent), tinted(format!(" {label} "), theme.muted)]);
        let place = Rect { x, width: hint.width() as u16, ..area };
        if place.right() <= room {
            targets.push((place, Target::Key(actions[actions.len() - 1])));
            hint.render(place, buffer);
            x = place.right();
        }
    }
    note.render(Rect { x: room, width: area.right() - room, ..area }, buffer);
}
