//! Risk: the book's day valued in joint scenarios, its record against what was stated, and the limits.

mod account;
mod calibration;
mod contributions;
mod exposure;
mod limits;
pub mod pretrade;
mod recorded;
mod replay;
mod review;
mod stress;
mod tomorrow;
mod worlds;

pub use account::{Account, coverage_cells};
pub use calibration::Figure;
pub use contributions::Part;
pub use limits::Check;
pub use replay::{PastDay, Replay};
pub use review::{Review, as_reviewed};
pub use tomorrow::{Frontier, Prepared, Tomorrow, frontier, frontier_table};
