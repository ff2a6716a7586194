//! Writes files atomically: a reader sees the old contents or the new, never a part.

use std::io::Write;
use std::path::Path;

use crate::support::diagnostic::Diagnostic;

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot write `{}`: {cause}", path.display()))
}

/// Fails now, before long work, if `path` plainly cannot be written or is one of the `inputs`.
pub fn check_target(path: &Path, inputs: &[&Path]) -> Result<(), Diagnostic> {
    let resolved = path.canonicalize().ok();
    if path.is_dir() {
        Err(cannot_write(path, "it is a folder"))
    } else if !folder_of(path).is_dir() {
        Err(cannot_write(path, "its folder does not exist"))
    } else if path.is_file() && inputs.iter().any(|input| input.canonicalize().ok() == resolved) {
        Err(cannot_write(path, "it is the input"))
    } else {
        Ok(())
    }
}

/// Writes a temporary file beside `path`, then renames it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    let write = || -> std::io::Result<()> {
        let existing = path.metadata().ok();
        // A device or a pipe must stay what it is, and a link must keep pointing at its file.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return std::fs::write(path, bytes);
        }
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut file = tempfile::Builder::new().prefix(".kltsym").make_in(folder_of(&target), create)?;
        file.write_all(bytes)?;
        existing.map_or(Ok(()), |existing| file.as_file().set_permissions(existing.permissions()))?;
        file.persist(target).map(drop).map_err(|failed| failed.error)
    };
    write().map_err(|cause| cannot_write(path, cause))
}
