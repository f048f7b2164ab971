//! Helpers shared by the unit tests.

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::demo;
use crate::forecast::{Cache, Context};
use crate::market::{Column, Day, Market, Period, Time};
use crate::models::Matrix;
use crate::progress::Progress;
use crate::read::{Issued, Observation, Reading};
use crate::settings;
use crate::workspace::Workspace;

/// Property tests run the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2018), failure_persistence: None, ..Config::default() }
}

pub fn day(text: &str) -> Day {
    text.parse().unwrap()
}

pub fn time(text: &str) -> Time {
    chrono::DateTime::parse_from_rfc3339(text).unwrap().into()
}

pub fn gb() -> Market {
    Market::profile("GB").unwrap()
}

#[track_caller]
pub fn assert_close(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_all_close(got: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(got.len(), expected.len());
    got.iter().zip(expected).for_each(|(got, expected)| assert_close(*got, *expected, tolerance));
}

/// A GB workspace in memory, with all that a desk needs around it.
pub struct Desktop {
    pub workspace: Workspace,
    cache: Cache,
    progress: Progress,
}

impl Desktop {
    /// Each column has a value for each period from `start` on.
    pub fn new<'a>(settings: &str, start: Period, columns: impl IntoIterator<Item = (&'a str, &'a [f64])>) -> Self {
        let (market, mut reading) = (gb(), Reading::default());
        for (name, values) in columns {
            let row = |(i, &value)| Observation {
                start: market.start(start + i),
                length: market.period,
                issued: Issued::UNSTATED,
                value,
            };
            reading.series.insert(Column::parse(name).unwrap(), (0..).zip(values).map(row).collect());
        }
        Self::of(settings, reading)
    }

    pub fn of(settings: &str, reading: Reading) -> Self {
        let config = settings::Config::from_text(&format!("market.profile = 'GB'\n{settings}"));
        Self {
            workspace: demo::assemble(reading, config).unwrap(),
            cache: Cache::default(),
            progress: Progress::default(),
        }
    }

    pub fn context(&self) -> Context<'_> {
        let Self { workspace, cache, progress } = self;
        Context {
            view: workspace.data.as_of(Time::END),
            now: Time::END,
            settings: &workspace.settings,
            cache,
            progress,
        }
    }
}

/// A reference library's output, written by `tests/fixtures/make.py`.
pub struct Fixture(Value);

impl Fixture {
    pub fn load(name: &str) -> Self {
        let path = format!("{}/tests/fixtures/{name}.json", env!("CARGO_MANIFEST_DIR"));
        Self(serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap())
    }

    pub fn cases(&self) -> Vec<Self> {
        let cases: Vec<Self> = self.0.as_array().unwrap().iter().cloned().map(Self).collect();
        assert!(!cases.is_empty());
        cases
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&self, key: &str) -> T {
        serde_json::from_value(self.0[key].clone()).unwrap()
    }

    pub fn number(&self, key: &str) -> f64 {
        self.0[key].as_f64().unwrap()
    }

    pub fn vector(&self, key: &str) -> Vec<f64> {
        numbers(&self.0[key])
    }

    pub fn matrix(&self, key: &str) -> Matrix {
        self.0[key].as_array().unwrap().iter().map(numbers).collect()
    }
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect()
}
