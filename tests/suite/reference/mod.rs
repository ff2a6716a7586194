//! A literal, explicit checker and seeded random models for it. It shares no code with kltsym.

pub mod checker;
pub mod generate;
pub mod syntax;
