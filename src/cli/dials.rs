//! The desks' dials as flags. Each is a short way to set a key of the settings.

use clap::Args;

use crate::choice::Choice;
use crate::desks::Desk;
use crate::error::{Error, Result};
use crate::output::Cell;
use crate::reports::Traded;
use crate::settings::{Override, ReserveStrategy, Settings, Strategy};

#[derive(Args)]
#[command(next_help_heading = "Dials")]
pub struct Dials {
    /// book and day-ahead: forecast, categorical, zero-max, additive, multiplicative, quantile, optimal, adaptive;
    /// real-time: robust, price-taker, perfect, optimal;
    /// reserve: energy-only, reliability, optimal-quantile, copula, persistence, perfect;
    /// storage: chance, calibrated, worst-case, scenarios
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
    /// optimal: from 0 for the most profit to 1 for the least CVaR: the day's in the book, a period's for day-ahead [default: 0]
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
    /// book: where it may trade, of day-ahead, intraday, afrr, fcr, response and imbalance [default: each that is allowed and has data]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    venues: Vec<String>,
    #[command(flatten)]
    assets: Assets,
}

#[derive(Args)]
pub struct Assets {
    /// Only these assets [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    assets: Vec<String>,
}

impl Assets {
    pub fn overrides(&self) -> Option<Override> {
        list("book.assets", &self.assets)
    }
}

fn list(key: &str, names: &[String]) -> Option<Override> {
    (!names.is_empty())
        .then(|| Override::new(key, toml::Value::from(Vec::from_iter(names.iter().map(|name| name.trim())))))
}

/// The day-ahead dials, each with the one strategy that uses it.
const OWNERS: [(&str, Strategy); 5] = [
    ("risk_weight", Strategy::Optimal),
    ("cvar_budget", Strategy::Adaptive),
    ("nu", Strategy::Additive),
    ("eta", Strategy::Multiplicative),
    ("alpha", Strategy::Quantile),
];

/// Names the dials that were given but that the strategy does not use, since a sweep over them would be flat.
pub fn unused(given: &[Override], settings: &Settings) -> Vec<String> {
    let strategy = settings.day_ahead.strategy;
    let is_given = |key: &str| given.iter().any(|set| set.key.strip_prefix("day_ahead.") == Some(key));
    let idle = OWNERS.into_iter().filter(|(key, owner)| *owner != strategy && is_given(key));
    let idle = idle.map(|(key, owner)| (key, strategy.name(), owner.name()));
    let (reserve, owner) = (settings.reserve.strategy, ReserveStrategy::Reliability);
    let is_idle = reserve != owner && given.iter().any(|set| set.key == "reserve.risk_quantile");
    idle.chain(is_idle.then(|| ("risk_quantile", reserve.name(), owner.name())))
        .map(|(key, strategy, owner)| format!("{key} has no effect on the strategy {strategy}; it belongs to {owner}"))
        .collect()
}

/// Where a desk's dials stand, so that the results of a sweep carry their own labels.
pub fn cells(traded: Traded, settings: &Settings) -> Vec<(&'static str, Cell)> {
    let Settings { day_ahead, real_time, reserve, storage, risk, .. } = settings;
    let dials = match traded {
        Traded::Book | Traded::DayAhead => {
            vec![
                ("nu", day_ahead.nu),
                ("eta", day_ahead.eta),
                ("alpha", day_ahead.alpha),
                ("risk_weight", day_ahead.risk_weight),
            ]
        }
        Traded::RealTime => vec![("risk_quantile", real_time.risk_quantile), ("lead", real_time.lead.into())],
        Traded::Reserve => vec![("risk_quantile", reserve.risk_quantile)],
        // `levels` is the key of a study's table.
        Traded::Storage => vec![("epsilon", storage.epsilon), ("level_count", storage.levels as f64)],
    };
    dials.into_iter().chain([("risk_level", risk.level)]).map(|(key, value)| (key, Cell::Exact(value))).collect()
}

impl Dials {
    pub fn overrides(&self, traded: Traded) -> Result<Vec<Override>> {
        use Desk::*;
        let section = |desk: Desk| desk.to_string().replace('-', "_");
        // Each flag with its desks. In the book it goes to the first of them.
        let flags: [(_, _, &[Desk]); _] = [
            ("risk_quantile", self.risk_quantile, &[RealTime, Reserve]),
            ("epsilon", self.epsilon, &[Storage]),
            ("levels", self.levels.map(f64::from), &[Storage]),
            ("lead", self.lead.map(f64::from), &[RealTime]),
            ("stored_mwh", self.stored, &[RealTime]),
            ("risk_weight", self.risk_weight, &[DayAhead]),
            ("cvar_budget", self.cvar_budget, &[DayAhead]),
            ("nu", self.nu, &[DayAhead]),
            ("eta", self.eta, &[DayAhead]),
            ("alpha", self.alpha, &[DayAhead]),
        ];
        let (mut overrides, mut implied) = (Vec::new(), Vec::new());
        for (key, value, desks) in flags {
            let Some(value) = value else { continue };
            let flag = || format!("--{}", key.trim_end_matches("_mwh").replace('_', "-"));
            let desk = traded.desk().unwrap_or(desks[0]);
            if !desks.contains(&desk) {
                return Err(Error::usage(format!("{} is not a dial of the {desk} desk; leave it out", flag())));
            }
            if traded == Traded::Book && key == "stored_mwh" {
                return Err(Error::usage(
                    "--stored is for the real-time desk; the book reads the column battery_stored_mwh",
                ));
            }
            overrides.push(Override::new(&format!("{}.{key}", section(desk)), value));
            let owner = OWNERS.into_iter().find(|(dial, _)| *dial == key).map(|(_, owner)| owner.name());
            implied.extend(owner.or((desk == Reserve).then_some("reliability")));
        }
        let strategy = match (self.strategy.as_deref(), &implied[..]) {
            (None, [_, _, ..]) => {
                return Err(Error::usage("these dials belong to different strategies; choose one with --strategy"));
            }
            (given, implied) => given.or(implied.first().copied()),
        };
        overrides.extend(
            strategy
                .map(|name| Override::new(&format!("{}.strategy", section(traded.desk().unwrap_or(DayAhead))), name)),
        );
        overrides.extend(self.risk_level.map(|level| Override::new("risk.level", level)));
        if traded != Traded::Book && !self.venues.is_empty() {
            return Err(Error::usage(format!("--venues is for `book`; the {traded} desk has its own")));
        }
        overrides.extend(list("book.venues", &self.venues).into_iter().chain(self.assets.overrides()));
        Ok(overrides)
    }
}
