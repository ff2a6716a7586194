//! Models in other tools' formats.
//!
//! [`graph`] writes listed states and transitions, [`kripke`] draws the worlds around one state, and [`smv`] writes a
//! model with its checks for NuSMV. Each gives text, and opens no file.

mod aldebaran;
mod bdd_table;
mod dot;
pub mod graph;
mod json;
pub mod kripke;
pub mod smv;
