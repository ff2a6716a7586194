//! Writing: colour only on a terminal, no complaint about a closed pipe, and no half-written file.

use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::report::FORMAT;
use crate::support::diagnostic::{self, Diagnostic};

/// Makes a write past `ulimit -f` fail as one to a full disk does. The signal would leave a temporary file behind.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    {
        _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    }
}

fn tolerate_closed_pipe(result: std::io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Prints text that may carry colours.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = anstream::stdout().lock();
    tolerate_closed_pipe(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
}

/// Prints text exactly as it is.
pub fn print_raw(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    tolerate_closed_pipe(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
}

/// Prints the fields of `value` as one object, after the version of its format.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    #[derive(Serialize)]
    struct Versioned<T> {
        format: u32,
        #[serde(flatten)]
        value: T,
    }
    print_raw(&(serde_json::to_string(&Versioned { format: FORMAT, value })? + "\n"))
}

/// Writes a line to standard error. If that fails, there is nowhere to say so.
pub fn remark(text: &str) {
    _ = writeln!(anstream::stderr(), "{text}");
}

/// Prints an error or a warning to standard error.
pub fn diagnose(diagnostic: &Diagnostic) {
    remark(&diagnostic.styled());
}

/// Prints the first of `warnings`, and the number of the others.
pub fn warn(warnings: &[Diagnostic]) {
    diagnostic::abridged(warnings).iter().for_each(diagnose);
}

/// Writes to the file `path`, or without one to standard output.
pub fn deliver(path: Option<&Path>, text: &str) -> Result<()> {
    match path.filter(|path| *path != Path::new("-")) {
        Some(path) => Ok(crate::support::write::write_atomically(path, text.as_bytes())?),
        None => print_raw(text),
    }
}
