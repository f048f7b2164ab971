//! Later fetches ask only for what is lacking, and leave what one whole fetch would.

use std::io::Read;

use super::{assert_series, stored, weather_only};
use crate::support::mock::{Mock, Reply};
use crate::support::publishers::{self, value};
use crate::support::{Folder, Running, assert_has, eventually, time};

const WINTER: &str = "--from 2025-01-02 --to 2025-02-20";

fn contents(folder: &Folder) -> Vec<(String, String)> {
    folder.files().into_iter().map(|name| (folder.read(&name), name)).collect()
}

#[test]
fn a_killed_fetch_resumes() {
    let (mock, folder, whole) = (Mock::start(), weather_only(), weather_only());
    mock.interfere(|call| (call.from > time("2025-01-20")).then_some(Reply::Silence));
    let running = Running::start(&mut mock.command(&folder, WINTER));
    assert!(eventually(|| mock.calls("meteo").len() == 3));
    drop(running);
    folder.run("check .").ok();
    mock.reset();
    mock.fetch(&folder, WINTER).ok();
    assert_eq!(mock.calls("meteo")[0].from, time("2025-01-27"));
    mock.fetch(&whole, WINTER).ok();
    assert!(contents(&folder) == contents(&whole));
    mock.reset();
    mock.fetch(&folder, WINTER).ok();
    assert!(mock.calls("meteo").is_empty());
}

#[test]
fn a_top_up_asks_again_for_recent_days_and_replaces_files_whole() {
    let (mock, folder, file) = (Mock::start(), weather_only(), "fetched/weather-farm/2025-06.csv");
    mock.fetch(&folder, "--from 2025-06-02 --as-of 2025-06-10T08:00Z").ok();
    let (before, mut reader) = (folder.read(file), std::fs::File::open(folder.path().join(file)).unwrap());
    mock.reset();
    mock.fetch(&folder, "--as-of 2025-06-15T08:00Z").ok();
    assert_eq!(Vec::from_iter(mock.calls("meteo").iter().map(|call| call.from)), [time("2025-06-08")]);
    assert_series(&stored(&folder, "weather-farm"), "weather_farm_v100", 60, ["2025-06-01", "2025-06-17"], |_| 0.0);
    let mut seen = String::new();
    reader.read_to_string(&mut seen).unwrap();
    assert!(seen == before, "the file changed under its reader");
    assert_eq!(folder.files(), [file, "tradewind.toml"]);
}

#[test]
fn a_hole_in_an_answer_is_reported_and_filled_later() {
    let (mock, folder, days) = (Mock::start(), Folder::of_market("GB"), "--from 2025-01-10 --to 2025-01-13");
    mock.interfere(|call| {
        let mut auction = publishers::neso_auction(call.from, call.to);
        auction["result"]["records"].as_array_mut()?.retain(|row| row["Date"] != "2025-01-11");
        let prices = (call.is("2025-01-12")).then(|| Reply::ok(r#"{"metadata":{"datasets":["DISEBSP"]},"data":[]}"#));
        call.is("neso").then(|| Reply::ok(auction.to_string())).or(prices)
    });
    let run = mock.fetch(&folder, days);
    assert!(!run.ok().is_empty());
    assert_has(&run.stderr, &["neso-auction", "2025-01-11", "elexon-prices", "2025-01-12"]);
    mock.reset();
    mock.fetch(&folder, days).ok();
    assert_eq!(Vec::from_iter(mock.calls("").iter().map(|call| call.from)), ["2025-01-11", "2025-01-12"].map(time));
    assert_series(&stored(&folder, "neso-auction"), "day_ahead_price", 60, ["2025-01-09", "2025-01-14"], value);
}

#[test]
fn settled_values_replace_provisional_ones_for_good() {
    let (mock, folder) = (Mock::start(), Folder::of_market("BE"));
    mock.fetch(&folder, "--from 2025-06-09 --as-of 2025-06-10T08:00Z").ok();
    // Only the current sets have news this time, so their files would be the newest.
    mock.fetch(&folder, "--from 2025-06-09 --as-of 2025-06-11T08:00Z").ok();
    mock.interfere(|call| {
        call.is("ods001").then(|| Reply::ok(publishers::elia("ods001", call.from, time("2025-06-11"))))
    });
    mock.fetch(&folder, "--from 2025-06-09 --as-of 2025-06-12T08:00Z").ok();
    let all = folder.run("convert .").csv();
    assert_series(&all, "load_mw", 15, ["2025-06-09", "2025-06-11"], value);
    assert_series(&all, "load_mw", 15, ["2025-06-12", "2025-06-13"], |start| value(start) + 1000.0);
}

#[test]
fn a_revision_is_dated_and_the_first_publication_stays() {
    let (mock, folder) = (Mock::start(), Folder::of_market("GB"));
    folder.append(
        "tradewind.toml",
        "[data]\nskip_feeds = ['neso', 'weather', 'elexon-load', 'elexon-wind', 'elexon-market']\n",
    );
    let fetch = |now: &str| {
        let before = mock.calls("elexon").len();
        mock.fetch(&folder, &format!("--from 2025-01-10 --to 2025-01-10 --as-of {now}T08:00Z")).ok();
        mock.calls("elexon").len() - before
    };
    mock.interfere(|call| {
        Some(Reply::ok(
            publishers::elexon_prices(call.from, call.to).replace("\"systemBuyPrice\":", "\"systemBuyPrice\":9"),
        ))
    });
    fetch("2025-01-11");
    mock.reset();
    // Once a day while it may change, and never after that.
    assert_eq!(["2025-01-20", "2025-01-20", "2025-01-21", "2025-02-15", "2025-02-16"].map(fetch), [2, 0, 2, 2, 0]);
    let (prices, noon) = (stored(&folder, "elexon-prices"), time("2025-01-10T12:00"));
    let at_noon = |column: &'static str| {
        let rows = prices.having(column).into_iter().filter(|row| row.time() == noon);
        Vec::from_iter(rows.map(|row| format!("{} {}", row.text("issued"), row.text(column))))
    };
    let price = value(noon) + 5.0;
    assert_eq!(at_noon("imbalance_price_short"), [format!(" 9{price}"), format!("2025-01-20T08:00:00Z {price}")]);
    assert_eq!(at_noon("system_short_mw").len(), 1);
}

#[test]
fn follow_outlasts_a_failure_and_goes_on_asking() {
    let (mock, folder, mut first) = (Mock::start(), weather_only(), true);
    mock.interfere(move |_| std::mem::take(&mut first).then(|| Reply::Answer(404, "gone".into())));
    let options = "--from 2025-06-02 --as-of 2025-06-10T08:00Z --follow --interval 1";
    let _running = Running::start(&mut mock.command(&folder, options));
    assert!(eventually(|| mock.calls("meteo").len() >= 3));
    let firsts: Vec<_> = mock.calls("meteo").iter().map(|call| call.from).collect();
    assert_eq!(firsts[..3], ["2025-06-01", "2025-06-01", "2025-06-08"].map(time));
}
