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
/// Values of a `var` whose domain is one range.
pub const VARIABLE_VALUES: usize = 1 << 30;
/// Evaluation steps to expand one declaration or one process term.
pub const EVALUATION_STEPS: u64 = 20_000_000;
/// Depth of a formula, or of a chain of calls with no action between, after expansion. A macro's
/// call is no level of its own, unless its body is just another call.
pub const EXPANDED_DEPTH: u32 = 50_000;
/// Distinct `X`, `F`, `G` and `U` in one `A(…)` or `E(…)`, after expansion.
pub const PATH_OPERATORS: usize = 200;
/// Transitions of the automaton for one `A(…)` or `E(…)`.
pub const AUTOMATON_TRANSITIONS: usize = 20_000;
/// Fairness constraints, after expansion.
pub const FAIRNESS_CONSTRAINTS: usize = 5_000;
/// Local process terms of one agent, for the global engine.
pub const LOCAL_TERMS: usize = 50_000;
/// States that an answer lists, unless the user asks for more.
pub const LISTED_STATES: usize = 10_000;
/// States that are listed one by one, to count, compare or export them.
pub const STATES: usize = 2_000_000;
/// States in a drawing.
pub const DRAWN_STATES: usize = 10_000;
/// States that an SMV export lists, for a model outside the global engine's fragment.
pub const SMV_STATES: usize = 20_000;
/// Worlds in a drawing.
pub const DRAWN_WORLDS: usize = 256;
/// Steps in a trace.
pub const TRACE_STEPS: usize = 1_000_000;
/// Moves in one play of a game.
pub const STRATEGY_DEPTH: usize = 20_000;
/// Decisions in a strategy that needs memory.
pub const STRATEGY_DECISIONS: usize = 1_000_000;
