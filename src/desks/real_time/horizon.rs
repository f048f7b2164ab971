//! The periods ahead of a battery, as the valuation of its charge sees them.
//!
//! The chances of the next day and a half are taken to be like those around the same times of day in the last week, moved by
//! the difference in auction price. What the battery has sold of them is known, and a departure from it pays or earns.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use super::RealTime;
use super::value::{Grid, Leeway, Sample, Stage, Valuation};
use crate::book::{AssetId, Battery};
use crate::desks::Gate;
use crate::forecast::lead::Lead;
use crate::market::{Column, Day, Mw, Period, Periods, Price};

pub const SAMPLE_DAYS: i64 = 7;

/// The cells of the grid of charges. Perfect foresight is a bound, and gets a finer one.
const CELLS: usize = 32;
const FORESIGHT_CELLS: usize = 160;

/// An asset, a day and a hash of what is sold. The whole span's valuation has no day.
type Valued = (AssetId, Option<Day>, u64);

/// The valuations made so far.
#[derive(Default)]
pub struct Valuations(Mutex<BTreeMap<Valued, Arc<Valuation>>>);

impl Valuations {
    fn get(&self, key: (AssetId, Option<Day>, u64), make: impl FnOnce() -> Valuation) -> Arc<Valuation> {
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all().get(&key).cloned();
        known.unwrap_or_else(|| {
            let made = Arc::new(make());
            all().insert(key, made.clone());
            made
        })
    }
}

/// One battery at one gate.
pub struct Horizon<'a> {
    pub desk: &'a RealTime,
    pub gate: &'a Gate<'a>,
    pub asset: AssetId,
    pub battery: &'a Battery,
}

impl<'a> Horizon<'a> {
    /// Where the book holds nothing.
    fn unsold(&self) -> (Mw, [Mw; 2]) {
        (if self.gate.mandate.alone { self.battery.schedule } else { Mw::ZERO }, [Mw::ZERO; 2])
    }

    /// The schedule, and the power that capacity ties up.
    fn sold(&self, period: Period) -> (Mw, [Mw; 2]) {
        let position = self.gate.book.position(self.asset, period);
        if period < self.gate.book.end() {
            (position.sold() + position.declared, position.tied())
        } else {
            self.unsold()
        }
    }

    fn leeway(&self, (schedule, [up, down]): (Mw, [Mw; 2])) -> Leeway {
        let minutes = f64::from(self.gate.context.view.market().period.0);
        let ramp = Mw(self.battery.ramp.map_or(f64::INFINITY, |rate| rate * minutes));
        let low = (down - self.battery.charge).max(schedule - ramp);
        Leeway { schedule, low, high: (self.battery.discharge - up).min(schedule + ramp).max(low) }
    }

    fn grid(&self) -> Grid {
        let (context, cells) = (self.gate.context, if self.desk.has_foresight { FORESIGHT_CELLS } else { CELLS });
        Grid {
            battery: *self.battery,
            cells,
            period: context.view.market().period,
            fee: context.settings.fees.imbalance,
        }
    }

    fn stages(&self, span: Periods, sold: impl Fn(Period) -> (Mw, [Mw; 2])) -> Vec<Stage<'a>> {
        let (view, today) = (self.gate.context.view, self.gate.day);
        let (market, lead) = (view.market(), Lead(self.gate.context.settings.real_time.lead.into()));
        let (auction, hour) =
            (lead.first_view(view, today).series(&Column::DAY_AHEAD_PRICE), market.periods_per_hour());
        let past = Periods { start: market.periods(today - SAMPLE_DAYS).start, end: market.periods(today).start };
        let first_day = market.day_of(span.start);
        let samples = |period: Period| {
            let sample = |like: Period| {
                let now = auction.get(period).or_else(|| auction.get(market.days_earlier(period, 1)));
                let shift = Price(now.zip(auction.get(like)).map_or(0.0, |(now, then)| now - then));
                Some(Sample { price: &self.desk.outlook(like)?.expected, shift })
            };
            let same_time = (1..=SAMPLE_DAYS + 1).map(|back| market.days_earlier(period, back));
            let likes = same_time.flat_map(|like| [like - hour, like, like + hour]);
            Vec::from_iter(likes.filter(|like| past.contains(*like)).filter_map(sample))
        };
        let own = |period| self.desk.outlook(period).map(|it| Sample { price: &it.expected, shift: Price::ZERO });
        let stage = |period: Period| Stage {
            leeway: self.leeway(sold(period)),
            samples: if self.desk.has_foresight { Vec::from_iter(own(period)) } else { samples(period) },
            day: (market.day_of(period).number() - first_day.number()) as usize,
        };
        span.iter().map(stage).collect()
    }

    /// Perfect foresight to the end of the desk's days, for a battery that has sold nothing.
    fn whole_span(&self) -> Arc<Valuation> {
        self.desk.valuations.get((self.asset, None, 0), || {
            let (grid, start) = (self.grid(), self.gate.context.view.market().periods(self.desk.first).start);
            let last = &self.desk.outlooks[self.desk.outlooks.len() - 1];
            let span = Periods { start: start.min(last.period), end: last.period + 1 };
            grid.solve(span.start, &self.stages(span, |_| self.unsold()), &grid.worth_at(last.reference))
        })
    }

    /// `reference` is what energy has lately been worth.
    pub fn valuation(&self, reference: Price) -> Arc<Valuation> {
        let market = self.gate.context.view.market();
        let today = market.periods(self.gate.day);
        let span = Periods { end: today.end + market.slots() as i64 / 2, ..today };
        let mut hasher = None::<DefaultHasher>;
        for period in (Periods { end: span.end.min(self.gate.book.end()), ..span }).iter() {
            if let Some((schedule, [up, down])) = Some(self.sold(period)).filter(|sold| *sold != self.unsold()) {
                (period.0, [schedule, up, down].map(|power| power.0.to_bits())).hash(hasher.get_or_insert_default());
            }
        }
        if self.desk.has_foresight && hasher.is_none() {
            return self.whole_span();
        }
        self.desk.valuations.get((self.asset, Some(self.gate.day), hasher.map_or(0, |it| it.finish())), || {
            let grid = self.grid();
            let last = match self.desk.has_foresight {
                true => self.whole_span().after(span.end - 1).to_vec(),
                false => grid.worth_at(reference),
            };
            grid.solve(span.start, &self.stages(span, |period| self.sold(period)), &last)
        })
    }
}
