//! A job in another process of this program, which can be ended at once and takes all its memory with it.
//!
//! The request goes to the child's standard input as a line of JSON, and the replies come back in the same way. The child
//! ends when that input closes, so it cannot outlive its parent.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The parent's end. Dropping it kills the child.
pub struct Subprocess(Arc<Mutex<Child>>);

impl Subprocess {
    /// Starts `command`, which must call [`request`]. On another thread `receive` gets each reply, and then `None`.
    pub fn start<Reply: DeserializeOwned>(
        command: &mut Command,
        request: &impl Serialize,
        mut receive: impl FnMut(Option<Reply>) + Send + 'static,
    ) -> io::Result<Self> {
        let request = serde_json::to_string(request)? + "\n";
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("both were asked for");
        let subprocess = Self(Arc::new(Mutex::new(child)));
        let child = subprocess.0.clone();
        std::thread::Builder::new().spawn(move || {
            // If the child is gone already, its output ends too.
            _ = input.write_all(request.as_bytes());
            for line in BufReader::new(output).lines().map_while(Result::ok) {
                serde_json::from_str(&line).into_iter().for_each(|reply| receive(Some(reply)));
            }
            drop(input);
            _ = child.lock().map(|mut child| child.wait());
            receive(None);
        })?;
        Ok(subprocess)
    }
}

impl Drop for Subprocess {
    fn drop(&mut self) {
        // The lock is taken only to wait for a child that is ending by itself.
        _ = self.0.try_lock().map(|mut child| child.kill());
    }
}

/// In the child: reads the request. The process ends as soon as its parent lets go of it.
pub fn request<Request: DeserializeOwned>() -> io::Result<Request> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    if !line.ends_with('\n') {
        std::process::exit(0);
    }
    let request = serde_json::from_str(&line)?;
    std::thread::Builder::new().spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0)
    })?;
    Ok(request)
}

/// In the child: sends one reply. If that fails, nobody waits for it.
pub fn reply(reply: &impl Serialize) {
    _ = serde_json::to_string(reply).map(|line| writeln!(io::stdout(), "{line}"));
}
