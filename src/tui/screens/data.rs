//! The Data screen: what `check` prints, kept current.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::Screen;
use crate::output::{Report, Table};
use crate::progress::Progress;
use crate::reports::check::data_report;
use crate::tui::background::Background;
use crate::tui::scene::Scene;
use crate::tui::ui::{Target, Ui, columns, rows, strong, tinted, wrapped};

#[derive(Default)]
pub struct Data {
    report: Background<Report>,
}

impl Data {
    fn table(&self, key: &str) -> Result<&Table, String> {
        self.report.shown()?.tables.iter().find(|table| table.0 == key).map(|table| &table.2).ok_or_else(String::new)
    }

    /// The rows of a table as text.
    fn texts(&self, key: &str) -> Vec<Vec<String>> {
        self.table(key)
            .into_iter()
            .flat_map(|table| &table.rows)
            .map(|row| row.iter().map(|cell| cell.shown()).collect())
            .collect()
    }

    fn series(&self, ui: &mut Ui<'_>) {
        let table = self.table("series").and_then(|table| {
            if table.rows.is_empty() {
                Err("no data yet: put market files in this folder, or run `tradewind fetch`".into())
            } else {
                Ok(table)
            }
        });
        ui.panel("Series", self.report.is_fresh(), table, |ui, table| {
            let mut shown = table.select(&[
                "series",
                "coverage",
                "freshness",
                "resolution",
                "missing",
                "first",
                "last",
                "source",
                "periods",
                "gaps",
            ]);
            shown.columns[3] = "step".into();
            let detail = table
                .select(&["source", "first", "last", "gaps"])
                .rows
                .get(ui.selected)
                .map(|row| row.iter().map(|cell| cell.shown()).collect::<Vec<_>>());
            shown
                .rows
                .iter_mut()
                .flat_map(|row| &mut row[5..7])
                .for_each(|cell| *cell = cell.shown().chars().take(10).collect::<String>().into());
            ui.table(&shown, Some(ui.selected), |row| Some(Target::Row(row)));
            let note = detail.into_iter().flat_map(|cells| {
                [cells[0].clone(), format!("{} to {}", cells[1], cells[2]), format!("gaps: {}", cells[3])]
            });
            let muted = ui.theme.muted;
            ui.footnote(note.map(|text| tinted(text, muted)));
        });
    }

    fn findings(&self, ui: &mut Ui<'_>) {
        let theme = ui.theme;
        let entry = |label: &str, colour, text: String| {
            Line::from(vec![strong(format!("{label} "), colour), tinted(text, theme.text)])
        };
        let mut lines: Vec<Line<'_>> =
            self.texts("errors").into_iter().map(|row| entry("error", theme.bad, row.concat())).collect();
        lines.extend(self.texts("warnings").into_iter().map(|row| entry("warning", theme.warning, row.concat())));
        lines.extend(self.texts("conflicts").into_iter().map(|row| {
            entry(
                "conflict",
                theme.warning,
                format!("{}: {} overrules {} in {} values from {}", row[0], row[3], row[4], row[1], row[2]),
            )
        }));
        lines.extend(self.texts("unused_files").into_iter().map(|row| entry("not used", theme.muted, row.join(": "))));
        let title = format!("Errors and warnings: {}", lines.len());
        let supply =
            |row: Vec<String>| entry("missing", theme.muted, format!("{} from {}: {}", row[0], row[1], row[2]));
        lines.extend(self.texts("feeds").into_iter().map(supply));
        let content = self
            .report
            .shown()
            .and_then(|_| if lines.is_empty() { Err("nothing looks wrong".into()) } else { Ok(lines) });
        ui.panel(title, self.report.is_fresh(), content, |ui, lines| {
            let scroll = if ui.focused { ui.selected.min(lines.len() - 1) } else { 0 };
            ui.text(lines[scroll..].to_vec());
        });
    }

    fn desks(&self, ui: &mut Ui<'_>) {
        let theme = ui.theme;
        ui.panel("Desks", self.report.is_fresh(), self.report.shown(), |ui, _| {
            let (desks, room) = (self.texts("desks"), usize::from(ui.area.width).saturating_sub(14));
            let state = |needs: &str| match needs {
                "" => vec!["✓ ready".to_owned()],
                _ => wrapped(&format!("✗ needs {needs}"), room),
            };
            let mut states = Vec::from_iter(desks.iter().map(|row| state(&row[2])));
            // Every desk keeps a line: the longest lists give way, and the zoom shows them whole.
            while states.iter().map(Vec::len).sum::<usize>() > usize::from(ui.area.height).max(desks.len()) {
                let Some(longest) = states.iter_mut().max_by_key(|lines| lines.len()) else { break };
                longest.pop();
                longest.last_mut().into_iter().for_each(|line| line.push('…'));
            }
            let lines = desks.iter().zip(states).flat_map(|(row, lines)| {
                let colour = if row[2].is_empty() { theme.good } else { theme.warning };
                let names = [row[0].as_str()].into_iter().chain(std::iter::repeat(""));
                names
                    .zip(lines)
                    .map(move |(name, line)| vec![strong(format!(" {name:11}"), theme.text), tinted(line, colour)])
            });
            lines.enumerate().for_each(|(row, line)| ui.line(row, line));
        });
    }

    fn files(&self, ui: &mut Ui<'_>) {
        let theme = ui.theme;
        let line = |row: Vec<String>| {
            let unused = if row[3].is_empty() { String::new() } else { format!("; not used: {}", row[3]) };
            Line::from(vec![
                strong(format!("{} ", row[0]), theme.text),
                tinted(format!("{}, {} series{unused}", row[1], row[2]), theme.muted),
            ])
        };
        ui.panel("Files", self.report.is_fresh(), self.report.shown(), |ui, _| {
            let files = self.texts("files");
            let scroll = if ui.focused { ui.selected.min(files.len().saturating_sub(1)) } else { 0 };
            ui.text(files.into_iter().skip(scroll).take(100).map(line).collect());
        });
    }
}

impl Screen for Data {
    fn sync(&mut self, scene: &Scene) {
        let workspace = scene.workspace.clone();
        self.report.request(scene, (), move |context| {
            let old = crate::forecast::horizon::old_data_end(context.view, crate::market::Time::now())
                .filter(|end| workspace.root.is_some() && *end < context.view.time());
            Ok(data_report(&workspace, context.view, old.map_or(context.view.time(), |_| crate::market::Time::now())))
        });
    }

    fn progress(&self) -> Option<&Progress> {
        self.report.progress()
    }

    fn layout(&self, area: Rect, roomy: bool) -> Vec<Rect> {
        let most = area.height.saturating_sub(if roomy { 12 } else { 7 });
        let wanted = (self.texts("series").len() as u16 + 3).max(7).min(most);
        let [series, rest] = rows(area, [Length(wanted), Fill(1)]);
        let [findings, side] = columns(rest, [Fill(2), Fill(3)]);
        let [desks, files] =
            if roomy { rows(side, [Length(7.max(side.height / 2)), Fill(1)]) } else { [side, Rect::ZERO] };
        vec![series, findings, desks, files]
    }

    fn draw(&self, panel: usize, ui: &mut Ui<'_>) {
        [Self::series, Self::findings, Self::desks, Self::files][panel](self, ui);
    }

    fn rows(&self) -> usize {
        ["series", "files", "warnings", "unused_files", "feeds"]
            .iter()
            .filter_map(|key| self.table(key).ok())
            .map(|table| table.rows.len())
            .max()
            .unwrap_or(0)
    }

    fn explain(&self, scene: &Scene) -> String {
        match &scene.workspace.root {
            Some(root) => format!(
                "Watching {}: a file saved there is read at once, and a broken one keeps its last good data.",
                root.display()
            ),
            None => {
                "These series are simulated from a seed. `tradewind init DIR --demo` writes them out as files.".into()
            }
        }
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("coverage", "the whole span from left to right: ▆ complete, ▄ some gaps, ▁ mostly gaps, · nothing"),
            ("freshness", "from the end of the newest value to now"),
            ("step", "the time between values"),
            ("missing", "periods without a value between the first and the last"),
            ("conflict", "two files give different values for a period; the one modified last wins"),
        ]
    }
}
