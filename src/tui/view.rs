//! One whole frame.

use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::{Paragraph, Widget, Wrap};

use super::app::App;
use super::keys::Action;
use super::ui::{Target, Ui, rows, tinted, wrapped};
use super::{adapt, chrome, popups};

/// The smallest window that the panels are drawn in.
const SMALLEST: (u16, u16) = (60, 16);

/// The smallest that shows them all.
const ROOMY: (u16, u16) = (110, 31);

pub fn draw(app: &mut App, buffer: &mut Buffer) {
    let (area, theme) = (buffer.area, app.look.theme);
    buffer.set_style(area, Style::new().fg(theme.text).bg(theme.background));
    let mut targets = Vec::new();
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        Paragraph::new("Tradewind needs a larger window; 80×24 shows every screen")
            .wrap(Wrap { trim: true })
            .render(area, buffer);
    } else {
        let alerts = chrome::alerts(app);
        let explanation = app.scene.as_ref().map(|scene| app.tabs[app.tab].screen.explain(scene)).unwrap_or_default();
        let explanation = wrapped(&explanation, usize::from(area.width) - 2);
        // Room for the usual sentence is always kept, so that the panels stay put as the cursor moves.
        let sentence_rows = (explanation.len() as u16).clamp(if area.width < 150 { 2 } else { 1 }, area.height / 4);
        let note = chrome::note(app, area.width);
        let (alert_rows, note_rows) = (Length(alerts.len().min(2) as u16), Length(note.is_some().into()));
        let [header, banner, body, noted, sentence, footer] =
            rows(area, [Length(1), alert_rows, Fill(1), note_rows, Length(sentence_rows), Length(1)]);
        note.unwrap_or_default().render(noted, buffer);
        targets.push((noted, Target::Key(Action::Notes)));
        chrome::header(app, header, buffer, &mut targets);
        Paragraph::new(alerts).render(banner, buffer);
        panels(app, body, buffer, &mut targets);
        Paragraph::new(Vec::from_iter(explanation.iter().map(|line| tinted(format!(" {line}"), theme.text).into())))
            .render(sentence, buffer);
        chrome::footer(app, footer, buffer, &mut targets);
        popups::draw(app, area, buffer);
    }
    app.targets = targets;
    adapt::adapt(buffer, &app.look);
}

fn panels(app: &App, area: Rect, buffer: &mut Buffer, targets: &mut Vec<(Rect, Target)>) {
    let Some(scene) = &app.scene else {
        let middle = Rect { y: area.y + area.height / 2, height: 1, ..area };
        return Paragraph::new(tinted("reading the market…", app.look.theme.muted)).centered().render(middle, buffer);
    };
    let tab = &app.tabs[app.tab];
    let mut places = tab.screen.layout(area, buffer.area.width >= ROOMY.0 && buffer.area.height >= ROOMY.1);
    if tab.zoomed {
        places.fill(Rect::ZERO);
        places[tab.panel] = area;
    } else if places[tab.panel].is_empty() {
        // A panel that a small window hides takes the first one's place while it has the focus.
        places.swap(0, tab.panel);
    }
    for (panel, area) in places.into_iter().enumerate().filter(|(_, area)| !area.is_empty()) {
        targets.push((area, Target::Panel(panel)));
        let (look, focused) = (&app.look, panel == tab.panel);
        tab.screen.draw(
            panel,
            &mut Ui { buffer, area, look, theme: look.theme, scene, focused, selected: app.selected(), targets },
        );
    }
}
