//! Small helpers for the wording of messages.

use std::fmt;

/// `count` with the noun in the right number: `1 step`, `2 steps`.
pub fn counted(count: impl fmt::Display, noun: &str) -> String {
    match count.to_string() {
        one if one == "1" => format!("1 {noun}"),
        many if noun == "index" => format!("{many} indices"),
        many => format!("{many} {noun}s"),
    }
}

/// `text`, cut to `length` characters.
pub fn shortened(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// `c`, or a space if it is a control character or a noncharacter. XML forbids some of both kinds.
pub fn printable(c: char) -> char {
    let is_noncharacter = ('\u{fdd0}'..='\u{fdef}').contains(&c) || u32::from(c) & 0xfffe == 0xfffe;
    if c.is_control() || is_noncharacter { ' ' } else { c }
}
