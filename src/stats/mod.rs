//! Scores, distributions and risk measures, on plain numbers.

pub mod brier;
pub mod coverage;
pub mod describe;
pub mod errors;
pub mod fan;
pub mod histogram;
pub mod normal;
pub mod pinball;
pub mod recalibration;
pub mod roc;
pub mod significance;
pub mod tail;

pub use describe::mean;
pub use fan::Fan;
