//! The playground: a page in the browser that edits, verifies and simulates models, and the local server behind it.
//!
//! The server holds no model and opens no file. The page sends its text with each job, and a child process does the work.

mod assets;
mod gate;
mod jobs;
mod refusal;
pub mod server;
