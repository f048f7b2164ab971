//! The publishers' web services: their addresses, keys and pace. `docs/fetch.md` gives the source of each limit.

use std::time::Duration;

pub type Query = Vec<(&'static str, String)>;

pub struct Call {
    pub path: String,
    pub query: Query,
    /// Calls of one part are its pages. Different parts are added up.
    pub part: String,
}

impl Call {
    pub fn new(path: impl Into<String>, query: Query) -> Self {
        Self { path: path.into(), query, part: String::new() }
    }

    pub fn of_part(self, part: impl ToString) -> Self {
        Self { part: part.to_string(), ..self }
    }
}

pub struct Service {
    pub name: &'static str,
    /// The address can be changed only from the environment, so that a shared
    /// workspace's settings cannot send a user's key elsewhere.
    variable: &'static str,
    address: &'static str,
    /// The least time between two calls, and the most calls in a minute.
    pub pause: Duration,
    pub per_minute: usize,
    pub key: Option<Key>,
    /// Whether an answer, by its status and its start, is the service's way of saying that it has no such data.
    pub has_nothing: fn(u16, &str) -> bool,
}

#[derive(Clone, Copy)]
pub struct Key {
    pub variable: &'static str,
    pub carrier: Carrier,
}

/// The name of the query parameter or the header that carries a key.
#[derive(Clone, Copy)]
pub enum Carrier {
    Query(&'static str),
    Header(&'static str),
}

impl Key {
    pub fn value(self) -> Option<String> {
        std::env::var(self.variable).ok().map(|key| key.trim().to_owned()).filter(|key| !key.is_empty())
    }
}

impl Service {
    const fn new(name: &'static str, variable: &'static str, address: &'static str, pause_ms: u64) -> Self {
        let pause = Duration::from_millis(pause_ms);
        Self { name, variable, address, pause, per_minute: usize::MAX, key: None, has_nothing: |_, _| false }
    }

    pub fn address(&self) -> String {
        std::env::var(self.variable).unwrap_or_else(|_| self.address.into())
    }

    /// The variable to set, if it needs a key that is not there.
    pub fn missing_key(&self) -> Option<&'static str> {
        self.key.filter(|key| key.value().is_none()).map(|key| key.variable)
    }
}

pub const ELEXON: Service = Service::new("Elexon", "TRADEWIND_ELEXON_URL", "https://data.elexon.co.uk/bmrs/api/v1", 50);

pub const NESO: Service = Service {
    per_minute: 2,
    ..Service::new("NESO", "TRADEWIND_NESO_URL", "https://api.neso.energy/api/3/action", 1000)
};

pub const ELIA: Service = Service::new("Elia", "TRADEWIND_ELIA_URL", "https://opendata.elia.be/api/explore/v2.1", 100);

pub const ENERGINET: Service =
    Service::new("Energinet", "TRADEWIND_ENERGINET_URL", "https://api.energidataservice.dk", 200);

pub const SMARD: Service = Service {
    has_nothing: |status, _| status == 404,
    ..Service::new("SMARD", "TRADEWIND_SMARD_URL", "https://www.smard.de/app/chart_data", 50)
};

pub const REGELLEISTUNG: Service = Service {
    has_nothing: |status, _| [204, 404].contains(&status),
    ..Service::new(
        "regelleistung.net",
        "TRADEWIND_REGELLEISTUNG_URL",
        "https://www.regelleistung.net/apps/crds/api/v2",
        100,
    )
};

pub const ENTSOE: Service = Service {
    key: Some(Key { variable: "ENTSOE_TOKEN", carrier: Carrier::Query("securityToken") }),
    has_nothing: |status, body| [200, 400].contains(&status) && body.contains("No matching data"),
    ..Service::new("ENTSO-E", "TRADEWIND_ENTSOE_URL", "https://web-api.tp.entsoe.eu/api", 200)
};

pub const TENNET: Service = Service {
    key: Some(Key { variable: "TENNET_API_KEY", carrier: Carrier::Header("apikey") }),
    has_nothing: |status, body| [200, 404].contains(&status) && body.contains("No data found"),
    ..Service::new("TenneT", "TRADEWIND_TENNET_URL", "https://api.tennet.eu/publications/v1", 1100)
};

/// Its settled series have a lower limit.
pub const TENNET_SETTLED: Service = Service { per_minute: 5, ..TENNET };

pub const OPEN_METEO: Service =
    Service::new("Open-Meteo", "TRADEWIND_OPEN_METEO_URL", "https://previous-runs-api.open-meteo.com/v1", 150);

pub const OPEN_METEO_PAID: Service = Service {
    address: "https://customer-previous-runs-api.open-meteo.com/v1",
    key: Some(Key { variable: "OPEN_METEO_API_KEY", carrier: Carrier::Query("apikey") }),
    ..OPEN_METEO
};

/// The text without any of the user's keys.
pub fn redacted(text: &str) -> String {
    let keys = [ENTSOE, TENNET, OPEN_METEO_PAID].into_iter().filter_map(|service| service.key?.value());
    keys.fold(text.to_owned(), |text, key| text.replace(&key, "[token]"))
}
