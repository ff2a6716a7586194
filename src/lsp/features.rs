//! The requests about one file that are answered from what is known of it.

use std::ops::Range;

use lsp_server::{ErrorCode, ResponseError};
use lsp_types::{
    CodeActionKind, CodeLens, Command, CompletionItem, CompletionItemKind, DocumentHighlight, DocumentHighlightKind,
    HoverContents, MarkupContent, MarkupKind, SymbolKind, TextEdit,
};
use serde_json::{Value, json};

use super::client::{Client, Parameters, VERIFY};
use super::file::OpenFile;
use crate::service::document::Document;
use crate::service::format::format;
use crate::tools::editor::hover::code_block;
use crate::tools::editor::name::{Kind, Occurrence, Target};

/// Lines of a trace in a hover.
const TRACE_LINES: usize = 200;

pub type RequestResult = Result<Value, ResponseError>;
/// The handler of one method.
pub type Feature = fn(&OpenFile, &Parameters, Client) -> RequestResult;

pub fn refusal(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

/// The handler of `method`, if it has one.
pub fn feature(method: &str) -> Option<Feature> {
    Some(match method.strip_prefix("textDocument/")? {
        "definition" => |file, asked, _| Ok(locations(file, asked, |found| found.declares.is_some())),
        "references" => |file, asked, _| {
            // Each place where an action is performed declares it, and is a use too.
            let is_use = |found: &Occurrence| found.declares.is_none() || matches!(found.target, Target::Action(_));
            Ok(locations(file, asked, |found| asked.context.include_declaration || is_use(found)))
        },
        "documentHighlight" => |file, asked, _| Ok(highlights(file, asked)),
        "hover" => |file, asked, _| Ok(hover(file, file.buffer.offset(asked.position))),
        "completion" => |file, asked, _| Ok(completions(file, asked)),
        "documentSymbol" => |file, _, client| Ok(symbols(file, client)),
        "prepareRename" => |file, asked, _| {
            let name = file.document().and_then(|document| document.name_at(file.buffer.offset(asked.position)));
            Ok(json!(name.map(|name| file.buffer.range(name))))
        },
        "rename" => |file, asked, _| rename(file, asked),
        // A syntax error is marked already, and need not interrupt formatting on save.
        "formatting" => |file, _, _| {
            Ok(json!(format(&file.name(), file.buffer.text()).ok().map(|formatted| text_edits(file, formatted.edits))))
        },
        "codeAction" => |file, asked, _| Ok(code_actions(file, asked)),
        "codeLens" => |file, _, _| Ok(lenses(file)),
        _ => return None,
    })
}

fn occurrences(file: &OpenFile, asked: &Parameters) -> impl Iterator<Item = Occurrence> {
    file.document().map(|document| document.occurrences(file.buffer.offset(asked.position))).into_iter().flatten()
}

fn location(file: &OpenFile, range: Range<usize>) -> Value {
    json!({"uri": file.uri, "range": file.buffer.range(range)})
}

fn locations(file: &OpenFile, asked: &Parameters, wanted: impl Fn(&Occurrence) -> bool) -> Value {
    occurrences(file, asked).filter(wanted).map(|found| location(file, found.range)).collect()
}

fn highlights(file: &OpenFile, asked: &Parameters) -> Value {
    let highlight = |found: Occurrence| {
        let kind = if found.declares.is_some() { DocumentHighlightKind::WRITE } else { DocumentHighlightKind::READ };
        json!(DocumentHighlight { range: file.buffer.range(found.range), kind: Some(kind) })
    };
    occurrences(file, asked).map(highlight).collect()
}

/// Whether the hover at `offset` is on a constant whose value is still being computed.
pub fn hover_must_wait(file: &OpenFile, offset: usize) -> bool {
    let subject = || file.document()?.hover(offset)?.subject;
    file.constants.is_none() && subject().is_some_and(|(_, kind)| kind == Kind::Constant)
}

pub fn hover(file: &OpenFile, offset: usize) -> Value {
    let Some(hover) = file.document().and_then(|document| document.hover(offset)) else { return Value::Null };
    let more = match &hover.subject {
        Some((Target::Value(name), Kind::Constant)) => {
            file.constants.iter().flatten().find(|(known, _)| known == name).map(|(_, value)| format!(" = {value}"))
        }
        Some((Target::Check(name), _)) => file.findings.get(name).map(|finding| {
            format!("\n\n{}", code_block("text", &format!("{}\n{}", finding.title, finding.details), TRACE_LINES))
        }),
        _ => None,
    };
    let contents = MarkupContent { kind: MarkupKind::Markdown, value: hover.markdown + &more.unwrap_or_default() };
    json!(lsp_types::Hover { contents: HoverContents::Markup(contents), range: Some(file.buffer.range(hover.range)) })
}

/// The nearest of the protocol's kinds, which choose the icons.
fn icons(kind: Option<Kind>) -> (SymbolKind, CompletionItemKind) {
    match kind {
        None => (SymbolKind::PROPERTY, CompletionItemKind::KEYWORD),
        Some(Kind::Constant) => (SymbolKind::CONSTANT, CompletionItemKind::CONSTANT),
        Some(Kind::Type) => (SymbolKind::ENUM, CompletionItemKind::ENUM),
        Some(Kind::Symbol) => (SymbolKind::ENUM_MEMBER, CompletionItemKind::ENUM_MEMBER),
        Some(Kind::Proposition) => (SymbolKind::BOOLEAN, CompletionItemKind::FIELD),
        Some(Kind::Variable | Kind::Parameter | Kind::Bound) => (SymbolKind::VARIABLE, CompletionItemKind::VARIABLE),
        Some(Kind::Formula) => (SymbolKind::FUNCTION, CompletionItemKind::FUNCTION),
        Some(Kind::Process) => (SymbolKind::METHOD, CompletionItemKind::METHOD),
        Some(Kind::Agent) => (SymbolKind::CLASS, CompletionItemKind::CLASS),
        Some(Kind::Check | Kind::Action | Kind::Channel) => (SymbolKind::EVENT, CompletionItemKind::EVENT),
    }
}

fn completions(file: &OpenFile, asked: &Parameters) -> Value {
    let found = file.document().map(|document| document.completions(file.buffer.offset(asked.position)));
    let items = found.into_iter().flatten().enumerate().map(|(rank, completion)| {
        json!(CompletionItem {
            kind: Some(icons(completion.kind).1),
            sort_text: Some(format!("{rank:06}")),
            ..CompletionItem::new_simple(completion.word, completion.detail.to_owned())
        })
    });
    items.collect()
}

fn symbols(file: &OpenFile, client: Client) -> Value {
    let symbols = file.document().map(Document::outline).into_iter().flatten().map(|entry| {
        let (name, kind) = (entry.title, icons(entry.kind).0);
        if !client.takes_nested_symbols {
            return json!({"name": name, "kind": kind, "location": location(file, entry.declaration)});
        }
        let [whole, selection] = [entry.declaration, entry.name].map(|range| file.buffer.range(range));
        let detail = entry.kind.map_or("", Kind::noun);
        json!({"name": name, "kind": kind, "detail": detail, "range": whole, "selectionRange": selection})
    });
    symbols.collect()
}

fn text_edits(file: &OpenFile, edits: impl IntoIterator<Item = (Range<usize>, String)>) -> Vec<TextEdit> {
    edits.into_iter().map(|(range, text)| TextEdit::new(file.buffer.range(range), text)).collect()
}

fn workspace_edit(file: &OpenFile, edits: impl IntoIterator<Item = (Range<usize>, String)>) -> Value {
    json!({"changes": {&file.uri: text_edits(file, edits)}})
}

fn rename(file: &OpenFile, asked: &Parameters) -> RequestResult {
    let Some(document) = file.document() else { return Ok(Value::Null) };
    let places = document.rename(file.buffer.offset(asked.position), &asked.new_name);
    let places = places.map_err(|reason| refusal(ErrorCode::RequestFailed, reason))?;
    Ok(workspace_edit(file, places.into_iter().map(|place| (place, asked.new_name.clone()))))
}

fn verify_command(file: &OpenFile, check: &str, title: String) -> Command {
    Command::new(title, VERIFY.to_owned(), Some(vec![json!(file.uri), json!(check)]))
}

/// The fixes for misspelt names. For editors that have no lenses, also the offer to verify a check.
fn code_actions(file: &OpenFile, asked: &Parameters) -> Value {
    let selection = file.buffer.offsets(asked.range);
    let touches = |range: &Range<usize>| range.start <= selection.end && selection.start <= range.end;
    let only = asked.context.only.as_ref();
    let wants_fixes = only.is_none_or(|kinds| kinds.iter().any(|kind| kind == CodeActionKind::QUICKFIX.as_str()));
    let problems = file.problems.iter().flatten().filter(|problem| wants_fixes && touches(&problem.range));
    let fixes = problems.filter_map(|problem| {
        let fix = problem.fix.clone()?;
        Some(json!({
            "title": format!("Change to `{}`", fix.1),
            "kind": CodeActionKind::QUICKFIX,
            "isPreferred": true,
            "diagnostics": [file.diagnostic(problem)],
            "edit": workspace_edit(file, [fix]),
        }))
    });
    let checks = file.checks().into_iter().filter(|check| only.is_none() && touches(&check.declaration));
    let offers = checks.map(|check| {
        let verb = if file.is_verifying(&check.title) { "Stop verifying" } else { "Verify" };
        json!(verify_command(file, &check.title, format!("{verb} `{}`", check.title)))
    });
    fixes.chain(offers).collect()
}

fn lenses(file: &OpenFile) -> Value {
    let lenses = file.checks().into_iter().map(|check| {
        let title = match file.findings.get(&check.title) {
            Some(finding) => &finding.title,
            None if file.is_verifying(&check.title) => "Verifying… (stop)",
            None => "Verify",
        };
        let command = verify_command(file, &check.title, title.to_owned());
        json!(CodeLens { range: file.buffer.range(check.name), command: Some(command), data: None })
    });
    lenses.collect()
}
