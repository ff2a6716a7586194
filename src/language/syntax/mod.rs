//! Text to a tree with spans, and back to text.

pub mod ast;
mod declaration;
pub mod errors;
mod expr;
mod parser;
pub mod print;
mod process;

pub use parser::{parse_formula, parse_model};
