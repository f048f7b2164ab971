//! The day-ahead desk: how much of tomorrow's wind and solar to sell in the auction (Browell 2018).

mod case;
mod evidence;
mod manual;
mod offers;
mod optimal;
mod outlook;
mod products;
mod rules;
mod scenarios;
mod terms;
mod whole_day;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use case::{Case, Merit};
use evidence::Evidence;
pub use manual::typed_key;
pub use offers::{Offers, Shares};
pub use outlook::{Forecasts, Outlook, PlantDay, total};
pub use rules::Lean;
pub use scenarios::{Prospect, Scenarios};
pub use terms::Terms;

use super::{Decision, Gate, Mandate, Trader};
use crate::error::{Error, Result};
use crate::forecast::depth::Depth;
use crate::forecast::joint::Joint;
use crate::forecast::{Context, Lack};
use crate::market::{Day, Days, Money, Mw, VenueId};
use crate::note::Note;
use crate::settings::Strategy;

#[derive(Clone)]
pub struct DayAhead {
    /// The plants that have their forecasts, on each day that has any.
    days: Arc<BTreeMap<Day, Vec<PlantDay>>>,
    memory: Memory,
    notes: Vec<Note>,
}

/// What the desk has of the past, which scenarios and the strategies that learn need.
#[derive(Clone)]
enum Memory {
    None,
    /// The forecasts of earlier days, from which each gate's evidence is drawn.
    Forecasts,
    /// One day's evidence, drawn once so that a dial need not wait for it.
    Evidence(Arc<Evidence>),
    /// Scenarios of whole days, over which the book weighs the day's risk.
    Joint(Arc<Joint>),
}

impl DayAhead {
    /// For the paper's rules, which need only the day's own forecasts.
    pub fn new(forecasts: &Forecasts, mandate: &Mandate, days: Days) -> Self {
        Self { days: Arc::new(forecasts.by_day(mandate)), memory: Memory::None, notes: forecasts.notes(mandate, days) }
    }

    /// With the forecasts of 90 more days, for scenarios.
    pub fn with_memory(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let forecasts = Forecasts::walk(context, mandate, evidence::with_memory(days))?;
        Ok(Self { memory: Memory::Forecasts, ..Self::new(&forecasts, mandate, days) })
    }

    /// For the strategy in the settings. It has scenarios if that learns, or if a VaR is `wanted`.
    pub fn prepare(context: Context<'_>, mandate: &Mandate, days: Days, wanted: bool) -> Result<Self> {
        let forecasts = Forecasts::walk(context, mandate, days)?.required(mandate)?;
        let dials = &context.settings.day_ahead;
        if !mandate.alone && dials.strategy == Strategy::Optimal && dials.risk_weight > 0.0 {
            let joint = Joint::new(context, mandate.plants().map(|(_, asset, _)| asset), days)?;
            return Ok(Self { memory: Memory::Joint(Arc::new(joint)), ..Self::new(&forecasts, mandate, days) });
        }
        if wanted || dials.strategy.learns() {
            return Self::with_memory(context, mandate, days);
        }
        Ok(Self::new(&forecasts, mandate, days))
    }

    /// For `day` alone, with its evidence drawn. No hedging dial changes that.
    pub fn for_day(&self, context: Context<'_>, mandate: &Mandate, day: Day) -> Self {
        let evidence =
            Evidence::new(&self.days, self.plants(day), context.view, day, &Terms::new(context, mandate, day));
        Self { memory: Memory::Evidence(Arc::new(evidence)), ..self.clone() }
    }

    /// For the paper's rules alone, without the cost of scenarios.
    pub fn without_memory(&self) -> Self {
        Self { days: self.days.clone(), memory: Memory::None, notes: Vec::new() }
    }

    /// Those of [`Self::for_day`].
    pub fn scenarios(&self) -> Result<&Scenarios, Lack> {
        let Memory::Evidence(evidence) = &self.memory else { return Err("has no scenarios".into()) };
        evidence.scenarios.as_ref().map_err(Lack::clone)
    }

    pub fn plants(&self, day: Day) -> &[PlantDay] {
        self.days.get(&day).map_or(&[], Vec::as_slice)
    }

    /// The same desk on other forecasts.
    pub fn changed(&self, mut change: impl FnMut(&PlantDay, &mut [Outlook])) -> Self {
        let mut days = BTreeMap::clone(&self.days);
        for plant in days.values_mut().flatten() {
            let mut outlooks = plant.outlooks.to_vec();
            change(plant, &mut outlooks);
            plant.outlooks = outlooks.into();
        }
        Self { days: Arc::new(days), ..self.clone() }
    }
}

/// The seed of the scenarios that offers are fitted to. Their risk is stated from others, which flatter them less.
const FITTING: u64 = 1;

fn over_the_day(joint: &Joint, plants: &[PlantDay], gate: &Gate<'_>, terms: &Terms) -> Result<Offers, Lack> {
    let Context { view, settings, .. } = gate.context;
    let scenarios = joint.draw(gate.day, view.market(), settings.risk.scenarios.into(), FITTING)?;
    let of_plant = |plant: &PlantDay| {
        let held =
            Vec::from_iter(gate.delivery.iter().map(|period| gate.book.position(plant.asset, period).reserve()[0]));
        let output = &scenarios.output[gate.mandate.plants().take_while(|(id, ..)| *id != plant.asset).count()];
        Vec::from_iter(output.iter().zip(held.iter().cycle()).map(|(made, held)| (*made - *held).max(Mw::ZERO)))
    };
    let available = Vec::from_iter(plants.iter().map(of_plant));
    Ok(whole_day::offers(plants, &scenarios, |plant, place| available[plant][place], terms))
}

impl Trader for DayAhead {
    fn venues(&self) -> Vec<VenueId> {
        vec![VenueId::DAY_AHEAD]
    }

    fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn orders(&self, gate: &Gate<'_>, decision: &mut Decision) -> Result<()> {
        let (view, day) = (gate.context.view, gate.day);
        let plants = Vec::from_iter(self.plants(day).iter().map(|plant| plant.less_reserve(gate.book)));
        if !plants.is_empty() || !gate.mandate.alone {
            let absent = gate.mandate.plants().filter(|(id, ..)| plants.iter().all(|plant| plant.asset != *id));
            decision.failures.extend(absent.map(|(id, ..)| (id, Error::new("its production cannot be forecast"))));
        }
        if plants.is_empty() {
            return Ok(());
        }
        let terms = Terms::new(gate.context, gate.mandate, day);
        let mut offers = match &self.memory {
            Memory::None => rules::offers(&plants, &terms),
            Memory::Evidence(evidence) => evidence.decide(&plants, &terms, &mut decision.notes),
            Memory::Joint(joint) => over_the_day(joint, &plants, gate, &terms).unwrap_or_else(|lack| {
                decision.notes.push(Note::warning(format!("optimal {lack}, so it offers the forecast")));
                rules::offers(&plants, &terms)
            }),
            Memory::Forecasts => {
                let evidence = Evidence::new(&self.days, &plants, view, day, &terms);
                let offers = evidence.decide(&plants, &terms, &mut decision.notes);
                let tails =
                    evidence.scenarios.iter().flat_map(|scenarios| scenarios.prospect(&offers, &terms).by_period);
                decision.var.extend(gate.delivery.iter().zip(tails.map(|tail| Money(tail.var))));
                offers
            }
        };
        if gate.live {
            manual::apply(&plants, &mut offers, &terms, view.market())?;
        }
        let position = *decision.largest_position.insert(offers.largest_position(&plants, terms.period));
        if gate.live {
            let warning = Depth::before(view, day).and_then(|depth| depth.warning(position, terms.price_impact));
            decision.notes.extend(warning.map(Note::warning));
        }
        offers.write(&plants, &terms, gate.book, &mut decision.orders);
        Ok(())
    }
}
