//! Measures memory and address space.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// The default limit is half of the machine's memory, but at most this.
const DEFAULT_MEMORY: u64 = 8 << 30;

/// Measures memory, on systems that tell.
pub struct MemoryMeter(Option<System>);

impl Default for MemoryMeter {
    fn default() -> Self {
        Self(System::new().ok())
    }
}

impl MemoryMeter {
    /// The memory of the machine, or of the container.
    pub fn total(&mut self) -> Option<u64> {
        let system = self.0.as_mut()?;
        system.refresh_memory();
        Some(system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory))
            .filter(|&total| total > 0)
    }

    /// The processor, its cores and the memory.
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

    pub fn default_limit(&mut self) -> u64 {
        self.total().map_or(DEFAULT_MEMORY, |total| DEFAULT_MEMORY.min(total / 2))
    }

    /// The resident memory of a process, or 0 if it is gone.
    pub fn resident(&mut self, pid: u32) -> u64 {
        let (Some(system), pid) = (&mut self.0, sysinfo::Pid::from_u32(pid)) else { return 0 };
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, memory);
        system.process(pid).map_or(0, sysinfo::Process::memory)
    }
}

/// Whether there is so much address space left. It touches none.
pub fn can_reserve(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_possible = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&probe);
    is_possible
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
