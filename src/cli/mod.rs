//! The command line: one file for each command.

mod backtest;
mod check;
mod convert;
mod dials;
mod fetch;
mod forecast;
mod init;
mod interrupt;
mod manual;
mod offer;
mod pnl;
mod position;
mod report;
mod session;
mod targets;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::marker::PhantomData;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::choice::Choice;
use crate::error::{Error, Fault, Result};
use crate::market::{Day, Days};
use crate::note::Note;
use crate::output::Format;
use crate::settings::Override;
use crate::text::{count, nearest, plain, quoted};
use crate::tui;

#[derive(Parser)]
#[command(
    name = "tradewind",
    version,
    about = "A terminal workstation for trading wind, solar and batteries",
    after_help = "Examples:
  tradewind                                    the simulated demo market
  tradewind my-desk                            a folder of market files, live
  tradewind my-desk --as-of 2024-05-01T08:00Z  the same as it stood then
  tradewind init my-desk --market GB           start a workspace"
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// A folder of market files; without it, the simulated demo market opens
    workspace: Option<PathBuf>,
    /// The seed of the demo market
    #[arg(long, conflicts_with = "workspace", default_value_t = crate::demo::SEED)]
    seed: u64,
    /// Keep topping up the workspace, as `fetch --follow` does
    #[arg(long, requires = "workspace")]
    fetch: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    Check(check::Check),
    Convert(convert::Convert),
    Fetch(fetch::Fetch),
    Forecast(forecast::Forecast),
    Offer(offer::Offer),
    Position(position::Position),
    Pnl(pnl::Pnl),
    Backtest(backtest::Backtest),
    Report(report::Report),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// The options of every command.
#[derive(Args, Clone)]
#[command(next_help_heading = "Common options")]
struct Common {
    /// Use only what was known at this time; without an offset it is market time
    #[arg(long, global = true, value_name = "TIME")]
    as_of: Option<String>,
    /// The market's profile: GB, BE, NL, DE, FR, DK1 or DK2
    #[arg(long, global = true, value_name = "PROFILE")]
    market: Option<String>,
    /// Override any setting of tradewind.toml
    #[arg(long, global = true, value_name = "SECTION.KEY=VALUE")]
    set: Vec<Override>,
    /// How to print data [default: table; rows sent to a pipe or file are csv]
    #[arg(long, global = true, value_parser = Named::<Format>::new())]
    format: Option<Format>,
    /// Fail, and print no result, if anything about the inputs is in doubt
    #[arg(long, global = true)]
    strict: bool,
}

impl Common {
    /// Under `--strict`, fails if any doubts have been told.
    fn insist_on_no_doubt(&self, doubts: usize) -> Result<()> {
        if self.strict && doubts > 0 {
            return Err(Error::new(format!(
                "--strict: {} about the inputs; mend them, or leave out --strict",
                count(doubts, "doubt")
            )));
        }
        Ok(())
    }

    fn overrides(&self) -> Vec<Override> {
        self.market
            .iter()
            .map(|profile| Override::new("market.profile", profile))
            .chain(self.set.iter().cloned())
            .collect()
    }

    /// Binary output would garble a terminal.
    fn refuse_binary_on_a_terminal(&self) -> Result<()> {
        match self.format.filter(|format| format.is_binary() && std::io::stdout().is_terminal()) {
            Some(format) => {
                Err(Error::usage(format!("--format {format} is binary; send it to a file, as in `> rows.{format}`")))
            }
            None => Ok(()),
        }
    }

    fn format_for_rows(&self) -> Format {
        self.format.unwrap_or(if std::io::stdout().is_terminal() { Format::Table } else { Format::Csv })
    }
}

/// A span of delivery days.
#[derive(Args, Clone, Copy)]
struct Span {
    /// The first delivery day
    #[arg(long, value_name = "DAY")]
    from: Option<Day>,
    /// The last delivery day
    #[arg(long, value_name = "DAY")]
    to: Option<Day>,
}

impl Span {
    /// An open end is `last`, and an open start makes the span `length` days.
    fn or(self, last: Day, length: i64) -> Result<Days> {
        let last = self.to.unwrap_or(last.max(self.from.unwrap_or(last)));
        let days = Days { first: self.from.unwrap_or(last - (length - 1)), last };
        if days.first > days.last {
            return Err(Error::usage(format!("--from {} is after --to {}; swap them", days.first, days.last)));
        }
        Ok(days)
    }
}

/// Parses a [`Choice`], and lists its names in help and completions.
#[derive(Clone)]
struct Named<C>(PhantomData<fn() -> C>);

impl<C> Named<C> {
    fn new() -> Self {
        Self(PhantomData)
    }
}

impl<C: Choice + Send + Sync> TypedValueParser for Named<C> {
    type Value = C;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<C, clap::Error> {
        clap::builder::PossibleValuesParser::new(C::NAMES)
            .try_map(|name| C::named(&name))
            .parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(C::NAMES.iter().map(PossibleValue::new)))
    }
}

/// Prints to standard error, where a closed stream is no reason to stop.
fn tell(kind: &str, message: impl ToString) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", plain(&message.to_string()));
}

fn tell_all(notes: impl IntoIterator<Item = Note>) {
    Note::ranked(notes).into_iter().for_each(|note| tell(note.severity.label(), note));
}

/// Gives `write` a buffered standard output.
fn print(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = std::io::BufWriter::new(std::io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

/// A first word that is no folder, but nearly a command, would otherwise be taken for a workspace.
fn mistyped_command(word: &str) -> Option<String> {
    let program = Cli::command();
    let command = nearest(word, program.get_subcommands().map(clap::Command::get_name))?;
    let is_slip = (1..=2).contains(&strsim::damerau_levenshtein(word, command))
        && word.chars().all(char::is_alphabetic)
        && !std::path::Path::new(word).exists();
    is_slip.then(|| format!("{} is neither a command nor a folder; did you mean `{command}`?", quoted(word)))
}

pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments = Vec::from_iter(arguments);
    if let Some(advice) = arguments.get(1).and_then(|first| mistyped_command(first.to_str()?)) {
        tell("error", advice);
        return ExitCode::from(2);
    }
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            return ExitCode::from(error.exit_code() as u8);
        }
    };
    crate::panics::report_only_unexpected();
    let Err(error) = dispatch(cli) else { return ExitCode::SUCCESS };
    let status = match error.fault {
        Fault::ClosedPipe => return ExitCode::SUCCESS,
        Fault::Data => 1,
        Fault::Usage => 2,
        Fault::LimitBreached => 3,
        Fault::Interrupted => 130,
    };
    tell("error", error);
    ExitCode::from(status)
}

fn dispatch(Cli { command, workspace, seed, fetch, common }: Cli) -> Result<()> {
    if !matches!(&command, Some(Command::Backtest(backtest)) if backtest.saves_rows()) {
        common.refuse_binary_on_a_terminal()?;
    }
    match (command, workspace) {
        (None, workspace) => {
            tui::run(tui::Launch { workspace, seed, fetch, overrides: common.overrides(), as_of: common.as_of })
        }
        (Some(_), Some(stray)) => {
            Err(Error::usage(format!("put {} after the command; see `tradewind --help`", stray.display())))
        }
        (Some(command), None) => match command {
            Command::Init(command) => command.run(&common),
            Command::Check(command) => command.run(&common),
            Command::Convert(command) => command.run(&common),
            Command::Fetch(command) => command.run(&common),
            Command::Forecast(command) => command.run(&common),
            Command::Offer(command) => command.run(&common),
            Command::Position(command) => command.run(&common),
            Command::Pnl(command) => command.run(&common),
            Command::Backtest(command) => command.run(&common),
            Command::Report(command) => command.run(&common),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
        },
    }
}
