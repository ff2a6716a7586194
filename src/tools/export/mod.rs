//! Models in other tools' formats.

mod aldebaran;
mod bdd_table;
mod dot;
pub mod graph;
mod json;
pub mod kripke;
pub mod smv;
