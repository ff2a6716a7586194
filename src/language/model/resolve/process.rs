//! Resolves process terms, and finds the variables that each mentions.

use super::Resolver;
use super::cycles::Definition;
use crate::language::model::Expanded;
use crate::language::model::symbols::require_distinct;
use crate::language::syntax::ast::{Action, Assignment, Ident, Name, Proc, ProcId};
use crate::support::intern::Id;
use crate::support::words::counted;

impl Resolver<'_> {
    /// Resolves the term `first`. `at_once` says that the enclosing process always unfolds to it without an action.
    pub(super) fn proc(&mut self, first: ProcId, mut at_once: bool) -> Expanded<()> {
        self.scoped(|resolver| {
            let mut next = Some(first);
            while let Some(id) = next {
                let outer = resolver.scope.len();
                resolver.mentioned.clear();
                next = resolver.head(id, at_once)?;
                let own = resolver.mentioned.iter().filter(|&&(_, position)| position < outer);
                if resolver.own_variables.len() <= id.index() {
                    resolver.own_variables.resize(id.index() + 1, Vec::new());
                }
                resolver.own_variables[id.index()] = own.map(|&(name, _)| name).collect();
                match &resolver.ast[id] {
                    Proc::Choice(branches) => {
                        let outer = resolver.ended.len();
                        for &branch in branches {
                            resolver.proc(branch, at_once)?;
                            resolver.ended.push(branch);
                        }
                        resolver.ended.truncate(outer);
                    }
                    Proc::If { otherwise: Some(otherwise), .. } => resolver.proc(*otherwise, false)?,
                    _ => {}
                }
                at_once = false;
            }
            Ok(())
        })
    }

    /// Advice for an unknown variable that an earlier branch of an enclosing choice binds.
    pub(super) fn ended_scope(&self, name: Name) -> Option<String> {
        self.ended.iter().rev().find_map(|&branch| {
            let (mut term, mut binder, mut passed_else) = (branch, None, false);
            loop {
                term = match &self.ast[term] {
                    Proc::Sum(binders, body) => {
                        binder = binder.or(binders
                            .binders
                            .iter()
                            .any(|bound| bound.variable.name == name)
                            .then_some("`sum`"));
                        *body
                    }
                    Proc::Prefix(Action::Receive { sender, message, .. }, next) => {
                        binder = binder.or(sender
                            .iter()
                            .chain(message)
                            .any(|bound| bound.name == name)
                            .then_some("receive"));
                        *next
                    }
                    Proc::Prefix(_, next) => *next,
                    Proc::If { then, otherwise, .. } => {
                        passed_else |= otherwise.is_some();
                        otherwise.unwrap_or(*then)
                    }
                    _ => break,
                };
            }
            let (also, name) = (if passed_else { "the `else` and " } else { "" }, &self.ast[name]);
            Some(format!("a `+` has ended {also}the {} that binds `{name}`; put the choice in brackets", binder?))
        })
    }

    /// Resolves the expressions of the term `id` itself, and returns its continuation.
    fn head(&mut self, id: ProcId, at_once: bool) -> Expanded<Option<ProcId>> {
        match &self.ast[id] {
            Proc::Halt | Proc::Choice(_) => Ok(None),
            Proc::Sum(binders, body) => self.binders(binders).map(|()| Some(*body)),
            Proc::If { condition, then, .. } => self.timeless(*condition, "in an `if`").map(|()| Some(*then)),
            Proc::Prefix(action, next) => self.action(action).map(|()| Some(*next)),
            Proc::Call(name, arguments) => {
                let Some((parameters, _)) = self.symbols.processes.get(&name.name) else {
                    self.report(self.unknown("process", *name, self.symbols.processes.keys()))?;
                    return self.exprs(arguments).map(|()| None);
                };
                if parameters.len() != arguments.len() {
                    let (process, takes) = (&self.ast[name.name], counted(parameters.len(), "argument"));
                    let message = format!("the process `{process}` takes {takes}, but is given {}", arguments.len());
                    self.report(self.ast.error(name.span, message))?;
                }
                self.needs.extend(at_once.then_some((Definition::Process(name.name), *name)));
                self.exprs(arguments).map(|()| None)
            }
        }
    }

    fn action(&mut self, action: &Action) -> Expanded<()> {
        match action {
            Action::Tau => Ok(()),
            Action::Internal(action) => self.exprs(&action.indices),
            Action::Set(assignments) => assignments.iter().try_for_each(|Assignment { target, item }| {
                self.scoped(|resolver| {
                    resolver.binders(&item.over)?;
                    resolver.expr(*target)?;
                    resolver.timeless(item.value, "in a `set`")
                })
            }),
            Action::Send { channel, to, message } => {
                self.exprs(&channel.indices)?;
                self.exprs(to.as_slice())?;
                self.timeless(*message, "in a message")
            }
            Action::Receive { channel, sender, message } => {
                self.exprs(&channel.indices)?;
                require_distinct(self.ast, sender.iter().chain(message).copied())?;
                let is_bound = |variable: &&Ident| self.positions.get(&variable.name).is_some_and(|at| !at.is_empty());
                self.rebound_senders.extend(sender.iter().filter(is_bound).map(|sender| sender.span));
                sender.iter().chain(message).for_each(|&variable| self.bind(variable));
                Ok(())
            }
        }
    }
}
