//! A job in another process of this program, which can be ended at once and takes all its memory with it.
//!
//! The request, and any later messages, go to the child's standard input as lines of JSON, and the replies come back in the
//! same way. The child ends when that input closes, so it cannot outlive its parent.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};

/// The parent's end. Dropping it kills the child.
pub struct Subprocess {
    child: Arc<Mutex<Child>>,
    lines: Sender<String>,
}

impl Subprocess {
    /// Starts `command`, which must call [`request`] or [`conversation`]. On another thread `receive` gets each reply, and
    /// then `None`.
    pub fn start<Reply: DeserializeOwned>(
        command: &mut Command,
        request: &impl Serialize,
        mut receive: impl FnMut(Option<Reply>) + Send + 'static,
    ) -> io::Result<Self> {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("both were asked for");
        let (lines, unwritten) = channel();
        let subprocess = Self { child: Arc::new(Mutex::new(child)), lines };
        let child = subprocess.child.clone();
        std::thread::Builder::new().spawn(move || {
            for line in BufReader::new(output).lines().map_while(Result::ok) {
                serde_json::from_str(&line).into_iter().for_each(|reply| receive(Some(reply)));
            }
            _ = child.lock().map(|mut child| child.wait());
            receive(None);
        })?;
        std::thread::Builder::new()
            .spawn(move || unwritten.into_iter().try_for_each(|line: String| input.write_all(line.as_bytes())))?;
        subprocess.send(request)?;
        Ok(subprocess)
    }

    /// Sends a message, without waiting for the child to read it.
    pub fn send(&self, message: &impl Serialize) -> io::Result<()> {
        // If the child is gone, `receive` reports that with `None`.
        _ = self.lines.send(serde_json::to_string(message)? + "\n");
        Ok(())
    }
}

impl Drop for Subprocess {
    fn drop(&mut self) {
        // If the lock is held, the reading thread is already waiting for a child that ends by itself.
        _ = self.child.try_lock().map(|mut child| child.kill());
    }
}

/// In the child: reads the request. The process ends as soon as its parent lets go of it.
pub fn request<Request: DeserializeOwned>() -> io::Result<Request> {
    Ok(conversation::<Request, IgnoredAny>()?.0)
}

/// Like [`request`], with the messages that follow the request.
pub fn conversation<Request: DeserializeOwned, Message: DeserializeOwned + Send + 'static>()
-> io::Result<(Request, Receiver<Message>)> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    if !line.ends_with('\n') {
        std::process::exit(0);
    }
    let (request, (sender, messages)) = (serde_json::from_str(&line)?, channel());
    std::thread::Builder::new().spawn(move || {
        for line in io::stdin().lines().map_while(Result::ok) {
            _ = serde_json::from_str(&line).map(|message| sender.send(message));
        }
        std::process::exit(0)
    })?;
    Ok((request, messages))
}

/// In the child: sends one reply. That fails only if the parent is gone.
pub fn reply(reply: &impl Serialize) {
    _ = serde_json::to_string(reply).map(|line| writeln!(io::stdout(), "{line}"));
}
