//! End-to-end tests of the real program. They share one binary, because each binary costs a link.

mod batteries;
mod book;
mod commands;
mod daily_risk;
mod day_ahead;
mod desks;
mod docs;
mod export;
mod fetch;
mod inputs;
mod layers;
mod look_ahead;
mod prices;
mod real_data;
mod release;
mod risk;
mod support;
#[cfg(unix)]
mod terminal;
mod trades;
