//! Dials: settings that a key turns.

use super::scene::Scene;
use crate::settings::Override;

/// The values that a dial steps through.
#[derive(Clone, Copy)]
pub enum Stops {
    /// Runs of (from, step), rising, and the highest value.
    Steps(&'static [(f64, f64)], f64),
    Numbers(&'static [f64]),
    Names(&'static [&'static str]),
}

/// One dial.
#[derive(Clone, Copy)]
pub struct Dial {
    /// The setting that it turns.
    pub key: &'static str,
    pub symbol: &'static str,
    pub label: &'static str,
    stops: Stops,
    /// The strategy that it belongs to, which turning it selects.
    pub strategy: Option<&'static str>,
}

/// The dials of every screen that shows risk.
pub const RISK_LEVEL: Dial =
    Dial::new("risk.level", "", "tail", Stops::Numbers(&[0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25]));
pub const RISK_WEIGHT: Dial =
    Dial::new("day_ahead.risk_weight", "w", "optimal", Stops::Steps(&[(0.0, 0.01), (0.1, 0.05)], 1.0))
        .of_strategy("optimal");
pub const WINDOW: Dial =
    Dial::new("risk.window_days", "", "days", Stops::Numbers(&[7.0, 14.0, 30.0, 60.0, 90.0, 180.0, 365.0]));

/// The lengths of a reserve product, in hours.
pub const PRODUCT_HOURS: Stops = Stops::Numbers(&[1.0, 2.0, 4.0, 8.0, 12.0, 24.0]);

fn lookup<'a>(scene: &'a Scene, key: &str) -> Option<&'a toml::Value> {
    key.split('.').try_fold(&*scene.values, |table, name| table.get(name))
}

impl Dial {
    pub const fn new(key: &'static str, symbol: &'static str, label: &'static str, stops: Stops) -> Self {
        Self { key, symbol, label, stops, strategy: None }
    }

    pub const fn of_strategy(self, strategy: &'static str) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    fn strategy_key(&self) -> String {
        format!("{}.strategy", self.key.split('.').next().unwrap_or(""))
    }

    /// Whether it acts on the offers now.
    pub fn is_live(&self, scene: &Scene) -> bool {
        self.strategy
            .is_none_or(|strategy| lookup(scene, &self.strategy_key()).and_then(toml::Value::as_str) == Some(strategy))
    }

    fn number(&self, scene: &Scene) -> Option<f64> {
        lookup(scene, self.key).and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
    }

    pub fn shown(&self, scene: &Scene) -> String {
        match (self.stops, self.number(scene)) {
            (Stops::Names(names), _) => {
                lookup(scene, self.key).and_then(toml::Value::as_str).unwrap_or(names[0]).to_owned()
            }
            (Stops::Steps(runs, _), Some(value)) if runs[0].1 < 0.1 && format!("{value:.2}").parse() == Ok(value) => {
                format!("{value:.2}")
            }
            (_, Some(value)) => value.to_string(),
            (_, None) => "auto".into(),
        }
    }

    /// The changes that set it to what the user typed.
    pub fn set(&self, value: impl ToString) -> Vec<Override> {
        [Override::new(self.key, value)]
            .into_iter()
            .chain(self.strategy.map(|strategy| Override::new(&self.strategy_key(), strategy)))
            .collect()
    }

    /// The changes that move it one stop. Names wrap around; numbers stop at their ends.
    pub fn turn(&self, scene: &Scene, up: bool) -> Vec<Override> {
        let stops: Vec<f64> = match self.stops {
            Stops::Names(names) => {
                let at = names.iter().position(|name| name.eq_ignore_ascii_case(&self.shown(scene))).unwrap_or(0);
                return self.set(names[(at + if up { 1 } else { names.len() - 1 }) % names.len()]);
            }
            Stops::Numbers(numbers) => numbers.to_vec(),
            Stops::Steps(runs, highest) => {
                let ends = runs.iter().skip(1).map(|run| run.0).chain([highest]);
                let run = |(&(from, step), end): (&(f64, f64), f64)| {
                    (0..((end - from) / step).round() as u32)
                        .map(move |i| ((from + f64::from(i) * step) * 1e6).round() / 1e6)
                };
                runs.iter().zip(ends).flat_map(run).chain([highest]).collect()
            }
        };
        let now = self.number(scene).unwrap_or(stops[0]);
        let next = if up { stops.iter().find(|stop| **stop > now) } else { stops.iter().rfind(|stop| **stop < now) };
        self.set(next.unwrap_or(&now))
    }
}
