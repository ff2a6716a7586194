//! The work beside verification: comparing, editing, exporting, simulating and timing models.

pub mod bench;
pub mod bisim;
pub mod editor;
pub mod export;
pub mod simulate;
