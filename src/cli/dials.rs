//! The desks' dials as flags. Each is a short way to set a key of the settings.

use clap::Args;

use crate::desks::Desk;
use crate::error::Result;
use crate::workspace::settings::Override;

#[derive(Args)]
#[command(next_help_heading = "Dials")]
pub struct Dials {
    /// day-ahead: forecast, categorical, zero-max, additive, multiplicative, quantile, optimal, adaptive;
    /// real-time: robust, price-taker, perfect, optimal;
    /// reserve: energy-only, reliability, optimal-quantile, copula, persistence, perfect
    #[arg(long, value_name = "NAME")]
    strategy: Option<String>,
    /// day-ahead, additive: the share of capacity to hedge with (ν)
    #[arg(long, allow_negative_numbers = true)]
    nu: Option<f64>,
    /// day-ahead, multiplicative: the share of the forecast to hedge with (η)
    #[arg(long, allow_negative_numbers = true)]
    eta: Option<f64>,
    /// day-ahead, quantile: the chance that the imbalance has the wanted sign (α′)
    #[arg(long, allow_negative_numbers = true)]
    alpha: Option<f64>,
    /// day-ahead, optimal: from 0 for the most revenue to 1 for the least CVaR [default: 0]
    #[arg(long, value_name = "WEIGHT", allow_negative_numbers = true)]
    risk_weight: Option<f64>,
    /// day-ahead, adaptive: the most CVaR per period [default: that of the unhedged offer]
    #[arg(long, value_name = "LOSS", allow_negative_numbers = true)]
    cvar_budget: Option<f64>,
    /// real-time: the band's lower quantile [default: 0.15]; reserve: the quantile sold [default: 0.01]
    #[arg(long, value_name = "LEVEL", allow_negative_numbers = true)]
    risk_quantile: Option<f64>,
    /// real-time: how many periods ahead the position is fixed [default: 1]
    #[arg(long, value_name = "PERIODS")]
    lead: Option<u8>,
    /// real-time: the battery's charge now
    #[arg(long, value_name = "MWH")]
    stored: Option<f64>,
    /// storage: the chance of being unable to deliver (ε) [default: 0.1]
    #[arg(long, allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// storage: the number of merit-order levels (L) [default: 5]
    #[arg(long)]
    levels: Option<u8>,
    /// The share of outcomes in the tail of VaR and CVaR [default: 0.01]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    risk_level: Option<f64>,
}

impl Dials {
    pub fn overrides(&self, desk: Desk) -> Result<Vec<Override>> {
        use Desk::*;
        let section = desk.to_string().replace('-', "_");
        // Each flag with its desks, and the day-ahead strategy that it belongs to.
        let flags: [(_, _, &[Desk], _); _] = [
            ("risk_quantile", self.risk_quantile, &[RealTime, Reserve], None),
            ("epsilon", self.epsilon, &[Storage], None),
            ("levels", self.levels.map(f64::from), &[Storage], None),
            ("lead", self.lead.map(f64::from), &[RealTime], None),
            ("stored_mwh", self.stored, &[RealTime], None),
            ("risk_weight", self.risk_weight, &[DayAhead], Some("optimal")),
            ("cvar_budget", self.cvar_budget, &[DayAhead], Some("adaptive")),
            ("nu", self.nu, &[DayAhead], Some("additive")),
            ("eta", self.eta, &[DayAhead], Some("multiplicative")),
            ("alpha", self.alpha, &[DayAhead], Some("quantile")),
        ];
        let (mut overrides, mut implied) = (Vec::new(), Vec::new());
        for (key, value, desks, strategy) in flags {
            let Some(value) = value else { continue };
            if !desks.contains(&desk) {
                return Err(crate::error::Error::usage(format!(
                    "--{} is not a dial of the {desk} desk; leave it out",
                    key.trim_end_matches("_mwh").replace('_', "-")
                )));
            }
            overrides.push(Override::new(&format!("{section}.{key}"), value));
            implied.extend(strategy.or((desk == Reserve).then_some("reliability")));
        }
        let strategy = match (self.strategy.as_deref(), &implied[..]) {
            (None, [_, _, ..]) => {
                return Err(crate::error::Error::usage(
                    "these dials belong to different strategies; choose one with --strategy",
                ));
            }
            (given, implied) => given.or(implied.first().copied()),
        };
        overrides.extend(strategy.map(|name| Override::new(&format!("{section}.strategy"), name)));
        overrides.extend(self.risk_level.map(|level| Override::new("risk.level", level)));
        Ok(overrides)
    }
}
