//! Invented numbers in the layouts of the reserve, meter and keyless feeds. Each is a function of its instant.

use std::io::Write;

use chrono::{Timelike, Utc};
use chrono_tz::Europe::Berlin;
use serde_json::{Value, json};

use super::publishers::value;
use super::{Time, every, minutes, stamp};

fn naive(time: Time) -> String {
    time.format("%Y-%m-%dT%H:%M:%S").to_string()
}

/// The instant at which Berlin's clock shows what `clock` does.
pub fn berlin(clock: Time) -> Time {
    clock.naive_utc().and_local_timezone(Berlin).unwrap().with_timezone(&Utc)
}

/// Newest first. Everything is `value`, but for downward volumes, which are its negative.
pub fn energinet(dataset: &str, area: &str, from: Time, to: Time) -> Value {
    let (clock, step, fields) = match dataset {
        "Elspotprices" => ("HourUTC", 60, "SpotPriceEUR"),
        "DayAheadPrices" => ("TimeUTC", 15, "DayAheadPriceEUR"),
        "ImbalancePrice" => (
            "TimeUTC",
            15,
            "ImbalancePriceEUR SpotPriceEUR SatisfiedDemand aFRRUpMW aFRRDownMW aFRRVWAUpEUR aFRRVWADownEUR",
        ),
        "AfrrReservesNordic" => ("TimeUTC", 60, "UpProcuredMW UpPriceEUR DownProcuredMW DownPriceEUR"),
        "Forecasts_Hour" => ("HourUTC", 60, "ForecastDayAhead"),
        "FcrDK1" => ("HourUTC", 60, "FCRdk_EUR"),
        _ => panic!("Energinet has no {dataset}"),
    };
    let kinds: &[&str] = if dataset == "Forecasts_Hour" { &["Solar", "Offshore Wind", "Onshore Wind"] } else { &[""] };
    let row = |(start, kind): (Time, &str)| {
        let texts = [(clock, &*naive(start)), ("PriceArea", area), ("ForecastType", kind)].map(|(k, v)| (k, json!(v)));
        let number = |name| (name, json!(value(start) * if name == "aFRRDownMW" { -1.0 } else { 1.0 }));
        Value::from_iter(texts.into_iter().filter(|it| it.1 != "").chain(fields.split(' ').map(number)))
    };
    let mut rows =
        Vec::from_iter(every(step, from, to).flat_map(|at| kinds.iter().map(move |kind| (at, *kind))).map(row));
    rows.reverse();
    json!({ "total": rows.len(), "dataset": dataset, "records": rows })
}

/// A week from its Monday's midnight in Berlin, or nothing for any other instant.
pub fn smard(from: Time) -> Option<String> {
    let local = from.with_timezone(&Berlin);
    let end = berlin((local.naive_local() + minutes(7 * 1440)).and_utc());
    let series = Vec::from_iter(every(15, from, end).map(|start| json!([start.timestamp_millis(), value(start)])));
    (local.format("%a %R").to_string() == "Mon 00:00")
        .then(|| json!({ "meta_data": { "version": 1 }, "series": series }).to_string())
}

fn workbook(rows: &[Vec<Value>]) -> Vec<u8> {
    let cell = |cell: &Value| match cell.as_str() {
        Some(text) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
        None => format!("<c><v>{cell}</v></c>"),
    };
    let rows =
        String::from_iter(rows.iter().map(|row| format!("<row>{}</row>", String::from_iter(row.iter().map(cell)))));
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |kind: &str, target: &str| {
        format!(r#"<Relationships><Relationship Id="rId1" Type="{kinds}/{kind}" Target="{target}"/></Relationships>"#)
    };
    let book = format!(
        r#"<workbook xmlns:r="{kinds}"><sheets><sheet name="001" sheetId="1" r:id="rId1"/></sheets></workbook>"#
    );
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, text) in [
        ("[Content_Types].xml", "<Types/>".to_owned()),
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", book),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml")),
        ("xl/worksheets/sheet1.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The price of a block that starts at local hour h is h + 1: per block for FCR, and per hour for aFRR. Without
/// `is_cleared` there is only the header.
pub fn regelleistung(product: &str, day: Time, is_cleared: bool) -> Vec<u8> {
    let (header, sides): (&str, &[&str]) = match product {
        "FCR" => (
            "TENDER_NUMBER PRODUCTNAME GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW] BELGIUM_SETTLEMENTCAPACITY_PRICE_[EUR/MW]",
            &["NEGPOS"],
        ),
        _ => (
            "TYPE_OF_RESERVES PRODUCT GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h] GERMANY_MARGINAL_CAPACITY_PRICE_[(EUR/MW)/h]",
            &["POS", "NEG"],
        ),
    };
    let mut rows = vec![Vec::from_iter(["DATE_FROM"].into_iter().chain(header.split(' ')).map(Value::from))];
    for (side, hour) in sides.iter().flat_map(|side| (0..24).step_by(4).map(move |hour| (side, hour))) {
        let (kind, name) =
            (if product == "FCR" { json!(1) } else { json!(product) }, format!("{side}_{hour:02}_{:02}", hour + 4));
        rows.extend(
            is_cleared.then(|| vec![json!(day.date_naive()), kind, json!(name), json!(hour + 1), json!(hour + 9)]),
        );
    }
    workbook(&rows)
}

/// Each block has 10 MW upward at 4 more than its hour. Each day has 30 MW upward at 2, 5 MW downward at 7, and a bid that lost.
pub fn elia_bids(dataset: &str, from: Time, to: Time) -> String {
    let blocks = (0..24).step_by(4).map(|hour| (format!("{hour} - {}", hour + 4), "up", 10, hour + 4));
    let daily =
        [("up", 30, 2), ("down", 5, 7), ("up", 0, 999)].map(|(way, mw, price)| ("0 - 24".into(), way, mw, price));
    let bids = Vec::from_iter(blocks.chain(daily));
    let row = |day: Time, (period, way, mw, price): &(String, &str, i32, i32)| {
        if dataset == "ods207" {
            return json!({
                "deliverydate": berlin(day).to_rfc3339(), "capacitybiddeliveryperiod": period,
                "regulationdirection": way, "afrrawardedvolumemw": mw, "price": price,
            });
        }
        let mut bid = json!({
            "deliverydate": day.date_naive(), "capacitybiddeliveryperiod": period,
            "afrrawardedvolumeupmw": null, "priceupmwh": null,
        });
        (bid[format!("afrrawardedvolume{way}mw")], bid[format!("price{way}mwh")]) = (json!(mw), json!(price));
        bid
    };
    json!(Vec::from_iter(every(1440, from, to).flat_map(|day| bids.iter().map(move |bid| row(day, bid))))).to_string()
}

pub fn market_index(from: Time, to: Time) -> String {
    let row = |at| json!({ "startTime": stamp(at), "dataProvider": "APXMIDP", "price": value(at), "volume": 800 });
    json!({ "data": Vec::from_iter(every(30, from, to).map(row)) }).to_string()
}

/// A unit makes `value` MWh in a half hour. The later settlement run comes first, and the earlier one is wrong.
pub fn metered(unit: &str, from: Time, to: Time) -> String {
    let rows = |start: Time| {
        [("SF", value(start)), ("II", 1.0)].map(|(run, quantity)| {
            json!({
                "bmUnit": unit, "halfHourEndTime": naive(start + minutes(30)), "settlementRunType": run, "quantity": quantity,
            })
        })
    };
    json!(Vec::from_iter(every(30, from, to).flat_map(rows))).to_string()
}

/// Winter's blocks, from 23:00 UTC. A low product's price is its block's first hour, and a high one's the negative of that.
pub fn response(from: Time, to: Time) -> String {
    let rows = |start: Time| {
        ["DCL", "DCH", "DML", "DMH", "DRL", "DRH"].map(|product| {
            json!({
                "auctionProduct": product, "deliveryStart": naive(start), "deliveryEnd": naive(start + minutes(240)),
                "clearingPrice": f64::from(start.hour()) * if product.ends_with('L') { 1.0 } else { -1.0 },
            })
        })
    };
    let records = Vec::from_iter(every(240, from - minutes(60), to).flat_map(rows));
    json!({ "success": true, "result": { "records": records } }).to_string()
}

/// Local times, and numbers as text. Prices are `value`, and volumes `value` MWh, with the system short.
pub fn tennet(name: &str, from: Time, to: Time) -> String {
    let point = |start: Time| {
        let (price, kwh) = (value(start), 1000.0 * value(start));
        let fields = match name {
            "settlement-prices" => [("surplus", price), ("shortage", price + 1.0), ("regulation_state", 2.0)],
            "settled-imbalance-volumes" => [("surplus", 0.0), ("shortage", kwh), ("imbalance", -kwh)],
            _ => [("aFRR_up", kwh), ("aFRR_down", -kwh), ("total_volume", 0.0)],
        };
        let clock = ("timeInterval_start", start.with_timezone(&Berlin).format("%Y-%m-%dT%H:%M").to_string());
        Value::from_iter([clock].into_iter().chain(fields.map(|(name, value)| (name, value.to_string()))))
    };
    let points = Vec::from_iter(every(15, from, to).map(point));
    json!({ "Response": { "TimeSeries": [{ "Period": { "Points": points } }] } }).to_string()
}
