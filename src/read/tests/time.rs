//! Instants: clock changes, zones, date orders and resolutions.

use super::*;
use crate::market::Market;
use crate::testing::{day, time};

fn periods(days: &[(&str, usize)]) -> String {
    let rows = days.iter().flat_map(|&(date, count)| (1..=count).map(move |n| format!("{date},{n},{n}\n")));
    format!("settlement date,settlement period,imbalance_price\n{}", String::from_iter(rows))
}

#[test]
fn settlement_days_have_50_and_46_periods_when_the_clocks_change() {
    for (date, count, first, last) in [
        ("2023-10-29", 50, "2023-10-28T23:00:00Z,1", "2023-10-29T23:30:00Z,50"),
        ("2024-03-31", 46, "2024-03-31T00:00:00Z,1", "2024-03-31T22:30:00Z,46"),
    ] {
        let text = native(periods(&[(date, count)]), GB);
        let rows = Vec::from_iter(text.lines().skip(1));
        assert_eq!((rows.len(), rows[0], rows[rows.len() - 1]), (count, first, last));
        assert_refused(periods(&[(date, count + 1)]), GB, &format!("has 1 to {count}"));
    }
}

#[test]
fn numbered_hours_are_not_taken_for_quarter_hours() {
    let file = periods(&[("2024-07-01", 24), ("2024-07-02", 24)]);
    assert_refused(&file, DE, "minutes under [source.NAME]");
    assert!(native(&file, &format!("{DE}source.s.minutes = 60")).ends_with("2024-07-02T21:00:00Z,24\n"));
}

#[test]
fn the_repeated_october_hour_is_told_apart_by_order() {
    let october = |times| brief(prices("2023-10-29 ", times), BERLIN);
    assert_eq!(october("01:00,02:00,02:00,03:00"), "23:00=1 00:00=2 01:00=3 02:00=4");
    assert_eq!(october("03:00,02:00,02:00,01:00"), "23:00=4 00:00=3 01:00=2 02:00=1");
    assert_eq!(october("02:00,02:30,02:00,02:30"), "00:00=1 00:30=2 01:00=3 01:30=4");
    assert_eq!(october("02:00,02:00,02:30,02:30,03:00"), "00:00=1 00:30=3 01:00=2 01:30=4 02:00=5");
}

#[test]
fn a_repeated_hour_given_once_is_left_out_with_a_warning() {
    let file = prices("2023-10-29 ", "00:00,01:00,02:00,03:00,04:00");
    assert_eq!(brief(&file, BERLIN), "22:00=1 23:00=2 02:00=4 03:00=5");
    assert!(readings(&file, BERLIN).unwrap()[0].warnings[0].contains("could be either pass"));
}

#[test]
fn each_issue_goes_through_the_repeated_hour_anew() {
    let issue = |at: &str| {
        let rows = ["01", "02", "02", "03"].into_iter().zip(1..);
        String::from_iter(rows.map(|(hour, value)| format!("2023-10-29 {hour}:00,2023-10-28T{at}:00Z,{value}\n")))
    };
    let text = native(format!("time,issued,wind_forecast_mw\n{}{}", issue("06"), issue("12")), BERLIN);
    assert_eq!(String::from_iter(text.lines().skip(1).map(|row| &row[42..])), "11223344");
}

#[test]
fn an_empty_row_in_the_skipped_march_hour_is_no_period() {
    let file = prices("2024-03-31 ", "01:00,02:00,03:00,04:00");
    assert_eq!(brief(file.replace(",2\n", ",\n"), BERLIN), "00:00=1 01:00=3 02:00=4");
    assert_refused(file, BERLIN, "does not exist in Europe/Berlin");
}

#[test]
fn end_stamps_cross_a_clock_change_by_either_clock() {
    let ends = |date, times| brief(prices(date, times), &format!("{BERLIN}source.s.stamp = 'end'"));
    for times in ["01:00,02:00,02:00,03:00,04:00", "01:00,02:00,03:00,03:00,04:00"] {
        assert_eq!(ends("2023-10-29 ", times), "22:00=1 23:00=2 00:00=3 01:00=4 02:00=5", "{times}");
    }
    for times in ["01:00,03:00,04:00", "01:00,02:00,04:00"] {
        assert_eq!(ends("2024-03-31 ", times), "23:00=1 00:00=2 01:00=3", "{times}");
    }
}

#[test]
fn just_before_midnight_the_day_is_the_markets_not_the_servers() {
    let late = time("2024-07-01T22:30:00Z");
    let days = ["GB", "DE"].map(|name| Market::profile(name).unwrap().day_at(late));
    assert_eq!(days, [day("2024-07-02"); 2]);
    let file = prices("2024-07-02 ", "00:30");
    assert!(native(&file, BERLIN).ends_with("2024-07-01T22:30:00Z,1\n"));
    assert_refused(file, DE, "data.timezone");
}

#[test]
fn an_hourly_price_covers_its_four_quarters_where_the_resolution_changes() {
    let file = prices("2025-09-30T", "20:00Z,21:00Z,22:00Z,22:15Z,22:30Z");
    let expected = "20:00=1 20:15=1 20:30=1 20:45=1 21:00=2 21:15=2 21:30=2 21:45=2 22:00=3 22:15=4 22:30=5";
    assert_eq!(brief(file, DE), expected);
}

#[test]
fn dates_that_fit_both_orders_are_settled_by_the_file_or_refused() {
    let first = |dates: &str, settings: &str| native(prices("", dates), settings)[21..31].to_owned();
    assert_eq!(first("01/02/2024 10:00Z,13/02/2024 10:00Z", DE), "2024-02-01");
    assert_eq!(first("01/02/2024 10:00Z,01/13/2024 10:00Z", DE), "2024-01-02");
    assert_eq!(first("01/02/2024 10:00Z,02/02/2024 10:00Z", DE), "2024-02-01");
    assert_eq!(first("02/01/2024 10:00Z,03/01/2024 10:00Z", "data.date_order = 'month-first'"), "2024-02-01");
    assert_refused(prices("", "01/02/2024 10:00Z"), DE, "data.date_order");
    assert_refused(prices("", "13/02/2024 10:00Z,02/14/2024 10:00Z"), DE, "date order");
    assert_refused("HourUTC;PriceArea;SpotPriceEUR\n01/02/2024 10:00;DK1;5", "", "data.date_order");
    assert_refused("time,issued,wind_forecast_mw\n2024-02-03T10:00Z,01/02/2024 10:00Z,5", DE, "(issued)");
}

#[test]
fn a_header_may_name_a_fixed_offset() {
    let file = "Time (UTC+1),load_mw\n2024-07-01 11:00,5";
    assert_eq!(brief(file, "source.s.time = 'Time*'"), "10:00=5");
}

#[test]
fn a_range_without_spaces_is_not_an_offset() {
    assert_eq!(brief("date,time,load_mw\n2024-07-01,12:00-13:00,5", BERLIN), "10:00=5");
    assert_eq!(brief(prices("01.07.2024 ", "12:00-13:00"), BERLIN), "10:00=1");
    assert_eq!(brief(prices("2024-07-01 ", "05:00-05:00"), BERLIN), "10:00=1");
}

#[test]
fn an_issue_time_is_never_read_early() {
    let file = "time,issued utc,wind_forecast_mw\n2024-07-02 12:00,2024-07-01 11:00,5";
    assert_eq!(brief(file, BERLIN), "10:00=2024-07-01T11:00:00Z,5");
    assert_refused(file.replace(" 11:00", ""), BERLIN, "has no time of day");
}

#[test]
fn among_end_stamps_a_day_may_close_with_midnight_on_its_own_date() {
    let starts = |times: &str| native(prices("2024-07-", times), "source.s.stamp = 'end'");
    let expected = starts("01T23:00Z,01T23:30Z,02T00:00Z,02T00:30Z");
    assert_eq!(starts("01T23:00Z,01T23:30Z,01T00:00Z,02T00:30Z"), expected);
    assert!(expected.contains("2024-07-01T23:30:00Z,3"), "{expected}");
}

#[test]
fn a_settlement_date_may_be_its_midnight_in_utc() {
    for date in ["2024-07-14T23:00:00Z", "2024-07-15T00:00:00Z", "2024-07-15T00:00:00+01:00", "2024-07-15"] {
        let file = format!("settlement date,settlement period,production_mw\n{date},1,50");
        assert!(native(file, GB).ends_with("2024-07-14T23:00:00Z,50\n"), "{date}");
    }
}

#[test]
fn one_day_of_numbered_hours_and_cet_in_summer_are_doubted() {
    let hours = String::from_iter((1..=24).map(|hour| format!("2024-07-15,{hour},50\n")));
    assert!(warnings(&format!("date,period,day_ahead_price\n{hours}"), DE).contains("60 minutes long"));
    assert!(warnings(&prices("2024-07-15 ", "00:00 CET"), DE).contains("UTC+1 in summer too"));
    assert_eq!(
        warnings(&prices("2024-", "01-15 00:00 CET"), DE) + &warnings(&prices("2024-", "07-15 00:00 CEST"), DE),
        ""
    );
}

#[test]
fn smard_s_hourly_activation_lasts_an_hour() {
    let file = "Start date;End date;Volume activated (+) [MWh];Procurement price (+) [€/MW]\n\
                Jan 1, 2022 1:00 AM;Jan 1, 2022 2:00 AM;100;-";
    assert_eq!(brief(file, DE), "00:00=100");
    assert!(warnings(file, DE).contains("not the usual 15 min"));
}
