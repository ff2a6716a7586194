//! Finds the names in a syntax tree, and the binder of each bound one.
//!
//! The scopes are those of `model::resolve`. Unlike the resolver, this accepts names that are undeclared or declared
//! twice.

use rustc_hash::{FxHashMap, FxHashSet};

use super::name::{Kind, Occurrence, Target};
use crate::language::syntax::ast::{
    Action, Ast, Binder, Binders, Declaration, Domain, DomainPart, Expr, ExprId, Ident, Identity, Item, Name, Observes,
    Pattern, Proc, ProcId, Property, Subscripted, Unary,
};

struct Walk<'a> {
    ast: &'a Ast,
    /// The bound names, innermost last.
    scope: Vec<Name>,
    /// For each, the offsets of its binders, innermost last.
    binders: FxHashMap<Name, Vec<usize>>,
    /// The constants and the macros without parameters. One that is called `least` shadows the keyword.
    numbers: FxHashSet<Name>,
    found: Vec<Occurrence>,
}

/// The occurrences in no particular order. It needs a deep stack.
pub fn occurrences(ast: &Ast) -> Vec<Occurrence> {
    let numbers = ast.declarations.iter().filter_map(|declaration| match declaration {
        Declaration::Const(name, _) => Some(name.name),
        Declaration::Macro { name, parameters, .. } if parameters.is_empty() => Some(name.name),
        _ => None,
    });
    let mut walk =
        Walk { ast, scope: Vec::new(), binders: FxHashMap::default(), numbers: numbers.collect(), found: Vec::new() };
    ast.declarations.iter().for_each(|declaration| walk.scoped(|walk| walk.declaration(declaration)));
    walk.found
}

impl Walk<'_> {
    fn declare(&mut self, name: Ident, kind: Kind) {
        self.found.push(Occurrence::declaration(&self.ast[name.name], name.span.range(), kind));
    }

    fn mention(&mut self, name: Ident, target: fn(String) -> Target) {
        let target = target(self.ast[name.name].to_owned());
        self.found.push(Occurrence { range: name.span.range(), target, declares: None });
    }

    fn bind(&mut self, variable: Ident, kind: Kind) {
        self.declare(variable, kind);
        self.scope.push(variable.name);
        self.binders.entry(variable.name).or_default().push(variable.span.range().start);
    }

    fn scoped(&mut self, body: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        body(self);
        for name in self.scope.split_off(outer) {
            self.binders.entry(name).or_default().pop();
        }
    }

    fn declaration(&mut self, declaration: &Declaration) {
        match declaration {
            Declaration::Const(name, value) => {
                self.declare(*name, Kind::Constant);
                self.expr(*value);
            }
            Declaration::Type(name, domain) => {
                self.declare(*name, Kind::Type);
                self.domain(domain, true);
            }
            Declaration::Family { name, indices, values } => {
                self.declare(*name, if values.is_some() { Kind::Variable } else { Kind::Proposition });
                indices.iter().for_each(|domain| self.domain(domain, false));
                values.iter().for_each(|domain| self.domain(domain, true));
            }
            Declaration::Macro { name, parameters, body } => {
                self.declare(*name, Kind::Formula);
                parameters.iter().for_each(|&parameter| self.bind(parameter, Kind::Parameter));
                self.expr(*body);
            }
            Declaration::Process { name, parameters, body } => {
                self.declare(*name, Kind::Process);
                parameters.iter().for_each(|&parameter| self.bind(parameter, Kind::Parameter));
                self.proc(*body);
            }
            Declaration::Agent { identity, process, observes, watches } => {
                match identity {
                    Identity::One(identity) => self.introduce(*identity, Kind::Agent),
                    Identity::Each(binder) => self.binder(binder),
                }
                for seen in [observes, watches] {
                    if let Observes::Items(items) = seen {
                        self.items(items);
                    }
                }
                self.proc(*process);
            }
            Declaration::InitSet(items, _) => self.items(items),
            Declaration::Init(formula) | Declaration::Law(formula) => self.expr(*formula),
            Declaration::Check { name, property, .. } => {
                self.declare(*name, Kind::Check);
                self.property(property);
            }
            Declaration::Fair { constraints, .. } => {
                constraints.iter().for_each(|(pattern, over)| self.under(over, |walk| walk.pattern(pattern)));
            }
            Declaration::DefaultReading(..) => {}
        }
    }

    /// An expression where a bare name declares a symbol, unless something else declares it.
    fn introduce(&mut self, id: ExprId, kind: Kind) {
        match self.ast[id] {
            Expr::Name(name) => self.declare(name, kind),
            _ => self.expr(id),
        }
    }

    fn property(&mut self, property: &Property) {
        property.coalition.iter().for_each(|group| self.items(group));
        self.expr(property.formula);
        let Some(bound) = &property.bound else { return };
        match self.ast[bound.steps] {
            Expr::Name(name) if &self.ast[name.name] == "least" && !self.numbers.contains(&name.name) => {}
            _ => self.expr(bound.steps),
        }
        self.pattern(&bound.pattern);
    }

    fn domain(&mut self, domain: &Domain, declares_symbols: bool) {
        for part in &domain.parts {
            match part {
                DomainPart::Range(low, high) => self.exprs(&[*low, *high]),
                DomainPart::Named(name) => self.mention(*name, Target::Type),
                DomainPart::Set(items) => items.iter().for_each(|Item { value, over }| {
                    if declares_symbols && over.binders.is_empty() {
                        self.under(over, |walk| walk.introduce(*value, Kind::Symbol));
                    } else {
                        self.under(over, |walk| walk.expr(*value));
                    }
                }),
            }
        }
    }

    fn binder(&mut self, binder: &Binder) {
        self.domain(&binder.domain, false);
        self.bind(binder.variable, Kind::Bound);
    }

    fn bind_all(&mut self, binders: &Binders) {
        binders.binders.iter().for_each(|binder| self.binder(binder));
        self.exprs(binders.condition.as_slice());
    }

    fn under(&mut self, binders: &Binders, body: impl FnOnce(&mut Self)) {
        self.scoped(|walk| {
            walk.bind_all(binders);
            body(walk);
        });
    }

    fn items(&mut self, items: &[Item]) {
        items.iter().for_each(|item| self.under(&item.over, |walk| walk.expr(item.value)));
    }

    fn exprs(&mut self, exprs: &[ExprId]) {
        exprs.iter().for_each(|&expr| self.expr(expr));
    }

    /// A variable takes no indices or arguments, so it hides no name that is given some.
    fn reference(&mut self, name: Ident, operands: &[ExprId]) {
        match self.binders.get(&name.name).and_then(|binders| binders.last()).filter(|_| operands.is_empty()) {
            Some(&binder) => {
                self.found.push(Occurrence { range: name.span.range(), target: Target::Bound(binder), declares: None });
            }
            None => self.mention(name, Target::Value),
        }
        self.exprs(operands);
    }

    fn expr(&mut self, id: ExprId) {
        match &self.ast[id] {
            Expr::Int(_) | Expr::Truth(_) | Expr::Deadlock => {}
            Expr::Name(name) => self.reference(*name, &[]),
            Expr::Indexed(name, operands) | Expr::Apply(name, operands) => self.reference(*name, operands),
            Expr::Aggregate(_, items) => self.items(items),
            Expr::If { condition, then, otherwise } => self.exprs(&[*condition, *then, *otherwise]),
            Expr::Chain(first, rest) => {
                self.expr(*first);
                rest.iter().for_each(|&(_, operand)| self.expr(operand));
            }
            Expr::Until { hold, goal, .. } | Expr::PathUntil { hold, goal } => self.exprs(&[*hold, *goal]),
            Expr::Runs { path, .. } => self.expr(*path),
            Expr::Does(pattern) => self.pattern(pattern),
            Expr::Unary(Unary::Forall(binders) | Unary::Exists(binders), body) => {
                self.under(binders, |walk| walk.expr(*body));
            }
            Expr::Unary(operator, body) => {
                match operator {
                    Unary::Knows(_, group) => self.items(group),
                    Unary::Diamond(pattern) | Unary::Box(pattern) => self.pattern(pattern),
                    _ => {}
                }
                self.expr(*body);
            }
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        let Pattern::Named { agent, action, .. } = pattern else { return };
        self.exprs(agent.as_slice());
        if &self.ast[action.name.name] != "_" {
            self.mention(action.name, Target::Action);
        }
        self.exprs(&action.indices);
    }

    /// It follows a run of prefixes in a loop, because that may be longer than any stack is deep.
    fn proc(&mut self, mut term: ProcId) {
        self.scoped(|walk| {
            loop {
                term = match &walk.ast[term] {
                    Proc::Halt => return,
                    Proc::Call(name, arguments) => {
                        walk.mention(*name, Target::Process);
                        return walk.exprs(arguments);
                    }
                    Proc::Choice(branches) => return branches.iter().for_each(|&branch| walk.proc(branch)),
                    Proc::Prefix(action, next) => {
                        walk.action(action);
                        *next
                    }
                    Proc::Sum(binders, body) => {
                        walk.bind_all(binders);
                        *body
                    }
                    Proc::If { condition, then, otherwise } => {
                        walk.expr(*condition);
                        otherwise.iter().for_each(|&otherwise| walk.proc(otherwise));
                        *then
                    }
                };
            }
        });
    }

    fn perform(&mut self, action: &Subscripted, kind: Kind) {
        self.declare(action.name, kind);
        self.exprs(&action.indices);
    }

    fn action(&mut self, action: &Action) {
        match action {
            Action::Tau => {}
            Action::Internal(action) => self.perform(action, Kind::Action),
            Action::Set(assignments) => assignments.iter().for_each(|assignment| {
                self.under(&assignment.item.over, |walk| walk.exprs(&[assignment.target, assignment.item.value]));
            }),
            Action::Send { channel, to, message } => {
                self.perform(channel, Kind::Channel);
                self.exprs(to.as_slice());
                self.expr(*message);
            }
            Action::Receive { channel, sender, message } => {
                self.perform(channel, Kind::Channel);
                sender.iter().chain(message).for_each(|&variable| self.bind(variable, Kind::Bound));
            }
        }
    }
}
