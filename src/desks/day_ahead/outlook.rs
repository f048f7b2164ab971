//! The three forecasts, joined period by period for each plant.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::book::{AssetId, Book, Plant};
use crate::desks::Mandate;
use crate::error::Result;
use crate::forecast::prices::{self, Prices};
use crate::forecast::production::{self, Production};
use crate::forecast::{Context, Walked, length};
use crate::market::{AssetName, Day, Days, Mw, Period, Probability, VenueId};
use crate::note::Note;

/// The forecasts that offers rest on.
#[derive(Clone, Debug)]
pub struct Forecasts {
    /// One for each plant of the mandate.
    pub production: Vec<Walked<Production>>,
    pub length: Walked<Probability>,
    pub prices: Walked<Prices>,
}

/// One plant in one period.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    pub period: Period,
    pub production: Production,
    pub p_short: Probability,
    /// Unknown where the market cannot be forecast, and then nothing is hedged.
    pub prices: Prices,
}

/// One plant's outlooks for each period of a day.
#[derive(Clone, Debug)]
pub struct PlantDay {
    pub asset: AssetId,
    pub name: AssetName,
    pub plant: Plant,
    pub outlooks: Arc<[Outlook]>,
}

impl Forecasts {
    pub fn walk(context: Context<'_>, mandate: &Mandate, days: Days) -> Result<Self> {
        let production =
            mandate.plants().map(|(_, asset, _)| production::forecast(context, asset, VenueId::DAY_AHEAD, days));
        Ok(Self {
            production: production.collect::<Result<_>>()?,
            length: length::forecast(context, days)?,
            prices: prices::with_sides(context.view, &prices::forecast(context, days)?, days),
        })
    }

    /// Fails, naming what is needed, unless some day can be offered. The desk alone is there to hedge, and so
    /// needs the market's forecasts too.
    pub fn required(mut self, mandate: &Mandate) -> Result<Self> {
        if self.production.iter().all(|walked| walked.days().next().is_none()) {
            self.production.pop().map(Walked::required).transpose()?;
        }
        if mandate.alone {
            (self.length, self.prices) = (self.length.required()?, self.prices.required()?);
        }
        Ok(self)
    }

    pub fn notes(&self, mandate: &Mandate, days: Days) -> Vec<Note> {
        let own = mandate.plants().zip(&self.production).flat_map(|((_, asset, _), walked)| {
            walked.notes(days).into_iter().map(move |note| mandate.about(asset, Note::warning(note)))
        });
        let market = [self.length.notes(days), self.prices.notes(days)].concat().into_iter().map(Note::warning);
        let is_blind = |day: Day| self.length.day(day).is_err() || self.prices.day(day).is_err();
        let unhedged = (!mandate.alone && days.iter().any(is_blind))
            .then(|| Note::warning("without forecasts of system length and prices, the plants offer their forecast"));
        own.chain(market).chain(unhedged).collect()
    }

    pub(super) fn by_day(&self, mandate: &Mandate) -> BTreeMap<Day, Vec<PlantDay>> {
        let mut days: BTreeMap<Day, Vec<PlantDay>> = BTreeMap::new();
        for ((id, asset, plant), walked) in mandate.plants().zip(&self.production) {
            for (day, production) in walked.days() {
                let market = self.length.day(day).ok().zip(self.prices.day(day).ok());
                let outlook = |(place, (period, &production)): (usize, (Period, &Production))| {
                    let (p_short, prices) = market
                        .map_or((Probability::new(0.5), Prices::UNKNOWN), |(length, prices)| {
                            (length.values[place], prices.values[place])
                        });
                    Outlook { period, production, p_short, prices }
                };
                if market.is_some() || !mandate.alone {
                    let outlooks = production.iter().enumerate().map(outlook).collect();
                    days.entry(day).or_default().push(PlantDay {
                        asset: id,
                        name: asset.name.clone(),
                        plant: *plant,
                        outlooks,
                    });
                }
            }
        }
        days
    }
}

impl Outlook {
    pub fn has_prices(&self) -> bool {
        !self.prices.day_ahead.0.is_nan()
    }
}

impl PlantDay {
    /// What is left to sell as energy, beside the upward reserve that is sold or still pending.
    pub(super) fn less_reserve(&self, book: &Book) -> Self {
        let held = |outlook: &Outlook| book.position(self.asset, outlook.period).reserve()[0];
        if self.outlooks.iter().all(|outlook| held(outlook) == Mw::ZERO) {
            return self.clone();
        }
        let left = |outlook: &Outlook| Outlook { production: outlook.production.less(held(outlook)), ..*outlook };
        Self { outlooks: self.outlooks.iter().map(left).collect(), ..self.clone() }
    }

    pub fn capacity(&self) -> Mw {
        self.outlooks.iter().map(|outlook| outlook.production.capacity).fold(Mw::ZERO, Mw::max)
    }
}

/// The outlooks of a day's plants together.
pub fn total(plants: &[PlantDay]) -> Vec<Outlook> {
    let together = |(place, first): (usize, &Outlook)| Outlook {
        production: Production::in_step(plants.iter().map(|plant| &plant.outlooks[place].production)),
        ..*first
    };
    plants.iter().take(1).flat_map(|first| first.outlooks.iter().enumerate().map(together)).collect()
}
