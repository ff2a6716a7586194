//! Models in other tools' formats.

mod bdd_table;
pub mod graph;
pub mod json;
pub mod kripke;
pub mod smv;

/// `text` as a string of Graphviz. Its line breaks are kept, and nothing else in it means anything.
fn dot_string(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '"' => "\\\"".to_owned(),
        '\\' => "\\\\".to_owned(),
        '&' => "&amp;".to_owned(),
        '\n' => "\\n".to_owned(),
        c if c.is_control() => " ".to_owned(),
        c => c.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
