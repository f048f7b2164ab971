//! `tradewind forecast`.

use std::path::PathBuf;

use clap::Args;

use super::dials::Assets;
use super::session::Session;
use super::targets::Target;
use super::{Common, Named, Span, tell};
use crate::book::Asset;
use crate::choice::Choice;
use crate::error::{Error, Result};
use crate::forecast::imbalance::search::{league, search};
use crate::forecast::lead::Lead;
use crate::forecast::{Context, production, scorecard};
use crate::market::Scope;
use crate::output::{Format, Report, Table};
use crate::settings::Override;
use crate::trading::mandate;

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
    /// production: show how much each input matters, by shuffling it
    #[arg(long, conflicts_with_all = ["score", "league", "search"])]
    importance: bool,
    /// imbalance and imbalance-price: how many periods ahead; at 1 the previous period is known
    #[arg(long, value_name = "PERIODS", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=72))]
    lead: u8,
    /// day-ahead-price, imbalance and imbalance-price: score every model, with a significance test
    #[arg(long, conflicts_with_all = ["score", "model", "search"])]
    league: bool,
    /// imbalance: try this many hyper-parameters on these days, which must come before any test days
    #[arg(long, value_name = "TRIALS", requires_all = ["from", "to"], conflicts_with = "score", value_parser = clap::value_parser!(u16).range(1..))]
    search: Option<u16>,
    #[command(flatten)]
    assets: Assets,
}

fn models_and_examples() -> String {
    let models: String =
        Target::ALL.iter().map(|target| format!("  {target:16} {}\n", target.models().join(", "))).collect();
    format!(
        "Models, the default first:\n{models}
Examples:
  tradewind forecast production my-desk
  tradewind forecast day-ahead-price my-desk --league
  tradewind forecast length my-desk --from 2024-02-20 --to 2024-05-19 --score"
    )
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
        let overrides = self.model.iter().map(|name| Override::new(&key, name)).chain(self.assets.overrides());
        let session = Session::open(&self.workspace, common, overrides.collect())?;
        let intraday = matches!(self.target, Target::Imbalance | Target::ImbalancePrice);
        let last = if intraday {
            session.default_day().min(session.market().day_at(session.now()))
        } else {
            session.default_day()
        };
        let days = self
            .span
            .or(last, if self.score || self.league { session.workspace.settings.risk.window_days.into() } else { 1 })?;
        let ignored: &[Scope] =
            if self.target == Target::Production { &[Scope::Battery] } else { &[Scope::Battery, Scope::Plant] };
        super::tell_all(session.examine(session.view(), days, ignored)?);
        let lead = Lead(self.lead.into());
        let title = format!("The {} forecast, {days}", self.target);
        if self.importance {
            if self.target != Target::Production {
                return Err(Error::usage("--importance is for production"));
            }
            let (plants, notes) = mandate::plants(session.view(), &session.workspace.settings);
            let of_plant = |context: Context<'_>, plant: &Asset| {
                let mut table = production::importance(context.view.of(&plant.name), days.last)?;
                if plants.len() > 1 {
                    table.add_column("asset", std::iter::repeat(plant.label.as_str().into()));
                }
                Ok(table)
            };
            let tables = session
                .compute(|context| plants.iter().map(|plant| of_plant(context, plant)).collect::<Result<Vec<_>>>())?;
            let stacked = tables.into_iter().reduce(|all, next| Table { rows: [all.rows, next.rows].concat(), ..all });
            return session.print_rows(&stacked.unwrap_or_default(), notes);
        }
        if self.league || self.search.is_some() {
            let (heading, table) = session.compute(|context| match (self.target, self.search) {
                (Target::Imbalance, Some(trials)) => Ok((
                    "Trials, best first; apply one with --set forecast.tuning.size=… and so on",
                    search(context, lead, days, trials.into())?,
                )),
                (Target::Imbalance, None) => Ok((LEAGUE, league(context, lead, days)?)),
                (Target::ImbalancePrice, None) => Ok((LEAGUE, scorecard::imbalance_price_league(context, lead, days)?)),
                (Target::DayAheadPrice, None) => Ok((LEAGUE, scorecard::auction_league(context, days)?)),
                _ => Err(Error::usage(
                    "--league is for day-ahead-price, imbalance and imbalance-price, and --search for imbalance",
                )),
            })?;
            return session.print_report(Report::new(title).table("models", heading, table), []);
        }
        if self.score && self.span.to.is_some() {
            session.warn_if_beyond(days);
        }
        let made = session.compute(|context| self.target.make(context, days, lead, self.score))?;
        if self.score {
            if common.format.is_some_and(Format::is_rows_alone)
                && !made.scores.tables.is_empty()
                && !made.scores.figures.is_empty()
            {
                tell(
                    "note",
                    "this format holds only the tables of these scores; --format json has the headline figures too",
                );
            }
            let model = self.target.model(&session.workspace.settings.forecast);
            let labels = [("model", model.into()), ("from", days.first.into()), ("to", days.last.into())];
            let lead = intraday.then(|| ("lead", usize::from(self.lead).into()));
            session.print_report(Report { title, ..made.scores }.notes(made.notes), labels.into_iter().chain(lead))
        } else {
            if intraday && let Some(note) = lead.overreach(session.view(), days) {
                tell("warning", note);
            }
            session.print_rows(&made.rows, made.notes)
        }
    }
}

const LEAGUE: &str = "Models, best first; a small p-value means surely worse than the best";
