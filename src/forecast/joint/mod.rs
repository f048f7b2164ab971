//! Joint scenarios of a whole day: every plant's output, the auction price and the imbalance prices.
//!
//! Each scenario blends the errors of two past days, as cos θ of one plus sin θ of the other. That keeps the errors'
//! variance, and their dependence across the day and on each other. It also reaches beyond the worst day seen, since two
//! bad days can add up. The blend is then laid over the day's own fans.

mod errors;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_4;

use errors::{PastDay, Pool};
use rand::RngExt;
use rayon::prelude::*;

use super::prices::{self, Prices};
use super::production::{self, Production};
use super::{Context, Lack, Walked, length};
use crate::book::Asset;
use crate::error::Result;
use crate::market::{Day, Days, Market, Mw, Price, PricePair, Probability, VenueId};
use crate::note::Note;
use crate::stats::describe::finite_or;

/// How many past days the errors come from.
pub const MEMORY: i64 = 90;

/// The forecasts of some days, and the errors of those before them.
pub struct Joint {
    plants: Vec<(Asset, Walked<Production>)>,
    prices: Walked<Prices>,
    length: Walked<Probability>,
    past: BTreeMap<Day, PastDay>,
}

/// Equally likely days. Each list runs through the periods of the first scenario, then of the second.
pub struct Scenarios {
    pub periods: usize,
    /// The past days that they are made of.
    pub days: Vec<Day>,
    /// For each scenario, its two days' places among those. The first has the greater weight.
    pub origins: Vec<[usize; 2]>,
    pub auction: Vec<Price>,
    pub imbalance: Vec<PricePair>,
    /// By plant, what the weather lets it make.
    pub output: Vec<Vec<Mw>>,
    pub notes: Vec<Note>,
}

impl Scenarios {
    pub fn len(&self) -> usize {
        self.origins.len()
    }

    /// Where one scenario stands in the lists.
    pub fn places(&self, scenario: usize) -> std::ops::Range<usize> {
        scenario * self.periods..(scenario + 1) * self.periods
    }
}

impl Joint {
    pub fn new<'a>(context: Context<'_>, plants: impl Iterator<Item = &'a Asset>, days: Days) -> Result<Self> {
        let all = Days { first: days.first - (MEMORY + 1), ..days };
        let walked =
            |plant: &Asset| Ok((plant.clone(), production::forecast(context, plant, VenueId::DAY_AHEAD, all)?));
        let mut joint = Self {
            plants: plants.map(walked).collect::<Result<_>>()?,
            prices: prices::forecast(context, all)?,
            length: length::forecast(context, all)?,
            past: BTreeMap::new(),
        };
        let earlier = Vec::from_iter(Days { last: all.last - 2, ..all }.iter());
        joint.past = earlier.into_par_iter().map(|day| (day, PastDay::new(&joint, context.view, day))).collect();
        Ok(joint)
    }

    /// All plants' mean forecast in each period of a day.
    pub fn expected_output(&self, day: Day, market: &Market) -> Vec<Mw> {
        let days = Vec::from_iter(self.plants.iter().filter_map(|(_, walked)| walked.day(day).ok()));
        (0..market.periods(day).len()).map(|place| days.iter().map(|day| day.values[place].mean).sum()).collect()
    }

    /// From what was known at the gate of `day`. Another `seed` gives other blends of the same days.
    pub fn draw(&self, day: Day, market: &Market, count: usize, seed: u64) -> Result<Scenarios, Lack> {
        let prices = &self.prices.day(day).map_err(|lack| format!("needs a price forecast, which {lack}"))?.values;
        let pool = Pool::new(self, day)?;
        let (slots, days) = (Vec::from_iter(market.slotted(day).map(|(slot, _)| slot)), pool.days.len());
        let mut random = crate::models::random(seed);
        let mut blend = |scenario: usize| {
            // The first scenarios are the past days as they were.
            let angle = if scenario < days { 0.0 } else { random.random_range(0.0..FRAC_PI_4) };
            let other = if scenario < days { scenario } else { (scenario + random.random_range(1..days)) % days };
            ([scenario % days, other], [angle.cos(), angle.sin()])
        };
        let blends = Vec::from_iter((0..count).map(&mut blend));
        let blended = |errors: &[Vec<f64>]| {
            let mut all = Vec::with_capacity(count * slots.len());
            for ([first, second], [most, rest]) in &blends {
                all.extend(slots.iter().map(|slot| most * errors[*first][*slot] + rest * errors[*second][*slot]));
            }
            all
        };

        let (venue, mut notes) = (market.venue(VenueId::DAY_AHEAD), pool.notes.clone());
        let auction = blended(&pool.auction).into_iter().zip(prices.iter().cycle());
        let auction = Vec::from_iter(
            auction.map(|(miss, it)| it.auction().missed_by(miss).within(venue.lowest_price, venue.highest_price)),
        );

        // The chance of a short system sets the spread's centre. Its forecast is noisy, so the usual spread has half the say.
        let (mut spreads, length) = (blended(&pool.spread), self.length.day(day).ok());
        for (place, slot) in slots.iter().enumerate() {
            let (usual, drawn) =
                (pool.usual_spread[*slot], spreads.iter().skip(place).step_by(slots.len()).sum::<f64>());
            let forecast = length.map_or(f64::NAN, |length| prices[place].expected_spread(length.values[place]).0);
            let shift = (usual + finite_or(forecast, usual)) / 2.0 - drawn / count as f64;
            spreads.iter_mut().skip(place).step_by(slots.len()).for_each(|spread| *spread += shift);
        }
        let gaps = blends.iter().flat_map(|([first, _], _)| slots.iter().map(|slot| pool.gap[*first][*slot] / 2.0));
        let pair = |((auction, spread), half): ((&Price, f64), f64)| {
            let (long, short) = (Price(spread - half), Price(spread + half));
            let (long, short) =
                if pool.brackets { (long.min(Price::ZERO), short.max(Price::ZERO)) } else { (long, short) };
            PricePair { long: *auction + long, short: *auction + short }
        };
        let imbalance = auction.iter().zip(spreads).zip(gaps).map(pair).collect();

        let mut output = |((plant, walked), scores): (&(Asset, Walked<Production>), &Vec<Vec<f64>>)| match walked
            .day(day)
        {
            Ok(forecast) => {
                let made = |(score, it): (f64, &Production)| Mw(it.fan.at_score(score)).within(Mw::ZERO, it.capacity);
                blended(scores).into_iter().zip(forecast.values.iter().cycle()).map(made).collect()
            }
            Err(_) => {
                notes.push(Note::error(format!("the risk of {} is left out, since it has no forecast", plant.label)));
                vec![Mw::ZERO; auction.len()]
            }
        };
        let output = self.plants.iter().zip(&pool.plants).map(&mut output).collect();
        let origins = blends.iter().map(|(origins, _)| *origins).collect();
        Ok(Scenarios { periods: slots.len(), days: pool.days, origins, auction, imbalance, output, notes })
    }
}
