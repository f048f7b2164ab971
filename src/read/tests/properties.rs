//! Seeded property tests, and fuzzing by mutation. Set `FUZZ_CASES` for a longer run.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{DE, brief, gzip, layouts, native, prices, readings, sample, written, zipped};
use crate::market::Time;
use crate::read::number::{self, Decimal};
use crate::read::parse_instant;
use crate::testing::seeded;

/// A good file of every format and layout, with its settings.
static SEEDS: LazyLock<Vec<(Vec<u8>, String)>> = LazyLock::new(|| {
    let text = prices("2023-10-29 ", "01:00,02:00,02:00,03:00");
    let binary =
        ["utc.parquet", "indexed.parquet", "naive.parquet", "zoned.arrow", "stream.arrows", "meter.xlsx", "ladder.xls"]
            .map(sample);
    let packed = [gzip(&text), zipped([("a.csv", text.as_bytes())]), text.clone().into()];
    let own = binary.into_iter().chain(packed).map(|bytes| (bytes, String::new()));
    let publishers = layouts::cases().into_values().map(|case| (case.file.clone().into(), case.settings()));
    let ends = (text.into(), format!("{DE}source.s.stamp = 'end'"));
    let shapes = super::shapes::cases().map(|(file, settings, _)| (file.into(), settings));
    own.chain(publishers).chain([ends]).chain(shapes).collect()
});

const SPLINTERS: [&str; 16] =
    ["", "\n", "\"", ",", ";", "-", "0", "9", "99999999999", "1e308", ":", "é", "24:00", "<", "{", "\0"];

fn fuzz_cases() -> u32 {
    std::env::var("FUZZ_CASES").map_or(400, |cases| cases.parse().unwrap())
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_number_survives_every_style(
        cents in -99_999_999_999i64..99_999_999_999,
        (group, mark) in select(vec![("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u{a0}", ",")]),
        minus in select(vec!["-", "−"]),
    ) {
        let digits = (cents.abs() / 100).to_string();
        let groups = Vec::from_iter(digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy));
        let text = format!("{}{}{mark}{:02}", if cents < 0 { minus } else { "" }, groups.join(group), cents.abs() % 100);
        let decimal = if mark == "." { Decimal::Point } else { Decimal::Comma };
        prop_assert_eq!(number::parse(&text).under(decimal), Some(cents as f64 / 100.0));
    }

    #[test]
    fn an_instant_survives_every_spelling(
        minute in 11_000_000i64..60_000_000,
        zone in select(vec![chrono_tz::UTC, chrono_tz::Europe::Berlin, chrono_tz::America::New_York]),
        style in select(vec!["%+", "%F %T%z", "%d.%m.%Y %R %:z", "%b %-d, %Y %-I:%M %p %:z", "%Y%m%dT%H%M%z", "%a, %d %B %Y %T %z"]),
    ) {
        let time = Time(minute * 60);
        prop_assert_eq!(parse_instant(&time.utc().with_timezone(&zone).format(style).to_string(), None), Ok(time));
    }

    #[test]
    fn local_times_through_a_clock_change_equal_their_instants(
        change in select(vec![1_698_541_200i64, 1_711_846_800]),
        step in select(vec![300i64, 900, 1800, 3600]),
        (before, after, newest_first) in (1i64..4, 1i64..4, any::<bool>()),
    ) {
        let mut times = Vec::from_iter((change - before * 3600..change + after * 3600).step_by(step as usize).map(Time));
        if newest_first {
            times.reverse();
        }
        let file = |style| {
            let local = times.iter().map(|time| time.utc().with_timezone(&chrono_tz::Europe::Berlin).format(style).to_string());
            prices("", &Vec::from_iter(local).join(","))
        };
        prop_assert_eq!(brief(file("%F %R"), super::BERLIN), brief(file("%+"), DE));
    }

    #[test]
    fn native_output_reads_back_exactly(
        rows in prop::collection::vec((-1e9..1e9f64, prop::option::of(-99_999i32..99_999)), 3..30),
        step in select(vec![60i64, 900, 3600]),
    ) {
        let mut file = String::from("time,day_ahead_price,load_mw\n1999-12-31T23:00:00Z,0,0\n");
        for (i, (price, load)) in (1..).zip(rows) {
            let load = load.map_or_else(String::new, |load| (f64::from(load) / 1e3).to_string());
            file += &format!("{},{price},{load}\n", Time(946_681_200 + i * step));
        }
        prop_assert_eq!(native(&file, DE), file);
    }
}

proptest! {
    #![proptest_config(seeded(fuzz_cases()))]

    #[test]
    fn a_damaged_file_gives_finite_values_or_a_message(
        seed in any::<Index>(),
        edits in prop::collection::vec((any::<Index>(), 0usize..3, prop::option::of(select(SPLINTERS.to_vec())), any::<u8>()), 1..4),
    ) {
        let (mut bytes, settings) = seed.get(&SEEDS).clone();
        for (at, removed, splinter, byte) in edits {
            let at = at.index(bytes.len());
            match splinter {
                Some(text) => drop(bytes.splice(at..bytes.len().min(at + removed), text.bytes())),
                None => bytes[at] = byte,
            }
        }
        match readings(&bytes, &settings).and_then(|read| written(&read).map(|_| read)) {
            Ok(read) => {
                let mut rows = read.iter().flat_map(|reading| reading.series.values().flatten());
                prop_assert!(rows.all(|row| row.value.is_finite() && row.length.0 > 0));
            }
            Err(error) => prop_assert!(!error.to_string().contains(['\0', '\x1b']), "{error:?}"),
        }
    }
}
