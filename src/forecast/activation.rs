//! How much reserve is called on, by place in the merit order, from past days (Toubeau 2021, equations 1 and 14).

use crate::book::Level;
use crate::error::{Result, bail};
use crate::market::{Column, Direction, Minutes, Mw, Period, Periods, View};
use crate::models::clusters;
use crate::settings::Sharing;
use crate::stats::describe::{mean, sorted};

/// The past days that are looked at.
const DAYS: i64 = 150;

/// A value for each direction, up first, then for each period, then for each level.
pub type ByLevel = [Vec<Vec<f64>>; 2];

/// The system's activation over a span, as shares of its reserve, at the finest step that the data has.
#[derive(Clone, Debug)]
pub struct Signal {
    /// For each step, upward and downward.
    pub shares: Vec<[f32; 2]>,
    pub steps_per_period: usize,
}

/// The share of level `level` of `levels` that an activation uses, by the merit order.
fn usage(share: f32, level: usize, levels: usize) -> f64 {
    Level { index: level as u8, of: levels as u8 }.usage(share)
}

pub fn columns(direction: Direction) -> (Column, Column) {
    match direction {
        Direction::Up => (Column::AFRR_UP_ACTIVATED, Column::AFRR_UP_PROCURED),
        Direction::Down => (Column::AFRR_DOWN_ACTIVATED, Column::AFRR_DOWN_PROCURED),
    }
}

/// The system's reserve each way: as last procured, or else as `set`, or else the highest activation of the past days.
pub fn requirement(view: View<'_>, set: Option<Mw>) -> [Mw; 2] {
    let past = Periods::before(view.market().period_at(view.time()), DAYS * view.market().slots() as i64);
    Direction::BOTH.map(columns).map(|(activated, procured)| {
        let highest = || past.iter().filter_map(|period| view.finest(&activated, period)).flatten().fold(0.1, f64::max);
        let latest = view.series(&procured).latest().map(|(_, power)| Mw(power));
        latest.filter(|power| *power > Mw::ZERO).or(set).unwrap_or_else(|| Mw(highest()))
    })
}

/// Reads one period's steps. `requirement` stands in where no procured volume is given.
pub fn reader(view: View<'_>, requirement: [Mw; 2]) -> impl Fn(Period) -> Option<Vec<[f32; 2]>> {
    let sides = Direction::BOTH.map(columns).map(|(activated, procured)| (activated, view.series(&procured)));
    move |period| {
        let [up, down] = [0, 1].map(|side| {
            let reserve = sides[side].1.get(period).filter(|power| *power > 0.0).unwrap_or(requirement[side].0);
            view.finest(&sides[side].0, period).map(|steps| (steps, reserve))
        });
        let (up, down) = up.zip(down)?;
        let steps = up.0.len().max(down.0.len());
        Some(
            (0..steps)
                .map(|i| {
                    [&up, &down]
                        .map(|(values, reserve)| (values[i * values.len() / steps] / reserve).clamp(0.0, 1.0) as f32)
                })
                .collect(),
        )
    }
}

/// Past spans like the one from a gate to the end of its delivery day.
pub struct History {
    pub signals: Vec<Signal>,
    /// The system's reserve in each direction.
    pub requirement: [Mw; 2],
    /// The periods from the gate to the start of the day, and in all.
    pub lead: usize,
    periods: usize,
    hour: usize,
    pub step: Minutes,
}

impl History {
    /// `view` is as of the gate, and `day` holds the delivery day's periods.
    pub fn new(view: View<'_>, day: Periods, requirement: Option<Mw>) -> Result<Self> {
        let (market, slots) = (view.market(), view.market().slots() as i64);
        let whole = Periods { start: market.period_at(view.time()).min(day.start), ..day };
        let past = Periods::before(whole.start, DAYS * slots);
        let requirement = self::requirement(view, requirement);
        let read = reader(view, requirement);
        let steps: Vec<Option<Vec<[f32; 2]>>> = past.iter().map(read).collect();
        let signal = |back: i64| {
            // Aligned on the delivery day's start, so that a clock change in between shifts nothing.
            let first = market.days_earlier(day.start, back).0 - (whole.len() - day.len()) as i64 - past.start.0;
            let window = steps.get(usize::try_from(first).ok()?..)?.get(..whole.len())?;
            let shares = window.iter().map(Option::as_deref).collect::<Option<Vec<_>>>()?.concat();
            Some(Signal { steps_per_period: shares.len() / whole.len(), shares })
        };
        let signals: Vec<Signal> = (1..=DAYS).filter_map(signal).collect();
        let Some(first) = signals.first() else {
            bail!(
                "it needs afrr_up_activated_mw and afrr_down_activated_mw without gaps for two days in a row before the gate"
            );
        };
        let step = Minutes(market.period.0 / first.steps_per_period as i32);
        Ok(Self {
            signals,
            requirement,
            lead: whole.len() - day.len(),
            periods: whole.len(),
            hour: market.periods_per_hour() as usize,
            step,
        })
    }

    /// One span without any activation, for a battery that sells no reserve.
    pub fn quiet(view: View<'_>, day: Periods) -> Self {
        let market = view.market();
        let whole = Periods { start: market.period_at(view.time()).min(day.start), ..day };
        Self {
            signals: vec![Signal { shares: vec![[0.0; 2]; whole.len()], steps_per_period: 1 }],
            requirement: [Mw::ZERO; 2],
            lead: whole.len() - day.len(),
            periods: whole.len(),
            hour: market.periods_per_hour() as usize,
            step: market.period,
        }
    }

    /// For each past day, each level's mean usage in each period from the gate on.
    pub fn usages(&self, levels: usize, sharing: Sharing) -> Usages {
        self.measure(levels, sharing, usage)
    }

    /// The same, with a level counted as used in full whenever it is reached.
    pub fn reaches(&self, levels: usize, sharing: Sharing) -> Usages {
        self.measure(levels, sharing, |share, level, levels| usage(share, level, levels).ceil())
    }

    fn measure(&self, levels: usize, sharing: Sharing, used: fn(f32, usize, usize) -> f64) -> Usages {
        let of_signal = |signal: &Signal| {
            let steps = |periods: std::ops::Range<usize>| {
                &signal.shares[periods.start * signal.steps_per_period..periods.end * signal.steps_per_period]
            };
            let mut values = Vec::with_capacity(2 * self.periods * levels);
            for (side, t) in (0..2).flat_map(|side| (0..self.periods).map(move |t| (side, t))) {
                let shares = |periods| steps(periods).iter().map(move |shares| shares[side]);
                let hour_end = self.periods - (self.periods - 1 - t) / self.hour * self.hour;
                values.extend((0..levels).map(|level| match sharing {
                    Sharing::MeritOrder => mean(shares(t..t + 1).map(|share| used(share, level, levels))),
                    Sharing::ProRata => mean(shares(t..t + 1).map(f64::from)),
                    Sharing::Hourly => used(
                        mean(shares(hour_end.saturating_sub(self.hour)..hour_end).map(f64::from)) as f32,
                        level,
                        levels,
                    ),
                }));
            }
            values
        };
        Usages {
            days: self.signals.iter().map(of_signal).collect(),
            levels,
            lead: self.lead,
            periods: self.periods,
            hour: self.hour,
        }
    }
}

/// Usage by past day, direction, period from the gate, and level.
pub struct Usages {
    days: Vec<Vec<f64>>,
    levels: usize,
    lead: usize,
    periods: usize,
    hour: usize,
}

impl Usages {
    fn at(&self, day: &[f64], side: usize, t: usize, level: usize) -> f64 {
        day[(side * self.periods + t) * self.levels + level]
    }

    fn table(&self, periods: std::ops::Range<usize>, value: impl Fn(usize, usize, usize) -> f64) -> ByLevel {
        [0, 1].map(|side| {
            periods.clone().map(|t| (0..self.levels).map(|level| value(side, t, level)).collect()).collect()
        })
    }

    /// The mean in each hour, for each period from the gate on.
    pub fn means(&self) -> ByLevel {
        self.table(0..self.periods, |side, t, level| {
            let end = self.periods - (self.periods - 1 - t) / self.hour * self.hour;
            mean(
                self.days
                    .iter()
                    .flat_map(|day| (end.saturating_sub(self.hour)..end).map(move |t| self.at(day, side, t, level))),
            )
        })
    }

    /// Each level's share of the energy activated on the delivery days, upward and then downward.
    pub fn energy_shares(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|side| {
            let used = |level| {
                let of_day = |day| (self.lead..self.periods).map(move |t| self.at(day, side, t, level));
                self.days.iter().map(Vec::as_slice).flat_map(of_day).sum::<f64>()
            };
            let energies = Vec::from_iter((0..self.levels).map(used));
            let total: f64 = energies.iter().sum();
            energies.iter().map(|energy| energy / total).collect()
        })
    }

    /// The distribution of ξ, the mean usage from the gate to the end of each period of the day.
    pub fn cumulative(&self) -> Cumulative {
        let running = |day: &Vec<f64>| {
            let mut sums = day.clone();
            (self.levels..sums.len())
                .filter(|i| !(i / self.levels).is_multiple_of(self.periods))
                .for_each(|i| sums[i] += sums[i - self.levels]);
            sums
        };
        let sums: Vec<Vec<f64>> = self.days.iter().map(running).collect();
        let sample = |side, t, level| sorted(sums.iter().map(|day| self.at(day, side, t, level) / (t + 1) as f64));
        Cumulative([0, 1].map(|side| {
            (self.lead..self.periods).map(|t| (0..self.levels).map(|level| sample(side, t, level)).collect()).collect()
        }))
    }

    /// The means of up to `count` clusters of days, by k-means, for each period from the gate on.
    pub fn clusters(&self, count: usize) -> Vec<ByLevel> {
        let by_hour =
            |day: &Vec<f64>| Vec::from_iter(day.chunks(self.levels * self.hour).map(|hour| hour.iter().sum()));
        let labels = clusters::labels(&self.days.iter().map(by_hour).collect(), count);
        let of_cluster = |label: u32| {
            let members: Vec<&Vec<f64>> =
                self.days.iter().zip(&labels).filter(|(_, own)| **own == label).map(|(day, _)| day).collect();
            self.table(0..self.periods, |side, t, level| mean(members.iter().map(|day| self.at(day, side, t, level))))
        };
        labels.iter().copied().collect::<std::collections::BTreeSet<u32>>().into_iter().map(of_cluster).collect()
    }
}

/// Sorted samples of ξ by direction, period of the day and level.
pub struct Cumulative([Vec<Vec<Vec<f64>>>; 2]);

impl Cumulative {
    /// The least value that at most a share `tail` of past days exceeded.
    pub fn quantiles(&self, tail: f64) -> ByLevel {
        let quantile = |sample: &Vec<f64>| {
            sample[sample.len() - 1 - ((tail * sample.len() as f64 + 1e-9) as usize).min(sample.len() - 1)]
        };
        self.0.each_ref().map(|side| side.iter().map(|period| period.iter().map(quantile).collect()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_all_close;

    #[test]
    fn levels_sharing_and_cumulative_usage_match_a_case_worked_by_hand() {
        // An hour before the day and an hour in it, each in two steps, on a busy day and an idle one.
        let signal = |up: [f32; 4]| Signal { shares: up.map(|share| [share, 0.0]).to_vec(), steps_per_period: 2 };
        let history = History {
            signals: vec![signal([1.0, 1.0, 0.75, 0.0]), signal([0.0; 4])],
            requirement: [Mw(100.0); 2],
            lead: 1,
            periods: 2,
            hour: 1,
            step: Minutes(30),
        };
        let in_the_day = |usages: Usages| usages.means()[0][1].clone();
        assert_all_close(&in_the_day(history.usages(2, Sharing::MeritOrder)), &[0.25, 0.125], 1e-9);
        assert_all_close(&in_the_day(history.reaches(2, Sharing::MeritOrder)), &[0.25, 0.25], 1e-9);
        assert_all_close(&in_the_day(history.usages(2, Sharing::ProRata)), &[0.1875, 0.1875], 1e-9);
        assert_all_close(&in_the_day(history.usages(2, Sharing::Hourly)), &[0.375, 0.0], 1e-9);
        let shares = |sharing| history.usages(2, sharing).energy_shares()[0].clone();
        assert_all_close(&shares(Sharing::MeritOrder), &[2.0 / 3.0, 1.0 / 3.0], 1e-9);
        assert_all_close(&shares(Sharing::ProRata), &[0.5, 0.5], 1e-9);
        assert_all_close(&shares(Sharing::Hourly), &[1.0, 0.0], 1e-9);
        let cumulative = history.usages(2, Sharing::MeritOrder).cumulative();
        assert_all_close(&cumulative.quantiles(0.0)[0][0], &[0.75, 0.625], 1e-9);
        assert_all_close(&cumulative.quantiles(0.5)[0][0], &[0.0, 0.0], 1e-9);
    }
}
