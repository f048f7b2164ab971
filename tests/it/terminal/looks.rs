//! Sizes, colours, characters and themes.

use vt100::Color;

use super::{desk, opened};
use crate::support::assert_has;
use crate::support::pty::Terminal;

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
const SCREENS: [(&str, &str); 8] = [
    ("8", "Gates"),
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
const TRUE_COLOUR: (&str, &str) = ("COLORTERM", "truecolor");
const DARK: [u8; 3] = [0x10, 0x14, 0x1b];
const LIGHT: [u8; 3] = [0xfb, 0xfa, 0xf7];

#[track_caller]
fn has_background(terminal: &mut Terminal, [r, g, b]: [u8; 3]) {
    terminal.until("the background", |terminal| {
        terminal.screen().cell(47, 159).is_some_and(|cell| cell.bgcolor() == Color::Rgb(r, g, b))
    });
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
fn a_key_acts_once_where_its_release_is_reported() {
    let folder = desk();
    let mut terminal = opened(&folder, &[]);
    // A press and a release of `l`, then a `j` to show that both have been read.
    terminal.press("\x1b[108;1:1u\x1b[108;1:3uj");
    terminal.shows(&["17:30: offer", "▸α′"]);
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
