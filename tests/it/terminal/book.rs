//! A trading day on the Book screen.

use crate::support::pty::Terminal;
use crate::support::{Folder, assert_has, every, stamp, time};

const TRADES: &str = "trade_id,time,minutes,asset,venue,volume_mw,price
A1,2025-05-13T22:00:00Z,720,portfolio,day-ahead,40,50
A2,2025-05-14T10:00:00Z,720,portfolio,day-ahead,40,50
";

/// A plant whose vendor expects 40 MW, on the morning before 14 May.
fn at_the_gate(settings: &str) -> (Folder, Terminal) {
    let folder = Folder::of_market("GB");
    folder.append(
        "tradewind.toml",
        &format!("[portfolio]\ncapacity_mw = 60\n[exchange]\nportfolio = 'Wind'\n{settings}"),
    );
    let rows =
        every(30, time("2025-05-12T22:00"), time("2025-05-15T22:00")).map(|time| format!("{},40,50,80\n", stamp(time)));
    folder.write(
        "market.csv",
        format!("time,production_forecast_mw,day_ahead_price,imbalance_price\n{}", String::from_iter(rows)),
    );
    let mut terminal = Terminal::open(&folder, ". --as-of 2025-05-13T08:00Z", &[]);
    terminal.press("8");
    (folder, terminal)
}

#[test]
fn a_whole_day_from_the_export_to_the_profit() {
    let (folder, mut terminal) = at_the_gate("");
    terminal.shows(&["closes in 0:20", "not exported yet; all checks pass"]);
    terminal.press("e");
    terminal.shows(&["exported exports/book-2025-05-14.csv", "nothing has changed"]);
    assert_has(&folder.read("exports/book-2025-05-14-nord-pool.json"), &["N2EX_DA_2-20250514-24", "-40.0"]);
    terminal.press(":day_ahead.max_offer_mw = 35\r");
    terminal.shows(&["most MW", "-5.00"]);

    terminal.press("....");
    terminal.shows(&["ASSUMED cleared"]);
    folder.write("trades.csv", TRADES);
    terminal.shows(&["confirmed", "trades.csv reloaded"]);
    terminal.hides("ASSUMED cleared");
    // A list that is being written anew must not pass for a smaller position.
    folder.write("trades.csv", TRADES.split("A2").next().unwrap());
    terminal.shows(&["trades.csv has lost 1 trade"]);

    terminal.press(&".".repeat(50));
    terminal.shows(&["14 May 13:00: 40.0 MW is sold against a forecast of 40.0"]);
    folder.write("trades.csv", TRADES);
    folder.write("newer.csv", "time,issued,production_forecast_mw\n2025-05-14T12:00:00Z,2025-05-14T10:45:00Z,30\n2025-05-14T12:30:00Z,2025-05-14T10:45:00Z,40\n");
    terminal.shows(&["a forecast of 30.0, so you are 10.0 MW short. Buy 10.0 MW intraday."]);
    terminal.press("bbuy 10 at 55 nowhere\r");
    terminal.shows(&["`nowhere` is no asset"]);
    terminal.press(&format!("{}\r", "\x7f".repeat(8)));
    terminal.shows(&["30.0 MW is sold against a forecast of 30.0"]);

    terminal.press("....");
    folder.write("meter.csv", "time,production_mw\n2025-05-14T12:00:00Z,28\n");
    // 20 MWh sold at 50, 5 bought back at 55, and 1 short at 80.
    terminal.shows(&["645.00", "-275.00", "provisional"]);
    assert_eq!(folder.run("pnl . --from 2025-05-14 --to 2025-05-14").csv().numbers("profit"), [645.0]);
}

#[test]
fn a_refused_export_goes_only_with_a_reason() {
    let (folder, mut terminal) = at_the_gate("max_volume_mw = 30");
    terminal.shows(&["REFUSED", "exchange.max_volume_mw"]);
    terminal.press("e");
    terminal.shows(&["To export anyway"]);
    assert!(folder.files().iter().all(|name| !name.starts_with("exports")));
    terminal.press("limit raised by phone\r");
    terminal.shows(&["by OVERRIDE"]);
    assert_has(&folder.read("journal.jsonl"), &["\"reason\":\"limit raised by phone\""]);
}
