//! Static facts about each process term: its free variables, and whether a `set` can follow.
//!
//! A closure keeps only the free variables of its term, so that closures which differ only in unused ones are equal.

use rustc_hash::FxHashSet;

use super::symbols::Symbols;
use crate::language::syntax::ast::{Action, Ast, Name, Proc, ProcId};
use crate::support::intern::Id;
use crate::support::source::Span;

/// Facts about each process term, by [`ProcId`].
#[derive(Debug, Default)]
pub struct TermFacts {
    pub free_variables: Vec<Vec<Name>>,
    /// Whether some `set` can follow, going by the text alone.
    pub may_set: Vec<bool>,
    /// If so, the pattern `j._` means that action of j, and not any step of j.
    pub has_action_called_underscore: bool,
    /// The places where a receive's variable for the sender shadows another variable.
    pub rebound_senders: FxHashSet<Span>,
}

impl TermFacts {
    /// `own_variables` are those that each term mentions outside its subterms.
    pub fn new(ast: &Ast, symbols: &Symbols, own_variables: Vec<Vec<Name>>) -> Self {
        let is_underscore = |proc: &Proc| matches!(proc, Proc::Prefix(Action::Internal(action), _) if &ast[action.name.name] == "_" && action.indices.is_empty());
        Self {
            free_variables: free_variables(ast, own_variables),
            may_set: may_set(ast, symbols),
            has_action_called_underscore: ast.procs().any(|(_, proc)| is_underscore(proc)),
            rebound_senders: FxHashSet::default(),
        }
    }
}

fn subterms(proc: &Proc) -> Vec<ProcId> {
    match proc {
        Proc::Halt | Proc::Call(..) => Vec::new(),
        Proc::Prefix(_, next) | Proc::Sum(_, next) => vec![*next],
        Proc::Choice(branches) => branches.clone(),
        Proc::If { then, otherwise, .. } => std::iter::once(*then).chain(*otherwise).collect(),
    }
}

fn free_variables(ast: &Ast, mut free: Vec<Vec<Name>>) -> Vec<Vec<Name>> {
    for (id, proc) in ast.procs() {
        let bound: Vec<Name> = match proc {
            Proc::Sum(binders, _) => binders.binders.iter().map(|binder| binder.variable.name).collect(),
            Proc::Prefix(Action::Receive { sender, message, .. }, _) => {
                sender.iter().chain(message).map(|variable| variable.name).collect()
            }
            _ => Vec::new(),
        };
        let mut names = std::mem::take(&mut free[id.index()]);
        names.extend(subterms(proc).iter().flat_map(|part| &free[part.index()]).filter(|name| !bound.contains(name)));
        names.sort_unstable();
        names.dedup();
        free[id.index()] = names;
    }
    free
}

fn may_set(ast: &Ast, symbols: &Symbols) -> Vec<bool> {
    let mut leading_to = vec![Vec::new(); ast.procs().count()];
    let mut pending = Vec::new();
    for (id, proc) in ast.procs() {
        match proc {
            Proc::Prefix(Action::Set(_), _) => pending.push(id),
            Proc::Call(name, _) => leading_to[symbols.processes[&name.name].1.index()].push(id),
            _ => subterms(proc).iter().for_each(|part| leading_to[part.index()].push(id)),
        }
    }
    let mut may_set = vec![false; leading_to.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut may_set[id.index()], true) {
            pending.extend(&leading_to[id.index()]);
        }
    }
    may_set
}
