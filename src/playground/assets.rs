//! The page's files, which are part of the binary.

use serde_json::{Value, json};

use crate::report::html::PALETTE;
use crate::service::examples::EXAMPLES;

macro_rules! bundle {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("page/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = bundle![
    "index.html",
    "style.css",
    "constants.js",
    "dom.js",
    "editor.js",
    "frame.js",
    "highlight.js",
    "job.js",
    "knowledge.js",
    "kripke.js",
    "main.js",
    "simulator.js",
    "verifier.js",
];

/// The media type and the text of the file at `path`.
pub fn find(path: &str) -> Option<(&'static str, String)> {
    let text = match path {
        "" => return find("index.html"),
        "palette.css" => PALETTE.to_owned(),
        "grammar.json" => include_str!("../../editors/pa.tmLanguage.json").to_owned(),
        "examples.json" => examples().to_string(),
        _ => FILES.iter().find(|(name, _)| *name == path)?.1.to_owned(),
    };
    let media_type = match path.rsplit_once('.')?.1 {
        "html" => "text/html",
        "css" => "text/css",
        "js" => "text/javascript",
        _ => "application/json",
    };
    Some((media_type, text))
}

fn examples() -> Value {
    EXAMPLES
        .iter()
        .map(|example| json!({"name": example.name, "title": example.title(), "text": example.text}))
        .collect()
}
