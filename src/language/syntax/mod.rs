//! Text to a syntax tree with spans, and back to text.
//!
//! `grammar.pest` is a parsing expression grammar that yields flat lists; the builders here fold
//! them into the tree. Printing a tree gives a text that parses to the same tree.

pub mod ast;
mod builder;
mod declaration;
pub mod errors;
mod expr;
mod operator;
mod parser;
mod pattern;
pub mod print;
mod process;

pub use parser::{parse_model, parse_property};
