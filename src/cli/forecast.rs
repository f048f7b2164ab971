//! `tradewind forecast`.

use std::path::PathBuf;

use clap::Args;

use super::session::Session;
use super::{Common, Named, Span};
use crate::choice::{Choice, choice};
use crate::error::{Error, Result};
use crate::forecast::{Context, Walked, length, prices, production, skill};
use crate::market::{Days, Market};
use crate::output::{Cell, Report, Table};
use crate::stats::Fan;
use crate::stats::fan::LEVELS;
use crate::workspace::settings::Override;

choice! {
    /// What can be forecast.
    Target {
        Production = "production",
        Length = "length",
        Prices = "prices",
    }
}

/// Forecast, walking forward: each row uses only what was known when it was due
#[derive(Args)]
#[command(after_help = models_and_examples())]
pub struct Forecast {
    #[arg(value_parser = Named::<Target>::new())]
    target: Target,
    /// A folder of market files
    workspace: PathBuf,
    #[command(flatten)]
    span: Span,
    /// The model; the default is the best
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// Print scores against what happened instead of the forecasts
    #[arg(long)]
    score: bool,
}

fn models_and_examples() -> String {
    let models: String =
        Target::ALL.iter().map(|target| format!("  {target:16} {}\n", target.models().join(", "))).collect();
    format!(
        "Models, the default first:\n{models}
Examples:
  tradewind forecast production my-desk
  tradewind forecast length my-desk --from 2024-02-20 --to 2024-05-19 --score"
    )
}

impl Target {
    fn models(self) -> &'static [&'static str] {
        match self {
            Self::Production => production::Model::NAMES,
            Self::Length => length::Model::NAMES,
            Self::Prices => prices::Model::NAMES,
        }
    }
}

/// Forecasts as rows, their scores, and any notes.
struct Made {
    rows: Table,
    scores: Report,
    notes: Vec<String>,
}

impl Made {
    fn new<T>(
        walked: &Walked<T>,
        days: Days,
        market: &Market,
        scores: Report,
        cells: impl Fn(&T) -> Vec<(&'static str, Cell)>,
    ) -> Self {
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

fn quantile_cells(fan: &Fan) -> Vec<(&'static str, Cell)> {
    QUANTILE_NAMES.into_iter().zip(fan.quantiles().map(|quantile| Cell::Number(quantile, 1))).collect()
}

impl Forecast {
    pub fn run(self, common: &Common) -> Result<()> {
        let models = self.target.models();
        if let Some(name) = self.model.as_ref().filter(|name| !models.contains(&name.as_str())) {
            return Err(Error::usage(format!(
                "--model: `{name}` is not a model of {}; use one of {}",
                self.target,
                models.join(", ")
            )));
        }
        let key = format!("forecast.{}", self.target.name().replace('-', "_"));
        let session =
            Session::open(&self.workspace, common, self.model.iter().map(|name| Override::new(&key, name)).collect())?;
        let days = self.span.or(
            session.default_day(),
            if self.score { session.workspace.settings.risk.window_days.into() } else { 1 },
        )?;
        let made = session.compute(|context| self.make(context, days))?;
        if !self.score {
            return session.print_rows(&made.rows, made.notes);
        }
        session.print_report(
            Report { title: format!("Scores of the {} forecast, {days}", self.target), ..made.scores }
                .notes(made.notes),
        )
    }

    fn make(&self, context: Context<'_>, days: Days) -> Result<Made> {
        let (view, market, scores) = (context.view, context.view.market(), Report::default());
        Ok(match self.target {
            Target::Production => {
                let walked = production::forecast(context, days)?.required()?;
                let verified = skill::production(view, &walked, days);
                let scores = scores.figures([
                    ("periods", verified.0.len().into()),
                    ("pinball", Cell::Number(verified.pinball(&LEVELS), 4)),
                    ("pinball_q10_to_q90", Cell::Number(verified.pinball(&skill::DECILES), 4)),
                    ("coverage_50", Cell::Number(verified.coverage(0.5), 3)),
                    ("coverage_90", Cell::Number(verified.coverage(0.9), 3)),
                    ("coverage_98", Cell::Number(verified.coverage(0.98), 3)),
                ]);
                Made::new(&walked, days, market, scores, |forecast| {
                    [vec![("mean", forecast.mean.into())], quantile_cells(&forecast.fan)].concat()
                })
            }
            Target::Length => {
                let walked = length::forecast(context, days)?.required()?;
                let scores = scores.figures(skill::length(view, &walked, days).cells());
                Made::new(&walked, days, market, scores, |chance| vec![("p_short", (*chance).into())])
            }
            Target::Prices => {
                let walked = prices::forecast(context, days)?.required()?;
                let scores = scores.figures(skill::prices(view, &walked, days).cells());
                Made::new(&walked, days, market, scores, |prices| {
                    vec![
                        ("day_ahead_price", prices.day_ahead.into()),
                        ("price_if_short", prices.if_short.into()),
                        ("price_if_long", prices.if_long.into()),
                        ("cost_loss_ratio", Cell::Number(prices.cost_loss_ratio(), 3)),
                    ]
                })
            }
        })
    }
}
