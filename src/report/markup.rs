//! Users' text inside HTML and XML.

use crate::support::words::printable;

/// Text that stays text in HTML and XML, in an attribute too.
pub fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        '\n' => c.to_string(),
        c => printable(c).to_string(),
    };
    text.chars().map(escape).collect()
}
