//! `lsp` and `fmt`.

mod client;
mod diagnostics;
mod format;
mod lenses;
mod navigation;
mod neovim;
mod protocol;
mod reading;
