//! Reads the server's answers in terms of the text.

use serde_json::Value;

use super::client::{Editor, offsets};

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is no list"))
}

/// The strings that each item of `items` has at `pointer`.
pub fn each<'a>(items: &'a Value, pointer: &str) -> Vec<&'a str> {
    list(items).iter().map(|item| item.pointer(pointer).and_then(Value::as_str).unwrap()).collect()
}

/// `text` after the protocol's `edits`, which are in order.
pub fn edited(text: &str, edits: &Value) -> String {
    let mut result = text.to_owned();
    for edit in list(edits).iter().rev() {
        result.replace_range(offsets(text, &edit["range"]), edit["newText"].as_str().unwrap());
    }
    result
}

impl Editor {
    /// The offset of the `¦` in `context`, which without it occurs in the text.
    #[track_caller]
    pub fn cursor(&self, context: &str) -> usize {
        self.text.find(&context.replace('¦', "")).unwrap() + context.find('¦').unwrap()
    }

    /// The text with `«…»` around the range of each of `items`.
    pub fn marked(&self, items: &[Value]) -> String {
        let mut text = self.text.clone();
        for range in items.iter().rev().map(|item| offsets(&self.text, &item["range"])) {
            text.insert(range.end, '»');
            text.insert(range.start, '«');
        }
        text
    }

    /// The next diagnostics that are not empty. On a busy machine an empty list may come while the work goes on.
    pub fn problems(&mut self) -> Value {
        std::iter::repeat_with(|| self.diagnostics()).find(|found| !found.is_empty()).unwrap().into()
    }
}
