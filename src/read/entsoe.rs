//! ENTSO-E's XML documents: one row for each position of each period.

use quick_xml::events::Event;

use super::table::{Records, Table};
use super::{limits, parse_instant};
use crate::error::{Error, Result, bail};
use crate::market::{Minutes, Time};
use crate::text::quoted;

type Fields = Vec<(String, String)>;

/// The elements whose leaves describe everything inside them.
const SCOPES: [&str; 3] = ["TimeSeries", "Period", "Point"];

pub fn read(text: &str) -> Result<Table> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut document = Document::default();
    loop {
        let step = match reader.read_event() {
            Ok(Event::Start(tag)) => document.open(tag.local_name().as_ref()),
            Ok(Event::End(_)) => document.close(),
            Ok(Event::Text(content)) => {
                document.text.push_str(&content.xml10_content());
                Ok(())
            }
            Ok(Event::Eof) if document.open.is_empty() => return document.finish(),
            Ok(Event::Eof) => Err(Error::new("the XML ends early; download the file again")),
            Ok(_) => Ok(()),
            Err(error) => Err(Error::new(format!("not valid XML ({error}); download the file again"))),
        };
        if let Err(error) = step {
            let line = text.bytes().take(reader.buffer_position() as usize).filter(|&byte| byte == b'\n').count() + 1;
            return Err(error.within(format!("line {line}")));
        }
    }
}

#[derive(Default)]
struct Document {
    /// The open elements, each with the number of fields that came before it.
    open: Vec<(String, usize)>,
    text: String,
    fields: Fields,
    points: Vec<Fields>,
    records: Records,
    positions: usize,
}

fn field<'a>(fields: &'a Fields, name: &str) -> &'a str {
    fields.iter().rev().find(|field| field.0 == name).map_or("", |field| &field.1)
}

impl Document {
    fn open(&mut self, name: &str) -> Result<()> {
        self.open.push((name.to_owned(), self.fields.len()));
        self.text.clear();
        limits::NESTING.check(self.open.len())
    }

    fn close(&mut self) -> Result<()> {
        let Some((name, before)) = self.open.pop() else { return Ok(()) };
        let text = std::mem::take(&mut self.text);
        match name.as_str() {
            "Point" => self.points.push(self.fields.split_off(before)),
            "Period" => self.expand()?,
            _ if !text.trim().is_empty() => {
                // A repeated leaf replaces its twin in the same scope, so that long lists stay small.
                let scope =
                    self.open.iter().rev().find(|open| SCOPES.contains(&open.0.as_str())).map_or(0, |open| open.1);
                match self.fields[scope..].iter_mut().find(|field| field.0 == name) {
                    Some(field) => field.1 = text.trim().to_owned(),
                    None => self.fields.push((name.clone(), text.trim().to_owned())),
                }
            }
            _ => {}
        }
        if SCOPES.contains(&name.as_str()) {
            self.fields.truncate(before);
        }
        limits::COLUMNS.check(self.fields.len())
    }

    /// Under curve type A03 a point holds until the next or the period's end; otherwise gaps are missing.
    fn expand(&mut self) -> Result<()> {
        let instant = |name| {
            parse_instant(field(&self.fields, name), None).map_err(|error| error.within(format!("the period's {name}")))
        };
        let (start, end) = (instant("start")?, instant("end")?);
        let step = resolution(field(&self.fields, "resolution"))?;
        let count = ((end - start).0 / step.0).max(0) as usize;
        self.positions += count;
        if end.0 - start.0 > limits::GAP_YEARS * limits::YEAR_SECONDS {
            bail!("the period from {start} to {end} lasts over {} years; correct the year", limits::GAP_YEARS);
        }
        limits::ROWS.check(self.positions)?;
        let mut points = Vec::new();
        for point in self.points.drain(..) {
            match field(&point, "position").parse::<usize>() {
                Ok(position) if (1..=count).contains(&position) => points.push((position, point)),
                _ => bail!(
                    "position {} lies outside its period of {count}; download the file again",
                    quoted(field(&point, "position"))
                ),
            }
        }
        points.sort_by_key(|point| point.0);
        let holds = field(&self.fields, "curveType") == "A03";
        let at = |position: usize| Time(start.0 + step.seconds() * (position as i64 - 1)).to_string();
        for (position, point) in &points {
            let next =
                points.get(points.partition_point(|other| other.0 <= *position)).map_or(count + 1, |next| next.0);
            for held in *position..if holds { next } else { position + 1 } {
                let span = [("start".to_owned(), at(held)), ("end".to_owned(), at(held + 1))];
                self.records.push(self.fields.iter().chain(point).chain(&span))?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Table> {
        if self.positions == 0 {
            self.records.push(&self.fields)?;
        }
        Ok(self.records.finish())
    }
}

fn resolution(text: &str) -> Result<Minutes> {
    let amount = |unit: char| text.strip_prefix("PT")?.strip_suffix(unit)?.parse::<u16>().ok().map(i32::from);
    let minutes = amount('M').or_else(|| Some(amount('H')? * 60)).filter(|minutes| (1..=1440).contains(minutes));
    minutes.map(Minutes).ok_or_else(|| {
        Error::new(format!("resolution {} is not in minutes or hours; download a finer series", quoted(text)))
    })
}
