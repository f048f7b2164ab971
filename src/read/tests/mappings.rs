//! Users' `[source.NAME]` tables.

use super::*;

const METER: &str = "[source.meter]\ntime = 'Read at'\nstamp = 'end'\ntimezone = 'Europe/Berlin'\n\
                     columns.production_mw = { from = 'Import', unit = 'kWh', sign = -1 }\n";

#[test]
fn a_mapping_sets_unit_sign_zone_and_stamp() {
    let file = "Read at;Import;Status\n01.07.2024 12:15;-250;ok\n01.07.2024 12:30;-500;ok";
    assert_eq!(brief(file, METER), "10:00=1 10:15=2");
    assert_eq!(readings(file, METER).unwrap()[0].unused_columns, ["Status"]);
}

#[test]
fn a_mapping_leaves_other_files_alone() {
    let elia = "Datetime;Resolution code;System imbalance\n2024-07-01T10:00Z;PT15M;5";
    assert_eq!(brief(elia, METER), "10:00=-5");
    assert_eq!(brief(elia, &format!("{METER}files = '*.csv'")), "10:00=-5");
    assert_eq!(brief(prices("2024-07-01T", "10:00Z"), METER), "10:00=1");
}

#[test]
fn a_named_file_without_the_mapped_column_is_an_error() {
    assert_refused("Read at,Export\n2024-07-01 12:15,3", &format!("{METER}files = 'a.csv'"), "`Export`");
}

#[test]
fn a_file_without_a_header_can_be_given_one() {
    assert_eq!(brief("2024-07-01T10:00Z,5", "source.s.header = ['time', 'load_mw']"), "10:00=5");
}

#[test]
fn a_unit_in_the_header_is_heeded_and_a_contradiction_is_named() {
    let file = "time,Export (kWh)\n2024-07-01T10:00Z,500\n2024-07-01T10:30Z,1000";
    let mapped = |unit: &str| format!("source.s.columns.production_mw = {{ from = 'Export (kWh)'{unit} }}");
    let warnings = |unit: &str| warnings(file, &mapped(unit));
    assert_eq!(brief(file, &mapped("")), "10:00=1 10:30=2");
    assert!(warnings("").contains("is read as kWh") && warnings(", unit = 'kW'").contains("says kWh"));
    assert_eq!(warnings(", unit = 'kWh'"), "");
    for plant in ["KW Nord", "Einspeisung KW"] {
        let mapped = format!("source.s.columns.production_mw = '{plant}'");
        assert_eq!(brief(format!("time,{plant}\n2024-07-01T10:00Z,40"), &mapped), "10:00=40");
    }
}

#[test]
fn a_time_header_that_says_end_is_doubted_until_the_stamp_is_set() {
    let (file, mapped) = ("Period Ending,load_mw\n2024-07-01T10:00Z,5", "source.s.time = 'Period Ending'\n");
    assert!(warnings(file, mapped).contains("START of each period"));
    assert_eq!(warnings(file, &format!("{mapped}source.s.stamp = 'start'")), "");
    let doubted = |header: &str| {
        !warnings(&file.replace("Period Ending", header), &format!("source.s.time = '{header}'")).is_empty()
    };
    assert_eq!(
        ["PeriodEnd", "EndTime", "END_TIME", "Weekend", "Sendezeit"].map(doubted),
        [true, true, true, false, false]
    );
}

#[test]
fn units_of_price_and_small_units_of_energy_are_read_from_the_header() {
    let read = |column: &str, header: &str| {
        let file = format!("time,{header}\n2024-07-01T10:00Z,5\n2024-07-01T11:00Z,5");
        brief(file, &format!("source.s.columns.{column} = '{header}'"))[6..].split(' ').next().unwrap().to_owned()
    };
    let prices = ["Preis (ct/kWh)", "P [EUR/kWh]", "P €/kWh", "P (EUR/MWh)"].map(|it| read("day_ahead_price", it));
    assert_eq!(prices, ["50", "5000", "5000", "5"]);
    let powers = ["Export (Wh)", "kWh Export", "Farm WH"].map(|header| read("production_mw", header));
    assert_eq!(powers, ["0.000005", "0.005", "5"]);
}

#[test]
fn a_misspelt_issue_column_is_named_and_a_publisher_s_file_may_be_given_one() {
    let file = "time,Issued At,wind_forecast_mw\n2024-07-01T10:00Z,2024-07-01T09:00Z,5";
    assert!(warnings(file, "source.s.issued = 'IssueAt'").contains("no column `IssueAt`, so issued is IGNORED"));
    assert_eq!(warnings(file, "source.s.issued = 'Issued At'"), "");
    let elia = "Datetime;Resolution code;System imbalance;Seen\n2024-07-01T10:00Z;PT15M;5;2024-07-01T12:00Z";
    assert_eq!(brief(elia, "source.s.issued = 'Seen'"), "10:00=2024-07-01T12:00:00Z,-5");
}

#[test]
fn hourly_energy_among_quarter_hours_is_doubted() {
    let file = |every: u32| {
        let row = |i: u32| {
            format!(
                "2024-01-15T{:02}:{:02}Z,{},50\n",
                i / 4,
                i % 4 * 15,
                if i.is_multiple_of(every) { "10" } else { "" }
            )
        };
        format!("time,E,imbalance_price\n{}", String::from_iter((0..16).map(row)))
    };
    let mapped = "source.s.columns.production_mw = { from = 'E', unit = 'MWh' }";
    assert!(warnings(&file(4), mapped).contains("the total of 15 min, though they lie further apart"));
    assert_eq!(warnings(&file(1), mapped), "");
}
