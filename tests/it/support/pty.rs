//! The workstation in a pseudo-terminal, with an emulator that keeps its screen.

use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::sync::mpsc::{self, Receiver, Sender};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize, native_pty_system};

use super::{Folder, eventually};

pub struct Terminal {
    child: Box<dyn Child + Send + Sync>,
    master: Option<(Box<dyn MasterPty + Send>, Box<dyn Write + Send>)>,
    /// What the program writes. The reading thread ends with the first piece that nobody receives.
    output: Receiver<Vec<u8>>,
    parser: vt100::Parser,
    /// Every byte so far.
    pub bytes: Vec<u8>,
}

fn size(cols: u16, rows: u16) -> PtySize {
    PtySize { rows, cols, ..PtySize::default() }
}

fn cells(count: u16) -> NonZeroU16 {
    NonZeroU16::new(count).unwrap()
}

fn forward(mut reader: impl Read, output: Sender<Vec<u8>>) {
    let mut buffer = [0; 1 << 14];
    while reader.read(&mut buffer).is_ok_and(|count| count > 0 && output.send(buffer[..count].to_vec()).is_ok()) {}
}

impl Terminal {
    /// Starts `tradewind LINE` inside `folder`, on 160 by 48 cells with 256 colours unless `variables` say otherwise.
    pub fn open(folder: &Folder, line: &str, variables: &[(&str, &str)]) -> Self {
        Self::start(folder, [env!("CARGO_BIN_EXE_tradewind")].into_iter().chain(line.split_whitespace()), variables)
    }

    /// Starts a shell script, in which `$0` is the program.
    pub fn script(folder: &Folder, script: &str) -> Self {
        Self::start(folder, ["/bin/sh", "-c", script, env!("CARGO_BIN_EXE_tradewind")].into_iter(), &[])
    }

    fn start<'a>(folder: &Folder, words: impl Iterator<Item = &'a str>, variables: &[(&str, &str)]) -> Self {
        let mut command = CommandBuilder::from_argv(words.map(Into::into).collect());
        command.cwd(folder.path());
        command.env_clear();
        super::run::environment().into_iter().for_each(|(name, value)| command.env(name, value));
        [("TERM", "xterm-256color")].iter().chain(variables).for_each(|(name, value)| command.env(name, value));
        let pair = native_pty_system().openpty(size(160, 48)).unwrap();
        let child = pair.slave.spawn_command(command).unwrap();
        let (reader, writer) = (pair.master.try_clone_reader().unwrap(), pair.master.take_writer().unwrap());
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || forward(reader, sender));
        // The emulator keeps one size, which holds the largest window of any test.
        let parser = vt100::Parser::new(cells(60), cells(200), 0);
        Self { child, master: Some((pair.master, writer)), output, parser, bytes: Vec::new() }
    }

    pub fn press(&mut self, keys: &str) {
        self.master.as_mut().unwrap().1.write_all(keys.as_bytes()).unwrap();
    }

    /// Sends a mouse report for the first cell of `text`: button 0 is a click, and 64 and 65 are the wheel.
    #[track_caller]
    pub fn mouse(&mut self, button: u8, text: &str) {
        self.shows(&[text]);
        let found = |(row, line): (usize, String)| Some((line[..line.find(text)?].chars().count() + 1, row + 1));
        let (column, row) = self.screen().rows(0, 200).enumerate().find_map(found).unwrap();
        self.press(&format!("\x1b[<{button};{column};{row}M\x1b[<0;{column};{row}m"));
    }

    pub fn resize(&mut self, cols: u16, rows: u16) {
        self.master.as_ref().unwrap().0.resize(size(cols, rows)).unwrap();
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.child.process_id().unwrap());
        assert!(std::process::Command::new("/bin/sh").args(["-c", &script]).status().unwrap().success());
    }

    pub fn screen(&mut self) -> &vt100::Screen {
        for piece in self.output.try_iter() {
            self.parser.process(&piece);
            self.bytes.extend(piece);
        }
        self.parser.screen()
    }

    /// Waits until `done` holds.
    #[track_caller]
    pub fn until(&mut self, what: &str, mut done: impl FnMut(&mut Self) -> bool) {
        assert!(eventually(|| done(self)), "waited in vain for {what}:\n{}", self.screen().contents());
    }

    /// Waits until the screen shows all of `parts` at once.
    #[track_caller]
    pub fn shows(&mut self, parts: &[impl AsRef<str>]) {
        let parts: Vec<&str> = parts.iter().map(AsRef::as_ref).collect();
        self.until(&format!("{parts:?}"), |terminal| {
            let text = terminal.screen().contents();
            parts.iter().all(|part| text.contains(part))
        });
    }

    /// Waits until the screen no longer shows `part`.
    #[track_caller]
    pub fn hides(&mut self, part: &str) {
        self.until(&format!("{part:?} to go"), |terminal| !terminal.screen().contents().contains(part));
    }

    /// Whether the terminal is as a shell expects it.
    pub fn is_restored(&mut self) -> bool {
        let modes = self.master.as_ref().unwrap().0.get_termios().unwrap().local_flags.bits();
        let (screen, cooked) = (self.screen(), libc::ICANON | libc::ECHO);
        modes & cooked == cooked
            && !(screen.alternate_screen() || screen.hide_cursor() || screen.bracketed_paste())
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
    }

    /// Closes the master, as a dropped connection does.
    pub fn hang_up(&mut self) {
        self.output = mpsc::channel().1;
        // A redraw wakes the reading thread, which then lets go of its end.
        self.press("\x0c");
        self.master = None;
    }

    #[track_caller]
    pub fn ended(&mut self) -> ExitStatus {
        self.until("the end of the process", |terminal| terminal.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}
