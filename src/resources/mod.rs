//! Time, memory and threads: how long work is told to stop, and who tells it.
//!
//! Workers poll a [`budget::Budget`]. A [`monitor::Monitor`] on another thread halts it at a limit.

pub mod budget;
pub mod memory;
pub mod monitor;
pub mod thread;
