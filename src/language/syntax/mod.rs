//! Text to a syntax tree with spans, and back to text.
//!
//! `grammar.pest` is a parsing expression grammar that yields flat lists; the builders here fold
//! them into the tree. Printing a tree gives a text that parses to the same tree.
//!
//! For editors, [`recover`] and [`scan`] cope with text that does not parse, and [`layout`] formats text that does.

pub mod ast;
mod builder;
mod declaration;
pub mod errors;
mod expr;
pub mod layout;
mod operator;
mod parser;
mod pattern;
pub mod print;
mod process;
pub mod recover;
pub mod scan;
pub mod token;

pub use parser::{parse_model, parse_property};
