//! A literal, explicit-state model checker, and seeded random models for it. It shares no code with kltsym.
//!
//! It lists every world, every pair of worlds and every state, and follows `docs/semantics.md` clause by clause, so
//! that it can be read against the manual. A random model is a tree: this checker evaluates the tree, and kltsym is
//! given its text.

pub mod checker;
pub mod dialect;
pub mod families;
pub mod formulas;
pub mod games;
pub mod generate;
pub mod kripke;
pub mod linear;
mod print;
pub mod properties;
pub mod steps;
pub mod syntax;
pub mod views;
