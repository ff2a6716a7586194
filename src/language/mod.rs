//! The two input languages: `.pa` models, from text to ground formulas and process terms, and
//! puzzles in SMCDEL's format. Nothing here uses BDDs.

pub mod model;
pub mod puzzle;
pub mod syntax;
