//! The same data in each container and spelling.

use super::*;

#[test]
fn saved_variants_give_the_same_rows() {
    let clean = "time,day_ahead_price\n2024-07-01T10:00:00Z,1.5\n2024-07-01T10:15:00Z,-2\n";
    let variants: [Vec<u8>; 9] = [
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.replace(',', ";").replace('.', ",").into(),
        format!("Prices for July\n\n{}\nTotal\t-0.5\n", clean.replace(',', "\t")).into(),
        b"Pr\xe9vision\n Time (UTC) | Day-Ahead Price\n1 Jul 2024 10:15 AM|-2\n1 Jul 2024 10:00 AM|1.5".into(),
        r#"[{"time": 1719828000000, "day_ahead_price": 1.5}, {"time": 1719828900000, "day_ahead_price": -2}]"#.into(),
        gzip(clean),
        zipped([("notes.pdf", &b"%PDF\0\xff"[..]), ("in/prices.csv.gz", &gzip(clean))]),
    ];
    for variant in variants {
        assert_eq!(native(&variant, DE), clean, "{}", String::from_utf8_lossy(&variant));
    }
}

#[test]
fn parquet_and_arrow_are_read_however_pandas_stores_them() {
    let parquet = ["utc.parquet", "indexed.parquet", "naive.parquet", "zoned96.parquet", "naive96.parquet"];
    for name in parquet.into_iter().chain(["zoned.arrow", "stream.arrows"]) {
        assert_eq!(brief(sample(name), BERLIN), "23:00=1.125 00:00=-2.5 01:00=0 02:00=40", "{name}");
    }
}

#[test]
fn parquet_numbers_of_every_type_are_read_and_others_matter_only_if_used() {
    let load = |from: &str| format!("{DE}source.s.columns.load_mw = '{from}'");
    for (from, expected) in [
        ("int8", "10:00=-128 12:00=7"),
        ("uint32", "10:00=4000000000 12:00=7"),
        ("decimal", "10:00=-1.125 12:00=7"),
        ("wide_decimal", "10:00=-1.125 12:00=7"),
    ] {
        let found = brief(sample("types.parquet"), &load(from));
        assert_eq!(found.replace("11:00= ", ""), expected, "{from}");
    }
    for from in ["list", "duration"] {
        assert_refused(sample("types.parquet"), &load(from), "as float64");
    }
}

#[test]
fn workbooks_are_read_sheet_by_sheet() {
    assert_eq!(brief(sample("meter.xlsx"), DE), "10:00=1.125 10:30=0 10:45=1200");
    assert!(readings(sample("meter.xlsx"), DE).unwrap()[1].not_used.is_some());
    assert!(
        native(sample("ladder.xls"), "").ends_with("2024-07-01T22:00:00Z,-100,-20.5\n2024-07-01T22:00:00Z,100,110\n")
    );
}

#[test]
fn a_parsers_message_holds_no_escape_codes() {
    assert_refused("<\x1ba></b>", DE, "`</?a>`");
}

#[test]
fn a_line_that_lost_or_gained_a_separator_is_refused() {
    assert_refused("time,load_mw,wind_mw\n2024-07-01T10:00Z,5", DE, "ends early");
    assert_refused("time,load_mw\n2024-07-01T10:00Z,5,5", DE, "more cells");
}
