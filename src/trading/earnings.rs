//! Money by period, and the figures that every desk gives of it.

use std::collections::BTreeMap;

use crate::book::Line;
use crate::market::{Day, Market, Money, Period, Periods};
use crate::output::Cell;
use crate::stats::significance::total_interval;
use crate::stats::tail::Tail;

/// What was earned in each settled period, in order.
#[derive(Clone, Debug, Default)]
pub struct Earnings(pub Vec<(Period, Money)>);

impl FromIterator<(Period, Money)> for Earnings {
    fn from_iter<I: IntoIterator<Item = (Period, Money)>>(periods: I) -> Self {
        Self(periods.into_iter().collect())
    }
}

impl Earnings {
    pub fn of(lines: &[(Period, Line)]) -> Self {
        lines.iter().map(|(period, line)| (*period, line.profit())).collect()
    }

    pub fn total(&self) -> Money {
        self.0.iter().map(|(_, money)| *money).sum()
    }

    pub fn within(&self, span: Periods) -> &[(Period, Money)] {
        crate::desks::within(&self.0, span, |(period, _)| *period)
    }

    pub fn tail(&self, level: f64) -> Tail {
        Tail::of(self.0.iter().map(|(_, money)| money.0), level)
    }

    pub fn daily(&self, market: &Market) -> BTreeMap<Day, Money> {
        let (mut days, mut rest) = (BTreeMap::new(), &self.0[..]);
        while let Some((first, _)) = rest.first() {
            let day = market.day_of(*first);
            let end = market.periods(day).end;
            let (today, later) = rest.split_at(rest.partition_point(|(period, _)| *period < end));
            days.insert(day, today.iter().map(|(_, money)| *money).sum());
            rest = later;
        }
        days
    }

    /// Only the periods that `other` has too.
    pub fn in_periods_of(&self, other: &Self) -> Self {
        other.0.iter().flat_map(|(period, _)| self.within(Periods::single(*period))).copied().collect()
    }

    /// The gain over `benchmark`, period by period where it has them.
    pub fn less(&self, benchmark: &Self) -> Self {
        let theirs = |period: Period| {
            benchmark.0.binary_search_by_key(&period, |entry| entry.0).map_or(Money::ZERO, |i| benchmark.0[i].1)
        };
        self.0.iter().map(|(period, money)| (*period, *money - theirs(*period))).collect()
    }

    /// The 90% block-bootstrap interval of the total; `None` with too few days.
    pub fn interval(&self, market: &Market) -> Option<(Money, Money)> {
        total_interval(&self.daily(market).values().map(|money| money.0).collect::<Vec<_>>())
            .map(|(low, high)| (Money(low), Money(high)))
    }

    /// For each period that was given a VaR, whether it lost more.
    pub fn breaches(&self, foreseen: &[(Period, Money)]) -> Vec<(Period, bool)> {
        let judge = |&(period, money): &(Period, Money)| {
            let at = foreseen.binary_search_by_key(&period, |entry| entry.0).ok()?;
            Some((period, -money.0 > foreseen[at].1.0))
        };
        self.0.iter().filter_map(judge).collect()
    }

    /// The deepest fall of the running total from a peak.
    pub fn drawdown(&self) -> Money {
        let fall = |below: &mut Money, (_, money): &(Period, Money)| {
            *below = (*below - *money).max(Money::ZERO);
            Some(*below)
        };
        self.0.iter().scan(Money::ZERO, fall).fold(Money::ZERO, Money::max)
    }

    pub fn tail_cells(&self, level: f64) -> [(&'static str, Cell); 2] {
        let tail = self.tail(level);
        [("var", Money(tail.var).into()), ("cvar", Money(tail.cvar).into())]
    }

    /// These earnings as a gain, with its interval, so that luck is not sold as skill.
    pub fn gain_cells(&self, market: &Market) -> [(&'static str, Cell); 3] {
        let interval = self.interval(market);
        [
            ("gain", self.total().into()),
            ("gain_low", interval.map(|ends| ends.0).into()),
            ("gain_high", interval.map(|ends| ends.1).into()),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbered(amounts: &[f64]) -> Earnings {
        (0..).map(Period).zip(amounts.iter().copied().map(Money)).collect()
    }

    #[test]
    fn drawdown_and_breaches_match_a_case_worked_by_hand() {
        let earnings = numbered(&[10.0, -4.0, 1.0, -5.0, 20.0, -6.0]);
        assert_eq!(earnings.drawdown(), Money(8.0));
        let breaches = earnings.breaches(&numbered(&[-11.0, 4.0, 0.0, 4.0]).0);
        assert_eq!(Vec::from_iter(breaches.iter().map(|breach| breach.1)), [true, false, false, true]);
    }
}
