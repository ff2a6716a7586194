//! The names of the methods that decide checks, and switches that tests use to force them.

use std::sync::OnceLock;

/// A method that had a part in a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    /// The lazy engine's search.
    OnTheFly,
    /// The search went first where the goal seemed nearest.
    BestFirst,
    /// A goal was false for good, because knowledge of facts is never lost without a `set`.
    Persistence,
    /// The relation of some agent was not kept, because nothing reads it.
    ConeOfInfluence,
    /// Only one of each class of symmetric initial valuations was tried.
    Symmetry,
    /// The variable order was repaired by sifting.
    Reordering,
    /// The global engine with every knowledge bit in the check's cone of influence.
    KnowledgeBits,
    /// The global engine with only some of them.
    Abstraction,
    /// The abstraction has the bits that a concrete witness used.
    Refinement,
    /// A counterexample of the abstraction turned out to be a real one.
    Concretization,
    /// Fixpoints on all states.
    Backward,
    /// Fixpoints inside a cheap superset of the reachable states.
    Invariant,
    /// Fixpoints inside the reachable states.
    Forward,
    /// A least fixpoint was found by saturation.
    Saturation,
    /// A forward search met its goal before it had found all reachable states.
    EarlyStop,
    /// Each case of a goal was shown to be out of reach.
    CaseSplitting,
    /// A greatest fixpoint ran only on the steps that can lie on a cycle.
    CyclePruning,
    /// One run stood in for a greatest fixpoint.
    LassoSearch,
    /// The fair cycles of the product with a Büchi automaton.
    FairCycles,
    /// Knowledge by state: quantification over the reachable states.
    ReachableStates,
    /// Knowledge by recall.
    SubsetConstruction,
    /// A search in rings of the steps that a bound counts.
    CountedSteps,
    /// That search was met by one from the goal.
    Bidirectional,
    /// The game of perfect information.
    Attractor,
    /// The game on sets of states that the group confuses.
    BeliefGame,
    /// Such a set was too large to be told apart within the bound.
    CountingBound,
}

impl Method {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::OnTheFly => "on-the-fly",
            Self::BestFirst => "best-first",
            Self::Persistence => "persistence",
            Self::ConeOfInfluence => "cone-of-influence",
            Self::Saturation => "saturation",
            Self::EarlyStop => "early-stop",
            Self::CaseSplitting => "case-splitting",
            Self::Bidirectional => "bidirectional",
            Self::Reordering => "reordering",
            Self::Symmetry => "symmetry",
            Self::KnowledgeBits => "knowledge-bits",
            Self::Abstraction => "abstraction",
            Self::Refinement => "refinement",
            Self::Concretization => "concretization",
            Self::Backward => "backward",
            Self::Invariant => "invariant",
            Self::Forward => "forward",
            Self::CyclePruning => "cycle-pruning",
            Self::LassoSearch => "lasso-search",
            Self::FairCycles => "fair-cycles",
            Self::ReachableStates => "reachable-states",
            Self::SubsetConstruction => "subset-construction",
            Self::CountedSteps => "counted-steps",
            Self::Attractor => "attractor",
            Self::BeliefGame => "belief-game",
            Self::CountingBound => "counting-bound",
        }
    }
}

/// Whether the environment variable `KLTSYM_FORCE` lists `word`. Tests use it to run on small models
/// what only large ones need. It changes which method decides a check, never the verdict.
pub fn is_forced(word: &str) -> bool {
    static WORDS: OnceLock<String> = OnceLock::new();
    WORDS.get_or_init(|| std::env::var("KLTSYM_FORCE").unwrap_or_default()).split(',').any(|listed| listed == word)
}
