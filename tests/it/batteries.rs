//! A battery of 10 MW and 20 MWh in the book, on markets that have only some of its series.

use chrono::Timelike;

use crate::prices::wave;
use crate::support::{Folder, Time, assert_close, assert_has, every, figure, stamp, time};

const DAYS: &str = "--from 2025-02-20 --to 2025-02-22";

type Series = (&'static str, fn(Time) -> f64);

const AUCTION: Series = ("day_ahead_price", wave);

/// It keeps its side of the auction for some hours.
const IMBALANCE: Series =
    ("imbalance_price", |at| wave(at) + if at.timestamp() / 900 % 37 < 18 { 70.0 } else { -70.0 });

fn market(profile: &str, columns: &[Series]) -> Folder {
    let folder = Folder::of_market(profile);
    folder.append("tradewind.toml", "[battery]\npower_mw = 10\nenergy_mwh = 20\n");
    let row = |at| {
        format!("{}{}\n", stamp(at), String::from_iter(columns.iter().map(|(_, value)| format!(",{:.2}", value(at)))))
    };
    let header = Vec::from_iter(columns.iter().map(|(name, _)| *name)).join(",");
    let rows = String::from_iter(
        every(if profile == "GB" { 30 } else { 15 }, time("2025-02-01"), time("2025-02-24")).map(row),
    );
    folder.write("market.csv", format!("time,{header}\n{rows}"));
    folder
}

#[test]
fn auction_prices_alone_give_arbitrage_within_the_cycles_allowed() {
    let folder = market("DE", &[AUCTION]);
    let (alone, book) = (folder.backtest("storage", DAYS).0, folder.backtest("book", DAYS).0);
    assert!(figure(&alone, "profit") > 3000.0 && alone["skipped"] == 0 && alone["capacity_profit"] == 0.0, "{alone:#}");
    assert_close(figure(&book, "profit"), figure(&alone, "profit"), 0.01);
    assert_has(&alone["notes"].to_string(), &["afrr is not traded", "afrr_up_capacity_price"]);
    let (_, ledger) = folder.backtest("book", &format!("{DAYS} --set battery.max_cycles_per_day=0.5"));
    for day in ledger.numbers("metered_mwh").chunks(96) {
        assert_close(day.iter().map(|given| given.max(0.0)).sum::<f64>() / 0.9f64.sqrt(), 10.0, 1e-3);
    }
}

#[test]
fn no_capacity_price_is_assumed_unless_the_user_sets_one() {
    let folder = market(
        "DK1",
        &[AUCTION, ("afrr_up_activated_mw", |at| f64::from(at.minute())), ("afrr_down_activated_mw", |_| 9.0)],
    );
    assert_eq!(folder.backtest("storage", DAYS).0["capacity_profit"], 0.0);
    let (assumed, _) = folder.backtest("storage", &format!("{DAYS} --set storage.capacity_price=30"));
    assert!(figure(&assumed, "capacity_profit") > 0.0);
    assert_has(&assumed["notes"].to_string(), &["storage.capacity_price = 30 is ASSUMED"]);
}

#[test]
fn fcr_is_sold_in_whole_lots_and_a_lost_block_goes_to_arbitrage() {
    let price = |at: Time| if stamp(at).starts_with("2025-02-21") { 0.5 } else { 60.0 };
    let folder = market("DE", &[AUCTION, ("fcr_capacity_price", price)]);
    let bids = |day: &str| {
        let orders = folder.run(&format!("offer book . --day {day}")).csv();
        let at = |venue: &str| Vec::from_iter(orders.rows.iter().filter(|row| row.text("venue") == venue).cloned());
        (at("fcr"), at("day-ahead").iter().map(|row| row.number("volume_mw").abs()).sum::<f64>())
    };
    let ((won, idle), (lost, traded)) = (bids("2025-02-20"), bids("2025-02-21"));
    assert_eq!([won.len(), lost.len()], [96; 2]);
    assert!(won.iter().all(|bid| bid.number("volume_mw") == 8.0 && (0.5..60.0).contains(&bid.number("price"))));
    assert!(idle < 1e-6 && traded > 100.0, "{idle} and {traded}");
    let (summary, _) = folder.backtest("book", "--from 2025-02-20 --to 2025-02-20 --venues fcr");
    assert_close(figure(&summary, "capacity_revenue"), 8.0 * 24.0 * 60.0, 0.01);
    assert!(figure(&summary, "running_cost") < 0.0 && summary["penalties"] == 0.0);
    assert_has(&summary["notes"].to_string(), &["ASSUMED at each product's mean usage"]);
}

#[test]
fn gb_response_fits_beside_the_energy_that_was_sold_before_it() {
    let folder = market("GB", &[AUCTION, ("dc_low_capacity_price", |_| 6.0), ("dr_high_capacity_price", |_| 5.0)]);
    let (both, _) = folder.backtest("book", DAYS);
    for venue in ["day-ahead", "response"] {
        let (one, _) = folder.backtest("book", &format!("{DAYS} --venues {venue}"));
        assert!(figure(&both, "profit") > figure(&one, "profit") && figure(&one, "profit") > 0.0, "{venue}");
    }
    assert_eq!([&both["penalties"], &both["skipped"]].map(|it| it.as_f64()), [Some(0.0); 2]);
}

#[test]
fn real_time_runs_on_prices_alone_and_waits_for_their_publisher() {
    let folder = market("DK1", &[AUCTION, IMBALANCE]);
    let share =
        |options: &str| figure(&folder.backtest("real-time", &format!("{DAYS} {options}")).0, "percent_of_perfect");
    let [robust, late, at_once] =
        ["", "--strategy optimal", "--strategy optimal --set data.delay_minutes.imbalance_price=0"].map(share);
    assert!(
        0.0 < robust && robust < 100.0 && 0.0 < late && late < at_once && at_once < 100.0,
        "{robust}, {late}, {at_once}"
    );
    // At 12:00 the newest price that is out is that of 11:00.
    let position = || folder.run("forecast imbalance-price . --as-of 2025-02-21T12:00Z").csv().rows.pop();
    let before = position();
    let change = |from: &str| {
        folder.edit_rows("market.csv", |row| {
            if row.text("time") >= from {
                row.set("imbalance_price", 999)
            }
        })
    };
    change("2025-02-21T11:15");
    assert_eq!(position(), before);
    change("2025-02-21T11:00");
    assert_ne!(position(), before);
}

#[test]
fn the_book_trades_around_its_schedule_unless_the_market_forbids_it() {
    let profit = |folder: &Folder, options: &str| folder.backtest("book", &format!("{DAYS} {options}")).0;
    let belgium = market("BE", &[AUCTION, IMBALANCE]);
    let (all, energy) = (profit(&belgium, ""), profit(&belgium, "--venues day-ahead"));
    assert!(figure(&all, "profit") > figure(&energy, "profit") && all["penalties"] == 0.0, "{all:#}");
    let germany = market("DE", &[AUCTION, IMBALANCE]);
    let named = profit(&germany, "--venues day-ahead,imbalance");
    assert_eq!([&named["venues"], &profit(&germany, "")["venues"]], ["day-ahead"; 2]);
    assert_has(&named["notes"].to_string(), &["the rules of DE forbid it"]);
    assert_has(&germany.backtest("real-time", DAYS).0["notes"].to_string(), &["FORBID"]);
}
