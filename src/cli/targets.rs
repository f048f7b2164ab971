//! Each target as `forecast` prints and scores it.

use crate::choice::{Choice, choice};
use crate::error::Result;
use crate::forecast::lead::Lead;
use crate::forecast::reserve_prices::Quantity;
use crate::forecast::{
    Context, Walked, imbalance, imbalance_price, length, prices, production, reserve_prices, skill, spreads,
};
use crate::market::{Days, Market, Mw};
use crate::output::{Cell, Report, Table};
use crate::stats::errors::Errors;
use crate::stats::fan::LEVELS;
use crate::stats::pinball::Verified;
use crate::stats::{Fan, mean};

choice! {
    /// What can be forecast.
    Target {
        Production = "production",
        Length = "length",
        Prices = "prices",
        Imbalance = "imbalance",
        ImbalancePrice = "imbalance-price",
        ReservePrices = "reserve-prices",
    }
}

/// Forecasts as rows, their scores, and any notes.
pub struct Made {
    pub rows: Table,
    pub scores: Report,
    pub notes: Vec<String>,
}

type Cells = Vec<(&'static str, Cell)>;

impl Made {
    fn new<T>(walked: &Walked<T>, days: Days, market: &Market, scores: Report, cells: impl Fn(&T) -> Cells) -> Self {
        let rows = walked
            .iter()
            .map(|(period, value)| [("time", market.start(period).into())].into_iter().chain(cells(value)));
        Self { rows: Table::of(rows), scores, notes: walked.notes(days) }
    }
}

const QUANTILE_NAMES: [&str; 21] = [
    "q01", "q05", "q10", "q15", "q20", "q25", "q30", "q35", "q40", "q45", "q50", "q55", "q60", "q65", "q70", "q75",
    "q80", "q85", "q90", "q95", "q99",
];

/// A fan's quantiles, without the outermost `trim` on each side.
fn quantile_cells(fan: &Fan, trim: usize) -> Cells {
    QUANTILE_NAMES
        .into_iter()
        .zip(fan.quantiles().map(|quantile| Cell::Number(quantile, 1)))
        .take(21 - trim)
        .skip(trim)
        .collect()
}

fn pit(verified: &Verified) -> Table {
    let below: Vec<(f64, f64)> =
        [(0.0, 0.0)].into_iter().chain(verified.calibration()[1..20].iter().copied()).chain([(1.0, 1.0)]).collect();
    Table::of(below.windows(2).map(|bin| {
        [
            ("from", Cell::Number(bin[0].0, 2)),
            ("to", Cell::Number(bin[1].0, 2)),
            ("share", Cell::Number(bin[1].1 - bin[0].1, 3)),
        ]
    }))
}

/// The scores that every fan has.
fn fan_scores(verified: &Verified, levels: &[f64]) -> Report {
    let bands = [0.98, 0.9, 0.7, 0.5, 0.3, 0.1].map(|width| {
        [
            ("band", Cell::Number(width, 2)),
            ("coverage", Cell::Number(verified.coverage(width), 3)),
            ("winkler", Cell::Number(verified.winkler(width), 2)),
        ]
    });
    let figures = [
        ("periods", verified.0.len().into()),
        ("pinball", Cell::Number(verified.pinball(levels), 4)),
        ("crps", Cell::Number(verified.crps(), 4)),
        ("coverage_90", Cell::Number(verified.coverage(0.9), 3)),
        (
            "below_q01",
            Cell::Number(mean(verified.0.iter().map(|(fan, outcome)| f64::from(*outcome < fan.quantile(0.01)))), 4),
        ),
    ];
    Report::default().figures(figures).table("bands", "Central bands", Table::of(bands))
}

impl Target {
    pub fn models(self) -> &'static [&'static str] {
        match self {
            Self::Production => production::Model::NAMES,
            Self::Length => length::Model::NAMES,
            Self::Prices => prices::Model::NAMES,
            Self::Imbalance => imbalance::Model::NAMES,
            Self::ImbalancePrice => imbalance_price::Model::NAMES,
            Self::ReservePrices => reserve_prices::Model::NAMES,
        }
    }

    /// The scores are left empty unless they are asked for.
    pub fn make(self, context: Context<'_>, days: Days, lead: Lead, score: bool) -> Result<Made> {
        let (view, market) = (context.view, context.view.market());
        let scored = |scores: &dyn Fn() -> Report| if score { scores() } else { Report::default() };
        Ok(match self {
            Self::Production => {
                let walked = production::forecast(context, days)?.required()?;
                let scores = scored(&|| {
                    let verified = skill::production(view, &walked, days);
                    fan_scores(&verified, &LEVELS)
                        .figures([("pinball_q10_to_q90", Cell::Number(verified.pinball(&skill::DECILES), 4))])
                        .figures([(
                            "quantile_score",
                            Cell::Number(
                                verified.pinball(&LEVELS)
                                    / mean(walked.iter().map(|(_, forecast)| forecast.capacity.0)),
                                4,
                            ),
                        )])
                        .table("pit", "PIT histogram: each bin should hold 0.05", pit(&verified))
                        .table("horizons", "By hours after the gate", skill::production_by_horizon(view, &walked))
                });
                Made::new(&walked, days, market, scores, |forecast| {
                    [vec![("mean", forecast.mean.into())], quantile_cells(&forecast.fan, 0)].concat()
                })
            }
            Self::Length => {
                let walked = length::forecast(context, days)?.required()?;
                let scores = scored(&|| Report::default().figures(skill::length(view, &walked, days).cells()));
                Made::new(&walked, days, market, scores, |chance| vec![("p_short", (*chance).into())])
            }
            Self::Prices => {
                let walked = prices::forecast(context, days)?.required()?;
                let scores = scored(&|| Report::default().figures(skill::prices(view, &walked, days).cells()));
                Made::new(&walked, days, market, scores, |prices| {
                    vec![
                        ("day_ahead_price", prices.day_ahead.into()),
                        ("price_if_short", prices.if_short.into()),
                        ("price_if_long", prices.if_long.into()),
                        ("cost_loss_ratio", Cell::Number(prices.cost_loss_ratio(), 3)),
                    ]
                })
            }
            Self::ReservePrices => {
                let walked = reserve_prices::forecast(context, days)?.required()?;
                let errors =
                    score.then(|| reserve_prices::scores(context, &walked, days)).transpose()?.unwrap_or_default();
                let scores = Report::default().table(
                    "quantities",
                    "Errors; MASE and RMSSE below 1 beat daily persistence",
                    errors,
                );
                let spreads = score.then(|| spreads::scores(context, days)).transpose()?.unwrap_or_default();
                let scores = scores.table("spreads", "The same for the medians of the spreads' fans", spreads);
                Made::new(&walked, days, market, scores, |prices| {
                    Quantity::ALL.iter().map(|quantity| (quantity.name(), Cell::Number(prices[*quantity], 3))).collect()
                })
            }
            Self::Imbalance => {
                let walked = imbalance::forecast(context, lead, days)?.required()?;
                let scores =
                    scored(&|| fan_scores(&skill::pooled(&skill::imbalance(view, &walked)), &imbalance::PAPER_LEVELS));
                Made::new(&walked, days, market, scores, |fan| {
                    [vec![("mean", Mw(fan.mean()).into())], quantile_cells(fan, 1)].concat()
                })
            }
            Self::ImbalancePrice => {
                let walked = imbalance_price::forecast(context, lead, days)?.required()?;
                let scores = scored(&|| {
                    let pairs = || {
                        walked.iter().filter_map(|(period, forecast)| {
                            Some((forecast.mean.0, view.imbalance_prices().marginal(period)?.0))
                        })
                    };
                    // The paper's norm is the mean absolute price.
                    let (errors, norm) = (Errors::of(pairs()), mean(pairs().map(|pair| pair.1.abs())) / 100.0);
                    fan_scores(&skill::pooled(&skill::imbalance_price(view, &walked)), imbalance_price::levels())
                        .figures([
                            ("nmae_percent", Cell::Number(errors.mae / norm, 1)),
                            ("nrmse_percent", Cell::Number(errors.rmse / norm, 1)),
                        ])
                });
                Made::new(&walked, days, market, scores, |price| {
                    [vec![("mean", price.mean.into()), ("sd", price.deviation.into())], quantile_cells(&price.fan, 1)]
                        .concat()
                })
            }
        })
    }
}
