//! A BDD-based verifier for multi-agent systems whose agents act, talk and learn.

mod bdd;
mod budget;
mod diagnostic;
mod intern;
mod knowledge;
mod limits;
mod model;
mod source;
mod step;
mod syntax;
mod vector;
