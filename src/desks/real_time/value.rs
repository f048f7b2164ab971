//! What stored energy is worth, by dynamic programming over what is coming.
//!
//! The chances of the next day and a half are taken to be like those of the same times of day
//! in the last week, moved by the difference in auction price where that is known.

use rayon::prelude::*;

use super::Outlook;
use crate::book::Battery;
use crate::forecast::lead::Lead;
use crate::market::{Column, Mw, Mwh, Periods, View};
use crate::stats::mean;

pub const SAMPLE_DAYS: i64 = 7;

/// The grids of positions and of charge.
const POSITIONS: usize = 25;
const CHARGES: usize = 17;

/// For one period: what each position should earn, and what each charge is worth after it.
#[derive(Clone, Debug)]
pub struct Valuation {
    power: Mw,
    energy: Mwh,
    revenue: [f64; POSITIONS],
    worth: [f64; CHARGES],
}

/// The value at `share` of the way along a grid.
fn along<const N: usize>(grid: &[f64; N], share: f64) -> f64 {
    let at = share.clamp(0.0, 1.0) * (N - 1) as f64;
    let below = (at as usize).min(N - 2);
    grid[below] + (at - below as f64) * (grid[below + 1] - grid[below])
}

fn positions(power: Mw) -> [Mw; POSITIONS] {
    std::array::from_fn(|i| power * (2.0 * i as f64 / (POSITIONS - 1) as f64 - 1.0))
}

impl Valuation {
    pub fn positions(&self) -> [Mw; POSITIONS] {
        positions(self.power)
    }

    pub fn revenue(&self, position: Mw) -> f64 {
        along(&self.revenue, 0.5 + 0.5 * (position / self.power))
    }

    pub fn worth(&self, stored: Mwh) -> f64 {
        along(&self.worth, stored / self.energy)
    }
}

/// The valuations of `outlooks[first..]`; those before are only samples. The units count as one battery.
pub fn valuations(outlooks: &[Outlook], first: usize, units: &[Battery], view: View<'_>, lead: Lead) -> Vec<Valuation> {
    let (market, slots) = (view.market(), view.market().slots() as i64);
    let whole = Battery {
        discharge: units.iter().map(|unit| unit.discharge.max(unit.charge)).sum(),
        top: units.iter().map(|unit| unit.top).sum(),
        floor: units.iter().map(|unit| unit.floor).sum(),
        ..units[0]
    };
    let grid = positions(whole.discharge);
    let expected = |outlook: &Outlook| {
        let shorts: Vec<f64> = outlook.fan.sample(20).collect();
        grid.map(|position| {
            (position * market.period).0 * mean(shorts.iter().map(|short| outlook.curve.price(Mw(*short), position).0))
        })
    };
    let revenues: Vec<[f64; POSITIONS]> = outlooks.par_iter().map(expected).collect();
    // For each charge and position, the charge that follows, as a share, if it is within the limits.
    let follows: [[Option<f64>; POSITIONS]; CHARGES] = std::array::from_fn(|charge| {
        let stored = whole.top * (charge as f64 / (CHARGES - 1) as f64);
        grid.map(|position| {
            Some(stored + whole.gain(position, market.period))
                .filter(|next| *next >= whole.floor.min(stored) && *next <= whole.top)
                .map(|next| next / whole.top)
        })
    });
    let wear = grid.map(|position| whole.wear_of(position * market.period).0);

    let days: Vec<&[Outlook]> = outlooks[first..].chunk_by(|a, b| a.day == b.day).collect();
    let of_day = |today: &&[Outlook]| {
        let (periods, auction) =
            (market.periods(today[0].day), lead.first_view(view, today[0].day).series(&Column::DAY_AHEAD_PRICE));
        let index = |period| outlooks.binary_search_by_key(&period, |outlook| outlook.period).ok();
        let mut worth: [f64; CHARGES] =
            std::array::from_fn(|charge| (whole.top * today[0].reference).0 * charge as f64 / (CHARGES - 1) as f64);
        let mut valuations = Vec::new();
        for period in (Periods { end: periods.end + slots / 2, ..periods }).iter().rev() {
            if let Some(i) = index(period).filter(|_| periods.contains(period)) {
                valuations.push(Valuation { power: whole.discharge, energy: whole.top, revenue: revenues[i], worth });
            }
            let after = follows.map(|row| row.map(|next| next.map_or(f64::NEG_INFINITY, |share| along(&worth, share))));
            let likes = (1..=SAMPLE_DAYS + 1)
                .map(|back| market.days_earlier(period, back))
                .filter(|like| *like < periods.start && market.day_of(*like) >= today[0].day - SAMPLE_DAYS);
            let (mut total, mut count) = ([0.0; CHARGES], 0.0);
            for (like, i) in likes.filter_map(|like| Some((like, index(like)?))) {
                let dearer = auction.get(period).zip(auction.get(like)).map_or(0.0, |(now, then)| now - then);
                let earned: [f64; POSITIONS] =
                    std::array::from_fn(|p| revenues[i][p] + dearer * (grid[p] * market.period).0 - wear[p]);
                total.iter_mut().zip(&after).for_each(|(total, after)| {
                    *total += earned.iter().zip(after).map(|(now, later)| now + later).fold(f64::NEG_INFINITY, f64::max)
                });
                count += 1.0;
            }
            if count > 0.0 {
                worth = total.map(|total| total / count);
            }
        }
        valuations.reverse();
        valuations
    };
    days.par_iter().flat_map_iter(of_day).collect()
}
