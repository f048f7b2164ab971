//! Input past a limit is refused before the work is done.

use super::*;
use crate::market::{Column, Minutes, Time};
use crate::read::merge;
use crate::read::{Issued, Observation, limits};

#[test]
fn a_mistyped_year_is_pointed_at() {
    for year in ["2042", "2204", "0224"] {
        let file = prices("", &format!("2024-07-01T10:00Z,{year}-07-01T10:01Z,2024-07-01T10:02Z,2024-07-01T10:03Z"));
        assert_refused(&file, DE, "line 3");
        assert_refused(&file, DE, "correct the year");
    }
    assert_refused(document("A03", "2042-07-01T16:00Z", &[1]), DE, "correct the year");
}

#[test]
fn files_decades_apart_are_refused() {
    let files = ["1991", "2091"].map(|year| readings(prices(year, "-07-01T10:00Z"), DE).unwrap()).concat();
    assert!(written(&files).unwrap_err().to_string().contains("limit of 30 years"));
}

#[test]
fn a_series_too_long_at_its_finest_step_is_refused() {
    let row =
        |day: i64, length| Observation { start: Time(day * 86_400), length, issued: Issued::UNSTATED, value: 1.0 };
    let rows = (0..21_000).map(|day| row(day, Minutes(1440))).chain([row(0, Minutes(1))]).collect();
    let reading = Reading { series: [(Column::LOAD_OUTTURN, rows)].into(), ..Reading::default() };
    let error = merge::numbers(&[Arc::new(reading)], &Column::LOAD_OUTTURN, Minutes(15)).err().unwrap();
    assert!(error.to_string().contains("finest resolution"));
}

#[test]
fn width_and_depth_are_limited() {
    assert_refused("a,".repeat(5000), DE, "columns");
    assert_refused(format!("{}1{}", "{\"a\":".repeat(40), "}".repeat(40)), DE, "levels of nesting");
    assert_refused("[".repeat(100_000), DE, "not valid JSON");
    assert_refused("<a>".repeat(100_000), DE, "levels of nesting");
}

#[test]
fn archives_are_limited_in_depth_members_and_size() {
    assert_refused(gzip(gzip(gzip(gzip("time")))), DE, "archives inside each other");
    assert_refused(zipped((0..=limits::ARCHIVE_MEMBERS.most).map(|name| (name, &b""[..]))), DE, "files in an archive");
    let mut huge = zipped([("a.csv", &b"time"[..])]);
    let directory = huge.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    huge[directory + 24..directory + 28].copy_from_slice(&(1u32 << 31).to_le_bytes());
    assert_refused(huge, DE, "once unpacked");
}

#[test]
fn an_oversized_workbook_is_refused_unread() {
    let mut workbook = vec![0; limits::TREE_BYTES.most + 1];
    workbook[..4].copy_from_slice(&[0xd0, 0xcf, 0x11, 0xe0]);
    assert_refused(workbook, DE, "bytes of JSON or workbook");
}

#[test]
fn the_limits_leave_room_for_ten_years_by_the_minute() {
    let rows = 10 * 366 * 1440;
    for (limit, amount) in [(limits::ROWS, rows), (limits::STEPS, rows), (limits::CELLS, 20 * rows)] {
        assert!(limit.check(amount).is_ok());
        assert!(limit.check(limit.most + 1).is_err());
    }
}
