//! Taking over the terminal, and giving it back whatever happens.

use std::io::{self, BufWriter, Stdout};

use crossterm::event::{DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::panics;

/// The terminal in raw mode on its alternate screen, until this is dropped.
pub struct Screen {
    // Its own `drop` prints, and so panics, if the terminal has gone.
    terminal: std::mem::ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    mouse: bool,
}

fn enter(mouse: bool) -> io::Result<()> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, cursor::Hide)?;
    // Not every terminal has these, and the workstation does without.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    if mouse {
        let _ = execute!(io::stdout(), EnableMouseCapture);
    }
    Ok(())
}

fn leave() {
    let _ = execute!(io::stdout(), DisableMouseCapture, DisableBracketedPaste);
    let _ = execute!(io::stdout(), crossterm::style::ResetColor, cursor::Show, LeaveAlternateScreen);
    let _ = terminal::disable_raw_mode();
}

impl Screen {
    /// From here on a panic of this thread restores the terminal before it prints.
    /// One in a worker prints nothing: its job reports it on screen.
    pub fn open(mouse: bool) -> io::Result<Self> {
        let (usual, main) = (std::panic::take_hook(), std::thread::current().id());
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().id() == main && !panics::is_contained() {
                leave();
                usual(panic);
            }
        }));
        // The workstation maps colours itself, and needs bold and reverse even under NO_COLOR.
        crossterm::style::force_color_output(true);
        let terminal = Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?;
        let screen = Self { terminal: std::mem::ManuallyDrop::new(terminal), mouse };
        enter(mouse)?;
        Ok(screen)
    }

    pub fn draw(&mut self, paint: impl FnOnce(&mut Buffer)) -> io::Result<()> {
        self.terminal.draw(|frame| paint(frame.buffer_mut())).map(drop)
    }

    /// Gives the terminal back and stops the whole job, as Ctrl-Z does, so that a script around us stops too.
    /// Takes the terminal again when continued.
    pub fn suspend(&mut self) -> io::Result<()> {
        leave();
        #[cfg(unix)]
        rustix::process::kill_current_process_group(rustix::process::Signal::STOP)?;
        self.repaint()
    }

    /// Makes the next frame a whole one.
    pub fn repaint(&mut self) -> io::Result<()> {
        enter(self.mouse)?;
        let (width, height) = terminal::size()?;
        self.terminal.resize(Rect::new(0, 0, width, height))
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            leave();
        }
    }
}
