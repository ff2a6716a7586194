//! Times the language server's diagnostics on each bundled model, and measures its memory over 10,000 edits.
//!
//! Each edit leaves the model valid, which is the slow case: an error in the text ends the work early.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/suite/editor/client.rs"]
mod client;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use client::Editor;

const REPEATS: usize = 11;
/// A list of diagnostics is taken for the last one if none follows for this long.
const SILENCE: Duration = Duration::from_millis(400);

fn median_milliseconds(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1000.0
}

/// From an edit to the first list of diagnostics, and to the last.
fn time_edit(editor: &mut Editor) -> (Duration, Duration) {
    let started = Instant::now();
    editor.replace(0..0, " ");
    editor.diagnostics();
    let first = started.elapsed();
    let later = std::iter::from_fn(|| editor.messages.recv_timeout(SILENCE).ok()).map(|_| started.elapsed());
    (first, later.last().unwrap_or(first))
}

fn time_check(model: &Path) -> Duration {
    let started = Instant::now();
    let status = Command::new(env!("CARGO_BIN_EXE_kltsym")).arg("check").arg(model).stdout(Stdio::null()).status();
    assert!(status.is_ok_and(|status| status.success()), "{}", model.display());
    started.elapsed()
}

fn main() -> std::io::Result<()> {
    // `cargo test --all-targets` runs this program too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("models");
    let mut models = std::fs::read_dir(&folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    models.retain(|path| path.extension().is_some_and(|extension| extension == "pa"));
    models.sort();
    println!(
        "Medians of {REPEATS}, in ms\n{:24}{:>8}{:>10}{:>8}{:>18}",
        "model", "first", "complete", "check", "complete ÷ check"
    );
    for model in &models {
        let mut editor = Editor::open(&std::fs::read_to_string(model)?);
        let ((first, last), check) = (0..REPEATS).map(|_| (time_edit(&mut editor), time_check(model))).unzip();
        let [first, last, check] = [first, last, check].map(median_milliseconds);
        println!(
            "{:24}{first:8.1}{last:10.1}{check:8.1}{:18.2}",
            model.file_stem().unwrap_or_default().display(),
            last / check
        );
    }

    println!("\nThe server's memory, with diagnostics and a hover after each edit");
    let mut editor = Editor::open(&std::fs::read_to_string(folder.join("trains.pa"))?);
    let end = editor.text.len();
    for edit in 1..=10_000 {
        editor.replace(end..editor.text.len(), &format!("formula name_{edit} = true;"));
        editor.diagnostics();
        editor.ask_at("hover", end + 10);
        if [100, 1_000, 5_000, 10_000].contains(&edit) {
            println!("{edit:6} edits {:6.1} MiB", editor.memory() as f64 / f64::from(1 << 20));
        }
    }
    Ok(())
}
