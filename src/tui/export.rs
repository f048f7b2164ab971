//! Exporting what a screen shows: checked, written to files, and recorded in the journal.

use std::path::Path;

use super::app::{App, Asked, Popup};
use super::screens::Export;
use crate::desks::Desk;
use crate::error::Result;
use crate::market::Time;
use crate::output::write_atomically;
use crate::workspace::EXPORTS;
use crate::workspace::journal::{self, Entry, Overridden};

impl App {
    /// An export that fails a check goes only with a `reason`, and asks for one.
    pub fn export(&mut self, reason: Option<&str>) -> Result<()> {
        let Some(scene) = &self.scene else { return Ok(()) };
        let Export { desk, day, rows, forms, refusals: mut checks } = self.tabs[self.tab].screen.export(scene)?;
        if desk.is_some() && scene.settings.risk.limits.any_set() {
            checks.extend(self.tabs.iter().flat_map(|tab| tab.screen.refusals()));
        }
        if !checks.is_empty() && reason.is_none() {
            self.popup =
                Some(Popup::Entry { asked: Asked::Reason, text: String::new(), problem: Some(checks.join("; ")) });
            return Ok(());
        }
        let whose = desk.map_or_else(|| "book".into(), |desk| desk.to_string());
        let stem = format!("{EXPORTS}/{}{whose}-{day}", if scene.settings.data.simulated { "simulated-" } else { "" });
        let (folder, csv) = (self.folder.as_deref().unwrap_or(Path::new(".")), rows.to_csv());
        let replaces = std::fs::read(folder.join(format!("{stem}.csv"))).is_ok_and(|earlier| earlier != csv);
        let others = String::from_iter(forms.iter().map(|(ending, _)| format!(", {ending}")));
        for (ending, bytes) in forms.into_iter().chain([(".csv", csv)]) {
            write_atomically(&folder.join(format!("{stem}{ending}")), &bytes)?;
        }
        let overridden =
            reason.filter(|_| !checks.is_empty()).map(|reason| Overridden { checks, reason: reason.into() });
        let remarks = [
            (replaces, " over DIFFERENT offers"),
            (self.is_doubtful(), " from STALE data"),
            (self.doubts.value().is_some_and(|all| !all.is_empty()), " from DOUBTFUL inputs"),
            (overridden.is_some(), " by OVERRIDE"),
        ];
        if let Some(folder) = &self.folder {
            let entry = Entry::new(&whose, day, &rows, scene.view(), &scene.settings, Time::now())?;
            journal::append(folder, &Entry { overridden, ..entry })?;
        }
        let remarks = String::from_iter(remarks.into_iter().filter_map(|(applies, words)| applies.then_some(words)));
        self.message = (format!("exported {stem}.csv{others}{remarks}"), !remarks.is_empty());
        self.typed_offers &= desk.is_some_and(|desk| desk != Desk::DayAhead);
        Ok(())
    }
}
