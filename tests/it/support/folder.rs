//! Temporary workspaces.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use super::{Csv, Row, Run, tradewind};

/// The small demo's files with their text.
static DEMO: LazyLock<Vec<(String, String)>> = LazyLock::new(|| {
    let folder = Folder::empty();
    folder.run("init . --demo").ok();
    let recent = |name: &str| {
        let text = folder.read(name);
        // Rows begin with their time, and the header with a letter, which sorts after any.
        text.split_inclusive('\n').filter(|line| !name.ends_with(".csv") || *line >= "2025-03-12").collect()
    };
    folder.files().iter().map(|name| (name.clone(), recent(name))).collect()
});

/// A folder that is removed when dropped. Commands run inside it, so `.` names the workspace.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub const MARKET: &str = "simulated-market.csv";
    pub const PORTFOLIO: &str = "simulated-portfolio.csv";

    pub fn empty() -> Self {
        Self(tempfile::Builder::new().prefix("tradewind-").tempdir().unwrap())
    }

    /// A workspace with settings and no data.
    pub fn of_market(profile: &str) -> Self {
        let folder = Self::empty();
        folder.write("tradewind.toml", format!("[market]\nprofile = \"{profile}\"\n"));
        folder
    }

    /// The simulated GB market from 2025-03-12, with the assets `farm`, `field` and `cell`, and cheap forecasts of the
    /// reserve market. Outturns end early on 2025-05-20, and forecasts reach to the end of the next day.
    pub fn book() -> Self {
        let folder = Self::empty();
        DEMO.iter().for_each(|(name, text)| folder.write(name, text));
        folder.append("tradewind.toml", "\n[forecast]\nreserve_prices = \"persistence\"\n");
        folder
    }

    /// The same as the first release wrote it: without `[assets]`, and with the two plants as one of 180 MW.
    pub fn demo() -> Self {
        let folder = Self::book();
        folder.write("tradewind.toml", include_str!("../../fixtures/release/demo.toml"));
        let text = folder.read(Self::PORTFOLIO).replacen("farm.production", "production", 1).replacen(
            "field_ssrd",
            "farm_ssrd",
            1,
        );
        let mut csv = Csv::parse(&text);
        for row in csv.rows.iter_mut().filter(|row| !row.text("production_mw").is_empty()) {
            row.set("production_mw", format!("{:.2}", row.number("production_mw") + row.number("field.production_mw")));
        }
        let columns = ["time", "production_mw", "weather_farm_ssrd", "weather_farm_u100", "weather_farm_v100"];
        folder.write(Self::PORTFOLIO, csv.select(&columns).to_string());
        folder
    }

    /// The demo with a cheap production model, for tests that forecast every day of it.
    pub fn quick_demo() -> Self {
        let folder = Self::demo();
        folder.append("tradewind.toml", "\n[forecast]\nproduction = \"climatology\"\n");
        folder
    }

    pub fn copy_of(source: &Path) -> Self {
        let folder = Self::empty();
        files(source).iter().for_each(|name| folder.write(name, std::fs::read(source.join(name)).unwrap()));
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn files(&self) -> Vec<String> {
        files(self.path())
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// Saves as an editor does, by writing and renaming.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let (path, draft) = (self.path().join(name), self.path().join(".draft"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&draft, content).unwrap();
        std::fs::rename(draft, path).unwrap();
    }

    pub fn append(&self, name: &str, text: &str) {
        self.write(name, self.read(name) + text);
    }

    pub fn csv(&self, name: &str) -> Csv {
        Csv::parse(&self.read(name))
    }

    pub fn edit(&self, name: &str, change: impl FnOnce(&mut Csv)) {
        let mut csv = self.csv(name);
        change(&mut csv);
        self.write(name, csv.to_string());
    }

    pub fn edit_rows(&self, name: &str, change: impl FnMut(&mut Row)) {
        self.edit(name, |csv| csv.rows.iter_mut().for_each(change));
    }

    /// The program with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = tradewind();
        command.current_dir(self.path()).args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// The summary and the ledger of `backtest DESK . OPTIONS`.
    #[track_caller]
    pub fn backtest(&self, desk: &str, options: &str) -> (serde_json::Value, Csv) {
        let outside = Self::empty();
        let mut command = self.command(&format!("backtest {desk} . {options} --format json --ledger"));
        (Run::of(command.arg(outside.path().join("ledger.csv"))).json(), outside.csv("ledger.csv"))
    }
}

/// The paths of all files under `root`, relative to it and in order.
fn files(root: &Path) -> Vec<String> {
    let entries = walkdir::WalkDir::new(root).sort_by_file_name().into_iter().map(Result::unwrap);
    let name = |entry: walkdir::DirEntry| entry.path().strip_prefix(root).unwrap().to_string_lossy().replace('\\', "/");
    entries.filter(|entry| entry.file_type().is_file()).map(name).collect()
}
