//! Checks every name and arity, also in parts that are never expanded, and rejects circular
//! definitions.

use rustc_hash::FxHashMap;

use super::Expanded;
use super::symbols::{Meaning, Symbols, require_distinct};
use super::terms::TermFacts;
use crate::language::syntax::ast::{
    Action, Ast, Binder, Binders, Declaration, Domain, DomainPart, Expr, ExprId, Ident, Identity, Item, Label, Name,
    Observes, Proc, ProcId, Temporal, Unary,
};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, OrderedMap};
use crate::support::words::counted;

/// A definition that must not lead back to itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Definition {
    Value(Name),
    Type(Name),
    Process(Name),
}

struct Resolver<'a> {
    ast: &'a Ast,
    symbols: &'a Symbols,
    scope: Vec<Name>,
    /// Where each variable stands in `scope`, innermost last.
    positions: FxHashMap<Name, Vec<usize>>,
    /// The variables mentioned since this was last emptied, with their positions in `scope`.
    mentioned: Vec<(Name, usize)>,
    own_variables: Vec<Vec<Name>>,
    /// The definitions that the current one needs before it means anything.
    needs: Vec<(Definition, Ident)>,
    temporal: Option<ExprId>,
    uses_f_or_g: bool,
}

/// Checks the whole model.
pub fn resolve(ast: &Ast, symbols: &Symbols) -> Expanded<TermFacts> {
    let mut resolver = Resolver::new(ast, symbols);
    let mut needs = OrderedMap::default();
    for declaration in &ast.declarations {
        let defined = resolver.declaration(declaration)?;
        let needed = std::mem::take(&mut resolver.needs);
        needs.extend(defined.map(|definition| (definition, needed)));
    }
    reject_cycles(ast, &needs)?;
    Ok(TermFacts::new(ast, symbols, resolver.own_variables))
}

/// Checks one closed formula, and says whether it uses `F` or `G`, also through macros.
pub fn resolve_formula(ast: &Ast, symbols: &Symbols, formula: ExprId) -> Expanded<bool> {
    let mut resolver = Resolver::new(ast, symbols);
    resolver.expr(formula)?;
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some((definition, name)) = resolver.needs.pop() {
        if let Some(Meaning::Macro { parameters, body }) = symbols.values.get(&name.name)
            && seen.insert(definition)
        {
            resolver.with_parameters(parameters, |resolver| resolver.expr(*body))?;
        }
    }
    Ok(resolver.uses_f_or_g)
}

/// The name that the index `id` of a label is, if the formula is not part of the model and the model
/// does not declare it. Such a formula may be about another model too, as those of `equiv` are.
pub fn foreign_symbol(ast: &Ast, symbols: &Symbols, id: ExprId) -> Option<Name> {
    let Expr::Name(ident) = &ast[id] else { return None };
    (ident.span.source > 0 && !symbols.values.contains_key(&ident.name)).then_some(ident.name)
}

impl<'a> Resolver<'a> {
    fn new(ast: &'a Ast, symbols: &'a Symbols) -> Self {
        Self {
            ast,
            symbols,
            scope: Vec::new(),
            positions: FxHashMap::default(),
            mentioned: Vec::new(),
            own_variables: Vec::new(),
            needs: Vec::new(),
            temporal: None,
            uses_f_or_g: false,
        }
    }

    fn bind(&mut self, variable: Ident) {
        self.positions.entry(variable.name).or_default().push(self.scope.len());
        self.scope.push(variable.name);
    }

    fn scoped(&mut self, body: impl FnOnce(&mut Self) -> Expanded<()>) -> Expanded<()> {
        let outer = self.scope.len();
        body(self)?;
        for name in self.scope.split_off(outer) {
            self.positions.entry(name).or_default().pop();
        }
        Ok(())
    }

    fn with_parameters(&mut self, parameters: &[Ident], body: impl FnOnce(&mut Self) -> Expanded<()>) -> Expanded<()> {
        require_distinct(self.ast, parameters.iter().copied())?;
        self.scoped(|resolver| {
            parameters.iter().for_each(|&parameter| resolver.bind(parameter));
            body(resolver)
        })
    }

    fn declaration(&mut self, declaration: &Declaration) -> Expanded<Option<Definition>> {
        match declaration {
            Declaration::Const(name, value) => return self.expr(*value).map(|()| Some(Definition::Value(name.name))),
            Declaration::Type(name, domain) => return self.domain(domain).map(|()| Some(Definition::Type(name.name))),
            Declaration::Macro { name, parameters, body } => {
                self.with_parameters(parameters, |resolver| resolver.expr(*body))?;
                return Ok(Some(Definition::Value(name.name)));
            }
            Declaration::Process { name, parameters, body } => {
                self.with_parameters(parameters, |resolver| resolver.proc(*body, true))?;
                return Ok(Some(Definition::Process(name.name)));
            }
            Declaration::Family { indices, values, .. } => {
                indices.iter().chain(values).try_for_each(|domain| self.domain(domain))?;
            }
            Declaration::Agent { identity, process, observes } => self.scoped(|resolver| {
                match identity {
                    Identity::One(identity) => resolver.expr(*identity)?,
                    Identity::Each(binder) => resolver.binder(binder)?,
                }
                if let Observes::Items(items) = observes {
                    resolver.items(items)?;
                }
                resolver.proc(*process, false)
            })?,
            Declaration::InitSet(items, _) => self.items(items)?,
            Declaration::Init(formula) | Declaration::Law(formula) | Declaration::Check { formula, .. } => {
                self.expr(*formula)?;
            }
        }
        Ok(None)
    }

    fn domain(&mut self, domain: &Domain) -> Expanded<()> {
        domain.parts.iter().try_for_each(|part| match part {
            DomainPart::Range(low, high) => self.exprs(&[*low, *high]),
            DomainPart::Set(items) => self.items(items),
            DomainPart::Named(name) if self.symbols.types.contains_key(&name.name) => {
                self.needs.push((Definition::Type(name.name), *name));
                Ok(())
            }
            DomainPart::Named(name) => Err(self.unknown("type", *name, self.symbols.types.keys())),
        })
    }

    fn binder(&mut self, binder: &Binder) -> Expanded<()> {
        self.domain(&binder.domain)?;
        self.bind(binder.variable);
        Ok(())
    }

    fn binders(&mut self, binders: &Binders) -> Expanded<()> {
        require_distinct(self.ast, binders.binders.iter().map(|binder| binder.variable))?;
        binders.binders.iter().try_for_each(|binder| self.binder(binder))?;
        self.exprs(binders.condition.as_slice())
    }

    fn under(&mut self, binders: &Binders, body: ExprId) -> Expanded<()> {
        self.scoped(|resolver| resolver.binders(binders).and_then(|()| resolver.expr(body)))
    }

    fn items(&mut self, items: &[Item]) -> Expanded<()> {
        items.iter().try_for_each(|item| self.under(&item.over, item.value))
    }

    fn exprs(&mut self, exprs: &[ExprId]) -> Expanded<()> {
        exprs.iter().try_for_each(|&expr| self.expr(expr))
    }

    fn expr(&mut self, id: ExprId) -> Expanded<()> {
        match &self.ast[id] {
            Expr::Int(_) | Expr::Truth(_) => Ok(()),
            Expr::Deadlock => {
                self.temporal.get_or_insert(id);
                Ok(())
            }
            Expr::Name(name) => self.reference(*name, 0, 0),
            Expr::Indexed(name, indices) => self.reference(*name, indices.len(), 0).and_then(|()| self.exprs(indices)),
            Expr::Apply(name, values) => self.reference(*name, 0, values.len()).and_then(|()| self.exprs(values)),
            Expr::Count(items) => self.items(items),
            Expr::Chain(first, rest) => {
                self.expr(*first)?;
                rest.iter().try_for_each(|&(_, operand)| self.expr(operand))
            }
            Expr::Until { hold, goal, .. } => {
                self.temporal.get_or_insert(id);
                self.exprs(&[*hold, *goal])
            }
            Expr::Unary(Unary::Forall(binders) | Unary::Exists(binders), body) => self.under(binders, *body),
            Expr::Unary(Unary::Knows(_, group), body) => {
                self.items(group)?;
                self.timeless(*body, "under a knowledge operator")
            }
            Expr::Unary(Unary::Not | Unary::Minus, body) => self.expr(*body),
            Expr::Unary(modality, body) => {
                self.temporal.get_or_insert(id);
                self.uses_f_or_g |= matches!(modality, Unary::Temporal(Temporal::F | Temporal::G));
                if let Unary::Diamond(Label::Action(agent, action)) | Unary::Box(Label::Action(agent, action)) =
                    modality
                {
                    self.exprs(agent.as_slice())?;
                    let (ast, symbols) = (self.ast, self.symbols);
                    let mut own = action.indices.iter().filter(|&&index| foreign_symbol(ast, symbols, index).is_none());
                    own.try_for_each(|&index| self.expr(index))?;
                }
                self.expr(*body)
            }
        }
    }

    /// Resolves a formula that must have no temporal operator. Macros are checked when expanded.
    fn timeless(&mut self, formula: ExprId, place: &str) -> Expanded<()> {
        let outer = self.temporal.take();
        self.expr(formula)?;
        match std::mem::replace(&mut self.temporal, outer) {
            Some(temporal) => Err(misplaced_time(self.ast, temporal, place)),
            None => Ok(()),
        }
    }

    fn reference(&mut self, name: Ident, indices: usize, arguments: usize) -> Expanded<()> {
        let position = self.positions.get(&name.name).and_then(|positions| positions.last());
        // A variable takes no indices or arguments, so it hides no name that is given some.
        let hides = indices + arguments == 0 || !self.symbols.values.contains_key(&name.name);
        let (kind, wanted) = match (position.filter(|_| hides), self.symbols.values.get(&name.name)) {
            (Some(&position), _) => {
                self.mentioned.push((name.name, position));
                ("variable", (0, 0))
            }
            (None, None) => return Err(self.unknown("name", name, self.symbols.values.keys().chain(&self.scope))),
            (None, Some(meaning)) => {
                self.needs.push((Definition::Value(name.name), name));
                match meaning {
                    Meaning::Const(_) => ("constant", (0, 0)),
                    Meaning::Symbol => ("symbol", (0, 0)),
                    Meaning::Family { arity } => ("proposition", (*arity, 0)),
                    Meaning::Macro { parameters, .. } => ("formula", (0, parameters.len())),
                }
            }
        };
        if wanted == (indices, arguments) {
            return Ok(());
        }
        let (takes, given) = (suffix_in_words(wanted), suffix_in_words((indices, arguments)));
        let message = format!("the {kind} `{}` takes {takes}, but is given {given}", &self.ast[name.name]);
        Err(self.ast.error(name.span, message))
    }

    fn unknown<'n>(&self, kind: &str, name: Ident, known: impl Iterator<Item = &'n Name>) -> Diagnostic {
        let text = &self.ast[name.name];
        let error = self.ast.error(name.span, format!("unknown {kind} `{text}`"));
        let other_kind = [
            (self.symbols.types.contains_key(&name.name), "a type"),
            (self.symbols.processes.contains_key(&name.name), "a process"),
            (self.symbols.values.contains_key(&name.name), "a value or an agent"),
        ];
        let error = match other_kind.iter().find(|(declared, _)| *declared) {
            Some((_, other)) => error.with_help(format!("`{text}` is {other}, which cannot stand here")),
            None if kind == "process" => error.with_help(format!("if it is an action, write `{text} . 0`")),
            None => error,
        };
        error.suggesting(text, known.map(|&name| &self.ast[name]))
    }

    /// `at_once` says that the enclosing process always unfolds to this term without an action.
    fn proc(&mut self, first: ProcId, mut at_once: bool) -> Expanded<()> {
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
                    Proc::Choice(branches) => branches.iter().try_for_each(|&branch| resolver.proc(branch, at_once))?,
                    Proc::If { otherwise: Some(otherwise), .. } => resolver.proc(*otherwise, false)?,
                    _ => {}
                }
                at_once = false;
            }
            Ok(())
        })
    }

    /// Resolves the expressions of the term `id` itself, and returns the term that goes on from it.
    fn head(&mut self, id: ProcId, at_once: bool) -> Expanded<Option<ProcId>> {
        match &self.ast[id] {
            Proc::Halt | Proc::Choice(_) => Ok(None),
            Proc::Sum(binders, body) => self.binders(binders).map(|()| Some(*body)),
            Proc::If { condition, then, .. } => self.timeless(*condition, "in an `if`").map(|()| Some(*then)),
            Proc::Prefix(action, next) => self.action(action).map(|()| Some(*next)),
            Proc::Call(name, arguments) => {
                let Some((parameters, _)) = self.symbols.processes.get(&name.name) else {
                    return Err(self.unknown("process", *name, self.symbols.processes.keys()));
                };
                if parameters.len() != arguments.len() {
                    let (process, takes) = (&self.ast[name.name], counted(parameters.len(), "argument"));
                    let message = format!("the process `{process}` takes {takes}, but is given {}", arguments.len());
                    return Err(self.ast.error(name.span, message));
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
            Action::Set { prop, value } => self.exprs(&[*prop, *value]),
            Action::Send { channel, to, message } => {
                self.exprs(&channel.indices)?;
                self.exprs(to.as_slice())?;
                self.timeless(*message, "in a message")
            }
            Action::Receive { channel, sender, message } => {
                self.exprs(&channel.indices)?;
                require_distinct(self.ast, sender.iter().chain(message).copied())?;
                sender.iter().chain(message).for_each(|&variable| self.bind(variable));
                Ok(())
            }
        }
    }
}

/// The error for a temporal formula in a `place` that takes epistemic ones only.
pub fn misplaced_time(ast: &Ast, formula: ExprId, place: &str) -> Diagnostic {
    let span = ast.expr_span(formula);
    ast.error(span, format!("`{}` is temporal, and no temporal operator may stand {place}", ast.quote(span)))
        .with_help("agents know about propositions, not about the future: `EF K[a] p` is allowed, `K[a] EF p` is not")
}

fn suffix_in_words(suffix: (usize, usize)) -> String {
    match suffix {
        (0, 0) => "no index or argument".to_owned(),
        (indices, 0) => format!("{} in `[…]`", counted(indices, "index")),
        (_, arguments) => format!("{} in `(…)`", counted(arguments, "argument")),
    }
}

/// The error for a process that calls itself before it acts.
pub fn unguarded(ast: &Ast, call: Ident) -> Diagnostic {
    let name = &ast[call.name];
    ast.error(call.span, format!("unguarded recursion: `{name}` unfolds to itself with no action between"))
        .with_help(format!("put an action before the call, as in `tau . {name}`"))
}

fn reject_cycles(ast: &Ast, needs: &OrderedMap<Definition, Vec<(Definition, Ident)>>) -> Expanded<()> {
    let mut finished: FxHashMap<Definition, bool> = FxHashMap::default();
    for (&root, needed) in needs {
        if finished.contains_key(&root) {
            continue;
        }
        finished.insert(root, false);
        let mut path = vec![(root, needed.iter())];
        while let Some((current, rest)) = path.last_mut() {
            let Some(&(next, name)) = rest.next() else {
                finished.insert(*current, true);
                path.pop();
                continue;
            };
            match (finished.get(&next), next) {
                (Some(true), _) => {}
                (Some(false), Definition::Process(_)) => return Err(unguarded(ast, name)),
                (Some(false), _) => {
                    let message = format!("`{}` is defined in terms of itself", &ast[name.name]);
                    return Err(ast.error(name.span, message).with_help("only processes may be recursive"));
                }
                (None, _) => {
                    finished.insert(next, false);
                    path.push((next, needs.get(&next).map_or(&[][..], Vec::as_slice).iter()));
                }
            }
        }
    }
    Ok(())
}
