//! Numbers, blanks, curves, and several series in one file.

use super::*;

fn cell(text: &str) -> String {
    brief(format!("time;day_ahead_price;load_mw\n2024-07-01T10:00Z;{text};7"), DE)
}

#[test]
fn numbers_are_read_as_people_write_them() {
    for (text, value) in
        [("0", 0.0), ("9E-05", 0.00009), ("2 454,31", 2454.31), ("10.148,25", 10148.25), ("−12,5", -12.5)]
    {
        assert_eq!(cell(text), format!("10:00={value},7"));
    }
}

#[test]
fn marks_for_no_value_are_missing_and_never_zero() {
    for text in ["-", "n/e", "N/A", "NULL", ""] {
        assert_eq!(cell(text), "10:00=7", "{text}");
    }
}

#[test]
fn a_doubtful_decimal_mark_is_asked_for() {
    let file = "time;load_mw\n2024-07-01T10:00Z;1.234";
    assert_refused(file, DE, "data.decimal");
    assert_eq!(brief(file, "data.decimal = 'comma'"), "10:00=1234");
    assert_eq!(brief(file.replace(';', ","), "data.decimal = 'comma'"), "10:00=1.234");
    assert_refused("time;ladder_volume_mw;ladder_price\n2024-07-01T10:00Z;1.000;50", DE, "data.decimal");
}

#[test]
fn a_spreadsheets_error_cell_is_not_a_comment() {
    assert_eq!(brief("wind_mw,time,load_mw\n# checked\n#N/A,2024-07-01T10:00Z,7", DE), "10:00=7");
    assert_refused("time,load_mw\n2024-07-01T10:00Z,7\n########,8", DE, "is not a time");
}

#[test]
fn curve_a03_holds_each_point_until_the_next_or_the_periods_end() {
    let curve = |positions| brief(document("A03", "2024-07-01T16:00Z", positions), DE);
    assert_eq!(curve(&[1, 2, 5]), "10:00=1 11:00=2 12:00=2 13:00=2 14:00=5 15:00=5");
    assert_eq!(curve(&[5]), "14:00=5 15:00=5");
}

#[test]
fn curve_a01_leaves_absent_positions_missing() {
    assert_eq!(brief(document("A01", "2024-07-01T16:00Z", &[1, 2, 5]), DE), "10:00=1 11:00=2 14:00=5");
}

#[test]
fn two_zones_or_auctions_in_one_file_are_never_mixed() {
    let zones = "time,zone,day_ahead_price\n2024-07-01T10:00Z,DE-LU,1\n2024-07-01T10:00Z,NL,2";
    assert_eq!(brief(zones, DE), "10:00=1");
    assert_refused(zones, "", "`DE-LU`, `NL`");
    let auctions = "time,auction,day_ahead_price\n2024-07-01T10:00Z,EPEX,1\n2024-07-01T10:00Z,N2EX,2";
    assert_refused(auctions, GB, "`EPEX`, `N2EX`");
    assert_eq!(brief(auctions, &format!("{GB}source.s.where.auction = 'N2EX'")), "10:00=2");
}
