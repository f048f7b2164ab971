//! Invented numbers in the publishers' layouts. Each is a function of its instant, so a shifted one shows.

use std::io::Write;

use chrono::Timelike;
use chrono_tz::Europe::London;
use serde_json::{Value, json};

use super::{Time, every, minutes, stamp};

/// Between 20 and 121, and different in any two quarter hours of a day.
pub fn value(start: Time) -> f64 {
    (start.timestamp() / 900 * 37 % 101) as f64 + 20.25
}

/// The price is `value + 5`, and the system is short by `value - 70` MWh.
pub fn elexon_prices(from: Time, to: Time) -> String {
    let row = |start: Time| {
        let day = start.with_timezone(&London).date_naive();
        let midnight = day.and_time(chrono::NaiveTime::MIN).and_local_timezone(London).unwrap().to_utc();
        json!({
            "settlementDate": day, "settlementPeriod": (start - midnight).num_minutes() / 30 + 1,
            "startTime": stamp(start), "createdDateTime": stamp(start + minutes(1500)),
            "systemSellPrice": value(start) + 5.0, "systemBuyPrice": value(start) + 5.0,
            "netImbalanceVolume": value(start) - 70.0, "replacementPrice": null,
        })
    };
    json!({ "metadata": { "datasets": ["DISEBSP"] }, "data": Vec::from_iter(every(30, from, to).map(row)) }).to_string()
}

/// What was published between two midnights. Forecasts come at 07:00 for that day and
/// the next, as `value` plus the day of the month of their issue.
pub fn elexon_dataset(dataset: &str, from: Time, to: Time) -> String {
    let (field, step) = if dataset == "WINDFOR" { ("generation", 60) } else { ("demand", 30) };
    let row = |issued: Time, start: Time, value: f64| json!({ "dataset": dataset, "publishTime": stamp(issued), "startTime": stamp(start), field: value });
    let forecast = |issued: Time| {
        every(step, issued + minutes(60), issued + minutes(41 * 60))
            .map(move |start| row(issued, start, value(start) + f64::from(chrono::Datelike::day(&issued))))
    };
    let rows: Vec<Value> = match dataset {
        "INDO" => every(30, from, to).map(|end| row(end, end - minutes(30), value(end - minutes(30)))).collect(),
        _ => every(1440, from + minutes(7 * 60), to).flat_map(forecast).collect(),
    };
    json!({ "data": rows }).to_string()
}

pub fn neso_auction(from: Time, to: Time) -> Value {
    let row = |start: Time| {
        let period = format!("{:02}:00 - {:02}:00", start.hour(), (start.hour() + 1) % 24);
        json!({ "Date": start.date_naive(), "Delivery Period": period, "Price": value(start) })
    };
    let fields = [("Date", "date"), ("Delivery Period", "text"), ("Price", "numeric")]
        .map(|(id, kind)| json!({ "id": id, "type": kind }));
    json!({ "help": "", "success": true, "result": { "records": Vec::from_iter(every(60, from, to).map(row)), "fields": fields } })
}

/// An export, newest first. Everything is `value`, but for the current sets, which are provisional and 1000 more.
pub fn elia(dataset: &str, from: Time, to: Time) -> String {
    let wind: &[&str] = &["Offshore;Federal;Elia;#;#", "Onshore;Flanders;Dso;#;#"];
    let solar: &[&str] = &["Belgium;#;#", "Flanders;1;1"];
    let (fields, rows): (&str, &[&str]) = match dataset {
        "ods047" => ("systemimbalance;positiveimbalanceprice;negativeimbalanceprice", &["#;#;#"]),
        "ods134" | "ods162" => ("systemimbalance;imbalanceprice", &["#;#"]),
        "ods001" | "ods002" => ("totalload;dayaheadforecast;weekaheadforecast", &["#;#;1"]),
        "ods031" => ("offshoreonshore;region;gridconnectiontype;measured;dayahead11hforecast", wind),
        "ods086" => ("offshoreonshore;region;gridconnectiontype;realtime;dayahead11hforecast", wind),
        "ods032" => ("region;measured;dayahead11hforecast", solar),
        "ods210" => ("region;realtime;dayahead11hforecast", solar),
        "ods209" => ("region;measured_upscaled;dayahead11hforecast", &["Belgium;~;#", "Flanders;1,5;1"]),
        "ods127" => ("afrrvolumeup;afrrvolumedown", &["#;#"]),
        "ods166" => ("afrrpriceup;afrrpricedown", &["#;#"]),
        _ => panic!("Elia has no {dataset}"),
    };
    let extra = if ["ods162", "ods002", "ods086", "ods210"].contains(&dataset) { 1000.0 } else { 0.0 };
    let mut text = format!("\u{feff}datetime;resolutioncode;{fields}\r\n");
    for start in Vec::from_iter(every(15, from, to)).into_iter().rev() {
        let number = (value(start) + extra).to_string();
        for row in rows.iter().map(|row| row.replace('#', &number).replace('~', &number.replace('.', ","))) {
            text += &format!("{};PT15M;{row}\r\n", start.to_rfc3339());
        }
    }
    text
}

/// A document in which every series is `value`. Imbalance documents are zipped, and show a deficit.
pub fn entsoe(kind: &str, process: &str, area: &str, from: Time, to: Time) -> Vec<u8> {
    let psr = |code| format!("<MktPSRType><psrType>{code}</psrType></MktPSRType>");
    let both_ways = |tags: &str| {
        ["A01", "A02"].map(|way| format!("{tags}<flowDirection.direction>{way}</flowDirection.direction>")).to_vec()
    };
    let (field, series) = match kind {
        "A24" => ("secondaryQuantity", both_ways("")),
        "A81" => ("procurement_Price.amount", both_ways("")),
        "A84" => ("activation_Price.amount", both_ways("<businessType>A96</businessType>")),
        "A44" => ("price.amount", vec![String::new()]),
        "A85" => ("imbalance_Price.amount", vec![String::new()]),
        "A86" => ("quantity", vec!["<flowDirection.direction>A02</flowDirection.direction>".into()]),
        "A69" => ("quantity", ["B16", "B18", "B19"].map(psr).to_vec()),
        _ => ("quantity", vec![String::new()]),
    };
    let point =
        |(i, start)| format!("<Point><position>{}</position><{field}>{}</{field}></Point>", i + 1, value(start));
    let points: String = every(15, from, to).enumerate().map(point).collect();
    let [start, end] = [from, to].map(|time| time.format("%Y-%m-%dT%H:%MZ"));
    let mut text = format!(
        "<?xml version=\"1.0\"?><GL_MarketDocument><type>{kind}</type><process.processType>{process}</process.processType>"
    );
    for tags in series {
        text += &format!(
            "<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>{tags}<curveType>A01</curveType><Period><timeInterval>\
             <start>{start}</start><end>{end}</end></timeInterval><resolution>PT15M</resolution>{points}</Period></TimeSeries>"
        );
    }
    text += "</GL_MarketDocument>";
    if !["A85", "A86"].contains(&kind) {
        return text.into_bytes();
    }
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("imbalance.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(text.as_bytes()).unwrap();
    archive.finish().unwrap().into_inner()
}

pub fn acknowledgement(reason: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?><Acknowledgement_MarketDocument><Reason><code>999</code><text>{reason}</text></Reason></Acknowledgement_MarketDocument>"
    )
}

/// A wind from the west; every other variable is `value`.
pub fn open_meteo(variables: &str, from: Time, to: Time) -> String {
    let mut hourly = json!({ "time": Vec::from_iter(every(60, from, to).map(|time| time.timestamp())) });
    for name in variables.split(',') {
        hourly[name] =
            every(60, from, to).map(|time| if name.contains("direction") { 270.0 } else { value(time) }).collect();
    }
    json!({ "utc_offset_seconds": 0, "hourly": hourly }).to_string()
}
