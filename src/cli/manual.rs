//! `tradewind completions` and `tradewind man`.

use std::io::Write;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Cli, print};
use crate::error::{Error, Result};
use crate::text::quoted;

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Examples:
  tradewind completions bash > ~/.local/share/bash-completion/completions/tradewind
  tradewind completions fish > ~/.config/fish/completions/tradewind.fish")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        print(|out| self.write(out))
    }

    fn write(&self, out: &mut dyn Write) -> Result<()> {
        // The generator panics if a write fails, so it is given memory to write to.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "tradewind", &mut script);
        Ok(out.write_all(&script)?)
    }
}

/// Print the manual page of the program, or of one command
#[derive(Args)]
#[command(after_help = "Examples:\n  tradewind man > tradewind.1\n  tradewind man offer | man -l -")]
pub struct Man {
    /// The command to describe
    command: Option<String>,
}

impl Man {
    pub fn run(self) -> Result<()> {
        print(|out| self.write(out))
    }

    fn write(&self, out: &mut dyn Write) -> Result<()> {
        let mut program = Cli::command().disable_help_subcommand(true);
        program.build();
        let described = match &self.command {
            None => &program,
            Some(name) => program.find_subcommand(name).ok_or_else(|| {
                Error::usage(format!("{} is not a command; `tradewind --help` lists them", quoted(name)))
            })?,
        };
        let page = clap_mangen::Man::new(described.clone()).source(concat!("tradewind ", env!("CARGO_PKG_VERSION")));
        Ok(page.render(out)?)
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;
    use crate::error::Fault;

    fn written(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<String> {
        let mut bytes = Vec::new();
        write(&mut bytes).map(|()| String::from_utf8(bytes).unwrap())
    }

    #[test]
    fn every_shell_completes_commands_and_dials() {
        for &shell in Shell::value_variants() {
            let script = written(|out| Completions { shell }.write(out)).unwrap();
            assert!(script.contains("backtest") && script.contains("risk-weight"), "{shell}");
        }
    }

    #[test]
    fn the_program_and_each_command_have_a_page() {
        let page = |command: Option<&str>| written(|out| Man { command: command.map(String::from) }.write(out));
        assert!(page(None).unwrap().contains(r"tradewind\-backtest(1)"));
        assert!(page(Some("offer")).unwrap().contains(r"\-\-record"));
        assert!(matches!(page(Some("ofer")).unwrap_err().fault, Fault::Usage));
    }
}
