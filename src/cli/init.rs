//! `tradewind init`.

use std::path::PathBuf;

use clap::Args;

use super::{Common, tell};
use crate::error::{Error, Result, bail};
use crate::market::Market;
use crate::output::write_atomically;
use crate::workspace::settings::{Config, Override, TEMPLATE};
use crate::workspace::{Loader, SETTINGS_FILE, Tail, demo};

/// Start a workspace with a commented tradewind.toml
#[derive(Args)]
#[command(after_help = "Examples:\n  tradewind init my-desk --market GB\n  tradewind init practice --demo")]
pub struct Init {
    /// The folder, which may already hold market files
    dir: PathBuf,
    /// Also write the simulated demo market's data
    #[arg(long)]
    demo: bool,
    /// The seed of the demo market
    #[arg(long, default_value_t = demo::SEED, requires = "demo")]
    seed: u64,
}

impl Init {
    pub fn run(self, common: &Common) -> Result<()> {
        let written = [SETTINGS_FILE].into_iter().chain(demo::FILES.into_iter().filter(|_| self.demo));
        if let Some(taken) = written.map(|name| self.dir.join(name)).find(|path| path.exists()) {
            bail!("{} already exists; edit it, or choose another folder", taken.display());
        }
        let mut overrides = common.overrides();
        if self.demo && common.market.as_ref().is_some_and(|market| !market.eq_ignore_ascii_case("GB")) {
            return Err(Error::usage("the demo market follows GB's clock; leave out --market"));
        }
        if !self.demo && !Config::default().with(&overrides).resolve()?.market.is_given() {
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
            demo::write(&self.dir, self.seed)?;
            let settings = demo::SETTINGS.lines().filter_map(|line| line.parse::<Override>().ok());
            format!(
                "# A SIMULATED market: none of its numbers is real.\n{}",
                Config::from_text(TEMPLATE).with(&settings.chain(overrides).collect::<Vec<_>>()).to_text()?
            )
        } else {
            Config::from_text(TEMPLATE).with(&overrides).to_text()?
        };
        write_atomically(&self.dir.join(SETTINGS_FILE), text.as_bytes())?;
        let dir = self.dir.display();
        let next = if self.demo {
            format!("open it with `tradewind {dir}`")
        } else {
            format!("add files or run `tradewind fetch {dir}`, then `tradewind check {dir}`")
        };
        tell("done", format!("wrote {}; {next}", self.dir.join(SETTINGS_FILE).display()));
        Ok(())
    }
}
