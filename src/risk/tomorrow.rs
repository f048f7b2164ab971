//! The risk of the next day's book: its tails, where they come from, its stresses, and what a risk weight would buy.

use super::calibration::{Calibration, Figure, Stated};
use super::contributions::{Contributions, Valued};
use super::exposure::{Exposure, order_of};
use super::stress::{self, Stressed};
use super::worlds::{Source, Worlds};
use crate::book::Order;
use crate::error::{Error, Result};
use crate::forecast::Context;
use crate::market::{Day, Days, Money, Mw, Mwh};
use crate::note::Note;
use crate::output::{Cell, Table};
use crate::settings::{Settings, Strategy};
use crate::stats::mean;
use crate::trading::book::{Desks, prepare_orders};
use crate::trading::{Record, Setup, deals};
use crate::workspace::Blotter;

/// The risk weights along the frontier.
const WEIGHTS: [f64; 8] = [0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0];

/// All of a day's risk that no hedging dial changes.
pub struct Prepared {
    pub day: Day,
    setup: Setup<Desks>,
    worlds: Worlds,
    expected_output: Vec<Mw>,
    /// The newest orders that were recorded in time.
    recorded: Vec<Order>,
}

pub struct Tomorrow {
    pub day: Day,
    pub stated: Stated,
    /// In each scenario.
    pub profits: Vec<f64>,
    /// The furthest that the plants' offers stand from their forecast.
    pub position: Mwh,
    /// The same two with the newest orders in the journal.
    pub recorded: Option<(Vec<f64>, Mwh)>,
    pub contributions: Contributions,
    pub stresses: Vec<Stressed>,
    pub notes: Vec<Note>,
}

/// What `optimal` would make of the day at each of several risk weights.
pub type Frontier = Vec<(f64, Stated)>;

fn lacks(lack: impl std::fmt::Display) -> Error {
    Error::new(format!("its risk {lack}"))
}

impl Prepared {
    pub fn new(context: Context<'_>, day: Day, blotter: &Blotter) -> Result<Self> {
        let (market, setup) = (context.view.market(), prepare_orders(context, day, blotter)?);
        let (mandate, source) = (&setup.mandate, Source::new(context, &setup.mandate, Days::single(day))?);
        let last =
            mandate.venues.iter().map(|venue| deals::last_orders(context, mandate, blotter, day, market.venue(*venue)));
        let recorded = last.filter(|(_, replayed)| !replayed).flat_map(|(orders, _)| orders).collect();
        let worlds = source.worlds(context, mandate, day).map_err(lacks)?;
        Ok(Self { day, worlds, expected_output: source.joint.expected_output(day, market), recorded, setup })
    }

    /// The model's orders, but for the assets and venues that have trades already, or `instead` has orders for.
    fn exposure<'a>(&'a self, context: Context<'a>, record: &Record, instead: &[Order]) -> Exposure<'a> {
        let dealt = self.setup.deals.iter().filter(|deal| self.setup.outturns.span.contains(deal.fill.period));
        let dealt = Vec::from_iter(dealt.map(order_of));
        let is_open = |order: &&Order| dealt.iter().all(|it| it.venue != order.venue);
        let is_model_s = |order: &&Order| instead.iter().all(|it| (it.asset, it.venue) != (order.asset, order.venue));
        let orders = record.orders.iter().filter(is_model_s).chain(instead).filter(is_open).chain(&dealt).cloned();
        Exposure::new(context, &self.setup.mandate, self.day, orders, |asset| {
            record.openings.get(&(self.day, asset)).copied()
        })
    }

    /// At the dials in `context`.
    pub fn tomorrow(&self, context: Context<'_>, calibration: &Calibration) -> Result<Tomorrow> {
        let (market, mandate, level) = (context.view.market(), &self.setup.mandate, context.settings.risk.level);
        let (record, scenarios) = (self.setup.orders(context)?, &self.worlds.scenarios);
        let exposure = self.exposure(context, &record, &[]);
        let valued = Valued::new(&exposure, &self.worlds, mandate, market, self.day);
        let stated = calibration.state(&valued.gains, &scenarios.origins, level);
        let stated = stated.ok_or_else(|| lacks("needs the reserve market's prices and activation on past days"))?;
        let as_they_were = valued.gains.iter().take(scenarios.days.len()).map(|gains| gains[0]);
        let worst_day =
            Money(as_they_were.fold(f64::INFINITY, f64::min) - mean(valued.gains.iter().map(|gains| gains[0])));
        let recorded = (!self.recorded.is_empty()).then(|| {
            let exposure = self.exposure(context, &record, &self.recorded);
            (
                calibration.outcomes(&exposure.in_scenarios(&self.worlds), 0),
                exposure.largest_position(&self.expected_output),
            )
        });
        let thin = (scenarios.days.len() as f64 * level < 1.0).then(|| {
            Note::remark(format!(
                "tomorrow's tail reaches beyond its {} past days, so mind its sampling error",
                scenarios.days.len()
            ))
        });
        let raw = (calibration.days == 0).then(|| {
            Note::warning("tomorrow's risk is of the gate's orders alone, and not yet checked against any settled day")
        });
        let notes =
            record.notes.iter().map(|note| note.clone().about("tomorrow")).chain(scenarios.notes.iter().cloned());
        Ok(Tomorrow {
            day: self.day,
            stated,
            profits: calibration.outcomes(&valued.gains, 0),
            position: record.largest_position.unwrap_or_default(),
            recorded,
            contributions: valued.contributions(calibration, level),
            stresses: stress::all(&exposure, &self.worlds, mandate, context, self.day, worst_day),
            notes: notes.chain(thin).chain(raw).collect(),
        })
    }
}

/// Empty for a book without plants, which has no risk weight.
pub fn frontier(context: Context<'_>, day: Day, blotter: &Blotter, calibration: &Calibration) -> Result<Frontier> {
    let at = |weight: f64| {
        move |settings: &mut Settings| settings.day_ahead = settings.day_ahead.turned(Strategy::Optimal, weight)
    };
    let prepared = context.turned(at(1.0), |context| Prepared::new(context, day, blotter))?;
    let stated = |context: Context<'_>| {
        let scenarios =
            prepared.exposure(context, &prepared.setup.orders(context)?, &[]).in_scenarios(&prepared.worlds);
        Ok(calibration.state(&scenarios, &prepared.worlds.scenarios.origins, context.settings.risk.level))
    };
    let weights = WEIGHTS.into_iter().filter(|_| prepared.setup.mandate.plants().next().is_some());
    weights.filter_map(|weight| context.turned(at(weight), stated).map(|it| Some((weight, it?))).transpose()).collect()
}

pub fn frontier_table(frontier: &Frontier) -> Table {
    Table::of(frontier.iter().map(|(weight, stated)| {
        let money = [
            ("expected_profit", stated.expected),
            ("cvar", stated.profit.cvar),
            ("imbalance_cost_cvar", stated.imbalance_cost.cvar),
        ];
        [("risk_weight", Cell::Exact(*weight))]
            .into_iter()
            .chain(money.map(|(name, money)| (name, Cell::Number(money.0, 0))))
    }))
}

impl Tomorrow {
    pub fn cells(&self) -> [(&'static str, Cell); 11] {
        let Stated { expected, profit, expected_cost, imbalance_cost: cost } = self.stated;
        let Figure { var, cvar, var_error, cvar_error } = profit;
        [
            ("tomorrow_revenue", expected),
            ("tomorrow_var", var),
            ("tomorrow_cvar", cvar),
            ("tomorrow_var_error", var_error),
            ("tomorrow_cvar_error", cvar_error),
            ("tomorrow_imbalance_cost", expected_cost),
            ("tomorrow_imbalance_cost_var", cost.var),
            ("tomorrow_imbalance_cost_cvar", cost.cvar),
            ("tomorrow_imbalance_cost_var_error", cost.var_error),
            ("tomorrow_imbalance_cost_cvar_error", cost.cvar_error),
            ("netting_saves", self.contributions.netting),
        ]
        .map(|(name, money)| (name, money.into()))
    }

    pub fn stress_table(&self) -> Table {
        Table::of(self.stresses.iter().map(|Stressed { name, change, .. }| {
            let revenue = self.stated.expected + *change;
            [
                ("stress", name.as_str().into()),
                ("revenue", Cell::Number(revenue.0, 0)),
                ("change", Cell::Number(change.0, 0)),
            ]
        }))
    }

    pub fn stress_meanings(&self) -> Table {
        Table::of(
            self.stresses
                .iter()
                .map(|it| [("stress", it.name.as_str().into()), ("meaning", it.meaning.as_str().into())]),
        )
    }
}
