//! The workstation, driven by keys. Its figures are compared with the commands', not with a layout.

use vt100::Color;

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

fn colours(variables: &[(&str, &str)]) -> Vec<Color> {
    let folder = desk();
    let mut terminal = opened(&folder, variables);
    let screen = terminal.screen();
    let cells = (0..48).flat_map(|row| (0..160).filter_map(move |column| screen.cell(row, column)));
    cells.flat_map(|cell| [cell.fgcolor(), cell.bgcolor()]).filter(|colour| *colour != Color::Default).collect()
}

#[test]
fn colours_suit_the_terminal() {
    assert_eq!(colours(&[("NO_COLOR", "1"), ("COLORTERM", "truecolor")]), []);
    assert!(colours(&[("COLORTERM", "truecolor")]).iter().any(|colour| matches!(colour, Color::Rgb(..))));
    for (term, palette) in [("xterm-256color", 16..=255), ("xterm", 0..=15)] {
        let used = colours(&[("TERM", term)]);
        assert!(used.iter().any(|colour| *colour != used[0]));
        assert!(used.iter().all(|colour| matches!(colour, Color::Idx(index) if palette.contains(index))), "{term}");
    }
}

/// Each screen's key, and the title of a panel that no other screen has.
const SCREENS: [(&str, &str); 7] = [
    ("1", "Hedge"),
    ("2", "ROC of"),
    ("3", "Dispatch"),
    ("4", "Production and reserve"),
    ("5", "Guarantee"),
    ("6", "Worst days"),
    ("7", "Series"),
];

/// Resizes the window, and waits until it is filled with `title` and finished panels.
#[track_caller]
fn fills(terminal: &mut Terminal, (cols, rows): (u16, u16), title: &str) {
    terminal.resize(cols, rows);
    terminal.until(&format!("{title} at {cols} by {rows}"), |terminal| {
        let text = terminal.screen().contents();
        let has_footer = text.lines().nth(usize::from(rows) - 1).is_some_and(|line| line.contains("help"));
        has_footer && text.contains(title) && text.contains("SIMULATED") && !text.contains("working")
    });
}

/// Opens a screen at 80 by 24. The resize is over before the key, because crossterm
/// holds back a key that arrives together with one.
#[track_caller]
fn visit(terminal: &mut Terminal, key: &str, title: &str) {
    fills(terminal, (80, 24), "");
    terminal.press(key);
    fills(terminal, (80, 24), title);
}

#[test]
fn every_screen_fills_small_and_large_windows_and_survives_tiny_ones() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    for (key, title) in SCREENS {
        visit(&mut terminal, key, title);
        fills(&mut terminal, (200, 60), title);
        // The smallest window that has panels. Each takes its turn, also those that it hides.
        fills(&mut terminal, (60, 16), "");
        for _ in 0..10 {
            redrawn(&mut terminal, |terminal| terminal.press("\t"));
        }
        for (cols, rows) in [(60, 60), (200, 16), (7, 3), (1, 1)] {
            redrawn(&mut terminal, |terminal| terminal.resize(cols, rows));
        }
    }
    terminal.press("q");
    assert!(terminal.ended().success());
}

#[test]
fn without_unicode_every_screen_is_ascii() {
    let folder = desk();
    let mut terminal = opened(&folder, &[("LANG", "C")]);
    for (key, title) in SCREENS {
        visit(&mut terminal, key, title);
        fills(&mut terminal, (200, 60), title);
        for _ in 0..2 {
            redrawn(&mut terminal, |terminal| terminal.press("?"));
        }
    }
    assert!(terminal.bytes.is_ascii());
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
    terminal.shows(&["Its VaR"]);
    assert_eq!(banner(&mut terminal), at_the_gate);
    limit(1e9);
    terminal.hides("LIMIT");
}

/// Does something, and waits for the program to write again.
fn redrawn(terminal: &mut Terminal, act: impl FnOnce(&mut Terminal)) {
    terminal.screen();
    let before = terminal.bytes.len();
    act(terminal);
    terminal.until("a new frame", |terminal| {
        terminal.screen();
        terminal.bytes.len() > before
    });
}

#[test]
fn popups_survive_a_window_of_one_cell() {
    let folder = desk();
    for popup in ["?", "\r"] {
        let mut terminal = opened(&folder, &[]);
        redrawn(&mut terminal, |terminal| terminal.press(popup));
        for (cols, rows) in [(80, 24), (40, 10), (7, 3), (1, 1), (200, 1), (1, 60), (160, 48)] {
            redrawn(&mut terminal, |terminal| terminal.resize(cols, rows));
        }
        terminal.shows(&["SIMULATED"]);
        terminal.press("\x03");
        assert!(terminal.ended().success());
    }
}

#[test]
fn escape_codes_in_names_never_reach_the_terminal() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    folder.write("a\x1b]0;title\x07.csv", "time,load_mw,b\x1b]0;title\x07\n2025-05-01T12:00:00Z,\x1b]0;title\x07,2\n");
    terminal.shows(&["title"]);
    for key in ["2", "3", "4", "5", "6", "7"] {
        redrawn(&mut terminal, |terminal| terminal.press(key));
    }
    assert!(!terminal.bytes.contains(&7) && !terminal.bytes.windows(2).any(|pair| pair == b"\x1b]"));
}

/// Waits until the window's last cell has this background.
#[track_caller]
fn has_background(terminal: &mut Terminal, [r, g, b]: [u8; 3]) {
    terminal.until("the background", |terminal| {
        terminal.screen().cell(47, 159).is_some_and(|cell| cell.bgcolor() == Color::Rgb(r, g, b))
    });
}

const TRUE_COLOUR: (&str, &str) = ("COLORTERM", "truecolor");
const DARK: [u8; 3] = [0x10, 0x14, 0x1b];
const LIGHT: [u8; 3] = [0xfb, 0xfa, 0xf7];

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
fn a_light_terminal_gets_the_light_theme() {
    let folder = desk();
    has_background(&mut opened(&folder, &[TRUE_COLOUR, ("COLORFGBG", "0;15")]), LIGHT);
}

#[test]
fn themes_switch_live_and_include_the_users_own() {
    let folder = desk();
    folder.write("themes/mine.toml", "base = \"light\"\nbackground = \"#fff0e0\"\n");
    let mut terminal = opened(&folder, &[TRUE_COLOUR]);
    has_background(&mut terminal, DARK);
    terminal.press("t");
    has_background(&mut terminal, LIGHT);
    terminal.press("tttt");
    terminal.shows(&["theme: mine"]);
    has_background(&mut terminal, [0xff, 0xf0, 0xe0]);
    folder.write("themes/mine.toml", "base = \"light\"\nbackground = \"#e0f0ff\"\n");
    has_background(&mut terminal, [0xe0, 0xf0, 0xff]);
    terminal.press("t");
    has_background(&mut terminal, DARK);
}

#[test]
fn a_broken_theme_is_named_and_stepped_past() {
    let folder = desk();
    folder.write("themes/mine.toml", "acent = \"#0057b8\"\n");
    let mut terminal = opened(&folder, &[TRUE_COLOUR]);
    terminal.press("ttttt");
    terminal.shows(&["mine.toml", "did you mean `accent`"]);
    terminal.press("s");
    terminal.until("the saved theme", |_| folder.read("tradewind.toml").contains("theme = \"monochrome\""));
    let warned = folder.run("check . --set display.theme=mine --set keys.exprt=[\"x\"]");
    assert_has(&warned.stderr, &["will not start", "did you mean `accent`", "`exprt`"]);
    terminal.shows(&["reloaded"]);
    terminal.press("tt");
    has_background(&mut terminal, DARK);
}

#[test]
fn without_braille_charts_use_blocks_and_letters() {
    let folder = desk();
    let mut terminal = opened(&folder, &[("TERM", "linux")]);
    terminal.shows(&["* offer", "***", "▒▒"]);
    assert!(!String::from_utf8_lossy(&terminal.bytes).contains(|symbol| ('\u{2800}'..='\u{28ff}').contains(&symbol)));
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
fn a_key_acts_once_where_its_release_is_reported() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    // A press and a release of `l`, then a `j` to show that both have been read.
    terminal.press("\x1b[108;1:1u\x1b[108;1:3uj");
    terminal.shows(&["17:30: offer", "▸α′"]);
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
fn a_small_window_shows_each_explanation_to_its_end() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    for (key, title) in SCREENS {
        visit(&mut terminal, key, title);
        terminal.until("a full stop above the footer", |terminal| {
            let rows = Vec::from_iter(terminal.screen().rows(0, 80).take(23));
            rows.iter().rfind(|row| !row.trim().is_empty()).is_some_and(|row| row.trim_end().ends_with('.'))
        });
    }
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
