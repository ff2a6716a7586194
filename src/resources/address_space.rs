//! The limits that `ulimit -v` and `ulimit -d` put on reserved memory.
//!
//! Deep stacks and BDD managers reserve far more than they touch, so these limits bind long before the one on resident
//! memory. An allocation that fails aborts the process; work must therefore stop while there is still room.

/// Room for what is allocated between two checks of the limits, and for the report.
const SPARE_BYTES: u64 = 32 << 20;

/// Each limit in force, with the line of `/proc/self/status` that counts against it.
#[cfg(target_os = "linux")]
fn limits() -> impl Iterator<Item = (u64, &'static str)> {
    use rustix::process::{Resource, getrlimit};
    let resources = [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")];
    resources.into_iter().filter_map(|(resource, counter)| Some((getrlimit(resource).current?, counter)))
}

#[cfg(not(target_os = "linux"))]
fn limits() -> impl Iterator<Item = (u64, &'static str)> {
    std::iter::empty()
}

/// The bytes that may be reserved in all.
pub fn total() -> u64 {
    limits().map(|(limit, _)| limit).min().unwrap_or(u64::MAX)
}

/// The bytes that may still be reserved, if there is a limit.
fn left() -> Option<u64> {
    let left_of = |(limit, counter): (u64, &str)| {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let used = status.lines().find_map(|line| line.strip_prefix(counter))?;
        let kibibytes: u64 = used.trim_end_matches("kB").trim().parse().ok()?;
        Some(limit.saturating_sub(kibibytes << 10))
    };
    limits().filter_map(left_of).min()
}

/// Whether so many bytes can be reserved. It touches none.
pub fn can_reserve(bytes: u64) -> bool {
    // Under a limit, a trial allocation could take the room that another thread needs at that moment.
    if let Some(left) = left() {
        return bytes <= left;
    }
    let mut probe = Vec::<u8>::new();
    let is_possible = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&probe);
    is_possible
}

/// Whether the next growth of a table might fail, in a process with so many bytes `resident`. Tables double, and none
/// holds more than a part of those bytes.
pub fn is_nearly_full(resident: u64) -> bool {
    left().is_some_and(|left| left < resident / 4 * 3 + SPARE_BYTES)
}
