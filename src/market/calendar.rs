//! A market's clock: which instants make up a delivery day, and when its gates close.

use std::collections::BTreeSet;
use std::sync::Arc;

use chrono::{LocalResult, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Timelike};
use chrono_tz::Tz;

use super::{Day, Days, GateRule, Minutes, Period, Periods, Time, Venue, VenueId, holidays};

/// The kinds of day whose prices behave differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DayType {
    Weekday,
    Weekend,
    Holiday,
}

/// One bidding zone's rules of time.
#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Market {
    pub name: String,
    pub zone: Tz,
    pub period: Minutes,
    pub currency: String,
    /// In the order of their ids.
    pub venues: Vec<Venue>,
    pub(super) day_start: NaiveTime,
    pub(super) holidays: Arc<BTreeSet<Day>>,
    pub(super) delays: super::profile::Delays,
}

impl Market {
    pub fn currency_symbol(&self) -> &str {
        match self.currency.as_str() {
            "GBP" => "£",
            "EUR" => "€",
            "USD" => "$",
            other => other,
        }
    }

    /// From local midnight to the start of the delivery day: minus an hour in GB.
    pub(super) fn day_offset(&self) -> Minutes {
        let minutes = self.day_start.num_seconds_from_midnight() as i32 / 60;
        Minutes(if minutes >= 720 { minutes - 1440 } else { minutes })
    }

    pub fn local(&self, time: Time) -> NaiveDateTime {
        time.utc().with_timezone(&self.zone).naive_local()
    }

    /// The first instant at which the local clock shows `local`, or the one it jumps to.
    pub fn instant(&self, local: NaiveDateTime) -> Time {
        let found =
            (0..=24).find_map(|hours| self.zone.from_local_datetime(&(local + TimeDelta::hours(hours))).earliest());
        found.map_or_else(|| local.and_utc().into(), Time::from)
    }

    /// Local time on a clock that shows midnight at the start of the delivery day.
    fn day_clock(&self, time: Time) -> NaiveDateTime {
        self.local(time) - TimeDelta::seconds(self.day_offset().seconds())
    }

    pub fn day_at(&self, time: Time) -> Day {
        Day(self.day_clock(time).date())
    }

    pub fn day_of(&self, period: Period) -> Day {
        self.day_at(self.start(period))
    }

    pub fn day_start(&self, day: Day) -> Time {
        self.instant(day.0.and_time(NaiveTime::MIN) + TimeDelta::seconds(self.day_offset().seconds()))
    }

    pub fn period_at(&self, time: Time) -> Period {
        Period(time.0.div_euclid(self.period.seconds()))
    }

    pub fn start(&self, period: Period) -> Time {
        Time(period.0 * self.period.seconds())
    }

    pub fn end(&self, period: Period) -> Time {
        self.start(period + 1)
    }

    /// The periods of a delivery day: an hour's fewer or more on a clock change.
    pub fn periods(&self, day: Day) -> Periods {
        self.span(Days::single(day))
    }

    pub fn span(&self, days: Days) -> Periods {
        Periods {
            start: self.period_at(self.day_start(days.first)),
            end: self.period_at(self.day_start(days.last + 1)),
        }
    }

    pub fn periods_per_hour(&self) -> i64 {
        i64::from(60 / self.period.0)
    }

    /// The periods in an ordinary day.
    pub fn slots(&self) -> usize {
        (1440 / self.period.0) as usize
    }

    /// A period's place in the day by the clock, so 17:00 is one slot all year.
    pub fn slot(&self, period: Period) -> usize {
        (i64::from(self.day_clock(self.start(period)).num_seconds_from_midnight()) / self.period.seconds()) as usize
    }

    /// The period at the same time by the clock, some days earlier.
    pub fn days_earlier(&self, period: Period, days: i64) -> Period {
        self.period_at(self.instant(self.local(self.start(period)) - chrono::TimeDelta::days(days)))
    }

    /// The periods of a day with their slots. A repeated hour repeats its slots.
    pub fn slotted(&self, day: Day) -> impl Iterator<Item = (usize, Period)> + '_ {
        let periods = self.periods(day);
        let ordinary = periods.len() == self.slots();
        periods.iter().enumerate().map(move |(i, period)| (if ordinary { i } else { self.slot(period) }, period))
    }

    /// A day's blocks of this many hours by the clock. A clock change makes one of them longer or shorter.
    pub fn blocks(&self, day: Day, hours: u8) -> Vec<Periods> {
        let (length, slots) =
            (self.periods_per_hour() as usize * usize::from(hours), Vec::from_iter(self.slotted(day)));
        let blocks = slots.chunk_by(|a, b| a.0 / length == b.0 / length);
        blocks.map(|block| Periods { start: block[0].1, end: block[0].1 + block.len() as i64 }).collect()
    }

    /// The periods of the hour of UTC that `period` is in.
    pub fn hour_of(&self, period: Period) -> Periods {
        let hour = self.periods_per_hour();
        Periods::before(period + (hour - period.0.rem_euclid(hour)), hour)
    }

    /// `17:30`, the local start of a period. In the hour that the clocks repeat it is `02:30A`, and then `02:30B`.
    pub fn clock(&self, period: Period) -> String {
        let local = self.local(self.start(period));
        let pass = match local.and_local_timezone(self.zone) {
            LocalResult::Ambiguous(first, _) if Time::from(first) == self.start(period) => "A",
            LocalResult::Ambiguous(..) => "B",
            _ => "",
        };
        format!("{}{pass}", local.format("%H:%M"))
    }

    pub fn venue(&self, id: VenueId) -> &Venue {
        &self.venues[id.0]
    }

    /// When the first orders for `day` are due at a venue.
    pub fn gate_of(&self, venue: VenueId, day: Day) -> Time {
        match self.venue(venue).gate {
            GateRule::DayBefore(clock) => self.instant((day - 1).0.and_time(clock)),
            GateRule::BeforeDelivery(notice) => self.day_start(day) - notice,
        }
    }

    /// When orders for one period are due at a venue.
    pub fn gate_for(&self, venue: VenueId, period: Period) -> Time {
        match self.venue(venue).gate {
            GateRule::DayBefore(_) => self.gate_of(venue, self.day_of(period)),
            GateRule::BeforeDelivery(notice) => self.start(period) - notice,
        }
    }

    /// The first period for which a venue still takes orders at `now`.
    pub fn first_open(&self, venue: VenueId, now: Time) -> Period {
        let first = (0..).map(|ahead| self.period_at(now) + ahead).find(|period| self.gate_for(venue, *period) >= now);
        first.unwrap_or_else(|| self.period_at(now))
    }

    /// When orders for `day` are due in the day-ahead auction.
    pub fn gate(&self, day: Day) -> Time {
        self.gate_of(VenueId::DAY_AHEAD, day)
    }

    /// When orders for `day` are due in the aFRR auction.
    pub fn reserve_gate(&self, day: Day) -> Time {
        self.gate_of(VenueId::AFRR, day)
    }

    /// The first delivery day whose day-ahead gate has not passed at `now`.
    pub fn next_gate_day(&self, now: Time) -> Day {
        let tomorrow = Day(self.local(now).date()) + 1;
        if now <= self.gate(tomorrow) { tomorrow } else { tomorrow + 1 }
    }

    pub fn day_type(&self, day: Day) -> DayType {
        if holidays::is_weekend(day) {
            DayType::Weekend
        } else if self.holidays.contains(&day) {
            DayType::Holiday
        } else {
            DayType::Weekday
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{day, gb, seeded, time};

    #[test]
    fn the_gb_day_runs_from_eleven_at_night_and_follows_clock_changes() {
        assert_eq!(gb().day_start(day("2024-05-19")), time("2024-05-18T22:00:00Z"));
        assert_eq!(gb().gate(day("2024-05-19")), time("2024-05-18T08:20:00Z"));
        assert_eq!(gb().periods(day("2024-03-31")).len(), 46);
        assert_eq!(gb().periods(day("2023-10-29")).len(), 50);
        let clocks = gb().periods(day("2023-10-29")).iter().skip(3).take(6).map(|period| gb().clock(period));
        assert_eq!(Vec::from_iter(clocks), ["00:30", "01:00A", "01:30A", "01:00B", "01:30B", "02:00"]);
    }

    #[test]
    fn the_repeated_hour_repeats_its_slots() {
        let slots: Vec<usize> = gb().slotted(day("2023-10-29")).map(|(slot, _)| slot).collect();
        assert_eq!(slots[3..9], [3, 4, 5, 4, 5, 6]);
    }

    #[test]
    fn the_next_gate_moves_on_a_second_after_it_closes() {
        let gate = gb().gate(day("2024-05-19"));
        assert_eq!(gb().next_gate_day(gate), day("2024-05-19"));
        assert_eq!(gb().next_gate_day(gate.just_after()), day("2024-05-20"));
    }

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn every_instant_lies_in_its_own_delivery_day(seconds in 1_400_000_000i64..1_900_000_000, name in "GB|DE|DK1") {
            let market = Market::profile(&name).unwrap();
            let day = market.day_at(Time(seconds));
            prop_assert!(market.periods(day).contains(market.period_at(Time(seconds))));
            prop_assert_eq!(market.periods(day).end, market.periods(day + 1).start);
        }
    }
}
