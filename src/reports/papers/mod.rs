//! The papers' own tables and figures, walking forward.

pub mod day_ahead;
pub mod reserve;
pub mod storage;
