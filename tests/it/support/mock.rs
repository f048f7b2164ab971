//! The services on a loopback port, each refusing what is beyond its limits.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::{Arc, Mutex};

use chrono::{NaiveDateTime, TimeDelta};
use chrono_tz::Europe::London;
use tiny_http::{Header, Request, Response, Server};

use super::{Folder, Run, Time, minutes, operators, publishers, time};

/// Each service's variable, and the first part of its paths here.
pub const SERVICES: [(&str, &str); 9] = [
    ("TRADEWIND_ENERGINET_URL", "energinet"),
    ("TRADEWIND_SMARD_URL", "smard"),
    ("TRADEWIND_REGELLEISTUNG_URL", "regelleistung"),
    ("TRADEWIND_TENNET_URL", "tennet"),
    ("TRADEWIND_ELEXON_URL", "elexon"),
    ("TRADEWIND_NESO_URL", "neso"),
    ("TRADEWIND_ELIA_URL", "elia"),
    ("TRADEWIND_ENTSOE_URL", "entsoe"),
    ("TRADEWIND_OPEN_METEO_URL", "meteo"),
];

pub const TOKEN: &str = "0f1e2d3c-invented-token-4b5a69788796";

const ACTIVATIONS: &str = "frequency-restoration-reserve-activations";

const DAY: TimeDelta = TimeDelta::days(1);

/// A request, with the span that it asks for.
#[derive(Clone, Debug)]
pub struct Call {
    pub path: String,
    query: BTreeMap<String, String>,
    pub from: Time,
    pub to: Time,
}

pub enum Reply {
    Answer(u16, Vec<u8>),
    /// A status with the seconds of `Retry-After`.
    Later(u16, u64),
    Silence,
}

impl Reply {
    pub fn ok(body: impl Into<Vec<u8>>) -> Self {
        Self::Answer(200, body.into())
    }
}

fn decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let head = parts.next().unwrap().to_owned();
    parts
        .fold(head, |text, part| format!("{text}{}{}", u8::from_str_radix(&part[..2], 16).unwrap() as char, &part[2..]))
}

impl Call {
    /// A key in a header counts as part of the query.
    fn parse(request: &Request) -> Self {
        let (path, query) = request.url().split_once('?').unwrap_or((request.url(), ""));
        let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        let key = request.headers().iter().find(|header| header.field.equiv("apikey"));
        let pairs = pairs.chain(key.map(|header| ("header", header.value.as_str())));
        let query: BTreeMap<_, _> = pairs.map(|(name, value)| (decoded(name), decoded(value))).collect();
        let dutch = |name: &str| {
            operators::berlin(NaiveDateTime::parse_from_str(&query[name], "%d-%m-%Y %H:%M:%S").unwrap().and_utc())
        };
        let quoted = |name: &str, index| time(query[name].split('\'').nth(index).unwrap());
        let compact = |name: &str| NaiveDateTime::parse_from_str(&query[name], "%Y%m%d%H%M").unwrap().and_utc();
        let london = |day: Time| day.naive_utc().and_local_timezone(London).unwrap().to_utc();
        let (from, to) = match path.split('/').collect::<Vec<_>>()[1..] {
            ["elexon", "balancing", "settlement", "system-prices", day] => (london(time(day)), london(time(day) + DAY)),
            ["elexon", "datasets", _] => {
                (time(&query["publishDateTimeFrom"]), time(&query["publishDateTimeTo"]) + minutes(1))
            }
            ["elexon", ..] => (time(&query["from"]), time(&query["to"]) + minutes(1)),
            ["energinet", "dataset", _] => (time(&query["start"]), time(&query["end"])),
            ["smard", _, "DE", file] => {
                let start =
                    Time::from_timestamp_millis(file.rsplit(['_', '.']).nth(1).unwrap().parse().unwrap()).unwrap();
                (start, start + DAY * 7)
            }
            ["regelleistung", ..] => (time(&query["deliveryDate"]), time(&query["deliveryDate"]) + DAY),
            ["tennet", _] => (dutch("date_from"), dutch("date_to")),
            ["neso", _] if query["sql"].contains("Response") => (quoted("sql", 1), quoted("sql", 3)),
            ["neso", "datastore_search_sql"] => (quoted("sql", 1), quoted("sql", 3) + DAY),
            ["elia", "catalog", "datasets", _, "exports", _] => (quoted("where", 1), quoted("where", 3)),
            ["entsoe"] => (compact("periodStart"), compact("periodEnd")),
            ["meteo", "forecast"] => (time(&query["start_date"]), time(&query["end_date"]) + DAY),
            _ => panic!("no service has {path}"),
        };
        Self { path: path.into(), query, from, to }
    }

    /// Whether `part` is a segment of the path or a value of the query. The empty one fits every call.
    pub fn is(&self, part: &str) -> bool {
        self.path.split('/').any(|segment| segment == part) || self.query.values().any(|value| value == part)
    }

    fn answer(&self) -> Reply {
        let (from, to, parts) = (self.from, self.to, self.path.split('/').collect::<Vec<_>>());
        let limits = [("NDF", 1), ("INDO", 1), ("WINDFOR", 7), ("market-index", 7), ("meteo", 14), ("tennet", 31)];
        let limits = [&limits[..], &[("A81", 2), ("A85", 10), ("A86", 10), ("entsoe", 31), (ACTIVATIONS, 1)]].concat();
        if from >= to || limits.iter().any(|(part, days)| self.is(part) && to - from > DAY * *days + minutes(60)) {
            return Reply::Answer(400, "the range is empty or too long".into());
        }
        let (renamed, moved) = (time("2024-05-21T22:00"), time("2026-10-25T23:00"));
        match parts[1] {
            "elexon" if self.is("system-prices") => Reply::ok(publishers::elexon_prices(from, to)),
            "elexon" if self.is("market-index") => Reply::ok(operators::market_index(from, to)),
            "elexon" if self.is("B1610") => Reply::ok(operators::metered(&self.query["bmUnit"], from, to)),
            "neso" if self.query["sql"].contains("Response") => Reply::ok(operators::response(from, to)),
            "elia" if self.is("json") => Reply::ok(match parts[4] {
                "ods125" => operators::elia_bids("ods125", from, to.min(time("2026-05-20"))),
                dataset => operators::elia_bids(dataset, from.max(time("2026-05-20")), to),
            }),
            "energinet" if !self.is("UTC") || self.query["limit"] != "0" => {
                Reply::Answer(400, "no zone or limit".into())
            }
            "energinet" => {
                let (area, quarters) =
                    (self.query.get("filter").map_or("", |it| &it[15..18]), time("2025-09-30T22:00"));
                let (from, to) = match parts[3] {
                    "Elspotprices" => (from, to.min(quarters)),
                    "DayAheadPrices" => (from.max(quarters), to),
                    _ => (from, to),
                };
                Reply::ok(operators::energinet(parts[3], area, from, to).to_string())
            }
            "smard" => operators::smard(from).map_or(Reply::Answer(404, Vec::new()), Reply::ok),
            "regelleistung" => Reply::ok(operators::regelleistung(&self.query["productType"], from, true)),
            "tennet" if self.query.get("header").is_none_or(|key| key != TOKEN) => Reply::Answer(401, Vec::new()),
            "tennet" => Reply::ok(operators::tennet(parts[2], from, to)),
            "elexon" => Reply::ok(publishers::elexon_dataset(parts[3], from, to)),
            "neso" => Reply::ok(publishers::neso_auction(from, to).to_string()),
            "elia" => Reply::ok(match parts[4] {
                "ods047" => publishers::elia("ods047", from, to.min(renamed)),
                "ods134" => publishers::elia("ods134", from.max(renamed), to),
                "ods032" => publishers::elia("ods032", from, to.min(moved)),
                "ods209" => publishers::elia("ods209", from.max(moved), to),
                dataset => publishers::elia(dataset, from, to),
            }),
            "entsoe" if !self.is(TOKEN) => Reply::Answer(401, "Unauthorized".into()),
            "entsoe" => {
                let area = self.query.iter().find(|(name, _)| name.ends_with("Domain")).unwrap().1;
                let process = self.query.get("processType").map_or("A16", String::as_str);
                Reply::ok(publishers::entsoe(&self.query["documentType"], process, area, from, to))
            }
            _ if from < time("2024-01-01") || !self.is("ms") || !self.is("ecmwf_ifs025") => {
                Reply::Answer(400, "out of range".into())
            }
            _ => Reply::ok(publishers::open_meteo(&self.query["hourly"], from, to)),
        }
    }
}

type Fault = Box<dyn FnMut(&Call) -> Option<Reply> + Send>;

pub struct Mock {
    server: Arc<Server>,
    state: Arc<Mutex<(Vec<Call>, Fault)>>,
}

impl Mock {
    pub fn start() -> Self {
        let state = Arc::new(Mutex::new((Vec::new(), Box::new(|_: &Call| None) as Fault)));
        let mock = Self { server: Arc::new(Server::http("127.0.0.1:0").unwrap()), state: state.clone() };
        let server = mock.server.clone();
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for request in server.incoming_requests() {
                let (call, mut state) = (Call::parse(&request), state.lock().unwrap());
                let reply = state.1(&call).unwrap_or_else(|| call.answer());
                state.0.push(call);
                drop(state);
                // The client may have gone.
                let _ = match reply {
                    Reply::Answer(status, body) => request.respond(Response::from_data(body).with_status_code(status)),
                    Reply::Later(status, seconds) => request.respond(
                        Response::empty(status)
                            .with_header(Header::from_bytes("Retry-After", seconds.to_string()).unwrap()),
                    ),
                    Reply::Silence => {
                        unanswered.push(request);
                        Ok(())
                    }
                };
            }
        });
        mock
    }

    pub fn address(&self) -> std::net::SocketAddr {
        self.server.server_addr().to_ip().unwrap()
    }

    /// From now on `fault` may answer in the service's place.
    pub fn interfere(&self, fault: impl FnMut(&Call) -> Option<Reply> + Send + 'static) {
        self.state.lock().unwrap().1 = Box::new(fault);
    }

    /// The calls so far for which [`Call::is`] holds.
    pub fn calls(&self, part: &str) -> Vec<Call> {
        self.state.lock().unwrap().0.iter().filter(|call| call.is(part)).cloned().collect()
    }

    /// Forgets the calls so far, and ends any interference.
    pub fn reset(&self) {
        *self.state.lock().unwrap() = (Vec::new(), Box::new(|_| None));
    }

    /// `fetch . OPTIONS` with every service pointed here, and a token.
    pub fn command(&self, folder: &Folder, options: &str) -> Command {
        let mut command = folder.command(&format!("fetch . {options}"));
        command.envs(SERVICES.map(|(variable, name)| (variable, format!("http://{}/{name}", self.address()))));
        command.env("ENTSOE_TOKEN", TOKEN);
        command
    }

    pub fn fetch(&self, folder: &Folder, options: &str) -> Run {
        Run::of(&mut self.command(folder, options))
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.server.unblock();
    }
}
