//! Scenarios as outturns, so that the book's own clearing and settlement can value them.

use std::sync::Arc;

use crate::book::{AssetId, Outturn, negative_runs};
use crate::desks::Mandate;
use crate::error::Result;
use crate::forecast::joint::{Joint, MEMORY, Scenarios};
use crate::forecast::{Context, Lack};
use crate::market::{Day, Days, Minutes, Mw, Periods, Price, VenueId};
use crate::trading::Outturns;

/// One way in which a day may turn out, period by period.
#[derive(Clone)]
pub struct World {
    pub market: Vec<Outturn>,
    /// By asset, what the weather lets a plant make.
    pub available: Vec<Vec<Mw>>,
    /// The batteries that are out of service, each with whether it is in each period.
    pub tripped: Vec<(AssetId, Vec<bool>)>,
}

/// What the worlds of some days are made from.
pub struct Source {
    pub joint: Joint,
    /// The reserve market's past, where the book sells capacity.
    past: Option<Arc<Outturns>>,
}

/// All the worlds of one day, as seen from its gate.
pub struct Worlds {
    pub scenarios: Scenarios,
    /// The day as far as it was published, and the one before.
    known: Outturns,
    today: Periods,
    past: Option<Arc<Outturns>>,
    /// The periods of each of the scenarios' past days.
    origins: Vec<Periods>,
    plants: Vec<AssetId>,
    period: Minutes,
}

impl World {
    /// The one that came.
    pub fn real(outturns: &Outturns, day: Periods) -> Self {
        let places = outturns.place(day.start)..outturns.place(day.end);
        let available = outturns.available.iter().map(|all| all.get(places.clone()).unwrap_or_default().to_vec());
        Self { market: outturns.of(day).to_vec(), available: available.collect(), tripped: Vec::new() }
    }

    /// Follows a change of its auction prices.
    pub fn find_negative_runs(&mut self, period: Minutes) {
        let prices = Vec::from_iter(self.market.iter().map(Outturn::auction));
        self.market
            .iter_mut()
            .zip(negative_runs(&prices, period))
            .for_each(|(outturn, run)| outturn.negative_run = run);
    }
}

impl Source {
    pub fn new(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let sells_capacity =
            mandate.venues.iter().any(|venue| context.view.market().venue(*venue).account.is_capacity());
        let past = || Arc::new(Outturns::read(context, mandate, Days { first: days.first - (MEMORY + 3), ..days }));
        Ok(Self {
            joint: Joint::new(context, mandate.plants().map(|(_, asset, _)| asset), days)?,
            past: sells_capacity.then(past),
        })
    }

    pub fn worlds(&self, context: Context<'_>, mandate: &Mandate, day: Day) -> Result<Worlds, Lack> {
        let (market, at_gate) = (context.view.market(), Context { view: context.view.day_ahead(day), ..context });
        let scenarios = self.joint.draw(day, market, context.settings.risk.scenarios.into(), 0)?;
        Ok(Worlds {
            known: Outturns::read(at_gate, mandate, Days { first: day - i64::from(self.past.is_some()), last: day }),
            today: market.periods(day),
            past: self.past.clone(),
            origins: scenarios.days.iter().map(|day| market.periods(*day)).collect(),
            plants: mandate.plants().map(|(id, ..)| id).collect(),
            period: market.period,
            scenarios,
        })
    }
}

impl Worlds {
    /// A world to be filled again and again.
    pub fn blank(&self) -> World {
        World::real(&self.known, self.today)
    }

    pub fn fill(&self, scenario: usize, world: &mut World) {
        let (scenarios, places) = (&self.scenarios, self.scenarios.places(scenario));
        for (asset, output) in self.plants.iter().zip(&scenarios.output) {
            world.available[asset.0].copy_from_slice(&output[places.clone()]);
        }
        for (place, (outturn, at)) in world.market.iter_mut().zip(places).enumerate() {
            (outturn.prices[VenueId::DAY_AHEAD.0][0], outturn.imbalance.published) =
                (scenarios.auction[at], scenarios.imbalance[at]);
            if let Some(past) = &self.past {
                self.fill_reserve(outturn, place as i64, self.origins[scenarios.origins[scenario][0]], past);
            }
        }
        world.find_negative_runs(self.period);
    }

    /// Activation is that of the scenario's main past day, at the same margin to the auction price. A price of capacity
    /// that is not out yet is yesterday's, changed as much as that day's was.
    fn fill_reserve(&self, outturn: &mut Outturn, place: i64, origin: Periods, past: &Outturns) {
        let (day, then) = ((1440 / self.period.0).into(), (origin.start + place).min(origin.end - 1));
        let (today, yesterday) = (self.today.start + place, (self.known.span.start + place).min(self.today.start - 1));
        let all = [self.known.at(today), self.known.at(yesterday), past.at(then), past.at(then - day)];
        let capacity = |price: &dyn Fn(&Outturn) -> Price| match all.map(price) {
            [out, ..] if out.0.is_finite() => out,
            [_, last, after, before] if (last + after + before).0.is_finite() => {
                (last + after - before).max(last.min(after).min(Price::ZERO))
            }
            [_, last, after, _] => {
                if last.0.is_finite() {
                    last
                } else {
                    after
                }
            }
        };
        for side in 0..2 {
            outturn.prices[VenueId::AFRR.0][side] = capacity(&|it| it.price(VenueId::AFRR, side));
            outturn.marginal[side] = capacity(&|it| it.marginal[side]);
            outturn.activation_price[side] = all[2].activation_price[side] + outturn.auction() - all[2].auction();
        }
        (0..outturn.response.len())
            .for_each(|product| outturn.response[product] = capacity(&|it| it.response[product]));
        outturn.called = all[2].called;
        outturn.called_by_step.clone_from(&all[2].called_by_step);
    }
}
