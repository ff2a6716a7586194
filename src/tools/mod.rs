//! The work beside verification: comparing, exporting, simulating and timing models.

pub mod bench;
pub mod bisim;
pub mod export;
pub mod simulate;
