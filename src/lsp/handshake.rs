//! The `initialize` request, in which both sides say what they can do.

use lsp_types::{
    CodeActionProviderCapability, CodeLensOptions, CompletionOptions, ExecuteCommandOptions, InitializeResult, OneOf,
    PositionEncodingKind, RenameOptions, ServerCapabilities, ServerInfo, TextDocumentSyncKind, TextDocumentSyncOptions,
};
use serde_json::Value;

use super::buffer::ColumnUnit;
use super::client::{Client, VERIFY};

/// The editor's capabilities, and the server's reply. It reads only the fields that it needs, so that a flaw in another
/// does not end the session.
pub fn initialize(parameters: &Value) -> (Client, InitializeResult) {
    let offer = &parameters["capabilities"];
    let encodings = offer["general"]["positionEncodings"].as_array().into_iter().flatten();
    let mut known = encodings.filter_map(|name| match name.as_str()? {
        "utf-8" => Some((ColumnUnit::Utf8, PositionEncodingKind::UTF8)),
        "utf-16" => Some((ColumnUnit::Utf16, PositionEncodingKind::UTF16)),
        "utf-32" => Some((ColumnUnit::Utf32, PositionEncodingKind::UTF32)),
        _ => None,
    });
    let (unit, encoding_name) = known.next().unwrap_or((ColumnUnit::Utf16, PositionEncodingKind::UTF16));
    let client = Client {
        unit,
        refreshes_lenses: offer["workspace"]["codeLens"]["refreshSupport"] == true,
        takes_nested_symbols: offer["textDocument"]["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
    };
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        ..Default::default()
    };
    let rename = RenameOptions { prepare_provider: Some(true), work_done_progress_options: Default::default() };
    let capabilities = ServerCapabilities {
        position_encoding: Some(encoding_name),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions::default()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(rename)),
        code_action_provider: Some(CodeActionProviderCapability::Simple(true)),
        code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: vec![VERIFY.to_owned()],
            ..Default::default()
        }),
        ..Default::default()
    };
    let server_info = ServerInfo { name: "kltsym".to_owned(), version: Some(env!("CARGO_PKG_VERSION").to_owned()) };
    (client, InitializeResult { capabilities, server_info: Some(server_info) })
}
