//! The record of one desk, or of the whole book.

use std::collections::BTreeMap;

use super::Replay;
use crate::desks::Desk;
use crate::desks::day_ahead::DayAhead;
use crate::error::{Result, bail};
use crate::forecast::Context;
use crate::market::{Day, Days, Market, Money, Period};
use crate::note::{Note, Severity};
use crate::output::{Cell, Table};
use crate::settings::{ReserveStrategy, RiskSettings};
use crate::stats::coverage::Coverage;
use crate::stats::tail::Tail;
use crate::trading::{Earnings, Setup, real_time, reserve, storage};

/// A VaR from history alone is given once this many days have settled.
const WARM_UP: usize = 14;

pub struct Account {
    pub name: String,
    pub earnings: Earnings,
    /// Over offering the forecast, over selling energy only, or over an idle battery.
    gain: Earnings,
    gain_interval: Option<(Money, Money)>,
    /// The whole days, and the others if they are a loss already.
    pub daily: BTreeMap<Day, Money>,
    pub tail: Tail,
    pub daily_tail: Tail,
    /// Each period that was given a VaR in advance, with its profit and that VaR.
    judged: Vec<(Period, Money, Money)>,
    pub coverage: Coverage,
}

impl Account {
    fn new(
        name: String,
        [earnings, gain]: [Earnings; 2],
        foreseen: &[(Period, Money)],
        market: &Market,
        level: f64,
    ) -> Self {
        let judge = |&(period, profit): &(Period, Money)| {
            Some((period, profit, foreseen[foreseen.binary_search_by_key(&period, |entry| entry.0).ok()?].1))
        };
        let (mut daily, judged) = (earnings.daily(market), Vec::from_iter(earnings.0.iter().filter_map(judge)));
        // A day still under way, or with long gaps, would pass for a poor one. But a known loss must never be hidden.
        daily.retain(|day, money| is_whole(&earnings, *day, market) || *money < Money::ZERO);
        Self {
            name,
            gain_interval: gain.interval(market),
            tail: earnings.tail(level),
            daily_tail: Tail::of(daily.values().map(|money| money.0), level),
            coverage: Coverage::of(judged.iter().map(|(_, profit, var)| -*profit > *var), level),
            earnings,
            gain,
            daily,
            judged,
        }
    }

    /// Replays a desk alone at its dials; the day-ahead desk is prepared already. Also returns what to bear in mind.
    pub fn of_desk(
        desk: Desk,
        context: Context<'_>,
        days: Days,
        day_ahead: &Result<Setup<DayAhead>>,
    ) -> Result<(Self, Vec<Note>)> {
        let (market, level) = (context.view.market(), context.settings.risk.level);
        // The plants' forecasts have many notes over a long window, of which only an absent plant changes a figure's meaning.
        let absent = |notes: Vec<Note>| notes.into_iter().filter(|note| note.severity == Severity::Error).collect();
        let (earnings, benchmark, foreseen, notes) = match desk {
            Desk::DayAhead => {
                let setup = day_ahead.as_ref().map_err(Clone::clone)?;
                let record = setup.run(context).record()?;
                (record.earnings(), setup.unhedged_earnings(context)?, Some(record.var), absent(record.notes))
            }
            Desk::RealTime => {
                let setup = real_time::prepare(context, days)?;
                (
                    setup.trades(context, market.span(days), None)?.earnings(),
                    Earnings::default(),
                    None,
                    setup.notes(context),
                )
            }
            Desk::Reserve => {
                let setup = reserve::prepare(context, days, false)?;
                let ours = setup.performance(context, context.settings.reserve.strategy)?.earnings;
                (
                    ours,
                    setup.performance(context, ReserveStrategy::EnergyOnly)?.earnings,
                    None,
                    absent(setup.notes(context)),
                )
            }
            Desk::Storage => {
                let backtest = storage::Backtest::run(context, days)?;
                (backtest.earnings(), Earnings::default(), None, backtest.notes)
            }
        };
        if earnings.0.is_empty() {
            bail!("none of its periods can be settled");
        }
        let (gain, foreseen) =
            (earnings.less(&benchmark), foreseen.unwrap_or_else(|| historical_var(&earnings, market, level)));
        Ok((Self::new(desk.to_string(), [earnings, gain], &foreseen, market, level), notes))
    }

    /// The book itself. While it is only the plants' day-ahead orders as replayed, it is that `desk`'s position, and has that
    /// desk's test of VaR. Also returns the number of days for which some asset's result is lacking.
    pub fn of_book(
        replay: &Replay,
        desk: Option<&Self>,
        benchmark: &Earnings,
        market: &Market,
        level: f64,
    ) -> (Self, usize) {
        let earnings = replay.earnings();
        let (gain, foreseen) = (earnings.less(benchmark), historical_var(&earnings, market, level));
        let mut book = Self::new("book".into(), [earnings, gain], &foreseen, market, level);
        let is_the_desk_s = replay.mandate.batteries().next().is_none()
            && replay.mandate.venues.iter().all(|venue| !market.venue(*venue).account.is_capacity())
            && replay.days().iter().all(|past| !past.is_traded);
        if let Some(desk) = desk.filter(|_| is_the_desk_s) {
            (book.judged, book.coverage) = (desk.judged.clone(), desk.coverage);
        }
        let partial = book.without_gains_on(
            |day| replay.days().iter().any(|past| past.day == day && !past.is_whole),
            market,
            level,
        );
        (book, partial)
    }

    /// Takes the days that `lack` a part out of the daily figures, unless they are a loss even so, and counts them.
    fn without_gains_on(&mut self, lacks: impl Fn(Day) -> bool, market: &Market, level: f64) -> usize {
        let partial = Vec::from_iter(
            self.daily.keys().copied().filter(|day| is_whole(&self.earnings, *day, market) && lacks(*day)),
        );
        self.daily.retain(|day, money| !partial.contains(day) || *money < Money::ZERO);
        self.daily_tail = Tail::of(self.daily.values().map(|money| money.0), level);
        partial.len()
    }

    /// The desks added up, each scaled to its share of the plant or the battery, as far as they have settled.
    /// Also returns the number of days for which some desk's result is lacking.
    pub fn of_shares(desks: &[(Desk, Self)], market: &Market, risk: &RiskSettings) -> (Self, usize) {
        let running: Vec<Desk> = desks.iter().map(|(desk, _)| *desk).collect();
        let held = desks.iter().map(|(desk, account)| (share(*desk, &running, risk), account));
        let held = Vec::from_iter(held.filter(|(share, _)| *share > 0.0));
        let total = |part: fn(&Self) -> &Earnings| {
            let mut sums = BTreeMap::<Period, Money>::new();
            for (share, account) in &held {
                for (period, money) in &part(account).0 {
                    *sums.entry(*period).or_insert(Money::ZERO) += *money * *share;
                }
            }
            Earnings::from_iter(sums)
        };
        let results = [total(|account| &account.earnings), total(|account| &account.gain)];
        let foreseen = historical_var(&results[0], market, risk.level);
        let mut book = Self::new("book".into(), results, &foreseen, market, risk.level);
        let lacks_a_desk = |day: Day| held.iter().any(|(_, desk)| !is_whole(&desk.earnings, day, market));
        let partial = book.without_gains_on(lacks_a_desk, market, risk.level);
        (book, partial)
    }

    /// The ten worst, the worst first.
    pub fn worst_days(&self) -> Vec<(Day, Money)> {
        let mut days = Vec::from_iter(self.daily.iter().map(|(day, money)| (*day, *money)));
        days.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        days.truncate(10);
        days
    }

    pub fn worst_table(&self) -> Table {
        Table::of(self.worst_days().into_iter().map(|(day, money)| [("day", day.into()), ("profit", whole(money.0))]))
    }

    pub fn risk_cells(&self) -> [(&'static str, Cell); 8] {
        [
            ("desk", self.name.as_str().into()),
            ("profit", whole(self.earnings.total().0)),
            ("var", whole(self.tail.var)),
            ("cvar", whole(self.tail.cvar)),
            ("daily_var", whole(self.daily_tail.var)),
            ("daily_cvar", whole(self.daily_tail.cvar)),
            ("drawdown", whole(self.earnings.drawdown().0)),
            ("days", self.daily.len().into()),
        ]
    }

    pub fn check_cells(&self) -> Vec<(&'static str, Cell)> {
        let gain = [
            ("desk", self.name.as_str().into()),
            ("gain", whole(self.gain.total().0)),
            ("gain_low", self.gain_interval.map(|(low, _)| whole(low.0)).into()),
            ("gain_high", self.gain_interval.map(|(_, high)| whole(high.0)).into()),
        ];
        gain.into_iter().chain(coverage_cells(&self.coverage)).collect()
    }

    pub fn verdict_cells(&self) -> [(&'static str, Cell); 5] {
        [
            ("desk", self.name.as_str().into()),
            ("periods", self.coverage.periods.into()),
            ("breaches", self.coverage.breaches.into()),
            ("expected", Cell::Number(self.coverage.expected, 1)),
            ("verdict", self.coverage.verdict().into()),
        ]
    }

    pub fn ledger_rows(&self, market: &Market) -> impl Iterator<Item = [(&'static str, Cell); 5]> {
        self.judged.iter().map(move |&(period, profit, var)| {
            [
                ("time", market.start(period).into()),
                ("desk", self.name.as_str().into()),
                ("profit", profit.into()),
                ("var_at_gate", var.into()),
                ("breached", (-profit > var).into()),
            ]
        })
    }
}

pub fn coverage_cells(coverage: &Coverage) -> [(&'static str, Cell); 3] {
    [
        ("var_breach_percent", Cell::Number(100.0 * coverage.share, 2)),
        ("kupiec_p", Cell::Number(coverage.kupiec, 3)),
        ("christoffersen_p", Cell::Number(coverage.christoffersen, 3)),
    ]
}

/// Whether nine tenths of the day's periods have settled.
fn is_whole(earnings: &Earnings, day: Day, market: &Market) -> bool {
    let span = market.periods(day);
    10 * earnings.within(span).len() >= 9 * span.len()
}

fn whole(amount: f64) -> Cell {
    Cell::Number(amount, 0)
}

/// Two desks trade the plant and two the battery. Each pair's shares add up to one.
fn share(desk: Desk, running: &[Desk], risk: &RiskSettings) -> f64 {
    let (rival, share) = match desk {
        Desk::DayAhead => (Desk::Reserve, 1.0 - risk.reserve_share),
        Desk::Reserve => (Desk::DayAhead, risk.reserve_share),
        Desk::RealTime => (Desk::Storage, 1.0 - risk.storage_share),
        Desk::Storage => (Desk::RealTime, risk.storage_share),
    };
    if running.contains(&rival) { share } else { 1.0 }
}

/// For each period, the VaR of the days that had ended by its gate.
fn historical_var(earnings: &Earnings, market: &Market, level: f64) -> Vec<(Period, Money)> {
    let for_day = |day: Day| {
        let ended = market.periods(day - 1).start;
        let past = earnings.0.iter().take_while(|(period, _)| *period < ended);
        let var = Money(Tail::of(past.map(|(_, money)| money.0), level).var);
        market.periods(day).iter().map(move |period| (period, var))
    };
    earnings.daily(market).into_keys().skip(WARM_UP + 1).flat_map(for_day).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::choice::Choice;
    use crate::testing::{day, gb};

    #[test]
    fn a_day_under_way_is_no_bad_day() {
        let (market, first) = (gb(), day("2024-01-10"));
        let earnings: Earnings = (0..48 + 5).map(|i| (market.periods(first).start + i, Money(10.0))).collect();
        let account = Account::new("desk".into(), [earnings.clone(), earnings], &[], &market, 0.01);
        assert_eq!((account.worst_days(), account.daily_tail.var), (vec![(first, Money(480.0))], -480.0));
    }

    #[test]
    fn a_loss_counts_though_its_day_has_gaps() {
        let (market, first) = (gb(), day("2024-01-10"));
        let earnings = Earnings::from_iter([(market.periods(first).start, Money(-900.0))]);
        let account = Account::new("desk".into(), [earnings.clone(), earnings], &[], &market, 0.01);
        assert_eq!(account.daily_tail.cvar, 900.0);
    }

    #[test]
    fn the_plant_and_the_battery_each_count_once() {
        let risk = RiskSettings { reserve_share: 0.25, storage_share: 0.5, ..RiskSettings::default() };
        let shares = |running: &[Desk]| Vec::from_iter(running.iter().map(|desk| share(*desk, running, &risk)));
        assert_eq!(shares(Desk::ALL), [0.75, 0.5, 0.25, 0.5]);
        assert_eq!(shares(&[Desk::Reserve, Desk::RealTime]), [1.0, 1.0]);
    }
}
