//! Name resolution: checks every name and arity, also in parts that are never expanded, and rejects circular
//! definitions. Expansion relies on all of that.

mod cycles;
mod formula;
mod process;

use rustc_hash::{FxHashMap, FxHashSet};

use super::symbols::{Declared, Symbols, require_distinct};
use super::terms::TermFacts;
use super::{Expanded, Program};
use crate::language::syntax::ast::{
    Ast, Binder, Binders, Declaration, Domain, DomainPart, Expr, ExprId, Ident, Identity, Item, Name, Observes, ProcId,
    Property,
};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::OrderedMap;
use crate::support::source::Span;
use crate::support::words::counted;
pub use cycles::unguarded;
use cycles::{Definition, reject_cycles};
pub use formula::{ObjectiveParts, is_least, objective_parts};

struct Resolver<'a> {
    ast: &'a Ast,
    symbols: &'a Symbols,
    scope: Vec<Name>,
    /// Where each variable stands in `scope`, innermost last.
    positions: FxHashMap<Name, Vec<usize>>,
    /// The variables mentioned since this was last emptied, with their positions in `scope`.
    mentioned: Vec<(Name, usize)>,
    /// For each process term, the variables that it mentions outside its subterms.
    own_variables: Vec<Vec<Name>>,
    /// The definitions that the current one needs before it means anything.
    needs: Vec<(Definition, Ident)>,
    /// The earlier branches of the choices around the current term.
    ended: Vec<ProcId>,
    /// The places where a receive's variable for the sender shadows another variable.
    rebound_senders: FxHashSet<Span>,
    /// The first temporal formula met since this was last reset.
    temporal: Option<ExprId>,
    uses_f_or_g: bool,
    /// The errors that resolution continued after. There may be at most `tolerance`.
    tolerated: Vec<Diagnostic>,
    tolerance: usize,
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
    Ok(TermFacts { rebound_senders: resolver.rebound_senders, ..TermFacts::new(ast, symbols, resolver.own_variables) })
}

/// Checks one property, and says whether it uses the paper's `F` or `G`, also through macros.
pub fn resolve_property(ast: &Ast, symbols: &Symbols, property: &Property) -> Expanded<bool> {
    let mut resolver = Resolver::new(ast, symbols);
    resolver.property(property)?;
    let mut seen = FxHashSet::default();
    while let Some((definition, name)) = resolver.needs.pop() {
        if let Some(Declared::Macro { parameters, body }) = symbols.values.get(&name.name)
            && seen.insert(definition)
        {
            resolver.with_parameters(parameters, |resolver| resolver.expr(*body))?;
        }
    }
    Ok(resolver.uses_f_or_g)
}

/// The name at `id`, an index of a label, if the model does not declare it and the formula is from outside the model's
/// file. Such a name is read as a symbol, because the formulas of `equiv` may mention the other model's symbols.
pub fn foreign_symbol(ast: &Ast, symbols: &Symbols, id: ExprId) -> Option<Name> {
    let Expr::Name(ident) = &ast[id] else { return None };
    (ident.span.source > 0 && !symbols.values.contains_key(&ident.name)).then_some(ident.name)
}

impl Program {
    /// The errors of names and arities, up to about `most`. It fails only if a name is declared twice.
    pub fn name_errors(ast: &Ast, most: usize) -> Expanded<Vec<Diagnostic>> {
        let (symbols, mut errors) = (Symbols::collect(ast)?, Vec::new());
        let mut resolver = Resolver::new(ast, &symbols);
        for declaration in &ast.declarations {
            let Some(tolerance) = most.checked_sub(errors.len()) else { break };
            resolver.tolerance = tolerance;
            let fatal = resolver.declaration(declaration).err();
            errors.append(&mut resolver.tolerated);
            if let Some(fatal) = fatal {
                errors.push(fatal);
                resolver = Resolver::new(ast, &symbols);
            }
        }
        Ok(errors)
    }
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
            ended: Vec::new(),
            rebound_senders: FxHashSet::default(),
            temporal: None,
            uses_f_or_g: false,
            tolerated: Vec::new(),
            tolerance: 0,
        }
    }

    /// Records a recoverable error, or fails with it once `tolerance` is used up.
    fn report(&mut self, error: Diagnostic) -> Expanded<()> {
        if self.tolerated.len() >= self.tolerance {
            return Err(error);
        }
        self.tolerated.push(error);
        Ok(())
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
                return Ok(parameters.is_empty().then_some(Definition::Value(name.name)));
            }
            Declaration::Process { name, parameters, body } => {
                self.with_parameters(parameters, |resolver| resolver.proc(*body, true))?;
                return Ok(Some(Definition::Process(name.name)));
            }
            Declaration::Family { indices, values, .. } => {
                indices.iter().chain(values).try_for_each(|domain| self.domain(domain))?;
            }
            Declaration::Agent { identity, process, observes, watches } => self.scoped(|resolver| {
                match identity {
                    Identity::One(identity) => resolver.expr(*identity)?,
                    Identity::Each(binder) => resolver.binder(binder)?,
                }
                for clause in [observes, watches] {
                    if let Observes::Items(items) = clause {
                        resolver.items(items)?;
                    }
                }
                resolver.proc(*process, false)
            })?,
            Declaration::InitSet(items, _) => self.items(items)?,
            Declaration::Init(formula) | Declaration::Law(formula) => self.expr(*formula)?,
            Declaration::Check { property, .. } => self.property(property)?,
            Declaration::Fair { constraints, .. } => {
                for (pattern, over) in constraints {
                    self.scoped(|resolver| resolver.binders(over).and_then(|()| resolver.pattern(pattern)))?;
                }
            }
            Declaration::DefaultReading(..) => {}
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
            DomainPart::Named(name) => self.report(self.unknown("type", *name, self.symbols.types.keys())),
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
            (None, None) => {
                return self.report(self.unknown("name", name, self.symbols.values.keys().chain(&self.scope)));
            }
            (None, Some(declared)) => {
                self.needs.push((Definition::Value(name.name), name));
                match declared {
                    Declared::Const(_) => ("constant", (0, 0)),
                    Declared::Symbol => ("symbol", (0, 0)),
                    Declared::Family { arity } => ("proposition", (*arity, 0)),
                    Declared::Macro { parameters, .. } => ("formula", (0, parameters.len())),
                }
            }
        };
        if wanted == (indices, arguments) {
            return Ok(());
        }
        let (takes, given) = (suffix_in_words(wanted), suffix_in_words((indices, arguments)));
        let message = format!("the {kind} `{}` takes {takes}, but is given {given}", &self.ast[name.name]);
        self.report(self.ast.error(name.span, message))
    }

    fn unknown<'n>(&self, kind: &str, name: Ident, known: impl Iterator<Item = &'n Name>) -> Diagnostic {
        let text = &self.ast[name.name];
        if (kind, text) == ("process", "set") {
            let error = self.ast.error(name.span, "this `set` has no continuation");
            return error.with_help("an action needs a continuation; write `. 0` to stop after it");
        }
        let error = self.ast.error(name.span, format!("unknown {kind} `{text}`"));
        if let Some(help) = self.ended_scope(name.name).filter(|_| kind == "name") {
            return error.with_help(help);
        }
        let other_kind = [
            (self.symbols.types.contains_key(&name.name), "a type"),
            (self.symbols.processes.contains_key(&name.name), "a process"),
            (self.symbols.values.contains_key(&name.name), "a value or an agent"),
        ];
        let error = match other_kind.iter().find(|(declared, _)| *declared) {
            Some((_, "a type")) if kind == "name" => error.with_help(format!(
                "`{text}` is a type, which cannot stand here; a list of its values is `x for x in {text}`"
            )),
            Some((_, other)) => error.with_help(format!("`{text}` is {other}, which cannot stand here")),
            None if kind == "process" => error.with_help(format!("if it is an action, write `{text} . 0`")),
            None if kind == "name" && text == "does" => error.with_help("its pattern takes square brackets: `does[π]`"),
            None if kind == "name" && matches!(text, "A" | "E") => {
                error.with_help(format!("write `{text}(θ)` for a path formula, or `{text}[φ U ψ]`"))
            }
            None => error,
        };
        error.suggesting(text, known.map(|&name| &self.ast[name]))
    }
}

/// The error for a temporal formula in a `place` that takes epistemic ones only.
pub fn misplaced_time(ast: &Ast, formula: ExprId, place: &str) -> Diagnostic {
    let span = ast.expr_span(formula);
    ast.error(span, format!("`{}` is temporal, and no temporal operator may stand {place}", ast.quote(span)))
        .with_help("a step may depend on propositions and knowledge, but not on the future")
}

fn suffix_in_words(suffix: (usize, usize)) -> String {
    match suffix {
        (0, 0) => "no index or argument".to_owned(),
        (indices, 0) => format!("{} in `[…]`", counted(indices, "index")),
        (_, arguments) => format!("{} in `(…)`", counted(arguments, "argument")),
    }
}
