//! The quick reader of regular files against the lenient one, and what is written against what is read.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::market::Time;
use crate::read::bulk;
use crate::testing::seeded;

fn regular(rows: i64, minutes: i64) -> String {
    let row = |i: i64| format!("{},{}.25,{}\n", Time(1_719_792_000 + 60 * minutes * i), i % 7 - 3, i * 37 % 101);
    format!("time,imbalance_price,production_mw\n{}", String::from_iter((0..rows).map(row)))
}

fn quickly(file: &str) -> Option<Reading> {
    let settings = Config::from_text(DE).resolve().unwrap();
    let market = settings.market.build().unwrap();
    bulk::read("a.csv", file.as_bytes(), Context { settings: &settings, market: Some(&market), unfinished: false })
}

#[test]
fn a_large_file_is_read_whole_and_its_faults_keep_their_place() {
    let file = regular(80_000, 1);
    assert!(file.len() > 2 * bulk::LARGE);
    assert_eq!(written(&[quickly(&file).unwrap().into()]).unwrap(), file);
    let late = file.lines().nth(70_000).unwrap();
    assert_refused(file.replace(late, &format!("{late}x")), DE, "line 70001, column 3 (production_mw)");
    assert_refused(file.replace(late, late.rsplit_once(',').unwrap().0), DE, "line 70001, column 3");
}

#[test]
fn parquet_and_arrow_are_read_back_as_they_were_written() {
    let file = "time,issued,load_mw,load_forecast_mw\n2024-07-01T10:00:00Z,,5.5,\n2024-07-01T10:00:00Z,2024-06-30T08:00:00Z,,-0.1\n";
    for format in [Format::Parquet, Format::Arrow] {
        let mut bytes = Vec::new();
        Native::new(&readings(file, DE).unwrap()).unwrap().write(format, &mut bytes).unwrap();
        assert_eq!(native(bytes, DE), file);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_quick_reader_agrees_with_the_lenient_one_or_gives_up(
        minutes in select(vec![1, 5, 15, 60]),
        lost in prop::collection::vec(1usize..40, 0..4),
        (place, cut) in (any::<Index>(), 0usize..4),
        splinter in select(vec!["", "\n", "\r", "\"", ",", " ", "-", "+", ".", "9", "e3", "inf", "nan", "1e13", "#", "\t"]),
    ) {
        let whole = regular(40, minutes);
        let lines = whole.split_inclusive('\n').enumerate().filter(|(number, _)| !lost.contains(number));
        let mut file = String::from_iter(lines.map(|(_, line)| line));
        let place = place.index(file.len() - cut);
        file.replace_range(place..place + cut, splinter);
        prop_assert!(quickly(&whole).is_some());
        if let Some(quick) = quickly(&file) {
            prop_assert_eq!(format!("{:?}", [quick]), format!("{:?}", readings(&file, DE).unwrap()), "{}", file);
        }
    }
}
