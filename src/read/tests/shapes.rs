//! The shapes in which meters, loggers and web services give their values.

use proptest::prelude::*;

use super::*;
use crate::market::Time;
use crate::read::parts;
use crate::testing::seeded;

/// 2024-07-01T10:00Z.
const START: i64 = 1_719_828_000;

fn mapped(keys: &str) -> String {
    format!("{DE}[source.mine]\n{keys}")
}

fn meter(keys: &str) -> String {
    mapped(&format!("columns.production_mw = {{ {keys} }}"))
}

fn rows(header: &str, rows: impl IntoIterator<Item = (i64, impl std::fmt::Display)>) -> String {
    format!(
        "time,{header}\n{}",
        String::from_iter(rows.into_iter().map(|(second, cells)| format!("{},{cells}\n", Time(START + second))))
    )
}

fn day_to_a_row(headers: impl Iterator<Item = String>) -> String {
    format!(
        "Site,Day,{}\nHill,01.07.2024,{}\n",
        Vec::from_iter(headers).join(","),
        format!("{}3,4", ",".repeat(10)) + &",".repeat(12)
    )
}

/// Each with its settings and what it holds. The fuzzing starts from these too.
pub fn cases() -> impl Iterator<Item = (String, String, &'static str)> {
    let by_day = |from: &str| {
        mapped(&format!("date = 'Day'\ntimezone = 'UTC'\ncolumns.production_mw = {{ from = '{from}', unit = 'MWh' }}"))
    };
    let wind = mapped("timezone = 'Europe/Berlin'\ncolumns.weather_hill_ws = 'wind*'");
    let turbines = [(0, "A,1"), (0, "B,2"), (900, "A,3"), (900, "B,4"), (1800, "A,5")];
    [
        (rows("T1,T2,Total", [(0, "1,2,9"), (900, "3,4,9")]), meter("from = ['T1', 'T2'], sum = true"), "10:00=3 10:15=7"),
        (rows("unit,mw", turbines), meter("from = 'mw', sum = true"), "10:00=3 10:15=7"),
        (rows("e", [(0, 70), (900, 71), (1800, 74), (2700, 0), (3600, 2)]), meter("from = 'e', unit = 'MWh', cumulative = true"), "10:00=4 10:15=12 10:45=8"),
        (rows("p", [(-7, 1e6), (320, 2e6), (611, 3e6)]), meter("from = 'p', unit = 'W'"), "10:00=1 10:05=2 10:10=3"),
        (rows("p", (0..10).map(|i| (12 * i, i))), meter("from = 'p'"), "10:00=2 10:01=7"),
        (day_to_a_row((1..=24).map(|hour| format!("E_{hour}"))), by_day("E_*"), "10:00=3 11:00=4"),
        (day_to_a_row((1..=24).map(|hour| format!("[{:02}:00]", hour % 24))), by_day("*"), "10:00=3 11:00=4"),
        (",Inverter\n,Power\nStamp,[kW]\n2024-07-01T10:00Z,500\n".into(), mapped("time = 'Stamp'\ncolumns.production_mw = { from = 'Power', unit = 'kW' }"), "10:00=0.5"),
        (r#"{"utc_offset_seconds": 3600, "hourly": {"time": ["2024-07-01T11:00", "2024-07-01T12:00"], "wind": [6, 7]}, "daily": {"time": ["2024-07-01", "2024-07-02"], "rain": [0, 1]}}"#.into(), wind.clone(), "10:00=6 11:00=7"),
        ("latitude,utc_offset_seconds\n52,3600\n\ntime,wind (m/s)\n2024-07-01T11:00,6\n".into(), wind, "10:00=6"),
        (r#"{"meta": {"v": 1}, "series": [[1719828000000, 5], [1719828900000, null]]}"#.into(), mapped("header = ['t', 'p']\ntime = 't'\ncolumns.day_ahead_price = 'p'"), "10:00=5"),
        ("time,load_mw\n2024-07-01 12:00:00 CEST+0200,1\n01.07.2024/12:15,2\n".into(), format!("{DE}data.timezone = '+02:00'"), "10:00=1 10:15=2"),
        ("time,load_mw\n20240701:1010,1\n20240701:1110,2\n20240701:1210,3\n".into(), format!("{DE}data.timezone = 'UTC'"), "10:00=1 11:00=2 12:00=3"),
    ]
    .into_iter()
}

#[test]
fn each_shape_gives_its_values() {
    cases().for_each(|(file, settings, values)| assert_eq!(brief(&file, &settings), values, "{file}"));
}

#[test]
fn an_absent_or_blank_turbine_an_unused_alternative_and_a_register_are_named() {
    let (summed, says) =
        (meter("from = 'mw', sum = true"), |said: String, words: &str| assert!(said.contains(words), "{said}"));
    says(
        warnings(&rows("unit,mw", [(0, "A,1"), (0, "B,2"), (900, "A,3")]), &summed),
        "first `B` at 2024-07-01T10:15:00Z",
    );
    let blank = readings(rows("unit,mw", [(0, "A,1"), (0, "B,"), (900, "A,3"), (900, "B,")]), &summed).unwrap();
    says(
        blank[0].not_used.clone().unwrap(),
        r#"`B` is blank throughout, so every sum of production_mw is missing; add up the others with where.unit = ["A"]"#,
    );
    says(warnings(&rows("T1,T2", [(0, "1,2")]), &meter("from = ['T1', 'T2']")), "not from `T2`");
    says(warnings(&rows("production_mw", (0..60).map(|i| (900 * i, 500 + i))), DE), "cumulative = true");
}

fn imbalance(area: &str, series: &str) -> String {
    format!(
        "<Doc><type>A86</type><controlArea_Domain.mRID>{area}</controlArea_Domain.mRID><TimeSeries>{series}\
         <flowDirection.direction>A02</flowDirection.direction><Period><timeInterval><start>2024-07-01T10:00Z</start>\
         <end>2024-07-01T10:15Z</end></timeInterval><resolution>PT15M</resolution>\
         <Point><position>1</position><quantity>5</quantity></Point></Period></TimeSeries></Doc>"
    )
}

#[test]
fn germany_s_imbalance_needs_all_four_areas_and_follows_its_stated_unit() {
    let unit = |name: &str| format!("<quantity_Measure_Unit.name>{name}</quantity_Measure_Unit.name>");
    let areas = crate::read::areas::parts("DE").iter().zip(["MWH", "MWH", "MAW", "MWH"]);
    let files = Vec::from_iter(areas.flat_map(|(area, name)| readings(imbalance(area, &unit(name)), DE).unwrap()));
    assert_eq!(
        written(&parts::join([&files[..], &files[..1]].concat())).unwrap(),
        "time,system_short_mw\n2024-07-01T10:00:00Z,65\n"
    );
    let three = parts::join(files[1..].to_vec());
    assert!(three.iter().all(|reading| reading.is_empty()) && three[3].warnings[0].contains("10YDE-VE"));
    let control_error = readings(imbalance("10YFR-RTE------C", "<businessType>B33</businessType>"), "").unwrap();
    assert!(control_error[0].not_used.as_ref().unwrap().contains("B33"));
}

#[test]
fn a_proposed_mapping_reads_the_file_that_it_is_for() {
    let by_day = day_to_a_row((1..=24).map(|hour| format!("MWh_{hour}")))
        .replace(",,,,,,,,,,3", ",0,0,0,0,0,0,0,0,0,3")
        .replace(",,", ",0,")
        .replace(",,", ",0,");
    for (file, values) in [
        ("Delivery,Spot\n2024-07-01T10:00Z,80\n", "day_ahead_price\n2024-07-01T10:00:00Z,80"),
        ("Plant 7\nDay;Clock;Export (kW);Code\n01.07.2024;12:00;500;3\n", "production_mw\n2024-07-01T10:00:00Z,0.5"),
        (
            "time,wind_speed_100m (km/h),weather_code (wmo code)\n2024-07-01T12:00,20,3\n",
            "weather_site_ws\n2024-07-01T10:00:00Z,20",
        ),
        (&by_day, "2024-07-01T08:00:00Z,3\n"),
    ] {
        let proposal = readings(file, DE).unwrap()[0].proposal.clone().unwrap();
        let read = native(file, &format!("{DE}{proposal}"));
        assert!(read.contains(values), "{proposal}\n{read}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_shape_of_one_meter_gives_the_same_output(
        parts in prop::collection::vec((0u32..900, 0u32..900), 96), jitter in prop::collection::vec(-40i64..40, 96),
    ) {
        let (whole, at) = (Vec::from_iter(parts.iter().map(|(a, b)| a + b)), || (0..).map(|i| 900 * i - 36_000));
        let plain = native(rows("production_mw", at().zip(&whole)), DE);
        let columns = rows("T1,T2", at().zip(parts.iter().map(|(a, b)| format!("{a},{b}"))));
        prop_assert_eq!(&native(columns, &meter("from = 'T*', sum = true")), &plain);
        let late = rows("p", at().zip(&jitter).map(|(at, late)| at + late).zip(&whole));
        prop_assert_eq!(&native(late, &meter("from = 'p'")), &plain);
        let samples = rows("p", at().zip(&whole).flat_map(|(at, power)| (0..45).map(move |i| (at + 20 * i, power))));
        prop_assert_eq!(&native(samples, &mapped("minutes = 15\ncolumns.production_mw = 'p'")), &plain);
        let register = [&0].into_iter().chain(&whole).scan(5000.0, |total, power| { *total += f64::from(*power) / 4.0; Some(*total) });
        prop_assert_eq!(&native(rows("e", at().zip(register)), &meter("from = 'e', unit = 'MWh', cumulative = true")), &plain);
        let across = format!("date{}\n2024-07-01{}\n", String::from_iter((1..=96).map(|i| format!(",Q{i}"))), String::from_iter(whole.iter().map(|it| format!(",{it}"))));
        prop_assert_eq!(&native(across, &mapped("timezone = 'UTC'\ncolumns.production_mw = 'Q*'")), &plain);
        let arrays = serde_json::json!({ "time": Vec::from_iter(at().take(96).map(|at| START + at)), "production_mw": whole });
        prop_assert_eq!(&native(arrays.to_string(), DE), &plain);
        let file = |name: &str, values: Vec<u32>| readings(format!("# Unit {name}\n{}", rows("p", at().zip(values))), &mapped("part = 'Unit .'\ncolumns.production_mw = 'p'")).unwrap();
        let (first, second): (Vec<u32>, Vec<u32>) = parts.iter().copied().unzip();
        let files = [file("A", vec![1; 96]), file("B", second), file("A", first)].concat();
        prop_assert_eq!(&written(&parts::join(files)).unwrap(), &plain);
    }
}
