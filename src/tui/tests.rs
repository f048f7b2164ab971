//! Panics. No input makes the program panic, so this runs the real loop with a faulty screen in a pseudo-terminal.

use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::sync::mpsc;
use std::time::Duration;

use portable_pty::{CommandBuilder, PtySize, native_pty_system};
use ratatui::layout::Rect;

use super::app::App;
use super::background::Background;
use super::scene::Scene;
use super::screens::Screen;
use super::ui::Ui;
use super::{Launch, events, show};
use crate::error::Result;
use crate::progress::Progress;

/// Set in the copy of the test that plays the workstation.
const CHILD: &str = "TRADEWIND_FAULTY_SCREEN";

/// Its worker panics at once, and the main thread on an export.
#[derive(Default)]
struct Faulty(Background<()>);

impl Screen for Faulty {
    fn sync(&mut self, scene: &Scene) {
        self.0.request(scene, (), |_| panic!("the worker fell"));
    }

    fn progress(&self) -> Option<&Progress> {
        self.0.progress()
    }

    fn layout(&self, area: Rect, _: bool) -> Vec<Rect> {
        vec![area]
    }

    fn draw(&self, _: usize, ui: &mut Ui<'_>) {
        ui.panel("Faulty", true, self.0.shown(), |_, ()| {});
    }

    fn explain(&self, _: &Scene) -> String {
        String::new()
    }

    fn glossary(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    fn export(&self, _: &Scene) -> Result<super::screens::Export> {
        panic!("the main thread fell")
    }
}

fn faulty_workstation() {
    let (sender, events) = mpsc::channel();
    let mut app = App::new(&Launch::default(), sender.clone()).unwrap();
    app.tabs[0].screen = Box::<Faulty>::default();
    events::load(Launch::default(), sender.clone());
    show(app, sender, &events).unwrap();
}

#[test]
fn a_worker_panic_shows_in_its_panel_and_a_main_one_restores_the_terminal() {
    if std::env::var_os(CHILD).is_some() {
        return faulty_workstation();
    }
    let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
    command.args(["a_worker_panic_shows_in_its_panel", "--nocapture"]);
    for (name, value) in [(CHILD, "1"), ("TRADEWIND_CACHE", "off"), ("RUST_BACKTRACE", "0")] {
        command.env(name, value);
    }
    let size = PtySize::default();
    let pair = native_pty_system().openpty(size).unwrap();
    let modes = || pair.master.get_termios().unwrap().local_flags;
    let (cooked, mut child) = (modes(), pair.slave.spawn_command(command).unwrap());
    let (mut reader, mut writer) = (pair.master.try_clone_reader().unwrap(), pair.master.take_writer().unwrap());
    let (sender, output) = mpsc::channel();
    std::thread::spawn(move || {
        let mut buffer = [0; 1 << 12];
        while reader.read(&mut buffer).is_ok_and(|count| count > 0 && sender.send(buffer[..count].to_vec()).is_ok()) {}
    });
    let [rows, columns] = [size.rows, size.cols].map(|cells| NonZeroU16::new(cells).unwrap());
    let mut parser = vt100::Parser::new(rows, columns, 0);
    let mut showing = |text: &str| {
        while !parser.screen().contents().contains(text) {
            parser.process(&output.recv_timeout(Duration::from_secs(60)).expect(text));
        }
        parser.screen().clone()
    };

    let screen = showing("please report it: the worker fell");
    assert!(screen.alternate_screen() && !screen.contents().contains("panicked") && modes() != cooked);
    writer.write_all(b"e").unwrap();
    let screen = showing("the main thread fell");
    assert!(!screen.alternate_screen() && !screen.hide_cursor() && modes() == cooked);
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    assert!(!child.wait().unwrap().success());
}
