//! Public holidays, from the rules in `data/holidays.toml`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use chrono::{Datelike, NaiveDate, Weekday};
use serde::Deserialize;

use super::Day;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Rules {
    fixed: Vec<(u32, u32)>,
    easter: Vec<i64>,
    eves: Vec<(u32, u32)>,
    mondays: Vec<(u32, u32)>,
    substitute: bool,
    added: Vec<Day>,
    removed: Vec<Day>,
}

static RULES: LazyLock<BTreeMap<String, Rules>> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/holidays.toml")).expect("embedded holidays are valid"));

/// Every holiday of a country; none if the country has no rules.
pub fn of(country: &str) -> BTreeSet<Day> {
    let mut days = BTreeSet::new();
    let Some(rules) = RULES.get(country) else { return days };
    for year in Day::YEARS {
        let date = |&(month, day): &(u32, u32)| NaiveDate::from_ymd_opt(year, month, day).map(Day);
        days.extend(rules.fixed.iter().filter_map(date));
        days.extend(easter(year).into_iter().flat_map(|sunday| rules.easter.iter().map(move |&n| sunday + n)));
        days.extend(rules.eves.iter().filter_map(date).map(|day| day - i64::from(day.0.weekday() == Weekday::Sun)));
        days.extend(rules.mondays.iter().filter_map(date).map(|from| (from + 6).block_start(7)));
        for lost in rules.fixed.iter().filter_map(date).filter(|day| rules.substitute && is_weekend(*day)) {
            let free = (1..7).map(|n| lost + n).find(|day| !is_weekend(*day) && !days.contains(day));
            days.extend(free);
        }
    }
    days.extend(&rules.added);
    days.retain(|day| !rules.removed.contains(day));
    days
}

pub fn is_weekend(day: Day) -> bool {
    day.0.weekday().number_from_monday() > 5
}

/// Easter Sunday by Gauss's rule, whose constants hold from 1900 to 2099.
fn easter(year: i32) -> Option<Day> {
    let moon = (19 * (year % 19) + 24) % 30;
    let to_sunday = (2 * (year % 4) + 4 * (year % 7) + 6 * moon + 5) % 7;
    let week_early = to_sunday == 6 && (moon == 29 || (moon == 28 && year % 19 > 10));
    let offset = moon + to_sunday - if week_early { 7 } else { 0 };
    Some(Day(NaiveDate::from_ymd_opt(year, 3, 22)?) + i64::from(offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn easter_matches_known_dates() {
        for (year, date) in [(2016, "2016-03-27"), (2019, "2019-04-21"), (2024, "2024-03-31"), (2049, "2049-04-18")] {
            assert_eq!(easter(year), date.parse().ok());
        }
    }

    #[test]
    fn king_s_day_avoids_a_sunday() {
        let is_off = |day: &str| of("NL").contains(&day.parse().unwrap());
        assert_eq!(["2025-04-26", "2025-04-27", "2026-04-26", "2026-04-27"].map(is_off), [true, false, false, true]);
    }

    #[test]
    fn english_bank_holidays_of_2022_include_substitutes_and_the_jubilee() {
        let weekdays = of("GB").into_iter().filter(|day| day.0.year() == 2022 && !is_weekend(*day));
        assert_eq!(
            weekdays.map(Day::short).collect::<Vec<_>>(),
            ["3 Jan", "15 Apr", "18 Apr", "2 May", "2 Jun", "3 Jun", "29 Aug", "19 Sep", "26 Dec", "27 Dec"]
        );
    }
}
