//! What time it is for the workstation.

use std::time::Instant;

use crate::demo;
use crate::market::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Live,
    /// The demo's fast clock, started then.
    Demo(Instant),
    /// Stopped at an instant that the user chose.
    Replay(Time),
    /// Stopped where the data ends, long ago.
    Old(Time),
}

impl Clock {
    pub fn now(self) -> Time {
        match self {
            Self::Live => Time::now(),
            Self::Demo(started) => demo::clock(started.elapsed().as_secs()),
            Self::Replay(time) | Self::Old(time) => time,
        }
    }
}
