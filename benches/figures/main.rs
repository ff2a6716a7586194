//! Writes the generated inputs of `benches/suite.toml`, and runs it.
//!
//! Arguments after `cargo bench --` go to `kltsym bench`. `KLTSYM_YARDSTICK` names the author's `cluedo.smv`.

mod ispl;
mod protocols;
mod puzzles;

use std::path::Path;
use std::process::{Command, ExitCode};

fn main() -> std::io::Result<ExitCode> {
    // `cargo test --all-targets` runs this program too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(ExitCode::SUCCESS);
    }
    let benches = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches");
    let generated = benches.join("generated");
    std::fs::create_dir_all(&generated)?;
    let write = |name: String, text: String| std::fs::write(generated.join(name + ".smcdel.txt"), text);
    for n in [40, 80, 120] {
        write(format!("muddy-{n}"), puzzles::muddy(n))?;
        write(format!("dining-pairs-{n}"), puzzles::dining_pairs(n))?;
    }
    for n in [10, 12, 14] {
        write(format!("dining-ring-{n}"), puzzles::dining_ring(n))?;
    }
    write("sum-and-product".to_owned(), puzzles::sum_and_product())?;
    let write = |name: String, text: String| std::fs::write(generated.join(name + ".ispl"), text);
    for n in [20, 30] {
        write(format!("dining-{n}"), ispl::dining(n))?;
    }
    for piles in [5, 6, 7] {
        write(format!("nim-{piles}"), ispl::nim(piles))?;
    }
    write("generals-100".to_owned(), ispl::generals(100))?;
    let write = |name: String, text: String| std::fs::write(generated.join(name + ".smv"), text);
    for n in [4, 5] {
        write(format!("filter_lock-{n}"), protocols::filter_lock(n))?;
    }
    for n in [20, 30, 34] {
        write(format!("prisoners-{n}"), protocols::prisoners(n))?;
    }
    for n in [16, 32, 48] {
        write(format!("alternating_bit-{n}"), protocols::alternating_bit(n))?;
    }
    if let Some(yardstick) = std::env::var_os("KLTSYM_YARDSTICK") {
        std::fs::write(generated.join("cluedo.smv"), std::fs::read(yardstick)?)?;
    }
    let mut bench = Command::new(env!("CARGO_BIN_EXE_kltsym"));
    bench
        .arg("bench")
        .arg(benches.join("suite.toml"))
        .args(std::env::args().skip(1).filter(|argument| argument != "--bench"));
    Ok(if bench.status()?.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
