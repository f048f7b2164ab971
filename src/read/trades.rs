//! Lists of confirmed trades, row by row. A list is used whole or not at all, since part of one is a wrong position.

use std::collections::BTreeMap;

use super::decimal::decimal_mark;
use super::delimited::HALF_WRITTEN;
use super::recognise::Recognised;
use super::times::{Clockwork, Timed};
use super::{Context, Reading, number, select};
use crate::error::{Result, bail};
use crate::market::{Minutes, Mw, Price, Time, Unit};
use crate::settings::layout::{Layout, Many, Mapping, TRADE_COLUMNS};
use crate::text::plain;

/// One trade as its file gives it. The workspace finds out what its names stand for.
#[derive(Clone, Debug, PartialEq)]
pub struct TradeRow {
    pub id: String,
    /// Within its file.
    pub place: String,
    pub start: Time,
    pub length: Minutes,
    pub issued: Option<Time>,
    pub asset: Option<String>,
    pub venue: String,
    pub product: Option<String>,
    /// Selling is positive.
    pub volume: Mw,
    pub price: Price,
    pub currency: Option<String>,
    pub portfolio: Option<String>,
    pub area: Option<String>,
}

const REQUIRED: [&str; 4] = ["trade_id", "venue", "volume_mw", "price"];

pub(super) fn is_list(found: &Recognised<'_>) -> bool {
    found.layout.columns.keys().any(|name| REQUIRED.contains(&name.as_str()))
        || (found.publisher.is_none() && found.header.has_trade_columns())
}

/// Each of a trade's columns that the table has, with how it is mapped.
fn columns(found: &Recognised<'_>) -> Result<BTreeMap<&'static str, (usize, Mapping)>> {
    let mut columns = BTreeMap::new();
    for name in TRADE_COLUMNS {
        let mapped = found.layout.columns.get(name).and_then(|all| all.0.first());
        let mapping = mapped.cloned().unwrap_or_else(|| name.to_owned().into());
        match found.header.take(&mapping.from) {
            Some(column) => drop(columns.insert(name, (column, mapping))),
            None if name == "volume_mw" && found.header.has(&Many(vec!["volume_mwh".into()])) => bail!(
                "trades are in MW; rename volume_mwh if it holds MW, or map it with columns.volume_mw = {{ from = \"volume_mwh\", unit = \"MWh\" }} under [source.NAME]"
            ),
            None if REQUIRED.contains(&name) || (mapped.is_some() && found.publisher.is_none()) => bail!(
                "a list of trades needs the column {name}, and it has {}; add it, or map it with columns.{name} under [source.NAME]",
                found.header.listing()
            ),
            None => {}
        }
    }
    Ok(columns)
}

pub(super) fn read(
    mut found: Recognised<'_>,
    source: Option<&Layout>,
    context: Context<'_>,
    mut reading: Reading,
) -> Result<Reading> {
    if let Some((line, _)) = reading.warnings.iter().find_map(|warning| warning.split_once(HALF_WRITTEN)) {
        bail!("{line}{HALF_WRITTEN}, and no trade may be left out; if the file is whole, end it with a line break");
    }
    let columns = columns(&found)?;
    // A header such as `market` may name the venue, and is then no bidding zone.
    if found.header.all(&found.layout.area).contains(&columns["venue"].0) {
        found.layout.area = Many::default();
    }
    let mut rows = select::rows(&found, source, context.market.map(|market| market.name.as_str()), &mut reading)?;
    // An auction in which nothing was traded is a record without any trade's fields.
    let is_blank = |row: usize, name: &str| found.table.cell(row, columns[name].0).is_empty();
    rows.retain(|row| found.publisher.is_none() || !is_blank(*row, "trade_id") || !is_blank(*row, "volume_mw"));
    if reading.not_used.is_some() {
        return Ok(reading);
    }
    let timed = Clockwork::new(&found, source, context)?.place_each(rows, &mut reading)?;
    let decimal = decimal_mark(&found, &[columns["volume_mw"].0, columns["price"].0], &timed, source, context)?;
    let list = List { asset: found.header.take(&found.layout.asset), found: &found, columns, decimal };
    let period = context.market.map_or(Minutes(15), |market| market.period);
    reading.trades = timed.iter().map(|timed| list.trade(timed, period)).collect::<Result<_>>()?;
    reading.unused_columns.extend(found.header.unused().into_iter().map(|column| plain(&found.header.names[column])));
    reading.not_used = reading.trades.is_empty().then(|| "it is a list of trades, and holds none yet".into());
    Ok(reading)
}

struct List<'a> {
    found: &'a Recognised<'a>,
    columns: BTreeMap<&'static str, (usize, Mapping)>,
    asset: Option<usize>,
    decimal: number::Decimal,
}

impl List<'_> {
    fn trade(&self, timed: &Timed, period: Minutes) -> Result<TradeRow> {
        let (found, row) = (self.found, timed.row);
        let cell = |column: usize| Some(found.table.cell(row, column)).filter(|text| !text.is_empty()).map(plain);
        let text = |name: &str| cell(self.columns.get(name)?.0);
        let fault = |name: &str, problem: &str| found.cell_error(row, self.columns[name].0, problem);
        let needed = |name: &str| text(name).ok_or_else(|| fault(name, "is blank; every trade needs it"));
        let number = |name: &str| {
            let value = number::parse(&needed(name)?).under(self.decimal).filter(|value| value.is_finite());
            let sign = f64::from(self.columns[name].1.sign.unwrap_or(1));
            value.map(|value| value * sign).ok_or_else(|| fault(name, "is not a number; correct it"))
        };
        let length = match text("minutes").map(|_| number("minutes")).transpose()? {
            Some(minutes) if minutes.fract() == 0.0 && (1.0..=50_000.0).contains(&minutes) => Minutes(minutes as i32),
            Some(_) => return Err(fault("minutes", "is not a length; give whole minutes, up to a month")),
            None => Some(timed.length).filter(|length| length.0 > 0).unwrap_or(period),
        };
        let (volume, unit) = (number("volume_mw")?, self.columns["volume_mw"].1.unit);
        let volume = Mw(unit.and_then(|unit| unit.convert(volume, length, Unit::Power)).unwrap_or(volume));
        let is_nord_pool = found.publisher.is_some();
        let volume = match text("side").map(|side| side.to_lowercase()).as_deref() {
            None => volume,
            Some("sell" | "sold" | "s") => volume.abs(),
            Some("buy" | "bought" | "b") => -volume.abs(),
            Some("1") if is_nord_pool => volume.abs(),
            Some("0") if is_nord_pool => -volume.abs(),
            Some(_) => return Err(fault("side", "is not a side; write buy or sell")),
        };
        let venue = match needed("venue")? {
            auction if is_nord_pool => if auction.contains("_DA_") { "day-ahead" } else { "intraday" }.into(),
            name => name,
        };
        Ok(TradeRow {
            id: needed("trade_id")?,
            place: found.table.place(row),
            start: timed.start,
            length,
            issued: timed.issued,
            asset: self.asset.and_then(cell),
            venue,
            product: text("product"),
            volume,
            price: Price(number("price")?),
            currency: text("currency"),
            portfolio: text("portfolio"),
            area: text("delivery_area"),
        })
    }
}
