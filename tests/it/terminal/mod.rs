//! The workstation, driven by keys. Its figures are compared with the commands', not with a layout.

mod book;
mod looks;

use crate::support::pty::Terminal;
use crate::support::{Folder, assert_has, figure};

/// A small demo whose risk window is short, so that it opens quickly.
fn desk() -> Folder {
    let folder = Folder::quick_demo();
    folder.write("tradewind.toml", folder.read("tradewind.toml").replace("[risk]", "[risk]\nwindow_days = 10"));
    folder
}

/// The revenue per MWh and the CVaR that the screen must show under `dials`.
fn figures(folder: &Folder, dials: &str) -> [String; 2] {
    let (summary, _) = folder.backtest("day-ahead", &format!("--from 2025-05-11 --to 2025-05-20 {dials}"));
    let cvar = summary["cvar"].as_f64().unwrap().round() as i64;
    let cvar = if cvar < 1000 { cvar.to_string() } else { format!("{},{:03}", cvar / 1000, cvar % 1000) };
    [format!("{:.2}", summary["revenue_per_mwh"].as_f64().unwrap()), cvar]
}

fn opened(folder: &Folder, variables: &[(&str, &str)]) -> Terminal {
    let mut terminal = Terminal::open(folder, ".", variables);
    terminal.shows(&figures(folder, ""));
    terminal
}

#[track_caller]
fn assert_exports(terminal: &mut Terminal, folder: &Folder, dials: &str) {
    let offers = folder.run(&format!("offer day-ahead . {dials}"));
    terminal.press("e");
    let is_export =
        |name: &String| name.starts_with("exports/") && name.ends_with(".csv") && folder.read(name) == offers.ok();
    terminal.until("the export", |_| folder.files().iter().any(is_export));
}

#[test]
fn the_demo_opens_labelled_and_quitting_restores_the_terminal() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "", &[]);
    terminal.shows(&["SIMULATED", "Day-ahead"]);
    assert!(!terminal.is_restored());
    terminal.press("q");
    assert!(terminal.ended().success());
    terminal.until("a restored terminal", Terminal::is_restored);
    assert!(folder.files().is_empty());
}

#[test]
fn dials_change_offers_and_risk_as_the_commands_do() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    assert_exports(&mut terminal, &folder, "");
    let (before, settings) = (figures(&folder, ""), folder.read("tradewind.toml"));
    terminal.press("+s");
    terminal.until("saved dials", |_| folder.read("tradewind.toml") != settings);
    let after = figures(&folder, "");
    assert!(before[0] != after[0] && before[1] != after[1]);
    terminal.shows(&after);
    assert_exports(&mut terminal, &folder, "");
    terminal.press("\r0.37\r");
    terminal.shows(&figures(&folder, "--eta 0.37"));
    assert_exports(&mut terminal, &folder, "--eta 0.37");
}

#[test]
fn saving_dials_keeps_comments() {
    let folder = desk();
    let settings = folder.read("tradewind.toml").replace("[day_ahead]", "[day_ahead]\neta = 0.2 # agreed with risk");
    folder.write("tradewind.toml", &settings);
    let mut terminal = opened(&folder, &[]);
    terminal.press("\r0.45\rs");
    terminal.until("saved dials", |_| folder.read("tradewind.toml") != settings);
    let saved = folder.read("tradewind.toml");
    assert_has(&saved, &Vec::from_iter(settings.replace("eta = 0.2 #", "eta = 0.45 #").lines()));
}

#[test]
fn saved_files_update_the_screen_and_a_broken_one_keeps_the_data() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    let set_price = |text: &str| folder.edit(Folder::MARKET, |csv| csv.rows[3200].set("day_ahead_price", text));
    let before = figures(&folder, "");
    set_price("4000");
    let after = figures(&folder, "");
    assert_ne!(before, after);
    terminal.shows(&after);
    set_price("4x");
    terminal.shows(&[Folder::MARKET, "line 3202", "column 2", &after[0], &after[1]]);
    set_price("9000");
    terminal.shows(&figures(&folder, ""));
    terminal.hides("line 3202");
}

#[test]
fn a_dropped_connection_ends_the_process() {
    let folder = desk();
    // In the second the shell ignores the hang-up, so that the program gets no signal.
    for script in ["exec \"$0\" .", "trap '' HUP; \"$0\" .; exit"] {
        let mut terminal = Terminal::script(&folder, script);
        terminal.shows(&["CVaR"]);
        terminal.hang_up();
        assert!(terminal.ended().exit_code() <= 1);
    }
}

#[test]
fn suspending_and_terminating_give_the_terminal_back() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    terminal.press("\x1a");
    terminal.until("a restored terminal", Terminal::is_restored);
    // The process stops just after it restores the terminal, and a signal sent before then is lost.
    terminal.until("the resumed screen", |terminal| {
        terminal.signal("CONT");
        terminal.screen().alternate_screen()
    });
    terminal.press("\r0.37\r");
    terminal.shows(&figures(&folder, "--eta 0.37"));
    terminal.signal("TERM");
    terminal.ended();
    terminal.until("a restored terminal", Terminal::is_restored);
}

#[test]
fn an_override_is_exported_and_recorded() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    terminal.press("o12.5\r");
    terminal.shows(&["offer 12.5 MWh set by hand"]);
    // An export is refused until the offers have been recomputed.
    terminal.until("the export", |terminal| {
        terminal.press("e");
        terminal.screen().contents().contains("exported")
    });
    terminal.press("q");
    assert!(terminal.ended().success());
    let entry: serde_json::Value = serde_json::from_str(folder.read("journal.jsonl").lines().next().unwrap()).unwrap();
    let recorded = Vec::from_iter(entry["offers"].as_array().unwrap().iter().map(|row| figure(row, "offer_mwh")));
    let export = folder.csv(&format!("exports/simulated-day-ahead-{}.csv", entry["day"].as_str().unwrap()));
    assert_eq!(export.numbers("offer_mwh"), recorded);
    let model = folder.run("offer day-ahead .").csv().numbers("offer_mwh");
    let typed = recorded.iter().zip(&model).filter(|(ours, model)| ours != model).map(|(ours, _)| *ours);
    assert_eq!(Vec::from_iter(typed), [12.5]);
}

#[test]
fn a_breached_limit_shows_on_the_first_screen_until_it_is_raised() {
    let folder = desk();
    let settings = folder.read("tradewind.toml");
    let limit =
        |most: f64| folder.write("tradewind.toml", format!("{settings}\n[risk.limits]\ndrawdown = {most:.1}\n"));
    limit(-1.0);
    let mut terminal = Terminal::open(&folder, ".", &[]);
    terminal.shows(&["Hedge", "LIMIT", "drawdown"]);
    let banner = |terminal: &mut Terminal| terminal.screen().contents().lines().nth(1).unwrap().trim().to_owned();
    let at_the_gate = banner(&mut terminal);
    terminal.press("[[[6");
    terminal.shows(&["On the worst 1%"]);
    assert_eq!(banner(&mut terminal), at_the_gate);
    limit(1e9);
    terminal.hides("LIMIT");
}

#[test]
fn suspending_stops_a_script_around_the_workstation_too() {
    let folder = desk();
    let script = r#"set -m; sh -c '"$0" .; echo left' "$0"; echo prompt; read line; fg; read line"#;
    let mut terminal = Terminal::script(&folder, script);
    for (shown, keys) in [("Hedge", "\x1a"), ("prompt", "\r"), ("Hedge", "q")] {
        terminal.shows(&[shown]);
        terminal.press(keys);
    }
    terminal.shows(&["\nleft"]);
}

#[test]
fn the_real_time_result_is_that_of_a_backtest_of_the_window() {
    let folder = desk();
    let mut terminal = Terminal::open(&folder, ". --as-of 2025-05-14T18:00Z --set risk.window_days=2", &[]);
    terminal.shows(&["Hedge"]);
    terminal.press("3");
    let net = figure(&folder.backtest("real-time", "--from 2025-05-12 --to 2025-05-13").0, "net_profit").round();
    terminal.until("the net profit", |terminal| {
        let text = terminal.screen().contents().replace(',', "").replace('−', "-");
        text.lines().any(|line| line.contains("net profit") && line.contains(&format!(" {net}")))
    });
}

#[test]
fn the_real_time_screen_exports_what_offer_prints_and_nothing_before_it_is_due() {
    let folder = desk();
    for options in
        ["--as-of 2025-05-15T09:05", "--as-of 2025-05-14T07:35", "--as-of 2025-05-15T22:10 --set real_time.lead=4"]
    {
        let offer = folder.run(&format!("offer real-time . {options}"));
        let mut terminal = Terminal::open(&folder, &format!(". {options}"), &[]);
        terminal.shows(&["Hedge"]);
        terminal.press("3");
        terminal.until("the export", |terminal| {
            terminal.press("e");
            folder
                .files()
                .iter()
                .any(|name| name.starts_with("exports/") && name.ends_with(".csv") && folder.read(name) == offer.ok())
        });
        terminal.press("le");
        terminal.shows(&["has no position to export"]);
    }
}

#[test]
fn an_hour_s_typed_offer_can_be_changed_from_either_half() {
    let folder = desk();
    let mut terminal = Terminal::open(&folder, ". --set day_ahead.product=hour", &[]);
    for (shown, keys) in
        [("17:00: offer", "o10\rl"), ("17:30: offer 10.0 MWh set by hand", "o20\r"), ("20.0 MWh set by hand", "o\r")]
    {
        terminal.shows(&[shown]);
        terminal.press(keys);
    }
    terminal.hides("MWh set by hand");
}

#[test]
fn a_rebound_action_moves_to_its_new_key() {
    let folder = desk();
    let mut terminal =
        Terminal::open(&folder, ". --set keys.quit=[\"x\",\"Ctrl-X\",\"F5\"] --set keys.screen-7=[\"z\"]", &[]);
    terminal.shows(&["x quit", "Hedge"]);
    terminal.press("qz");
    terminal.shows(&["Series", "Desks"]);
    terminal.press("\x18");
    assert!(terminal.ended().success());
}

#[test]
fn hjkl_move_the_cursor_and_pick_dials() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    terminal.shows(&["17:00: offer", "▸η"]);
    for (keys, shown) in [("l", "17:30: offer"), ("hh", "16:30: offer"), ("j", "▸α′"), ("kk", "▸ν")] {
        terminal.press(keys);
        terminal.shows(&[shown]);
    }
}

#[test]
fn the_mouse_picks_periods_dials_and_tabs_and_turns_dials() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    terminal.mouse(0, "17:30");
    terminal.shows(&["17:30: offer"]);
    terminal.mouse(0, "additive");
    terminal.shows(&["▸ν"]);
    terminal.mouse(64, "multiply");
    terminal.shows(&figures(&folder, "--eta 0.15"));
    for (key, shown) in [("+- adjust", "--eta 0.2"), ("- adjust", "--eta 0.15")] {
        terminal.mouse(0, key);
        terminal.shows(&figures(&folder, shown));
    }
    terminal.mouse(0, "←→ period");
    terminal.shows(&["17:00: offer"]);
    terminal.mouse(0, "7 Data");
    terminal.shows(&["Series"]);
}

#[test]
fn the_mouse_can_be_left_to_the_terminal() {
    let folder = Folder::empty();
    let mut terminal = Terminal::open(&folder, "--set display.mouse=false", &[]);
    terminal.shows(&["Hedge"]);
    assert_eq!(terminal.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
}

#[test]
fn a_typed_offer_must_fit_the_plant_and_is_not_lost_unasked() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    assert_exports(&mut terminal, &folder, "");
    terminal.press("o500\r");
    terminal.shows(&["The offer for", "90 MWh"]);
    terminal.press("\x7f\x7f\r");
    terminal.hides("The offer for");
    terminal.press("q");
    terminal.shows(&["typed offers would be lost"]);
    terminal.until("the export", |terminal| {
        terminal.press("e");
        terminal.screen().contents().contains("exported")
    });
    terminal.press("o6\re");
    terminal.shows(&["over DIFFERENT offers"]);
    terminal.press("q");
    assert!(terminal.ended().success());
}

#[test]
fn a_new_file_that_is_not_used_and_another_user_s_export_both_show() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    folder.write("update.csv", "Zeit,P50\n2025-05-21T10:00Z,5\n");
    terminal.shows(&["update.csv is NOT USED"]);
    terminal.press("6");
    terminal.shows(&["nothing has been exported yet"]);
    let mut record = folder.command("offer day-ahead . --as-of 2025-05-14T07:00Z --record");
    crate::support::Run::of(record.env("USER", "night")).ok();
    terminal.hides("nothing has been exported yet");
}

#[test]
fn the_palette_finds_a_dial_a_day_and_a_setting() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    terminal.press(":eta\r0.37\r");
    terminal.shows(&figures(&folder, "--eta 0.37"));
    terminal.press(":fees.day\rmuch\r");
    terminal.shows(&["fees.day_ahead = much", "fees"]);
    terminal.press("\x7f\x7f\x7f\x7f4\r");
    terminal.shows(&figures(&folder, "--eta 0.37 --set fees.day_ahead=4"));
    terminal.press(":13 may\r");
    terminal.shows(&["Tue 13 May"]);
    terminal.press(":risk screen\r");
    terminal.shows(&["the whole day"]);
}

#[test]
fn one_line_gives_the_gravest_note_and_a_key_lists_each_with_its_remedy() {
    let folder = desk();
    let mut terminal = Terminal::open(&folder, ".", &[]);
    terminal.press("6");
    terminal.shows(&["i ", " notes ", " days are too few"]);
    terminal.hides("REPLAYED at the present dials");
    terminal.press("i");
    terminal.shows(&[" days are too few", "REPLAYED at the present dials"]);
}

#[test]
fn a_battery_s_workspace_opens_on_its_own_screen() {
    let folder = desk();
    std::fs::remove_file(folder.path().join(Folder::PORTFOLIO)).unwrap();
    Terminal::open(&folder, ".", &[]).shows(&["Guarantee"]);
}
