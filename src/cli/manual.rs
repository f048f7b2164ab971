//! `tradewind completions` and `tradewind man`.

use std::collections::BTreeSet;
use std::io::Write;

use clap::builder::PossibleValuesParser;
use clap::{Arg, Args, Command, CommandFactory};
use clap_complete::Shell;

use super::targets::Target;
use super::{Cli, print};
use crate::choice::Choice;
use crate::error::{Error, Result};
use crate::market::Market;
use crate::settings::{Dispatch, Guarantee, ReserveStrategy, Strategy};
use crate::text::quoted;

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Examples:
  echo 'source <(tradewind completions bash)' >> ~/.bashrc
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
        clap_complete::generate(self.shell, &mut with_value_lists(Cli::command()), "tradewind", &mut script);
        Ok(out.write_all(&script)?)
    }
}

/// Lists the values of the flags that are checked only later, against the desk, the target or the profiles.
fn with_value_lists(command: Command) -> Command {
    let listed = |argument: Arg| {
        let names: BTreeSet<&'static str> = match argument.get_id().as_str() {
            "strategy" => [Strategy::NAMES, Dispatch::NAMES, ReserveStrategy::NAMES, Guarantee::NAMES]
                .concat()
                .into_iter()
                .collect(),
            "model" => Target::ALL.iter().flat_map(|target| target.models()).copied().collect(),
            "market" => Market::profile_names().collect(),
            _ => return argument,
        };
        argument.value_parser(PossibleValuesParser::new(names))
    };
    command.mut_args(listed).mut_subcommands(with_value_lists)
}

const CLOSING_SECTIONS: &str = ".SH EXIT STATUS
0 on success, 1 for bad data or a failure, 2 for a bad command line, 3 if report finds a limit breached,
and 130 after Ctrl\\-C.
.SH ENVIRONMENT
.TP
TRADEWIND_CACHE
The folder of the cache, or off.
.TP
RAYON_NUM_THREADS
The most cores to use.
";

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
        let page = clap_mangen::Man::new(described.clone().after_help(None::<&str>));
        page.source(concat!("tradewind ", env!("CARGO_PKG_VERSION"))).render(out)?;
        // Examples are set line by line, where the generator would fill them into a paragraph.
        let examples = described.get_after_help().map(ToString::to_string).unwrap_or_default();
        let lines = examples.lines().filter(|line| *line != "Examples:");
        let lines = String::from_iter(lines.map(|line| format!("\\&{}\n", line.replace('-', "\\-"))));
        Ok(write!(out, ".SH EXAMPLES\n.nf\n{lines}.fi\n{CLOSING_SECTIONS}")?)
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
        let bash = written(|out| Completions { shell: Shell::Bash }.write(out)).unwrap();
        assert!(["worst-case", "encoder-decoder", "DK2"].iter().all(|value| bash.contains(value)));
    }

    #[test]
    fn no_example_wraps_in_eighty_columns() {
        let program = Cli::command();
        let texts = program.get_subcommands().chain([&program]).filter_map(|command| command.get_after_help());
        let texts = Vec::from_iter(texts.map(ToString::to_string));
        let examples =
            Vec::from_iter(texts.iter().flat_map(|text| text.lines()).filter(|line| line.starts_with("  tradewind")));
        assert!(examples.len() > 15 && examples.iter().all(|line| line.len() <= 80), "{examples:#?}");
    }

    #[test]
    fn the_program_and_each_command_have_a_page() {
        let page = |command: Option<&str>| written(|out| Man { command: command.map(String::from) }.write(out));
        assert!(page(None).unwrap().contains(r"tradewind\-backtest(1)"));
        assert!(page(Some("offer")).unwrap().contains(r"\-\-record"));
        assert!(matches!(page(Some("ofer")).unwrap_err().fault, Fault::Usage));
    }
}
