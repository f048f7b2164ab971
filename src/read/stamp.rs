//! The spellings of dates and clock times.

use std::sync::LazyLock;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};
use regex::{Captures, Regex};

pub use crate::settings::layout::DateOrder;

/// A date as it reads day first and month first. The two differ only for some spellings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub day_first: Option<NaiveDate>,
    pub month_first: Option<NaiveDate>,
}

impl Date {
    pub fn certain(date: NaiveDate) -> Self {
        Self { day_first: Some(date), month_first: Some(date) }
    }

    pub fn read(self, order: DateOrder) -> Option<NaiveDate> {
        if order == DateOrder::DayFirst { self.day_first } else { self.month_first }
    }
}

/// What a cell says about time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    pub date: Option<Date>,
    /// Seconds after midnight, up to 24:00.
    pub clock: Option<i32>,
    /// Seconds east of UTC.
    pub offset: Option<i32>,
}

impl Stamp {
    pub fn local(self, order: DateOrder) -> Option<NaiveDateTime> {
        let midnight = self.date?.read(order)?.and_time(NaiveTime::MIN);
        midnight.checked_add_signed(TimeDelta::seconds(self.clock.unwrap_or(0).into()))
    }
}

/// Reads `start - end` or `start -> end`, or a lone stamp.
pub fn parse_range(text: &str) -> Option<(Stamp, Option<Stamp>)> {
    if let Some(stamp) = iso(text.as_bytes()) {
        return Some((stamp, None));
    }
    // In `00:00-01:00` the hyphen is no minus, unless the date before it is ISO.
    static TIGHT: LazyLock<Regex> =
        LazyLock::new(|| regex(r"^((?:[0-9]{1,2}[./-]\S+\s+)?[0-9]{1,2}:[0-9]{2})\s?[-–]\s?([0-9]{1,2}:[0-9]{2})$"));
    if let Some(parts) = TIGHT.captures(text) {
        return Some((parse(&parts[1])?, Some(parse(&parts[2])?)));
    }
    let range = ["->", " - ", " – "]
        .into_iter()
        .find_map(|mark| text.split_once(mark))
        .and_then(|(start, end)| parse(start).zip(parse(end)));
    match range {
        Some((start, end)) if start.clock.is_some() => Some((start, Some(end))),
        _ => Some((parse(text)?, None)),
    }
}

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is valid")
}

static CLOCK: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"(?ix)(?:^|T|[\s,_/-]+) (?<h>[0-9]{1,2}):(?<m>[0-9]{2}) (?::(?<s>[0-9]{2}(?:[.,][0-9]+)?))?
          \s*(?:(?<half>[ap])\.?m\.?)? \s*(?:uhr)? \s*(?<zone>.*)$",
    )
});
static COMPACT: LazyLock<Regex> = LazyLock::new(|| {
    regex(r"^(?<date>(?:19|20)[0-9]{6})(?:[T :]?(?<h>[0-9]{2})(?<m>[0-9]{2})(?<s>[0-9]{2})?(?<zone>Z|[+-].*)?)?$")
});
static OFFSET: LazyLock<Regex> = LazyLock::new(|| regex(r"^(?:[A-Z]{3,4})?([+-])([0-9]{1,2}):?([0-9]{2})?$"));

pub fn parse(text: &str) -> Option<Stamp> {
    let text = text.trim();
    if let Some(stamp) = iso(text.as_bytes()) {
        return Some(stamp);
    }
    if let Some(parts) = COMPACT.captures(text) {
        let date = NaiveDate::parse_from_str(&parts["date"], "%Y%m%d").ok()?;
        return with_clock(Some(Date::certain(date)), &parts);
    }
    if let Some(parts) = CLOCK.captures(text) {
        let before = &text[..parts.get(0)?.start()];
        return with_clock(if before.is_empty() { None } else { Some(date(before)?) }, &parts);
    }
    serial(text).or_else(|| Some(Stamp { date: Some(date(text)?), ..Stamp::default() }))
}

/// The fast path: `2024-03-31T00:30:00Z` exactly.
pub fn iso(text: &[u8]) -> Option<Stamp> {
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2, b'T', h1, h2, b':', n1, n2, b':', b'0', b'0', b'Z'] = text else {
        return None;
    };
    let two = |a: u8, b: u8| {
        (a.is_ascii_digit() && b.is_ascii_digit()).then(|| u32::from(a - b'0') * 10 + u32::from(b - b'0'))
    };
    let date = NaiveDate::from_ymd_opt((two(y1, y2)? * 100 + two(y3, y4)?) as i32, two(m1, m2)?, two(d1, d2)?)?;
    let (hour, minute) = (two(h1, h2).filter(|h| *h < 24)?, two(n1, n2).filter(|m| *m < 60)?);
    Some(Stamp { date: Some(Date::certain(date)), clock: Some((hour * 3600 + minute * 60) as i32), offset: Some(0) })
}

fn with_clock(date: Option<Date>, parts: &Captures<'_>) -> Option<Stamp> {
    let Some(hour) = parts.name("h") else { return Some(Stamp { date, ..Stamp::default() }) };
    let (mut hour, minute): (i32, i32) = (hour.as_str().parse().ok()?, parts["m"].parse().ok()?);
    let second: f64 = parts.name("s").map_or(Some(0.0), |s| s.as_str().replace(',', ".").parse().ok())?;
    if let Some(half) = parts.name("half") {
        hour = (hour <= 12).then_some(hour % 12)? + if half.as_str().eq_ignore_ascii_case("p") { 12 } else { 0 };
    }
    let clock = hour * 3600 + minute * 60 + second.round() as i32;
    let offset = match parts.name("zone").map_or("", |zone| zone.as_str()) {
        "" => None,
        zone => Some(offset(zone)?),
    };
    (minute < 60 && second < 60.0 && clock <= 86_400).then_some(Stamp { date, clock: Some(clock), offset })
}

/// Seconds east of UTC for `+01:00`, `Z`, `CEST` and the like.
pub fn offset(text: &str) -> Option<i32> {
    let text = text.trim_matches(['(', ')', ' ']).to_uppercase();
    match text.as_str() {
        "Z" | "UTC" | "GMT" => Some(0),
        "CET" | "MEZ" | "BST" => Some(3600),
        "CEST" | "MESZ" => Some(7200),
        other => {
            let parts = OFFSET.captures(other)?;
            let minutes: i32 = parts.get(3).map_or(Some(0), |m| m.as_str().parse().ok())?;
            let seconds = parts[2].parse::<i32>().ok().filter(|hours| *hours <= 14)? * 3600 + minutes * 60;
            Some(if &parts[1] == "-" { -seconds } else { seconds })
        }
    }
}

/// A spreadsheet's day number, or seconds or milliseconds since 1970.
fn serial(text: &str) -> Option<Stamp> {
    const DAYS_FROM_1899_TO_1970: f64 = 25_569.0;
    let number: f64 = text.replace(',', ".").parse().ok()?;
    let (seconds, offset) = match number {
        32_874.0..73_051.0 => ((number - DAYS_FROM_1899_TO_1970) * 86_400.0, None),
        6.3e8..4.1e9 => (number, Some(0)),
        6.3e11..4.1e12 => (number / 1e3, Some(0)),
        _ => return None,
    };
    // A day number with five decimals is only good to a second.
    let seconds = if offset.is_none() { (seconds / 5.0).round() as i64 * 5 } else { seconds.round() as i64 };
    let date = chrono::DateTime::from_timestamp(seconds, 0)?.date_naive();
    Some(Stamp { date: Some(Date::certain(date)), clock: Some((seconds % 86_400) as i32), offset })
}

/// How months begin in English, German, Dutch, French and Danish.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr"],
    &["may", "mai", "mei", "maj"],
    &["jun", "juin"],
    &["jul", "juil"],
    &["aug", "aoû", "aou"],
    &["sep"],
    &["oct", "okt"],
    &["nov"],
    &["dec", "dez", "déc"],
];

fn date(text: &str) -> Option<Date> {
    let lower = text.to_lowercase();
    let numbers: Vec<&str> = lower.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    let mut words = lower.split(|c: char| !c.is_alphabetic());
    // From the end, since a weekday such as "mardi" comes before the month.
    let month = words
        .by_ref()
        .rev()
        .find_map(|word| MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start))));
    let ymd = |year: &str, month: Option<u32>, day: &str| {
        let century = match year.len() {
            4 => 0,
            2 if year < "90" => 2000,
            2 => 1900,
            _ => return None,
        };
        NaiveDate::from_ymd_opt(century + year.parse::<i32>().ok()?, month?, day.parse().ok()?)
    };
    match (numbers.as_slice(), month.map(|index| index as u32 + 1)) {
        (&[year, day], month @ Some(_)) if year.len() == 4 => ymd(year, month, day).map(Date::certain),
        (&[day, year], month @ Some(_)) => ymd(year, month, day).map(Date::certain),
        (&[year, month, day], None) if year.len() == 4 => ymd(year, month.parse().ok(), day).map(Date::certain),
        // Nobody who writes dates with dots puts the month first.
        (&[day, month, year], None) if lower.contains('.') => ymd(year, month.parse().ok(), day).map(Date::certain),
        (&[a, b, year], None) => {
            let date = Date { day_first: ymd(year, b.parse().ok(), a), month_first: ymd(year, a.parse().ok(), b) };
            date.day_first.or(date.month_first).map(|_| date)
        }
        _ => None,
    }
}

/// The first date with a four-digit year inside running text, such as a title.
pub fn find_date(text: &str) -> Option<Date> {
    static INSIDE: LazyLock<Regex> =
        LazyLock::new(|| regex(r"[0-9]{1,2}[./-][0-9]{1,2}[./-][0-9]{4}|[0-9]{4}-[0-9]{2}-[0-9]{2}"));
    date(INSIDE.find(text)?.as_str())
}
