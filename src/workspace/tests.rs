//! When values become known, and which of two files wins.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::{Loader, Tail, Workspace};
use crate::market::{Column, Time};
use crate::testing::time;

const GB: &str = "market.profile = 'GB'\n";
const DE: &str = "market.profile = 'DE'\n";

fn save(folder: &Path, name: &str, text: &str, age: u64) {
    std::fs::write(folder.join(name), text).unwrap();
    let file = std::fs::File::options().write(true).open(folder.join(name)).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(age)).unwrap();
}

/// A workspace of files from oldest to newest, whose names sort the other way.
fn workspace(settings: &str, files: &[&str]) -> Workspace {
    let folder = tempfile::tempdir().unwrap();
    save(folder.path(), "tradewind.toml", settings, 0);
    for (age, text) in (1..).zip(files.iter().rev()) {
        save(folder.path(), &format!("{age}.csv"), text, age * 100);
    }
    let mut loader = Loader::new(folder.path(), &[], Tail::Take);
    loader.refresh().unwrap();
    let workspace = loader.workspace(None).unwrap();
    assert_eq!(workspace.inventory.errors, []);
    workspace
}

/// Each change in what is known of the period at 10:00 UTC on 3 July 2024, as `dayThour:minute=value`.
fn history(workspace: &Workspace, column: &str) -> String {
    let (data, column) = (&workspace.data, Column::parse(column).unwrap());
    let period = data.market.period_at(time("2024-07-03T10:00:00Z"));
    let minutes = (0..5 * 1440).map(|minute| Time(time("2024-07-01T00:00:00Z").0 + 60 * minute));
    let mut seen = Vec::from_iter(minutes.filter_map(|at| Some((at, data.as_of(at).series(&column).get(period)?))));
    seen.dedup_by_key(|(_, value)| *value);
    Vec::from_iter(seen.iter().map(|(at, value)| format!("{}={value}", &at.to_string()[9..16]))).join(" ")
}

const EACH_KIND: &str = "wind_forecast_mw,afrr_up_capacity_price,day_ahead_price,load_mw";

fn histories(workspace: &Workspace) -> Vec<String> {
    EACH_KIND.split(',').map(|column| history(workspace, column)).collect()
}

#[test]
fn without_issue_times_each_kind_has_its_rule() {
    let file = format!("time,{EACH_KIND}\n2024-07-03T10:00Z,1,2,3,4");
    assert_eq!(histories(&workspace(DE, &[&file])), ["1T10:01=1", "2T08:00=2", "2T11:00=3", "3T10:15=4"]);
    // Given twice, the rows take the long way through merging.
    assert_eq!(histories(&workspace(DE, &[&file, &file])), histories(&workspace(DE, &[&file])));
    let delayed = workspace(&format!("{GB}data.delay_minutes.load_mw = 45"), &[&file]);
    assert_eq!(histories(&delayed), ["1T08:21=1", "2T09:00=2", "2T09:20=3", "3T11:15=4"]);
}

#[test]
fn an_issue_time_cannot_reveal_an_auction_or_an_outturn_early() {
    let file = format!("time,issued,{EACH_KIND}\n2024-07-03T10:00Z,2024-07-01T06:00Z,1,2,3,4");
    assert_eq!(histories(&workspace(DE, &[&file])), ["1T06:00=1", "2T07:01=2", "2T10:01=3", "3T10:15=4"]);
}

#[test]
fn the_newest_issue_known_wins_whichever_file_has_it() {
    let issue = |at: &str, value| format!("time,issued,wind_forecast_mw\n2024-07-03T10:00Z,2024-07-02T{at}Z,{value}");
    let workspace = workspace(DE, &[&issue("18:00", 2), &issue("06:00", 1)]);
    assert_eq!(history(&workspace, "wind_forecast_mw"), "2T06:00=1 2T18:00=2");
    assert_eq!(workspace.inventory.conflicts(), 0);
}

#[test]
fn an_hourly_outturn_is_known_only_when_its_hour_has_ended() {
    let file = "time,load_mw\n2024-07-03T10:00Z,1\n2024-07-03T11:00Z,2\n2024-07-03T12:00Z,3\n";
    assert_eq!(history(&workspace(DE, &[file]), "load_mw"), "3T11:00=1");
}

#[test]
fn finer_rows_make_a_period_once_all_are_known() {
    let rows = "time,load_mw,wind_mw,marginal_up_price\n\
                2024-07-03T10:00Z,1,1,9\n2024-07-03T10:05Z,2,,\n2024-07-03T10:10Z,6,1,7";
    let workspace = workspace(&format!("{DE}data.delay_minutes.load_mw = 10"), &[rows]);
    let got = ["load_mw", "wind_mw", "marginal_up_price"].map(|column| history(&workspace, column));
    assert_eq!(got, ["3T10:25=3", "", "3T10:35=9"]);
}

#[test]
fn a_later_file_corrects_a_period_and_the_conflict_is_counted() {
    let files = [
        "time,load_mw\n2024-07-03T10:00Z,1\n2024-07-03T10:15Z,5",
        "time,load_mw\n2024-07-03T10:00Z,2\n2024-07-03T10:15Z,5",
    ];
    let newest = workspace(DE, &files);
    assert_eq!((history(&newest, "load_mw").as_str(), newest.inventory.conflicts()), ("3T10:15=2", 1));
    assert_eq!(history(&workspace(&format!("{DE}data.precedence = 'name'"), &files), "load_mw"), "3T10:15=1");
}

#[test]
fn equal_prices_correct_an_earlier_unequal_pair() {
    let file = |prices| {
        format!(
            "Settlement Date,Settlement Period,System Sell Price,System Buy Price,Net Imbalance Volume\n2024-07-03,23,{prices},1"
        )
    };
    let workspace = workspace(GB, &[&file("40,60"), &file("50,50")]);
    assert_eq!(history(&workspace, "imbalance_price_long"), "3T10:52=50");
    assert_eq!(history(&workspace, "imbalance_price_short"), "3T10:52=50");
}

#[test]
fn the_last_good_data_outlasts_the_wait_for_a_broken_last_line() {
    let folder = tempfile::tempdir().unwrap();
    save(folder.path(), "tradewind.toml", DE, 0);
    let mut loader = Loader::new(folder.path(), &[], Tail::Wait);
    for age in [0, 3600] {
        save(folder.path(), "a.csv", "time,load_mw\n2024-07-03T10:00Z,1\n2024-07-03T10:15Z,oops", age);
        loader.refresh().unwrap();
    }
    let workspace = loader.workspace(None).unwrap();
    assert_eq!((history(&workspace, "load_mw").as_str(), workspace.inventory.errors.len()), ("3T10:15=1", 1));
}

#[test]
fn the_imbalance_price_s_delay_holds_for_its_pair_too() {
    let file = "time,imbalance_price_long,imbalance_price_short\n2024-07-03T10:00Z,1,2\n";
    let workspace = workspace(&format!("{GB}data.delay_minutes.imbalance_price = 60"), &[file]);
    assert_eq!(history(&workspace, "imbalance_price_short"), "3T11:30=2");
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let file = std::fs::File::create(folder.path().join("a.csv")).unwrap();
    file.set_len(crate::read::limits::FILE_BYTES.most as u64 + 1).unwrap();
    let mut loader = Loader::new(folder.path(), &[], Tail::Take);
    loader.refresh().unwrap();
    assert!(loader.inventory().errors[0].to_string().contains("bytes in a file"));
}
