//! Each target as `forecast` prints and scores it.

use crate::choice::{Choice, choice};
use crate::error::Result;
use crate::forecast::lead::Lead;
use crate::forecast::reserve_prices::Quantity;
use crate::forecast::{
    Context, Walked, auction, imbalance, imbalance_price, length, prices, production, reserve_prices, scorecard, skill,
    spreads,
};
use crate::market::{Days, Market, Mw, Price, VenueId};
use crate::note::Note;
use crate::output::{Cell, Report, Table};
use crate::settings::ForecastSettings;
use crate::stats::Fan;
use crate::trading::mandate;

choice! {
    /// What can be forecast.
    Target {
        Production = "production",
        Length = "length",
        DayAheadPrice = "day-ahead-price",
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
    pub notes: Vec<Note>,
}

type Cells = Vec<(&'static str, Cell)>;

impl Made {
    fn new<T>(walked: &Walked<T>, days: Days, market: &Market, scores: Report, cells: impl Fn(&T) -> Cells) -> Self {
        let rows = walked
            .iter()
            .map(|(period, value)| [("time", market.start(period).into())].into_iter().chain(cells(value)));
        Self { rows: Table::of(rows), scores, notes: walked.notes(days).into_iter().map(Note::warning).collect() }
    }
}

const QUANTILE_NAMES: [&str; 21] = [
    "q01", "q05", "q10", "q15", "q20", "q25", "q30", "q35", "q40", "q45", "q50", "q55", "q60", "q65", "q70", "q75",
    "q80", "q85", "q90", "q95", "q99",
];

/// A fan's quantiles, without the outermost `trim` on each side.
fn quantile_cells(fan: &Fan, trim: usize, decimals: usize) -> Cells {
    QUANTILE_NAMES
        .into_iter()
        .zip(fan.quantiles().map(|quantile| Cell::Number(quantile, decimals)))
        .take(21 - trim)
        .skip(trim)
        .collect()
}

impl Target {
    pub fn models(self) -> &'static [&'static str] {
        match self {
            Self::Production => production::Model::NAMES,
            Self::Length => length::Model::NAMES,
            Self::DayAheadPrice => auction::Model::NAMES,
            Self::Prices => prices::Model::NAMES,
            Self::Imbalance => imbalance::Model::NAMES,
            Self::ImbalancePrice => imbalance_price::Model::NAMES,
            Self::ReservePrices => reserve_prices::Model::NAMES,
        }
    }

    /// The name of the model in use.
    pub fn model(self, settings: &ForecastSettings) -> &str {
        let named = match self {
            Self::Production => &settings.production,
            Self::Length => &settings.length,
            Self::DayAheadPrice => &settings.day_ahead_price,
            Self::Prices => &settings.prices,
            Self::Imbalance => &settings.imbalance,
            Self::ImbalancePrice => &settings.imbalance_price,
            Self::ReservePrices => &settings.reserve_prices,
        };
        named.as_deref().unwrap_or(self.models()[0])
    }

    /// The scores are left empty unless they are asked for.
    pub fn make(self, context: Context<'_>, days: Days, lead: Lead, score: bool) -> Result<Made> {
        let (view, market) = (context.view, context.view.market());
        let scored = |scores: &dyn Fn() -> Report| if score { scores() } else { Report::default() };
        Ok(match self {
            Self::Production => {
                let (plants, absent) = mandate::plants(view, context.settings);
                let walked = production::portfolio(context, &plants, days)?.required()?;
                let scores = scored(&|| scorecard::production(view, &plants, &walked, days));
                let mut made = Made::new(&walked, days, market, scores, |forecast| {
                    [vec![("mean", forecast.mean.into())], quantile_cells(&forecast.fan, 0, 1)].concat()
                });
                made.notes.extend(absent);
                made
            }
            Self::Length => {
                let walked = length::forecast(context, days)?.required()?;
                let scores = scored(&|| Report::default().figures(skill::length(view, &walked, days).cells()));
                Made::new(&walked, days, market, scores, |chance| vec![("p_short", (*chance).into())])
            }
            Self::DayAheadPrice => {
                let walked = auction::forecast(context, VenueId::DAY_AHEAD, days)?.required()?;
                Made::new(&walked, days, market, scored(&|| scorecard::auction(view, &walked)), |fan| {
                    [vec![("mean", Price(fan.mean()).into())], quantile_cells(fan, 0, 2)].concat()
                })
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
                let scores = scored(&|| scorecard::imbalance(view, &walked));
                Made::new(&walked, days, market, scores, |fan| {
                    [vec![("mean", Mw(fan.mean()).into())], quantile_cells(fan, 1, 1)].concat()
                })
            }
            Self::ImbalancePrice => {
                let walked = imbalance_price::forecast(context, lead, days)?.required()?;
                let scores = scored(&|| scorecard::imbalance_price(view, &walked));
                Made::new(&walked, days, market, scores, |price| {
                    [
                        vec![("mean", price.mean.into()), ("sd", price.deviation.into())],
                        quantile_cells(&price.fan, 1, 1),
                    ]
                    .concat()
                })
            }
        })
    }
}
