//! A strategy in the model's own words: a graph of decisions, which reads as a tree.

use serde::Serialize;

/// How a group wins. `Serialize` gives it as `--json` does.
#[derive(Clone, Debug, Serialize)]
pub struct Strategy {
    pub group: Vec<String>,
    /// The objective is reachability, and not safety.
    pub has_goal: bool,
    /// The first decision, by what the group sees at the start. A start where the goal holds has none.
    pub start: Vec<Branch>,
    pub decisions: Vec<Decision>,
    /// Whether `decisions` is the whole strategy. If not, `rules` is.
    pub complete: bool,
    #[serde(skip)]
    pub rules: Option<Rules>,
}

/// What the group does until its view changes.
#[derive(Clone, Debug, Serialize)]
pub struct Decision {
    /// One offer for each member that has any.
    pub play: Vec<String>,
    /// Some outcome reaches the goal before the next decision.
    pub reaches_goal: bool,
    pub then: Vec<Branch>,
}

/// One way in which the view may grow.
#[derive(Clone, Debug, Serialize)]
pub struct Branch {
    /// The members' parts in the step.
    pub step: Vec<String>,
    /// What is new in their sight.
    pub sees: Vec<String>,
    /// The step is one of the offers played.
    pub own: bool,
    /// The position of the next decision, unless that is left out.
    pub next: Option<usize>,
}

/// A memoryless strategy, for a group that sees the whole state.
#[derive(Clone, Debug, Serialize)]
pub struct Rules {
    pub rules: Vec<Rule>,
    /// A binary decision diagram. Node 0 is false, node 1 is true, and these are the nodes from 2 on.
    pub diagram: Vec<Test>,
}

/// One offer to play, and when.
#[derive(Clone, Debug, Serialize)]
pub struct Rule {
    /// The local state of each member.
    pub processes: Vec<String>,
    /// The node of the diagram that must be true of the valuation.
    pub when: usize,
    pub play: String,
    /// The local state after it.
    pub then: String,
}

/// An inner node of [`Rules::diagram`].
#[derive(Clone, Debug, Serialize)]
pub struct Test {
    /// A proposition, or a digit of a variable.
    pub test: String,
    pub then: usize,
    #[serde(rename = "else")]
    pub otherwise: usize,
}
