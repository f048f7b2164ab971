//! The simulated market that opens when no workspace is given.

pub mod example;
mod simulator;

use std::sync::Arc;

pub use simulator::simulate;

use crate::error::Result;
use crate::market::{Column, Minutes, Scope, Time};
use crate::read::{Inventory, publish};
use crate::read::{Observation, Reading};
use crate::settings::{Config, Override};
use crate::workspace::Workspace;

pub const SEED: u64 = 2018;

/// The settings of the simulated plants and battery.
pub const SETTINGS: &str = include_str!("../../data/demo-settings.toml");

/// The first simulated instant, 2024-06-30T22:00Z.
const START: Time = Time(1_719_784_800);

/// Where the demo's clock starts: 2025-05-20 at 07:00 in London, with the gate still open.
const OPENING: Time = Time(1_747_720_800);

/// The days simulated, the last two months of which lie after [`OPENING`].
const DAYS: usize = 385;

/// How many simulated seconds pass in a real one.
const SPEED: i64 = 60;

/// The demo's time after `elapsed` real seconds. It starts over when the data runs out.
pub fn clock(elapsed: u64) -> Time {
    let room = (START + Minutes((DAYS as i32 - 3) * 1440)).0 - OPENING.0;
    Time(OPENING.0 + (elapsed as i64 * SPEED) % room)
}

/// The whole simulation, future included: the as-of view lets it out as the clock ticks.
pub fn workspace(seed: u64, overrides: &[Override]) -> Result<Workspace> {
    assemble(simulate(seed, DAYS), config().with(overrides))
}

pub fn config() -> Config {
    Config::from_text(SETTINGS)
}

/// Makes a workspace of a simulation.
pub fn assemble(reading: Reading, config: Config) -> Result<Workspace> {
    let mut settings = config.resolve()?;
    settings.data.simulated = true;
    let readings = vec![Arc::new(reading)];
    let (data, series) = publish::dataset(&readings, &settings.market.build()?, &settings)?;
    let unclaimed = settings.superseded();
    Ok(Workspace {
        root: None,
        config,
        settings,
        data,
        inventory: Inventory { readings, series, unclaimed, ..Inventory::default() },
        trades: Ok(Arc::default()),
    })
}

/// What is known at [`OPENING`], by file name.
pub fn files(seed: u64) -> Result<Vec<(&'static str, Reading)>> {
    const FILES: [&str; 4] =
        ["simulated-market.csv", "simulated-portfolio.csv", "simulated-reserve.csv", "simulated-ladder.csv"];
    let workspace = workspace(seed, &[])?;
    let (view, whole) = (workspace.data.as_of(OPENING), &workspace.inventory.readings[0]);
    let known = |column: &Column, row: &Observation| {
        view.span(column).is_some_and(|span| row.start < view.market().start(span.end))
    };
    let mut files = FILES.map(|_| Reading::default());
    for (column, rows) in &whole.series {
        let file = if column.name().starts_with("afrr") { 2 } else { usize::from(column.scope() != Scope::Market) };
        files[file].series.insert(column.clone(), rows[..rows.partition_point(|row| known(column, row))].to_vec());
    }
    files[3].rungs = whole.rungs[..whole.rungs.partition_point(|rung| known(&Column::LADDER_PRICE, &rung.0))].to_vec();
    Ok(FILES.into_iter().zip(files).collect())
}
