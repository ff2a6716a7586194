//! Reads input in the encodings that users save it in, and brings it into the normal form of a [`Source`].

use std::io::{BufRead, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::normal::normal_form;
use crate::support::source::Source;

/// The source of `text`, in normal form. It fails if the text is too large.
pub fn source_of(name: &str, text: &str) -> Result<Arc<Source>, Diagnostic> {
    if text.len() as u64 > limits::FILE_BYTES {
        return Err(too_large(name, limits::FILE_BYTES));
    }
    Ok(Arc::new(Source::new(name, normal_form(text))))
}

/// Reads a model file.
pub fn source(path: &Path) -> Result<Arc<Source>, Diagnostic> {
    source_of(&path.display().to_string(), &read_text(path, limits::FILE_BYTES)?)
}

/// Reads a file of at most `limit` bytes in UTF-8, UTF-16 or Windows-1252.
pub fn read_text(path: &Path, limit: u64) -> Result<String, Diagnostic> {
    read_stream(&path.display().to_string(), std::fs::File::open(path), limit)
}

/// Like [`read_text`], from a stream that may have failed to open.
pub fn read_stream(name: &str, input: std::io::Result<impl Read>, limit: u64) -> Result<String, Diagnostic> {
    let mut bytes = Vec::new();
    input
        .and_then(|input| input.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| Diagnostic::error(format!("cannot read `{name}`: {cause}")))?;
    if bytes.len() as u64 > limit {
        return Err(too_large(name, limit));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(Diagnostic::error(format!("`{name}` is not a text file")).with_help("save it as UTF-8"));
    }
    Ok(text)
}

/// The lines of a stream in normal form, each as soon as it is there. UTF-16 is read to its end first.
pub fn lines_of(mut input: impl BufRead) -> impl Iterator<Item = Result<String, Diagnostic>> {
    let is_wide = input.fill_buf().is_ok_and(|start| start.contains(&0));
    let next_chunk = move || {
        let (mut bytes, mut limited) = (Vec::new(), input.by_ref().take(limits::FILE_BYTES + 1));
        let read = if is_wide { limited.read_to_end(&mut bytes) } else { limited.read_until(b'\n', &mut bytes) };
        let chunk = read_stream("<stdin>", read.map(|_| &bytes[..]), limits::FILE_BYTES)
            .and_then(|text| source_of("<stdin>", &text));
        match chunk {
            Ok(_) if bytes.is_empty() => None,
            Ok(chunk) => Some(chunk.text.lines().map(|line| Ok(line.to_owned())).collect()),
            Err(error) => Some(vec![Err(error)]),
        }
    };
    std::iter::from_fn(next_chunk).flatten()
}

fn too_large(name: &str, limit: u64) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is larger than the limit of {} MiB", limit >> 20))
}

fn decode(bytes: &[u8]) -> String {
    let zeros_from = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        // Models are mostly ASCII, so unmarked UTF-16 shows as a zero in every other byte.
        None if zeros_from(1) * 4 > bytes.len() => UTF_16LE,
        None if zeros_from(0) * 4 > bytes.len() => UTF_16BE,
        None => UTF_8,
    };
    if encoding == UTF_8 {
        decode_mixed(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes))
    } else {
        encoding.decode_with_bom_removal(bytes).0.into_owned()
    }
}

/// Reads UTF-8 in which any stray byte is Windows-1252, as after pasting from an older program.
///
/// Windows-1252 can look like UTF-8 by chance: `ß` before a no-break space does. So a valid character is read as
/// Windows-1252 too if each of its bytes occurs elsewhere as a stray.
fn decode_mixed(bytes: &[u8]) -> String {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.to_owned();
    }
    let mut is_stray = [false; 256];
    bytes.utf8_chunks().flat_map(|chunk| chunk.invalid()).for_each(|&byte| is_stray[usize::from(byte)] = true);
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().split_inclusive(|_| true) {
            if character.bytes().all(|byte| is_stray[usize::from(byte)]) {
                text += &WINDOWS_1252.decode_without_bom_handling(character.as_bytes()).0;
            } else {
                text += character;
            }
        }
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_leaves_the_valid_utf8_around_it_as_it_is() {
        for (stray, mark) in (0x80..=0xff).flat_map(|stray| [(stray, ""), (stray, "\u{feff}")]) {
            let bytes = [mark.as_bytes(), "fête à ".as_bytes(), &[stray], " ∧ 🙂".as_bytes()].concat();
            let alone = WINDOWS_1252.decode_without_bom_handling(&[stray]).0.into_owned();
            assert_eq!(decode(&bytes), format!("fête à {alone} ∧ 🙂"));
        }
    }

    #[test]
    fn windows_1252_that_looks_like_utf8_by_chance_stays_windows_1252() {
        let text = "prop\u{a0}groß; check\u{a0}c: groß\u{a0}| été;";
        assert_eq!(decode(&WINDOWS_1252.encode(text).0), text);
    }
}
