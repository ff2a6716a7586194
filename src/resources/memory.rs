//! Measures resident memory, and finds how much of it this process may use.

use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

/// The default limit is half of the machine's memory, but at most this.
const DEFAULT_MEMORY: u64 = 8 << 30;

/// Measures memory, on systems that report it.
pub struct MemoryMeter(Option<System>);

impl Default for MemoryMeter {
    fn default() -> Self {
        Self(System::new().ok())
    }
}

impl MemoryMeter {
    /// The memory of the machine, or the limit of the container or of this process's own cgroup if that is less.
    pub fn total(&mut self) -> Option<u64> {
        let own = self.process(std::process::id()).and_then(Process::cgroup_limits);
        let system = self.0.as_mut()?;
        system.refresh_memory();
        let limits = own.into_iter().chain(system.cgroup_limits()).map(|limits| limits.total_memory);
        limits.chain([system.total_memory()]).filter(|&total| total > 0).min()
    }

    /// Describes the machine: its processor, cores and memory.
    pub fn machine(&mut self) -> String {
        let memory = self.total().unwrap_or_default() >> 30;
        let processor = self.0.as_mut().and_then(|system| {
            system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
            Some(system.cpus().first()?.brand().trim().to_owned())
        });
        format!(
            "{}, {} cores, {memory} GiB",
            processor.unwrap_or_default(),
            std::thread::available_parallelism().map_or(1, usize::from)
        )
    }

    /// The limit on memory where the user gives none.
    pub fn default_limit(&mut self) -> u64 {
        self.total().map_or(DEFAULT_MEMORY, |total| DEFAULT_MEMORY.min(total / 2))
    }

    /// The resident memory of a process, or 0 if it is gone.
    pub fn resident(&mut self, pid: u32) -> u64 {
        self.process(pid).map_or(0, Process::memory)
    }

    fn process(&mut self, pid: u32) -> Option<&Process> {
        let (system, pid) = (self.0.as_mut()?, sysinfo::Pid::from_u32(pid));
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, memory);
        system.process(pid)
    }
}

/// A positive size such as `500M`, `1.5GB` or `8GiB`, in bytes. Units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lowercase = text.trim().to_lowercase();
    let (number, unit) = lowercase.split_at(lowercase.find(char::is_alphabetic).unwrap_or(lowercase.len()));
    let power =
        ["", "k", "m", "g", "t"].iter().position(|prefix| matches!(unit.strip_prefix(prefix), Some("" | "b" | "ib")));
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "give a size such as 500M or 8G".to_owned())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_total_is_within_the_limit_of_this_process_s_cgroup() {
        let total = MemoryMeter::default().total().unwrap();
        let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits = groups.lines().filter_map(|line| {
            let file = match line.split_once(':')?.1.split_once(':')? {
                ("", group) => format!("/sys/fs/cgroup{group}/memory.max"),
                ("memory", group) => format!("/sys/fs/cgroup/memory{group}/memory.limit_in_bytes"),
                _ => return None,
            };
            std::fs::read_to_string(file).ok()?.trim().parse().ok()
        });
        assert!((1 << 20..=limits.min().unwrap_or(u64::MAX)).contains(&total), "{total}");
    }
}
