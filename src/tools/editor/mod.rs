//! What an editor asks about a model's text: what a name refers to, what may be typed, and what a sign means.
//!
//! All of it works from an [`index::Index`], which any text has, and evaluates nothing, so it is always quick. Offsets
//! are bytes in the normal form.

pub mod complete;
pub mod glossary;
mod guess;
pub mod hover;
pub mod index;
pub mod name;
pub mod outline;
pub mod rename;
mod walk;
