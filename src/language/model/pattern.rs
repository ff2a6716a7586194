//! The labels of steps, and the patterns by which formulas and fairness constraints select steps.
//!
//! The paper's [`Label`] hides messages and assignments behind `tau`, and bisimilarity sees no more.
//! Patterns also see who takes part in a step and on which channel: its [`StepLabel`].

use smallvec::SmallVec;

use super::{ActionId, AgentId};
use crate::language::syntax::ast::Name;
pub use crate::language::syntax::ast::Role;

/// What the paper labels a step with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    Tau,
    Action(AgentId, ActionId),
}

/// All that a [`Pattern`] can tell about a step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum StepLabel {
    /// A `tau` step whose agents no pattern asks for.
    Anonymous,
    /// An agent's `tau` or `set`.
    Silent(AgentId),
    Action {
        actor: AgentId,
        name: Name,
        action: ActionId,
    },
    Message {
        sender: AgentId,
        name: Name,
        channel: ActionId,
        receivers: SmallVec<[AgentId; 2]>,
    },
}

/// Which indices of an action or a channel a pattern takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Actions {
    /// `b[1, 2]`, or `b`
    Exactly(ActionId),
    /// `b[*]`
    AnyIndices(Name),
}

/// A set of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// `_`
    Any,
    /// `tau`: a silent step, an assignment or a message.
    Tau,
    /// `j._`: a step that the agent does, sends or receives.
    Involving(AgentId),
    /// A step in which `agent`, or without one anybody, has this role.
    Named { agent: Option<AgentId>, role: Role, actions: Actions },
}

impl StepLabel {
    /// This label, reduced to what the paper's label shows. Steps that agree in that may be merged, as long as no
    /// pattern [sees through `tau`](Pattern::sees_through_tau).
    pub fn anonymous(self) -> Self {
        if matches!(self, Self::Action { .. }) { self } else { Self::Anonymous }
    }
}

impl Pattern {
    /// Whether a step with this label is in the set.
    pub fn matches(self, label: &StepLabel) -> bool {
        match self {
            Self::Any => true,
            Self::Tau => !matches!(label, StepLabel::Action { .. }),
            Self::Involving(agent) => match label {
                StepLabel::Anonymous => false,
                StepLabel::Silent(actor) | StepLabel::Action { actor, .. } => *actor == agent,
                StepLabel::Message { sender, receivers, .. } => *sender == agent || receivers.contains(&agent),
            },
            Self::Named { agent, role, actions } => {
                let (name, action, agents) = match (role, label) {
                    (Role::Act, StepLabel::Action { actor, name, action }) => {
                        (name, action, std::slice::from_ref(actor))
                    }
                    (Role::Send, StepLabel::Message { sender, name, channel, .. }) => {
                        (name, channel, std::slice::from_ref(sender))
                    }
                    (Role::Receive, StepLabel::Message { name, channel, receivers, .. }) => {
                        (name, channel, &receivers[..])
                    }
                    _ => return false,
                };
                (actions == Actions::Exactly(*action) || actions == Actions::AnyIndices(*name))
                    && agent.map_or(!agents.is_empty(), |agent| agents.contains(&agent))
            }
        }
    }

    /// Whether it can tell two steps apart that the paper labels `tau`.
    pub fn sees_through_tau(self) -> bool {
        matches!(self, Self::Involving(_) | Self::Named { role: Role::Send | Role::Receive, .. })
    }
}
