//! What every layer builds on: identifiers, input text, errors, the stated limits, and files.

pub mod diagnostic;
pub mod intern;
pub mod limits;
pub mod normal;
pub mod read;
pub mod source;
pub mod words;
pub mod write;
