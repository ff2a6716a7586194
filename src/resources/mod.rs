//! Time, memory, threads and child processes: how long work is told to stop, and who tells it.
//!
//! Cancellation is cooperative. A worker polls its [`budget::Budget`], which only carries the signal. A
//! [`monitor::Monitor`] on another thread measures time and memory, and gives that signal. The fixed limits on the size of
//! input are another matter, and stand in [`crate::support::limits`].

pub mod address_space;
pub mod budget;
pub mod child;
pub mod memory;
pub mod monitor;
pub mod subprocess;
pub mod thread;
