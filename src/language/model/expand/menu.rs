//! Unfolds a process term into its *menu*, the offers that it makes next: the rules for choice, calls, `sum` and `if`.
//!
//! An error in a branch becomes a *fault* with the branch's condition, so that it counts only when a run reaches it.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::Eval;
use super::assignment::{PartialOffer, PartialOffers};
use crate::language::model::formula::FormulaId;
use crate::language::model::origin::Operator;
use crate::language::model::process::{Closure, Local, LocalId, Menu, Message, Offer, OfferId, Prefix, Recipient};
use crate::language::model::value::{Bindings, Value};
use crate::language::model::{AgentId, Expanded, Program, resolve};
use crate::language::syntax::ast::{Action, Comparison, ExprId, Ident, Infix, Name, Proc, ProcId, Subscripted};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedSet};
use crate::support::limits;
use crate::support::source::Span;

impl Program {
    /// The process `term` of `agent`, interned. Calls are unfolded, so that a loop returns to the same [`LocalId`].
    pub(in crate::language::model) fn local(&mut self, agent: AgentId, term: ProcId, env: &Bindings) -> LocalId {
        let closure = self.evaluate(env, |eval| {
            // On an error the term stays as it is: its menu reports the error if it is reached.
            let closure = match eval.program.processes.are_local_states {
                true => eval.local_state(term),
                false => eval.settle(term, &mut FxHashSet::default()),
            };
            Ok(closure.unwrap_or_else(|_| Some(eval.capture(term))))
        });
        let id = self.processes.locals.intern(Local { agent, closure: closure.unwrap_or_default() });
        self.processes.menus.resize(self.processes.locals.len(), None);
        id
    }

    /// All that `local` offers. It is expanded once.
    pub fn menu(&mut self, local: LocalId) -> Arc<Menu> {
        if let Some(menu) = &self.processes.menus[local.index()] {
            return menu.clone();
        }
        let Local { agent, closure } = self[local].clone();
        let mut unfolding =
            Unfolding { agent, found: OrderedSet::default(), faults: Vec::new(), calls: Calls::default() };
        let mut menu = Menu::default();
        if let Some(Closure { term, env }) = closure {
            let unfolded = self.evaluate(&env, |eval| eval.unfold(term, FormulaId::TRUE, &mut unfolding));
            menu.faults = unfolding.faults;
            if let Err(fault) = unfolded {
                menu.faults = vec![(FormulaId::TRUE, fault)];
                unfolding.found.clear();
            }
        }
        for (site, condition, PartialOffer { prefix, case, needs }) in unfolding.found {
            let id = OfferId::new(self.processes.offers.len());
            match prefix {
                Prefix::Receive { channel } => menu.receives.entry(channel).or_default().push(id),
                _ => menu.active.push(id),
            }
            let guard = self.formulas.and([condition, needs]);
            self.processes.offers.push(Offer { agent, local, prefix, condition, case, guard, site, target: None });
        }
        self.processes.menus[local.index()].insert(Arc::new(menu)).clone()
    }
}

/// The calls that are being unfolded.
type Calls = FxHashSet<(Name, Box<[Value]>)>;

/// The offers of one term, while they are collected.
struct Unfolding {
    agent: AgentId,
    found: OrderedSet<(Closure, FormulaId, PartialOffer)>,
    faults: Vec<(FormulaId, Diagnostic)>,
    calls: Calls,
}

impl<'a> Eval<'a> {
    fn capture(&self, term: ProcId) -> Closure {
        let free = self.program.terms.free_variables[term.index()].iter();
        Closure { term, env: free.filter_map(|&name| Some((name, self.variable(name)?))).collect() }
    }

    /// Runs `job` on the body of a call.
    fn call<S, T>(
        &mut self,
        (name, arguments): (Ident, &[ExprId]),
        state: &mut S,
        calls: impl Fn(&mut S) -> &mut Calls,
        job: impl FnOnce(&mut Self, ProcId, &mut S) -> Expanded<T>,
    ) -> Expanded<T> {
        let (parameters, body) = &self.symbols.processes[&name.name];
        let key = (name.name, self.values(arguments)?);
        if !calls(state).insert(key.clone()) {
            return Err(resolve::unguarded(self.ast, name));
        }
        let bindings = parameters.iter().map(|parameter| parameter.name).zip(key.1.iter().copied());
        let result = self.deeper(name.span, |eval| eval.in_frame(bindings, |eval| job(eval, *body, state)));
        calls(state).remove(&key);
        result
    }

    /// The local state of `term`: `None` for `0`, for a call the process's body with all its arguments, or else the
    /// term.
    fn local_state(&mut self, term: ProcId) -> Expanded<Option<Closure>> {
        Ok(match &self.ast[term] {
            Proc::Halt => None,
            Proc::Call(name, arguments) => {
                let (parameters, body) = &self.symbols.processes[&name.name];
                let names = parameters.iter().map(|parameter| parameter.name);
                Some(Closure { term: *body, env: names.zip(self.values(arguments)?).collect() })
            }
            _ => Some(self.capture(term)),
        })
    }

    /// Unfolds calls, and `if`s whose conditions are constant. `None` is the halted process.
    fn settle(&mut self, mut term: ProcId, calls: &mut Calls) -> Expanded<Option<Closure>> {
        loop {
            term = match &self.ast[term] {
                Proc::Halt => return Ok(None),
                Proc::Call(name, arguments) => {
                    return self.call((*name, arguments), calls, |calls| calls, Self::settle);
                }
                Proc::If { condition, then, otherwise } => match (self.formula(*condition)?.as_constant(), otherwise) {
                    (Some(true), _) => *then,
                    (Some(false), Some(otherwise)) => *otherwise,
                    (Some(false), None) => return Ok(None),
                    (None, _) => return Ok(Some(self.capture(term))),
                },
                _ => return Ok(Some(self.capture(term))),
            };
        }
    }

    fn unfold(&mut self, term: ProcId, condition: FormulaId, into: &mut Unfolding) -> Expanded<()> {
        let span = self.ast.proc_span(term);
        self.deeper(span, |eval| match &eval.ast[term] {
            Proc::Halt => Ok(()),
            Proc::Choice(branches) => branches.iter().try_for_each(|&branch| eval.unfold(branch, condition, into)),
            Proc::Sum(binders, body) => {
                eval.for_each(binders, &mut |eval| eval.unfold(*body, condition, into).map(ControlFlow::Continue))
            }
            Proc::Call(name, arguments) => eval.call(
                (*name, arguments),
                into,
                |into| &mut into.calls,
                |eval, body, into| eval.unfold(body, condition, into),
            ),
            Proc::If { condition: test, then, otherwise } => {
                let known = match eval.timeless(*test, "in an `if`")? {
                    Value::Formula(test) => eval.known(into.agent, test),
                    other => return Err(eval.wrong_kind(*test, "a formula", other)),
                };
                let unknown = eval.program.formulas.not(known);
                eval.branch(*then, condition, known, into)?;
                otherwise.map_or(Ok(()), |otherwise| eval.branch(otherwise, condition, unknown, into))
            }
            Proc::Prefix(action, _) => {
                let PartialOffers { offers, faults } = eval.partial_offers(action, into.agent, condition)?;
                into.found.extend(offers.into_iter().map(|partial| (eval.capture(term), condition, partial)));
                into.faults.extend(faults);
                if into.found.len() > limits::EXPANSION {
                    let message =
                        format!("this process has more than {} branches, which is the limit", limits::EXPANSION);
                    return Err(eval.ast.error(span, message));
                }
                Ok(())
            }
        })
    }

    fn branch(&mut self, term: ProcId, outer: FormulaId, test: FormulaId, into: &mut Unfolding) -> Expanded<()> {
        let condition = self.program.formulas.and([outer, test]);
        if condition == FormulaId::FALSE {
            return Ok(());
        }
        match self.unfold(term, condition, into) {
            // The branch may never be taken, so its error waits until it is. One that exhausts
            // the allowance ends the whole unfolding.
            Err(fault)
                if test != FormulaId::TRUE && into.faults.len() < 1000 && self.spend(0, Span::default()).is_ok() =>
            {
                into.faults.push((condition, fault));
                Ok(())
            }
            result => result,
        }
    }

    /// The offers of one prefix, which stands under `condition`.
    fn partial_offers(&mut self, action: &'a Action, agent: AgentId, condition: FormulaId) -> Expanded<PartialOffers> {
        let prefix = match action {
            Action::Tau => Prefix::Tau,
            Action::Internal(action) => Prefix::Act(self.action(action)?),
            Action::Receive { channel, .. } => Prefix::Receive { channel: self.action(channel)? },
            Action::Set(assignments) => return self.set(assignments, agent, condition),
            Action::Send { channel, to, message } => return self.send(channel, *to, *message, agent),
        };
        Ok(PartialOffers {
            offers: smallvec![PartialOffer { prefix, case: FormulaId::TRUE, needs: FormulaId::TRUE }],
            faults: Vec::new(),
        })
    }

    /// One offer for a formula, and one for each value that anything else may take.
    fn send(
        &mut self,
        channel: &Subscripted,
        to: Option<ExprId>,
        message: ExprId,
        agent: AgentId,
    ) -> Expanded<PartialOffers> {
        let channel = self.action(channel)?;
        let to = match to.map(|to| self.plain(to)).transpose()? {
            None => Recipient::All,
            Some(identity) => match self.program.agent_with(identity) {
                Some(receiver) if receiver != agent => Recipient::Agent(receiver),
                _ => Recipient::Nobody(identity),
            },
        };
        let (expression, mut partial_offers) = (self.timeless(message, "in a message")?, PartialOffers::default());
        for &(value, case) in self.cases(expression, self.ast.expr_span(message))?.iter() {
            self.noted(Value::Formula(case), Operator::Infix(Infix::Compare(Comparison::Equal)), &[expression, value]);
            let fact = if let Value::Formula(formula) = value { formula } else { case };
            let prefix = Prefix::Send { channel, to, message: Message { fact, value, expression } };
            partial_offers.offers.push(PartialOffer { prefix, case, needs: self.known(agent, fact) });
        }
        Ok(partial_offers)
    }
}
