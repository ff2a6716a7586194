//! The `kltsym` command.

fn main() -> std::process::ExitCode {
    kltsym::run_command_line()
}
