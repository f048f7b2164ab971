//! `tradewind init`.

use std::path::PathBuf;

use clap::Args;

use super::{Common, tell};
use crate::demo;
use crate::error::{Error, Result, bail};
use crate::market::Market;
use crate::output::{Format, write_atomically};
use crate::read::native::Native;
use crate::settings::SETTINGS_FILE;
use crate::settings::{Config, Override, TEMPLATE};
use crate::workspace::{Loader, Tail};

/// Start a workspace with a commented tradewind.toml
#[derive(Args)]
#[command(after_help = "Examples:\n  tradewind init my-desk --market GB\n  tradewind init practice --demo")]
pub struct Init {
    /// The folder, which may already hold market files
    dir: PathBuf,
    /// Also write the simulated demo market's data
    #[arg(long)]
    demo: bool,
    /// Write the storage paper's system and unit instead, with simulated demand and activation
    #[arg(long, conflicts_with_all = ["demo", "market"])]
    price_maker: bool,
    /// The seed of the demo market
    #[arg(long, default_value_t = demo::SEED)]
    seed: u64,
}

impl Init {
    pub fn run(self, common: &Common) -> Result<()> {
        let files = if self.demo {
            demo::files(self.seed)?
        } else if self.price_maker {
            demo::example::files(self.seed)
        } else {
            Vec::new()
        };
        let written = [SETTINGS_FILE].into_iter().chain(files.iter().map(|(name, _)| *name));
        if let Some(taken) = written.map(|name| self.dir.join(name)).find(|path| path.exists()) {
            bail!("{} already exists; edit it, or choose another folder", taken.display());
        }
        let mut overrides = common.overrides();
        if self.demo && common.market.as_ref().is_some_and(|market| !market.eq_ignore_ascii_case("GB")) {
            return Err(Error::usage("the demo market follows GB's clock; leave out --market"));
        }
        if files.is_empty() && !Config::default().with(&overrides).resolve()?.market.is_given() {
            let mut loader = Loader::new(&self.dir, &[], Tail::Take);
            match loader.refresh().ok().and_then(|_| loader.market()) {
                Some(market) => {
                    tell("note", format!("the market {} is inferred from the files", market.name));
                    overrides.push(Override::new("market.profile", &market.name));
                }
                None => tell("note", format!("set market.profile in {SETTINGS_FILE} to one of {}", Market::profiles())),
            }
        }
        let text = if self.demo {
            let settings = demo::SETTINGS.lines().filter_map(|line| line.parse::<Override>().ok());
            format!(
                "# A SIMULATED market: none of its numbers is real.\n{}",
                Config::from_text(TEMPLATE).with(&settings.chain(overrides).collect::<Vec<_>>()).to_text()?
            )
        } else {
            Config::from_text(if self.price_maker { demo::example::SETTINGS } else { TEMPLATE })
                .with(&overrides)
                .to_text()?
        };
        for (name, reading) in files {
            let mut bytes = Vec::new();
            Native::new(&[reading.into()])?.write(Format::Csv, &mut bytes)?;
            write_atomically(&self.dir.join(name), &bytes)?;
        }
        write_atomically(&self.dir.join(SETTINGS_FILE), text.as_bytes())?;
        let dir = self.dir.display();
        let next = if self.demo || self.price_maker {
            format!("open it with `tradewind {dir}`")
        } else {
            format!("add files or run `tradewind fetch {dir}`, then `tradewind check {dir}`")
        };
        tell("done", format!("wrote {}; {next}", self.dir.join(SETTINGS_FILE).display()));
        Ok(())
    }
}
