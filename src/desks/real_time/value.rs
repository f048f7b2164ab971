//! What a battery's charge is worth, by dynamic programming on a grid of charges.
//!
//! Each coming period has some equally likely prices, and the battery will know which of them it is when it trades. With
//! the true price as each period's only one, this is the optimum of perfect foresight.

use crate::book::{Battery, ImbalancePrice, Impact};
use crate::market::{Minutes, Money, Mw, Mwh, Period, Price};

use super::dispatch::SHORT_OF_BREAK;

/// Where our position moves the price, this many evenly spaced outputs are tried too.
const EVEN_OUTPUTS: u8 = 12;

/// The highest toll on a MWh drawn with which a limit on cycles is kept.
const MAX_TOLL: f64 = 1000.0;

/// What a battery has sold of a period, and the lowest and highest output that it is free to have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leeway {
    pub schedule: Mw,
    pub low: Mw,
    pub high: Mw,
}

/// A price, moved as a whole by `shift`.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub price: &'a ImbalancePrice,
    pub shift: Price,
}

pub struct Stage<'a> {
    pub leeway: Leeway,
    pub samples: Vec<Sample<'a>>,
    /// Counted from the first stage's.
    pub day: usize,
}

/// A battery whose usable energy is cut into `cells`.
#[derive(Clone, Copy)]
pub struct Grid {
    pub battery: Battery,
    pub cells: usize,
    pub period: Minutes,
    /// Per MWh of imbalance.
    pub fee: Price,
}

/// For each period from `first` on, what each charge is worth after it.
pub struct Valuation {
    grid: Grid,
    first: Period,
    worths: Vec<f64>,
    /// By period, what a MWh drawn is charged so that the day's cycles go to its best prices.
    tolls: Vec<f64>,
}

impl Grid {
    fn cell(&self) -> Mwh {
        (self.battery.top - self.battery.floor) * (self.cells as f64).recip()
    }

    /// Each charge at one price.
    pub fn worth_at(&self, price: Price) -> Vec<f64> {
        (0..=self.cells).map(|cell| (self.cell() * cell as f64 * price).0).collect()
    }

    /// The outputs among which the best lies: the ends, those that land on the grid from a charge that is `off` it, and
    /// those just short of where the price breaks. `others` is what the other batteries depart by.
    fn outputs(&self, leeway: Leeway, price: &ImbalancePrice, off: Mwh, others: Mw, outputs: &mut Vec<Mw>) {
        let Leeway { schedule, low, high } = leeway;
        let cells = |output: Mw| (self.battery.gain(output, self.period) + off) / self.cell();
        let landings =
            (cells(high).ceil() as i64).max(-(self.cells as i64))..=(cells(low).floor() as i64).min(self.cells as i64);
        outputs.clear();
        outputs.extend([schedule.within(low, high), Mw::ZERO, low, high]);
        outputs.extend(landings.map(|cells| self.battery.output_for(self.cell() * cells as f64 - off, self.period)));
        match &price.impact {
            Impact::PerMwh(0.0) => {}
            Impact::PerMwh(_) => {
                outputs.extend((1..EVEN_OUTPUTS).map(|i| low + (high - low) * (f64::from(i) / f64::from(EVEN_OUTPUTS))))
            }
            Impact::Ladder { ladder, system_short, .. } => {
                let breaks =
                    ladder.rungs().iter().map(|(volume, _)| *volume).chain([Mw::ZERO]).map(|at| *system_short - at);
                outputs.extend(breaks.map(|at| schedule - others + at - SHORT_OF_BREAK * at.0.signum()));
            }
        }
        outputs.retain(|output| (low..=high).contains(output));
    }

    fn earned(&self, output: Mw, schedule: Mw, others: Mw, sample: Sample<'_>, toll: f64) -> f64 {
        let (given, surplus) = (output * self.period, (output - schedule + others) * self.period);
        let cash = surplus * (sample.price.paid_for(surplus) + sample.shift) - surplus.abs() * self.fee;
        (cash - self.battery.wear_of(given)).0 - toll * given.0.max(0.0) / self.battery.efficiency
    }

    /// Raises `best` to what each charge makes by earning this, and then moving by `shift` cells.
    fn consider(best: &mut [f64], after: &[f64], shift: f64, earned: f64) {
        let whole = (shift + 1e-9).floor();
        let (share, whole) = (Some(shift - whole).filter(|share| *share > 1e-9), whole as isize);
        let (from, to) = (whole.max(0).unsigned_abs(), whole.min(0).unsigned_abs());
        let (Some(best), Some(after)) = (best.get_mut(to..), after.get(from..)) else { return };
        let next = after.iter().zip(&after[usize::from(share.is_some()).min(after.len())..]);
        let share = share.unwrap_or(0.0);
        for (best, (low, high)) in best.iter_mut().zip(next) {
            let value = earned + low + share * (high - low);
            *best = if value > *best { value } else { *best };
        }
    }

    fn backward(&self, first: Period, stages: &[Stage<'_>], last: &[f64], tolls: &[f64]) -> Valuation {
        let width = self.cells + 1;
        let (mut worths, mut after) = (vec![0.0; stages.len() * width], last.to_vec());
        let (mut best, mut outputs) = (vec![0.0; width], Vec::new());
        for (stage, worth) in stages.iter().zip(worths.chunks_mut(width)).rev() {
            worth.copy_from_slice(&after);
            if stage.samples.is_empty() {
                continue;
            }
            after.fill(0.0);
            for sample in &stage.samples {
                let earned = |output| self.earned(output, stage.leeway.schedule, Mw::ZERO, *sample, tolls[stage.day]);
                best.fill(f64::NEG_INFINITY);
                self.outputs(stage.leeway, sample.price, Mwh::ZERO, Mw::ZERO, &mut outputs);
                for output in &outputs {
                    Self::consider(
                        &mut best,
                        worth,
                        self.battery.gain(*output, self.period) / self.cell(),
                        earned(*output),
                    );
                }
                // A battery that is full or empty stands still, whatever it has sold.
                let (still, each) = (earned(Mw::ZERO), (stage.samples.len() as f64).recip());
                for ((mean, best), worth) in after.iter_mut().zip(&best).zip(&*worth) {
                    *mean += each * if best.is_finite() { *best } else { still + worth };
                }
            }
        }
        Valuation { grid: *self, first, worths, tolls: stages.iter().map(|stage| tolls[stage.day]).collect() }
    }

    /// By day, what is drawn on average over the samples, as a share of that day's stages.
    fn draws(&self, stages: &[Stage<'_>], valuation: &Valuation, days: usize) -> Vec<f64> {
        let paths = stages.iter().map(|stage| stage.samples.len()).max().unwrap_or(0);
        let (battery, mut draws) = (&self.battery, vec![0.0; days]);
        for path in 0..paths {
            let mut stored = battery.initial.within(battery.floor, battery.top);
            for (period, stage) in
                (0..).map(|t| valuation.first + t).zip(stages).filter(|(_, it)| !it.samples.is_empty())
            {
                let [low, high] =
                    [battery.top, battery.floor].map(|level| battery.output_for(level - stored, self.period));
                let [low, high] = [stage.leeway.low, stage.leeway.high].map(|output| output.within(low, high));
                let sample = stage.samples[path % stage.samples.len()];
                let output =
                    valuation.best_output(period, stored, Leeway { low, high, ..stage.leeway }, sample, Mw::ZERO);
                let gain = battery.gain(output, self.period);
                stored += gain;
                draws[stage.day] += (-gain.0).max(0.0) / paths as f64;
            }
        }
        draws
    }

    /// `last` is the worth after the last stage. A limit on cycles is priced by the toll at which each day just keeps it.
    pub fn solve(&self, first: Period, stages: &[Stage<'_>], last: &[f64]) -> Valuation {
        let days = stages.last().map_or(0, |stage| stage.day + 1);
        let (mut roots, toll) = (vec![[0.0, 1.0]; days], |root: f64| MAX_TOLL * root * root);
        for Mwh(most) in self.battery.daily_draw.into_iter().flat_map(|most| [most; 8]) {
            let middles = Vec::from_iter(roots.iter().map(|[low, high]| (low + high) / 2.0));
            let tried = self.backward(first, stages, last, &Vec::from_iter(middles.iter().copied().map(toll)));
            for ((ends, middle), drawn) in roots.iter_mut().zip(middles).zip(self.draws(stages, &tried, days)) {
                ends[usize::from(drawn <= most)] = middle;
            }
        }
        self.backward(first, stages, last, &Vec::from_iter(roots.iter().map(|ends| toll(ends[0]))))
    }
}

impl Valuation {
    /// The worth of each charge after a period; after the last one's for any later.
    pub fn after(&self, period: Period) -> &[f64] {
        let width = self.grid.cells + 1;
        &self.worths[self.place(period) * width..][..width]
    }

    fn place(&self, period: Period) -> usize {
        ((period.0 - self.first.0).max(0) as usize).min(self.tolls.len() - 1)
    }

    fn worth(&self, period: Period, stored: Mwh) -> Money {
        let (worths, at) = (self.after(period), (stored - self.grid.battery.floor) / self.grid.cell());
        let below = (at.max(0.0) as usize).min(self.grid.cells - 1);
        Money(worths[below] + (at - below as f64) * (worths[below + 1] - worths[below]))
    }

    /// The output whose cash, less wear, plus the worth of the charge that it leaves, is highest. A tie keeps the schedule.
    pub fn best_output(&self, period: Period, stored: Mwh, leeway: Leeway, sample: Sample<'_>, others: Mw) -> Mw {
        let (grid, mut outputs) = (&self.grid, Vec::new());
        let off = Mwh((stored - grid.battery.floor).0.rem_euclid(grid.cell().0));
        grid.outputs(leeway, sample.price, off, others, &mut outputs);
        let value = |output: Mw| {
            let earned = grid.earned(output, leeway.schedule, others, sample, self.tolls[self.place(period)]);
            (output, earned + self.worth(period, stored + grid.battery.gain(output, grid.period)).0)
        };
        let best = outputs.into_iter().map(value).reduce(|best, next| if next.1 > best.1 + 1e-6 { next } else { best });
        best.map_or(leeway.high, |(output, _)| output)
    }
}
