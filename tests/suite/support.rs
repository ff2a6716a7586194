//! Runs the library and the binary.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use kltsym::{EngineChoice, Model, Options, Report, Traces, Verdict};
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_kltsym");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// The files of a folder of the project whose names end in `suffix`, in order.
pub fn files_in(folder: &str, suffix: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = std::fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.to_string_lossy().ends_with(suffix));
    files.sort();
    assert!(!files.is_empty(), "{folder} has no {suffix}");
    files
}

pub fn report_with(text: &str, engine: EngineChoice) -> Result<Report, kltsym::Diagnostic> {
    let mut options = Options::default();
    (options.engine, options.traces) = (engine, Traces::All);
    kltsym::verify(&Model::parse("model.pa", text, &[])?, &options)
}

pub fn verdicts(report: &Report) -> Vec<bool> {
    let decided = |check: &kltsym::CheckResult| {
        assert!(check.verdict != Verdict::Unknown && check.reason.is_none(), "{}: {:?}", check.name, check.reason);
        check.verdict == Verdict::True
    };
    report.checks.iter().map(decided).collect()
}

/// Asserts that a model has checks, and that each has its expected verdict.
pub fn assert_as_expected(text: &str) {
    let report = report_with(text, EngineChoice::Auto).unwrap_or_else(|error| panic!("{error}"));
    assert!(
        !verdicts(&report).is_empty() && !report.checks.iter().any(|check| check.is_unexpected()),
        "{text}\n{report}"
    );
}

#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().expect("no signal ends it"),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that the standard output or the standard error holds each of `parts`.
    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        for part in parts {
            assert!(
                self.stdout.contains(part) || self.stderr.contains(part),
                "no `{part}` in\n{}{}",
                self.stdout,
                self.stderr
            );
        }
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }
}

/// A temporary folder to run the binary in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with `text` in `model.pa`.
    pub fn with_model(text: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("model.pa", text);
        folder
    }

    /// A folder with a bundled model in `model.pa`.
    pub fn with_example(name: &str) -> Self {
        Self::with_model(read(project(&format!("models/{name}.pa"))))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        read(self.path(name))
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments).current_dir(self.0.path()).env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn feed(&self, arguments: &[&str], input: &str) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        // A command that fails early does not read its input.
        _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        Output::of(child.wait_with_output().unwrap())
    }

    /// Runs a line of `sh`, in which `"$0"` is the binary.
    pub fn shell(&self, script: &str) -> Output {
        Output::of(Command::new("sh").args(["-c", script, BINARY]).current_dir(self.0.path()).output().unwrap())
    }

    pub fn run_with(&self, arguments: &[&str]) -> Output {
        self.feed(arguments, "")
    }

    /// Runs arguments that hold no spaces.
    pub fn run(&self, line: &str) -> Output {
        self.run_with(&line.split_whitespace().collect::<Vec<_>>())
    }
}

/// The program that the environment variable names, or else `name` on the path. Without it the
/// test says that it is skipped, unless `KLTSYM_REQUIRE_TOOLS` is set.
pub fn tool(variable: &str, name: &str, purpose: &str) -> Option<PathBuf> {
    let on_path = || {
        std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
    };
    let found = std::env::var_os(variable).map(PathBuf::from).or_else(on_path);
    if found.is_none() {
        assert!(std::env::var_os("KLTSYM_REQUIRE_TOOLS").is_none(), "{name} is required");
        // Not `eprintln!`, which the test harness would swallow.
        _ = writeln!(std::io::stderr(), "SKIPPED {purpose}: put `{name}` on the path, or set {variable}");
    }
    found
}
