//! A small editor that drives `kltsym lsp`. The benchmark of diagnostics uses it too.

use std::collections::VecDeque;
use std::io::{BufReader, BufWriter};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};

pub const URI: &str = "file:///my%20models/caf%C3%A9 [1].pa";
/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub server: Child,
    input: BufWriter<ChildStdin>,
    pub messages: Receiver<Message>,
    /// What came while a response was awaited.
    unread: VecDeque<Message>,
    pub text: String,
    version: i32,
}

/// The UTF-16 position of a byte offset.
pub fn position(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({"line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count()})
}

/// The bytes of a range of UTF-16 positions.
pub fn offsets(text: &str, range: &Value) -> std::ops::Range<usize> {
    let offset = |at: &Value| {
        let start: usize = text.split_inclusive('\n').take(at["line"].as_u64().unwrap() as usize).map(str::len).sum();
        let units: Vec<_> = text[start..].encode_utf16().take(at["character"].as_u64().unwrap() as usize).collect();
        start + String::from_utf16(&units).unwrap().len()
    };
    offset(&range["start"])..offset(&range["end"])
}

impl Editor {
    /// A server that has been sent nothing.
    pub fn spawn(arguments: &[&str]) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kltsym"));
        let mut server =
            command.arg("lsp").args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (input, mut output) = (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            while Message::read(&mut output).ok().flatten().is_some_and(|it| sender.send(it).is_ok()) {}
        });
        Self {
            server,
            input: BufWriter::new(input),
            messages,
            unread: VecDeque::new(),
            text: String::new(),
            version: 0,
        }
    }

    /// Shakes hands, opens `text`, and gives the server's capabilities.
    pub fn start(&mut self, capabilities: Value, text: &str) -> Value {
        let result = self.call("initialize", json!({"capabilities": capabilities})).unwrap();
        self.notify("initialized", json!({}));
        self.text = text.to_owned();
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": URI, "languageId": "pa", "version": 0, "text": text}}),
        );
        result["capabilities"].clone()
    }

    /// An editor that can refresh its lenses, with `text` open. No job of its server ends at the time limit.
    pub fn open(text: &str) -> Self {
        let mut editor = Self::spawn(&["--timeout", "600"]);
        editor.start(json!({"workspace": {"codeLens": {"refreshSupport": true}}}), text);
        editor
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        Message::from(Notification::new(method.to_owned(), parameters)).write(&mut self.input).unwrap();
    }

    pub fn call(&mut self, method: &str, parameters: Value) -> Result<Value, ResponseError> {
        Message::from(Request::new(1.into(), method.to_owned(), parameters)).write(&mut self.input).unwrap();
        loop {
            match self.messages.recv_timeout(PATIENCE).unwrap() {
                Message::Response(response) => return response.response_result,
                other => self.unread.push_back(other),
            }
        }
    }

    /// Calls a method of the open file. `more` has the parameters beside the file.
    pub fn ask(&mut self, method: &str, mut more: Value) -> Result<Value, ResponseError> {
        more["textDocument"] = json!({"uri": URI});
        self.call(&format!("textDocument/{method}"), more)
    }

    /// Calls a method at a byte offset.
    pub fn ask_at(&mut self, method: &str, offset: usize) -> Value {
        self.ask(method, json!({"position": position(&self.text, offset)})).unwrap()
    }

    /// Sends one change as it is, without following it in `text`.
    pub fn change(&mut self, change: Value) {
        self.version += 1;
        let file = json!({"uri": URI, "version": self.version});
        self.notify("textDocument/didChange", json!({"textDocument": file, "contentChanges": [change]}));
    }

    pub fn replace(&mut self, range: std::ops::Range<usize>, new_text: &str) {
        let [start, end] = [range.start, range.end].map(|offset| position(&self.text, offset));
        self.change(json!({"range": {"start": start, "end": end}, "text": new_text}));
        self.text.replace_range(range, new_text);
    }

    pub fn set_text(&mut self, text: &str) {
        self.replace(0..self.text.len(), text);
    }

    /// The next notification or request from the server.
    pub fn next(&mut self) -> Message {
        self.unread.pop_front().unwrap_or_else(|| self.messages.recv_timeout(PATIENCE).unwrap())
    }

    /// The next diagnostics for the present text.
    pub fn diagnostics(&mut self) -> Vec<Value> {
        loop {
            if let Message::Notification(told) = self.next()
                && told.params["version"] == self.version
            {
                assert_eq!(told.params["uri"], URI);
                return told.params["diagnostics"].as_array().unwrap().clone();
            }
        }
    }

    /// The server's resident memory in bytes.
    pub fn memory(&self) -> u64 {
        let (mut system, pid) = (sysinfo::System::new().unwrap(), sysinfo::Pid::from_u32(self.server.id()));
        system.refresh_processes(sysinfo::ProcessesToUpdate::Some(&[pid]), true);
        system.process(pid).unwrap().memory()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}
