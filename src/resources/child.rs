//! Child processes that cannot outlive this one.

use std::io;
use std::process::{Child, Command};

/// A process group that is killed when this value is dropped, or when this process ends in any way.
///
/// A process that is killed runs no more code, so a guard in the group does the work: it waits for the end of a pipe that
/// only this process holds open. On systems without process groups, the caller must kill its child itself.
pub struct ProcessGroup {
    #[cfg(unix)]
    guard: Child,
}

#[cfg(unix)]
impl ProcessGroup {
    pub fn new() -> io::Result<Self> {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;
        let mut guard = Command::new("/bin/sh");
        guard.args(["-c", "echo; read -r line; kill -s KILL 0"]).env_clear().process_group(0);
        let mut guard = guard.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        // Wait for the guard's `echo`, so that its start-up does not compete with a child that is being timed.
        guard.stdout.take().map_or(Ok(()), |mut stdout| io::Read::read_exact(&mut stdout, &mut [0]))?;
        Ok(Self { guard })
    }

    /// Starts `command` in the group. What it starts in turn belongs to the group too.
    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        std::os::unix::process::CommandExt::process_group(command, self.guard.id().cast_signed()).spawn()
    }
}

#[cfg(unix)]
impl Drop for ProcessGroup {
    fn drop(&mut self) {
        use rustix::process::{Pid, Signal, kill_process_group};
        _ = kill_process_group(Pid::from_child(&self.guard), Signal::KILL);
        _ = self.guard.wait();
    }
}

#[cfg(not(unix))]
impl ProcessGroup {
    pub fn new() -> io::Result<Self> {
        Ok(Self {})
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        command.spawn()
    }
}
