//! Tradewind is a terminal workstation for trading wind, solar and batteries in
//! electricity markets with a single imbalance price.
//!
//! Its stable interface is the command line, with the files and columns that the manual
//! describes. The library offers exactly that, through [`run`].

#[doc(hidden)]
pub mod benchmarks;
mod book;
mod choice;
mod cli;
mod demo;
mod desks;
mod error;
mod fetch;
mod forecast;
mod health;
mod market;
mod models;
mod note;
mod output;
mod panics;
mod progress;
mod read;
mod reports;
mod risk;
mod settings;
mod stats;
#[cfg(test)]
mod testing;
mod text;
mod trading;
mod tui;
mod workspace;

/// Runs the program with these arguments, the first being its name, and returns its exit status.
///
/// It uses the process's standard streams, and installs its own panic hook and signal handlers.
pub fn run(arguments: impl IntoIterator<Item = impl Into<std::ffi::OsString>>) -> std::process::ExitCode {
    cli::run(arguments.into_iter().map(Into::into))
}
