//! The stated limits on input. `docs/command-line.md` lists them for users.

/// Bytes in an input file.
pub const FILE_BYTES: u64 = 16 << 20;
/// Bytes in a saved trace.
pub const TRACE_BYTES: u64 = 512 << 20;
/// Brackets, prefix operators or `else` branches inside one another.
pub const NESTING: usize = 5_000;
/// Propositions in a model.
pub const PROPOSITIONS: usize = 250_000;
/// Agents in a model.
pub const AGENTS: usize = 100_000;
/// Values in a domain, branches of a process term, and receiver combinations of a broadcast.
pub const EXPANSION: usize = 1_000_000;
/// Evaluation steps to expand one declaration or one process term.
pub const EVALUATION_STEPS: u64 = 20_000_000;
/// Depth of a formula, or of a chain of calls with no action between, after expansion.
pub const EXPANDED_DEPTH: u32 = 50_000;
/// Local process terms of one agent, for the global engine.
pub const LOCAL_TERMS: usize = 50_000;
/// States that an answer lists, unless the user asks for more.
pub const LISTED_STATES: usize = 10_000;
/// States that are listed one by one: to count, compare or export them; to draw them; for NuSMV.
pub const STATES: usize = 2_000_000;
pub const DRAWN_STATES: usize = 10_000;
pub const SMV_STATES: usize = 20_000;
/// Worlds in a drawing.
pub const DRAWN_WORLDS: usize = 256;
/// Steps in a trace.
pub const TRACE_STEPS: usize = 1_000_000;
/// Stack of the threads that parse and verify. It is reserved, and only touched when needed.
const STACK_BYTES: u64 = 1 << 30;

/// Whether there is so much address space left. It touches none.
pub fn can_reserve(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_possible = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&probe);
    is_possible
}

/// A thread with a deep stack. Where address space is short, it takes a small share of it.
pub fn deep_thread() -> std::thread::Builder {
    let stack = (0..4)
        .map(|halvings| STACK_BYTES >> halvings)
        .find(|&stack| can_reserve(stack * 2) && stack * 16 <= address_space());
    std::thread::Builder::new().stack_size(stack.unwrap_or(STACK_BYTES >> 4) as usize)
}

fn address_space() -> u64 {
    #[cfg(target_os = "linux")]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        return limit;
    }
    u64::MAX
}

/// Runs `job` on a stack that is deep enough for any input within the limits.
pub fn with_deep_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let worker = deep_thread().spawn_scoped(scope, job).expect("the system can start a thread");
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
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
