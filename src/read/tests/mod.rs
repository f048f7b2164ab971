//! The reader, tested from a file's bytes to native rows.

mod bulk;
mod formats;
mod layouts;
mod limits;
mod mappings;
mod properties;
mod shapes;
mod time;
mod values;

use std::io::{Cursor, Write};
use std::sync::Arc;

use super::{Context, Reading, read};
use crate::error::Result;
use crate::output::Format;
use crate::read::native::Native;
use crate::settings::Config;

const GB: &str = "market.profile = 'GB'\n";
const DE: &str = "market.profile = 'DE'\n";
const BERLIN: &str = "market.profile = 'DE'\ndata.timezone = 'Europe/Berlin'\n";

/// Reads `file` as `a.csv` in a workspace with these settings.
fn readings(file: impl AsRef<[u8]>, settings: &str) -> Result<Vec<Arc<Reading>>> {
    let settings = Config::from_text(settings).resolve().unwrap();
    let market = settings.market.is_given().then(|| settings.market.build().unwrap());
    let context = Context { settings: &settings, market: market.as_ref(), unfinished: false };
    Ok(read("a.csv", file.as_ref(), context)?.into_iter().map(Arc::new).collect())
}

fn written(readings: &[Arc<Reading>]) -> Result<String> {
    let mut out = Vec::new();
    Native::new(readings)?.write(Format::Csv, &mut out)?;
    Ok(String::from_utf8(out).unwrap())
}

#[track_caller]
fn native(file: impl AsRef<[u8]>, settings: &str) -> String {
    written(&readings(file, settings).unwrap()).unwrap()
}

/// The native rows with their times cut to the UTC clock: `10:00=1 10:15=2`.
#[track_caller]
fn brief(file: impl AsRef<[u8]>, settings: &str) -> String {
    Vec::from_iter(native(file, settings).lines().skip(1).map(|row| format!("{}={}", &row[11..16], &row[21..])))
        .join(" ")
}

#[track_caller]
fn warnings(file: &str, settings: &str) -> String {
    readings(file, settings).unwrap()[0].warnings.concat()
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, settings: &str, words: &str) {
    let error = readings(file, settings).and_then(|readings| written(&readings)).unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

/// A price file whose rows are `prefix` and each of the comma-separated `times`, priced 1, 2, 3 and so on.
fn prices(prefix: &str, times: &str) -> String {
    let rows = times.split(',').zip(1..).map(|(time, price)| format!("{prefix}{time},{price}\n"));
    format!("time,day_ahead_price\n{}", String::from_iter(rows))
}

/// An ENTSO-E price document from 10:00 to `end`, each point priced at its position.
fn document(curve: &str, end: &str, positions: &[u32]) -> String {
    let point = |at| format!("<Point><position>{at}</position><price.amount>{at}</price.amount></Point>");
    format!(
        "<Document><type>A44</type><TimeSeries><curveType>{curve}</curveType><Period><timeInterval>\
         <start>2024-07-01T10:00Z</start><end>{end}</end></timeInterval><resolution>PT60M</resolution>\
         {}</Period></TimeSeries></Document>",
        String::from_iter(positions.iter().map(point))
    )
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes.as_ref()).unwrap();
    packer.finish().unwrap()
}

fn zipped<'a>(members: impl IntoIterator<Item = (impl ToString, &'a [u8])>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in members {
        archive.start_file(name.to_string(), stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
