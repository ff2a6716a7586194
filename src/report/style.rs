//! The colours of text for a terminal. The writer strips them when it writes elsewhere.

use std::fmt;

use anstyle::{AnsiColor, Style};

pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const OPEN: Style = AnsiColor::Yellow.on_default();
pub const FAINT: Style = Style::new().dimmed();
pub const STRONG: Style = Style::new().bold();

/// `text` between the escape sequences that start and end `style`.
pub fn painted(style: Style, text: impl fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}
