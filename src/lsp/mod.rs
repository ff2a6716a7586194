//! The language server: a front end that speaks the Language Server Protocol on standard input and output.
//!
//! One thread owns all state, and takes one event at a time: a message from the editor, or a reply from a child process.
//! It answers what needs only the text. Whatever evaluates a model runs in a child, which the next edit kills.

mod buffer;
mod client;
mod features;
mod file;
mod handshake;
pub mod server;
