//! The editor at the other end: what it can do, and what it sends.

use std::io::BufWriter;

use lsp_server::{Message, Notification};
use lsp_types::{MessageType, Position, Range, ShowMessageParams, TextDocumentContentChangeEvent};
use serde::Deserialize;

use super::buffer::ColumnUnit;

/// The command of a lens. Its arguments are the file's URI and the name of the check.
pub const VERIFY: &str = "kltsym.verify";

/// The capabilities that the editor announced.
#[derive(Clone, Copy, Default)]
pub struct Client {
    pub unit: ColumnUnit,
    /// Whether it can be told that the lenses have changed.
    pub refreshes_lenses: bool,
    pub takes_nested_symbols: bool,
}

/// The parameters of every message about a file; each method uses some.
///
/// A URI stays the string that the editor sent. Editors escape file names differently, and not all as RFC 3986 asks.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Parameters {
    pub text_document: TextDocument,
    pub content_changes: Vec<TextDocumentContentChangeEvent>,
    pub position: Position,
    pub range: Range,
    pub new_name: String,
    pub context: Context,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TextDocument {
    pub uri: String,
    pub version: Option<i32>,
    pub text: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Context {
    pub include_declaration: bool,
    /// The kinds of code action that are wanted.
    pub only: Option<Vec<String>>,
}

/// Writes `message` to the editor. If that fails the editor is gone, and the end of its input ends the server.
pub fn send(message: impl Into<Message>) {
    _ = message.into().write(&mut BufWriter::new(std::io::stdout().lock()));
}

pub fn show_error(message: String) {
    send(Notification::new("window/showMessage".to_owned(), ShowMessageParams { typ: MessageType::ERROR, message }));
}
